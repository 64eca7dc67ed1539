"""Reactions and diffusion together in explicit steps, for as long as neither is stiff.

In a pattern that changes slowly the two nearly cancel. Split apart, each makes a large change that
the other undoes, and the error is that of the large changes. So a step on a plain grid with no wind
is first tried in a few parts of Shu and Osher's method, on the sum of both. The parts are short
enough for each stage of diffusion to be a mean of neighbours. If a value goes negative, or many
parts would be needed, the step is split after all.
"""

import math
from typing import NamedTuple

from ..._compiled.arrays import Indices, Matrix, Vector
from ..._compiled.jit import loop, routine
from ..._compiled.maths import TINY, at_least, at_most, lesser, where
from ..._compiled.vectors import copy, fill, sums
from ..._compiled.workspace import part, view
from ..._mesh.mesh import Axis, Mesh, Stretch, find_centres, position, stretch_in_row
from ..._parallel.halo import NOBODY, Halo, exchange
from ..._parallel.team import span
from ..._parallel.totals import Least, Most, Total, gather, post
from ...integrators._attempt import Context, Operator, reset_outcome
from ...integrators._stages.stages import MASS, stage_time
from ..around import Operators, apply_all, begin_all
from ..reactions.calls import LANES, PLACE, STATE, SUPPLY, TIME, TRAFFIC
from ..reactions.explicit import MOST_TURNOVER, Batch
from .doubling import EVERY, MOST_FACTOR, SAFETY
from .medium import count_entropy, leave_start

USUAL_PARTS, MOST_PARTS = 8, 16  # beyond the second, splitting is cheaper
STAGE_TIMES, STAGE_WEIGHTS = (0.0, 1.0, 0.5), (1.0, 0.25, 2 / 3)
SUPPLY_WEIGHTS = (1 / 6, 1 / 6, 2 / 3)


class Unsplit(Operator):
    split: Operators  # the same step, if this one fails
    mesh: Mesh
    batch: Batch
    reads_place: bool
    diffusivities: Vector
    longest: float  # part
    wraps: Indices  # 1 for a periodic axis
    halo: Halo
    padded: Vector  # a stretch with a cell more at both ends
    content: Vector  # of its cells, over all species


class Findings(NamedTuple):
    lowest: Least  # -1 if a rate is not allowed, or too fast
    error: Most
    supply: Total


@routine
def _beside(own: Unsplit, axis: Axis, y: Matrix, k: int, cells: Stretch, side: int) -> Vector:
    """The low (0) or high (1) neighbours of cells with one position. A wall's are themselves."""
    (start, count), step = cells, (2 * side - 1) * axis.stride
    if position(axis, start) != side * (axis.cells - 1):
        return view(y, k, start + step, count)
    if axis.exchanges and (own.halo.above if side else own.halo.below) != NOBODY:
        return view(own.halo.rows[side], k, start % axis.stride, count)
    wraps = own.wraps[axis.index] * (not axis.exchanges)
    return view(y, k, start - wraps * step * (axis.cells - 1), count)


@loop
def _add_differences(factor: float, low: Vector, c: Vector, high: Vector, rate: Vector) -> None:
    for i in range(len(rate)):
        rate[i] += factor * ((low[i] - c[i]) + (high[i] - c[i]))


@routine
def _add_diffusion(own: Unsplit, y: Matrix, k: int, cells: Stretch, rate: Vector) -> None:
    (start, count), padded = cells, own.padded
    c = view(y, k, start, count)
    for axis in own.mesh.axes:
        if axis.stride > 1:
            low, high = _beside(own, axis, y, k, cells, 0), _beside(own, axis, y, k, cells, 1)
        else:
            copy(c, part(padded, 1, count))
            padded[0] = _beside(own, axis, y, k, Stretch(start, 1), 0)[0]
            padded[count + 1] = _beside(own, axis, y, k, Stretch(start + count - 1, 1), 1)[0]
            low, high = part(padded, 0, count), part(padded, 2, count)
        _add_differences(own.diffusivities[k] / axis.spacing**2, low, c, high, rate)


@loop
def _advance(
    u: Vector, y: Vector, rate: Vector, h: float, weight: float, content: Vector, out: Vector
) -> float:
    lowest = math.inf
    for i in range(len(out)):
        out[i] = value = u[i] + weight * ((y[i] - u[i]) + h * rate[i])
        content[i] += y[i] + value
        lowest = lesser(lowest, value)
    return lowest


@loop
def _judge(new: Vector, middle: Vector, atol: float, rtol: float, u: Vector) -> float:
    """The largest difference from Heun's method, in tolerances. Then u takes the new values."""
    negated = 0.0
    for i in range(len(u)):
        scale = at_least(atol + rtol * at_least(u[i], new[i]), TINY)
        negated = lesser(negated, -abs(new[i] - (2 * middle[i] - u[i])) / scale)
        u[i] = new[i]
    return -negated


