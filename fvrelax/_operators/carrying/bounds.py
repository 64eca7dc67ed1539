"""The bounds that a carried concentration keeps.

They are those of its data. But the samples of a smooth crest lie below its top, and holding it to
them would cut the order from 7 to 2. So a crest adds a quarter of its second difference, along each
axis. A jump or a plateau adds nothing. No bound is widened past 0 or 1.
"""

from collections.abc import Sequence

import numpy as np

from ..._compiled.arrays import Array
from ..._mesh.grid import Grid, ranks_of
from ..._mesh.padding import with_ghosts

SMOOTH = 4  # the second differences at a crest and beside it differ by at most this factor


def _top(grid: Grid, periodic: Sequence[bool], c: Array) -> float:
    room, is_crest = np.zeros(c.shape), np.ones(c.shape, bool)
    for index, wraps in enumerate(periodic):
        line = with_ghosts(grid, c, index, wraps, 2)
        bends = -np.diff(line, 2, axis=0)
        near = np.array([bends[:-2], bends[1:-1], bends[2:]])
        is_smooth = SMOOTH * near.min(0) > near.max(0)
        np.moveaxis(room, index, 0)[...] += 0.25 * near[1] * is_smooth
        np.moveaxis(is_crest, index, 0)[...] &= (line[2:-2] >= line[1:-3]) & (
            line[2:-2] >= line[3:-1]
        )
    highest, top = ranks_of(grid).largest([c.max(), (c + room * is_crest).max()])
    return float(min([top, *(limit for limit in (-1.0, 0.0, 1.0) if highest <= limit)]))


def bounds_of(
    grid: Grid, periodic: Sequence[bool], c: Array, entering: Sequence[float]
) -> list[float]:
    """The lowest and highest, of the concentrations `c` and the inflows'. Collective."""
    ranks = ranks_of(grid)
    if grid.solid is not None:
        c = np.where(grid.solid, ranks.largest(c.max(where=~grid.solid, initial=-np.inf)), c)
    lowest, highest = -_top(grid, periodic, -c), _top(grid, periodic, c)
    return [
        float(ranks.smallest(min([lowest, *entering]))),
        float(ranks.largest(max([highest, *entering]))),
    ]
