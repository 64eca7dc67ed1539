"""The positive variable of a Patankar stage: on a ring of cells in 1D, and by iteration in more.

Both leave the weights x/σ in `work.weights`, for the cells at the ends or for all.
"""

from collections.abc import Callable

import numpy as np

from ...._compiled.arrays import Matrix, Vector
from ...._compiled.jit import formula, loop, routine
from ...._compiled.maths import at_least, at_most, lesser
from ...._compiled.vectors import Sum, fill, sums
from ...._compiled.workspace import part, view
from ...._linear.chain import (
    Cells,
    Chain,
    cells_of,
    condense_block,
    finish_solve,
    shares_of,
    sweep_block,
)
from ...._linear.denominators import guarded
from ...._linear.plane import Load, Plane, solve_plane
from ...._linear.sweep import LEAST_STAYING, Shares
from ...._mesh.mesh import Stretch, stretch_in_row
from ...._parallel.team import own_span, span
from ...._parallel.totals import gather, post
from ....fluxes._line import NEIGHBOUR
from ....integrators._status import OK, UNSOLVED
from ..space import FluxRows, StageWork
from ..stages import Weighted, start_of
from .flows import DOWN, UP, Flows, add_positive_part, assemble, multiply, open_the_ends


class RingSolver(Flows):
    chain: Chain
    weighs_all: bool  # or only the cells at the ends
    # By address, so that a plain ring compiles sooner.
    assemble: Callable[[Flows, StageWork, Stretch, Matrix, int], float]
    open_the_ends: Callable[[Flows, StageWork, Stretch, Matrix, int], None]


class PlaneSolver(Flows):
    plane: Plane


@formula
def _flow(f: Weighted, i: int | np.uint64) -> float:
    flow = at_least(f.a * f.first[i], 0.0) + at_least(f.b * f.second[i], 0.0)
    return flow + at_least(f.c * f.third[i], 0.0)


@routine
def _fluxes(rows: FluxRows, rates: Sum, start: int, way: int, rest: Vector) -> Weighted:
    """A block's fluxes over Δx, counted one `way`. Flows beyond three are added up in `rest`."""
    a = b = c = 0.0
    first = second = third = rest
    for k in range(rates.count):
        weight = way * rates.weights[k] / rows.axis.spacing
        row = rows.row + (rows.ways - 1 if weight < 0 else 0)
        flux = view(rates.arrays[rates.slots[k]], row, start, len(rest))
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
def _one_way(chain: Chain, up: Weighted, down: Weighted, denominators: Vector) -> int:
    """UP or DOWN if all of a block's flows run that way, and its shares are set. Else 0."""
    m, shares = len(denominators), shares_of(chain)
    if _flow(down, 0) + _flow(down, m // 2) + _flow(down, m) == 0:
        return UP if _share_out(up, 1, denominators, shares) else 0
    if _flow(up, 0) + _flow(up, m // 2) + _flow(up, m) == 0:
        return DOWN if _share_out(down, 0, denominators, shares) else 0
    return 0


@routine
def solve_ring(own: RingSolver, work: StageWork, denominators: Vector) -> int:
    team, stage, chain, rows = work.mesh.team, work.stage, own.chain, own.fluxes[0]
    weights, scratch, out = work.weights, work.mesh.line.result, work.out[0]
    has_ends = rows.axis.ends[0].kinds[0] != NEIGHBOUR
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        m, sigma = stop - start, part(denominators, start, stop - start)
        at_end = has_ends and (start == 0 or stop == team.unknowns)
        if own.weighs_all:
            own.assemble(own, work, Stretch(start, m), chain.piece[0], 0)
        else:
            (base,) = start_of(stage.start, 0, start, view(scratch, 0, 0, m))
            up = _fluxes(rows, stage.rates, start, UP, view(scratch, 1, 0, m + 1))
            down = _fluxes(rows, stage.rates, start, DOWN, view(scratch, 2, 0, m + 1))
            # `_share_out` cannot see a flow in another row, or one that was added into a third.
            may_sweep = rows.ways == 1 and stage.rates.count <= 3 and not at_end
            way = _one_way(chain, up, down, sigma) if may_sweep else 0
            if way:
                sweep_block(chain, block, way, base, out)
                continue
            _assemble_block(base, up, down, sigma, cells_of(chain.piece, 0))
            for i in (0, m - 1):
                weights[start + i] = 1 / guarded(sigma[i], _flow(up, i + 1) + _flow(down, i))
        if at_end:
            own.open_the_ends(own, work, Stretch(start, m), chain.piece[0], 0)
        condense_block(chain, block)
    finish_solve(chain, out)

    first, last = own_span(team)
    if own.weighs_all:
        multiply(part(out, first, last - first), part(weights, first, last - first))
    elif has_ends:
        weights[first] *= out[first]
        if last - 1 > first:
            weights[last - 1] *= out[last - 1]
    return OK


@routine
def solve_by_pushing(own: PlaneSolver, work: StageWork, denominators: Vector) -> int:
    team, plane = work.mesh.team, own.plane
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        outflow = mass = 0.0
        while start < stop:
            cells = stretch_in_row(work.mesh, start, stop)
            outflow += assemble(own, work, cells, plane.system, start)
            open_the_ends(own, work, cells, plane.system, start)
            mass += sums(part(plane.rhs, start, cells.count))[1]
            start += cells.count
        post(team, block, Load(mass, outflow))
    if not solve_plane(plane, gather(team, Load), work.out[0]):
        return UNSOLVED
    first, last = own_span(team)
    multiply(part(plane.pushed, first, last - first), part(work.weights, first, last - first))
    return OK
