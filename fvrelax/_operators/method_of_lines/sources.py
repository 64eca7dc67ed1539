"""A source in the terms and in a stage, and the mass and entropy that it supplies.

Where the source of the positive variable is negative it is a sink, which has a Patankar weight. The
sources of the other variables in that cell share the weight, so a stiff sink can take them along.
"""

import math
from collections.abc import Callable
from typing import Any

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import loop, routine
from ..._compiled.maths import at_least, at_most, or_else, where
from ..._compiled.tuples import choose, dot, join, minus, plus, times
from ..._compiled.vectors import add_multiple, add_up, copy, fill, sums
from ..._compiled.workspace import load, load_like, store, view
from ..._mesh.boundaries.sides import record_fault
from ..._mesh.totals import state_reader
from ...fluxes._formulas.equation import (
    Cellwise,
    Equation,
    admissibility,
    primitives_of,
    remembered,
)
from ...fluxes._line import Tile
from ...integrators._space import Stage
from .space import DRY, SOURCE_FAULT, GridSpace, Piece

NUDGE = 1e-7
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
    x = x if space.dimensions > 1 else y
    space.source(t, float(start), x, y, u, values)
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
    stiffest = space.source_stiffness(space, t, x, y, u, piece)
    if space.has_drag:
        rate = view(space.tile.drag, 0, 0, count)
        copy(rate, terms[space.source_row + n + 1, start : start + count])
        for k in range(1, n):
            for i in range(count):
                terms[space.source_row + n + 1 + k, start + i] = rate[i] * u[k, start + i]
                volume = where(u[0, start + i] > space.levels[DRY], 1 / u[0, start + i], 0.0)
                share = u[k, start + i] * volume * values[0, i]
                pull = at_most(abs(values[k, i]), abs(values[k, i] - share)) * volume
                space.acceleration = at_least(space.acceleration, pull)
    else:
        space.stiffest = at_least(space.stiffest, stiffest)
    return densest


@remembered
def stiffness(equation: Equation, positive: bool) -> Callable[..., float]:
    n, example, is_admissible = equation.variables, equation.parameters, admissibility(equation)

    @routine
    def fastest_decay(
        space: GridSpace, t: float, x: Vector, y: Vector, u: Matrix, piece: Piece
    ) -> float:
        """The largest -∂S/∂u of a signed variable, by differences. Each cell's is left in the tile."""
        tile, values, fastest = space.tile, space.source_values, 0.0
        p, trial, changed = load_like(tile.parameters, example), values[n:], values[2 * n :]
        fill(0.0, view(tile.drag, 0, 0, piece.count))
        for k in range(int(positive), n):
            for i in range(piece.count):
                store(trial, i, load(u, piece.start + i, n))
                trial[k, i] *= 1 - NUDGE
                if not is_admissible(load(trial, i, n), p):
                    trial[k, i] = u[k, piece.start + i]
            space.source(t, 0.0, x, y, trial, changed)
            for i in range(piece.count):
                rate = (changed[k, i] - values[k, i]) / (u[k, piece.start + i] - trial[k, i])
                tile.drag[i] = at_least(tile.drag[i], where(abs(rate) < math.inf, rate, 0.0))
                fastest = at_least(fastest, tile.drag[i])
        return fastest

    return fastest_decay


@remembered
def taming(equation: Equation) -> Callable[[GridSpace, Stage, Piece, Matrix], None]:
    n, example, state = equation.variables, equation.parameters, state_reader(equation)
    sound_speed: Any = equation.sound_speed

    @routine
    def tame(space: GridSpace, stage: Stage, piece: Piece, out: Matrix) -> None:
        tile, rates, start, count = space.tile, stage.rates, piece.start, piece.count
        row, duration = space.source_row + n + 1, 0.0
        fill(0.0, view(tile.drag, 0, 0, count))
        for j in range(rates.count):
            duration += rates.weights[j]
            earlier = rates.arrays[rates.slots[j], row, start:]
            for i in range(count):
                tile.drag[i] = at_least(tile.drag[i], earlier[i])
        for k in range(1, n):
            add_up(rates, row + k, start, view(tile.drag, k, 0, count))
        p = load_like(tile.parameters, example)
        for i in range(count):
            cell, drag, added = (
                load(out, start + i, n),
                load(tile.drag, i, n),
                load(tile.sourced, i, n),
            )
            z, m, changed = duration * drag[0], cell[1:], False
            if z > 1:
                m, changed = times(1 / (1 + z), plus(m, drag[1:])), True
            size, c = math.sqrt(dot(m, m)), sound_speed(state(out, space.fields, start + i, p), p)
            most = cell[0] * at_least(
                at_least(space.data_front, 2 * c), size / (cell[0] - added[0])
            )
            if added[0] < 0 and size > most:
                m, changed = times(most / size, m), True
            store(out, start + i, join(cell[0], m))
            store(tile.sourced, i, join(added[0], plus(added[1:], minus(m, cell[1:]))))
            if changed:
                tile.sourced[n, i] = math.nan

    return tame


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
    if space.has_drag:
        space.tame_source(space, stage, piece, out)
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
            if positive and (
                abs(added[0]) > STIFF * least or least <= p.dry or supplied != supplied
            ):
                # Of the two states without the source, this one has no negative density.
                without, static = (
                    choose(added[0] > 0, start, minus(end, added)),
                    load(fields, piece.start + i, count),
                )
                with_it = choose(added[0] > 0, plus(start, added), end)
                change = entropy(primitives(with_it + static, p), p)
                change -= entropy(primitives(without + static, p), p)
                change = where(supplied != supplied, at_least(change, 0.0), change)
                supplied = where(abs(change) < math.inf, change, or_else(supplied, 0.0))
            total += supplied
        return total

    return supplied_entropy
