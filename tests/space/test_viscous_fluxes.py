"""The viscous rates, which `rhs` has as the difference from the same gas with no viscosity."""

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._systems.model import Uses
from fvrelax._systems.system import model_of

KAPPA = 1.4


def viscous_rates(gas, u):
    """Of momentum and energy, also where solid cells leave no `rhs`."""
    model = model_of(gas).under(fv.OneStep())
    state = model.state("u", u)
    rates = model.physics.viscosity.rates(model.probe(state, Uses()).builder, 0.0, state)
    return rates.reshape(-1, *gas.grid.shape)


def rough(gas, rng):
    shape = gas.grid.shape
    density, pressure = 10 ** rng.uniform(-3, 3, (2, *shape))
    velocity = rng.normal(size=(len(shape), *shape)) * 10 ** rng.uniform(-1, 2)
    return gas.conserved(density, velocity if len(shape) > 1 else velocity[0], pressure)


def entropy_rate(u, rates):
    """The sum of w·du/dt, and of its magnitudes."""
    is_gas = u[0] > 0
    u, rates = u[:, is_gas], rates[:, is_gas]
    v = u[1:-1] / u[0]
    beta = 1 / ((KAPPA - 1) * (u[-1] / u[0] - 0.5 * np.sum(v * v, axis=0)))
    terms = beta * np.array([*(v * rates[:-1]), -rates[-1]])
    return terms.sum(), np.abs(terms).sum()


def box(dimensions, cells=(7, 5, 6), **options):
    if dimensions == 1:
        return fv.Grid(0, 1, cells[0], **options)
    return fv.Grid((0,) * dimensions, (1, 0.3, 2)[:dimensions], cells[:dimensions], **options)


def test_the_rates_are_those_of_navier_and_stokes_at_order_two():
    def error(cells):
        grid = fv.Grid((0, 0, 0), (2 * np.pi,) * 3, (cells, cells + cells // 4, cells))
        x, y, z = grid.x, grid.y, grid.z
        v = np.array([np.sin(x + y) * np.cos(z), np.cos(x - z), np.sin(y + z + x)])
        temperature, density = 2 + 0.5 * np.sin(x - y + z), 1 + 0.3 * np.cos(x + z)

        def derivative(f, axis):
            waves = np.fft.fftfreq(f.shape[axis], 1 / f.shape[axis])
            waves = waves.reshape([-1 if k == axis else 1 for k in range(3)])
            return np.fft.ifft(1j * waves * np.fft.fft(f, axis=axis), axis=axis).real

        gradient = np.array([[derivative(v[i], j) for j in range(3)] for i in range(3)])
        stress = 0.3 * (gradient + gradient.swapaxes(0, 1))
        stress[range(3), range(3)] -= 0.3 * 2 / 3 * np.trace(gradient)
        heat = (
            0.3
            * KAPPA
            / (KAPPA - 1)
            / 0.6
            * np.array([derivative(temperature, j) for j in range(3)])
        )
        fluxes = [*stress, np.sum(stress * v[:, None], axis=0) + heat]
        exact = np.array([sum(derivative(flux[j], j) for j in range(3)) for flux in fluxes])

        gas = fv.Euler(grid, viscosity=0.3, prandtl=0.6, dissipation=None)
        u = gas.conserved(density, v, density * temperature)
        rates = gas.rhs(0, u) - fv.Euler(grid, dissipation=None).rhs(0, u)
        assert not rates[0].any()
        return np.abs(rates[1:] - exact).max(axis=(1, 2, 3))

    np.testing.assert_allclose(np.log2(error(16) / error(32)), 2, rtol=0.05)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("boundary", ["periodic", "wall", fv.NoSlip(), "outflow"], ids=str)
def test_any_data_keep_their_totals_and_lose_entropy(dimensions, boundary):
    rng = np.random.default_rng(dimensions)
    # With hardly any conduction, it is the stress alone that must dissipate.
    gas = fv.Euler(box(dimensions), viscosity=1.0, prandtl=1e12, boundary=boundary)
    for _ in range(30):
        rates = viscous_rates(gas, u := rough(gas, rng))
        assert entropy_rate(u, rates)[0] < 0
        kept = {"periodic": rates, "outflow": []}.get(boundary, rates[-1:])
        for rate in kept:
            assert abs(rate.sum()) <= 1e-14 * np.abs(rate).sum()


def test_so_do_any_data_among_solid_cells_and_mixed_sides():
    rng = np.random.default_rng(4)
    mixed = fv.Piecewise(lambda x, y, z: z < 1, fv.NoSlip(), "wall")
    for _ in range(30):
        grid = box(3, solid=rng.random((7, 5, 6)) < 0.3)
        sides = {"x": mixed, "y": "periodic", "z": ("wall", fv.NoSlip())}
        gas = fv.Euler(grid, viscosity=1.0, prandtl=10 ** rng.uniform(0, 12), boundary=sides)
        u = np.where(grid.solid, 0.0, rough(gas, rng))
        rates = viscous_rates(gas, u)
        assert entropy_rate(u, rates)[0] < 0
        assert abs(rates[-1].sum()) <= 1e-14 * np.abs(rates[-1]).sum()
        assert not rates[:, grid.solid].any()


def test_a_rigid_rotation_feels_no_stress():
    gas = fv.Euler(box(3), viscosity=1.0, boundary="outflow")
    x, y, z = gas.grid.x, gas.grid.y, gas.grid.z
    rates = viscous_rates(gas, gas.conserved(1.0, (2 * z - y, x - 3 * z, 3 * y - 2 * x), 1.0))
    assert np.abs(rates[:, 1:-1, 1:-1, 1:-1]).max() < 1e-10


@pytest.mark.parametrize(
    "boundary", ["periodic", "wall", fv.NoSlip(temperature=1.0), "outflow"], ids=str
)
@pytest.mark.parametrize("prandtl", [0.3, 10.0])
def test_the_stiffness_bounds_the_spectrum(boundary, prandtl):
    gas = fv.Euler(fv.Grid((0, 0), (1, 1), 8), viscosity=1.0, prandtl=prandtl, boundary=boundary)
    u, columns = gas.conserved(np.ones((8, 8)), 0.0, 1.0), []
    for k in range(64, u.size):
        nudged = u.copy()
        nudged.flat[k] += 1e-7
        columns.append((viscous_rates(gas, nudged) - viscous_rates(gas, u)).ravel() / 1e-7)
    rates = np.linalg.eigvals(columns) / (2 * model_of(gas).physics.viscosity.stiffness)
    assert -0.901 < rates.real.min() < -0.6
    assert rates.real.max() < 1e-6
    assert np.abs(rates.imag).max() < 0.01
