"""Explicit steps for a table of cells, each of which has its own time and step size.

The method is Shu and Osher's of order 3, and Heun's, which shares its stages, estimates the error.
Like any Runge-Kutta method it keeps every linear invariant. A step counts only if it is accurate
and no stage is negative. Most cells need just one. Those that go on are moved to the front of the
table, so that the loops stay dense. A cell that would need many steps is stiff, and is left at the
time that it has reached.
"""

import math
from collections.abc import Callable

from ..._compiled.arrays import Indices, Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import TINY, at_least, at_most, where
from ..._compiled.vectors import copy, fill, sums
from ..._compiled.workspace import view
from .calls import PLACE, STATE, SUPPLY, TIME, TRAFFIC

MOST_ROUNDS = 100  # they cost about as much as a few Rosenbrock steps
MOST_TURNOVER = 8.0  # of a cell's content in one step; beyond it, rounding would spoil invariants

# The rows of `Batch.lanes`. LEFT is the time that a cell has yet to go.
LEFT, STEP, SUPPLIED, GAIN, ERROR, LOWEST, CONTENT, TURNOVER, TAKEN, WANTS = range(10)


class Batch(Bundle):
    read: Callable[[float, Vector, Vector], None]  # see `calls.py`
    params: Vector
    table: Matrix
    flat_table: Vector
    rtol: float
    atol: Vector

    values: Matrix  # (species, lane), as are the next two
    slopes: Matrix  # the sum of those of the stages so far
    new: Matrix
    lanes: Matrix
    origin: Indices  # the lane in which a cell started
    is_shuffled: bool


@loop
def _stage(
    y: Vector, rate: Vector, share: float, keep: float, lanes: Matrix, slope: Vector, out: Vector
) -> None:
    for i in range(len(y)):
        slope[i] = where(keep > 0, slope[i], 0.0) + rate[i]
        value = y[i] + share * lanes[STEP, i] * slope[i]
        lanes[LOWEST, i] = at_most(value, lanes[LOWEST, i])
        out[i] = where(0 < value < math.inf, value, 0.0)  # the user's function sees nothing else


@loop
def _finish(
    y: Vector, rate: Vector, slope: Vector, atol: float, rtol: float, lanes: Matrix, new: Vector
) -> None:
    for i in range(len(y)):
        h = lanes[STEP, i]
        new[i] = value = y[i] + (h / 6) * (slope[i] + 4 * rate[i])
        scale = at_least(atol + rtol * at_least(y[i], value), TINY)
        error = h * (2 * rate[i] - slope[i]) / (3 * scale)
        lanes[ERROR, i] += error * error
        lanes[LOWEST, i] = at_most(value, lanes[LOWEST, i])
        lanes[CONTENT, i] += y[i] + value


@routine
def _read_stage(own: Batch, count: int, end: float, share: float, weight: float) -> None:
    lanes, table = own.lanes, own.table
    left, step, times = (
        view(lanes, LEFT, 0, count),
        view(lanes, STEP, 0, count),
        view(table, TIME, 0, count),
    )
    traffic, turnover = view(table, TRAFFIC, 0, count), view(lanes, TURNOVER, 0, count)
    for i in range(count):
        times[i] = end - (left[i] - share * step[i])
    fill(math.nan, traffic)
    own.read(float(count), own.params, own.flat_table)
    _accumulate(weight, traffic, turnover)
    _accumulate(weight, view(table, SUPPLY, 0, count), view(lanes, GAIN, 0, count))


@loop
def _accumulate(weight: float, values: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] += weight * values[i]


@loop
def _judge(count: int, species: int, lanes: Matrix) -> None:
    for i in range(count):
        h, squared = lanes[STEP, i], lanes[ERROR, i] / species
        is_sound = (lanes[LOWEST, i] >= 0) & (squared < math.inf)
        is_sound &= h * lanes[TURNOVER, i] <= MOST_TURNOVER * lanes[CONTENT, i]
        is_taken = is_sound & (squared <= 1)
        lanes[TAKEN, i] = where(is_taken, 1.0, 0.0)
        lanes[ERROR, i] = where(is_sound, squared, math.inf)
        lanes[SUPPLIED, i] += where(is_taken, h * lanes[GAIN, i], 0.0)
        lanes[LEFT, i] -= where(is_taken, h, 0.0)


