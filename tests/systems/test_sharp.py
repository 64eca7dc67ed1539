"""The "sharp" flux: against a plain twin, and its theorems on random states."""

import numpy as np
import pytest

import fvrelax as fv
from fvrelax import fluxes, problems

KAPPA, G = 1.4, 9.81


def gas_w(u):
    rho, v = u[0], u[1] / u[0]
    p = (KAPPA - 1) * (u[2] - rho * v * v / 2)
    s = np.log(p) - KAPPA * np.log(rho)
    return np.array([(KAPPA - s) / (KAPPA - 1) - rho * v * v / (2 * p), rho * v / p, -rho / p])


def gas_flux(u):
    v = u[1] / u[0]
    p = (KAPPA - 1) * (u[2] - u[1] * v / 2)
    return np.array([u[1], u[1] * v + p, (u[2] + p) * v]), v, p


def weno_z(v0, v1, v2, v3, v4):
    """As in the paper of Borges and others, on values."""
    values = [(2 * v0 - 7 * v1 + 11 * v2), (-v1 + 5 * v2 + 2 * v3), (2 * v2 + 5 * v3 - v4)]
    beta = [
        13 / 12 * (v0 - 2 * v1 + v2) ** 2 + (v0 - 4 * v1 + 3 * v2) ** 2 / 4,
        13 / 12 * (v1 - 2 * v2 + v3) ** 2 + (v1 - v3) ** 2 / 4,
        13 / 12 * (v2 - 2 * v3 + v4) ** 2 + (3 * v2 - 4 * v3 + v4) ** 2 / 4,
    ]
    alpha = [d * (1 + abs(beta[0] - beta[2]) / b) for d, b in zip((1, 6, 3), beta, strict=True)]
    return sum(a * value / 6 for a, value in zip(alpha, values, strict=True)) / sum(alpha)


def quartic(v0, v1, v2, v3, v4):
    return (2 * v0 - 13 * v1 + 47 * v2 + 27 * v3 - 3 * v4) / 60


def is_rough(u):
    """Of the six cells around a face."""
    before, after = np.diff(u, 4).T
    return (abs(before + after) + abs(after - before) > 0.03 * abs(np.diff(u)).sum(axis=1)).any()


def twin_rhs(u, dx):
    """The gas on a ring, for data on which no front is narrowed and no flux is limited."""
    f, v, p = gas_flux(u)
    cells, c, enthalpy = u.shape[1], np.sqrt(KAPPA * p / u[0]), (u[2] + p) / u[0]
    upwind, rough = np.empty_like(u), np.empty(cells, bool)
    for i in range(cells):  # the face between i - 1 and i
        pair, stencil = [i - 1, i], np.arange(i - 3, i + 3) % cells
        a, h = (np.average(x[pair], weights=np.sqrt(u[0, pair])) for x in (v, enthalpy))
        s = np.sqrt((KAPPA - 1) * (h - a * a / 2))
        right = np.array([[1, 1, 1], [a - s, a, a + s], [h - a * s, a * a / 2, h + a * s]])
        roe, *in_cells = (
            np.array([x - y, x, x + y]) for x, y in ((a, s), *zip(v[pair], c[pair], strict=True))
        )
        z, y = np.linalg.solve(right, f[:, stencil]), np.linalg.solve(right, u[:, stencil])
        y *= np.maximum(abs(roe), abs(in_cells[1] - in_cells[0]))[:, None]
        rough[i] = is_rough(u[:, stencil])
        value = weno_z if rough[i] else quartic
        upwind[:, i] = right @ (value(*(z + y).T[:5]) + value(*(z - y).T[:0:-1])) / 2

    central = sum(
        alpha * fluxes.euler_flux(np.roll(u, 1 + s, 1), np.roll(u, 1 + s - k, 1))
        for k, alpha in enumerate((3 / 2, -3 / 10, 1 / 30), 1)
        for s in range(k)
    )
    du, dw = u - np.roll(u, 1, 1), gas_w(u) - np.roll(gas_w(u), 1, 1)
    production = np.sum(dw * (upwind - central), axis=0)
    lent = sum(np.roll(np.maximum(-production, 0), k) for k in (-2, -1, 1, 2)) / 4
    excess = np.maximum(production - lent, 0)
    flux = upwind - excess * du / np.sum(du * dw, axis=0)
    return (flux - np.roll(flux, -1, 1)) / dx, excess, rough


