"""Relaxation: choose γ so that the state u(γ) has the entropy that it should,

    r(γ) = η(u(γ)) - η(uⁿ) - γ·change = 0,

where `change` is 0 for a conserved entropy and is estimated from the stages otherwise. The step
then ends at t + γ·Δt. γ = 0 is always a root, so the search is on r(γ)/γ, which is nearly linear.

This is the algorithm of the paper. What it needs in floating point is in `rounding.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..._compiled.jit import routine
from ..._inputs import checks
from .._run_state import RunState
from .._space import Measures
from .._stages.plans import Plan, Update
from .._stages.stages import Stepper
from .._status import OK, UNSOLVED
from .roots import BISECTION, NEWTON, REGULA_FALSI, SECANT, Search

UPDATES = ("auto", "linear", "patankar", "patankar_frozen", "geometric")
SOLVERS = {
    "auto": SECANT,
    "newton": NEWTON,
    "secant": SECANT,
    "regula_falsi": REGULA_FALSI,
    "bisection": BISECTION,
}
SMALLEST_GAMMA, LARGEST_GAMMA = 0.1, 2.0


@dataclass(frozen=True)
class Relaxation:
    """How a step from uⁿ to uⁿ⁺¹ is corrected to keep the entropy.

    `update` is the state at γ:

    - "linear": uⁿ + γ(uⁿ⁺¹ - uⁿ), for the γ that keep it positive;
    - "patankar": a linearly implicit update that is positive for all γ, at the method's order;
    - "patankar_frozen": the same with the denominators of γ = 1, for MPRK22 only;
    - "geometric": (uⁿ⁺¹)^γ (uⁿ)^(1-γ), which does not keep mass and needs positive data;
    - "auto": "linear" where it has a root, else the method's Patankar update.

    `solver` finds γ in [0.1, 2]: "newton", "secant", "regula_falsi", "bisection", or "auto" for
    the safeguarded secant method. Explicit steps and estimated entropies are relaxed linearly.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308.

    >>> import fvrelax as fv
    >>> relaxation = fv.Relaxation(update="patankar")
    >>> fv.problems.lotka_volterra().solve(relaxation=relaxation).stats.entropy_drift < 1e-13
    True
    """

    update: str = "auto"
    solver: str = "auto"

    def __post_init__(self) -> None:
        checks.choice("update", self.update, UPDATES)
        checks.choice("solver", self.solver, SOLVERS)


class Relaxer(Search):
    stepper: Stepper
    run: RunState
    plan: Plan
    update: Update
    fallbacks: int  # how many updates before it had no root
    entropy: float  # of the state that the step starts from
    change: float
    inflow: float  # the part of `change` that boundaries, sources and sinks supply
    correction: float  # drift of earlier steps, which this one aims to undo
    result: int  # the register of the state that was evaluated last
    measures: Measures  # of that state
    unsolved: bool  # whether the linear system of an update was beyond the solvers
    find_root: Callable[[Search, float, float], float]


@routine
def residual(relaxer: Relaxer, gamma: float) -> float:
    """r(γ)/γ, plus the correction. NaN where the state at γ is not admissible."""
    stepper, space = relaxer.stepper, relaxer.stepper.space
    relaxer.result = relaxer.plan.result
    if gamma != 1:
        relaxer.result = relaxer.update.result
        status = stepper.run(stepper, relaxer.update.program, gamma)
        if status != OK:
            relaxer.unsolved = relaxer.unsolved or status == UNSOLVED
            return math.nan
    relaxer.measures = new = space.measure(space, stepper.states[stepper.slots[relaxer.result]])
    relaxer.run.stats.entropy_evaluations += 1
    value = (new.entropy - relaxer.entropy) / gamma - relaxer.change + relaxer.correction
    negative = (space.positive and new.minimum < 0) or new.minimum_pressure <= 0
    return math.nan if negative or abs(value) == math.inf else value


@routine
def residual_slope(relaxer: Relaxer, gamma: float) -> float:
    """The derivative of `residual`: (η'·γu' - (η - ηⁿ))/γ²."""
    stepper, space, update = relaxer.stepper, relaxer.stepper.space, relaxer.update
    if gamma == 1:
        stepper.run(stepper, update.program, gamma)
    stepper.run(stepper, update.tangent_program, gamma)
    state = stepper.states[stepper.slots[relaxer.result]]
    along = space.entropy_slope(space, state, stepper.states[stepper.slots[update.tangent]])
    return (along - (relaxer.measures.entropy - relaxer.entropy)) / (gamma * gamma)


@routine
def find_gamma(relaxer: Relaxer, aim: float) -> tuple[float, float]:
    """γ for the current update, and the residual at `aim`.

    γ is `aim` if that will do, else the nearest root, else NaN.
    """
    miss = relaxer.function(relaxer, aim) if aim <= relaxer.upper else math.nan
    if math.isnan(miss):
        return math.nan, miss
    # An estimated entropy may also fall by more than the estimate: γ = min(γ*, 1).
    if (miss if relaxer.stepper.space.estimated else abs(miss)) <= 2 * relaxer.tolerance:
        return aim, miss

    hints, dt = relaxer.run.hints, relaxer.stepper.dt
    ratio = dt / hints.slope_dt
    relaxer.slope = hints.slope * ratio * ratio  # the slope of the residual grows like Δt²
    gamma = relaxer.find_root(relaxer, aim, miss)
    if not math.isnan(gamma):
        hints.slope, hints.slope_dt = relaxer.slope, dt
    return gamma, miss
