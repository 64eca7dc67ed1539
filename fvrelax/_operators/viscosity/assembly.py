"""The Python side of viscosity: its numbers, its sides, and one thread's operators."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._compiled.arrays import Array, aligned
from ..._mesh.boundaries.conditions import NoSlip, Sides
from ..._mesh.boundaries.sides import SideTable
from ..._mesh.builder import MeshBuilder
from ..._mesh.grid import Grid, axes_of, ranks_of
from ..._parallel.halo import neighbours
from ..._parallel.team import BLOCK
from ...integrators._attempt import Operator, nothing
from . import padded, stepping, stresses


def _padded_shape(grid: Grid) -> tuple[int, ...]:
    return tuple(cells + 2 for cells in grid.shape)


def _sorted_links(
    builder: MeshBuilder, ghosts: Array, sources: Array
) -> tuple[Any, dict[str, Any]]:
    """From their padded indices (axis, link): the order of the links, and the fields of `Links`."""
    shape, team = builder.grid.shape, builder.team
    layers = np.clip(sources[0] - 1, 0, shape[0] - 1)  # a block is made of whole layers
    blocks = layers * math.prod(shape[1:]) // team.block_size
    order = np.argsort(blocks, kind="stable")
    fields: dict[str, Any] = {"starts": np.searchsorted(blocks[order], np.arange(team.blocks + 1))}
    for name, indices in (("ghosts", ghosts), ("sources", sources)):
        fields[name] = np.ravel_multi_index(indices[:, order], _padded_shape(builder.grid))
    return order, fields


def _layer(shape: tuple[int, ...], axis: int, at: int) -> Any:
    """The indices (axis, entry) of an array's layer across an axis."""
    indices = np.indices([1 if k == axis else n for k, n in enumerate(shape)])
    indices[axis] = at
    return indices.reshape(len(shape), -1)


def _images(builder: MeshBuilder) -> padded.Links:
    shape, axes = _padded_shape(builder.grid), builder.mesh.axes
    wrapped = [k for k, axis in enumerate(axes) if builder.periodic[k] and not axis.exchanges]
    layers = [_layer(shape, k, at) for k in wrapped for at in (0, shape[k] - 1)]
    ghosts = np.unique(np.hstack([np.empty((len(shape), 0), int), *layers]), axis=1)
    sources = ghosts.copy()
    for k in wrapped:
        sources[k] = (ghosts[k] - 1) % axes[k].cells + 1
    return padded.Links(**_sorted_links(builder, ghosts, sources)[1])


def _held(table: SideTable) -> Array:
    """The velocity and the temperature on the faces of a side; see `padded.Side`."""
    dimensions = len(table.grid.shape)
    held = np.full((dimensions + 1, len(table.kinds)), math.nan)
    held[-1] = padded.INSULATED
    for lines, condition in table.conditions():
        if isinstance(condition, NoSlip):
            held[:-1, lines] = np.array(wall_velocity(condition, dimensions, table.index))[:, None]
            held[-1, lines] = condition.temperature or padded.INSULATED
        elif condition == "wall":
            held[table.index, lines], held[-1, lines] = 0.0, padded.SLIPPERY
    return held


def wall_velocity(wall: NoSlip, dimensions: int, axis: int) -> tuple[float, ...]:
    """Of a side across this axis."""
    velocity = wall.velocity
    if not isinstance(velocity, tuple):
        if velocity and dimensions == 3:
            raise ValueError(
                f"the velocity of {wall!r} has no direction; in three dimensions give a triple"
            )
        velocity = tuple(velocity * (k != axis or dimensions == 1) for k in range(dimensions))
    if len(velocity) != dimensions:
        raise ValueError(
            f"the velocity of {wall!r} has {len(velocity)} entries, but the grid is {dimensions}D"
        )
    if velocity[axis]:
        raise ValueError(
            f"{wall!r} on a side of the {'xyz'[axis]} axis would move through itself; a wall can "
            f"only slide, so its velocity along {'xyz'[axis]} must be 0"
        )
    return velocity


