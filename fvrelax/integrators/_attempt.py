"""One attempt at a step: the stages, and then relaxation."""

import math
from collections.abc import Callable

from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.maths import at_least
from ._relaxation.relaxation import Relaxer
from ._run_state import RunState
from ._stages.plans import Plan
from ._stages.stages import ENTROPY, Stepper, first_time
from ._status import NEGATIVE, NO_ROOT, NOT_FINITE, OK, UNSAFE, UNSOLVED


class Attempt(Bundle):
    stepper: Stepper
    run: RunState
    relaxer: Relaxer
    classical: Plan  # the step with no Patankar weights: an explicit or a Rosenbrock step
    patankar: Plan
    look_ahead: Plan  # reads inflows and sources at the end of the step
    try_classical: bool
    try_patankar: bool
    looks_ahead: bool
    relaxed: bool
    controlled: bool
    cfl: float  # infinite if there is none
    shortest: float  # the least step that error control may ask for
    take_stages: Callable[["Attempt"], int]  # `plain_stages`, or those of `_control.py`
    relax: Callable[[Relaxer, float, float], float]

    first_entropy_production: float  # at uⁿ
    first_entropy_inflow: float

    # The outcome. The new state is in the register `relaxer.result`.
    used_patankar: bool
    gamma: float
    entropy_in: float
    error: float  # in units of the tolerance
    factor: float  # by which error control would change the step; 1 if it has given up


@routine
def begin_step(attempt: Attempt, horizon: float) -> int:
    """Evaluate the rates at uⁿ, which all attempts share."""
    stepper, space = attempt.stepper, attempt.stepper.space
    stepper.t, stepper.horizon = attempt.run.clock.t, horizon
    u = stepper.states[stepper.slots[0]]
    evaluation = space.evaluate(space, first_time(stepper), u, stepper.terms[0], True)
    if evaluation.status != OK:
        return evaluation.status
    speed = at_least(evaluation.speed, evaluation.driven_speed)
    stepper.speed = speed if attempt.cfl < math.inf else math.inf
    stepper.driven_speed = evaluation.driven_speed
    attempt.first_entropy_production = evaluation.entropy_production
    attempt.first_entropy_inflow = evaluation.entropy_inflow
    return OK


@routine
def run_plan(attempt: Attempt, plan: Plan) -> int:
    stepper = attempt.stepper
    attempt.relaxer.plan, attempt.relaxer.result = plan, plan.result
    stepper.entropy_production = plan.first_weight * attempt.first_entropy_production
    stepper.entropy_inflow = plan.first_weight * attempt.first_entropy_inflow
    return stepper.run(stepper, plan.program, 1.0)


@routine
def plain_stages(attempt: Attempt) -> int:
    """The classical step, or the Patankar step if that one does not stay positive."""
    stepper = attempt.stepper
    # A step that no wave keeps short must not miss an inflow that starts after its last stage.
    if attempt.looks_ahead and stepper.dt * stepper.speed < 0.99 * attempt.cfl:
        status = run_plan(attempt, attempt.look_ahead)
        if status != OK:
            return status
    status = run_plan(attempt, attempt.classical) if attempt.try_classical else UNSAFE
    attempt.used_patankar = attempt.try_patankar and status in (UNSAFE, NEGATIVE)
    return run_plan(attempt, attempt.patankar) if attempt.used_patankar else status


@routine
def try_step(attempt: Attempt, dt: float, aim: float, largest_gamma: float) -> int:
    """Attempt a step of size `dt`. Relaxation prefers γ = `aim`."""
    stepper, relaxer, space = attempt.stepper, attempt.relaxer, attempt.stepper.space
    stepper.dt = dt
    status = attempt.take_stages(attempt)
    if status != OK:
        return status

    in_stages = stepper.supplied[relaxer.result, ENTROPY]
    relaxer.change = dt * (stepper.entropy_production + stepper.entropy_inflow) + in_stages
    relaxer.inflow = dt * stepper.entropy_inflow + in_stages
    if attempt.relaxed:
        if not abs(relaxer.change) < math.inf:
            return NOT_FINITE
        attempt.gamma = attempt.relax(relaxer, aim, largest_gamma)
        if math.isnan(attempt.gamma):
            return UNSOLVED if relaxer.unsolved else NO_ROOT
    else:
        attempt.gamma = 1.0
        relaxer.measures = space.measure(space, stepper.states[stepper.slots[relaxer.result]])
        attempt.run.stats.entropy_evaluations += 1
    attempt.entropy_in = attempt.gamma * relaxer.inflow
    return OK if relaxer.measures.mass_terms < math.inf else NOT_FINITE