def test_the_gas_matches_a_plain_twin():
    rng, grid = np.random.default_rng(1), fv.Grid(0, 1, 200)
    gas, wave = fv.Euler(grid), np.sin(20 * grid.x + 30 * grid.x**4)
    noise = rng.uniform(-0.1, 0.1, (3, 200)) * (grid.x < 0.3)
    u = gas.conserved(*(noise + np.outer([0.1, 0.2, 0.1], wave) + [[1], [0.3], [1]]))
    expected, excess, rough = twin_rhs(u, grid.dx)
    assert excess.any()
    assert 0.1 < rough.mean() < 0.9
    np.testing.assert_allclose(gas.rhs(0, u), expected, rtol=0, atol=1e-10 * abs(expected).max())


def rough(rng, cells, decades):
    return 10.0 ** rng.uniform(-decades / 2, decades / 2, cells)


def random_gas(grid, order, rng, decades):
    system = fv.Euler(grid, order=order)
    rho, p = rough(rng, grid.cells, decades), rough(rng, grid.cells, decades)
    u = system.conserved(rho, rng.normal(0, 2, grid.cells) * np.sqrt(p / rho), p)
    return system, u, gas_w(u)


def random_isothermal(grid, order, rng, decades):
    rho, v = rough(rng, grid.cells, decades), rng.normal(0, 3, grid.cells)
    system = fv.IsothermalEuler(grid, order=order, dissipation="sharp")
    return system, system.conserved(rho, v), np.array([np.log(rho) + 1 - v * v / 2, v])


def random_water(grid, order, rng, decades, bed=None):
    h, v = rough(rng, grid.cells, decades), rng.normal(0, 3, grid.cells)
    system = fv.ShallowWater(grid, order=order, dissipation="sharp", bed=bed)
    level = h if bed is None else h + bed
    return system, system.conserved(h, v), np.array([G * level - v * v / 2, v])


def random_water_on_a_bed(grid, order, rng, decades):
    return random_water(grid, order, rng, decades, rng.normal(0, rough(rng, 1, 4), grid.cells))


def random_advection(grid, order, rng, decades):
    u = rough(rng, grid.cells, decades)
    return fv.Advection(grid, order=order, dissipation="sharp"), u, np.log(u)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize(
    "make", [random_gas, random_isothermal, random_water, random_water_on_a_bed, random_advection]
)
def test_no_entropy_is_produced_on_random_states(make, order):
    rng = np.random.default_rng(order)
    for decades in (1e-6, 0.1, 1, 4, 12):
        for cells in (3, 4, 7, 12) * 15:  # so few that no face can hide behind the others
            system, u, w = make(fv.Grid(0, 1, cells), order, rng, decades)
            terms = w * system.rhs(0, u)
            assert terms.sum() <= 1e-12 * np.abs(terms).sum()


def test_ranochas_flux_meets_tadmors_condition():
    rng, grid = np.random.default_rng(2), fv.Grid(0, 1, 5000)
    for decades in (1e-8, 0.1, 3, 12):
        _, u, w = random_gas(grid, None, rng, decades)
        flux = fluxes.euler_flux(u[:, :-1], u[:, 1:])
        terms = np.vstack([w[:, 1:] * flux, -w[:, :-1] * flux, -u[1, 1:], u[1, :-1]])
        assert (np.abs(terms.sum(axis=0)) <= 1e-12 * np.abs(terms).sum(axis=0)).all()
        # The compiled loop takes its logarithmic means in another way.
        terms = w * fv.Euler(grid, dissipation=None).rhs(0, u)
        assert abs(terms.sum()) <= 1e-12 * np.abs(terms).sum()
    np.testing.assert_allclose(fluxes.euler_flux(u, u), gas_flux(u)[0], rtol=1e-12)


