"""The operator of a method that is a table: its stages, and then relaxation."""

import math
from collections.abc import Callable

from .._compiled.jit import routine
from .._compiled.maths import at_least
from ._attempt import Context, Operator
from ._relaxation.relaxation import Relaxer
from ._stages.plans import Plan
from ._stages.stages import ENTROPY, first_time
from ._status import NEGATIVE, NO_ROOT, NOT_FINITE, OK, UNSAFE, UNSOLVED


class RungeKutta(Operator):
    relaxer: Relaxer
    classical: Plan  # the step with no Patankar weights: an explicit or a Rosenbrock step
    patankar: Plan
    look_ahead: Plan  # reads inflows and sources at the end of the step
    try_classical: bool
    try_patankar: bool
    looks_ahead: bool
    take_stages: Callable[["RungeKutta", Context], int]  # `plain_stages`, or those of `_control`
    relax: Callable[[Relaxer, float, float], float]

    first_entropy_production: float  # at uⁿ
    first_entropy_inflow: float


@routine
def first_rates(own: RungeKutta, context: Context) -> int:
    """Evaluate the rates at uⁿ."""
    stepper, space = context.stepper, context.stepper.space
    u = stepper.states[stepper.slots[0]]
    evaluation = space.evaluate(space, first_time(stepper), u, stepper.terms[0], True)
    if evaluation.status != OK:
        return evaluation.status
    speed = at_least(stepper.speed, at_least(evaluation.speed, evaluation.driven_speed))
    stepper.speed = speed if context.cfl < math.inf else math.inf
    stepper.driven_speed = evaluation.driven_speed
    own.first_entropy_production = evaluation.entropy_production
    own.first_entropy_inflow = evaluation.entropy_inflow
    own.relaxer.entropy = context.run.entropy.total
    return OK


@routine
def run_plan(own: RungeKutta, plan: Plan) -> int:
    stepper = own.relaxer.stepper
    own.relaxer.plan, own.relaxer.result = plan, plan.result
    stepper.entropy_production = plan.first_weight * own.first_entropy_production
    stepper.entropy_inflow = plan.first_weight * own.first_entropy_inflow
    return stepper.run(stepper, plan.program, 1.0)


@routine
def plain_stages(own: RungeKutta, context: Context) -> int:
    """The classical step, or the Patankar step if that one does not stay positive."""
    stepper, outcome = context.stepper, context.outcome
    # A step that no wave keeps short must not miss an inflow that starts after its last stage.
    if own.looks_ahead and stepper.dt * stepper.speed < 0.99 * context.cfl:
        status = run_plan(own, own.look_ahead)
        if status != OK:
            return status
    status = run_plan(own, own.classical) if own.try_classical else UNSAFE
    outcome.used_patankar = own.try_patankar and status in (UNSAFE, NEGATIVE)
    return run_plan(own, own.patankar) if outcome.used_patankar else status


@routine
def take_step(own: RungeKutta, context: Context) -> int:
    stepper, relaxer, outcome = context.stepper, own.relaxer, context.outcome
    status = own.take_stages(own, context)
    if status != OK:
        return status

    dt, in_stages = stepper.dt, stepper.supplied[relaxer.result, ENTROPY]
    relaxer.change = dt * (stepper.entropy_production + stepper.entropy_inflow) + in_stages
    relaxer.inflow = dt * stepper.entropy_inflow + in_stages
    if context.relaxed:
        if not abs(relaxer.change) < math.inf:
            return NOT_FINITE
        outcome.gamma = own.relax(relaxer, context.aim, context.largest_gamma)
        if math.isnan(outcome.gamma):
            return UNSOLVED if relaxer.unsolved else NO_ROOT
    else:
        new = stepper.states[stepper.slots[relaxer.result]]
        relaxer.measures = stepper.space.measure(stepper.space, new)
        context.run.stats.entropy_evaluations += 1

    outcome.register, outcome.measures = relaxer.result, relaxer.measures
    for column in range(len(outcome.supplied)):
        supplied = stepper.supplied[relaxer.result, column]
        outcome.supplied[column] += (
            outcome.gamma * relaxer.inflow if column == ENTROPY else supplied
        )
    return OK if relaxer.measures.mass_terms < math.inf else NOT_FINITE
