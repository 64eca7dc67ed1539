"""Skipping the two ends of a tile where they hold a single state, as they do ahead of a shock."""

import math

from .._compiled.jit import routine
from .._compiled.vectors import fill
from .._compiled.workspace import Rows, view
from ..fluxes._tile import LANES, Faces
from .space import GridSpace


@routine
def _differs(space: GridSpace, first: int, stop: int, cell: int) -> bool:
    tile, count = space.tile, 0
    for k in range(space.variables + len(space.fields)):
        value = tile.u[k, cell]
        for i in range(first, stop):
            count += (tile.u[k, i] != value) & (tile.column[i] > -math.inf)
    return count > 0


@routine
def _varying_cells(space: GridSpace, cells: Faces) -> Faces:
    """A range whose first cell is like all before it, and whose last is like all after it."""
    first, stop, run = cells.first, cells.stop, 8 * LANES
    while first + run < stop and not _differs(space, first, first + run + 1, cells.first):
        first += run
    while first + run < stop and not _differs(space, stop - run - 1, stop, cells.stop - 1):
        stop -= run
    return Faces(first, stop, cells.stride)


@routine
def _extend(values: Rows, count: int, inner: Faces, cells: Faces) -> None:
    """Copy the first and the last cell of a range outwards."""
    for k in range(count):
        before, after = inner.first - cells.first, cells.stop - inner.stop
        fill(values[k, inner.first], view(values, k, cells.first, before))
        fill(values[k, inner.stop - 1], view(values, k, inner.stop, after))


@routine
def convert_varying(space: GridSpace, cells: Faces) -> Faces:
    """Find q and w. Returns the cells outside which the tile is uniform."""
    tile, varying = space.tile, _varying_cells(space, cells)
    space.sweep.primitives(tile, varying)
    _extend(tile.q, space.sweep.primitive_count, varying, cells)
    _extend(tile.w, space.variables, varying, cells)
    return varying


@routine
def _varies(space: GridSpace, first: int, stop: int, stride: int) -> bool:
    tile, jumps, outermost = space.tile, 0, float(-space.sweep.halo)
    for k in range(space.variables + len(space.fields)):
        for i in range(first, stop):
            jumps += (tile.u[k, i] != tile.u[k, i - stride]) & (tile.column[i] > outermost)
    return jumps > 0


@routine
def varying_faces(space: GridSpace, faces: Faces, cells: Faces) -> Faces:
    """The range, less the faces at both its ends whose whole stencil holds a single state.

    `cells` are those that `convert_varying` returned.
    """
    s, run = faces.stride, 8 * LANES
    reach = ((space.sweep.halo - 1) * s + LANES - 1) & -LANES
    first = max(faces.first - reach, cells.first & -LANES)
    stop = min(faces.stop + reach, (cells.stop + s + LANES - 1) & -LANES)
    while first < stop and not _varies(space, first, min(first + run, stop), s):
        first += run
    if first >= stop:
        return Faces(faces.stop, faces.stop, s)
    while not _varies(space, max(stop - run, first), stop, s):
        stop -= run
    return Faces(max(first - reach, faces.first), min(stop + reach, faces.stop), s)
