"""Shallow water over a bed, with "sharp" dissipation. `options` go to `ShallowWater`."""

import functools
import math
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.shallow_water import ShallowWater
from .._mesh.boundaries.conditions import Inflow
from .._mesh.grid import Grid
from ._planar import Cells, plane
from ._problem import Problem, holds_for, named_problem, span, with_defaults

GRAVITY = 9.81
DISCHARGE, DEPTH = 4.42, 2.0  # of the flow over the bump


def _water(grid: Grid, bed: Array, boundary: Any, options: dict[str, Any]) -> ShallowWater:
    return ShallowWater(
        grid, **with_defaults(options, bed=bed, boundary=boundary, dissipation="sharp")
    )


def _sloshing(water: ShallowWater, t: float) -> Array:
    omega = math.sqrt(water.gravity)
    depth = np.maximum(0, 1 - (water.grid.x - 2 + 0.5 * math.cos(omega * t)) ** 2) / 2
    return water.conserved(depth, 0.5 * omega * math.sin(omega * t))


@named_problem
def thacker(
    *, cells: int = 400, t_end: float = 10 * math.pi / math.sqrt(GRAVITY), **options: Any
) -> Problem:
    """Water sloshes five times in a parabolic basin, with a flat surface and moving shores.

    On [0, 4], with b = ((x - 2)² - 1)/2. Source: Thacker, J. Fluid Mech. 107 (1981).
    """
    grid = Grid(0.0, 4.0, cells)
    water = _water(grid, ((grid.x - 2) ** 2 - 1) / 2, "wall", options)
    exact = functools.partial(_sloshing, water)
    return Problem(water, exact(0.0), span(0.0, t_end), exact if holds_for(options) else None)


def _steady_flow(water: ShallowWater, t: float) -> Array:
    from scipy.optimize.elementwise import find_root

    kinetic = DISCHARGE**2 / (2 * water.gravity)

    def excess_head(h: Array, bed: Array) -> Array:
        return kinetic / h**2 + h + bed - (kinetic / DEPTH**2 + DEPTH)

    critical = (2 * kinetic) ** (1 / 3)
    root = find_root(excess_head, (critical, 2 * DEPTH), args=(water.bed,))
    if critical >= DEPTH or not root.success.all():
        raise ValueError("with this gravity the flow does not stay subcritical")
    return np.array([root.x, np.full(root.x.shape, DISCHARGE)])


@named_problem
def bump(*, cells: int = 400, t_end: float = 200.0, **options: Any) -> Problem:
    """A river starts from rest, and settles into subcritical flow over a bump.

    On [0, 25], with the discharge 4.42 held on the left and the depth 2 on the right. `exact` is
    the steady flow, whatever the time. Source: Delestre and others, Int. J. Numer. Methods Fluids
    72 (2013).
    """
    grid = Grid(0.0, 25.0, cells)
    bed = np.maximum(0, 0.2 - 0.05 * (grid.x - 10) ** 2)
    water = _water(grid, bed, (Inflow((None, DISCHARGE)), Inflow((DEPTH, None))), options)
    exact = functools.partial(_steady_flow, water) if holds_for(options, "boundary") else None
    u0 = water.conserved(np.maximum(DEPTH - (bed if water.bed is None else water.bed), 0), 0.0)
    return Problem(water, u0, span(0.0, t_end), exact)


def _circling(water: ShallowWater, t: float) -> Array:
    omega, x, y = math.sqrt(water.gravity / 5), water.grid.x - 2, water.grid.y - 2
    cos, sin = math.cos(omega * t), math.sin(omega * t)
    depth = np.maximum(0, 1 - (x - 0.5 * cos) ** 2 - (y - 0.5 * sin) ** 2) / 10
    return water.conserved(depth, (-0.5 * omega * sin, 0.5 * omega * cos))


@named_problem
def bowl(
    *,
    cells: Cells = 200,
    t_end: float = 2 * math.pi / math.sqrt(GRAVITY / 5),
    comm: Any = None,
    **options: Any,
) -> Problem:
    """A drop of water with a flat surface circles once in a parabolic bowl.

    On [0, 4]², with b = ((x - 2)² + (y - 2)² - 1)/10. Source: Thacker, J. Fluid Mech. 107 (1981).
    """
    grid = plane((0.0, 0.0), (4.0, 4.0), cells, comm)
    water = _water(grid, ((grid.x - 2) ** 2 + (grid.y - 2) ** 2 - 1) / 10, "wall", options)
    exact = functools.partial(_circling, water)
    return Problem(water, exact(0.0), span(0.0, t_end), exact if holds_for(options) else None)
