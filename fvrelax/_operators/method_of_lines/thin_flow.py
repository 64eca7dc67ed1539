"""Keeping thin flow from racing.

A velocity is a momentum over a density. Where a stage all but empties a cell, both are small
differences, and their quotient can be anything. But the fluxes can speed a fluid up only by twice
the fall of its sound speed, and a force by its acceleration. A stage that does more is rejected.

An excess that a dry cell could hold is not worth a shorter step, and is dropped. That is at most
1e-12 of the momentum of a full cell at the same speed.
"""

from collections.abc import Callable
from typing import Any

from ..._compiled.arrays import Vector
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import TINY, at_least, at_most, lesser, where
from ..._compiled.tuples import each, join, largest, magnitudes
from ..._compiled.workspace import load, load_like, store, view
from ..._mesh.mesh import Stretch
from ..._mesh.totals import state_reader
from ...fluxes._formulas.equation import Equation, reader, remembered
from ...fluxes._line import Line, Piece
from ...fluxes._passes import HERE, TALLY, Pass, around, line_pass
from .space import Finisher, StageWork

MARGIN = 1.02
FAINT = 1e-290  # a density whose momentum would be rounded coarsely, as a subnormal number


@remembered
def fronts(equation: Equation) -> Pass:
    state, example = reader(equation), equation.parameters
    sound_speed: Any = equation.sound_speed

    @line_pass(TALLY, u=HERE, q=around(1))
    def note_fastest_front(line: Line, piece: Piece) -> None:
        p, negated = load_like(line.parameters, example), -piece.tally.front_speed
        for i in range(piece.first, piece.stop + 1):
            left, right = state(line, i - 1), state(line, i)
            gain = 2 * (sound_speed(left, p) - sound_speed(right, p))
            front = abs(where(gain > 0, left[1], right[1]) + gain)
            negated = lesser(negated, -at_least(at_least(abs(left[1]), abs(right[1])), front))
        # A dry cell counts as at rest, but keeps the momentum that it had. No step is short enough
        # to mend that, so the limit must allow for it.
        left_over = 0.0
        for i in range(piece.first, piece.stop):
            left_over = lesser(left_over, -where(line.u[i] > p.dry, 0.0, abs(line.u[1, i])))
        piece.tally.front_speed = abs(at_most(negated, left_over / at_least(p.dry, TINY)))

    return note_fastest_front


class SpeedCheck(Finisher):
    acceleration: float  # the largest that a static force gives


@formula
def _within(momentum: float, most: float) -> float:
    return at_most(at_least(momentum, -most), most)


@remembered
def speed_check(equation: Equation) -> Callable[[SpeedCheck, StageWork, Stretch], None]:
    n, state, example = equation.variables, state_reader(equation), equation.parameters
    sound_speed: Any = equation.sound_speed

    @routine
    def count_racing(own: SpeedCheck, work: StageWork, cells: Stretch) -> None:
        mesh, u, suspects = work.mesh, work.out, 0
        p, levels = load_like(mesh.line.parameters, example), mesh.levels
        front = at_least(MARGIN * levels.front_speed, levels.data_front)
        front += abs(work.duration) * (levels.acceleration + own.acceleration)
        for i in range(cells.start, cells.start + cells.count):
            cell = load(u, i, n)
            suspects += largest(magnitudes(cell[1:])) > front * where(cell[0] > FAINT, cell[0], 0.0)
        for i in range(cells.start, cells.start + cells.count * (suspects > 0)):
            cell, limit = load(u, i, n), front + 2 * sound_speed(state(u, mesh.fields, i, p), p)
            work.racing += largest(magnitudes(cell[1:])) > limit * (cell[0] + p.dry)
            most = where(cell[0] > FAINT, limit * cell[0], 0.0)
            store(u, i, join(cell[0], each(_within, (cell[1:], most))))

    return count_racing


@loop
def _stop_where_dry(density: Vector, dry: float, momentum: Vector) -> None:
    for i in range(len(momentum)):
        momentum[i] *= where(abs(density[i]) <= dry, 0.0, 1.0)


class DryCells(Finisher):
    components: int


@routine
def hold_dry_cells(own: DryCells, work: StageWork, cells: Stretch) -> None:
    """A dry cell is at rest. Where a force acts, that takes whatever momentum is left in it."""
    density = view(work.out, 0, cells.start, cells.count)
    for k in range(1, own.components + 1):
        momentum = view(work.out, k, cells.start, cells.count)
        _stop_where_dry(density, work.mesh.levels.dry, momentum)
