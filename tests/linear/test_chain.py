"""The solve for cells in a row, seen through steps of MPE."""

import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax._parallel.team import BLOCK
from tests.twins import patankar_solve

SIZES = [*range(3, 20), 31, 32, 33, 97, BLOCK - 1, BLOCK, BLOCK + 1, BLOCK + 2, 2 * BLOCK + 7]


def flows(kind, cells, rng):
    """A system and data whose flows go one way, both ways at once, or either way."""
    grid, u = fv.Grid(0, 1, cells), rng.uniform(0.1, 2, cells)
    if kind in ("rightward", "leftward"):
        return fv.Advection(grid, speed=1 if kind == "rightward" else -1), u
    if kind == "gas":
        return fv.IsothermalEuler(grid), np.array([u, rng.normal(size=cells)])
    return fv.PorousMedium(grid, boundary=kind), u


@pytest.mark.parametrize("kind", ["rightward", "leftward", "gas", "wall", "periodic"])
def test_a_step_equals_the_dense_solve(kind):
    rng = np.random.default_rng(0)
    for cells in SIZES:
        system, u = flows(kind, cells, rng)
        matrix, density = system.production_matrix(0, u).toarray(), np.atleast_2d(u)[0]
        dt = 300 / matrix.max()  # long enough to couple the blocks
        new = fv.step(system, u, 0, dt, method=fv.MPE()).u
        expected = patankar_solve(density, dt * matrix, 0, 0, density)
        assert_allclose(np.atleast_2d(new)[0], expected, rtol=1e-11, err_msg=f"{cells} cells")


@pytest.mark.parametrize("speed", [2, -2])
@pytest.mark.parametrize("cells", [3, 4, 17, BLOCK, BLOCK + 1, 3 * BLOCK + 7])
def test_open_ends_are_a_source_and_a_sink(cells, speed):
    u, dt = 1 + np.arange(cells) % 2 / 2, 50 / cells  # no slope is continued from a zigzag
    direction = np.sign(speed)
    boundary = (fv.Inflow(3), "outflow")[::direction]
    system = fv.Advection(fv.Grid(0, 1, cells), speed=speed, boundary=boundary)
    source, sink = np.zeros((2, cells))
    source[::direction][0], sink[::direction][-1] = 100 * 3, 100 * u[::direction][-1]
    expected = patankar_solve(u, dt * system.production_matrix(0, u).toarray(), source, sink, u)
    assert_allclose(fv.step(system, u, 0, dt, method=fv.MPE()).u, expected, rtol=1e-11)


@pytest.mark.parametrize("method", [fv.MPE(), fv.MPRK22(), fv.MPRK43I(), fv.MPSSPRK2()], ids=repr)
@pytest.mark.parametrize("cells", [3, 4, 97, 1009, 100_003])
def test_a_step_at_cfl_1e6_over_twelve_decades_is_positive_and_keeps_mass(cells, method):
    grid, u = fv.Grid(0, 1, cells), 10 ** np.random.default_rng(cells).uniform(-12, 0, cells)
    u[:2] = 1e-12, 1
    for speed in (1, -1):
        system = fv.Advection(grid, speed=speed)
        new = fv.step(system, u, 0, 1e6 * grid.dx, method=method, relaxation=False).u
        assert new.min() > 0
        assert abs(math.fsum(new) / math.fsum(u) - 1) < 1e-13


def test_empty_cells_that_receive_nothing_stay_exactly_empty():
    u = np.zeros(2 * BLOCK + 7)
    u[BLOCK - 2 : BLOCK + 2] = 1
    new = fv.step(fv.PorousMedium(fv.Grid(0, 1, len(u))), u, 0, 1.0, method=fv.MPE()).u
    assert np.flatnonzero(new).tolist() == list(range(BLOCK - 3, BLOCK + 3))


@pytest.mark.parametrize("cfl", [5, 1e4])
def test_long_steps_that_flow_one_way_do_not_drain_the_mass(cfl):
    grid = fv.Grid(0, 1, 100)
    options = {"method": fv.MPRK22(), "cfl": cfl, "relaxation": False}
    u0, t_span = 2 + np.sin(2 * np.pi * grid.x), (0, 2000 * cfl * grid.dx)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fv.StabilityWarning)
        assert fv.solve(fv.Advection(grid), u0, t_span, **options).stats.mass_drift < 1e-13
