"""The uniform grid, in one, two or three dimensions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiled.arrays import Array
from .._inputs import checks
from .._inputs.arrays import cell_array, without_labels
from .._parallel.ranks import ALONE, Ranks
from .._support.memory import require_memory
from .geometry import SHELLS, check_geometry, face_areas, mean_areas

THINNEST_SLAB = 3  # rows; a scheme may ask for more


class Extent(NamedTuple):
    """One axis of a grid, and the cells of it that this rank holds."""

    lower: float
    upper: float
    cells: int
    first: int
    count: int  # type: ignore[assignment]

    @property
    def spacing(self) -> float:
        return (self.upper - self.lower) / self.cells

    def centres(self) -> Array:
        return self.lower + (np.arange(self.first, self.first + self.count) + 0.5) * self.spacing

    def faces(self) -> Array:
        return self.lower + np.arange(self.first, self.first + self.count + 1) * self.spacing


@dataclass(frozen=True, repr=False, eq=False)
class Grid:
    """Equal cells on [lower, upper]; at least 3 along each axis, which the widest stencil spans.

        face    0       1       2      cells
                |   0   |   1   |  ...   |
              lower                    upper

    In two dimensions `lower`, `upper` and `cells` are pairs (x, y), and in three they are triples.

    `solid` marks the cells that hold no fluid, and whose faces are walls. It is a boolean array of
    `shape`, or a NumPy function of the coordinates that returns one. With `geometry="cylindrical"`
    or, in 1D, `"spherical"`, x is the radius, and y is the axis. Both need the method `OneStep`.

    With an mpi4py communicator `comm`, the x axis is split among its ranks in order. `shape` and
    all arrays are then those of the rank's own slab, while `cells` is that of the whole grid.

    >>> import fvrelax as fv
    >>> int(fv.Grid((0, 0), (3, 1), (30, 10), solid=lambda x, y: (x > 0.6) & (y < 0.2)).solid.sum())
    48
    """

    lower: Any
    upper: Any
    cells: Any
    solid: Any = field(default=None, kw_only=True)
    geometry: str = field(default="cartesian", kw_only=True)
    comm: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        planar = any(map(_has_entries, (self.lower, self.upper, self.cells)))
        if planar and not (_has_entries(self.lower) and _has_entries(self.upper)):
            raise ValueError(
                "in two dimensions lower and upper are pairs, as in Grid((0, 0), (2, 1), (40, 20))"
            )
        dimensions = 2 + (len(self.lower) > 2) if planar else 1
        for name in ("lower", "upper", "cells"):
            given = per_axis(name, getattr(self, name), dimensions)
            values = [
                checks.count(name, value, least=3)
                if name == "cells"
                else checks.number(name, value)
                for value in given
            ]
            object.__setattr__(self, name, tuple(values) if planar else values[0])
        if not all(0 < axis.spacing < np.inf for axis in self._axes):
            raise ValueError(f"upper ({self.upper}) must lie above lower ({self.lower})")
        checks.choice("geometry", self.geometry, SHELLS)
        check_geometry(self.geometry, dimensions, self._axes[0].lower)
        # No run needs fewer than three numbers a cell. All ranks judge by the largest slab.
        cells = math.prod(axis.cells for axis in self._axes)
        require_memory(
            24 * cells / self._ranks.size, f"a run on {cells:,} cells", "use fewer cells"
        )
        if self.solid is not None:
            object.__setattr__(self, "solid", self._checked_solid())

    def _checked_solid(self) -> NDArray[np.bool_]:
        with self._ranks.together():
            places = [self._coordinate(k) for k in range(len(self.shape))]
            solid = mask_at("solid", self.solid, places)
        if self._ranks.smallest(float(solid.all())):
            raise ValueError(
                "solid is True in every cell, so there is no fluid; it marks the walls"
            )
        solid.flags.writeable = False
        return solid

    @cached_property
    def _ranks(self) -> Ranks:
        if self.comm is None:
            return ALONE
        if not hasattr(self.comm, "Get_rank"):
            raise TypeError(
                f"comm must be a communicator, such as MPI.COMM_WORLD, not {self.comm!r}; "
                "mpi4py is an extra: pip install 'fvrelax[mpi]'"
            )
        if not _has_entries(self.cells):
            raise ValueError(
                "a 1D grid cannot run across ranks, since its Patankar solve joins all cells in "
                "one ring; leave comm out, and use threads"
            )
        check_slabs(self, lambda: THINNEST_SLAB)
        return Ranks(self.comm)

    @cached_property
    def _axes(self) -> tuple[Extent, ...]:
        given = (np.atleast_1d(value).tolist() for value in (self.lower, self.upper, self.cells))
        x, *others = (Extent(a, b, n, 0, n) for a, b, n in zip(*given, strict=True))
        rank, size = self._ranks.rank, self._ranks.size
        first, stop = rank * x.cells // size, (rank + 1) * x.cells // size
        return x._replace(first=first, count=stop - first), *others

    def _axis(self, k: int) -> Extent:
        if k >= len(self._axes):
            raise AttributeError(
                f"a {len(self._axes)}D grid has no {'xyz'[k]} axis; give lower, upper and cells as "
                + ("pairs" if k == 1 else "triples")
            )
        return self._axes[k]

    def _coordinate(self, k: int) -> Array:
        centres = self._axis(k).centres().reshape(-1, *[1] * (len(self._axes) - 1 - k))
        return np.broadcast_to(centres, self.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """(cells,), (nx, ny) or (nx, ny, nz)."""
        return tuple(axis.count for axis in self._axes)

    @property
    def dx(self) -> float:
        """The width of a cell."""
        return self._axis(0).spacing

    @property
    def dy(self) -> float:
        """The height of a cell."""
        return self._axis(1).spacing

    @property
    def dz(self) -> float:
        """The depth of a cell."""
        return self._axis(2).spacing

    @cached_property
    def x(self) -> Array:
        """The x of the cell centres, as a read-only array of `shape`."""
        return self._coordinate(0)

    @cached_property
    def y(self) -> Array:
        """The y of the cell centres, as a read-only array of `shape`."""
        return self._coordinate(1)

    @cached_property
    def z(self) -> Array:
        """The z of the cell centres, as a read-only array of `shape`."""
        return self._coordinate(2)

    @cached_property
    def volume(self) -> Array:
        """The size of each cell, with the 2π or 4π of a radius, as a read-only array of `shape`."""
        sizes = cell_size(self) * mean_areas(self.geometry, self._axes[0].faces())
        return np.broadcast_to(sizes.reshape(-1, *[1] * (len(self._axes) - 1)), self.shape)

    def _outline(self) -> tuple[Any, ...]:
        return self.lower, self.upper, self.cells, self.geometry

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Grid) and self._outline() == other._outline()
        return is_alike and np.array_equal(self.solid, getattr(other, "solid", None))  # type: ignore[arg-type]

    def __hash__(self) -> int:
        return hash(self._outline())

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        more = f", solid=<{self.solid.sum()} cells>" if self.solid is not None else ""
        more += f", geometry={self.geometry!r}" * is_radial(self)
        return f"Grid(lower={self.lower}, upper={self.upper}, cells={self.cells}{more})"


def is_radial(grid: Grid) -> bool:
    return grid.geometry != "cartesian"


def is_plain(grid: Grid) -> bool:
    """Whether all of its cells are alike, and hold fluid."""
    return grid.solid is None and not is_radial(grid)


def fluid_volumes(grid: Grid) -> Array:
    """Flattened, in units of `cell_size`, and 0 in solids. It is empty for a plain grid."""
    if is_plain(grid):
        return np.empty(0)
    return np.where(grid.solid is not None and grid.solid, 0.0, radial_rows(grid)[2]).reshape(-1)


def crossing_rates(grid: Grid) -> list[float]:
    """1/Δx of each axis, as the CFL condition counts it.

    The innermost cell of a sphere has AΔx/V = 3, and sound is stable there only up to a CFL number
    of 0.8. That of a cylinder has 2, and is stable up to 1.
    """
    x, *others = grid._axes
    radii = x.lower + np.array([0.0, x.spacing])
    share = face_areas(grid.geometry, radii)[1] / mean_areas(grid.geometry, radii)[0]
    return [max(1.0, 0.5 + share / 4) / x.spacing, *(1 / axis.spacing for axis in others)]


def radial_rows(grid: Grid) -> list[Array]:
    """For each cell: the mean area of its two faces along x, half their difference, and its own."""
    radii = grid._axes[0].faces()
    areas = face_areas(grid.geometry, radii)
    rows = 0.5 * (areas[1:] + areas[:-1]), 0.5 * np.diff(areas), mean_areas(grid.geometry, radii)
    return [
        np.broadcast_to(row.reshape(-1, *[1] * (len(grid.shape) - 1)), grid.shape) for row in rows
    ]


def mask_at(name: str, value: Any, places: Sequence[Array]) -> NDArray[np.bool_]:
    """A new boolean array for these places, from an array or a function of their coordinates."""
    shape = places[0].shape
    if callable(value):
        try:
            value = value(*places)
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"{name} is called with the arrays ({', '.join('xyz'[: len(places)])}), and "
                f"raised: {error}. Join conditions with & and |, as in (x > 0) & (x < 1)"
            ) from error
        value = np.broadcast_to(value, shape) if np.ndim(value) == 0 else value
    mask = np.asarray(without_labels(name, value, shape))
    if mask.shape != shape:
        raise ValueError(f"{name} has shape {mask.shape}, but needs {shape}")
    if mask.dtype != bool and not np.isin(mask, (0, 1)).all():
        raise ValueError(f"{name} must hold only True and False; give a condition, such as x > 0")
    return np.array(mask, bool, order="C")


def axes_of(grid: Grid) -> tuple[Extent, ...]:
    return grid._axes


def ranks_of(grid: Grid) -> Ranks:
    return grid._ranks


def check_grid(grid: Any) -> Grid:
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, such as Grid(0, 1, cells=100), not {grid!r}")
    return grid


def check_slabs(grid: Grid, halo: Callable[[], int]) -> None:
    """A halo of so many rows must come from one neighbouring rank."""
    size = 1 if grid.comm is None else grid.comm.Get_size()
    if size > 1 and (nx := grid.cells[0]) < (rows := halo()) * size:
        raise ValueError(
            f"{size} ranks are too many for {nx} cells along x, since each needs {rows}; use at "
            f"most {max(1, nx // rows)} ranks, or more cells"
        )


def cell_size(grid: Grid) -> float:
    """The product of a cell's widths, which is its volume on a Cartesian grid."""
    return math.prod(axis.spacing for axis in grid._axes)


