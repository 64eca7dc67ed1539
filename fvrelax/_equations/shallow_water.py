"""Shallow water, over a bed and with friction. Its formulas are in `water/`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._inputs import checks
from .._laws.law import Law, Source
from .._mesh.boundaries.conditions import Boundary
from .._mesh.boundaries.sides import SideTable
from .._mesh.grid import Grid, check_grid, is_radial, name_cell, ranks_of, static_field
from .._species.species import Species
from ..fluxes._formulas.equation import Equation
from . import fluid
from .water import ends
from .water.formulas import flat, over_bed


class Water(fluid.Fluid):
    draws_on_empty_cells = "shallow water with an entropy-conservative flux"
    is_barotropic = True

    def __init__(self, grid: Grid, gravity: float, bed: Array | None, manning: Any) -> None:
        super().__init__(grid, "depth", "discharge")
        self.gravity, self.bed, self.roughness = gravity, bed, manning
        self.has_friction = bool(ranks_of(grid).largest(np.max(manning)) > 0)
        self.remembers_start = bed is not None

    def equation(self, axis: int) -> Equation:
        return (flat if self.bed is None else over_bed)(self.dimensions)

    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        return (self.gravity,)

    def fields(self) -> dict[str, Array]:
        fields = {"bed": self.bed, "manning": self.roughness}
        return {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}

    def line_fields(self, axis: int) -> list[Array]:
        return [] if self.bed is None else [self.bed]

    def adapt_side(self, table: SideTable, start: Array | None) -> None:
        ends.adapt(table, self.bed, self.roughness, start, self.gravity)

    def acceleration(self) -> float:
        if self.bed is None:
            return 0.0
        return self.gravity * ends.steepest(self.grid, self.bed)

    def front_speed(self, u: Array) -> float:
        speed = np.abs(fluid.velocity_of(u[0], u[1:])).max(axis=0)
        return float(np.max(speed + 2 * np.sqrt(self.gravity * np.abs(u[0]))))

    def uniform(self) -> "Water":
        return Water(self.grid, self.gravity, None, 0.0)


def _roughness(manning: Any, grid: Grid) -> float | Array:
    if np.ndim(manning) == 0:
        if checks.number("manning", manning) < 0:
            raise ValueError(f"manning is {manning}; it must not be negative")
        return float(manning)
    field = static_field("manning", manning, grid)
    with ranks_of(grid).together():
        for i in np.flatnonzero(field < 0)[:1]:
            raise ValueError(
                f"manning is {field.flat[i]} in {name_cell(grid, i)}; it must not be negative"
            )
    return field


class Primitive(NamedTuple):
    depth: Array
    velocity: Array


class PrimitiveMixture(NamedTuple):
    depth: Array
    velocity: Array
    species: Array


class ShallowWater(Law):
    """h_t + div(hv) = 0 and (hv)_t + div(hv⊗v) + gh grad(h + b) = -friction. The state is h, hv.

    `bed` is the height b in each cell, by default flat. A lake at rest stays so over any bed.
    `manning` is n in the friction g n²|v|v/h^(1/3), which never shortens the step. It is
    a number, or an array with one for each cell.

    The entropy is the energy h|v|²/2 + gh²/2 + ghb. No flux that conserves it keeps the depth
    positive (Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.4), so a bed that runs dry needs
    dissipation. A cell with at most 1e-12 of the largest initial or inflow depth counts as dry and
    has velocity 0; its state is never altered for that.

    With `species`, the state gains a row for each: depth times its concentration.

    `order` is 2, 4 or 6. `dissipation` is None, "sharp", "smooth", "limited" or "rusanov"; bores
    and dry beds need "sharp" or one of the last two. `boundary` is "periodic", "wall", "outflow",
    an `Inflow`, or a pair (left, right) of the last three. `source(t, x, u)` adds to du/dt.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> grid = fv.Grid(0, 1, 100)
    >>> water = fv.ShallowWater(grid, bed=grid.x, boundary="wall")
    >>> lake = water.conserved(np.maximum(0.5 - grid.x, 0), 0)
    >>> np.allclose(fv.solve(water, lake, (0, 1), method="OneStep").last.u, lake, 0, 1e-13)
    True
    """

    gravity: float
    bed: Array | None
    manning: float | Array
    species: Species | None

    def __init__(
        self,
        grid: Grid,
        *,
        gravity: float = 9.81,
        bed: ArrayLike | None = None,
        manning: ArrayLike = 0.0,
        species: Species | None = None,
        order: int | None = None,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
        source: Source | None = None,
    ) -> None:
        if len(check_grid(grid).shape) > 2:
            raise ValueError(
                "shallow water has one or two dimensions, since its depth is the third"
            )
        if grid.geometry == "spherical" or (is_radial(grid) and len(grid.shape) > 1):
            raise ValueError(
                "shallow water lies on a plane, so its only radial grid is the 'cylindrical' one "
                "in 1D, where x is the distance from a centre"
            )
        own: dict[str, Any] = {
            "gravity": checks.positive("gravity", gravity),
            "bed": None if bed is None else static_field("bed", bed, check_grid(grid)),
            "manning": _roughness(manning, grid),
        }
        self._water = Water(check_grid(grid), **own)
        self._water.carry(species)
        own["species"] = species
        super().__init__(self._water, grid, own, order, dissipation, boundary, source)

    def conserved(self, depth: ArrayLike, velocity: ArrayLike, species: Any = None) -> Array:
        """The state. The arguments broadcast, so that numbers give one state for an `Inflow`.

        `species` has the concentration of each, if the system has any.
        """
        v, (h,) = self._water.broadcast(velocity, depth=depth)
        return self._water.state([h, *(h * v)], species)

    def primitive(self, u: ArrayLike) -> Primitive | PrimitiveMixture:
        """The depth and the velocity of a state. A dry bed is at rest."""
        state, h, v = self._water.density_and_velocity(u)
        flow = h, self._water.as_given(v)
        if self.species is None:
            return Primitive(*flow)
        return PrimitiveMixture(*flow, self._water.concentrations(state))
