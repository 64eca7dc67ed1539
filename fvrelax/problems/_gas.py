"""The ideal gas in one dimension. States are (ρ, v, p), and `options` go to `Euler`.

The exact solution of a shock tube holds until a wave reaches an end of the grid.
"""

import functools
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.euler import Euler
from .._mesh.grid import Grid
from ._exact.gas_riemann import gas_riemann
from ._problem import Problem, holds_for, named_problem, span, with_defaults

Gas = tuple[float, float, float]


def _exact(gas: Euler, left: Gas, right: Gas, jump: float, t: float) -> Array:
    x = gas.grid.x - jump
    if t == 0:
        # A cell that is centred on the jump holds half of each side.
        share = np.where(np.abs(x) < 1e-9 * gas.grid.dx, 0.5, x > 0)
        return np.outer(gas.conserved(*left), 1 - share) + np.outer(gas.conserved(*right), share)
    return gas.conserved(*gas_riemann(left, right, gas.heat_ratio, x / t))


def _tube(left: Gas, right: Gas, jump: float, cells: int, t_end: float, options: Any) -> Problem:
    gas = Euler(Grid(0.0, 1.0, cells), **with_defaults(options, boundary="outflow"))
    exact = functools.partial(_exact, gas, left, right, jump)
    is_known = gas.boundary != "periodic" and holds_for(options)
    return Problem(gas, exact(0.0), span(0.0, t_end), exact if is_known else None)


@named_problem
def sod(*, cells: int = 400, t_end: float = 0.2, **options: Any) -> Problem:
    """Sod's shock tube: a rarefaction, a contact and a shock.

    (1, 0, 1) left of 1/2 and (0.125, 0, 0.1) right of it, on [0, 1] with outflow.
    Source: Sod, J. Comput. Phys. 27 (1978).
    """
    return _tube((1.0, 0.0, 1.0), (0.125, 0.0, 0.1), 0.5, cells, t_end, options)


@named_problem
def lax(*, cells: int = 400, t_end: float = 0.14, **options: Any) -> Problem:
    """Lax's shock tube, whose contact is strong.

    (0.445, 0.698, 3.528) left of 1/2 and (0.5, 0, 0.571) right of it, on [0, 1] with outflow.
    Source: Lax, Comm. Pure Appl. Math. 7 (1954).
    """
    return _tube((0.445, 0.698, 3.528), (0.5, 0.0, 0.571), 0.5, cells, t_end, options)


@named_problem
def double_rarefaction(*, cells: int = 400, t_end: float = 0.15, **options: Any) -> Problem:
    """Gas that parts and leaves almost no pressure behind.

    (1, ∓2, 0.4) on either side of 1/2, on [0, 1] with outflow.
    Source: Einfeldt, Munz, Roe and Sjögreen, J. Comput. Phys. 92 (1991).
    """
    return _tube((1.0, -2.0, 0.4), (1.0, 2.0, 0.4), 0.5, cells, t_end, options)


@named_problem
def leblanc(*, cells: int = 400, t_end: float = 2 / 3, **options: Any) -> Problem:
    """LeBlanc's shock tube, with a pressure ratio of 1e9.

    (1, 0, 2/30) left of 1/3 and (1e-3, 0, 2e-10/3) right of it, on [0, 1] with outflow and a heat
    ratio of 5/3.
    """
    options = {"heat_ratio": 5 / 3} | options
    return _tube((1.0, 0.0, 2 / 30), (1e-3, 0.0, 2e-10 / 3), 1 / 3, cells, t_end, options)


@named_problem
def shu_osher(*, cells: int = 400, t_end: float = 1.8, **options: Any) -> Problem:
    """A shock at Mach 3 runs into a wavy density, and leaves short waves behind it.

    On [-5, 5] with outflow. Source: Shu and Osher, J. Comput. Phys. 83 (1989).
    """
    gas = Euler(Grid(-5.0, 5.0, cells), **with_defaults(options, boundary="outflow"))
    x, shocked = gas.grid.x, gas.conserved(3.857143, 2.629369, 10.33333)
    u0 = np.where(x < -4, shocked[:, None], gas.conserved(1 + 0.2 * np.sin(5 * x), 0.0, 1.0))
    return Problem(gas, u0, span(0.0, t_end))


@named_problem
def blast_waves(*, cells: int = 400, t_end: float = 0.038, **options: Any) -> Problem:
    """Two blast waves collide between walls.

    Gas at rest on [0, 1], with p = 1000 left of 0.1, 100 right of 0.9, and 0.01 in between.
    Source: Woodward and Colella, J. Comput. Phys. 54 (1984).
    """
    gas = Euler(Grid(0.0, 1.0, cells), **with_defaults(options, boundary="wall"))
    pressure = np.select([gas.grid.x < 0.1, gas.grid.x > 0.9], [1000.0, 100.0], 0.01)
    return Problem(gas, gas.conserved(1.0, 0.0, pressure), span(0.0, t_end))
