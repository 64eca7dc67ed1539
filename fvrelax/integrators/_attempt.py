"""One attempt at a step: the stages, the error estimate, and relaxation."""

import math
from collections.abc import Callable

from .._compiled.arrays import Matrix
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.maths import at_least, at_most
from ._clock import Clock
from ._control import REJECT_BELOW, Tolerances, step_factor
from ._plans import Plan
from ._relaxation import Relaxer
from ._space import NEAR_VACUUM
from ._stages import ENTROPY, Stepper
from ._status import INACCURATE, NO_ROOT, NOT_FINITE, OK, UNSAFE, UNSOLVED

WETTING = 1e-13  # of the entropy's scale: the most that one step near vacuum may give back


class Attempt(Bundle):
    stepper: Stepper
    clock: Clock
    relaxer: Relaxer
    tolerances: Tolerances
    explicit: Plan
    patankar: Plan
    try_explicit: bool
    try_patankar: bool
    relaxed: bool
    controlled: bool
    order: float
    cfl: float  # infinite if there is none
    relax: Callable[[Relaxer, float, float], float]
    error_norm: Callable[[Tolerances, Matrix, Matrix], float]

    first_entropy_production: float  # at uⁿ
    first_entropy_inflow: float

    # The outcome. The new state is in the register `relaxer.result`.
    used_patankar: bool
    gamma: float
    entropy_in: float
    error: float
    factor: float


@routine
def begin_step(attempt: Attempt, horizon: float) -> int:
    """Evaluate the rates at uⁿ, which all attempts share."""
    stepper, space = attempt.stepper, attempt.stepper.space
    stepper.t, stepper.horizon = attempt.clock.t, horizon
    u = stepper.states[stepper.slots[0]]
    evaluation = space.evaluate(space, stepper.t, u, stepper.terms[0], True)
    if evaluation.status != OK:
        return evaluation.status
    speed = at_least(evaluation.speed, evaluation.driven_speed)
    stepper.speed = speed if attempt.cfl < math.inf else math.inf
    stepper.driven_speed = evaluation.driven_speed
    attempt.first_entropy_production = evaluation.entropy_production
    attempt.first_entropy_inflow = evaluation.entropy_inflow
    return OK


@routine
def _run_stages(attempt: Attempt, plan: Plan) -> int:
    stepper = attempt.stepper
    attempt.relaxer.plan, attempt.relaxer.result = plan, plan.result
    stepper.entropy_production = plan.first_weight * attempt.first_entropy_production
    stepper.entropy_inflow = plan.first_weight * attempt.first_entropy_inflow
    return stepper.run(stepper, plan.program, 1.0)


@routine
def _relax_near_vacuum(attempt: Attempt, inflow: float, aim: float, largest_gamma: float) -> float:
    """Ask only that no entropy is produced.

    The entropy has no gradient in vacuum, so the estimate may overstate the dissipation however
    short the step is. Also, a dry cell that gets wet shows its kinetic energy all at once. If that
    leaves no root either, it is paid for out of what earlier steps have dissipated.
    """
    clock, relaxer = attempt.clock, attempt.relaxer
    relaxer.change = inflow
    gamma = attempt.relax(relaxer, aim, largest_gamma)
    dissipated = clock.initial_entropy + clock.entropy_in - clock.entropy
    if math.isnan(gamma) & (dissipated > 0):
        relaxer.change += at_most(dissipated, WETTING * clock.entropy_scale)
        gamma = attempt.relax(relaxer, aim, largest_gamma)
    return gamma


@routine
def try_step(attempt: Attempt, dt: float, aim: float, largest_gamma: float) -> int:
    """Attempt a step of size `dt`. Relaxation prefers γ = `aim`."""
    stepper, relaxer, space = attempt.stepper, attempt.relaxer, attempt.stepper.space
    stepper.dt = dt
    status = _run_stages(attempt, attempt.explicit) if attempt.try_explicit else UNSAFE
    attempt.used_patankar = (status == UNSAFE) & attempt.try_patankar
    if attempt.used_patankar:
        status = _run_stages(attempt, attempt.patankar)
    if status != OK:
        return status
    new = stepper.states[stepper.slots[relaxer.result]]

    if attempt.controlled:
        estimate = stepper.states[stepper.slots[relaxer.plan.estimate]]
        attempt.error = attempt.error_norm(attempt.tolerances, new, estimate)
        if math.isnan(attempt.error):
            return NOT_FINITE
        attempt.factor = step_factor(attempt.error, attempt.clock.last_error, attempt.order)
        if (attempt.factor < REJECT_BELOW) & (attempt.error > 1):
            return INACCURATE

    weighted = stepper.supplied[relaxer.result, ENTROPY]
    relaxer.change = dt * (stepper.entropy_production + stepper.entropy_inflow) + weighted
    inflow = dt * stepper.entropy_inflow + weighted
    if attempt.relaxed:
        if not abs(relaxer.change) < math.inf:
            return NOT_FINITE
        relaxer.unsolved = False
        attempt.gamma = attempt.relax(relaxer, aim, largest_gamma)
        if math.isnan(attempt.gamma) & (attempt.clock.minimum < space.levels[NEAR_VACUUM]):
            attempt.gamma = _relax_near_vacuum(attempt, inflow, aim, largest_gamma)
    else:
        attempt.gamma = 1.0
        relaxer.measures = space.measure(space, new)
        attempt.clock.entropy_evaluations += 1
    attempt.entropy_in = attempt.gamma * inflow
    if math.isnan(attempt.gamma):
        return UNSOLVED if relaxer.unsolved else NO_ROOT
    return OK if relaxer.measures.mass_terms < math.inf else NOT_FINITE
