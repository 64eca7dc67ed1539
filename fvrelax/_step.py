"""A single step, laid open."""

import math
from typing import NoReturn

from numpy.typing import ArrayLike

from ._compiled.arrays import Array
from ._inputs import checks
from ._results.settings import Outputs, Stepping
from ._running import setup
from ._running.advice.diagnosis import explain
from ._running.engine import Engine
from ._running.start import run_at_rest
from ._support.errors import SolveError
from ._systems.system import System, model_of
from .integrators._attempt import begin_step, try_step
from .integrators._methods.methods import Method
from .integrators._methods.one_step import OneStep
from .integrators._relaxation.relaxation import LARGEST_GAMMA, Relaxation
from .integrators._stages.stages import run_program
from .integrators._status import OK


class Step:
    """What `step` returns: the state `u` at the time `t`, which is the start plus `gamma`·dt.

    >>> import fvrelax as fv
    >>> problem = fv.problems.lotka_volterra()
    >>> one = fv.step(problem.system, problem.u0, 0.0, 0.1)
    >>> abs(one.residual(one.gamma)) < 1e-13 < abs(one.residual(1.0))
    True
    """

    def __init__(self, engine: Engine) -> None:
        outcome, relaxer = engine.attempt.outcome, engine.runge_kutta.relaxer
        self._engine = engine
        self._plan = engine.plans["patankar" if outcome.used_patankar else "classical"]
        self._update = self._plan.update
        for _ in range(relaxer.fallbacks):
            self._update = self._update.fallback
        self.gamma: float = outcome.gamma
        self.t: float = engine.clock.t + self.gamma * engine.stepper.dt
        self.u: Array = engine.register(relaxer.result).reshape(engine.model.shape).copy()

    def _state_at(self, gamma: float) -> Array:
        if self._engine.model.kept_registers:
            raise ValueError(
                "half steps of viscosity stand around the stages, so this step has no state at "
                "another gamma; leave viscosity out to look into the relaxation"
            )
        if not 0 <= checks.number("gamma", gamma) <= self._update.largest_gamma:
            largest = self._update.largest_gamma
            raise ValueError(f"gamma is {gamma}; this update is defined from 0 to {largest:g}")
        if gamma in (0, 1):
            return self._engine.register(self._plan.result if gamma else 0)
        run_program(self._engine.stepper, self._update.program, float(gamma))
        return self._engine.register(self._update.result)

    def dense(self, gamma: float) -> Array:
        """The state at t + γ·dt by the step's update, or by the linear one if it was not relaxed.

        It is non-negative for γ in [0, 1], and is the unrelaxed step at γ = 1.
        """
        return self._state_at(gamma).reshape(self.u.shape).copy()

    def residual(self, gamma: float) -> float:
        """The entropy of `dense(gamma)` less its target. Relaxation looks for a root of this."""
        engine = self._engine
        if not engine.model.has_entropy:
            raise ValueError(f"there is no residual: {engine.model.no_relaxation}")
        entropy = engine.measure(self._state_at(gamma)).entropy
        return entropy - engine.run.entropy.total - gamma * engine.runge_kutta.relaxer.change

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Step holds compiled work space and cannot be pickled; keep its t and u")

    def __repr__(self) -> str:
        return f"<Step to t = {self.t:.9g} with gamma = {self.gamma:.9g}>"


def step(
    system: System,
    u: ArrayLike,
    t: float,
    dt: float,
    *,
    method: Method | str | None = None,
    relaxation: Relaxation | bool | None = None,
) -> Step:
    """Make one attempt at a step of size `dt` from the state `u` at time `t`.

    `method` and `relaxation` are as in `solve` with a fixed step. Where that would halve the step,
    because no γ keeps the entropy, this raises `SolveError`.

    >>> import fvrelax as fv
    >>> problem = fv.problems.lotka_volterra()
    >>> round(fv.step(problem.system, problem.u0, 0.0, 0.01).gamma, 1)
    1.0
    """
    model = model_of(setup.check_system(system))
    state = model.admissible_state("u", u)
    t, dt = checks.number("t", t), checks.positive("dt", dt)
    method = setup.check_method(model, method)
    if isinstance(method, OneStep):
        raise ValueError(
            "step shows the relaxation of a Runge-Kutta step, and OneStep has no γ; use solve with "
            "t_span=(t, t + dt) and this dt"
        )
    if model.flow_rows < len(model.variables):
        raise ValueError(
            "step shows the relaxation of the flow, in which species take no part; leave them out, "
            "or use solve with t_span=(t, t + dt) and this dt"
        )
    relaxed, why_not = setup.check_relaxation(model, method, relaxation, state)
    scales = model.calibrate(state, (t, t + dt))
    engine = Engine(model, Stepping(method, relaxed, why_not, dt, scales=scales), dense=True)
    engine.start(state, t)
    status = begin_step(engine.attempt, math.inf)
    if status == OK:
        status = try_step(engine.attempt, dt, 1.0, LARGEST_GAMMA)
    model.raise_user_error()
    if status != OK:
        run = run_at_rest(system, engine, Outputs(t + dt))
        raise SolveError(explain(engine, status), run.solution("failed"))
    return Step(engine)
