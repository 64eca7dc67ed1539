"""What all systems on a grid have in common on the Python side."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from .._compiled.arrays import Array, aligned
from .._compiled.workspace import PITCH
from .._finite_volume.tiles import tile_shape
from .._linear import plane
from .._linear.chain import make_chains
from .._linear.plane_setup import Fallback, make_planes
from .._mesh import totals
from .._mesh.boundaries import sides
from .._mesh.boundaries.conditions import Inflow, Outlet, Sides
from .._mesh.grid import Grid, axes_of, cell_size, name_cell, ranks_of
from .._operators.method_of_lines import rates, stages
from .._operators.method_of_lines.patankar import flows, solves
from .._operators.method_of_lines.space import (
    CLOSED,
    DRY,
    INFLOW,
    MIRROR,
    NEIGHBOUR,
    OUTFLOW,
    OUTLET,
    Axis,
    Fault,
    GridSpace,
    Link,
    Side,
    Sweep,
)
from .._parallel.halo import NOBODY, make_halo, neighbours
from .._parallel.team import BLOCK, Team
from .._systems.model import Model, Uses
from ..fluxes._formulas.equation import Cellwise
from ..fluxes._line import MOST_VARIABLES, Pass, Tile
from ..integrators._space import EMPTIED, NEAR_VACUUM, Space

LEVELS = {"near_vacuum": NEAR_VACUUM, "emptied": EMPTIED, "dry": DRY}


def linked(passes: list[Pass]) -> Link:
    link = Link(last=True)
    for one in reversed(passes):
        link = Link(kernel=one, following=link)
    return link


class GridModel(Model):
    ways = 1  # rows of mass flux for each axis
    mirror: tuple[tuple[float, ...], ...] | None = None  # for each axis; None makes walls CLOSED
    extra_rows = 0  # of the terms, after the fluxes

    def __init__(self, grid: Grid, sides: Sides, halo: int) -> None:
        self.grid, self.sides, self.halo = grid, sides, halo
        self.extent, self.ranks, self.dimensions = grid.shape, ranks_of(grid), len(grid.shape)
        self.periodic = tuple(low == "periodic" for low, _ in sides)
        self.tile_columns = BLOCK
        if self.dimensions > 1:
            rows, self.tile_columns = tile_shape(self.extent[1], halo)
            self.block_size = rows * self.extent[1]
        # A row of the terms holds an axis's faces and then both of its sides, in whole cache lines.
        self._longest_side = self.unknowns // min(self.extent)
        length = self.unknowns + 3 * self._longest_side + 1
        self.first_extra_row = len(self.variables) + self.dimensions * self.ways
        self.term_shape = (self.first_extra_row + self.extra_rows, length + -length % 8)

    @property
    @abstractmethod
    def cellwise(self) -> Cellwise:
        """The formulas on one cell."""

    @abstractmethod
    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        """The numbers in the formulas' `p` that follow `dry`."""

    @abstractmethod
    def equip(self, space: GridSpace, uses: Uses, shared: dict[str, Any]) -> None:
        """Give a space the kernels of its fluxes. What its threads share is kept in `shared`."""

    def side_kind(self, side: Any) -> int:
        if isinstance(side, Inflow):
            return INFLOW
        if isinstance(side, Outlet):
            return OUTLET
        wall = MIRROR if self.mirror else CLOSED
        return {"periodic": NEIGHBOUR, "wall": wall, "outflow": OUTFLOW, "drain": OUTFLOW}[side]

    def _side(self, index: int, which: int) -> Side:
        extent, kind = axes_of(self.grid)[index], self.side_kind(self.sides[index][which])
        if index == 0 and neighbours(self.ranks, False)[which] != NOBODY:
            kind = NEIGHBOUR
        return Side(
            kind=kind,
            outward=2 * which - 1,
            position=extent.upper if which else extent.lower,
            entropy_slot=self.unknowns + (1 + which) * self._longest_side,
            state=np.zeros(2 * len(self.variables)),
        )

    def _axis(self, index: int) -> Axis:
        extent, along_rows = axes_of(self.grid)[index], index == self.dimensions - 1
        return Axis(
            index=index,
            along_rows=along_rows,
            turned=index > 0 and self.cellwise.turns,
            spacing=extent.spacing,
            lower=extent.lower,
            first=extent.first,
            cells=extent.count,
            low=self._side(index, 0),
            high=self._side(index, 1),
            mirror=np.array(self.mirror[index] if self.mirror else (), float),
            flux_row=len(self.variables) + index * self.ways,
            step=1 if along_rows else self.extent[1],
            extra_faces=index,
            last_passes=linked([]),
        )

    def spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        equation, n, columns = self.cellwise, len(self.variables), self.extent[-1]
        exchanges = self.ranks.size > 1
        common: dict[str, Any] = {
            "variables": n,
            "positive": self.positive,
            "estimated": self.estimated,
            "levels": np.zeros(1 + DRY),
            "dimensions": self.dimensions,
            "rows": self.unknowns // columns,
            "columns": columns,
            "cell_size": cell_size(self.grid),
            "ways": self.ways,
            "fields": np.empty((0, self.unknowns)),
            "has_ends": not all(self.periodic),
            "exchanges": exchanges,
            "halo": make_halo(self.ranks, self.periodic[0], n, self.halo * columns * exchanges),
            "evaluate": rates.evaluate,
            "take_stage": stages.take_stage,
            "measure": totals.measure,
            "measure_cells": totals.cell_totals(equation),
        }
        if not all(self.periodic):
            common |= {"mark_edges": sides.mark_edges, "mass_inflow": sides.mass_inflow}
        if uses.explicit:
            common["explicit"] = stages.explicit
        if uses.explicit or (uses.patankar and n > 1):
            common["update"] = stages.update
        if self.has_pressure:
            common |= {
                "has_pressure": True,
                "checks_states": True,
                "count_pressureless": totals.pressure_check(equation),
            }
        if uses.entropy_slope:
            common["entropy_slope"] = totals.entropy_slope
            common["entropy_along"] = totals.entropy_along(equation)
        spaces = [
            GridSpace(
                team=member,
                sweep=Sweep(
                    halo=self.halo, tile_columns=self.tile_columns, first_rate=not uses.explicit
                ),
                tile=Tile(),
                scratch=aligned(3, BLOCK + 8),
                fault=Fault(values=np.zeros(MOST_VARIABLES)),
                **{"xy"[index]: self._axis(index) for index in range(self.dimensions)},
                **common,
            )
            for member in team
        ]
        if uses.patankar:
            self._add_solvers(spaces, team)
        shared: dict[str, Any] = {}
        for space in spaces:
            self.equip(space, uses, shared)
        return [*spaces]

    def _add_solvers(self, spaces: list[Any], team: list[Team]) -> None:
        common: dict[str, Any] = {"patankar": stages.patankar, "weights": aligned(self.unknowns)}
        if not all(self.periodic) or self.dimensions > 1:
            common |= {"open_the_ends": flows.open_the_ends, "weigh_the_ends": flows.weigh_the_ends}
        if self.dimensions == 1:
            for space, chain in zip(spaces, make_chains(team), strict=True):
                space.assign(solve=solves.solve_ring, chain=chain, **common)
            return
        fallback = Fallback(self.extent, self.periodic, self.ranks)
        planes = make_planes(team, self.extent[1], self.periodic[0], self.ranks, fallback)
        for space, own in zip(spaces, planes, strict=True):
            space.assign(solve=solves.solve_in_plane, assemble=flows.assemble, plane=own, **common)
            space.fallback = fallback  # for Python alone, so it is no field

    def working_bytes(self, uses: Uses) -> int:
        rows = (1 + plane.ROWS if self.dimensions > 1 else 3) * uses.patankar
        return 8 * (rows + 2 * len(self.fields)) * self.unknowns

    def axes(self, space: GridSpace) -> list[Axis]:
        return [getattr(space, name) for name in "xy"[: self.dimensions]]

    def set_scales(self, space: GridSpace, scales: dict[str, float]) -> None:
        for name, place in LEVELS.items():
            space.levels[place] = scales.get(name, 0.0)
        for axis in self.axes(space):
            axis.parameters = np.array(self.parameters(axis.index, scales), float)
            if len(axis.parameters) >= PITCH:
                raise ValueError(f"params is too long; a law takes fewer than {PITCH - 16:,}")

    def scales_of(self, space: GridSpace, scales: dict[str, float]) -> dict[str, float]:
        return scales | {k: float(space.levels[LEVELS[k]]) for k in LEVELS.keys() & scales.keys()}

    def rates(self, terms: Array) -> Array:
        return terms[: len(self.variables), : self.unknowns].copy()

    def flows(self, terms: Array) -> tuple[Array, Any, Any]:
        if self.ranks.size > 1:
            raise ValueError(
                "production_matrix holds the whole grid, so it cannot run across ranks"
            )
        cells, parts = np.arange(self.unknowns).reshape(self.extent), []
        for index, axis in enumerate(axes_of(self.grid)):
            shape = [n + (k == index) for k, n in enumerate(self.extent)]
            row = len(self.variables) + index * self.ways
            fluxes = terms[row : row + self.ways, : math.prod(shape)].reshape(self.ways, *shape)
            faces = np.arange(0 if self.periodic[index] else 1, axis.cells)
            flux = fluxes.take(faces, 1 + index).reshape(self.ways, -1) / axis.spacing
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
            f"{spaces[0].fallback.obstacle}; use a shorter step"
        )

    def infinite_entropy(self, u: Array) -> str:
        # Bisection, since the kernel gives only totals.
        space, first, stop = self.probe(u), 0, self.unknowns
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