def name_cell(grid: Grid, unknown: int) -> str:
    """Such as "cell 812" or "cell (3, 5)", counted in the whole grid."""
    index = np.unravel_index(unknown, grid.shape)
    place = tuple(int(i) + axis.first for i, axis in zip(index, grid._axes, strict=True))
    return f"cell {place if len(place) > 1 else place[0]}"


def _has_entries(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def per_axis(name: str, value: Any, dimensions: int) -> tuple[Any, ...]:
    """What has a direction is a pair or a triple. One value applies to all axes."""
    if dimensions == 1 or not _has_entries(value):
        return (value,) * dimensions
    if len(value) != dimensions:
        form = "two dimensions it is a pair (x, y)"
        form = form if dimensions == 2 else "three dimensions it is a triple (x, y, z)"
        raise ValueError(f"{name} has length {len(value)}; in {form}")
    return tuple(value)


def static_field(name: str, value: Any, grid: Grid) -> Array:
    """A checked, read-only copy of an array with a number for each cell."""
    with grid._ranks.together():
        array = np.array(cell_array(name, value, grid.shape, solid=grid.solid), order="C")
        if array.shape != grid.shape:
            raise ValueError(
                f"{name} has shape {array.shape}, but needs a value for each cell: {grid.shape}"
            )
        if grid.solid is not None:
            array[grid.solid] = 0.0
        for i in np.flatnonzero(~np.isfinite(array))[:1]:
            raise ValueError(
                f"{name} is {array.flat[i]} in {name_cell(grid, i)}; it must be finite"
            )
    array.flags.writeable = False
    return array
