"""What lies beyond an "outflow" of water where the bed is uneven.

On flat ground an outflow continues the last cell. On a slope, that would let the bed drive the wave
that enters, and the end would feed a flow of its own making. So the initial data decide, once for
each cell along the side, what the surroundings are:

    the end cell starts in                 beyond it lies                  water may enter
    a lake                                 that lake, on a flat bed        yes
    a river that enters                    that river                      yes
    a sheet or dry land, on a slope down   the slope, with the same depth  no
    a sheet or dry land otherwise          that sheet, on a flat bed       no

A *sheet* follows the bed with its surface. A lake that stands well above the lowest water or land
of its side would spill over that, so nothing enters from it either.
"""

import numpy as np

from .._compiled.arrays import Array
from .._mesh.grid import Grid, axes_of, ranks_of
from .._operators.method_of_lines.space import INFLOW, KIND, ONE_WAY, RISE, STATE

REACH = 7  # cells that are looked at. Chance makes so many fall in order once in 2,500 times.
SLOWEST_RIVER = 0.01  # a Froude number
RAISED = 0.1  # of its depth: how far a lake may stand above the rest of its side


class End:
    """The cells along one side, and those behind them. All ranks make one for every side."""

    def __init__(self, grid: Grid, axis: int, which: int, bed: Array) -> None:
        self._axis, self._outward, self._ranks = axis, 2 * which - 1, ranks_of(grid)
        self._is_own = axis > 0 or self._ranks.rank == which * (self._ranks.size - 1)
        self._bed = self._inwards(bed)
        self._steps = -np.diff(self._bed, axis=0)  # outwards

    def _inwards(self, values: Array) -> Array:
        """(cell from the end, line)."""
        lines = np.moveaxis(values, self._axis, 0)[:: -self._outward][:REACH]
        return lines.reshape(len(lines), -1)

    def trend(self) -> Array:
        """The bed's rise in a cell: the last, but at most twice any before, and 0 if signs differ."""
        last, before = self._steps[0], 2 * self._steps[1:]
        least, most = np.minimum(before.max(0), 0), np.maximum(before.min(0), 0)
        return np.clip(last, least, most)

    def surround(self, table: Array, start: Array, gravity: float) -> None:
        state = np.array([self._inwards(row) for row in start])
        h, surface = state[0], state[0] + self._bed
        is_wet = (h[1:] > 0) & (h[:-1] > 0)
        of_depth, of_surface = (np.sum(abs(np.diff(a, axis=0)) * is_wet, 0) for a in (h, surface))
        is_lake = (h[0] > 0) & ~(of_depth < 0.5 * of_surface)
        entering = -self._outward * state[1 + self._axis, 0]
        is_river = entering > SLOWEST_RIVER * h[0] * np.sqrt(gravity * abs(h[0]))
        lowest = self._ranks.smallest(surface[0].min() if self._is_own else np.inf)
        is_sea = is_lake & (surface[0] - lowest <= RAISED * h[0])
        is_stream = ~is_lake & ~is_river & (table[RISE] < 0)

        is_uneven = self._steps.any(axis=0)
        table[KIND, is_uneven & ~is_stream] = INFLOW
        table[ONE_WAY] = is_uneven & ~(is_sea | is_river)
        table[RISE] *= is_stream | (is_river & ~is_lake)
        table[STATE:] = state[:, 0]


def steepest(grid: Grid, bed: Array) -> float:
    """A bound on the slope between any two neighbours, also across the seam of a ring."""
    ranks, slope = ranks_of(grid), 0.0
    for index, axis in enumerate(axes_of(grid)):
        before = np.roll(bed, 1, index)
        if index == 0 and ranks.size > 1:
            before[0] = ranks.shift(
                bed[-1], (ranks.rank + 1) % ranks.size, (ranks.rank - 1) % ranks.size
            )
        slope = max(slope, np.abs(bed - before).max() / axis.spacing)
    return float(ranks.largest(slope))