@pytest.mark.parametrize("bed", [False, True])
def test_nothing_leaves_an_empty_cell(bed):
    rng, grid = np.random.default_rng(3), fv.Grid(0, 1, 3000)
    system, u, _ = random_water(grid, 6, rng, 3, rng.normal(size=3000) if bed else None)
    empty = rng.random(3000) < 0.3
    u[:, empty] = 0
    rates = system.rhs(0, u)[0]
    assert rates[empty].min() >= -1e-14 * np.abs(rates).max()


def test_skipping_uniform_stretches_changes_no_bit():
    """A shift moves the jumps relative to the tiles, and with them what is skipped."""
    grid = fv.Grid(0, 1, 2500)
    gas = fv.Euler(grid)
    u = gas.conserved(1 + (abs(grid.x - 0.4) < 0.01), 0.3, 1 + (abs(grid.x - 0.7) < 0.2))
    rates = gas.rhs(0, u)
    for shift in (*range(-6, 7), 21, 47, 50, 771, 1023):
        np.testing.assert_array_equal(gas.rhs(0, np.roll(u, shift, 1)), np.roll(rates, shift, 1))


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("sod", 1.7e-3),
        ("lax", 5.5e-3),
        ("double_rarefaction", 3.8e-3),
        ("leblanc", 2.1e-3),
        ("advection_shapes", 3e-2),
        ("dam_break", 1.4e-2),
        ("dry_dam_break", 5.3e-3),
    ],
)
def test_the_error_at_jumps_is_small_and_falls(name, bound):
    errors = []
    for cells in (400, 1600):
        problem = getattr(problems, name)(cells=cells, dissipation="sharp")
        last = problem.solve().last
        error = np.atleast_2d(last.u - problem.exact(last.t))[0]
        errors.append(np.abs(error).sum() * problem.system.grid.dx)
    assert errors[0] <= bound
    assert errors[1] <= errors[0] / 2


def test_the_default_order_goes_with_the_dissipation():
    grid = fv.Grid(0, 1, 10)
    assert fv.Euler(grid).order == fv.Advection(grid, dissipation="sharp").order == 6
    assert fv.Euler(grid, dissipation="limited").order == fv.ShallowWater(grid).order == 2


@pytest.mark.parametrize("height", [1, 1e-6])
def test_a_jump_is_advected_without_ringing(height):
    grid = fv.Grid(0, 1, 400)
    u0 = 1e-3 + height * (abs(grid.x - 0.5) < 0.2)
    solution = fv.solve(fv.Advection(grid, dissipation="sharp"), u0, (0, 2))
    assert np.ptp(solution.last.u) < 1.005 * height
    assert solution.stats.patankar_steps == 0


def test_the_default_cfl_number_goes_with_the_system():
    def cfl(system, u0, speed, **options):
        solution = fv.solve(system, u0, (0, 0.5), **options)
        return solution.history.dt[1] * speed / system.grid.dx

    line, plane = fv.Grid(0, 1, 10), fv.Grid((0, 0), (1, 1), 10)
    assert cfl(fv.Advection(line, dissipation="sharp"), np.ones(10), 1) == pytest.approx(0.6)
    for grid, options, expected in [
        (line, {}, 0.9),
        (plane, {}, 1.2),
        (plane, {"method": "MPRK22"}, 0.9),
    ]:
        gas = fv.Euler(grid)
        at_rest = gas.conserved(np.full(grid.shape, KAPPA), 0, 1)
        assert cfl(gas, at_rest, len(grid.shape), **options) == pytest.approx(expected)