@loop
def _resize(count: int, rounds_left: int, lanes: Matrix) -> None:
    for i in range(count):
        # The power 1/4 of the error is a little more cautious than 1/3, and it vectorises.
        factor = 0.85 / math.sqrt(math.sqrt(math.sqrt(lanes[ERROR, i])))
        h, left = lanes[STEP, i] * at_most(at_least(factor, 0.25), 3.0), lanes[LEFT, i]
        lanes[WANTS, i] = where((left > 0) & (left <= 2 * rounds_left * h), 1.0, 0.0)
        lanes[STEP, i] = where(left <= 1.1 * h, left, at_most(h, 0.5 * left))


@loop
def _accept(taken: Vector, new: Vector, y: Vector) -> None:
    for i in range(len(y)):
        y[i] = where(taken[i] > 0, new[i], y[i] + 0.0)


@routine
def _take_round(own: Batch, count: int, end: float) -> None:
    lanes, table, n = own.lanes, own.table, len(own.values)
    for row in range(GAIN, TAKEN):
        fill(0.0, view(lanes, row, 0, count))
    for k in range(n):
        copy(view(own.values, k, 0, count), view(table, STATE + k, 0, count))
    for stage in range(3):
        _read_stage(own, count, end, 0.5 if stage == 2 else 1.0 * stage, (1 + 3 * (stage == 2)) / 6)
        for k in range(n):
            y, slope = view(own.values, k, 0, count), view(own.slopes, k, 0, count)
            rate = view(table, STATE + n + k, 0, count)
            if stage < 2:
                out = view(table, STATE + k, 0, count)
                _stage(y, rate, 0.25 if stage else 1.0, 1.0 * stage, lanes, slope, out)
            else:
                _finish(y, rate, slope, own.atol[k], own.rtol, lanes, view(own.new, k, 0, count))
    _judge(count, n, lanes)
    for k in range(n):
        taken, new = view(lanes, TAKEN, 0, count), view(own.new, k, 0, count)
        _accept(taken, new, view(own.values, k, 0, count))


@formula
def _swap_columns(rows: Matrix, first: int, stop: int, a: int, b: int) -> None:
    for k in range(first, stop):
        rows[k, a], rows[k, b] = rows[k, b], rows[k, a]


@routine
def _swap_lanes(own: Batch, a: int, b: int) -> None:
    _swap_columns(own.values, 0, len(own.values), a, b)
    _swap_columns(own.table, PLACE, STATE, a, b)
    _swap_columns(own.lanes, LEFT, GAIN, a, b)
    own.origin[a], own.origin[b] = own.origin[b], own.origin[a]
    own.is_shuffled = True


@routine
def _bring_forward(own: Batch, count: int) -> int:
    """Move the lanes that want a step to the front. Returns their number."""
    first, wants = 0, view(own.lanes, WANTS, 0, count)
    while first < count:
        if wants[first] > 0:
            first += 1
            continue
        count -= 1
        if wants[count] > 0:
            _swap_lanes(own, first, count)
            first += 1
    return count


@formula
def _any_left(left: Vector) -> bool:
    return sums(left)[0] > 0


@routine
def take_explicit_steps(own: Batch, cells: int, end: float) -> bool:
    """Advance `values` by the times in LEFT. Returns whether any cell has time left."""
    lanes, count = own.lanes, cells
    copy(view(lanes, LEFT, 0, cells), view(lanes, STEP, 0, cells))
    copy(view(lanes, LEFT, 0, cells), view(lanes, WANTS, 0, cells))
    fill(0.0, view(lanes, SUPPLIED, 0, cells))
    for done in range(MOST_ROUNDS):
        count = _bring_forward(own, count)
        if count == 0:
            break
        _take_round(own, count, end)
        if not _any_left(view(lanes, LEFT, 0, count)):
            break
        _resize(count, MOST_ROUNDS - done, lanes)
    for lane in range(cells * own.is_shuffled):
        while own.origin[lane] != lane:
            _swap_lanes(own, lane, own.origin[lane])
    own.is_shuffled = False
    return _any_left(view(lanes, LEFT, 0, cells))
