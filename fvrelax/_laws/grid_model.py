"""What all systems on a grid have in common on the Python side."""

import functools
import math
from abc import abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._inputs.arrays import cell_array
from .._linear.plane_setup import system_rows
from .._mesh import totals
from .._mesh.boundaries.conditions import Sides, is_open
from .._mesh.boundaries.sides import SideTable, update_end
from .._mesh.builder import (
    MeshBuilder,
    Row,
    component_order,
    cut_lines,
    most_strips,
    set_parameters,
)
from .._mesh.grid import Grid, axes_of, is_plain, is_radial, name_cell, ranks_of
from .._operators.method_of_lines.assembly import Assembly, TermRows
from .._operators.method_of_lines.space import LinesSpace
from .._parallel.team import BLOCK, Team, form_team
from .._systems.model import Model, Scales, Uses
from ..fluxes._formulas.equation import Cellwise
from ..integrators._space import Evaluation, Space

LEVELS = ("near_vacuum", "emptied", "dry")
BAND = 16  # layers of a block, in a grid that has enough; a Patankar solve sweeps each on its own


def _shape_of(grid: Grid) -> str:
    """Words for what makes a grid other than plain."""
    radius = f"{grid.geometry} geometry" * is_radial(grid)
    return radius or "solid cells" * (grid.solid is not None)


def _check_shape(grid: Grid, sides: Sides, no_one_step: str) -> None:
    if _shape_of(grid) and no_one_step:
        raise ValueError(
            f"a grid with {_shape_of(grid)} runs only under OneStep, which cannot run this system: "
            f"{no_one_step}; use a plain grid, or a built-in system"
        )
    if is_radial(grid) and sides[0][0] == "periodic":
        raise ValueError(
            f"x is the radius of a {grid.geometry} grid, so it cannot be periodic; give a "
            "boundary, with 'wall' on the axis"
        )
    if is_radial(grid) and axes_of(grid)[0].lower == 0 and sides[0][0] != "wall":
        raise ValueError(
            f"the left side of this {grid.geometry} grid is its axis, where the boundary must be "
            f"'wall', not {sides[0][0]!r}; give a pair, such as ('wall', 'outflow')"
        )


