"""The sides of a grid as tables, with an entry for each line that ends there."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._compiled.arrays import Array, Indices
from ...fluxes._line import CLOSED, INFLOW, MIRROR, NEIGHBOUR, OUTFLOW, OUTLET, End
from ..grid import Grid, axes_of, mask_at, ranks_of
from .conditions import SIDE_NAMES, Inflow, Outlet, Piecewise, Side

NO_FAULT = -1


def face_places(grid: Grid, index: int, which: int) -> Array:
    """The coordinates (axis, line) of the faces of a side."""
    axes = axes_of(grid)
    along = [axis.centres() for axis in axes]
    along[index] = np.array([axes[index].upper if which else axes[index].lower])
    return np.array(np.meshgrid(*along, indexing="ij")).reshape(len(axes), -1)


def is_own_side(grid: Grid, index: int, which: int) -> bool:
    """Whether this rank's slab reaches that side of the whole grid."""
    ranks = ranks_of(grid)
    return index > 0 or ranks.rank == which * (ranks.size - 1)


class SideTable:
    """The arrays of an `End`, which the threads share. States have their own order of rows here."""

    def __init__(
        self, grid: Grid, index: int, which: int, side: Side, variables: int, signs: Any
    ) -> None:
        """`signs` are those of a wall's image, or None if the system has none."""
        self.grid, self.index, self.which, self.side = grid, index, which, side
        self.name, self.is_periodic = SIDE_NAMES[index][which], side == "periodic"
        lines = math.prod(grid.shape) // grid.shape[index]
        self.kinds, self.one_way = np.zeros((2, lines), np.int64)
        self.given, self.rise = np.zeros((variables, lines)), np.zeros(lines)
        self.resistance, self.function_of = np.full(lines, math.inf), np.full(lines, -1)
        self.functions: list[Any] = []
        self.signs = np.ones(variables)
        self.signs[: len(signs or ())] = signs or ()  # any species follow, and keep their sign
        self.wall = CLOSED if signs is None else MIRROR

    def conditions(self) -> list[tuple[Any, Any]]:
        """Each condition of this rank's part of the side, after the index of its lines."""
        is_inner = self.is_periodic or not is_own_side(self.grid, self.index, self.which)
        if is_inner:
            return []
        lines = np.arange(len(self.kinds))
        if self.grid.solid is None:
            return self.parts(self.side, lines)
        is_solid = self._inwards(self.grid.solid, 1)[0]
        return [*self.parts(self.side, lines[~is_solid]), (lines[is_solid], "wall")]

    def parts(self, side: Side, lines: Indices) -> list[tuple[Any, Any]]:
        if not isinstance(side, Piecewise):
            return [(lines, side)]
        places = face_places(self.grid, self.index, self.which)
        holds = mask_at("where of Piecewise", side.where, list(places))[lines]
        return self.parts(side.inside, lines[holds]) + self.parts(side.outside, lines[~holds])

    def inwards(self, values: Array, depth: int) -> Array:
        """An array on the grid as (cell from this side, line), as far as `depth`.

        From the first solid cell on, a line is continued linearly.
        """
        lines = self._inwards(values, depth)
        if self.grid.solid is not None:
            lines = lines.copy()
            is_hidden = np.logical_or.accumulate(self._inwards(self.grid.solid, depth))
            for k in range(1, len(lines)):
                lines[k] = np.where(is_hidden[k], 2 * lines[k - 1] - lines[max(k - 2, 0)], lines[k])
        return lines

    def _inwards(self, values: Any, depth: int) -> Any:
        lines = np.moveaxis(values, self.index, 0)[:: 1 - 2 * self.which][:depth]
        return lines.reshape(len(lines), -1)

    def condition_at(self, line: int) -> Any:
        return next(one for lines, one in self.conditions() if line in lines)

    def fill(self, state_of: Any = None, kernel_of: Any = None) -> None:
        """The two functions take the state of an `Inflow`: a constant one, and a function."""
        self.kinds[:], self.rise[:], self.functions = NEIGHBOUR, 0.0, []
        for lines, condition in self.conditions():
            self.one_way[lines] = condition == "drain"
            if isinstance(condition, Outlet):
                self.kinds[lines], self.given[0, lines] = OUTLET, condition.pressure
            elif not isinstance(condition, Inflow):
                self.kinds[lines] = OUTFLOW if condition in ("outflow", "drain") else self.wall
            elif callable(condition.state):
                self.kinds[lines], self.function_of[lines] = INFLOW, len(self.functions)
                self.functions.append(kernel_of(condition.state))
            else:
                self.kinds[lines], self.given[:, lines] = INFLOW, state_of(condition.state)[:, None]


def make_end(table: SideTable, order: Sequence[int]) -> End:
    """One thread's view of a side. `update_end` must follow."""
    variables = len(table.given)
    places = np.zeros((3, len(table.kinds) * bool(table.functions)))
    if table.functions:
        places[: len(table.grid.shape)] = face_places(table.grid, table.index, table.which)
    end = End(
        outward=2 * table.which - 1,
        **{name: getattr(table, name) for name in ("kinds", "one_way", "rise", "resistance")},
        signs=table.signs[order, None],
        functions=table.functions,
        function_of=table.function_of,
        places=places,
        order=np.array(order),
        values=np.zeros(2 * variables),
        area=1.0,
        bad_line=NO_FAULT,
        bad_values=np.zeros(variables),
    )
    update_end(end, table)
    return end


def update_end(end: End, table: SideTable) -> None:
    """Take the states of the table, in the order of the line. An outlet's pressure stays first."""
    # Zeros that are never copied take no memory, and in three dimensions the sides are large.
    is_blank = not (table.functions or table.given.any())
    end.given = table.given if is_blank else table.given[end.order]