@loop
def _is_mild(traffic: Vector, content: Vector, h: float) -> bool:
    worst = 0.0
    for i in range(len(traffic)):
        is_mild = (h * traffic[i] <= MOST_TURNOVER * content[i]) & (content[i] < math.inf)
        worst = lesser(worst, where(is_mild, 0.0, -1.0))
    return worst == 0


@routine
def _take_stretch(
    own: Unsplit, u: Matrix, y: Matrix, out: Matrix, cells: Stretch, stage: int, h: float
) -> Findings:
    batch, table, (start, count), n = own.batch, own.batch.table, cells, len(u)
    traffic, content = view(table, TRAFFIC, 0, count), part(own.content, 0, count)
    if own.reads_place:
        find_centres(own.mesh, cells, table[PLACE:])
    for k in range(n):
        copy(view(y, k, start, count), view(table, STATE + k, 0, count))
    fill(math.nan, traffic)
    fill(0.0, content)
    batch.read(float(count), batch.params, batch.flat_table)
    lowest, error = math.inf, 0.0
    for k in range(n):
        rate, old, now = (
            view(table, STATE + n + k, 0, count),
            view(u, k, start, count),
            view(y, k, start, count),
        )
        _add_diffusion(own, y, k, cells, rate)
        new = view(out, k, start, count) if stage < 2 else view(batch.new, k, 0, count)
        lowest = at_most(lowest, _advance(old, now, rate, h, STAGE_WEIGHTS[stage], content, new))
        if stage == 2:
            error = at_least(error, _judge(new, now, batch.atol[k], batch.rtol, old))
    supply = h * SUPPLY_WEIGHTS[stage] * sums(view(table, SUPPLY, 0, count))[0]
    return Findings(lowest if _is_mild(traffic, content, h) else -1.0, error, supply)


@routine
def _take_stage(own: Unsplit, context: Context, stage: int, share: float, h: float) -> Findings:
    states, slots, team = context.stepper.states, context.stepper.slots, own.mesh.team
    # The stages lie in the two kept registers.
    u, out = states[slots[1]], states[slots[len(slots) - 1 - stage % 2]]
    y = states[slots[len(slots) - stage]] if stage else u
    if own.mesh.axes[0].exchanges:
        exchange(team, own.halo, y, team.unknowns)
    fill(stage_time(context.stepper, share), view(own.batch.table, TIME, 0, LANES))
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        lowest, error, supply = math.inf, 0.0, 0.0
        while start < stop:
            cells = Stretch(start, min(stretch_in_row(own.mesh, start, stop).count, LANES))
            found = _take_stretch(own, u, y, out, cells, stage, h)
            lowest, error = at_most(lowest, found.lowest), at_least(error, found.error)
            start, supply = start + cells.count, supply + found.supply
        post(team, block, Findings(lowest, error, supply))
    return gather(team, Findings)


@routine
def _take_parts(own: Unsplit, context: Context, parts: int) -> float:
    """Returns the largest error, as soon as it is above 1. It is ∞ if a stage is unsound."""
    reset_outcome(context)
    leave_start(own, context)
    largest, h = 0.0, context.stepper.dt / parts
    for done in range(parts):
        for stage in range(3):
            found = _take_stage(own, context, stage, (done + STAGE_TIMES[stage]) / parts, h)
            context.outcome.supplied[MASS] += found.supply * own.mesh.cell_size
            largest = at_least(largest, found.error) if found.lowest >= 0 else math.inf
            if largest > 1:
                return largest
    return largest


@routine
def begin_unsplit(own: Unsplit, context: Context) -> int:
    return begin_all(own.split, context)


@routine
def take_unsplit(own: Unsplit, context: Context) -> int:
    dt, run = context.stepper.dt, context.run
    needed = at_least(dt / own.longest, 1.0)
    if context.controlled:
        needed = at_least(needed, USUAL_PARTS * at_most(dt / run.step_size.wanted, 1.0))
    while needed <= MOST_PARTS:
        parts = math.ceil(needed * (1 - 1e-9))
        error = _take_parts(own, context, parts)
        factor = SAFETY * at_least(error, TINY) ** (-1 / 3)
        if error <= 1:
            # Now and then a step is too long for this method, to see whether splitting can do it.
            longest = own.longest * where(run.clock.steps % EVERY == 0, MOST_FACTOR, 1.0)
            wanted = USUAL_PARTS * at_most(at_most(factor, MOST_FACTOR) * dt / parts, longest)
            if context.controlled and (parts >= USUAL_PARTS or wanted > run.step_size.wanted):
                run.step_size.wanted = wanted
            return count_entropy(own, context)
        needed = parts / factor
    reset_outcome(context)
    return apply_all(own.split, context)
