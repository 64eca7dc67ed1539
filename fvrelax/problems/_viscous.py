"""A viscous gas. `options` go to the system."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._equations.euler import Euler
from .._inputs import checks
from .._mesh.boundaries.conditions import Inflow
from .._mesh.grid import Grid
from ._problem import Problem, holds_for, named_problem, span, with_defaults

SHOCK_MACH = 2.0


def _becker(gas: Euler, viscosity: float, x: ArrayLike) -> Array:
    """At a Prandtl number of ¾ the total enthalpy is constant, and v falls from v₁ to v₂ by

        x/L = (v₁ log(1 - z) - v₂ log z)/(v₁ - v₂),    z = (v - v₂)/(v₁ - v₂),

    with L = 8κμ/(3(κ + 1)ρv). It is shifted so that z = ½ at x = 0.
    """
    kappa = gas.heat_ratio
    fast = SHOCK_MACH * math.sqrt(kappa)
    slow = fast * (kappa - 1 + 2 / SHOCK_MACH**2) / (kappa + 1)
    length = 8 * kappa * viscosity / (3 * (kappa + 1) * fast)
    wanted = (np.asarray(x) / length - math.log(2)) * (fast - slow)
    # Newton's method for s = log(z/(1 - z)), of which the right side is concave and monotone.
    s = np.zeros_like(wanted)
    for _ in range(30):
        z = np.exp(-np.logaddexp(0, -s))
        miss = slow * np.logaddexp(0, -s) - fast * np.logaddexp(0, s) - wanted
        s = s + miss / (slow + (fast - slow) * z)
    v = slow + (fast - slow) * z
    temperature = 1 + (kappa - 1) / (2 * kappa) * (fast**2 - v**2)
    return gas.conserved(fast / v, v, temperature * fast / v)


@named_problem
def viscous_shock(*, cells: int = 200, t_end: float = 0.5, **options: Any) -> Problem:
    """The inside of a standing shock at Mach 2, which viscosity spreads over about 20 cells.

    On [-1, 1], with ρ = p = 1 upstream, the viscosity 0.05 and the Prandtl number ¾. The exact
    profile is that of Becker, Z. Phys. 8 (1922).
    """
    grid = Grid(-1.0, 1.0, cells)
    own = with_defaults(options, viscosity=0.05, prandtl=0.75)
    ideal = Euler(grid, heat_ratio=own.get("heat_ratio", 1.4))
    viscosity = checks.positive("viscosity", own["viscosity"])
    ends = tuple(Inflow(_becker(ideal, viscosity, x)) for x in (-1.0, 1.0))
    u0 = _becker(ideal, viscosity, grid.x)
    is_exact = holds_for(options, "boundary", "potential") and own["prandtl"] == 0.75
    gas = Euler(grid, **with_defaults(own, boundary=ends))
    return Problem(gas, u0, span(0.0, t_end), _Steady(u0.copy()) if is_exact else None)


class _Steady:
    def __init__(self, state: Array) -> None:
        self.state = state

    def __call__(self, t: float) -> Array:
        return self.state.copy()


@named_problem
def taylor_green(
    *, cells: int | tuple[int, int, int] = 64, t_end: float = 12.0, comm: Any = None, **options: Any
) -> Problem:
    """Smooth vortices stretch and break down into turbulence, at Mach 0.1 and Reynolds 1600.

    On the periodic cube [0, 2π]³. The mean kinetic energy starts at ⅛. In the resolved flow it
    falls fastest at t = 9, by 0.0129 a unit of time. Source: case C3.5 of the International
    Workshop on High-Order CFD Methods (2012).
    """
    grid = Grid((0.0,) * 3, (2 * math.pi,) * 3, cells, comm=comm)
    gas = Euler(grid, **with_defaults(options, viscosity=1 / 1600, prandtl=0.71))
    x, y, z = grid.x[:, :1, :1], grid.y[:1, :, :1], grid.z[:1, :1, :]
    velocity = np.sin(x) * np.cos(y) * np.cos(z), -np.cos(x) * np.sin(y) * np.cos(z), 0.0
    pressure = 100 / gas.heat_ratio + (np.cos(2 * x) + np.cos(2 * y)) * (np.cos(2 * z) + 2) / 16
    return Problem(gas, gas.conserved(1.0, velocity, pressure), span(0.0, t_end))
