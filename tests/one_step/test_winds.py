"""Winds on the faces, as functions and as stream functions, under both methods."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv

both_methods = pytest.mark.parametrize("method", ["OneStep", None])
SQUARE = fv.Grid((0, 0), (1, 1), (48, 40))


def bell(x, y):
    return np.exp(-60 * ((x - 0.5) ** 2 + (y - 0.65) ** 2))


def turning(t, x):
    return 2 * t * (0.5 - x[1]), 2 * t * (x[0] - 0.5)


def turning_psi(t, x, y):
    return -t * ((x - 0.5) ** 2 + (y - 0.5) ** 2)


def turned(speed, method):
    system = fv.Advection(SQUARE, speed=speed, boundary="outflow", dissipation="sharp")
    return fv.solve(system, bell(SQUARE.x, SQUARE.y), (0, 1), method=method).last.u


@both_methods
def test_three_forms_of_a_wind_turn_a_bell_by_one_radian(method):
    on_faces = np.tile(0.5 - SQUARE.y[0], (49, 1)), np.tile(SQUARE.x[:, :1] - 0.5, (1, 41))
    start = (SQUARE.x - 0.5 + 1j * (SQUARE.y - 0.5)) * np.exp(-1j) + 0.5 + 0.5j
    for speed in (on_faces, turning, fv.StreamFunction(turning_psi)):
        assert np.abs(turned(speed, method) - bell(start.real, start.imag)).mean() < 3e-4


def squeezing(t, x):
    return -2 * t * x


@both_methods
def test_a_wind_that_converges_is_of_second_order(method):
    """x shrinks by exp(-t²), and the concentration grows by as much."""
    errors = []
    for cells in (100, 200):
        grid = fv.Grid(-1.0, 1.0, cells)
        system = fv.Advection(grid, speed=squeezing, boundary="outflow", dissipation="sharp")
        u0, growth = np.exp(-30 * grid.x**2), math.exp(0.25)
        u = fv.solve(system, u0, (0, 0.5), method=method, dt=grid.dx / 2).last.u
        errors.append(np.abs(u - growth * np.exp(-30 * (growth * grid.x) ** 2)).mean())
    assert errors[1] < min(1e-4, errors[0] / 3.6)


def gust(t, x):
    return 10 * math.sin(10 * math.pi * t) ** 2 if 0.5 < t < 0.6 else 0.0


@both_methods
def test_no_step_leaps_over_a_gust_in_a_calm(method):
    grid = fv.Grid(0.0, 1.0, 100)
    system, u0 = fv.Advection(grid, speed=gust, dissipation="sharp"), bell(grid.x, 0.65)
    assert_allclose(fv.solve(system, u0, (0, 1), method=method).last.u, np.roll(u0, 50), 0, 0.02)


def breaking(t, x):
    return 1.0 if t < 0.3 else math.nan


@both_methods
def test_a_wind_that_is_not_finite_stops_the_run_and_is_named(method):
    system = fv.Advection(fv.Grid(0.0, 1.0, 20), speed=breaking, dissipation="sharp")
    with pytest.raises(fv.SolveError, match=r"speed .* it must be finite") as caught:
        fv.solve(system, np.ones(20), (0, 1), method=method)
    assert 0.25 < caught.value.solution.last.t < 0.32


def tide(t):
    return 1 + math.sin(8 * t)


def test_what_an_inflow_brings_arrives():
    grid = fv.Grid(0.0, 1.0, 100)
    system = fv.Advection(grid, speed=2.0, boundary=(fv.Inflow(tide), "outflow"))
    u = fv.solve(system, 1 - np.sin(4 * grid.x), (0, 1), method="OneStep").last.u
    assert np.abs(u - 1 - np.sin(8 * (1 - grid.x / 2))).mean() < 3e-4


def test_bad_winds_are_refused():
    with pytest.raises(ValueError, match="two values for one face"):
        fv.Advection(fv.Grid(0, 1, 10), speed=np.arange(11.0))
    with pytest.raises(ValueError, match="for 2D grids"):
        fv.Advection(fv.Grid(0, 1, 10), speed=fv.StreamFunction(turning_psi))
    with pytest.raises(ValueError, match="a tuple of 2 components"):
        fv.solve(fv.Advection(SQUARE, speed=lambda t, x: 1.0), np.ones(SQUARE.shape), (0, 1))
