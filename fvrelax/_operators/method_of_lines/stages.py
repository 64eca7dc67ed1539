"""The stages of a step on a grid: explicit, or with Patankar weights on the positive variable."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import loop, routine
from ..._compiled.maths import muladd
from ..._compiled.vectors import Sum, add_multiple, add_up, fill
from ..._compiled.workspace import load, load_like, part, view
from ..._mesh.mesh import Stretch, stretch_at, stretch_in_row, use_parameters
from ..._parallel.team import span
from ..._parallel.totals import Total, gather, post
from ...fluxes._formulas.equation import Equation, admissibility, remembered
from ...integrators._space import Stage, StageResult
from ...integrators._status import NO_PRESSURE, NOT_FINITE, OK, TOO_FAST, UNSAFE
from .space import Finisher, LinesSpace, StageWork, side_start


class Totals(NamedTuple):
    left: Total
    right: Total
    bottom: Total
    top: Total
    back: Total
    front: Total
    mass_in: Total
    entropy_in: Total
    unsafe: Total
    inadmissible: Total
    racing: Total


class Weighted(NamedTuple):
    """Three weighted rows of terms. One loop takes all three, which is what makes it fast."""

    a: float
    first: Vector
    b: float
    second: Vector
    c: float
    third: Vector


@routine
def start_of(total: Sum, row: int, start: int, spare: Vector) -> tuple[Vector]:
    """A row of a stage's start, which most often needs no sum."""
    if total.count == 1 and total.weights[0] == 1:
        return (view(total.arrays[total.slots[0]], row, start, len(spare)),)
    add_up(total, row, start, spare)
    return (spare,)


@routine
def _rates_of(rates: Sum, row: int, start: int, rest: Vector) -> Weighted:
    """Any beyond three are added up in `rest`."""
    a = b = c = 0.0
    first = second = third = rest
    for k in range(rates.count):
        weight, terms = rates.weights[k], view(rates.arrays[rates.slots[k]], row, start, len(rest))
        if k == 0:
            a, first, second, third = weight, terms, terms, terms
        elif k == 1:
            b, second = weight, terms
        elif rates.count == 3:
            c, third = weight, terms
        else:
            if k == 2:
                c, third = 1.0, rest
                fill(0.0, rest)
            add_multiple(weight, terms, rest)
    return Weighted(a, first, b, second, c, third)


@loop
def _advance(start: Vector, r: Weighted, old: Vector, fraction: float, out: Vector) -> int:
    """Returns how many results are not finite, or are below `fraction` of the old value."""
    good = 0
    for i in range(len(out)):
        change = muladd(r.c, r.third[i], muladd(r.b, r.second[i], r.a * r.first[i]))
        out[i] = new = start[i] + change
        good += (abs(new) < math.inf) & (not new < fraction * old[i])
    return len(out) - good


class Advance(Finisher):
    first_variable: int
    stop_variable: int
    safe_fraction: float  # of the old density, which must be left; NaN if any will do


@routine
def advance(own: Advance, work: StageWork, cells: Stretch) -> None:
    """start + Σ weight·du/dt."""
    stage, scratch, (start, count) = work.stage, work.mesh.line.result, cells
    for k in range(own.first_variable, own.stop_variable):
        (base,) = start_of(stage.start, k, start, view(scratch, 0, 0, count))
        rates = _rates_of(stage.rates, k, start, view(scratch, 1, 0, count))
        fraction, old = own.safe_fraction if k == 0 else math.nan, part(work.old, start, count)
        work.unsafe += _advance(base, rates, old, fraction, view(work.out, k, start, count))


@remembered
def state_check(equation: Equation) -> Callable[[Finisher, StageWork, Stretch], None]:
    n, example, is_admissible = equation.variables, equation.parameters, admissibility(equation)
    fields = (0.0,) * equation.fields  # they do not bear on it

    @routine
    def count_inadmissible(own: Finisher, work: StageWork, cells: Stretch) -> None:
        p, out, good = load_like(work.mesh.line.parameters, example), work.out, 0
        for i in range(cells.start, cells.start + cells.count):
            good += is_admissible(load(out, i, n) + fields, p)
        work.inadmissible += cells.count - good

    return count_inadmissible


@routine
def begin_stage(work: StageWork, stage: Stage, old: Vector, out: Matrix) -> None:
    work.stage = stage
    work.old, work.out, work.duration = old, out, 0.0
    for k in range(stage.rates.count):
        work.duration += stage.rates.weights[k]
    use_parameters(work.mesh, work.mesh.axes[0])


@routine
def finish_stage(work: StageWork, finishers: tuple[Finisher, ...], in_rows: bool) -> Totals:
    mesh, team, through = work.mesh, work.mesh.team, work.through
    for block in range(team.first_block, team.stop_block):
        work.mass_in = work.entropy_in = work.unsafe = work.inadmissible = work.racing = 0.0
        fill(0.0, through)
        start, stop = span(team, block)
        while start < stop:
            cells = stretch_in_row(mesh, start, stop) if in_rows else stretch_at(start, stop)
            for finisher in finishers:
                finisher.apply(finisher, work, cells)
            start += cells.count
        sides = through[0], through[1], through[2], through[3], through[4], through[5]
        counts = work.mass_in, work.entropy_in, work.unsafe, work.inadmissible, work.racing
        post(team, block, sides + counts)
    return gather(team, Totals)


@routine
def stage_result(work: StageWork, totals: Totals, if_unsafe: int) -> StageResult:
    status = NO_PRESSURE if totals.inadmissible else TOO_FAST if totals.racing else OK
    size = work.mesh.cell_size
    return StageResult(
        if_unsafe if totals.unsafe else status, totals.mass_in * size, totals.entropy_in * size
    )


@routine
def explicit(space: LinesSpace, stage: Stage, old: Vector, out: Matrix) -> StageResult:
    work, rates, entered = space.work, stage.rates, 0.0
    begin_stage(work, stage, old, out)
    totals = finish_stage(work, space.explicit_finishers, False)
    for side in range(len(stage.through)):
        rows, mass = space.fluxes[side // 2], 0.0
        for k in range(rates.count):
            place = side_start(rows, side % 2) + rows.axis.lines
            mass += rates.weights[k] * rates.arrays[rates.slots[k], rows.row, place]
        stage.through[side] += mass
        entered += mass
    result = stage_result(work, totals, UNSAFE if space.positive else NOT_FINITE)
    return StageResult(result.status, result.mass_in + entered, result.entropy_in)


@routine
def patankar(space: LinesSpace, stage: Stage, denominators: Vector, out: Matrix) -> StageResult:
    work = space.work
    begin_stage(work, stage, denominators, out)
    status = space.solver.solve(space.solver, work, denominators)
    if status != OK:
        return StageResult(status, 0.0, 0.0)
    whole = len(out) >= space.variables
    finishers = space.weighted_finishers if whole else space.denominator_finishers
    totals = finish_stage(work, finishers, True)
    for side in range(len(stage.through)):
        stage.through[side] += totals[side] * work.mesh.cell_size
    return stage_result(work, totals, NOT_FINITE)
