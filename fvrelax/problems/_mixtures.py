"""A gas that carries species. `options` go to `Euler`."""

import math
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.euler import Euler
from .._inputs import checks
from .._mesh.boundaries.conditions import Inflow
from .._mesh.grid import Grid
from .._species.species import Species
from ._planar import Cells, plane
from ._problem import Problem, named_problem, span, with_defaults

HEAT = ACTIVATION = 50.0


def _burn(t: float, u: Array, p: Array, flow: Array, source: Array, sink: Array, cell: Any) -> None:
    flow[1, 0] = p[0] * u[0] * math.exp(-ACTIVATION / cell.temperature)


class _SteadyWave:
    """The detonation of Zeldovich, von Neumann and Döring into the gas ρ = p = 1, in its frame."""

    def __init__(self, heat_ratio: float, overdrive: float) -> None:
        from scipy.integrate import quad

        self.heat_ratio, share = heat_ratio, 0.5 * (heat_ratio**2 - 1) * HEAT
        slowest = math.sqrt(heat_ratio + share) + math.sqrt(share)  # Chapman and Jouguet's speed
        self.speed = math.sqrt(overdrive) * slowest
        self.rate = quad(self._length, -math.log(2), 0)[0]  # so that half burns in a length of 1

    def state(self, fuel: Any) -> tuple[Any, Any, Any]:
        """(ρ, v, p) behind the shock, where the fluxes are those ahead of it."""
        flux, factor = self.speed**2, self.heat_ratio / (self.heat_ratio - 1)
        enthalpy = factor + 0.5 * flux + HEAT * (1 - fuel)
        a, b = (factor - 0.5) * flux, factor * (1 + flux)
        volume = (b - np.sqrt(np.maximum(b * b - 4 * a * enthalpy, 0.0))) / (2 * a)
        return 1 / volume, -self.speed * volume, 1 + flux * (1 - volume)

    def _length(self, log_fuel: Any) -> Any:
        """dx/d(log fuel) at the rate 1."""
        density, velocity, pressure = self.state(np.exp(log_fuel))
        return -velocity * np.exp(ACTIVATION * density / pressure)

    def fuel(self, x: Array) -> Array:
        """For a shock at x = 0."""
        from scipy.integrate import solve_ivp

        end = min(x.min(), -1.0)
        path = solve_ivp(
            lambda _, y: self.rate / self._length(y), (0, end), [0.0], dense_output=True, rtol=1e-10
        )
        return np.exp(path.sol(np.minimum(x, 0.0))[0])


@named_problem
def detonation(
    *,
    cells: int = 1200,
    t_end: float = 80.0,
    overdrive: float = 1.6,
    **options: Any,
) -> Problem:
    """A shock ignites a gas, whose burning drives the shock. The wave is unstable, and pulsates.

    On [-50, 10], in the frame of the steady wave that it starts from, whose speed is √`overdrive`
    times the least one, 6.8095. The heat ratio is 1.2, and ρ = p = 1 ahead. The fuel gives the heat
    50, and burns at a rate in proportion to exp(-50/T), so that half is gone within a length of 1.
    With `overdrive=1.8` the wave is stable.
    Source: Fickett and Wood, Phys. Fluids 9 (1966).
    """
    grid, own = Grid(-50.0, 10.0, cells), with_defaults(options, heat_ratio=1.2)
    heat_ratio = checks.above_one("heat_ratio", own["heat_ratio"])
    wave = _SteadyWave(heat_ratio, checks.above_one("overdrive", overdrive))
    mixture = Species(("fuel", "ash"), rates=_burn, params=[wave.rate], heat=(HEAT, 0.0))
    plain, ahead = Euler(grid, heat_ratio=heat_ratio, species=mixture), (1.0, -wave.speed, 1.0)
    sides = (plain.conserved(*wave.state(0.0), (0, 1)), plain.conserved(*ahead, (1, 0)))
    boundary = tuple(Inflow(tuple(state.tolist())) for state in sides)
    gas = Euler(grid, **with_defaults(own, species=mixture, boundary=boundary))
    fuel = wave.fuel(grid.x)
    pairs = zip(wave.state(fuel), ahead, strict=True)
    density, velocity, pressure = (np.where(grid.x < 0, *pair) for pair in pairs)
    u0 = gas.conserved(density, velocity, pressure, species=(fuel, 1 - fuel))
    return Problem(gas, u0, span(0.0, t_end))


@named_problem
def shock_bubble(
    *, cells: Cells = 600, t_end: float = 2.0, comm: Any = None, **options: Any
) -> Problem:
    """A shock at Mach 1.22 runs over a bubble of light gas, and rolls it up into a vortex.

    On [0, 3] × [0, 1/2], between walls above and below. The bubble has the radius 1/4 and the
    density 0.138, and a marker of 1 shows where its gas goes. The shock starts at x = 0.3.
    Source: Haas and Sturtevant, J. Fluid Mech. 181 (1987).
    """
    grid, marker = plane((0.0, 0.0), (3.0, 0.5), cells, comm), Species(("marker",))
    plain = Euler(grid, heat_ratio=options.get("heat_ratio", 1.4), species=marker)
    ratio, mach = plain.heat_ratio, 1.22
    density = (ratio + 1) * mach**2 / ((ratio - 1) * mach**2 + 2)
    velocity = mach * math.sqrt(ratio) * (1 - 1 / density)
    pressure = 1 + 2 * ratio * (mach**2 - 1) / (ratio + 1)
    behind = plain.conserved(density, (velocity, 0.0), pressure, species=0.0)
    boundary = {"x": (Inflow(tuple(behind.tolist())), "outflow"), "y": "wall"}
    gas = Euler(grid, **with_defaults(options, species=marker, boundary=boundary))
    bubble = np.hypot(grid.x - 0.7, grid.y) < 0.25
    ahead = gas.conserved(np.where(bubble, 0.138, 1.0), 0.0, 1.0, species=1.0 * bubble)
    u0 = np.where(grid.x < 0.3, behind[:, None, None], ahead)
    return Problem(gas, u0, span(0.0, t_end), _defaults={"method": "OneStep"})