class GridModel(Model):
    mirror: tuple[tuple[float, ...], ...] | None = None  # for each axis; None makes walls CLOSED
    compiled = (*Model.compiled, "cell_fields")

    def __init__(self, grid: Grid, sides: Sides, **rows: int) -> None:
        """`rows` are those of the terms that not every system has."""
        self.grid, self.sides = grid, sides
        _check_shape(grid, sides, self.no_one_step)
        self.extent, self.ranks, self.dimensions = grid.shape, ranks_of(grid), len(grid.shape)
        self.periodic = tuple(low == "periodic" for low, _ in sides)
        self.is_open = any(is_open(side) for ends in sides for side in ends)
        layer = math.prod(self.extent[1:])
        self.block_size = layer * max(BLOCK // layer, min(BAND, 64 * BLOCK // layer), 1)
        self.rows = TermRows(self.extent, self.flow_rows, **rows)
        self.term_shape = self.rows.shape

    @property
    @abstractmethod
    def cellwise(self) -> Cellwise:
        """The formulas on one cell."""

    @abstractmethod
    def parameters(self, axis: int, scales: Scales) -> tuple[float, ...]:
        """The numbers in the formulas' `p` that follow `dry`."""

    @abstractmethod
    def assemble(self, assembly: Assembly, space: Any) -> None:
        """Add the terms of the method of lines."""

    @abstractmethod
    def fill_side(self, table: SideTable, scales: Scales) -> None:
        """Collective. `scales` is empty at first."""

    @functools.cached_property
    def cell_fields(self) -> Array:
        """The static fields that the formulas on one cell read."""
        return np.empty((0, self.unknowns))

    def line_inputs(self, builder: MeshBuilder, axis: int) -> list[Row]:
        """The rows `line.u` along an axis."""
        end = builder.mesh.axes[axis].ends[0]
        return [
            Row("u", k, int(row), end.signs[k, 0])
            for k, row in enumerate(end.order[: self.flow_rows])
        ]

    @property
    def only_one_step(self) -> str:
        """Why the method of lines cannot run it, if it cannot."""
        return (
            _shape_of(self.grid) and f"a grid with {_shape_of(self.grid)} runs only under OneStep"
        )

    def evaluate(self, t: float, u: Array) -> tuple[Evaluation, Array]:
        if self.only_one_step:
            raise ValueError(f"this {self.kind} has no du/dt: {self.only_one_step}; use solve")
        return super().evaluate(t, u)

    def array(self, name: str, values: ArrayLike) -> Array:
        rows, solid = self.variables * (len(self.variables) > 1), self.grid.solid
        return cell_array(name, values, self.extent, rows, solid)

    def state(self, name: str, u: ArrayLike) -> Array:
        state, solid = super().state(name, u), self.grid.solid
        return state if solid is None else np.where(solid.reshape(-1), 0.0, state)

    def in_fluid(self, u: Any) -> Any:
        """The columns of a state that are not solid. There may be none on this rank."""
        return u if self.grid.solid is None else u[:, ~self.grid.solid.reshape(-1)]

    def form_team(self, threads: int) -> list[Team]:
        return form_team(
            self.unknowns, threads, self.block_size, self.ranks, most_strips(self.extent)
        )

    def _side_tables(self) -> list[list[SideTable]]:
        n, mirror = len(self.variables), self.mirror or [None] * self.dimensions
        tables = [
            [SideTable(self.grid, k, which, side, n, mirror[k]) for which, side in enumerate(ends)]
            for k, ends in enumerate(self.sides)
        ]
        for low, high in tables:
            self.fill_side(low, {})
            self.fill_side(high, {})
        return tables

    def spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        n, components, tables = len(self.variables), self.cellwise.components, self._side_tables()
        orders = [component_order(n, components, axis) for axis in range(self.dimensions)]
        shared: dict[Hashable, Any] = {}
        builders = [
            MeshBuilder(self.grid, tables, orders, team, k, shared) for k in range(len(team))
        ]
        return [self._space(builder, uses) for builder in builders]

    def _space(self, builder: MeshBuilder, uses: Uses) -> Space:
        mesh, equation = builder.mesh.assign(fields=self.cell_fields), self.cellwise
        space: Any = LinesSpace(
            team=mesh.team,
            variables=self.flow_rows,
            positive=self.positive,
            estimated=self.estimated,
            levels=mesh.levels,
            mesh=mesh,
            measure=totals.measure,
            measure_cells=totals.cell_totals(
                equation, self.is_one_step and equation.components > 0, is_plain(self.grid)
            ),
            has_pressure=self.has_pressure,
        )
        space.builder = builder  # for Python alone, so it is no field
        if uses.entropy_slope:
            space.entropy_slope = totals.entropy_slope
            space.entropy_along = totals.entropy_along(equation)
        if uses.explicit or uses.patankar:
            assembly = Assembly(builder, self.rows, equation, self.positive, uses)
            self.assemble(assembly, space)
            assembly.complete(space)
        return space

    def spare_registers(self) -> int:
        return int(
            any(cut_lines(self.extent, k, True).sections > 1 for k in range(self.dimensions))
        )

    def working_bytes(self, uses: Uses) -> int:
        rows = (1 + system_rows(self.dimensions) if self.dimensions > 1 else 3) * uses.patankar
        return (
            8
            * (rows + 2 * len(self.fields) + (2 - self.is_one_step) * (self.dimensions > 1))
            * self.unknowns
        )

    def set_scales(self, space: Any, scales: Scales) -> None:
        space.levels.assign(**{name: scales.get(name, 0.0) for name in LEVELS})
        if (bounds := space.builder.made("bounds")) is not None:
            given = np.array(scales["bounds"])[:, : bounds.shape[1]]
            bounds[:, : given.shape[1]] = given
        set_parameters(space.mesh, lambda axis: self.parameters(axis, scales))
        for axis, tables in zip(space.mesh.axes, space.builder.tables, strict=True):
            for end, table in zip(axis.ends, tables, strict=True):
                if space.team.member == 0 and "initial" in scales:
                    self.fill_side(table, scales)
                update_end(end, table)

    def scales_of(self, space: Any, scales: Scales) -> Scales:
        return scales | {name: getattr(space.levels, name) for name in LEVELS if name in scales}

    def rates(self, terms: Array) -> Array:
        return terms[: self.flow_rows, : self.unknowns].copy()

    def flows(self, terms: Array) -> tuple[Array, Any, Any]:
        if self.ranks.size > 1:
            raise ValueError(
                "production_matrix holds the whole grid, so it cannot run across ranks"
            )
        cells, parts, ways = np.arange(self.unknowns).reshape(self.extent), [], self.rows.ways
        for index, axis in enumerate(axes_of(self.grid)):
            shape = [n + (k == index) for k, n in enumerate(self.extent)]
            row = self.rows.of_flux(index)
            fluxes = terms[row : row + ways, : math.prod(shape)].reshape(ways, *shape)
            faces = np.arange(0 if self.periodic[index] else 1, axis.cells)
            flux = fluxes.take(faces, 1 + index).reshape(ways, -1) / axis.spacing
            low, high = cells.take(faces - 1, index).ravel(), cells.take(faces, index).ravel()
            parts += [
                (np.maximum(flux, 0).sum(0), high, low),
                (np.maximum(-flux, 0).sum(0), low, high),
            ]
        values, into, out_of = map(np.concatenate, zip(*parts, strict=True))
        return values, into, out_of

    def mean(self, mass: float) -> float:
        return mass / math.prod(axis.upper - axis.lower for axis in axes_of(self.grid))

    def locate(self, unknown: int) -> str:
        return name_cell(self.grid, unknown)

    def bad_rate(self, spaces: list[Any]) -> str:
        return (
            "the step is so long that its Patankar solve needs the sparse elimination, and "
            f"{spaces[0].builder.made('fallback').obstacle}; use a shorter step"
        )

    def infinite_entropy(self, u: Array) -> str:
        # Bisection, since the kernel gives only totals.
        space, first, stop = self.probe(u, Uses()), 0, self.unknowns
        while stop - first > 1:
            middle = (first + stop) // 2
            sizes = [
                totals.entropy_size(space, u, *half) for half in ((first, middle), (middle, stop))
            ]
            first, stop = (
                (middle, stop)
                if sizes[0] < math.inf and not sizes[1] <= sizes[0]
                else (first, middle)
            )
        values = " and ".join(
            f"{k} is {v:g}" for k, v in zip(self.variables, u[:, first], strict=True)
        )
        found = (not totals.entropy_size(space, u, 0, self.unknowns) < math.inf, -self.ranks.rank)
        return max(self.ranks.everyone((found, f"in {self.locate(first)}, where {values}")))[1]
