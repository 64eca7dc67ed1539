"""The user's own flux."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize.elementwise import find_root

import fvrelax as fv
from tests.twins import BURGERS, burgers, order_of

GRID = fv.Grid(0, 2 * np.pi, 200)
LOG_MEAN = (fv.fluxes.log_mean, lambda u: u * math.log(u) - u, np.log, lambda u: 1)


def exact_burgers(x, t, mean):
    """From mean + sin x. The shock travels with the mean, and each side keeps its own feet."""
    y = (x - mean * t + np.pi) % (2 * np.pi) - np.pi
    last = math.acos(max(-1 / t, -1))
    foot = find_root(lambda s, y: s + t * np.sin(s) - y, (-last, last), args=(y,)).x
    return mean + np.sin(foot)


@pytest.mark.parametrize("mean", [2, 0])
def test_burgers_conserves_its_entropy_before_the_shock(mean):
    system = burgers(GRID, positive=mean > 0)
    u = fv.solve(system, mean + np.sin(GRID.x), (0, 0.5), save_every=1).u
    assert_allclose(np.sum(u * u, axis=1), np.sum(u[0] ** 2), rtol=1e-13)
    assert_allclose(u[-1], exact_burgers(GRID.x, 0.5, mean), rtol=0, atol=2e-3)


@pytest.mark.parametrize("mean", [2, 0])
@pytest.mark.parametrize("order", [2, 4])
def test_burgers_converges_after_the_shock(mean, order):
    errors = []
    for grid in (GRID, fv.Grid(0, 2 * np.pi, 3200)):
        system = burgers(grid, positive=mean > 0, order=order, dissipation="limited")
        u = fv.solve(system, mean + np.sin(grid.x), (0, 2)).last.u
        errors.append(np.abs(u - exact_burgers(grid.x, 2, mean)).mean())
    assert order_of(errors, refinement=16) > 0.9


@pytest.mark.parametrize("method", [fv.MPRK22(), fv.MPRK43I(), fv.MPSSPRK2()], ids=repr)
@pytest.mark.parametrize("scheme", [{}, {"order": 4}, {"dissipation": "rusanov"}], ids=str)
def test_the_log_mean_matches_advection(method, scheme):
    systems = fv.ScalarLaw(GRID, *LOG_MEAN, **scheme), fv.Advection(GRID, **scheme)
    u0 = 2 + 1.9 * np.sin(GRID.x)
    own, built_in = (fv.solve(s, u0, (0, 1), method=method, dt=0.02).last.u for s in systems)
    assert_allclose(own, built_in, rtol=0, atol=1e-12)


@pytest.mark.parametrize("size", [1, 1e-8])
def test_an_inflow_drives_a_shock_into_an_empty_grid(size):
    system = burgers(GRID, order=4, dissipation="limited", boundary=(fv.Inflow(size), "outflow"))
    u = fv.solve(system, np.zeros(200), (0, 2 * np.pi / size)).last.u
    assert np.abs(u / size - (GRID.x < np.pi)).mean() < 0.01


def test_a_flux_that_breaks_tadmors_condition_is_pointed_out_and_not_relaxed():
    with pytest.warns(UserWarning, match="not entropy-conservative"):
        system = fv.ScalarLaw(GRID, lambda a, b: (a * a + b * b) / 4, *BURGERS[1:])
    assert fv.solve(system, 2 + np.sin(GRID.x), (0, 0.5)).stats.entropy_drift > 1e-7
    with pytest.raises(ValueError, match="Tadmor"):
        fv.solve(system, 2 + np.sin(GRID.x), (0, 0.5), relaxation=True)


def test_mistakes_in_the_functions_are_named():
    flux, entropy, _, speed = BURGERS
    with pytest.raises(ValueError, match="must be the derivative of entropy"):
        fv.ScalarLaw(GRID, flux, entropy, entropy, speed)
    with pytest.raises(ValueError, match="needs an entropy for every u"):
        fv.ScalarLaw(GRID, *LOG_MEAN, positive=False)
    with pytest.raises(TypeError, match=r"cannot compile flux\(left, right\)"):
        fv.ScalarLaw(GRID, entropy, *BURGERS[1:])


def test_signed_advection_undershoots_and_keeps_its_entropy():
    system = fv.Advection(GRID, flux="arithmetic", positive=False)
    u = fv.solve(system, 1.0 * (GRID.x < 3), (0, 1)).u
    assert u[-1].min() < -0.1
    assert np.sum(u[-1] ** 2) == pytest.approx(np.sum(u[0] ** 2), rel=1e-13)
