"""The Euler equations of an ideal gas. Their formulas are in `gas/`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._inputs import checks
from .._laws import viscous
from .._laws.law import Law, Source
from .._mesh.boundaries.conditions import Boundary
from .._mesh.grid import Grid, check_grid
from .._species.species import Species
from ..fluxes._formulas.equation import Equation
from . import fluid
from .gas import gravity
from .gas.formulas import coldness, conserved, equation


class IdealGas(gravity.Gas):
    has_dry_level = False

    def __init__(self, grid: Grid, heat_ratio: float, potential: Any) -> None:
        super().__init__(grid, potential, "density", "momentum", "energy")
        self.heat_ratio = heat_ratio

    def equation(self, axis: int) -> Equation:
        level = equation(self.dimensions)
        return (
            level if self.potential is None else gravity.under_gravity(level, coldness, conserved)
        )

    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        return (self.heat_ratio,)

    def pressure(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            kinetic = 0.5 * np.sum(fluid.velocity_of(u[0], u[1:-1]) * u[1:-1], axis=0)
            return (self.heat_ratio - 1) * (u[-1] - kinetic)

    def objection(self, u: Array) -> tuple[int, str, str] | None:
        for i in np.flatnonzero(u[0] <= 0)[:1]:
            return int(i), f"density is {u[0, i]:g}", "it must be positive"
        pressure, rule = self.pressure(u), "it must be positive"
        for i in np.flatnonzero(pressure <= 0)[:1]:
            if (u[-1] > 0).all():
                rule += (
                    ". A state holds density, momentum and energy; if these rows are density, "
                    "velocity and pressure, use conserved(density, velocity, pressure)"
                )
            return int(i), f"pressure is {pressure[i]:g}", rule
        return None


class Primitive(NamedTuple):
    density: Array
    velocity: Array
    pressure: Array


class PrimitiveMixture(NamedTuple):
    density: Array
    velocity: Array
    pressure: Array
    species: Array


class Euler(Law):
    """The Euler equations of an ideal gas. The state is density, momentum, energy.

    Mass, momentum and energy are conserved, and the entropy is -ρ log(p/ρ^κ)/(κ - 1) for the
    `heat_ratio` κ. Density and pressure must be above zero. Under "sharp", "limited" and "rusanov"
    they stay so, with no floor: a step that would lose the pressure is taken again at half the
    size. `dissipation=None` keeps the entropy to rounding, and like "smooth" is for smooth flow
    only.

    `potential` is that of gravity in each cell, such as g·y. The energy leaves it out, and
    energy + density·potential is conserved. An isothermal atmosphere at rest stays so to rounding.

    With `species`, the state gains a row for each: density times its concentration.

    `order` is 2, 4 or 6. `boundary` is "periodic", "wall", "outflow", an `Inflow`, or a pair
    (left, right) of the last three. `source(t, x, u)` adds to du/dt.

    With a dynamic `viscosity` μ these are the Navier-Stokes equations. The stress is that of
    Stokes, and the conductivity is μκ/((κ - 1)·`prandtl`) for the temperature p/ρ. The gas then
    sticks to solid cells and to a side that is a `NoSlip`, and still slides along a "wall".
    Viscosity takes half steps around the flow, of second order, whose error `rtol` does not see.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> gas = fv.Euler(fv.Grid(0, 1, 100), boundary="outflow")
    >>> left = gas.grid.x < 0.5
    >>> u0 = gas.conserved(np.where(left, 1, 0.125), 0, np.where(left, 1, 0.1))
    >>> u = fv.solve(gas, u0, (0, 0.2), method="OneStep").last.u
    >>> print(gas.primitive(u).pressure[60].round(2))
    0.3
    """

    heat_ratio: float
    potential: Array | None
    viscosity: float
    prandtl: float
    species: Species | None

    def __init__(
        self,
        grid: Grid,
        *,
        heat_ratio: float = 1.4,
        potential: ArrayLike | None = None,
        viscosity: float = 0.0,
        prandtl: float = 0.72,
        species: Species | None = None,
        order: int | None = None,
        dissipation: str | None = "sharp",
        boundary: Boundary = "periodic",
        source: Source | None = None,
    ) -> None:
        own: dict[str, Any] = {"heat_ratio": checks.above_one("heat_ratio", heat_ratio)}
        self._gas = IdealGas(check_grid(grid), own["heat_ratio"], potential)
        own["potential"] = self._gas.potential
        own |= viscous.checked(viscosity, prandtl)
        self._gas.viscosity = viscous.viscosity_of(
            grid, boundary, self._gas.heat_ratio, own["viscosity"], own["prandtl"]
        )
        self._gas.carry(species)
        own["species"] = species
        super().__init__(self._gas, grid, own, order, dissipation, boundary, source)

    def conserved(
        self, density: ArrayLike, velocity: ArrayLike, pressure: ArrayLike, species: Any = None
    ) -> Array:
        """The state. The arguments broadcast, so that numbers give one state for an `Inflow`.

        `species` has the concentration of each, if the system has any.
        """
        v, (rho, p) = self._gas.broadcast(velocity, density=density, pressure=pressure)
        energy = p / (self.heat_ratio - 1) + 0.5 * rho * np.sum(v * v, axis=0)
        return self._gas.state([rho, *(rho * v), energy], species)

    def primitive(self, u: ArrayLike) -> Primitive | PrimitiveMixture:
        """The density, the velocity and the pressure of a state."""
        state, rho, v = self._gas.density_and_velocity(u)
        flow = rho, self._gas.as_given(v), self._gas.pressure(state[: 2 + len(v)])
        if self.species is None:
            return Primitive(*flow)
        return PrimitiveMixture(*flow, self._gas.concentrations(state))
