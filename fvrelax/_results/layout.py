"""Where the numbers of a state lie and what they are called.

All of it follows from the description, because a loaded solution may have no system.
"""

import math
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._mesh.grid import Grid
from .._support.memory import require_memory
from .._systems.system import model_of
from .files.slab import fields_of
from .result import Result, record_of


class Box:
    """The whole of a grid, axis by axis, so that one code serves every dimension."""

    def __init__(self, lower: Any, upper: Any, cells: Any) -> None:
        self.shape: tuple[int, ...] = tuple(np.ravel(cells).tolist())
        self.bounds: tuple[tuple[float, float], ...] = tuple(
            zip(np.ravel(lower).tolist(), np.ravel(upper).tolist(), strict=True)
        )
        self.names = ("x", "y", "z")[: len(self.shape)]
        self.steps = [(b - a) / n for (a, b), n in zip(self.bounds, self.shape, strict=True)]
        self.cell_size = math.prod(self.steps)

    @classmethod
    def of(cls, grid: Grid) -> "Box":
        return cls(grid.lower, grid.upper, grid.cells)

    def centres(self, axis: int) -> Array:
        return self.bounds[axis][0] + (np.arange(self.shape[axis]) + 0.5) * self.steps[axis]


class Layout:
    def __init__(self, solution: Result) -> None:
        description = record_of(solution).origin.description
        self.arguments: dict[str, Any] = description["arguments"]
        self.variables: list[str] = description["variables"]
        grid = self.arguments.get("grid", {})
        self.box = Box(grid["lower"], grid["upper"], grid["cells"]) if grid else None
        self.geometry: str = grid.get("geometry", "cartesian")
        self.solid = np.asarray(grid["solid"], bool) if "solid" in grid else None
        self.extent = self.box.shape if self.box else solution.last.u.shape
        self.own = solution.last.u.shape[-len(self.extent) :]  # under MPI, the rank's slab
        self.components: list[str] = description["components"]  # the names of a PDS, if any

    @property
    def labels(self) -> list[str]:
        return self.components or [f"u[{i}]" for i in range(self.extent[0])]

    @property
    def fields(self) -> dict[str, Array]:
        """The bed, the wind and the like, by name."""
        return fields_of(self.arguments)

    def by_variable(self, u: Any) -> Array:
        """A state with the variables in front, even if there is only one."""
        return np.reshape(u, (len(self.variables), *self.own))


def has_array(argument: Any) -> bool:
    if isinstance(argument, dict):
        argument = list(argument.values())
    if isinstance(argument, list | tuple):
        return any(map(has_array, argument))
    return isinstance(argument, np.ndarray)


def fluid_volumes(grid: Grid) -> Array:
    """The weights of a norm."""
    return grid.volume if grid.solid is None else np.where(grid.solid, 0.0, grid.volume)


def grid_of(solution: Result) -> Grid | None:
    system, description, _ = record_of(solution).origin
    if system is not None:
        return model_of(system).grid
    grid = description["arguments"].get("grid")
    ranks = record_of(solution).ranks
    return Grid(**grid, comm=ranks.given if ranks.size > 1 else None) if grid else None


def all_states(solution: Result, remedy: str) -> Array:
    """`solution.u` as an array in memory, also if the states lie in a store on disk."""
    if isinstance(solution.u, np.ndarray):
        return solution.u
    count, last = len(solution.t), solution.last.u
    require_memory(count * last.nbytes, f"reading {count:,} saved states", remedy)
    states = np.empty((count, *last.shape))
    for k in range(count):
        states[k] = solution.u[k]
    return states
