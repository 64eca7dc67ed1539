"""Gravity, and friction from a map."""

import numpy as np
import pytest

import fvrelax as fv
from benchmarks import set_ups

both = pytest.mark.parametrize("method", ["OneStep", None])


@both
@pytest.mark.parametrize("top", ["wall", "outflow", "drain", fv.Outlet(np.exp(-20 + 10 / 64))])
def test_an_isothermal_atmosphere_stays_at_rest(method, top):
    assert set_ups.isothermal_atmosphere(64, top, method=method) < 1e-10


@both
def test_the_isothermal_gas_rests_in_any_potential_and_loses_energy_as_it_falls(method):
    grid = fv.Grid(0, 1, 50)
    potential = 4 * np.random.default_rng(0).random(50)
    own = {"sound_speed": 2.0, "potential": potential, "dissipation": "sharp", "boundary": "wall"}
    gas = fv.IsothermalEuler(grid, **own)
    u0 = gas.conserved(np.exp(-potential / 4), 0)
    np.testing.assert_allclose(fv.solve(gas, u0, (0, 2), method=method).last.u, u0, 0, 1e-13)

    u0 = gas.conserved(np.where(grid.x < 0.5, 1.0, 1e-4), 0)
    rho, m = fv.solve(gas, u0, (0, 1), method=method, save_every=1).u.transpose(1, 0, 2)
    energy = np.sum(m * m / (2 * rho) + 4 * rho * np.log(rho) + rho * potential, axis=1)
    assert np.diff(energy).max() < 1e-12


def test_a_star_of_gas_rests_on_a_sphere():
    grid = fv.Grid(0, 1, 40, geometry="spherical")
    gas = fv.Euler(grid, potential=5 * grid.x**2, boundary=("wall", "outflow"))
    u0 = gas.conserved(np.exp(-gas.potential), 0, np.exp(-gas.potential))
    np.testing.assert_allclose(fv.solve(gas, u0, (0, 5)).last.u, u0, 0, 1e-13)


@both
def test_a_polytrope_errs_at_second_order_and_does_not_drift(method):
    coarse, fine = (set_ups.polytropic_atmosphere(n, method=method) for n in (32, 64))
    assert coarse / fine > 3.7
    assert set_ups.polytropic_atmosphere(64, 100.0, method=method) < 2e-6


@both
def test_a_small_pulse_is_seen_beside_the_error_of_the_balance(method):
    assert set_ups.small_pulse(64, method=method) < 0.02


@both
def test_gas_falls_freely(method):
    grid = fv.Grid(0, 10, 400)
    gas = fv.Euler(grid, potential=2 * grid.x, boundary="wall")
    u = fv.solve(gas, gas.conserved(np.ones(400), 0, 0.1), (0, 1), method=method).last.u
    _, velocity, pressure = gas.primitive(u)
    assert (velocity[200], pressure[200]) == pytest.approx((-2, 0.1), rel=1e-3)


@pytest.mark.parametrize(
    ("dissipation", "method"),
    [("sharp", "OneStep"), ("sharp", None), ("sharp", "MPRK22"), ("smooth", None), (None, None)],
)
def test_a_closed_box_keeps_its_energy_and_gains_no_entropy(dissipation, method):
    grid = fv.Grid(0, 1, 60)
    potential, wave = np.sin(2 * np.pi * grid.x), np.cos(2 * np.pi * grid.x)
    gas = fv.Euler(grid, potential=potential, dissipation=dissipation, boundary="wall")
    u0 = gas.conserved(1 + 0.3 * wave, 0.0, 1.0)
    u = fv.solve(gas, u0, (0, 0.3), method=method, cfl=0.4, save_every=1).u
    energy = np.sum(u[:, 2] + u[:, 0] * potential, axis=1)
    assert np.ptp(energy) < 1e-13 * energy[0] < np.ptp(u[:, 2].sum(axis=1))
    changes = np.diff([set_ups.gas_entropy(gas, state) for state in u])
    assert (changes if dissipation else np.abs(changes)).max() < 1e-14


@pytest.mark.parametrize("seed", range(30))
def test_cold_gas_survives_a_potential_that_the_grid_does_not_resolve(seed):
    rng, grid = np.random.default_rng(seed), fv.Grid(0, 1, 40)
    gas = fv.Euler(grid, potential=10 ** rng.uniform(0, 1.5) * np.sin(7 * grid.x), boundary="wall")
    density, temperature = np.repeat(10 ** rng.uniform(-3, 1, (2, 2)), 20, axis=1)
    u0 = gas.conserved(density, np.repeat(rng.normal(size=2), 20), density * temperature)
    u = fv.solve(gas, u0, (0, 0.5), method="OneStep").u
    assert np.ptp(np.sum(u[:, 2] + u[:, 0] * gas.potential, axis=1)) < 1e-13 * u[-1, 2].sum()


def test_the_mushroom_is_symmetric_and_keeps_its_energy():
    density = fv.problems.rayleigh_taylor(cells=16).solve().last.u[0]
    assert np.array_equal(density, density[::-1])
    assert density[8, 42] > 1.5  # the heavy gas has fallen to y = 2/3
    assert set_ups.closed_box(16) < 1e-13


@both
def test_a_channel_reaches_both_normal_depths_from_dry(method):
    assert np.abs(set_ups.two_roughnesses(100, method=method)).max() < 0.01


@both
@pytest.mark.parametrize("name", set_ups.CHANNELS)
def test_macdonalds_channels_converge(method, name):
    coarse, fine = (set_ups.macdonald(name, n, method=method) for n in (25, 100))
    assert fine < min(coarse / 8, 1e-4)


def test_bad_maps_are_refused_with_their_cell():
    grid = fv.Grid(0, 1, 4)
    with pytest.raises(ValueError, match=r"manning is -0\.1 in cell 2"):
        fv.ShallowWater(grid, manning=[0, 0, -0.1, 0])
    with pytest.raises(ValueError, match="potential is nan in cell 1"):
        fv.Euler(grid, potential=[0, np.nan, 0, 0])
