"""Patankar weights on what the mass carries.

A weight ω changes the mass that leaves a cell by (ω - 1) times its flow. If momentum and energy did
not follow, velocity and pressure would change at a contact. So that excess takes along its cell's
velocity, and its kinetic energy. The weights are 1 to the order of the method, which is kept.
"""

from collections.abc import Callable
from typing import Any

from ...._compiled.arrays import Matrix, Vector
from ...._compiled.jit import loop, routine
from ...._compiled.tuples import times
from ...._compiled.vectors import add_up, copy
from ...._compiled.workspace import load, load_like, store, view
from ...._parallel.halo import HIGH, LOW, exchange
from ...._parallel.team import meet, span
from ....fluxes._formulas.equation import Cellwise, primitives_of, remembered
from ....integrators._space import Stage
from ..space import NEIGHBOUR, GridSpace, Piece, axis_of, piece_at, use_parameters
from .flows import DOWN, UP, face_towards, find_flows


@remembered
def excess(equation: Cellwise) -> Callable[[GridSpace, Stage], None]:
    n, example, primitives = equation.variables, equation.parameters, primitives_of(equation)
    fields = (0.0,) * equation.fields  # they do not change what is carried
    carried: Any = equation.carried

    @routine
    def find_excess(space: GridSpace, stage: Stage) -> None:
        """(ω - 1) times what a unit of mass carries at the start of the stage, in each cell."""
        team, tile, out = space.team, space.tile, space.excess
        use_parameters(space, space.x)
        p = load_like(tile.parameters, example)
        for block in range(team.first_block, team.stop_block):
            start, stop = span(team, block)
            while start < stop:
                count, weights = piece_at(start, stop).count, space.weights[start:]
                for k in range(n):
                    add_up(stage.start, k, start, view(tile.start, k, 0, count))
                for i in range(count):
                    q = primitives(load(tile.start, i, n) + fields, p)
                    store(out, start + i, times(weights[i] - 1, carried(q, p)))
                start += count
        if space.dimensions > 1:
            exchange(team, space.excess_halo, out, team.unknowns)
        else:
            meet(team)

    return find_excess


@loop
def _trade(outflow: Vector, own: Vector, inflow: Vector, other: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] += inflow[i] * other[i] - outflow[i] * own[i]


@routine
def carry(space: GridSpace, stage: Stage, piece: Piece, out: Matrix) -> None:
    start, count = piece.start, piece.count
    outflow, inflow, other = space.scratch[0, :count], space.scratch[1, :count], space.scratch[2]
    row, column = divmod(start, space.columns)
    for direction in range(2 * space.dimensions):
        axis, way = axis_of(space, direction // 2), DOWN if direction % 2 else UP
        face = face_towards(space, axis, start, way)
        find_flows(space, stage.rates, axis, face, way, outflow)
        find_flows(space, stage.rates, axis, face, -way, inflow)
        joined = (axis.high if way == UP else axis.low).kind == NEIGHBOUR
        for k in range(len(space.excess)):
            own = space.excess[k]
            # What enters the grid has no weight, and so no excess.
            if axis.along_rows:
                other = space.scratch[2]
                first, stop = max(column + way, 0), min(column + way + count, space.columns)
                wrapped = own[start - column + (0 if way == UP else space.columns - 1)]
                other[0] = other[count - 1] = wrapped if joined else 0.0
                copy(
                    own[start - column + first :], other[first - column - way : stop - column - way]
                )
            elif 0 <= row + way < space.rows:
                other = own[start + way * axis.step :]
            else:
                other = space.excess_halo.rows[HIGH if way == UP else LOW, k, column:]
            _trade(outflow, own[start:], inflow, other, out[k + 1, start : start + count])
