"""Cylindrical and spherical grids."""

import numpy as np
import pytest
from scipy.special import lambertw

import fvrelax as fv
from benchmarks import set_ups

GRIDS = {
    "sphere": fv.Grid(0, 1, 30, geometry="spherical"),
    "shell": fv.Grid(0.3, 1, 30, geometry="spherical"),
    "disc": fv.Grid(0, 1, 30, geometry="cylindrical"),
    "cylinder": fv.Grid((0, 0), (1, 2), 20, geometry="cylindrical"),
}


def test_volumes_add_up():
    sizes = [grid.volume.sum() for grid in GRIDS.values()]
    assert sizes == pytest.approx(np.pi * np.array([4 / 3, 4 / 3 * 0.973, 1, 2]), rel=1e-14)


@pytest.mark.parametrize("name", GRIDS)
def test_gas_at_rest_stays_so(name):
    grid = GRIDS[name]
    gas = fv.Euler(grid, boundary="wall")
    u0 = gas.conserved(1 + (grid.x > 0.5), 0.0, 0.7)
    np.testing.assert_allclose(fv.solve(gas, u0, (0, 3)).last.u, u0, 0, 1e-14)


def test_sedovs_sphere():
    radius, mass, energy = set_ups.sedov_sphere()
    assert radius == pytest.approx(1, abs=0.01)
    assert max(mass, energy) < 1e-13


def test_sound_passes_through_the_origin_at_second_order():
    coarse, fine = map(set_ups.pulse_through_origin, (100, 400))
    assert np.log2(coarse / fine) / 2 > 1.8


def test_noise_at_the_origin_does_not_grow_at_the_largest_step():
    gas, noise = fv.Euler(GRIDS["sphere"], boundary="wall"), np.random.default_rng(0).random(30)
    u0 = gas.conserved(1.4 + 1e-10 * noise, 0.0, 1 + 1e-10 * noise)
    assert np.abs(fv.solve(gas, u0, (0, 20), cfl=1.0, relaxation=False).last.u[1]).max() < 1e-8


def test_a_sphere_on_the_cylinder_is_the_sphere():
    assert set_ups.sphere_on_cylinder(50) < 0.01


@pytest.mark.parametrize("name", ["sphere", "cylinder"])
def test_what_leaves_is_counted_with_its_area(name):
    grid = GRIDS[name]
    ends = ("wall", "outflow")
    gas = fv.Euler(grid, boundary=ends if name == "sphere" else {"x": ends, "y": "outflow"})
    u0 = gas.conserved(1.0, 0.0, np.where(grid.x < 0.4, 30.0, 1.0))
    u0[-1] *= 1 + np.linspace(0, 1, grid.shape[-1])
    solution = fv.solve(gas, u0, (0, 0.3), save_every=1)
    history = solution.history
    assert history.mass_in[-1] < -0.1
    mass = [set_ups.total(grid, u[0]) for u in solution.u]
    np.testing.assert_allclose(np.diff(mass), np.diff(history.mass_in), 0, 1e-13)
    entropy = [set_ups.gas_entropy(gas, u) for u in solution.u]
    assert (np.diff(entropy) - np.diff(history.entropy_in)).max() < 1e-12


def test_a_round_dam_agrees_with_the_plane():
    def depth(grid, radius):
        water = fv.ShallowWater(grid, bed=0.5 * radius**2, boundary="wall")
        u0 = water.conserved(np.maximum(0.3 - 2 * radius**2, 0), 0)
        return fv.solve(water, u0, (0, 0.4), method="OneStep").last.u[0]

    line, plane = fv.Grid(0, 1.5, 600, geometry="cylindrical"), fv.Grid((0, 0), (1, 1), 100)
    radius = np.hypot(plane.x, plane.y)
    wanted = np.interp(radius, line.x, depth(line, line.x))
    assert np.abs(depth(plane, radius) - wanted).sum() < 0.02 * wanted.sum()


@pytest.mark.parametrize("as_function", [False, True])
def test_a_spreading_wind_thins_what_it_carries(as_function):
    def error(cells):
        grid = fv.Grid(0, 2, cells, geometry="cylindrical")
        speed = (lambda t, x: x) if as_function else grid.x
        wind = fv.Advection(grid, speed=speed, boundary=("wall", "outflow"))
        solution = fv.solve(wind, np.exp(-3 * grid.x**2), (0, 0.5))
        assert solution.stats.mass_drift < 1e-14
        return np.abs(solution.last.u - np.exp(-1 - 3 * grid.x**2 / np.e)).mean()

    assert error(160) < min(error(40) / 12, 1e-4)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fv.Grid(-1, 1, 8, geometry="spherical"), "cannot be negative"),
        (lambda: fv.Grid((0, 0), (1, 1), 8, geometry="spherical"), "cannot have 2 axes"),
        (lambda: fv.Grid(0, 1, 8, geometry="polar"), "cylindrical"),
        (lambda: fv.Euler(GRIDS["shell"]), "cannot be periodic"),
        (lambda: fv.Euler(GRIDS["disc"], boundary="outflow"), "must be 'wall'"),
        (lambda: fv.ShallowWater(GRIDS["sphere"], boundary="wall"), "lies on a plane"),
        (lambda: fv.Advection(GRIDS["cylinder"], boundary="wall"), "use Transport"),
    ],
)
def test_what_is_not_offered_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_nohs_implosion_reaches_a_density_of_64():
    def falling(t):
        density = (1 + t) ** 2
        return density, -density, 0.5 * density + 1e-6

    grid = fv.Grid(0, 1, 400, geometry="spherical")
    gas = fv.Euler(grid, heat_ratio=5 / 3, boundary=("wall", fv.Inflow(falling)))
    density = fv.solve(gas, gas.conserved(np.ones(400), -1, 1e-6), (0, 0.6)).last.u[0]
    np.testing.assert_allclose(density[40:76], 64, 0.06)
    assert np.abs(density / (1 + 0.6 / grid.x) ** 2 - 1)[90:].mean() < 1e-3


def test_parkers_wind_passes_its_sonic_point():
    def error(cells):
        grid = fv.Grid(0.5, 3, cells, geometry="spherical")
        r = np.append(grid.x, 0.5)
        v = np.sqrt(-lambertw(-np.exp(3 - 4 / r) / r**4, -1 * (r > 1)).real)
        density = 1 / (v * r * r)
        ends = fv.Inflow((density[-1], None)), "drain"
        gas = fv.IsothermalEuler(grid, potential=-2 / grid.x, boundary=ends)
        u = fv.solve(gas, gas.conserved(density[:-1], v[:-1]), (0, 20)).last.u
        return np.abs(u[1] / u[0] - v[:-1]).mean()

    assert error(256) < min(error(64) / 8, 1e-3)
