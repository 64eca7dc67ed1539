"""The gas and advection in the plane. States are (ρ, v_x, v_y, p).

`cells` is (nx, ny), or nx for square cells. `comm` splits the grid among MPI ranks, and `options`
go to the system.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.advection import Advection
from .._equations.euler import Euler
from .._inputs import checks
from .._mesh.boundaries.conditions import Inflow
from .._mesh.grid import Grid, axes_of, cell_size
from ._problem import Problem, holds_for, named_problem, span, with_defaults

Cells = int | tuple[int, int]
Triple = tuple[int, int, int]

NOH_PRESSURE = 1e-6


def plane(lower: tuple[float, float], upper: tuple[float, float], cells: Cells, comm: Any) -> Grid:
    if not np.iterable(cells):
        nx = checks.count("cells", cells, least=3)
        cells = nx, max(3, round(nx * (upper[1] - lower[1]) / (upper[0] - lower[0])))
    return Grid(lower, upper, cells, comm=comm)


def square_or_cube(lower: float, upper: float, cells: Cells | Triple, comm: Any) -> Grid:
    """A cube if there are three numbers of cells."""
    dimensions = 3 if np.size(cells) >= 3 else 2
    return Grid((lower,) * dimensions, (upper,) * dimensions, cells, comm=comm)


def _vortex(gas: Euler, t: float) -> Array:
    x, y, kappa = (gas.grid.x - t + 10) % 20 - 10, (gas.grid.y - t + 10) % 20 - 10, gas.heat_ratio
    swirl = 5 / (2 * np.pi) * np.exp((1 - x**2 - y**2) / 2)
    temperature = 1 - (kappa - 1) / (2 * kappa) * swirl**2
    density = temperature ** (1 / (kappa - 1))
    return gas.conserved(density, (1 - swirl * y, 1 + swirl * x), density * temperature)


@named_problem
def vortex(*, cells: Cells = 200, t_end: float = 1.0, comm: Any = None, **options: Any) -> Problem:
    """A smooth vortex of constant entropy, carried along the diagonal of a periodic square.

    On [-10, 10]². Source: Shu, ICASE report 97-65 (1997).
    """
    gas = Euler(plane((-10.0, -10.0), (10.0, 10.0), cells, comm), **options)
    exact = functools.partial(_vortex, gas)
    return Problem(gas, exact(0.0), span(0.0, t_end), exact if _is_periodic(gas, options) else None)


def _is_periodic(system: Euler | Advection, options: dict[str, Any]) -> bool:
    return system.boundary in ("periodic", dict.fromkeys("xy", "periodic")) and holds_for(options)


@named_problem
def quadrants(
    *, cells: Cells = 200, t_end: float = 0.8, comm: Any = None, **options: Any
) -> Problem:
    """Four shocks meet, and drive a jet along the diagonal.

    On [0, 1]² with outflow, split at (0.8, 0.8).
    Source: Schulz-Rinne, Collins and Glaz, SIAM J. Sci. Comput. 14 (1993), configuration 3.
    """
    gas = Euler(
        plane((0.0, 0.0), (1.0, 1.0), cells, comm), **with_defaults(options, boundary="outflow")
    )
    left, low = gas.grid.x < 0.8, gas.grid.y < 0.8
    shocks = left.astype(int) + low
    density, pressure = np.take([1.5, 0.5323, 0.138], shocks), np.take([1.5, 0.3, 0.029], shocks)
    return Problem(
        gas, gas.conserved(density, (1.206 * left, 1.206 * low), pressure), span(0.0, t_end)
    )


@named_problem
def sedov(
    *, cells: Cells | Triple = 200, t_end: float = 1.0, comm: Any = None, **options: Any
) -> Problem:
    """A quarter of a point explosion in cold gas. At t = 1 its shock has the radius 1.

    On [0, 1.1]² between walls. Source: Zhang and Shu, J. Comput. Phys. 229 (2010). With three
    numbers of `cells` it is an eighth of a sphere in [0, 1.1]³, whose whole energy is 0.851072.
    """
    grid = square_or_cube(0.0, 1.1, cells, comm)
    gas = Euler(grid, **with_defaults(options, boundary="wall"))
    u0 = gas.conserved(np.ones(grid.shape), 0.0, 1.0)
    energy, row = 0.244816 if len(grid.shape) == 2 else 0.851072 / 8, 1 + len(grid.shape)
    u0[row] = 1e-12
    if axes_of(grid)[0].first == 0:
        u0[row].flat[0] = energy / cell_size(grid)
    return Problem(gas, u0, span(0.0, t_end))


class OwnInflow(Inflow):
    """Its function is a closure, which would not pickle, so it is made again."""

    def __init__(self, make: Callable[[float], Any], heat_ratio: float) -> None:
        super().__init__(make(heat_ratio))
        self._recipe = make, heat_ratio

    def __reduce__(self) -> Any:
        return OwnInflow, self._recipe


@functools.cache
def _nozzle(heat_ratio: float) -> Any:
    internal_energy = 0.4127 / (heat_ratio - 1)

    def nozzle(t: float, x: float, y: float) -> tuple[float, float, float, float]:
        if abs(y) < 0.05:
            return 5.0, 5.0 * 800, 0.0, internal_energy + 0.5 * 5.0 * 800**2
        return 0.5, 0.0, 0.0, internal_energy

    return nozzle


@named_problem
def jet(*, cells: Cells = 200, t_end: float = 0.001, comm: Any = None, **options: Any) -> Problem:
    """A jet at Mach 2000 enters gas at rest.

    On [0, 1] × [-1/4, 1/4] with a heat ratio of 5/3. (5, 800, 0, 0.4127) flows in on the left where
    |y| < 0.05, into (0.5, 0, 0, 0.4127). Source: Zhang and Shu, J. Comput. Phys. 229 (2010).
    """
    grid = plane((0.0, -0.25), (1.0, 0.25), cells, comm)
    heat_ratio = checks.above_one("heat_ratio", options.get("heat_ratio", 5 / 3))
    boundary = {"x": (OwnInflow(_nozzle, heat_ratio), "outflow"), "y": "outflow"}
    gas = Euler(grid, **with_defaults(options, heat_ratio=heat_ratio, boundary=boundary))
    return Problem(gas, gas.conserved(np.full(grid.shape, 0.5), 0.0, 0.4127), span(0.0, t_end))


@functools.cache
def _infall(heat_ratio: float) -> Any:
    def infall(t: float, x: float, y: float) -> tuple[float, float, float, float]:
        r = (x * x + y * y) ** 0.5
        rho = 1 + t / r
        energy = 0.5 * rho + NOH_PRESSURE * rho**heat_ratio / (heat_ratio - 1)
        return rho, -rho * x / r, -rho * y / r, energy

    return infall


def _implosion(gas: Euler, t: float) -> Array:
    kappa, x, y = gas.heat_ratio, gas.grid.x, gas.grid.y
    density = ((kappa + 1) / (kappa - 1)) ** 2
    if (radius := (kappa - 1) * t / 2) >= 1:
        raise ValueError("the shock has left the square; no exact solution is known after that")
    shocked = gas.conserved(np.full(x.shape, density), 0.0, (kappa - 1) * density / 2)
    return np.where(np.hypot(x, y) < radius, shocked, _infall(kappa)(t, x, y))


@named_problem
def noh(*, cells: Cells = 100, t_end: float = 2.0, comm: Any = None, **options: Any) -> Problem:
    """A quarter of an implosion: cold gas falls towards the origin at the speed 1.

    On [0, 1]² with a heat ratio of 5/3. A shock of radius t/3 stops the gas at the density 16.
    Source: Noh, J. Comput. Phys. 72 (1987).
    """
    heat_ratio = checks.above_one("heat_ratio", options.get("heat_ratio", 5 / 3))
    boundary = dict.fromkeys("xy", ("wall", OwnInflow(_infall, heat_ratio)))
    grid = plane((0.0, 0.0), (1.0, 1.0), cells, comm)
    gas = Euler(grid, **with_defaults(options, heat_ratio=heat_ratio, boundary=boundary))
    exact = functools.partial(_implosion, gas)
    is_known = holds_for(options, "boundary")
    return Problem(gas, exact(0.0), span(0.0, t_end), exact if is_known else None)


@named_problem
def kelvin_helmholtz(
    *, cells: Cells = 200, t_end: float = 3.0, comm: Any = None, **options: Any
) -> Problem:
    """Two shear layers roll up into vortices, and then into turbulence.

    On a periodic [-1, 1]². Source: Rueda-Ramírez and Gassner, arXiv:2102.06017.
    """
    grid = plane((-1.0, -1.0), (1.0, 1.0), cells, comm)
    gas, band = Euler(grid, **options), np.tanh(15 * grid.y + 7.5) - np.tanh(15 * grid.y - 7.5)
    velocity = (band - 1) / 2, 0.1 * np.sin(2 * np.pi * grid.x)
    return Problem(gas, gas.conserved(0.5 + 0.75 * band, velocity, 1.0), span(0.0, t_end))


def _turned_bodies(grid: Grid, t: float) -> Array:
    angle = 2 * np.pi * (t % 1)
    x = np.cos(angle) * (grid.x - 0.5) + np.sin(angle) * (grid.y - 0.5)
    y = np.cos(angle) * (grid.y - 0.5) - np.sin(angle) * (grid.x - 0.5)
    cone, hump, cylinder = (
        np.hypot(x - a, y - b) / 0.15 for a, b in ((0, -0.25), (-0.25, 0), (0, 0.25))
    )
    slot = (np.abs(x) < 0.025) & (y < 0.35)
    return (
        np.maximum(1 - cone, 0)
        + (hump < 1) * np.cos(np.pi / 2 * hump) ** 2
        + ((cylinder < 1) & ~slot)
    )


@named_problem
def rotation(
    *, cells: Cells = 200, t_end: float = 1.0, comm: Any = None, **options: Any
) -> Problem:
    """A cone, a hump and a slotted cylinder turn once about the centre of a square.

    On a periodic [0, 1]², over a background of 0, with "sharp" dissipation.
    Source: LeVeque, SIAM J. Numer. Anal. 33 (1996).
    """
    grid = plane((0.0, 0.0), (1.0, 1.0), cells, comm)
    speed = 2 * np.pi * (0.5 - grid.y), 2 * np.pi * (grid.x - 0.5)
    system = Advection(grid, **with_defaults(options, speed=speed, dissipation="sharp"))
    exact = functools.partial(_turned_bodies, grid)
    return Problem(
        system, exact(0.0), span(0.0, t_end), exact if holds_for(options, "speed") else None
    )
