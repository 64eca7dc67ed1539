"""Strong shocks, stiff sources and open ends of the gas."""

import math

import numpy as np
import pytest

import fvrelax as fv
from benchmarks.robustness import noh_error, pressure_after_blast
from tests.laws import own_gas

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(("heat_ratio", "bound"), [(5 / 3, 0.08), (1.4, 0.12)])
def test_noh_converges(heat_ratio, bound):
    coarse, fine = noh_error(25, heat_ratio), noh_error(50, heat_ratio)
    assert fine < min(bound, 0.65 * coarse)


def test_colliding_flows_leave_a_uniform_slab():
    grid = fv.Grid((-6, -1), (6, 1), (96, 16))
    rho, p = 0.0247, 0.0247 * 0.2**2 / 1.001
    plain = fv.Euler(grid, heat_ratio=1.001)
    ends = [fv.Inflow(plain.conserved(rho, (v, 0.0), p)) for v in (13.9, -13.9)]
    gas = fv.Euler(grid, heat_ratio=1.001, boundary={"x": ends, "y": "periodic"})
    v = -13.9 * np.tanh(grid.x) * (1 + 1e-6 * np.sin(np.pi * grid.y))
    run = fv.solve(gas, gas.conserved(rho, (v, 0.0), p), (0, 25))
    peak = run.last.u[0].max(axis=0)
    assert np.ptp(peak) < 0.01 * peak.mean()
    np.testing.assert_allclose(peak, 35, rtol=0.1)
    assert run.stats.rejected < 0.05 * run.stats.steps


def cooling(t, x, u):
    return 0.0, 0.0, -0.01 * math.sqrt(0.4 * (u[2] - u[1] * u[1] / (2 * u[0])))


def test_a_source_sees_no_negative_pressure():
    grid = fv.Grid(-1, 1, 100)
    gas = own_gas(grid, dissipation="limited", boundary="outflow", source=cooling)
    u0 = fv.Euler(grid).conserved(1.0, -10 * np.sign(grid.x), 0.01)
    density = fv.solve(gas, u0, (0, 0.1)).last.u[0]
    assert np.median(density[np.abs(grid.x) < 0.15]) == pytest.approx(6, rel=0.05)


def drag(t, x, u):
    return 0.0, -1e4 * u[1], 0.0


def test_a_stiff_drag_rejects_few_steps():
    problem = fv.problems.sod(cells=50, t_end=0.05, source=drag)
    run = problem.solve()
    assert run.stats.rejected < 0.02 * run.stats.steps
    # The drag balances the pressure's gradient, which is at most 0.9 over one cell.
    assert np.abs(run.last.u[1]).max() < 0.9 * 50 / 1e4


@pytest.mark.parametrize("times", [2, 3, 4, 5])
@pytest.mark.parametrize("grid", [fv.Grid(0, 1, 8), fv.Grid((0, 0), (1, 1), 8)])
def test_primitive_refuses_any_series_of_states(grid, times):
    gas = fv.Euler(grid)
    with pytest.raises(ValueError, match="pass one state"):
        gas.primitive([gas.conserved(np.ones(grid.shape), 0.0, 1.0)] * times)


def test_short_but_steady_steps_are_not_given_up():
    grid = fv.Grid(0, 1, 100)
    gas, left = fv.Euler(grid, boundary="wall"), grid.x < 0.5
    u0 = gas.conserved(np.where(left, 1e-6, 1.0), 0.0, np.where(left, 1.0, 1e-6))
    run = fv.solve(gas, u0, (0, 0.2))
    assert run.stats.steps > 5000
    np.testing.assert_allclose(run.last.u[[0, 2]].sum(axis=1), u0[[0, 2]].sum(axis=1), rtol=1e-11)


def gravity(t, x, u):
    return 0.0, -u[0], -u[1]


def test_an_atmosphere_that_an_outflow_feeds_is_warned_of():
    grid = fv.Grid(0, 2, 50)
    gas = fv.Euler(grid, boundary=("wall", "outflow"), source=gravity)
    u0 = gas.conserved(np.exp(-grid.x), 0.0, np.exp(-grid.x))
    with pytest.warns(RuntimeWarning, match="at the right.*'drain'.*Outlet"):
        run = fv.solve(gas, u0, (0, 30))
    assert run.history.mass[-1] > 1.1 * run.history.mass[0]


def test_flows_that_rightly_enter_an_outflow_are_not():
    mass = fv.problems.quadrants(cells=24).solve().history.mass
    assert mass[-1] > 1.5 * mass[0]


def test_outlets_restore_the_pressure_after_a_blast():
    assert pressure_after_blast(30, fv.Outlet(1.0)) == pytest.approx(1, rel=0.005)
