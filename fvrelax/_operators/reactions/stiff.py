"""A stiff cell is a small run of its own: the time loop of a `PDS`, with `Rodas3`."""

import math
from collections.abc import Callable

from ..._compiled.arrays import Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import routine
from ..._compiled.vectors import copy, sums
from ...integrators._control.tolerances import Tolerances
from ...integrators._loop import Loop
from ...integrators._status import CRAWLING, OK
from .calls import PLACE, STATE
from .explicit import LEFT, SUPPLIED, Batch

ROUNDING = 1e-9  # of a closed cell's mass; a larger change is left for the balance to show
MOST_STEPS = 1_000_000  # of one cell, in one half step of the grid


class CellRun(Bundle):
    loop: Loop
    advance: Callable[[Loop, float, int], int]
    tolerances: Tolerances
    params: Vector  # of its rates; they end in the cell's own numbers


@routine
def _restart(loop: Loop, t: float, end: float) -> None:
    """Nothing of the last cell may remain, or the result would depend on the threads."""
    run = loop.attempt.run
    clock, size, pace = run.clock, run.step_size, run.pace
    clock.start, clock.t, clock.t_rest, clock.steps = t, t, 0.0, 0
    size.wanted, size.last_error, size.ceiling, size.unresolved = end - t, 1.0, math.inf, 0
    pace.attempts = pace.halved = 0
    pace.advanced = pace.expected = run.mass.supplied = run.mass.supplied_rest = 0.0
    loop.t_end, loop.logged = end, 0


@routine
def finish_cell(own: CellRun, batch: Batch, lane: int, end: float) -> int:
    """Take a lane of the batch through the time that it has left."""
    loop, values, stepper = own.loop, batch.values, own.loop.attempt.stepper
    t, u = end - batch.lanes[LEFT, lane], stepper.states[stepper.slots[0], 0]
    if t >= end:
        return OK
    for k in range(len(u)):
        u[k] = values[k, lane]
    for row in range(PLACE, STATE):
        own.params[len(own.params) + row - STATE] = batch.table[row, lane]
    copy(batch.atol, own.tolerances.atol[0])
    _restart(loop, t, end)

    mass = sums(u)[0]
    status = own.advance(loop, end, MOST_STEPS)
    u = stepper.states[stepper.slots[0], 0]
    supplied, gained = loop.attempt.run.mass.supplied, sums(u)[0] - mass
    # At rates of 1e8 the solves lose a few digits of the mass, which the many cells would add up.
    excess = gained / mass if supplied == 0 and abs(gained) < ROUNDING * mass else 0.0
    for k in range(len(u)):
        values[k, lane] = u[k] - excess * u[k]
    batch.lanes[SUPPLIED, lane] += supplied
    return CRAWLING if status == OK and loop.attempt.run.clock.t < end else status
