"""Error control: the stages of a step with its error, and the PID controller.

A method's own estimate sees the rates only at its stages, so it misses a switch between or after
them. A second estimate covers the whole step: the system's own `unseen_error`, or for a grid with
inflows or sources that are functions, a null rule in time (`_stages/probes.py`). The larger one
counts.
"""

import math
from collections.abc import Callable

from ..._compiled.arrays import Matrix
from ..._compiled.jit import routine
from ..._compiled.maths import at_least
from .._attempt import Context
from .._runge_kutta import RungeKutta, run_plan
from .._stages.plans import Plan
from .._status import BAD_RATE, INACCURATE, NEGATIVE, NO_PRESSURE, NOT_FINITE, OK, TOO_FAST, UNSAFE
from .tolerances import Tolerances, error_norm, relative_change

BETA_1, BETA_2 = 0.7, -0.4
REJECT_BELOW = 0.81

# Of steps at the resolution of t, until one is RECOVERED times as long again.
MOST_JUMPS, MOST_UNRESOLVED, RECOVERED = 4, 100_000, 1000
NEGLIGIBLE = 1e-8  # a relative change of the state, where rtol is smaller


class Controlled(RungeKutta):
    context: Context
    tolerances: Tolerances
    order: float
    rosenbrock: bool  # whether the classical step is one
    repair: Plan  # of a Rosenbrock step that is negative

    checks_step: bool  # whether the system has `unseen_error`
    probes_forcing: bool
    null_rule: Plan

    follows: bool  # whether `atol` follows the largest values so far
    supply: Plan  # what inflows and sources would bring in this step
    follow: Callable[[Tolerances, Matrix, float], None]


@routine
def step_factor(error: float, last_error: float, order: float) -> float:
    """By how much to change the step. The arctangent keeps that between 0.21 and 2.6."""
    proposal = math.exp(-(BETA_1 * math.log(error) + BETA_2 * math.log(last_error)) / order)
    return 1 + math.atan(proposal - 1)


@routine
def _distance(own: Controlled, one: int, other: int) -> float:
    states, slots = own.context.stepper.states, own.context.stepper.slots
    return error_norm(own.tolerances, states[slots[one]], states[slots[other]])


@routine
def _probe(own: Controlled, plan: Plan) -> int:
    """The result of a probe is no state, so it need not be admissible."""
    status = run_plan(own, plan)
    return OK if status in (UNSAFE, NO_PRESSURE, TOO_FAST) else status


@routine
def _update_atol(own: Controlled) -> int:
    tolerances, states, slots = (
        own.tolerances,
        own.context.stepper.states,
        own.context.stepper.slots,
    )
    own.follow(tolerances, states[slots[0]], 1.0)
    if tolerances.atol[0, 0] > 0:
        return OK
    # All is zero so far, and relative to zero no step is accurate. Go by what is about to arrive.
    status = _probe(own, own.supply)
    if status == OK:
        own.follow(tolerances, states[slots[own.supply.result]], tolerances.foresight)
    return status


@routine
def _stages_with_error(own: Controlled, is_shortest: bool) -> tuple[int, float]:
    """As `plain_stages`. Returns the status and the method's own estimate of the error."""
    classical = own.classical
    status = run_plan(own, classical) if own.try_classical else UNSAFE
    error = 0.0
    if status in (OK, NEGATIVE):
        error = _distance(own, classical.result, classical.estimate)
    # A Rosenbrock step that is not even complete is halved for as long as it can be.
    gives_way = status == NEGATIVE or (status == UNSAFE and (is_shortest or not own.rosenbrock))
    own.context.outcome.used_patankar = own.try_patankar and gives_way
    if not own.context.outcome.used_patankar:
        return status, error

    if status == NEGATIVE:
        # On a stiff system the Patankar step's own estimate misses most of its error. A Rosenbrock
        # step that is complete, though negative, is a far better one.
        estimate, status = classical.result, run_plan(own, own.repair)
    else:
        estimate = own.patankar.estimate
    if status != OK:
        status = run_plan(own, own.patankar)
    if status == OK:
        error = at_least(_distance(own, own.relaxer.result, estimate), error)
    return status, error


@routine
def _may_pass(own: Controlled, has_jump: bool) -> bool:
    """Whether to take an inaccurate step that is already as short as the rounding of t allows.

    No shorter step could locate a jump of the rates better. Nor does a step matter that barely
    changes the state, as when components grow from zero under a tiny `atol`. A solution that blows
    up meets neither condition.
    """
    size, tolerances = own.context.run.step_size, own.tolerances
    size.unresolved += 1
    if has_jump and size.unresolved <= MOST_JUMPS:
        return True
    states, slots = own.context.stepper.states, own.context.stepper.slots
    rows = len(tolerances.atol)
    u, new = states[slots[0], :rows], states[slots[own.relaxer.result], :rows]
    negligible = relative_change(tolerances.team, u, new) <= at_least(tolerances.rtol, NEGLIGIBLE)
    return negligible and size.unresolved <= MOST_UNRESOLVED


@routine
def controlled_stages(own: Controlled, context: Context) -> int:
    """Take the stages, and set `error` and `factor`. INACCURATE rejects the step."""
    stepper, space, size = context.stepper, context.stepper.checked, context.run.step_size
    outcome = context.outcome
    is_shortest = stepper.dt <= 1.2 * context.shortest  # landing may stretch a step a little
    status, unseen = _update_atol(own) if own.follows else OK, 0.0
    if status == OK and own.probes_forcing:
        status = _probe(own, own.null_rule)
        unseen = _distance(own, own.null_rule.result, 0)
    if status != OK:
        return status

    status, error = _stages_with_error(own, is_shortest)
    if own.rosenbrock and not outcome.used_patankar and status != OK and not is_shortest:
        outcome.factor = 0.5  # a shorter step may stay positive
        return status if status == BAD_RATE else INACCURATE
    if status != OK:
        return status
    if math.isnan(error + unseen):
        return NOT_FINITE
    if own.checks_step:
        states, slots = stepper.states, stepper.slots
        u, new = states[slots[0]], states[slots[own.relaxer.result]]
        unseen = space.unseen_error(space, stepper, stepper.terms[0], u, new)

    outcome.error = at_least(error, unseen)
    outcome.factor = step_factor(outcome.error, size.last_error, own.order)
    if outcome.factor >= REJECT_BELOW or outcome.error <= 1:
        if stepper.dt > RECOVERED * context.shortest:
            size.unresolved = 0
        return OK
    if not is_shortest:
        return INACCURATE
    outcome.error = outcome.factor = 1.0
    return OK if _may_pass(own, unseen > 0.1 * error) else INACCURATE
