"""Relaxation: choose γ so that the state u(γ) has the entropy that it should,

    r(γ) = η(u(γ)) - η(uⁿ) - γ·change = 0,

where `change` is 0 for a conserved entropy and is estimated from the stages otherwise. The step
then ends at t + γ·Δt. γ = 0 is always a root, so the search is on r(γ)/γ, which is nearly linear.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .. import _checks
from .._compiled.jit import routine
from .._compiled.maths import EPSILON, at_least, at_most, where
from ._clock import Clock
from ._plans import Plan, Update
from ._roots import BISECTION, NEWTON, REGULA_FALSI, SECANT, Search
from ._space import Measures
from ._stages import Stepper
from ._status import OK, UNSOLVED

UPDATES = ("auto", "linear", "patankar", "patankar_frozen", "geometric")
SOLVERS = {
    "auto": SECANT,
    "newton": NEWTON,
    "secant": SECANT,
    "regula_falsi": REGULA_FALSI,
    "bisection": BISECTION,
}
SMALLEST_GAMMA, LARGEST_GAMMA = 0.1, 2.0
TOLERANCE = 4 * EPSILON  # times the entropy's noise
LARGEST_DEBT = 64  # tolerances of old drift that one step repays
GRACE = 8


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
    """

    update: str = "auto"
    solver: str = "auto"

    def __post_init__(self) -> None:
        _checks.choice("update", self.update, UPDATES)
        _checks.choice("solver", self.solver, SOLVERS)


class Relaxer(Search):
    stepper: Stepper
    clock: Clock
    plan: Plan
    update: Update
    fallbacks: int  # how many updates before it had no root
    change: float
    debt: float  # drift of earlier steps, which this one aims to undo
    result: int  # the register of the state that was evaluated last
    measures: Measures  # of that state
    unsolved: bool  # whether the linear system of an update was beyond the solvers
    find_root: Callable[[Search, float, float], float]


@routine
def residual(relaxer: Relaxer, gamma: float) -> float:
    """r(γ)/γ, plus the debt. NaN where the state at γ is not admissible."""
    stepper, space = relaxer.stepper, relaxer.stepper.space
    relaxer.result = relaxer.plan.result
    if gamma != 1:
        relaxer.result = relaxer.update.result
        status = stepper.run(stepper, relaxer.update.program, gamma)
        if status != OK:
            relaxer.unsolved = relaxer.unsolved or status == UNSOLVED
            return math.nan
    relaxer.measures = new = space.measure(space, stepper.states[stepper.slots[relaxer.result]])
    relaxer.clock.entropy_evaluations += 1
    value = (new.entropy - relaxer.clock.entropy) / gamma - relaxer.change + relaxer.debt
    negative = (space.positive & (new.minimum < 0)) | (new.minimum_pressure <= 0)
    return where(negative | (abs(value) == math.inf), math.nan, value)


@routine
def residual_slope(relaxer: Relaxer, gamma: float) -> float:
    """The derivative of `residual`: (η'·γu' - (η - ηⁿ))/γ²."""
    stepper, space, update = relaxer.stepper, relaxer.stepper.space, relaxer.update
    if gamma == 1:
        stepper.run(stepper, update.program, gamma)
    stepper.run(stepper, update.tangent_program, gamma)
    state = stepper.states[stepper.slots[relaxer.result]]
    along = space.entropy_slope(space, state, stepper.states[stepper.slots[update.tangent]])
    return (along - (relaxer.measures.entropy - relaxer.clock.entropy)) / (gamma * gamma)


@routine
def _relax_with_update(relaxer: Relaxer, aim: float, tolerance: float) -> float:
    """γ for the current update: `aim` if that will do, else the nearest root, else NaN."""
    clock, estimated = relaxer.clock, relaxer.stepper.space.estimated
    while aim <= relaxer.upper:
        value = relaxer.function(relaxer, aim)
        # An estimated entropy may also fall by more than the estimate: γ = min(γ*, 1).
        if where(estimated, value, abs(value)) <= tolerance:
            return aim
        if math.isnan(value):
            break
        ratio = relaxer.stepper.dt / clock.slope_dt
        relaxer.slope = clock.slope * ratio * ratio
        gamma = relaxer.find_root(relaxer, aim, value)
        if not math.isnan(gamma):
            clock.slope, clock.slope_dt = relaxer.slope, relaxer.stepper.dt
            return gamma
        if (relaxer.debt == 0) | (abs(value) > 4 * LARGEST_DEBT * tolerance):
            break
        # The step is too short to repay old drift, and must not be rejected for that.
        relaxer.debt, clock.grace = 0.0, GRACE
    return math.nan


@routine
def relax(relaxer: Relaxer, aim: float, largest: float) -> float:
    """γ ≤ `largest`, or NaN if there is none. Its state is left in `relaxer.result`, measured."""
    clock, estimated = relaxer.clock, relaxer.stepper.space.estimated
    tolerance = TOLERANCE * clock.entropy_noise
    limit = where(clock.grace > 0, 0.0, LARGEST_DEBT * tolerance)
    drift = clock.entropy - clock.initial_entropy - clock.entropy_in
    relaxer.debt = at_most(at_least(drift, where(estimated, 0.0, -limit)), limit)
    relaxer.tolerance = 0.5 * tolerance
    relaxer.lower = SMALLEST_GAMMA
    largest = at_most(largest, where(estimated, 1.0, LARGEST_GAMMA))
    relaxer.update, relaxer.fallbacks = relaxer.plan.update, 0
    while True:
        relaxer.upper = at_most(largest, relaxer.update.largest_gamma)
        gamma = _relax_with_update(relaxer, aim, tolerance)
        if (not math.isnan(gamma)) | relaxer.update.last:
            return gamma
        relaxer.update = relaxer.update.fallback
        relaxer.fallbacks += 1
