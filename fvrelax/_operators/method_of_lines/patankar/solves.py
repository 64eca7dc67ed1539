"""The positive variable of a Patankar stage: on a ring of cells in 1D, and in the plane.

Both leave the weights x/σ in `space.weights`, for the cells at the ends or for all.
"""

from typing import NamedTuple

import numpy as np

from ...._compiled.arrays import Vector
from ...._compiled.jit import formula, loop, routine
from ...._compiled.maths import at_least, at_most, lesser
from ...._compiled.vectors import Sum, add_up, fill, sums
from ...._linear.chain import Cells, cells_of, condense_block, finish_solve, shares_of, sweep_block
from ...._linear.denominators import guarded
from ...._linear.plane import PUSHED, RHS, Load, solve_plane
from ...._linear.sweep import LEAST_STAYING, Shares
from ...._parallel.team import span
from ...._parallel.totals import gather, post
from ....integrators._space import Stage
from ....integrators._status import OK, UNSOLVED
from ..space import NEIGHBOUR, GridSpace, Piece, piece_in_row
from .flows import DOWN, UP, add_positive_part, multiply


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
        return (total.arrays[total.slots[0], row, start:],)
    add_up(total, row, start, spare)
    return (spare,)


@formula
def _flow(f: Weighted, i: int | np.uint64) -> float:
    flow = at_least(f.a * f.first[i], 0.0) + at_least(f.b * f.second[i], 0.0)
    return flow + at_least(f.c * f.third[i], 0.0)


@routine
def _fluxes(space: GridSpace, rates: Sum, start: int, way: int, rest: Vector) -> Weighted:
    """A block's fluxes over Δx, counted one `way`. Flows beyond three are added up in `rest`."""
    a = b = c = 0.0
    first = second = third = rest
    for k in range(rates.count):
        weight = way * rates.weights[k] / space.x.spacing
        row = space.x.flux_row + (space.ways - 1 if weight < 0 else 0)
        flux = rates.arrays[rates.slots[k], row, start:]
        if k == 0:
            a, first, second, third = weight, flux, flux, flux
        elif k == 1:
            b, second = weight, flux
        elif rates.count == 3:
            c, third = weight, flux
        else:
            if k == 2:
                c, third = 1.0, rest
                fill(0.0, rest)
            add_positive_part(weight, flux, rest)
    return Weighted(a, first, b, second, c, third)


@loop
def _assemble_block(
    start: Vector, up: Weighted, down: Weighted, denominators: Vector, cells: Cells
) -> None:
    """`flows.assemble` in one loop, for a block with no source."""
    for i in range(len(denominators)):
        to_right, to_left = _flow(up, i + 1), _flow(down, i)
        inverse = 1 / guarded(denominators[i], to_right + to_left)
        cells.right[i], cells.left[i] = to_right * inverse, to_left * inverse
        cells.keep[i], cells.rhs[i] = 1.0, start[i]


@loop
def _share_out(flux: Weighted, outlet: int, denominators: Vector, shares: Shares) -> bool:
    """Cell i drains through face i + `outlet`.

    Returns whether a sweep will do: no flux runs the other way, and enough stays in each cell.
    """
    against, staying = 0.0, 1.0
    for i in range(len(denominators)):
        face = np.uint64(i + outlet)
        outflow = _flow(flux, face)
        sigma = guarded(denominators[i], outflow)
        inverse = 1 / (sigma + outflow)
        shares.onward[i], shares.stays[i] = outflow * inverse, sigma * inverse
        least = at_most(flux.a * flux.first[face], flux.b * flux.second[face])
        against = lesser(against, at_most(least, flux.c * flux.third[face]))
        staying = lesser(staying, sigma * inverse)
    return against == 0 and staying >= LEAST_STAYING


@routine
def _one_way(space: GridSpace, up: Weighted, down: Weighted, denominators: Vector) -> int:
    """UP or DOWN if all of a block's flows run that way, and its shares are set. Else 0."""
    m, shares = len(denominators), shares_of(space.chain)
    if _flow(down, 0) + _flow(down, m // 2) + _flow(down, m) == 0:
        return UP if _share_out(up, 1, denominators, shares) else 0
    if _flow(up, 0) + _flow(up, m // 2) + _flow(up, m) == 0:
        return DOWN if _share_out(down, 0, denominators, shares) else 0
    return 0


@routine
def solve_ring(space: GridSpace, stage: Stage, denominators: Vector, out: Vector) -> int:
    team, rates, chain, weights = space.team, stage.rates, space.chain, space.weights
    has_ends = space.x.low.kind != NEIGHBOUR
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        m, sigma = stop - start, denominators[start:stop]
        at_end = has_ends and (start == 0 or stop == team.unknowns)
        if space.weighs_all:
            space.assemble(space, stage, denominators, Piece(start, m), chain.piece[0], 0)
        else:
            (base,) = start_of(stage.start, 0, start, space.scratch[0, :m])
            up = _fluxes(space, rates, start, UP, space.scratch[1, : m + 1])
            down = _fluxes(space, rates, start, DOWN, space.scratch[2, : m + 1])
            # `_share_out` cannot see a flow in another row, or one that was added into a third.
            may_sweep = space.ways == 1 and rates.count <= 3 and not at_end
            way = _one_way(space, up, down, sigma) if may_sweep else 0
            if way:
                sweep_block(chain, block, way, base, out)
                continue
            _assemble_block(base, up, down, sigma, cells_of(chain.piece, 0))
            for i in (0, m - 1):
                weights[start + i] = 1 / guarded(sigma[i], _flow(up, i + 1) + _flow(down, i))
        if at_end:
            space.open_the_ends(space, stage, Piece(start, m), chain.piece[0], 0)
        condense_block(chain, block)
    finish_solve(chain, out)

    first, last = span(team, team.first_block)[0], span(team, team.stop_block - 1)[1]
    if space.weighs_all:
        multiply(out[first:], weights[first:last])
    elif has_ends:
        weights[first] *= out[first]
        if last - 1 > first:
            weights[last - 1] *= out[last - 1]
    return OK


@routine
def solve_in_plane(space: GridSpace, stage: Stage, denominators: Vector, out: Vector) -> int:
    team, system = space.team, space.plane.system
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        outflow = mass = 0.0
        while start < stop:
            piece = piece_in_row(space, start, stop)
            outflow += space.assemble(space, stage, denominators, piece, system, start)
            space.open_the_ends(space, stage, piece, system, start)
            mass += sums(system[RHS, start : start + piece.count])[1]
            start += piece.count
        post(team, block, Load(mass, outflow))
    if not solve_plane(space.plane, gather(team, Load), out):
        return UNSOLVED
    first, last = span(team, team.first_block)[0], span(team, team.stop_block - 1)[1]
    multiply(system[PUSHED, first:], space.weights[first:last])
    return OK