@dataclass(frozen=True)
class Viscosity:
    """Of an ideal gas on a grid. `sides` are as the user gave them, with their `NoSlip`."""

    grid: Grid
    sides: Sides
    viscosity: float
    prandtl: float
    heat_ratio: float

    @property
    def conductivity(self) -> float:
        return self.viscosity * self.heat_ratio / ((self.heat_ratio - 1) * self.prandtl)

    @property
    def stiffness(self) -> float:
        """An explicit step is stable up to 1/(2ν Σ 1/Δx²), for the largest diffusivity ν."""
        largest = self.viscosity * max(4 / 3, self.heat_ratio / self.prandtl)
        return 2 * largest * sum(axis.spacing**-2 for axis in axes_of(self.grid)) / stepping.SAFETY

    def working_bytes(self) -> int:
        """v, T and β, and three changes of m and E."""
        return 8 * (4 * len(self.grid.shape) + 5) * math.prod(_padded_shape(self.grid))

    def _side(self, builder: MeshBuilder, index: int, which: int) -> padded.Side | None:
        table = SideTable(self.grid, index, which, self.sides[index][which], 0, None)
        if not table.conditions():
            return None
        axis = builder.mesh.axes[index]
        sources = _layer(self.grid.shape, index, which * (axis.cells - 1)) + 1
        ghosts = sources.copy()
        ghosts[index] += 2 * which - 1
        lines, links = _sorted_links(builder, ghosts, sources)
        return padded.Side(
            end=axis.ends[which],
            axis=index,
            lines=lines,
            held=np.ascontiguousarray(_held(table)[:, lines]),
            conductance=2 * self.conductivity * axis.area / axis.spacing,
            **links,
        )

    def _stresses(self, builder: MeshBuilder) -> stresses.Stresses:
        shape, axes = _padded_shape(self.grid), builder.mesh.axes
        strides, count = np.array([math.prod(shape[k + 1 :]) for k in range(len(axes))]), len(axes)
        sides = [self._side(builder, k, which) for k in range(count) for which in (0, 1)]
        below, above = neighbours(ranks_of(self.grid), builder.periodic[0])
        grid = padded.Padded(
            mesh=builder.mesh,
            values=builder.shared("viscous values", lambda: aligned(count + 2, math.prod(shape))),
            strides=strides,
            kappa=self.heat_ratio,
            sides=[side for side in sides if side is not None],
            images=builder.shared("viscous images", lambda: _images(builder)),
            below=below,
            above=above,
            convert=padded.conversion(count),
        )
        per_width = np.array([1 / axis.spacing for axis in axes])
        orders = [np.roll(np.arange(count), -k) for k in range(count)]
        has_walls = not all(builder.periodic) or self.grid.solid is not None
        return stresses.Stresses(
            grid=grid,
            material=stresses.Material(self.viscosity, self.conductivity),
            frames=[
                stresses.Frame(rows=np.append(k, count), strides=strides[k], per_width=per_width[k])
                for k in orders
            ],
            fluxes=stresses.face_fluxes(count, has_walls),
        )

    def _workings(self, builder: MeshBuilder) -> dict[str, Any]:
        count, places = len(self.grid.shape), math.prod(_padded_shape(self.grid))
        return {
            "stresses": self._stresses(builder),
            "line": builder.mesh.line,
            "stiffness": self.stiffness,
            "changes": builder.shared("viscous changes", lambda: aligned(3, count + 1, places)),
            "states": aligned(count + 1, BLOCK + 8),
        }

    def halves(self, builder: MeshBuilder, measures: bool) -> tuple[Operator, Operator]:
        shared = self._workings(builder) | {"apply": stepping.take_half, "measures": measures}
        shared["add_change"] = stepping.adding(len(self.grid.shape))
        first = stepping.HalfViscosity(begin=stepping.limit_step, **shared)
        second = stepping.HalfViscosity(begin=nothing, is_second=True, first_half=first, **shared)
        return first, second

    def rates(self, builder: MeshBuilder, t: float, u: Array) -> Array:
        """d(m, E)/dt, on one thread."""
        if (own := builder.made("viscous rates")) is None:
            own = builder.shared(
                "viscous rates", lambda: stepping.HalfViscosity(**self._workings(builder))
            )
        stepping.viscous_rates(own, t, u)
        rates = own.changes[stepping.FIRST].reshape(-1, *_padded_shape(self.grid))
        inner = rates[(slice(None), *[slice(1, -1)] * len(self.grid.shape))]
        return np.where(u[0] > 0, inner.reshape(len(inner), -1), 0.0)
