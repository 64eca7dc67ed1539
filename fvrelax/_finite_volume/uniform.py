"""Skipping the two ends of a tile where they hold a single state, as they do ahead of a shock.

Outside the range of its *varying* cells a tile is uniform. Only a *window* around that range is
worked on, and the fluxes at the ends of the window are copied outwards.
"""

import math

from .._compiled.jit import formula, routine
from .._compiled.vectors import fill
from .._compiled.workspace import Rows, view
from .._operators.method_of_lines.space import Axis, Box, GridSpace, Window
from ..fluxes._line import LANES, Faces
from .tiles import all_cells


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
def extend(values: Rows, count: int, inner: Faces, outer: Faces) -> None:
    """Copy the first and the last entry of a range outwards."""
    for k in range(count):
        before, after = max(inner.first - outer.first, 0), max(outer.stop - inner.stop, 0)
        fill(values[k, inner.first], view(values, k, outer.first, before))
        fill(values[k, inner.stop - 1], view(values, k, inner.stop, after))


@formula
def _grown(inner: Faces, by: int, outer: Faces) -> Faces:
    first, stop = max(inner.first - by, outer.first), min(inner.stop + by, outer.stop)
    return Faces(first, stop, outer.stride)


@routine
def convert_varying(space: GridSpace, box: Box) -> Window:
    """Find q and w in the window."""
    tile, sweep, cells = space.tile, space.sweep, all_cells(box, space.sweep.halo, 1)
    at_end = box.column == 0 or box.column + box.columns == space.columns
    at_end |= space.dimensions > 1 and (box.row == 0 or box.row + box.rows == space.rows)
    # In whole vectors, so that no end of a range falls on the padding of a row.
    reach = 2 * sweep.halo * (box.width if space.dimensions > 1 else 1)
    margin = (reach + 8 * LANES) & -LANES
    # Open ends read their own cells. A speed that depends on neighbours may have read padding.
    if (sweep.sets_ends and at_end) or sweep.speed_margin:
        margin = cells.stop

    varying = _varying_cells(space, cells)
    window = Window(varying, _grown(varying, margin, cells), _grown(varying, margin + LANES, cells))
    sweep.primitives(tile, varying)
    extend(tile.q, sweep.primitive_count, varying, window.known)
    extend(tile.w, space.variables, varying, window.known)
    return window


@routine
def _varies(space: GridSpace, first: int, stop: int, stride: int) -> bool:
    tile, jumps, outermost = space.tile, 0, float(-space.sweep.halo)
    for k in range(space.variables + len(space.fields)):
        for i in range(first, stop):
            jumps += (tile.u[k, i] != tile.u[k, i - stride]) & (tile.column[i] > outermost)
    return jumps > 0


@routine
def _varying_faces(space: GridSpace, faces: Faces, cells: Faces) -> Faces:
    """The range, less the faces at both its ends whose whole stencil holds a single state."""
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


@routine
def set_uniform_fluxes(space: GridSpace, axis: Axis, own: Faces, window: Window) -> Faces:
    """Returns the faces that are left to do."""
    tile, sweep, s = space.tile, space.sweep, own.stride
    rest, inner = _varying_faces(space, own, window.varying), _grown(window.inner, 0, own)
    axis.uniform_flux(tile, Faces(inner.first, min(rest.first, inner.stop), s))
    axis.uniform_flux(tile, Faces(rest.stop, inner.stop, s))
    extend(tile.flux, space.variables, inner, own)
    extend(tile.push, 2 * sweep.pushes, inner, own)
    extend(tile.supply, int(sweep.supplies), inner, own)
    return rest
