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

from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._mesh.boundaries.conditions import is_open
from ..._mesh.boundaries.sides import SideTable, is_own_side
from ..._mesh.grid import Grid, axes_of, ranks_of
from ..._mesh.padding import with_ghosts
from ...fluxes._line import HELD, OUTFLOW

REACH = 7  # cells that are looked at. Chance makes so many fall in order once in 2,500 times.
SLOWEST_RIVER = 0.01  # a Froude number
RAISED = 0.1  # of its depth: how far a lake may stand above the rest of its side


def trend(steps: Array) -> Array:
    """The bed's rise in a cell: the last, but at most twice any before, and 0 if signs differ."""
    last, before = steps[0], 2 * steps[1:]
    return np.clip(last, np.minimum(before.max(0), 0), np.maximum(before.min(0), 0))


def adapt(table: SideTable, bed: Array | None, roughness: Any, start: Any, gravity: float) -> None:
    """Complete the table of a side. Collective."""
    is_drain = (table.kinds == OUTFLOW) & (table.one_way == 1)
    table.kinds[is_drain], table.given[:, is_drain], table.one_way[is_drain] = (
        HELD,
        0.0,
        0,
    )  # dry land
    if bed is None or not is_open(table.side):
        return
    heights = table.inwards(bed, REACH)
    table.rise[:] = trend(-np.diff(heights, axis=0)) * ~is_drain
    n = table.inwards(np.broadcast_to(roughness, bed.shape), 1)[0]
    slope, has_normal_depth = table.rise / axes_of(table.grid)[table.index].spacing, n > 0
    has_normal_depth &= slope > 0
    table.resistance[np.diff(heights, axis=0).any(axis=0)] = np.nan
    table.resistance[has_normal_depth] = n[has_normal_depth] / np.sqrt(slope[has_normal_depth])
    if start is not None:
        _surround(table, heights, np.array([table.inwards(row, REACH) for row in start]), gravity)


def _surround(table: SideTable, bed: Array, state: Array, gravity: float) -> None:
    h, surface = state[0], state[0] + bed
    is_wet = (h[1:] > 0) & (h[:-1] > 0)
    of_depth, of_surface = (np.sum(abs(np.diff(a, axis=0)) * is_wet, 0) for a in (h, surface))
    is_lake = (h[0] > 0) & ~(of_depth < 0.5 * of_surface)
    entering = (1 - 2 * table.which) * state[1 + table.index, 0]
    is_river = entering > SLOWEST_RIVER * h[0] * np.sqrt(gravity * abs(h[0]))
    is_outflow = (table.kinds == OUTFLOW) & is_own_side(table.grid, table.index, table.which)
    lowest = ranks_of(table.grid).smallest(surface[0].min(where=is_outflow, initial=np.inf))
    is_sea = is_lake & (surface[0] - lowest <= RAISED * h[0])
    is_stream = ~is_lake & ~is_river & (table.rise < 0)

    is_uneven = is_outflow & np.diff(bed, axis=0).any(axis=0)
    is_held = is_uneven & ~is_stream
    table.kinds[is_held], table.given[:, is_held] = HELD, state[:, 0, is_held]
    table.one_way[is_uneven & ~(is_sea | is_river)] = 1
    table.rise[is_outflow & ~is_stream & (is_lake | ~is_river)] = 0.0


def steepest(grid: Grid, bed: Array) -> float:
    """A bound on the slope between any two neighbours, also across the seam of a ring."""
    slopes = [
        np.abs(np.diff(with_ghosts(grid, bed, index, True), axis=0)).max() / axis.spacing
        for index, axis in enumerate(axes_of(grid))
    ]
    return float(ranks_of(grid).largest(max(slopes)))
