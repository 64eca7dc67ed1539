"""Ghost cells for an array on the grid, as Python needs them before a run."""

import numpy as np

from .._compiled.arrays import Array
from .._parallel.halo import NOBODY, neighbours
from .grid import Grid, ranks_of


def _continued(values: Array, width: int) -> Array:
    """The cells before the first. The slope is limited as by `limiters.end_slope`."""
    slope, before = values[0] - values[1], values[1] - values[2]
    slope = np.clip(slope, np.minimum(2 * before, 0), np.maximum(2 * before, 0))
    return values[0] + np.multiply.outer(np.arange(width, 0, -1), slope)


def with_ghosts(grid: Grid, values: Array, index: int, periodic: bool, width: int = 1) -> Array:
    """Up to three more cells at both ends of an axis, which comes first. Collective."""
    own, ranks = np.moveaxis(values, index, 0), ranks_of(grid)
    low, high = own[-width:], own[:width]
    if index == 0 and ranks.size > 1:
        below, above = neighbours(ranks, periodic)
        low, high = ranks.shift(low, above, below), ranks.shift(high, below, above)
    else:
        below = above = 0 if periodic else NOBODY
    low = _continued(own, width) if below == NOBODY else low
    high = _continued(own[::-1], width)[::-1] if above == NOBODY else high
    return np.concatenate([low, own, high])


def padded_mask(grid: Grid, index: int, periodic: bool, width: int) -> np.ndarray:
    """The solid cells as (cell, line), with so many more cells at both ends. Collective."""
    own, ranks = np.moveaxis(grid.solid, index, 0).reshape(grid.shape[index], -1), ranks_of(grid)
    padded = np.pad(own, ((width,) * 2, (0, 0)), "wrap" if periodic else "constant")
    if index == 0 and ranks.size > 1:
        below, above = neighbours(ranks, periodic)
        for side, sent, to, source in ((0, own[::-1], above, below), (1, own, below, above)):
            # No halo is wider than a slab, so what lies further off does not matter.
            near = np.pad(sent, ((0, width), (0, 0)))[:width]
            near = ranks.shift(near.astype(float), to, source)
            halo = padded[-width:] if side else padded[:width][::-1]
            halo[:] = source != NOBODY and near > 0
    return padded
