"""Explicit and Patankar stages for cells in a row. `_cells.py` has the indices and the terms."""

import math
from typing import NamedTuple

import numpy as np

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import formula, loop, routine
from .._compiled.maths import at_least, at_most, lesser, muladd
from .._compiled.vectors import Sum, add_up, fill
from .._linear.chain import (
    Cells,
    cells_of,
    condense_block,
    finish_solve,
    shares_of,
    sweep_block,
)
from .._linear.denominators import guarded
from .._linear.sweep import LEAST_STAYING, Shares
from .._parallel.team import span
from .._parallel.totals import gather, post
from ..integrators._space import Stage, StageResult
from ..integrators._status import NOT_FINITE, OK, UNSAFE
from ._cells import CellSpace, Five

NET, RIGHT, LEFT = range(3)


class Fluxes(NamedTuple):
    """The weighted fluxes of a stage. One loop takes all three, which is what makes it fast."""

    a: float
    first: Vector
    b: float
    second: Vector
    c: float
    third: Vector


@formula
def _net(f: Fluxes, i: int) -> float:
    return muladd(f.c, f.third[i], muladd(f.b, f.second[i], f.a * f.first[i]))


@formula
def _onward(f: Fluxes, i: int | np.uint64) -> float:
    """The flow in the direction of positive weights. Opposite fluxes do not cancel here."""
    flow = at_least(f.a * f.first[i], 0.0) + at_least(f.b * f.second[i], 0.0)
    return flow + at_least(f.c * f.third[i], 0.0)


@loop
def _add_flux(weight: float, flux: Vector, lowest: float, out: Vector) -> None:
    for i in range(len(out)):
        out[i] += at_least(weight * flux[i], lowest)


@routine
def _select(space: CellSpace, rates: Sum, row: int, start: int, way: int, rest: Vector) -> Fluxes:
    """A block's fluxes over Δx: net ones if `way` is NET, else those to the RIGHT or the LEFT.

    Any beyond three are added up in `rest`.
    """
    two_way = space.mass_rows - 1
    both = two_way * (way == NET)  # 1 if each set of rates gives two terms, else 0
    count, scale = rates.count << both, (-1 if way == LEFT else 1) / space.dx
    a = b = c = 0.0
    first = second = third = rest
    for term in range(count):
        weight = scale * rates.weights[term >> both]
        second_row = term & both if way == NET else two_way * (weight < 0)
        flux = rates.arrays[rates.slots[term >> both], row + second_row, start:]
        if term == 0:
            a, first, second, third = weight, flux, flux, flux
        elif term == 1:
            b, second = weight, flux
        elif count == 3:
            c, third = weight, flux
        else:
            if term == 2:
                c, third = 1.0, rest
                fill(0.0, rest)
            _add_flux(weight, flux, -math.inf if way == NET else 0.0, rest)
    return Fluxes(a, first, b, second, c, third)


@routine
def _start_of(total: Sum, row: int, start: int, spare: Vector) -> tuple[Vector]:
    if (total.count == 1) and total.weights[0] == 1:
        return (total.arrays[total.slots[0], row, start:],)
    add_up(total, row, start, spare)
    return (spare,)


@loop
def _update(start: Vector, flux: Fluxes, old: Vector, fraction: float, out: Vector) -> int:
    """Returns how many results are not finite, or are below `fraction` of the old value."""
    good = 0
    for i in range(len(out)):
        out[i] = new = start[i] - (_net(flux, i + 1) - _net(flux, i))
        good += (abs(new) < math.inf) & (not new < fraction * old[i])
    return len(out) - good


@routine
def explicit(space: CellSpace, stage: Stage, old: Vector, out: Matrix) -> StageResult:
    team = space.team
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        m, bad, supplied = stop - start, 0, 0.0
        for k in range(space.variables):
            (base,) = _start_of(stage.start, k, start, space.scratch[0, :m])
            flux = _select(space, stage.rates, k, start, NET, space.scratch[1, : m + 1])
            if (k == 0) & (not space.periodic):
                supplied = (start == 0) * _net(flux, 0) - (stop == team.unknowns) * _net(flux, m)
            if (k == 0) & space.positive:
                fraction, floor = space.safe_fraction, old[start:]
            else:
                fraction, floor = math.nan, base
            bad += _update(base, flux, floor, fraction, out[k, start:stop])
        post(team, block, (supplied * space.dx, float(bad), 0.0, 0.0, 0.0))
    mass, failures, _, _, _ = gather(team, Five)
    return StageResult(OK if failures == 0 else UNSAFE if space.positive else NOT_FINITE, mass, 0.0)


