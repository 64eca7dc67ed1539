"""How far the faces of each cell are open to a wind: A/V, which is 0 at a wall or a solid."""

import numpy as np

from .._compiled.arrays import Array
from .boundaries.conditions import Piecewise, Sides
from .boundaries.sides import SideTable
from .grid import Grid, is_plain, radial_rows
from .padding import padded_mask


def is_unobstructed(grid: Grid, sides: Sides) -> bool:
    """Whether the wind meets nothing but whole sides, on a Cartesian grid."""
    return is_plain(grid) and not any(isinstance(one, Piecewise) for ends in sides for one in ends)


def openings(grid: Grid, sides: Sides) -> Array:
    """As (low or high, axis, *grid.shape). Collective."""
    shares = np.ones((2, len(sides), *grid.shape))
    mean, flare, volume = radial_rows(grid)
    shares[:, 0] = (mean - flare) / volume, (mean + flare) / volume
    for index, which in np.ndindex(len(sides), 2):
        own, side = np.moveaxis(shares[which, index], index, 0), sides[index][which]
        is_open = np.ones(own[0].size)
        for lines, condition in SideTable(grid, index, which, side, 1, None).conditions():
            is_open[lines] = condition != "wall"
        own[-which] *= is_open.reshape(own.shape[1:])
        if grid.solid is not None:
            solid = padded_mask(grid, index, side == "periodic", 1).reshape(-1, *own.shape[1:])
            own *= ~(solid[1:-1] | (solid[2:] if which else solid[:-2]))
    return shares
