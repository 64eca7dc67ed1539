"""The least and the greatest value that each cell has had, and when water first reached it."""

import functools
import math
from collections.abc import Callable

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import where
from ..._compiled.tuples import each, times, total
from ..._compiled.workspace import load, part, view
from ..._parallel.team import BLOCK, span
from ...integrators._attempt import Context, Operator
from ...integrators._status import OK


class Tracker(Bundle):
    """Follows some quantities over `count` cells from `start` on, at the time t."""

    track: Callable[["Tracker", Matrix, int, int, float], None]
    row: int  # of the state
    number: float  # the heat ratio of a gas, or the depth at which water has arrived
    minimum: Matrix  # (quantity, cell), as are the next two
    maximum: Matrix
    time: Matrix
    scratch: Matrix


class Tracking(Operator):
    trackers: tuple[Tracker, ...]


@routine
def track_all(own: Tracking, context: Context) -> int:
    stepper, team = context.stepper, context.stepper.space.team
    u, t = stepper.states[stepper.slots[0]], context.run.clock.t
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        for first in range(start, stop, BLOCK):
            for tracker in own.trackers:
                tracker.track(tracker, u, first, min(BLOCK, stop - first), t)
    return OK


@loop
def _compare(values: Vector, t: float, minimum: Vector, maximum: Vector, time: Vector) -> None:
    """It writes only what changes, since moving these arrays is most of the cost."""
    for i in range(len(values)):
        if values[i] < minimum[i]:
            minimum[i] = values[i]
        if values[i] > maximum[i]:
            maximum[i], time[i] = values[i], t


@routine
def _note(own: Tracker, quantity: int, values: Vector, start: int, t: float) -> None:
    count = len(values)
    minimum = view(own.minimum, quantity, start, count)
    maximum = view(own.maximum, quantity, start, count)
    _compare(values, t, minimum, maximum, view(own.time, quantity, start, count))


@routine
def track_variable(own: Tracker, u: Matrix, start: int, count: int, t: float) -> None:
    _note(own, 0, view(u, own.row, start, count), start, t)


@formula
def _per_mass(amount: float, density: float) -> float:
    return where(density != 0, amount / density, 0.0)


@loop
def _concentrations(amount: Vector, density: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = _per_mass(amount[i], density[i])


@routine
def track_concentration(own: Tracker, u: Matrix, start: int, count: int, t: float) -> None:
    values = view(own.scratch, 0, 0, count)
    _concentrations(view(u, own.row, start, count), view(u, 0, start, count), values)
    _note(own, 0, values, start, t)


@functools.cache
def motion_tracker(axes: int, is_gas: bool) -> Callable[[Tracker, Matrix, int, int, float], None]:
    """Of a fluid's speed, and of the pressure of a gas."""
    after_momentum, rows = 1 + axes, 1 + axes + is_gas

    @loop
    def derive(u: Matrix, start: int, heat_ratio: float, speed: Vector, pressure: Vector) -> None:
        for i in range(len(speed)):
            state = load(u, start + i, rows)
            momentum = state[1:after_momentum]
            v = each(_per_mass, (momentum, state[0]))
            speed[i] = math.sqrt(total(times(v, v)))
            if is_gas:
                pressure[i] = (heat_ratio - 1) * (state[-1] - 0.5 * total(times(v, momentum)))

    @routine
    def track_motion(own: Tracker, u: Matrix, start: int, count: int, t: float) -> None:
        derive(u, start, own.number, view(own.scratch, 0, 0, count), view(own.scratch, 1, 0, count))
        for quantity in range(len(own.minimum)):
            _note(own, quantity, view(own.scratch, quantity, 0, count), start, t)

    return track_motion


@loop
def _note_arrivals(depth: Vector, least: float, t: float, arrival: Vector) -> None:
    for i in range(len(depth)):
        if (depth[i] >= least) & (t < arrival[i]):
            arrival[i] = t


@routine
def track_arrival(own: Tracker, u: Matrix, start: int, count: int, t: float) -> None:
    """`time` is infinite where no water has been."""
    _note_arrivals(view(u, 0, start, count), own.number, t, part(own.time[0], start, count))
