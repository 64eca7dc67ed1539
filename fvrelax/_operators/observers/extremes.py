"""The least and the greatest value that each cell has had, and when water first reached it."""

import functools
import math
from collections.abc import Callable

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import where
from ..._compiled.tuples import each, times, total
from ..._compiled.workspace import load, view
from ..._parallel.team import span
from ...integrators._attempt import Context, Operator
from ...integrators._status import OK


class Tracker(Bundle):
    """Follows some quantities."""

    track: Callable[["Tracker", Matrix, int, int, float], None]  # (own, u, start, stop, t)
    row: int  # of the state
    number: float  # the heat ratio of a gas, or the depth at which water has arrived
    minimum: Matrix  # (quantity, cell), as are the next two
    maximum: Matrix
    time: Matrix


class Tracking(Operator):
    trackers: tuple[Tracker, ...]


Track = Callable[[Tracker, Matrix, int, int, float], None]


@routine
def track_all(own: Tracking, context: Context) -> int:
    stepper, team = context.stepper, context.stepper.space.team
    u, t = stepper.states[stepper.slots[0]], context.run.clock.t
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        for tracker in own.trackers:
            tracker.track(tracker, u, start, stop, t)
    return OK


@formula
def _note(value: float, t: float, minimum: Vector, maximum: Vector, time: Vector, i: int) -> None:
    """Moving these arrays is most of the cost, so it writes only what changes."""
    if value < minimum[i]:
        minimum[i] = value
    if value > maximum[i]:
        maximum[i], time[i] = value, t


@formula
def _rows(own: Tracker, quantity: int, start: int, count: int) -> tuple[Vector, Vector, Vector]:
    minimum = view(own.minimum, quantity, start, count)
    maximum = view(own.maximum, quantity, start, count)
    return minimum, maximum, view(own.time, quantity, start, count)


@formula
def _per_mass(amount: float, density: float) -> float:
    return where(density != 0, amount / density, 0.0)


@loop
def _note_values(values: Vector, t: float, low: Vector, high: Vector, time: Vector) -> None:
    for i in range(len(values)):
        _note(values[i], t, low, high, time, i)


@routine
def track_variable(own: Tracker, u: Matrix, start: int, stop: int, t: float) -> None:
    low, high, time = _rows(own, 0, start, stop - start)
    _note_values(view(u, own.row, start, len(low)), t, low, high, time)


@loop
def _note_shares(
    amount: Vector, density: Vector, t: float, low: Vector, high: Vector, time: Vector
) -> None:
    for i in range(len(amount)):
        _note(_per_mass(amount[i], density[i]), t, low, high, time, i)


@routine
def track_concentration(own: Tracker, u: Matrix, start: int, stop: int, t: float) -> None:
    low, high, time = _rows(own, 0, start, stop - start)
    _note_shares(view(u, own.row, start, len(low)), view(u, 0, start, len(low)), t, low, high, time)


@functools.cache
def fluid_tracking(axes: int, is_gas: bool) -> Track:
    """Of the density, the speed and, for a gas, the pressure."""
    after_momentum, variables, last = 1 + axes, 1 + axes + is_gas, 1 + is_gas

    # One loop keeps the memory busy while it divides. It vectorises only if each row that it
    # writes is an argument of its own, and so is known not to overlap the others.
    @loop
    def note_flow(
        u: Matrix, start: int, t: float, heat_ratio: float,
        rho_low: Vector, rho_high: Vector, rho_time: Vector,
        v_low: Vector, v_high: Vector, v_time: Vector,
        p_low: Vector, p_high: Vector, p_time: Vector,
    ) -> None:  # fmt: skip
        for i in range(len(rho_low)):
            state = load(u, start + i, variables)
            rho, momentum = state[0], state[1:after_momentum]
            v = each(_per_mass, (momentum, rho))
            _note(rho, t, rho_low, rho_high, rho_time, i)
            _note(math.sqrt(total(times(v, v))), t, v_low, v_high, v_time, i)
            if is_gas:
                pressure = (heat_ratio - 1) * (state[-1] - 0.5 * total(times(v, momentum)))
                _note(pressure, t, p_low, p_high, p_time, i)

    @routine
    def track_flow(own: Tracker, u: Matrix, start: int, stop: int, t: float) -> None:
        count = stop - start
        rho, v = _rows(own, 0, start, count), _rows(own, 1, start, count)
        note_flow(u, start, t, own.number, *(rho + v + _rows(own, last, start, count)))

    return track_flow


@loop
def _note_arrivals(depth: Vector, least: float, t: float, arrival: Vector) -> None:
    for i in range(len(depth)):
        if (depth[i] >= least) & (t < arrival[i]):
            arrival[i] = t


@routine
def track_arrival(own: Tracker, u: Matrix, start: int, stop: int, t: float) -> None:
    """`time` is infinite where no water has been."""
    count = stop - start
    _note_arrivals(view(u, 0, start, count), own.number, t, view(own.time, 0, start, count))
