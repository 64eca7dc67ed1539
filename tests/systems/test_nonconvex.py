"""Scalar laws whose fastest wave lies between the two states of a jump."""

import math

import numpy as np
import pytest

import fvrelax as fv


def buckley_leverett(u):
    return u * u / (u * u + (1 - u) ** 2 / 2)


def buckley_leverett_flux(a, b):
    """The mean of f from a to b, which conserves u²/2."""
    if abs(b - a) < 1e-5:
        u = (a + b) / 2
        return u * u / (u * u + (1 - u) ** 2 / 2)
    x, y = 3 * a - 1, 3 * b - 1  # f = (2/3)(1 + (2x - 1)/(x² + 2))
    logarithm = math.log1p((y - x) * (y + x) / (x * x + 2))
    angle = math.atan2(math.sqrt(2) * (y - x), 2 + x * y)
    return 2 / 3 * (1 + (logarithm - angle / math.sqrt(2)) / (y - x))


def buckley_leverett_speed(u):
    return u * (1 - u) / (u * u + (1 - u) ** 2 / 2) ** 2


def cubic(u):
    return 3 * u * u - 2 * u**3


def cubic_flux(a, b):
    return a * a + a * b + b * b - (a + b) * (a * a + b * b) / 2


def cubic_speed(u):
    return 6 * u * (1 - u)


def energy(u):
    return u * u / 2


def identity(u):
    return u


LAWS = {
    buckley_leverett: (buckley_leverett_flux, energy, identity, buckley_leverett_speed),
    cubic: (cubic_flux, energy, identity, cubic_speed),
}


def riemann(f, left, right, cells, dissipation):
    """The L1 distance from Osher's solution at t = 1, and the run."""
    grid = fv.Grid(-2.5, 2.5, cells)
    law = fv.ScalarLaw(grid, *LAWS[f], dissipation=dissipation, boundary="outflow")
    run = fv.solve(law, np.where(grid.x < 0, left, right), (0, 1), save_every=1)
    states = np.linspace(0, 1, 2001)
    exact = states[np.argmin((right - left) * (f(states) - np.outer(grid.x, states)), axis=1)]
    return np.abs(run.last.u - exact).sum() * grid.dx, run


def test_buckley_leverett_reaches_oshers_solution():
    assert riemann(buckley_leverett, 0.0, 1.0, 400, "limited")[0] < 0.015
    assert riemann(buckley_leverett, 0.0, 1.0, 1600, "limited")[0] < 0.005


@pytest.mark.parametrize("dissipation", ["limited", "rusanov", "sharp"])
@pytest.mark.parametrize("left", [0.0, 1.0])
def test_a_cubic_flux_converges_either_way_and_keeps_its_range(left, dissipation):
    (coarse, _), (fine, run) = (riemann(cubic, left, 1 - left, n, dissipation) for n in (400, 1600))
    assert fine < 0.4 * coarse < 0.02
    assert 0 <= run.u.min() <= run.u.max() < 1 + 1e-3


def test_an_inflow_brings_its_own_flux():
    ends = (fv.Inflow(1.0), "outflow")
    law = fv.ScalarLaw(
        fv.Grid(0, 2.5, 200), *LAWS[buckley_leverett], dissipation="limited", boundary=ends
    )
    assert law.mass(fv.solve(law, np.zeros(200), (0, 1)).last.u) == pytest.approx(1, rel=5e-3)
