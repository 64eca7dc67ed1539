"""Tiles: a box of cells with its halo, copied into work space that stays in cache.

    ┌─────────────────────┐     Rows follow one another, `width` apart, so a loop over faces is one
    │   ┌─────────────┐   │     flat range. It also runs over the halo's columns, and what it
    │   │origin       │   │     computes there is never used.
    │   └─────────────┘   │
    └─────────────────────┘     In 1D a tile is one row, with no halo above or below.

The halo holds the neighbouring cells, or *ghost cells* where the grid ends. Those start as the
mirror image at a wall and as copies of the last cell at an open end.
"""

import math

from .._compiled.arrays import Matrix
from .._compiled.jit import formula, routine
from .._compiled.vectors import copy, fill
from .._compiled.workspace import PITCH, Rows, view
from .._operators.method_of_lines.space import MIRROR, NEIGHBOUR, Axis, Box, GridSpace
from .._parallel.halo import HIGH, LOW
from .._parallel.team import BLOCK
from ..fluxes._line import LANES, Faces, widened

MARGIN = 4 * LANES  # before and after the cells, since loops round their ranges to whole vectors
MOST_WIDTH = 64
MOST_CELLS = 2800  # of a tile in the plane, with its halo
assert max(MOST_CELLS, BLOCK) + 3 * MARGIN <= PITCH


def tile_shape(columns: int, halo: int) -> tuple[int, int]:
    """The rows and columns of the tiles that divide rows of this length about evenly."""
    own = math.ceil(columns / math.ceil(columns / (MOST_WIDTH - 2 * halo)))
    width = own + 2 * halo + -(own + 2 * halo) % LANES
    return MOST_CELLS // width - 2 * halo, width - 2 * halo


@routine
def box_at(space: GridSpace, row: int, rows: int, column: int) -> Box:
    halo, columns = space.sweep.halo, min(space.sweep.tile_columns, space.columns - column)
    width, halo_rows = (columns + 2 * halo + LANES - 1) & -LANES, halo * (space.dimensions - 1)
    return Box(row, rows, column, columns, width, halo_rows, MARGIN + halo_rows * width)


@formula
def all_cells(box: Box, halo: int, stride: int) -> Faces:
    last_row = box.origin + (box.rows - 1 + box.halo_rows) * box.width
    return Faces(MARGIN - halo, last_row + box.columns + halo, stride)


@formula
def own_faces(box: Box, stride: int) -> Faces:
    stop = box.origin + (box.rows - 1) * box.width + box.columns + stride
    return Faces(box.origin, (stop + LANES - 1) & -LANES, stride)


@routine
def _image(axis: Axis, i: int) -> tuple[int, bool]:
    """The cell whose state a place beyond the grid starts with, and whether it is mirrored."""
    mirrored = False
    while not 0 <= i < axis.cells:  # a halo can be longer than a small grid
        side, end = (axis.low, 0) if i < 0 else (axis.high, axis.cells - 1)
        if side.kind == NEIGHBOUR:
            i -= side.outward * axis.cells
        elif side.kind == MIRROR:
            i, mirrored = 2 * end + side.outward - i, not mirrored
        else:
            i = end
    return i, mirrored


@routine
def _load_row(space: GridSpace, box: Box, values: Matrix, start: int, at: int) -> None:
    """`start` is the first cell of the grid's row, and `at` that of the box's in the tile."""
    u, halo, axis = space.tile.u, space.sweep.halo, space.y if space.dimensions > 1 else space.x
    first, stop = box.column - halo, box.column + box.columns + halo
    inside, beyond = max(first, 0), min(stop, space.columns)
    at -= box.column
    for k in range(space.variables):
        copy(values[k, start + inside :], view(u, k, at + inside, beyond - inside))
    for ghost in range(inside - first + stop - beyond):
        column = first + ghost if first + ghost < inside else ghost - inside + first + beyond
        source, mirrored = _image(axis, column)
        for k in range(space.variables):
            u[k, at + column] = values[k, start + source] * (axis.mirror[k] if mirrored else 1.0)


@routine
def load_tile(space: GridSpace, box: Box, u: Matrix) -> None:
    tile, halo, x = space.tile, space.sweep.halo, space.x
    for r in range(-box.halo_rows, box.rows + box.halo_rows):
        row, at = box.row + r, box.origin + r * box.width
        values, source, mirrored = u, row, False
        if space.exchanges and row < 0 and x.low.kind == NEIGHBOUR:
            values, source = space.halo.rows[LOW], row + halo
        elif space.exchanges and row >= space.rows and x.high.kind == NEIGHBOUR:
            values, source = space.halo.rows[HIGH], row - space.rows
        elif not 0 <= row < space.rows:
            source, mirrored = _image(x, row)
        _load_row(space, box, values, source * space.columns, at)
        for k in range(space.variables if mirrored else 0):
            for i in range(at - halo, at + box.columns + halo):
                tile.u[k, i] *= x.mirror[k]
        for k in range(len(space.padded_fields)):
            field = space.padded_fields[k, row + box.halo_rows, box.column :]
            copy(field, view(tile.u, space.variables + k, at - halo, box.columns + 2 * halo))


@routine
def number_columns(space: GridSpace, box: Box) -> None:
    """Fill `tile.column`, unless the tile before had the same shape."""
    tile, halo = space.tile, space.sweep.halo
    if space.sweep.marked_columns != box.columns:
        space.sweep.marked_columns = box.columns
        rows = MOST_CELLS // box.width if space.dimensions > 1 else 1
        fill(-math.inf, view(tile.column, 0, 0, 2 * MARGIN + rows * box.width))
        for row in range(rows):
            for column in range(-halo, box.columns + halo):
                tile.column[MARGIN + row * box.width + column] = column


@routine
def turn(vectors: Rows, cells: Faces) -> None:
    """Swap the two components of a vector."""
    for i in widened(cells, 0, 0):
        vectors[1, i], vectors[2, i] = vectors[2, i], vectors[1, i]
