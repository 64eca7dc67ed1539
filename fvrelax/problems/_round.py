"""Round features on a square grid, which show whether a scheme prefers its axes.

`cells`, `comm` and `options` are as in `_planar.py`.
"""

import functools
import math
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.advection import Advection
from .._equations.euler import Euler
from .._equations.winds import StreamFunction
from .._mesh.grid import Grid
from ._planar import Cells, Triple, plane, square_or_cube
from ._problem import Problem, holds_for, named_problem, span, with_defaults

SWIRL_PERIOD = 1.5


@named_problem
def explosion(
    *, cells: Cells | Triple = 200, t_end: float = 0.25, comm: Any = None, **options: Any
) -> Problem:
    """Sod's tube, bent into a circle: a shock and a contact run out, and a rarefaction runs in.

    On [-1, 1]² with outflow. (ρ, p) is (1, 1) within the radius 0.4, and (0.125, 0.1) outside.
    With three numbers of `cells` it is a sphere in [-1, 1]³.
    Source: Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, section 17.1.
    """
    grid = square_or_cube(-1.0, 1.0, cells, comm)
    gas = Euler(grid, **with_defaults(options, boundary="outflow"))
    inside = np.hypot(np.hypot(grid.x, grid.y), grid.z if len(grid.shape) == 3 else 0.0) < 0.4
    u0 = gas.conserved(np.where(inside, 1.0, 0.125), 0.0, np.where(inside, 1.0, 0.1))
    return Problem(gas, u0, span(0.0, t_end))


def _eddy(t: float, x: float, y: float) -> float:
    strength = math.cos(math.pi * t / SWIRL_PERIOD) / math.pi
    return strength * (math.sin(math.pi * x) * math.sin(math.pi * y)) ** 2


def _swirled(grid: Grid, t: float) -> Array:
    """The eddy keeps its shape, so it is a steady one that has blown for the time ∫cos(πt/T)."""
    from scipy.integrate import solve_ivp

    def backwards(_: float, places: Array) -> Array:
        x, y = np.pi * places.reshape(2, -1)
        return np.concatenate([-(np.sin(x) ** 2) * np.sin(2 * y), np.sin(2 * x) * np.sin(y) ** 2])

    places = np.array([grid.x, grid.y])
    if abs(time := SWIRL_PERIOD / math.pi * math.sin(math.pi * t / SWIRL_PERIOD)) > 1e-15:
        paths = solve_ivp(
            backwards, (0, time), places.ravel(), "DOP853", [time], rtol=1e-12, atol=1e-13
        )
        places = paths.y.reshape(places.shape)
    return np.exp(-100 * ((places[0] - 0.5) ** 2 + (places[1] - 0.75) ** 2))


@named_problem
def swirl(*, cells: Cells = 100, t_end: float = 1.5, comm: Any = None, **options: Any) -> Problem:
    """An eddy winds a bell into a spiral, turns round, and has unwound it again at t = 1.5.

    On [0, 1]² between walls, with the stream function sin²πx sin²πy cos(πt/1.5)/π.
    Source: LeVeque, SIAM J. Numer. Anal. 33 (1996).
    """
    grid = plane((0.0, 0.0), (1.0, 1.0), cells, comm)
    own = with_defaults(options, speed=StreamFunction(_eddy), boundary="wall", dissipation="sharp")
    exact = functools.partial(_swirled, grid)
    return Problem(
        Advection(grid, **own),
        exact(0.0),
        span(0.0, t_end),
        exact if holds_for(options, "speed") else None,
    )
