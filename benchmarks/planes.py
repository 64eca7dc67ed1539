"""Two states of the gas in the plane, for timing threads, ranks and the size of the grid."""

from typing import Any

import numpy as np
from runs import Problem
from scipy.ndimage import map_coordinates

import fvrelax as fv


def rippled_gas(cells: int, comm: Any = None) -> Problem:
    """No two neighbours are equal, and a wave spans as many cells on every grid."""
    gas = fv.Euler(fv.Grid((0.0, 0.0), (cells / 64, cells / 64), (cells, cells), comm=comm))
    x, y = 2 * np.pi * gas.grid.x[:, :1], 2 * np.pi * gas.grid.y[:1]
    velocity = 0.5 * np.sin(x + y), 0.5 * np.cos(x - y)
    u0 = gas.conserved(1 + 0.3 * np.sin(x + 2 * y), velocity, 1 + 0.3 * np.cos(2 * x - y))
    return Problem(gas, u0, (0.0, 10.0))


def late_quadrants(cells: int, comm: Any = None) -> Problem:
    """`quadrants` at t = 0.6, run on 128² cells and refined. Some of it is still uniform."""
    coarse = fv.problems.quadrants(cells=128, t_end=0.6).solve(method="OneStep", threads=1).last.u
    gas = fv.problems.quadrants(cells=cells, comm=comm).system
    places = 128 * np.array([gas.grid.x, gas.grid.y]) - 0.5
    fine = [map_coordinates(row, places, order=1, mode="nearest") for row in coarse]
    return Problem(gas, np.array(fine), (0.6, 0.8))
