"""A grid as compiled code sees it: an array of axes, over cells that are numbered as by `ravel`.

A *line* is a run of cells along one axis, from one side of the grid to the other. Along the last
axis its cells lie side by side in memory, and such a line is a *row*. Along another they lie one
`stride` apart. Lines are numbered as the cells of a side are.
"""

from typing import NamedTuple

from .._compiled.arrays import Indices, Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import formula, routine
from .._compiled.vectors import copy
from .._compiled.workspace import part, view
from .._parallel.team import BLOCK, Team
from ..fluxes._line import End, Line
from ..integrators._space import Levels


class Axis(Bundle):
    index: int  # 0 for x
    cells: int  # of this rank, as is the next
    lines: int
    stride: int
    first: int  # the number of this rank's first cell in the whole grid
    lower: float
    spacing: float
    area: float  # of a face
    ends: tuple[End, ...]  # the low and the high one
    exchanges: bool  # whether a neighbour beyond an end is on another rank
    order: Indices  # the rows of a state, with the component along this axis first
    parameters: Vector  # of the formulas


class Mesh(Bundle):
    """Each thread has its own."""

    team: Team
    axes: tuple[Axis, ...]
    cell_size: float
    volumes: Vector  # of the fluid in each cell, over `cell_size`; empty if they are all 1
    per_width: Matrix  # one column: the `crossing_rates` of the grid
    fields: Matrix  # the static ones that formulas on a single cell read
    levels: Levels
    line: Line
    parameters: Vector  # its rows of that name, end to end


class Stretch(NamedTuple):
    """Consecutive cells, no more than stay in cache."""

    start: int
    count: int  # type: ignore[assignment]


@formula
def stretch_at(start: int, stop: int) -> Stretch:
    return Stretch(start, stop - start if stop - start < BLOCK else BLOCK)


@formula
def stretch_in_row(mesh: Mesh, start: int, stop: int) -> Stretch:
    columns = mesh.axes[-1].cells
    end = (start // columns + 1) * columns
    return stretch_at(start, end if end < stop else stop)


@routine
def fluid_stretch(mesh: Mesh, start: int, stop: int) -> Stretch:
    """The first fluid cells from `start` on that lie together in one row. There may be none."""
    volumes = mesh.volumes
    while len(volumes) and start < stop and volumes[start] == 0:
        start += 1
    count = stretch_in_row(mesh, start, stop).count
    for i in range(count if len(volumes) else 0):
        if volumes[start + i] == 0:
            return Stretch(start, i)
    return Stretch(start, count)


@formula
def volume_of(mesh: Mesh, cell: int) -> float:
    return mesh.volumes[cell] if len(mesh.volumes) else 1.0


@formula
def position(axis: Axis, cell: int) -> int:
    """The number of a cell along its line."""
    return cell // axis.stride % axis.cells


@formula
def line_of(axis: Axis, cell: int) -> int:
    return cell // (axis.stride * axis.cells) * axis.stride + cell % axis.stride


@formula
def low_face(axis: Axis, cell: int) -> int:
    """The number of a cell's low face, in an array that has one more entry along the axis."""
    return cell + cell // (axis.stride * axis.cells) * axis.stride


@routine
def use_parameters(mesh: Mesh, axis: Axis) -> None:
    """Put an axis's parameters where the formulas read them."""
    copy(axis.parameters, part(mesh.parameters, 1, len(axis.parameters)))
    mesh.parameters[0] = mesh.levels.dry


@routine
def find_centres(mesh: Mesh, stretch: Stretch, out: Matrix) -> None:
    """The coordinates of a stretch that lies in one row."""
    for axis in mesh.axes:
        first = axis.first + position(axis, stretch.start) + 0.5
        centres, moves = view(out, axis.index, 0, stretch.count), 1.0 * (axis.stride == 1)
        for i in range(len(centres)):
            centres[i] = axis.lower + (first + moves * i) * axis.spacing