@loop
def _assemble(
    start: Vector, right: Fluxes, left: Fluxes, denominators: Vector, cells: Cells
) -> None:
    for i in range(len(denominators)):
        to_right, to_left = _onward(right, i + 1), _onward(left, i)
        inverse = 1 / guarded(denominators[i], to_right + to_left)
        cells.right[i], cells.left[i] = to_right * inverse, to_left * inverse
        cells.keep[i], cells.rhs[i] = 1.0, start[i]


@loop
def _share_out(flux: Fluxes, outlet: int, denominators: Vector, shares: Shares) -> bool:
    """Cell i drains through face i + `outlet`.

    Returns whether a sweep will do: no flux runs the other way, and enough stays in each cell.
    """
    against, staying = 0.0, 1.0
    for i in range(len(denominators)):
        face = np.uint64(i + outlet)
        outflow = _onward(flux, face)
        sigma = guarded(denominators[i], outflow)
        inverse = 1 / (sigma + outflow)
        shares.onward[i], shares.stays[i] = outflow * inverse, sigma * inverse
        least = at_most(flux.a * flux.first[face], flux.b * flux.second[face])
        against = lesser(against, at_most(least, flux.c * flux.third[face]))
        staying = lesser(staying, sigma * inverse)
    return (against == 0) & (staying >= LEAST_STAYING)


@routine
def _one_way(space: CellSpace, right: Fluxes, left: Fluxes, denominators: Vector) -> int:
    """1 or -1 if all of a block's flows run right or left, and its shares are set. Else 0."""
    m, shares = len(denominators), shares_of(space.chain)
    if _onward(left, 0) + _onward(left, m // 2) + _onward(left, m) == 0:
        return int(_share_out(right, 1, denominators, shares))
    if _onward(right, 0) + _onward(right, m // 2) + _onward(right, m) == 0:
        return -int(_share_out(left, 0, denominators, shares))
    return 0


@routine
def _open_end(cells: Cells, i: int, outward: Vector, source: float) -> float:
    """Make the flow out of end cell i a sink, and give it its source. Returns the sink's rate."""
    rate, outward[i] = outward[i], 0.0
    cells.keep[i] += rate
    cells.rhs[i] += source
    return rate


@routine
def patankar(space: CellSpace, stage: Stage, denominators: Vector, new: Matrix) -> StageResult:
    out, bad = new[0], 0
    team, rates, cells = space.team, stage.rates, cells_of(space.chain.piece, 0)
    left = right = (0.0, 0.0, 0.0)  # the source, the sink and the sink's rate at an open end
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        m = stop - start
        for k in range(1, len(new)):
            (base,) = _start_of(stage.start, k, start, space.scratch[0, :m])
            flux = _select(space, rates, k, start, NET, space.scratch[1, : m + 1])
            bad += _update(base, flux, base, math.nan, new[k, start:stop])
        (base,) = _start_of(stage.start, 0, start, space.scratch[0, :m])
        rightward = _select(space, rates, 0, start, RIGHT, space.scratch[1, : m + 1])
        leftward = _select(space, rates, 0, start, LEFT, space.scratch[2, : m + 1])
        at_open_end = ((start == 0) | (stop == team.unknowns)) & (not space.periodic)
        # `_share_out` cannot see a flow in another row, or one that was added into a third term.
        if (space.mass_rows == 1) & (rates.count <= 3) & (not at_open_end):
            way = _one_way(space, rightward, leftward, denominators[start:stop])
            if way != 0:
                sweep_block(space.chain, block, way, base, out)
                continue
        _assemble(base, rightward, leftward, denominators[start:stop], cells)
        if (start == 0) & (not space.periodic):
            source = stage.source_factor * _onward(rightward, 0)
            left = source, _onward(leftward, 0), _open_end(cells, 0, cells.left, source)
        if (stop == team.unknowns) & (not space.periodic):
            source = stage.source_factor * _onward(leftward, m)
            right = source, _onward(rightward, m), _open_end(cells, m - 1, cells.right, source)
        condense_block(space.chain, block)
    finish_solve(space.chain, out)

    # Weights change what leaves through an open end, and with it the entropy that leaves.
    for block in range(team.first_block, team.stop_block):
        mass = entropy = 0.0
        if block == 0:
            source, sink, rate = left
            mass, entropy = source - rate * out[0], space.left_w * (sink - rate * out[0])
        if block == team.blocks - 1:
            source, sink, rate = right
            mass += source - rate * out[-1]
            entropy += space.right_w * (sink - rate * out[-1])
        post(team, block, (mass * space.dx, entropy * space.dx, float(bad), 0.0, 0.0))
    mass, entropy, failures, _, _ = gather(team, Five)
    return StageResult(NOT_FINITE if failures else OK, mass, entropy)
