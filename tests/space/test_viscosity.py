"""Runs of a viscous gas, against exact solutions."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erfc

import fvrelax as fv

METHODS = pytest.mark.parametrize("method", ["OneStep", None], ids=["one step", "lines"])
KAPPA, PRANDTL = 1.4, 0.72


def order(error, cells):
    return np.log2(error(cells) / error(2 * cells))


def channel(cells, walls="periodic", solid=None, **options):
    grid = fv.Grid((0, 0), (1, 1), (3, cells), solid=solid)
    return fv.Euler(grid, boundary={"x": "periodic", "y": walls}, **options)


@METHODS
def test_the_viscous_shock_has_the_profile_of_becker(method):
    study = fv.convergence(fv.problems.viscous_shock, [100, 200], method=method)
    assert study.orders[0] > 1.8
    assert study.errors[1] < 1e-3


@METHODS
@pytest.mark.parametrize("viscosity", [1e-3, 0.1], ids=["mild", "stiff"])
def test_a_shear_wave_decays(method, viscosity):
    def error(cells):
        gas, end = channel(cells, viscosity=viscosity), min(1.0, 0.03 / viscosity)
        wave = 1e-6 * np.sin(2 * np.pi * gas.grid.y)
        u = fv.solve(gas, gas.conserved(2.0, (wave, 0.0), 1.0), (0, end), method=method).last.u
        return np.abs(u[1] / 2 - wave * np.exp(-2 * np.pi**2 * viscosity * end)).max()

    assert order(error, 64) > 1.8
    assert error(128) < 1e-9


@METHODS
@pytest.mark.parametrize("viscosity", [2e-4, 0.05], ids=["mild", "stiff"])
def test_the_splitting_is_of_second_order_in_time(method, viscosity):
    gas = fv.Euler(fv.Grid(0, 1, 32), viscosity=viscosity, dissipation=None)
    wave = np.sin(2 * np.pi * gas.grid.x)
    u0 = gas.conserved(1 + 0.3 * wave, 0.3 * wave, 1.0)

    def viscous_part(steps):
        """Less the run with no viscosity, whose own error depends on the step too."""
        runs = (gas, fv.Euler(gas.grid, dissipation=None))
        options = {"dt": 0.1 / steps, "method": method, "relaxation": False}
        return np.subtract(*(fv.solve(one, u0, (0, 0.1), **options).last.u for one in runs))

    if method is None:
        finest = viscous_part(256)
        assert order(lambda steps: np.abs(viscous_part(steps) - finest).max(), 16) > 1.8
    else:  # its transport changes with the CFL number, so grid and step shrink together

        def make(cells):
            own = fv.Euler(fv.Grid(0, 1, cells), viscosity=viscosity)
            wave = np.sin(2 * np.pi * own.grid.x)
            return fv.problems.Problem(
                own, own.conserved(1 + 0.3 * wave, 0.3 * wave, 1.0), (0, 0.1)
            )

        assert fv.convergence(make, [64, 128, 1024], method=method).orders[0] > 1.8


@METHODS
@pytest.mark.parametrize("bottom", [1.0, None], ids=["cooled", "insulated"])
def test_couette_flow_has_its_temperature_profile(method, bottom):
    def error(cells):
        walls = fv.NoSlip(temperature=bottom), fv.NoSlip((1.5, 0.0), temperature=1.2)
        gas = channel(cells, walls, viscosity=0.2)
        y, heating = gas.grid.y, PRANDTL * (KAPPA - 1) / KAPPA * 1.5**2 / 2
        exact = 1 + 0.2 * y + heating * y * (1 - y) if bottom else 1.2 + heating * (1 - y * y)
        solution = fv.solve(gas, gas.conserved(np.ones_like(y), 0.0, 1.0), (0, 25), method=method)
        density, velocity, pressure = gas.primitive(solution.last.u)
        np.testing.assert_allclose(velocity[0], 1.5 * y, atol=1e-3)
        assert solution.stats.entropy_drift < 1e-13
        assert solution.history.entropy_in[-1] > 0  # heat leaves, and this entropy is -ρs
        return np.abs(pressure / density - exact).max()

    assert order(error, 8) > 1.8


def test_solid_cells_are_walls_to_which_the_gas_sticks():
    solid = np.zeros((3, 14), bool)
    solid[:, [0, -1]] = True
    walled = fv.Euler(
        fv.Grid((0, 1 / 14), (1, 13 / 14), (3, 12)),
        viscosity=0.05,
        boundary={"x": "periodic", "y": fv.NoSlip()},
    )
    masked, rng = channel(14, solid=solid, viscosity=0.05), np.random.default_rng(0)
    u0 = masked.conserved(1 + 0.1 * rng.random((3, 14)), 0.1 * rng.random((2, 3, 14)), 1.0)
    inside = fv.solve(masked, u0, (0, 0.3), dt=0.01).last.u
    between = fv.solve(walled, u0[..., 1:-1], (0, 0.3), dt=0.01, method="OneStep").last.u
    np.testing.assert_allclose(inside[..., 1:-1], between, rtol=0, atol=1e-12)
    assert not inside[:, solid].any()


def test_an_inflow_holds_its_velocity_and_temperature():
    """Gas is blown across a channel, which makes the profile exponential."""

    def error(cells):
        def blown(t, x, y):
            return 1.0, 1e-3, 1.0, 25.0 + 0.5 * (1 + 1e-6)

        gas = channel(cells, (fv.Inflow(blown), fv.Outlet(10.0)), viscosity=0.5)
        u0 = gas.conserved(np.ones((3, cells)), (0.0, 1.0), 10.0)
        u = fv.solve(gas, u0, (0, 0.02), method="OneStep").last.u
        y, spread = gas.grid.y, 2 * np.sqrt(0.5 * 0.02)
        exact = 0.5 * (erfc((y - 0.02) / spread) + np.exp(y / 0.5) * erfc((y + 0.02) / spread))
        return np.abs(u[1] / 1e-3 - exact).mean()

    assert error(128) < 1e-3


@METHODS
def test_rough_data_stay_positive_and_keep_their_totals(method):
    rng = np.random.default_rng(1)
    for viscosity in (1e-4, 1e-2, 1.0):
        gas = fv.Euler(fv.Grid((0, 0), (1, 1), (12, 9)), viscosity=viscosity)
        density, pressure = 10 ** rng.uniform(-3, 0, (2, 12, 9))
        u0 = gas.conserved(density, 10 * rng.normal(size=(2, 12, 9)), pressure)
        solution = fv.solve(gas, u0, (0, 0.02), method=method)
        assert solution.stats.minimum_pressure > 0
        assert np.diff(solution.history.entropy).max() < 0
        change = (solution.last.u - u0).sum(axis=(1, 2)) / np.abs(u0).sum(axis=(1, 2))
        assert np.abs(change).max() < 1e-14


@METHODS
def test_stiff_viscosity_does_not_shorten_the_step(method):
    def steps(viscosity):
        gas = fv.Euler(fv.Grid(0, 1, 200), viscosity=viscosity)
        u0 = gas.conserved(1.0, 1e-3 * np.sin(2 * np.pi * gas.grid.x), 1.0)
        stats = fv.solve(gas, u0, (0, 0.2), method=method).stats
        return stats.steps + stats.rejected

    # Its explicit step is over a hundred times shorter, and the steps double from there.
    assert steps(0.2) <= steps(0.0) + 7


@METHODS
def test_a_wave_that_decays_within_a_step_of_the_flow_does_decay(method):
    gas = fv.Euler(fv.Grid(0, 1, 32), viscosity=5.0)
    u0 = gas.conserved(1.0, 1e-3 * np.sin(2 * np.pi * gas.grid.x), 1.0)
    exact = solve_ivp(gas.rhs, (0, 0.02), u0.ravel(), "LSODA", rtol=1e-10, atol=1e-13).y[:, -1]
    assert np.abs(fv.solve(gas, u0, (0, 0.02), method=method).last.u.ravel() - exact).max() < 2e-5
    with pytest.raises(ValueError, match="no state at another gamma"):
        fv.step(gas, u0, 0.0, 1e-3).dense(0.5)


@METHODS
def test_an_atmosphere_stays_at_rest_and_a_species_uniform(method):
    grid = fv.Grid(0, 3, 30)
    gas = fv.Euler(
        grid,
        viscosity=0.05,
        potential=grid.x,
        species=fv.Species(("dye",)),
        boundary=fv.NoSlip(temperature=1.0),
    )
    still = gas.conserved(np.exp(-grid.x), 0.0, np.exp(-grid.x), species=(0.25,))
    assert np.abs(fv.solve(gas, still, (0, 2), method=method).last.u - still).max() < 1e-12
    moving = gas.conserved(still[0], 0.3 * np.sin(2 * grid.x), still[0], species=(0.25,))
    u = fv.solve(gas, moving, (0, 2), method=method).last.u
    np.testing.assert_allclose(u[-1] / u[0], 0.25, rtol=1e-12)


@METHODS
def test_threads_and_a_resumed_file_give_the_same_bits(method, tmp_path, stopped, assert_same_run):
    sides = {"x": (fv.NoSlip((0, 0.2), 1.1), "wall"), "y": "periodic"}
    gas = fv.Euler(fv.Grid((0, 0), (1, 1), (130, 128)), viscosity=0.01, boundary=sides)
    u0 = gas.conserved(1 + 0.1 * np.sin(6 * gas.grid.x + 2 * np.pi * gas.grid.y), 0.0, 1.0)
    whole = fv.solve(gas, u0, (0, 0.02), method=method, threads=1)
    twin = pickle.loads(pickle.dumps(gas))
    stopped(fv.solve, twin, u0, (0, 0.02), method=method, threads=2, max_steps=2).save(
        tmp_path / "run.npz"
    )
    assert fv.load(tmp_path / "run.npz").system.boundary == sides
    assert_same_run(fv.resume(fv.load(tmp_path / "run.npz")), whole)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"viscosity": -1.0}, "must not be negative"),
        ({"viscosity": 1.0, "prandtl": 0}, "prandtl is 0"),
        ({"boundary": fv.NoSlip()}, "only a viscous gas"),
        ({"viscosity": 1.0, "boundary": fv.NoSlip((1.0, 0.0))}, "can only slide"),
        ({"viscosity": 1.0, "boundary": fv.NoSlip((0, 0, 1))}, "the grid is 2D"),
    ],
)
def test_what_makes_no_sense_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fv.Euler(fv.Grid((0, 0), (1, 1), 4), **options)


def test_radial_grids_and_cold_walls_are_refused():
    with pytest.raises(ValueError, match="not offered in spherical"):
        fv.Euler(fv.Grid(0, 1, 8, geometry="spherical"), viscosity=1.0, boundary="wall")
    with pytest.raises(ValueError, match="temperature of NoSlip"):
        fv.NoSlip(temperature=0.0)
