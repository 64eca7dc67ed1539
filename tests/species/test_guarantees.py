"""Positivity, conservation, bounds and sums, at any step size."""

import numpy as np
import pytest

import fvrelax as fv
from tests.species import mixtures
from tests.species.mixtures import NAMES, defects, eddy, reacting

SQUARE = fv.Grid((0, 0), (1, 1), 32)
SET_UPS = {
    "line": (mixtures.random_transport, 1),
    "plane": (mixtures.random_transport, 2),
    "space": (mixtures.random_transport, 3),
    "gas": (mixtures.random_gas, 1, "OneStep"),
    "gas in stages": (mixtures.random_gas, 1, None),
    "water": (mixtures.random_water, 1, "OneStep"),
}


@pytest.mark.filterwarnings("ignore:The grid does not resolve")
@pytest.mark.parametrize("name", SET_UPS)
def test_random_closed_set_ups_stay_positive_and_keep_their_totals(name):
    make, *arguments = SET_UPS[name]
    for seed in range(10):
        least, change = defects(*make(np.random.default_rng(seed), *arguments))
        assert least >= 0
        assert change < 1e-12


def patches(grid):
    """Three fractions, with jumps and smooth parts."""
    a = 1.0 * (np.abs(grid.x - 0.4) < 0.2)
    b = (1 - a) * np.sin(5 * grid.x + 3 * (grid.y if len(grid.shape) > 1 else 0)) ** 2
    return np.array([a, b, np.maximum(1 - a - b, 0)])


@pytest.mark.parametrize("diffusivity", [0.0, 1e-4, 10.0])
def test_a_reversing_wind_and_diffusion_keep_bounds_sums_and_entropy(diffusivity):
    species = fv.Species((*NAMES, "even", "other"), diffusivity=diffusivity)
    system = fv.Transport(SQUARE, species, speed=fv.StreamFunction(eddy), boundary="wall")
    u0 = [*patches(SQUARE), np.full(SQUARE.shape, 0.7), 2 + (SQUARE.y > 0.5)]
    solution = fv.solve(system, u0, (0, 3), cfl=0.9, save_every=5)
    u, history = solution.u, solution.history
    np.testing.assert_allclose(u[:, :3].sum(axis=1), 1, rtol=1e-12)
    np.testing.assert_allclose(u[:, 3], 0.7, rtol=1e-12)
    assert 0 <= u[:, :3].min() <= u[:, :3].max() <= 1 + 1e-12
    assert 2 - 1e-12 <= u[:, 4].min() <= u[:, 4].max() <= 3 + 1e-12
    assert np.diff(history.entropy).max() < 1e-13


def test_reacting_fractions_keep_their_sum_through_open_ends():
    grid = fv.Grid(0.0, 1.0, 60)
    species = reacting([1, 5, 2, 1e5, 3, 0], diffusivity=1e-4)
    system = fv.Transport(grid, species, speed=1.0, boundary=(fv.Inflow((0, 0, 1)), "outflow"))
    solution = fv.solve(system, patches(grid), (0, 0.8), save_every=1)
    np.testing.assert_allclose(solution.u.sum(axis=1), 1, rtol=1e-12)


@pytest.mark.parametrize("method", ["OneStep", None])
@pytest.mark.parametrize("boundary", ["wall", "outflow"])
def test_fractions_keep_their_sum_in_a_dam_break_onto_dry_land(method, boundary):
    grid = fv.Grid(0.0, 1.0, 60)
    species = reacting([1, 5, 2, 0, 3, 0], diffusivity=1e-4)
    water = fv.ShallowWater(grid, species=species, boundary=boundary, dissipation="sharp")
    u0 = water.conserved(1.0 * (grid.x < 0.7), 0.0, species=list(patches(grid)))
    u = fv.solve(water, u0, (0, 0.3), method=method, save_every=1).u
    np.testing.assert_allclose(u[:, 2:].sum(axis=1), u[:, 0], rtol=1e-12, atol=1e-250)


def test_a_marker_that_diffuses_leaves_the_bits_of_a_blast_alone():
    plain = fv.problems.blast_waves(cells=100)
    grid, species = plain.system.grid, fv.Species(("marker", "even"), diffusivity=0.1)
    gas = fv.Euler(grid, species=species, boundary="wall")
    u0 = np.vstack([plain.u0, plain.u0[0] * (grid.x < 0.5), 0.3 * plain.u0[0]])
    u = fv.solve(gas, u0, plain.t_span, method="OneStep").last.u
    np.testing.assert_array_equal(u[:3], plain.solve(method="OneStep").last.u)
    np.testing.assert_allclose(u[4] / u[0], 0.3, rtol=1e-12)
    assert 0 <= (u[3] / u[0]).min() <= (u[3] / u[0]).max() <= 1 + 1e-12


def test_the_bubble_keeps_its_marker():
    u = fv.problems.shock_bubble(cells=90).solve(save_every=20).u
    assert 0 <= (u[:, 4] / u[:, 0]).min() <= (u[:, 4] / u[:, 0]).max() <= 1 + 1e-12
    np.testing.assert_allclose(u[:, 4].sum(axis=(1, 2)), u[0, 4].sum(), rtol=1e-12)


def test_a_jump_that_decays_does_not_overshoot():
    system = fv.Transport(SQUARE, reacting([1, 0, 0, 0, 0, 0]), speed=(1.0, 0.7))
    u0 = np.zeros((3, *SQUARE.shape))
    u0[0] = np.hypot(SQUARE.x - 0.5, SQUARE.y - 0.5) < 0.3
    assert fv.solve(system, u0, (0, 1)).last.u[0].max() <= np.exp(-1) * (1 + 1e-6)


def stirred(wind):
    grid = fv.Grid((0, 0), (1, 1), (50, 44))
    species = reacting(
        [1, 5, 2, 1e4 * wind, 3, 0], diffusivity=(1e-3, 1e-4, 0), drift=(0, 0, -wind)
    )
    speed = fv.StreamFunction(eddy) if wind else 0.0
    return fv.Transport(grid, species, speed=speed, boundary="wall"), patches(grid)


@pytest.mark.parametrize("wind", [0, 1])
def test_threads_and_resuming_change_no_bit(wind, assert_same_run, stopped):
    system, u0 = stirred(wind)
    whole = fv.solve(system, u0, (0, 0.02), rtol=1e-2, threads=1)
    assert_same_run(whole, fv.solve(system, u0, (0, 0.02), rtol=1e-2, threads=2))
    part = stopped(fv.solve, system, u0, (0, 0.02), rtol=1e-2, max_steps=3)
    np.testing.assert_array_equal(fv.resume(part).last.u, whole.last.u)
