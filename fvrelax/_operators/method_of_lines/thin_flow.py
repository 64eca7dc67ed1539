"""Keeping thin flow from racing.

A velocity is a momentum over a density. Where a stage all but empties a cell, both are small
differences, and their quotient can be anything. But in one step, the fluxes cannot drive any fluid
much beyond the largest |v| + 2c that there is, which is the speed of a front on dry land. A stage
that does so is rejected.

A dry cell has too little mass to be worth a shorter step, so it loses what momentum is beyond that
speed. That is at most 1e-12 of a full cell's.
"""

from collections.abc import Callable
from typing import Any

from ..._compiled.arrays import Matrix
from ..._compiled.jit import formula, routine
from ..._compiled.maths import at_least, at_most, lesser, where
from ..._compiled.tuples import each, join, largest, magnitudes
from ..._compiled.workspace import load, load_like, store
from ..._mesh.totals import state_reader
from ...fluxes._formulas.equation import Equation, reader, remembered
from ...fluxes._line import Faces, Tile, in_one_line
from .space import Piece

MARGIN = 1.02
FAINT = 1e-290  # a density whose momentum would be rounded coarsely, as a subnormal number


@remembered
def front_speed(equation: Equation) -> Callable[[Tile, Faces], float]:
    state, example = reader(equation), equation.parameters
    sound_speed: Any = equation.sound_speed

    @routine
    def fastest_front(tile: Tile, cells: Faces) -> float:
        p, s, negated = load_like(tile.parameters, example), cells.stride, 0.0
        for i in range(cells.first + s, cells.stop):
            left, right = state(tile, i - s), state(tile, i)
            gain = 2 * (sound_speed(left, p) - sound_speed(right, p))
            fastest = at_least(abs(right[1]), abs(where(gain > 0, left[1], right[1]) + gain))
            negated = lesser(negated, where(in_one_line(tile, i - s, i), -fastest, 0.0))
        return -MARGIN * negated

    return fastest_front


@formula
def _within(momentum: float, most: float) -> float:
    return at_most(at_least(momentum, -most), most)


@remembered
def racing_cells(equation: Equation) -> Callable[[Tile, Matrix, Matrix, Piece, float], int]:
    n, state, example = equation.variables, state_reader(equation), equation.parameters
    sound_speed: Any = equation.sound_speed

    @routine
    def count_racing(tile: Tile, u: Matrix, fields: Matrix, piece: Piece, front: float) -> int:
        p, racing, suspects = load_like(tile.parameters, example), 0, 0
        for i in range(piece.start, piece.start + piece.count):
            cell = load(u, i, n)
            suspects += largest(magnitudes(cell[1:])) > front * where(cell[0] > FAINT, cell[0], 0.0)
        for i in range(piece.start, piece.start + piece.count * (suspects > 0)):
            cell, limit = load(u, i, n), front + 2 * sound_speed(state(u, fields, i, p), p)
            racing += largest(magnitudes(cell[1:])) > limit * (cell[0] + p.dry)
            store(
                u,
                i,
                join(
                    cell[0], each(_within, (cell[1:], where(cell[0] > FAINT, limit * cell[0], 0.0)))
                ),
            )
        return racing

    return count_racing
