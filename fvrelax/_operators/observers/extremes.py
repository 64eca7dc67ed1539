"""The least and the greatest value that each cell has had, and when water first reached it."""

import functools
import math
from collections.abc import Callable

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import where
from ..._compiled.tuples import State, each, times, total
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


def _tracking(values_at: Callable[[Matrix, int, int, float], State], count: int) -> Track:
    """Of the `count` quantities that `values_at(u, cell, row, number)` gives.

    Moving the arrays is most of the cost, so one loop reads them all, and writes only what changes.
    """

    @loop
    def compare(
        own: Tracker,
        u: Matrix,
        start: int,
        stop: int,
        t: float,
        low: Matrix,
        high: Matrix,
        when: Matrix,
    ) -> None:
        row, number = own.row, own.number
        for i in range(start, stop):
            values = values_at(u, i, row, number)
            for k in range(count):
                if values[k] < low[k, i]:
                    low[k, i] = values[k]
                if values[k] > high[k, i]:
                    high[k, i], when[k, i] = values[k], t

    @routine
    def track(own: Tracker, u: Matrix, start: int, stop: int, t: float) -> None:
        compare(own, u, start, stop, t, own.minimum, own.maximum, own.time)

    return track


@formula
def _per_mass(amount: float, density: float) -> float:
    return where(density != 0, amount / density, 0.0)


@formula
def _variable(u: Matrix, i: int, row: int, number: float) -> State:
    return (u[row, i],)


@formula
def _concentration(u: Matrix, i: int, row: int, number: float) -> State:
    return (_per_mass(u[row, i], u[0, i]),)


track_variable, track_concentration = _tracking(_variable, 1), _tracking(_concentration, 1)


@functools.cache
def fluid_tracking(axes: int, is_gas: bool) -> Track:
    """Of the density, the speed and, for a gas, the pressure."""
    after_momentum, rows = 1 + axes, 1 + axes + is_gas

    @formula
    def flow(u: Matrix, i: int, row: int, heat_ratio: float) -> State:
        state = load(u, i, rows)
        density, momentum = state[0], state[1:after_momentum]
        v = each(_per_mass, (momentum, density))
        pressure = (heat_ratio - 1) * (state[-1] - 0.5 * total(times(v, momentum)))
        return density, math.sqrt(total(times(v, v))), pressure

    return _tracking(flow, 2 + is_gas)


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
