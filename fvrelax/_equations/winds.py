"""The velocity of `Advection` and `Transport`, in the forms in which a user can give it."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._compiled.arrays import Array, aligned
from .._compiled.user import Snapshot, UserKernel
from .._inputs import checks
from .._inputs.arrays import without_labels
from .._laws import forcing
from .._mesh.boundaries.conditions import Sides, is_open
from .._mesh.boundaries.sides import SideTable, is_own_side
from .._mesh.builder import MeshBuilder
from .._mesh.grid import Grid, axes_of, per_axis, ranks_of, static_field
from .._mesh.openings import is_unobstructed, openings
from .._mesh.winds import FaceWind, divergence, face_wind, noise_of
from .._operators.winds import Edge, Lattice, Wind
from .._parallel.team import BLOCK


class StreamFunction:
    """The flow (∂ψ/∂y, -∂ψ/∂x) in the plane, from a function `psi(t, x, y)`.

    It is read at the corners of the cells, so the flow has no divergence at all.

    >>> import fvrelax as fv
    >>> eddy = fv.StreamFunction(lambda t, x, y: x * (1 - x) * y * (1 - y))
    >>> system = fv.Advection(fv.Grid((0, 0), (1, 1), 20), speed=eddy, boundary="wall")
    """

    def __init__(self, psi: Callable[[float, float, float], float]) -> None:
        forcing.check_call("psi", psi, ("t", "x", "y"))
        self.psi = psi

    def __repr__(self) -> str:
        return f"StreamFunction({getattr(self.psi, '__name__', self.psi)})"


class Blown(NamedTuple):
    """A wind as the sweeps read it. Each array has a row for each axis, but for the divergence."""

    low: Any
    high: Any
    centre: Any
    spreading: Any
    divergence: Any


def _is_on_faces(value: Any, grid: Grid, axis: int) -> bool:
    return np.shape(value) == tuple(n + (k == axis) for k, n in enumerate(grid.shape))


def _on_faces(value: Any, grid: Grid, axis: int, periodic: bool) -> Array:
    shape, ranks = [n + (k == axis) for k, n in enumerate(grid.shape)], ranks_of(grid)
    with ranks.together():
        if np.ndim(value) and not _is_on_faces(value, grid, axis):
            raise ValueError(
                f"speed has shape {np.shape(value)} along {'xyz'[axis]}, but another component "
                f"lies on the faces, so this one needs {tuple(shape)}"
            )
        faces = np.array(np.broadcast_to(checks.real_array("speed", value), shape), order="C")
        if not np.isfinite(faces).all():
            raise ValueError(f"speed is not finite at face {np.argwhere(~np.isfinite(faces))[0]}")
    ends = [faces.take(0, axis), faces.take(-1, axis)]
    lows, highs = zip(*ranks.everyone(ends) if axis == 0 else [ends], strict=True)
    scale = ranks.largest(np.abs(faces).max())
    with ranks.together():
        for high, low in zip(highs, (*lows[1:], lows[0])[: len(lows) - 1 + periodic], strict=False):
            if np.abs(high - low).max() > 1e-12 * scale:
                raise ValueError(
                    f"speed has two values for one face along {'xyz'[axis]}: the last face is the "
                    "first one again on a periodic axis, and the next rank's first under MPI"
                )
    faces.flags.writeable = False
    return faces


class Velocity:
    """One of `constant`, `cells`, `faces` and `function` is set. Users read back `given`."""

    constant: Any = None
    cells: Any = None
    faces: Any = None
    function: Any = None
    parts: Any = ()  # the components, as they were given

    def __init__(self, speed: Any, grid: Grid, sides: Sides) -> None:
        self.grid, self.sides, self.given, dimensions = grid, sides, speed, len(grid.shape)
        self.is_curl = isinstance(speed, StreamFunction)
        if self.is_curl and dimensions != 2:
            raise ValueError("a StreamFunction is for 2D grids; give a function speed(t, x)")
        if self.is_curl or callable(speed):
            if not self.is_curl:
                forcing.check_call("speed", speed, ("t", "x"))
            self.function = speed.psi if self.is_curl else speed
            self._snapshot = Snapshot(self.function)
            return
        if not (dimensions == 1 and _is_on_faces(speed, grid, 0)):
            speed = without_labels("speed", speed, grid.shape)
        if dimensions > 1 and isinstance(speed, np.ndarray) and speed.shape == grid.shape:
            speed = (speed,) * dimensions
        parts = per_axis("speed", speed, dimensions)
        if not any(map(np.iterable, parts)):
            parts = self.constant = tuple(checks.number("speed", a) for a in parts)
            if any(parts) and not is_unobstructed(grid, sides):  # it is not uniform after all
                self.constant, self.cells = None, tuple(np.full(grid.shape, a) for a in parts)
        elif any(_is_on_faces(a, grid, k) for k, a in enumerate(parts)):
            faces = (_on_faces(a, grid, k, sides[k][0] == "periodic") for k, a in enumerate(parts))
            parts = self.faces = tuple(faces)
        else:
            spread = (
                a if np.iterable(a) else np.full(grid.shape, checks.number("speed", a))
                for a in parts
            )
            parts = self.cells = tuple(static_field("speed", a, grid) for a in spread)
        self.parts, self.given = parts, parts[0] if dimensions == 1 else parts

    def __reduce__(self) -> Any:
        return Velocity, (self.given, self.grid, self.sides)

    @functools.cached_property
    def kernel(self) -> UserKernel:
        dimensions, catches = len(self.grid.shape), ranks_of(self.grid).size > 1
        return forcing.wind_kernel(self._snapshot, dimensions, self.is_curl, catches)

    @functools.cached_property
    def openings(self) -> Array | None:
        """Collective."""
        return None if is_unobstructed(self.grid, self.sides) else openings(self.grid, self.sides)

    def passing(self, low: Any, high: Any) -> tuple[Any, Any]:
        """The velocities of each cell's faces, times their area over its volume."""
        return (low, high) if self.openings is None else tuple(self.openings * (low, high))

    def centres(self) -> list[Array]:
        """Of a wind that is an array, its values in the cells."""
        means = (
            0.5 * (np.delete(a, 0, k) + np.delete(a, -1, k)) for k, a in enumerate(self.faces or ())
        )
        return list(self.cells or means)

    def on_faces(self, orders: Sequence[int]) -> FaceWind:
        """Of a wind that is an array. Collective."""
        if self.openings is None:
            return self._unobstructed(orders)
        faces = self._unobstructed([2]).faces
        diverges = np.abs(self.arrays(FaceWind(faces, False)).divergence).max()
        diverges = diverges > noise_of(self.grid, faces) * self.openings.max()
        return FaceWind(faces, not ranks_of(self.grid).largest(diverges))

    def _unobstructed(self, orders: Sequence[int]) -> FaceWind:
        if self.cells:
            return face_wind(self.grid, self.sides, self.cells, orders)
        faces = [a.copy() for a in self.faces]
        for index, which in np.ndindex(len(faces), 2):
            if self.sides[index][which] == "wall" and is_own_side(self.grid, index, which):
                np.moveaxis(faces[index], index, 0)[-which] = 0.0
        diverges = np.abs(divergence(self.grid, faces)).max() > noise_of(self.grid, faces)
        return FaceWind(faces, not ranks_of(self.grid).largest(diverges))

    def arrays(self, wind: FaceWind) -> Blown:
        low, high = ([np.delete(a, end, k) for k, a in enumerate(wind.faces)] for end in (-1, 0))
        parts = [
            (b - a) / axis.spacing
            for a, b, axis in zip(*self.passing(low, high), axes_of(self.grid), strict=True)
        ]
        return Blown(low, high, self.centres(), parts, sum(parts))

    def set_rise(self, table: SideTable, wind: FaceWind) -> None:
        if is_open(table.side):
            face, cell = wind.faces[table.index], self.centres()[table.index]
            table.rise[:] = 2 * (table.inwards(face, 1)[0] - table.inwards(cell, 1)[0])

    def reader(self, builder: MeshBuilder) -> Wind:
        """One thread's bundle for a wind that is a function."""
        dimensions, mesh = len(self.grid.shape), builder.mesh
        faces = [self._lattice(builder, [k], k) for k in range(dimensions)]
        edges = []
        for axis, lattice in zip(mesh.axes, faces, strict=True):
            numbers = np.arange(len(lattice.values)).reshape(lattice.counts)
            for which, end in enumerate(axis.ends):
                own, step = numbers.take(-which, axis.index).ravel(), -end.outward * axis.stride
                edges.append(Edge(end=end, values=lattice.values, faces=own, step=step))
        return Wind(
            mesh=mesh,
            function=self.kernel,
            lattices=[self._lattice(builder, [0, 1], 0)] if self.is_curl else faces,
            faces=faces,
            is_curl=self.is_curl,
            edges=edges,
            scratch=aligned(6, BLOCK),
            openings=np.empty((0, 0))
            if self.openings is None
            else self.openings.reshape(2 * dimensions, -1),
            divergence=builder.cell_array("divergence"),
            **{name: builder.cell_array(name, dimensions) for name in Blown._fields[:-1]},
        )

    def _lattice(self, builder: MeshBuilder, on_faces: list[int], component: int) -> Lattice:
        axes = axes_of(self.grid)
        counts = [axis.count + (k in on_faces) for k, axis in enumerate(axes)]
        return Lattice(
            counts=np.array(counts),
            offsets=np.array(
                [axis.first + 0.5 * (k not in on_faces) for k, axis in enumerate(axes)]
            ),
            component=component,
            values=builder.shared(("lattice", *on_faces), lambda: aligned(math.prod(counts))),
        )

    def check(self, t: float) -> None:
        """Refuse a function that returns the wrong number of components."""
        place, wanted = (
            [axis.lower for axis in axes_of(self.grid)],
            1 if self.is_curl else len(self.sides),
        )
        try:
            with np.errstate(all="ignore"):
                value = self.function(*self._arguments(t, place))
        except (ArithmeticError, ValueError):
            return  # the run says what it raised
        if value is None or np.size(value) != wanted:
            form = "one number" if wanted == 1 else f"a tuple of {wanted} components"
            raise ValueError(
                f"{'psi' if self.is_curl else 'speed'} must return {form}, not {value!r}"
            )

    def _arguments(self, t: float, place: list[float]) -> tuple[Any, ...]:
        return (t, *place) if self.is_curl or len(place) == 1 else (t, tuple(place))

    def fault(self, wind: Wind) -> str:
        """Words for the first value of the last reading that is not finite."""
        for lattice in wind.lattices:
            for point in np.argwhere(~np.isfinite(lattice.values.reshape(lattice.counts)))[:1]:
                cells = (point + lattice.offsets).tolist()
                place = [
                    a.lower + i * a.spacing for a, i in zip(axes_of(self.grid), cells, strict=True)
                ]
                outcome = forcing.outcome(self.function, *self._arguments(wind.time, place))
                where = ", ".join(f"{x:.9g}" for x in place)
                name = "psi" if self.is_curl else "speed"
                return f"{name} {outcome} at t = {wind.time:.9g} and ({where}); it must be finite"
        return ""
