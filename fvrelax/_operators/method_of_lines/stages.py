"""The stages of a step on a grid: explicit, or with Patankar weights on the positive variable."""

import math
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import loop, routine
from ..._compiled.maths import at_least, muladd
from ..._compiled.vectors import Sum, add_multiple, fill, sums
from ..._parallel.team import span
from ..._parallel.totals import Total, gather, post
from ...integrators._space import Stage, StageResult
from ...integrators._status import NO_PRESSURE, NOT_FINITE, OK, UNSAFE
from .patankar.solves import Weighted, start_of
from .space import MASS_INFLOW, GridSpace, Piece, piece_at, piece_in_row, use_parameters


class Totals(NamedTuple):
    mass_in: Total
    entropy_in: Total
    failures: Total
    pressureless: Total
    racing: Total


@routine
def _rates_of(rates: Sum, row: int, start: int, rest: Vector) -> Weighted:
    """Any beyond three are added up in `rest`."""
    arrays, slots, weights = rates.arrays, rates.slots, rates.weights
    a, first = weights[0], arrays[slots[0], row, start:]
    b, second, c, third = 0.0, first, 0.0, first
    if rates.count > 1:
        b, second = weights[1], arrays[slots[1], row, start:]
    if rates.count == 3:
        c, third = weights[2], arrays[slots[2], row, start:]
    elif rates.count > 3:
        c, third = 1.0, rest
        fill(0.0, rest)
        for k in range(2, rates.count):
            add_multiple(weights[k], arrays[slots[k], row, start:], rest)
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


@routine
def update(
    space: GridSpace, stage: Stage, first_variable: int, piece: Piece, old: Vector, out: Matrix
) -> int:
    """start + Σ weight·du/dt. Returns how many results are not safe."""
    start, count, failures = piece.start, piece.count, 0
    for k in range(first_variable, space.variables):
        (base,) = start_of(stage.start, k, start, space.scratch[0, :count])
        rates = _rates_of(stage.rates, k, start, space.scratch[1, :count])
        fraction, floor = math.nan, base
        if k == 0 and space.positive and not space.source_row:
            fraction, floor = space.safe_fraction, old[start:]
        failures += _advance(base, rates, floor, fraction, out[k, start : start + count])
    return failures


@loop
def _count_unsafe(new: Vector, old: Vector, fraction: float) -> int:
    good = 0
    for i in range(len(new)):
        good += (abs(new[i]) < math.inf) & (not new[i] < fraction * old[i])
    return len(new) - good


@routine
def _finish(space: GridSpace, stage: Stage, weighted: bool, old: Vector, out: Matrix) -> Totals:
    """All of a stage but the solve. If it is `weighted`, that has given the positive variable."""
    team, whole = space.team, len(out) == space.variables
    use_parameters(space, space.x)
    duration = sums(stage.rates.weights[: stage.rates.count])[1]
    limit = at_least(space.front_speed, space.data_front)
    limit += duration * (space.acceleration + space.bed_acceleration)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        mass = entropy = failures = pressureless = racing = 0.0
        while start < stop:
            piece = piece_in_row(space, start, stop) if weighted else piece_at(start, stop)
            start += piece.count
            if weighted and space.has_ends:
                gained, kept = space.weigh_the_ends(space, stage, piece)
                mass, entropy = mass + gained, entropy + kept
            if not whole:
                continue
            if space.variables > weighted:
                failures += space.update(space, stage, int(weighted), piece, old, out)
            if weighted and space.carries:
                space.carry(space, stage, piece, out)
            if space.source_row:
                gained, brought = space.add_source(space, stage, piece, weighted, out)
                mass, entropy = mass + gained, entropy + brought
                fraction = space.safe_fraction if space.positive and not weighted else math.nan
                failures += _count_unsafe(out[0, piece.start : start], old[piece.start :], fraction)
            if space.friction_row:
                space.apply_friction(space, stage, piece, out)
            if space.holds_dry_cells:
                space.hold_dry_cells(space, piece, out)
            if space.checks_speeds:
                racing += space.count_racing(space.tile, out, space.fields, piece, limit)
            if space.checks_states:
                pressureless += space.count_pressureless(space.tile, out, piece)
        post(team, block, Totals(mass, entropy, failures, pressureless, racing))
    return gather(team, Totals)


@routine
def take_stage(
    space: GridSpace, stage: Stage, weighted: bool, old: Vector, out: Matrix
) -> StageResult:
    totals, rates = _finish(space, stage, weighted, old, out), stage.rates
    mass = totals.mass_in * space.cell_size
    for k in range(0 if weighted else rates.count):
        mass += rates.weights[k] * rates.arrays[rates.slots[k], 0, MASS_INFLOW]
    status = NO_PRESSURE if totals.pressureless or totals.racing else OK
    if totals.failures:
        status = UNSAFE if space.positive and not weighted else NOT_FINITE
    return StageResult(status, mass, totals.entropy_in * space.cell_size)


@routine
def explicit(space: GridSpace, stage: Stage, old: Vector, out: Matrix) -> StageResult:
    return space.take_stage(space, stage, False, old, out)


@routine
def patankar(space: GridSpace, stage: Stage, denominators: Vector, out: Matrix) -> StageResult:
    status = space.solve(space, stage, denominators, out[0])
    if status != OK:
        return StageResult(status, 0.0, 0.0)
    if space.carries and len(out) > 1:
        space.find_excess(space, stage)
    return space.take_stage(space, stage, True, denominators, out)
