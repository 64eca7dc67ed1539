"""Error control of the splitting: a step is compared with two of half its size, which are kept.

The two also differ by the error of the transport itself. That falls with the cells and not with the
step, and at a jump it never gets small. So where a step seems too inaccurate, the transport is
compared alone in the same way, and its difference widens the tolerance.

A comparison makes a step three times as dear. While the CFL number keeps the steps far shorter than
the error asks, only every few steps are compared.
"""

import math
from typing import NamedTuple

from ..._compiled.arrays import Vector
from ..._compiled.jit import reduction, routine
from ..._compiled.maths import TINY, at_least, where
from ..._compiled.workspace import part, view
from ..._parallel.team import span
from ..._parallel.totals import Total, gather, post
from ...integrators._attempt import Context, Operator, reset_outcome
from ...integrators._control.tolerances import SMALLEST_ERROR, VARIABLE_SHARE
from ...integrators._run_state import MOST_SIDES
from ...integrators._stages.stages import SIDES
from ...integrators._status import INACCURATE, NOT_FINITE, OK
from ..around import Operators, apply_all, begin_all, swap_registers
from .medium import Medium, carrier_of
from .ranges import Accuracy, range_of

KEPT_REGISTERS = 2
MOST_SUPPLIES = SIDES + MOST_SIDES
EVERY = 16  # steps, at least one is compared
FAR_SHORTER = 0.5  # of the step that the error allows
SAFETY, LEAST_FACTOR, MOST_FACTOR = 0.9, 0.2, 4.0
WIDENING = 2.0  # times the difference of the transport alone
FLOOR_SHARE = 1e-2  # of its largest value: below that, the default measures a species absolutely


class Doubling(Operator):
    step: Operators
    transport: Operators  # the part of it that carries
    medium: Medium
    accuracy: Accuracy
    follows: bool  # whether `atol` is the default
    atol: Vector  # that of the comparison
    gains: Vector  # work space for what the outcome has been supplied


class Errors(NamedTuple):
    squares: Total


@reduction
def _squares(fine: Vector, coarse: Vector, carrier: Vector, atol: float, rtol: float) -> float:
    total = 0.0
    for i in range(len(fine)):
        floor = atol * at_least(carrier[i], 0.0) if len(carrier) else atol
        error = (fine[i] - coarse[i]) / at_least(floor + rtol * at_least(fine[i], coarse[i]), TINY)
        total += error * error
    return total


@routine
def _difference(own: Doubling, context: Context, kept: int) -> float:
    """The outcome's error, in tolerances. At second order it is a third of the difference."""
    stepper, medium, team = context.stepper, own.medium, context.stepper.space.team
    fine = stepper.states[stepper.slots[context.outcome.register]]
    coarse, carrier = stepper.states[stepper.slots[kept]], carrier_of(medium, fine)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        total, count = 0.0, stop - start
        weights = part(carrier, start, count) if len(carrier) else carrier
        for k in range(medium.count):
            row, rtol = medium.first_row + k, own.accuracy.rtol
            a, b = view(fine, row, start, count), view(coarse, row, start, count)
            total += _squares(a, b, weights, own.atol[k], rtol)
        post(team, block, Errors(total))
    return math.sqrt(gather(team, Errors).squares / (medium.count * team.all_unknowns)) / 3


@routine
def _choose_atol(own: Doubling, context: Context) -> None:
    """Relative to zero no step is accurate, so the default also goes by the new state."""
    accuracy, largest = own.accuracy, 0.0
    for k in range(len(own.atol)):
        size = accuracy.sizes[k]
        if own.follows:
            size = at_least(
                size, range_of(own.medium, context, context.outcome.register, k).highest
            )
        own.atol[k], largest = size, at_least(largest, size)
    for k in range(len(own.atol)):
        default = FLOOR_SHARE * accuracy.rtol * at_least(own.atol[k], VARIABLE_SHARE * largest)
        own.atol[k] = where(own.follows, default, accuracy.atol[k])


@routine
def _whole_and_halves(operators: Operators, context: Context, kept: int) -> int:
    """Leaves the whole step in the register `kept`, and the two halves as the outcome."""
    stepper, clock = context.stepper, context.run.clock
    reset_outcome(context)
    status = apply_all(operators, context)
    if status != OK:
        return status
    swap_registers(context, context.outcome.register, kept)
    reset_outcome(context)
    t, dt, steps = stepper.t, stepper.dt, clock.steps
    for half in range(2):
        # The sweeps take their order from the number of the step.
        stepper.t, stepper.dt, clock.steps = t + 0.5 * half * dt, 0.5 * dt, steps + half
        status = apply_all(operators, context) if status == OK else status
    stepper.t, stepper.dt, clock.steps = t, dt, steps
    return status


@routine
def _transport_error(own: Doubling, context: Context, kept: int) -> float:
    """It leaves the outcome as it is."""
    outcome, register = context.outcome, context.outcome.register
    measures, was_relaxed, speed = outcome.measures, outcome.was_relaxed, outcome.speed
    compression, density = outcome.compression, outcome.arriving_density
    for k in range(len(outcome.supplied)):
        own.gains[k] = outcome.supplied[k]
    swap_registers(context, register, kept - 1)

    status = _whole_and_halves(own.transport, context, kept)
    error = _difference(own, context, kept) if status == OK else 0.0

    swap_registers(context, register, kept - 1)
    outcome.register, outcome.measures, outcome.was_relaxed = register, measures, was_relaxed
    outcome.speed, outcome.compression, outcome.arriving_density = speed, compression, density
    for k in range(len(outcome.supplied)):
        outcome.supplied[k] = own.gains[k]
    return error


@routine
def nothing_split(own: Operator, context: Context) -> int:
    """Reactions alone control their own error, so the steps grow for as long as they may."""
    context.outcome.factor = MOST_FACTOR
    return OK


@routine
def begin_doubled(own: Doubling, context: Context) -> int:
    return begin_all(own.step, context)


@routine
def take_doubled(own: Doubling, context: Context) -> int:
    stepper, outcome, run = context.stepper, context.outcome, context.run
    kept = len(stepper.slots) - 1
    if run.clock.steps % EVERY and stepper.dt <= FAR_SHORTER * run.step_size.wanted:
        return apply_all(own.step, context)

    status = _whole_and_halves(own.step, context, kept)
    if status != OK:
        return status
    _choose_atol(own, context)
    error = _difference(own, context, kept)
    if not error < math.inf:
        return NOT_FINITE
    if error > (SAFETY * FAR_SHORTER) ** 3 and len(own.transport.parts):
        error /= 1 + WIDENING * _transport_error(own, context, kept)
    outcome.error = at_least(error, SMALLEST_ERROR)
    outcome.factor = min(max(SAFETY * outcome.error ** (-1 / 3), LEAST_FACTOR), MOST_FACTOR)
    if error > 1:
        return INACCURATE
    # A step that something else has kept short may be accurate, and yet rule out a longer one.
    if outcome.factor < MOST_FACTOR:
        run.step_size.wanted = outcome.factor * stepper.dt
    return OK
