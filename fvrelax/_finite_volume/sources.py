"""A source in the terms and in a stage, and the mass and entropy that it supplies.

Where the source of the positive variable is negative it is a sink, which has a Patankar weight. The
sources of the other variables in that cell share the weight, so a stiff sink can take them along.
"""

import math
from collections.abc import Callable

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import loop, routine
from .._compiled.maths import at_least, at_most, where
from .._compiled.tuples import choose, minus, plus
from .._compiled.vectors import add_multiple, add_up, copy, fill, sums
from .._compiled.workspace import load, load_like, view
from ..fluxes._equation import Cellwise, primitives_of, remembered
from ..fluxes._tile import Tile
from ..integrators._space import Stage
from .edges import record_fault
from .space import DRY, SOURCE_FAULT, GridSpace, Piece

STIFF = 0.25  # of a cell's mass: beyond such a change in one stage, w·source is no guide


@routine
def evaluate_source(space: GridSpace, t: float, u: Matrix, piece: Piece, terms: Matrix) -> float:
    """Returns the largest density of the piece, or NaN if the source is not finite."""
    start, count, n, values = piece.start, piece.count, space.variables, space.source_values
    row, column = divmod(start, space.columns)
    x, y = space.scratch[0, :count], space.scratch[1, :count]
    across, along = (space.x, space.y) if space.dimensions > 1 else (space.x, space.x)
    fill(across.lower + (across.first + row + 0.5) * across.spacing, x)
    densest = 0.0
    for i in range(count):
        y[i] = along.lower + (along.first + column + i + 0.5) * along.spacing
        densest = at_least(densest, u[0, start + i])
    space.source(t, float(start), x if space.dimensions > 1 else y, y, u, values)
    for k in range(n):
        if not sums(values[k, :count])[1] < math.inf:
            bad = 0
            while bad < count - 1 and abs(values[k, bad]) < math.inf:
                bad += 1
            for variable in range(n):
                space.scratch[0, variable] = u[variable, start + bad]
            record_fault(space, SOURCE_FAULT, start + bad, t, space.scratch[0, :n])
            return math.nan
        copy(values[k], terms[space.source_row + k, start : start + count])
    supply = terms[space.source_row + n, start : start + count]
    space.entropy_along(space.tile, u, space.fields, start, values, 0, space.levels[DRY], supply)
    return densest


@loop
def _add_weighted(
    weight: float, factor: float, of_mass: Vector, weights: Vector, source: Vector, out: Vector
) -> None:
    for i in range(len(out)):
        out[i] += weight * source[i] * where(weight * of_mass[i] < 0, weights[i], factor)


@routine
def add_source(
    space: GridSpace, stage: Stage, piece: Piece, weighted: bool, out: Matrix
) -> tuple[float, float]:
    """Returns the mass and the entropy that it brought. A solve has already added the mass."""
    tile, rates, n, start, count = (
        space.tile,
        stage.rates,
        space.variables,
        piece.start,
        piece.count,
    )
    for k in range(n + 1):
        added = view(tile.sourced, k, 0, count)
        fill(0.0, added)
        for j in range(rates.count):
            terms, weight = rates.arrays[rates.slots[j], space.source_row :], rates.weights[j]
            if weighted:
                of_mass, weights = terms[0, start:], space.weights[start:]
                _add_weighted(
                    weight, stage.source_factor, of_mass, weights, terms[k, start:], added
                )
            else:
                add_multiple(weight, terms[k, start:], added)
        if k < n:
            add_up(stage.start, k, start, view(tile.start, k, 0, count))
            if k > 0 or not weighted:
                add_multiple(1.0, added, out[k, start : start + count])
    mass = sums(view(tile.sourced, 0, 0, count))[0]
    return mass, space.source_entropy(tile, out, space.fields, piece)


@remembered
def source_entropy(
    equation: Cellwise, positive: bool
) -> Callable[[Tile, Matrix, Matrix, Piece], float]:
    n, count, example = equation.variables, equation.fields, equation.parameters
    primitives, entropy = primitives_of(equation), equation.entropy

    @routine
    def supplied_entropy(tile: Tile, new: Matrix, fields: Matrix, piece: Piece) -> float:
        """The stages' sum of w·source, or in a stiff or dry cell the change that it made."""
        p, total = load_like(tile.parameters, example), 0.0
        for i in range(piece.count):
            supplied, added = tile.sourced[n, i], load(tile.sourced, i, n)
            start, end = load(tile.start, i, n), load(new, piece.start + i, n)
            least = at_most(start[0], end[0])
            if positive and (abs(added[0]) > STIFF * least or least <= p.dry):
                # Of the two states without the source, this one has no negative density.
                without, static = (
                    choose(added[0] > 0, start, minus(end, added)),
                    load(fields, piece.start + i, count),
                )
                with_it = choose(added[0] > 0, plus(start, added), end)
                change = entropy(primitives(with_it + static, p), p)
                change -= entropy(primitives(without + static, p), p)
                supplied = where(abs(change) < math.inf, change, supplied)
            total += supplied
        return total

    return supplied_entropy
