"""A wind that is a function of time: reading it on the faces, for the sweeps of either method."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._compiled.arrays import Indices, Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import formula, loop, routine
from .._compiled.maths import at_least, at_most
from .._compiled.vectors import copy, fill, smallest, sums
from .._compiled.workspace import part, view
from .._mesh.mesh import Mesh, low_face, stretch_at, stretch_in_row
from .._parallel.team import meet, span
from .._parallel.totals import Most, Total, gather, post
from ..fluxes._line import CLOSED, End
from ..integrators._attempt import Context, Operator
from ..integrators._stages.stages import stage_time
from ..integrators._status import BAD_RATE, CFL_EXCEEDED, OK
from .method_of_lines.space import Findings, Term


class Lattice(Bundle):
    """The points at which the function is read: the faces along one axis, or the corners."""

    counts: Indices  # along each axis
    offsets: Vector  # of the first point, in cells
    component: int
    values: Vector


class Edge(Bundle):
    """The faces of one side, and those before them."""

    end: End
    values: Vector
    faces: Indices
    step: int  # from such a face to the one before


class Wind(Bundle):
    mesh: Mesh
    function: Callable[[float, float, Matrix, Matrix], None]  # (t, count, places, out)
    lattices: tuple[Lattice, ...]  # those that are read
    faces: tuple[Lattice, ...]  # the same, unless they are the curl of a stream function
    is_curl: bool
    edges: tuple[Edge, ...]
    scratch: Matrix
    openings: Matrix  # see `_mesh/openings.py`; it has no rows if they are all 1
    time: float  # of the last reading

    # Each is (axis, cell). The divergence is the sum of the parts that spread along each axis.
    low: Matrix
    high: Matrix
    centre: Matrix
    spreading: Matrix
    divergence: Vector


class Blowing(NamedTuple):
    size: Total  # of all velocities, which shows whether they are finite
    speed: Most  # over Δx: it times Δt must not exceed 1


@routine
def _read(wind: Wind, lattice: Lattice, t: float) -> None:
    team, total, columns = wind.mesh.team, len(lattice.values), lattice.counts[-1]
    start, stop = team.member * total // team.size, (team.member + 1) * total // team.size
    places, out = wind.scratch[:3], wind.scratch[3:]
    while start < stop:
        count = stretch_at(start, min(stop, (start // columns + 1) * columns)).count
        stride = total
        for axis in wind.mesh.axes:
            stride //= lattice.counts[axis.index]
            first = start // stride % lattice.counts[axis.index] + lattice.offsets[axis.index]
            for i in range(count):
                places[axis.index, i] = axis.lower + (first + i * (stride == 1)) * axis.spacing
        wind.function(t, float(count), places, out)
        copy(view(out, lattice.component, 0, count), part(lattice.values, start, count))
        start += count


@routine
def _take_curl(wind: Wind) -> None:
    """(∂ψ/∂y, -∂ψ/∂x)."""
    team, x, y, psi = wind.mesh.team, wind.mesh.axes[0], wind.mesh.axes[1], wind.lattices[0].values
    along_x, along_y, rows, n = wind.faces[0].values, wind.faces[1].values, x.cells + 1, y.cells
    for i in range(team.member * rows // team.size, (team.member + 1) * rows // team.size):
        at = i * (n + 1)
        for j in range(n):
            along_x[i * n + j] = (psi[at + j + 1] - psi[at + j]) / y.spacing
        for j in range((n + 1) * (i < x.cells)):
            along_y[at + j] = (psi[at + j] - psi[at + j + n + 1]) / x.spacing


@routine
def _close_edges(wind: Wind) -> None:
    for edge in wind.edges:
        for line in range(len(edge.faces)):
            face = edge.faces[line]
            if edge.end.kinds[line] == CLOSED:
                edge.values[face] = 0.0
            edge.end.rise[line] = edge.values[face] - edge.values[face + edge.step]


@loop
def _describe(
    low: Vector, high: Vector, per_width: float, centre: Vector, spreading: Vector, limits: Matrix
) -> None:
    """`limits` gathers the divergence, its positive parts, and minus what else leaves a cell."""
    for i in range(len(low)):
        centre[i], spreading[i] = 0.5 * (low[i] + high[i]), (high[i] - low[i]) * per_width
        leaving = (at_least(high[i], 0.0) - at_most(low[i], 0.0)) * per_width
        limits[0, i] += spreading[i]
        limits[1, i] += abs(spreading[i])
        limits[2, i] = at_least(limits[2, i], leaving - at_least(spreading[i], 0.0))


@formula
def _opened(wind: Wind, row: int, values: Vector, start: int, out: Vector) -> Vector:
    for i in range(len(out)):
        out[i] = values[i] * wind.openings[row, start + i]
    return out


@routine
def describe_faces(wind: Wind) -> Blowing:
    """Fill the arrays of the cells from the faces."""
    mesh, team, limits = wind.mesh, wind.mesh.team, wind.scratch
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        size = speed = 0.0
        while start < stop:
            count = stretch_in_row(mesh, start, stop).count
            for row in range(3):
                fill(0.0, view(limits, row, 0, count))
            for axis in mesh.axes:
                k, face, values = axis.index, low_face(axis, start), wind.faces[axis.index].values
                low, high = view(wind.low, k, start, count), view(wind.high, k, start, count)
                copy(part(values, face, count), low)
                copy(part(values, face + axis.stride, count), high)
                if len(wind.openings):
                    low = _opened(wind, k, low, start, view(limits, 3, 0, count))
                    high = _opened(wind, len(mesh.axes) + k, high, start, view(limits, 4, 0, count))
                centre, spreading = (
                    view(wind.centre, k, start, count),
                    view(wind.spreading, k, start, count),
                )
                _describe(low, high, 1 / axis.spacing, centre, spreading, limits)
            copy(view(limits, 0, 0, count), part(wind.divergence, start, count))
            for i in range(count):  # other axes may have drawn on a cell before its turn
                limits[2, i] = -(limits[2, i] + 0.5 * (limits[1, i] + abs(limits[0, i])))
            size += sums(view(limits, 1, 0, count))[1]
            speed = at_least(speed, -smallest(view(limits, 2, 0, count)))
            start += count
        post(team, block, Blowing(size, speed))
    return gather(team, Blowing)


@routine
def read_wind(wind: Wind, t: float) -> float:
    """Collective. Returns the speed of `Blowing`, or NaN if the wind is not finite."""
    team, wind.time = wind.mesh.team, t
    for lattice in wind.lattices:
        _read(wind, lattice, t)
    meet(team)
    if wind.is_curl:
        _take_curl(wind)
        meet(team)
    if team.member == 0:
        _close_edges(wind)
    meet(team)
    blowing = describe_faces(wind)
    return blowing.speed if blowing.size < math.inf else math.nan


class WindTerm(Term):
    wind: Wind


@routine
def evaluate_wind(own: WindTerm, found: Findings) -> None:
    found.faults += math.isnan(read_wind(own.wind, found.t))


class WindOperator(Operator):
    wind: Wind


@routine
def read_at_middle(own: WindOperator, context: Context) -> int:
    """The step was chosen by the wind of the last one, and must suit this one too."""
    stepper = context.stepper
    context.outcome.speed = speed = read_wind(own.wind, stage_time(stepper, 0.5))
    if math.isnan(speed):
        return BAD_RATE
    if speed * stepper.dt <= at_most(1.1 * context.cfl, 1 + 1e-12):
        return OK
    stepper.speed = speed
    return CFL_EXCEEDED
