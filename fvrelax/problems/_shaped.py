"""Set-ups of the gas with an obstacle, a side of two kinds, a radius or gravity.

`cells`, `comm` and `options` are as in `_planar.py`.
"""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.euler import Euler
from .._mesh.boundaries.conditions import Inflow, Piecewise
from .._mesh.grid import Grid
from ._planar import Cells, OwnInflow, plane
from ._problem import Problem, named_problem, span, with_defaults

SEDOV_ENERGY = 0.851072  # puts the shock at the radius 1 at t = 1, for a heat ratio of 1.4
WEDGE_TIP = 1 / 6


@named_problem
def forward_step(
    *, cells: Cells = (240, 80), t_end: float = 4.0, comm: Any = None, **options: Any
) -> Problem:
    """A wind tunnel at Mach 3 with a step in its floor. A bow shock forms, and is reflected.

    On [0, 3] × [0, 1], with the step at x > 0.6 and y < 0.2.
    Source: Woodward and Colella, J. Comput. Phys. 54 (1984).
    """
    grid = plane((0.0, 0.0), (3.0, 1.0), cells, comm)
    grid = dataclasses.replace(grid, solid=(grid.x > 0.6) & (grid.y < 0.2))
    wind = 1.4, 4.2, 0.0, 1 / (options.get("heat_ratio", 1.4) - 1) + 6.3
    sides = {"x": (Inflow(wind), "outflow"), "y": "wall"}
    gas = Euler(grid, **with_defaults(options, boundary=sides))
    return Problem(gas, np.multiply.outer(wind, ~grid.solid), span(0.0, t_end))


@functools.cache
def _oblique_shock(heat_ratio: float) -> Any:
    behind = 8.0, 33.0 * math.sqrt(3), -33.0, 116.5 / (heat_ratio - 1) + 4 * 8.25**2
    ahead = 1.4, 0.0, 0.0, 1 / (heat_ratio - 1)

    def state(t: float, x: float, y: float) -> tuple[float, ...]:
        return behind if x < WEDGE_TIP + (y + 20 * t) / math.sqrt(3) else ahead

    return state


def _is_before_wedge(x: Array, y: Array) -> Any:
    return x < WEDGE_TIP


@named_problem
def double_mach(
    *, cells: Cells = (480, 120), t_end: float = 0.2, comm: Any = None, **options: Any
) -> Problem:
    """A shock at Mach 10 runs up a wedge of 30°, whose face is the floor of the grid from x = 1/6.

    On [0, 4] × [0, 1]. Source: Woodward and Colella, J. Comput. Phys. 54 (1984).
    """
    grid = plane((0.0, 0.0), (4.0, 1.0), cells, comm)
    shock = OwnInflow(_oblique_shock, options.get("heat_ratio", 1.4))
    sides = {"x": (shock, "outflow"), "y": (Piecewise(_is_before_wedge, shock, "wall"), shock)}
    gas = Euler(grid, **with_defaults(options, boundary=sides))
    u0 = np.array(np.vectorize(shock.state)(0.0, grid.x, grid.y))
    return Problem(gas, u0, span(0.0, t_end), _defaults={"method": "OneStep"})


@named_problem
def sedov_sphere(*, cells: int = 120, t_end: float = 1.0, **options: Any) -> Problem:
    """A point explosion in cold gas, on a spherical grid. At t = 1 its shock has the radius 1.

    The energy starts in the two innermost cells of [0, 1.2]. Behind the shock the density is 6.
    Source: Kamm and Timmes, report LA-UR-07-2849 (2007).
    """
    grid = Grid(0.0, 1.2, cells, geometry="spherical")
    gas = Euler(grid, **with_defaults(options, boundary="wall"))
    u0 = gas.conserved(np.ones(grid.shape), 0.0, 1e-5)
    u0[2, :2] = SEDOV_ENERGY / grid.volume[:2].sum()
    return Problem(gas, u0, span(0.0, t_end))


@named_problem
def rayleigh_taylor(
    *, cells: Cells = (60, 240), t_end: float = 1.95, comm: Any = None, **options: Any
) -> Problem:
    """Heavy gas falls into light gas, and rolls up into a mushroom. Gravity points along +y.

    On [0, 1/4] × [0, 1] between walls. Source: Shi, Zhang and Shu, J. Comput. Phys. 186 (2003).
    """
    grid = plane((0.0, 0.0), (0.25, 1.0), cells, comm)
    own = with_defaults(options, heat_ratio=5 / 3, boundary="wall", potential=-grid.y)
    gas, is_heavy = Euler(grid, **own), grid.y < 0.5
    density, pressure = (
        np.where(is_heavy, 2.0, 1.0),
        np.where(is_heavy, 1 + 2 * grid.y, grid.y + 1.5),
    )
    # Counted from the middle, so that the data are symmetric to the bit.
    offset = (np.floor(grid.x / grid.dx) + 0.5 - grid.cells[0] / 2) * grid.dx
    push = 0.025 * np.sqrt(gas.heat_ratio * pressure / density) * np.cos(8 * np.pi * offset)
    u0 = gas.conserved(density, (0.0, push), pressure)
    return Problem(gas, u0, span(0.0, t_end), _defaults={"method": "OneStep"})
