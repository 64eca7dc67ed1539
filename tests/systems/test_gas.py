"""The ideal gas in one dimension."""

from pathlib import Path

import numpy as np
import pytest

import fvrelax as fv
from fvrelax import problems
from fvrelax.problems._exact.gas_riemann import gas_riemann

TUBES = ["sod", "lax", "double_rarefaction", "leblanc", "shu_osher", "blast_waves"]
POSITIVE = ["sharp", "limited", "rusanov"]


def test_the_exact_solution_has_the_middle_state_of_sods_tube():
    """Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, table 4.3."""
    state = gas_riemann((1, 0, 1), (0.125, 0, 0.1), 1.4, [0.5, 1.5])
    expected = [[0.42632, 0.26557], [0.92745] * 2, [0.30313] * 2]
    np.testing.assert_allclose(state, expected, rtol=0, atol=6e-6)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((1, 0, 1), (0.125, 0, 0.1)),
        ((1, 3, 1), (2, -4, 0.3)),
        ((1, -9, 1), (0.5, 8, 0.3)),
        ((1, 0.5, 1), (0, 0, 0)),
        ((0, 0, 0), (1, 0.5, 1)),
    ],
    ids=["tube", "two shocks", "parting", "vacuum right", "vacuum left"],
)
def test_the_exact_solution_conserves_everything(left, right):
    gas, xi = fv.Euler(fv.Grid(0, 1, 3)), fv.Grid(-15, 15, 600_000).x

    def flux(rho, v, p):
        return gas.conserved(rho, v, p) * v + [0, p, p * v]

    total = gas.conserved(*gas_riemann(left, right, 1.4, xi)).mean(axis=1) * 30
    expected = 15 * (gas.conserved(*left) + gas.conserved(*right)) + flux(*left) - flux(*right)
    np.testing.assert_allclose(total, expected, rtol=2e-5, atol=2e-4)


@pytest.mark.parametrize(("name", "bound"), [("shu_osher", 0.29), ("blast_waves", 9e-2)])
def test_the_density_is_close_to_pyclaws_on_a_fine_grid(name, bound):
    problem = getattr(problems, name)()
    reference = np.load(Path(__file__).parents[1] / "data" / "gas-references.npz")[name]
    assert np.abs(problem.solve().last.u[0] - reference).sum() * problem.system.grid.dx <= bound


@pytest.mark.parametrize("dissipation", POSITIVE)
@pytest.mark.parametrize("name", TUBES)
def test_every_step_keeps_the_guarantees_at_the_full_step_size(name, dissipation):
    problem = getattr(problems, name)(dissipation=dissipation)
    gas, run = problem.system, problem.solve(save_every=1)
    rho, v, p = gas.primitive(run.u.swapaxes(0, 1))
    assert rho.min() > 0
    assert run.stats.minimum_pressure == pytest.approx(p.min(), rel=1e-6)
    assert p.min() > 0

    terms = -rho * np.log(p / rho**gas.heat_ratio) / (gas.heat_ratio - 1) * gas.grid.dx
    rises = np.diff(terms.sum(axis=1) - run.history.entropy_in)
    assert rises.max() <= 1e-13 * np.abs(terms).sum(axis=1).max()
    if gas.boundary == "wall":
        totals = run.u[:, [0, 2]].sum(axis=2)
        assert np.abs(totals / totals[0] - 1).max() < 1e-13

    fastest = (np.abs(v) + np.sqrt(gas.heat_ratio * p / rho)).max(axis=1)
    assert run.stats.steps <= 1.2 * np.sum(np.diff(run.t) * fastest[:-1]) / (0.9 * gas.grid.dx)


@pytest.mark.parametrize(("dissipation", "count"), [("sharp", 1000), ("limited", 100)])
def test_random_riemann_problems_finish_and_are_right(dissipation, count):
    rng, grid, errors = np.random.default_rng(1), fv.Grid(-1, 1, 200), []
    for _ in range(count):
        kappa, (rho, p) = rng.uniform(1.1, 3), 10 ** rng.uniform(-4, 4, (2, 2))
        c = np.sqrt(kappa * p / rho)
        v = rng.uniform(-20, 20, 2) * c * rng.choice([0, 0.1, 1])
        gas = fv.Euler(grid, heat_ratio=kappa, boundary="outflow", dissipation=dissipation)
        t = 0.6 / (np.abs(v) + c).max()
        run = fv.solve(gas, gas.conserved(rho, v, p).repeat(100, axis=1), (0, t))
        assert min(run.stats.minimum, run.stats.minimum_pressure) > 0
        exact = gas_riemann(*np.transpose([rho, v, p]), kappa, grid.x / t)[0]
        errors.append(np.abs(run.last.u[0] - exact).sum() / exact.sum())
    assert np.quantile(errors, 0.99 if dissipation == "sharp" else 0.9) < 0.1


@pytest.mark.parametrize("name", ["sod", "lax", "leblanc"])
def test_mirrors_and_units_do_not_matter(name):
    problem = getattr(problems, name)()
    gas, t, signs = problem.system, problem.t_span[1], np.array([[1], [-1], [1]])
    expected = problem.solve().last.u
    mirrored = fv.solve(gas, problem.u0[:, ::-1] * signs, (0, t)).last.u
    np.testing.assert_array_equal(mirrored[:, ::-1] * signs, expected)
    for mass, speed in [(1e12, 1), (1e-12, 1), (1, 1e12), (1, 1e-12), (1e12, 1e-12)]:
        units = mass * speed ** np.arange(3.0)[:, None]
        scaled = fv.solve(gas, problem.u0 * units, (0, t / speed)).last.u / units
        assert (np.abs(scaled - expected).max(axis=1) <= 1e-8 * np.abs(expected).max(axis=1)).all()


@pytest.mark.parametrize("method", [None, fv.MPRK43I()])
@pytest.mark.parametrize("ratio", [1.4, 100])
@pytest.mark.parametrize("velocity", [0, 0.5, -3])
@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
def test_a_contact_keeps_velocity_and_pressure(velocity, ratio, method):
    grid = fv.Grid(0, 1, 100)
    gas = fv.Euler(grid)
    u0 = gas.conserved(np.where(abs(grid.x - 0.5) < 0.2, ratio, 1), velocity, 1)
    u = fv.solve(gas, u0, (0, 1), method=method).last.u
    _, v, p = gas.primitive(u)
    assert max(np.abs(v - velocity).max(), np.abs(p - 1).max()) < 1e-9
    if velocity == 0:
        np.testing.assert_allclose(u, u0, rtol=0, atol=1e-12)


def density_wave(cells, t, **options):
    gas = fv.Euler(fv.Grid(0, 1, cells), **options)
    return gas, gas.conserved(1 + 0.2 * np.sin(2 * np.pi * (gas.grid.x - t)), 1, 1)


@pytest.mark.parametrize(
    ("dissipation", "order", "shown"),
    [("sharp", None, 5), (None, 2, 2), (None, 4, 4), (None, 6, 6), ("smooth", 6, 3)],
)
def test_a_smooth_wave_shows_the_order(dissipation, order, shown):
    errors = []
    for cells in (40, 80):
        gas, u0 = density_wave(cells, 0, dissipation=dissipation, order=order)
        run = fv.solve(gas, u0, (0, 0.5), cfl=0.05)
        errors.append(np.abs(run.last.u - density_wave(cells, 0.5)[1]).mean())
        assert run.stats.entropy_drift < 1e-13
    assert np.log2(errors[0] / errors[1]) == pytest.approx(shown, rel=0.05)


def test_with_no_dissipation_relaxation_keeps_the_entropy_of_a_sound_wave():
    gas = fv.Euler(fv.Grid(0, 1, 64), dissipation=None, order=4)
    wave = np.sin(2 * np.pi * gas.grid.x)
    u0 = gas.conserved(2 + 0.3 * wave, 0.2, 1 + 0.2 * wave)
    for relaxation, kept in ((True, True), (False, False)):
        u = fv.solve(gas, u0, (0, 0.5), relaxation=relaxation).last.u
        assert (abs(gas.entropy(u) / gas.entropy(u0) - 1) < 1e-13) == kept
        np.testing.assert_allclose(u.sum(axis=1), u0.sum(axis=1), rtol=1e-13)


def test_the_default_method_stays_right_on_a_fine_grid():
    gas, u0 = density_wave(16_384, 0, dissipation=None)
    u = fv.solve(gas, u0, (0, 0.05), threads=1).last.u
    assert np.abs(u - density_wave(16_384, 0.05)[1]).max() < 1e-8


@pytest.mark.parametrize(
    "method", [fv.MPRK22(), fv.MPRK43II(), fv.MPSSPRK2(), fv.MPSSPRK3(), fv.MPDeC(4)], ids=repr
)
@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
def test_every_method_crosses_leblancs_tube(method):
    problem = problems.leblanc()
    run = problem.solve(method=method)
    assert run.stats.minimum_pressure > 0
    assert np.abs(run.last.u - problem.exact(run.last.t))[0].mean() < 2.1e-3
    assert run.last.u[2].sum() == pytest.approx(problem.u0[2].sum(), rel=1e-12)


@pytest.mark.parametrize("name", ["double_rarefaction", "leblanc", "blast_waves"])
def test_with_no_dissipation_a_lost_pressure_ends_the_run_promptly(name):
    with pytest.raises(fv.SolveError, match=r"pressure would not stay positive.*'sharp'") as caught:
        getattr(problems, name)(dissipation=None).solve()
    assert caught.value.solution.stats.steps < 1000
    assert caught.value.solution.stats.minimum_pressure > 0


def test_a_supersonic_inflow_fills_the_tube():
    grid = fv.Grid(0, 1, 100)
    state = fv.Euler(grid).conserved(3.0, 10.0, 2.0)
    gas = fv.Euler(grid, boundary=(fv.Inflow(state), "outflow"))
    run = fv.solve(gas, gas.conserved(np.ones(100), 0, 1), (0, 0.5))
    np.testing.assert_allclose(run.last.u, np.tile(state[:, None], 100), rtol=1e-8)
    assert max(run.stats.mass_drift, run.stats.entropy_drift) < 1e-13


def test_a_state_with_no_pressure_is_refused_with_its_cell():
    gas = fv.Euler(fv.Grid(0, 1, 10))
    u = gas.conserved(np.ones(10), 0, 1)
    u[2, 7] = 0
    with pytest.raises(ValueError, match=r"pressure is 0 in cell 7 of u0; it must be positive$"):
        fv.solve(gas, u, (0, 1))
    u[0, 3] = 0
    with pytest.raises(ValueError, match="density is 0 in cell 3"):
        fv.solve(gas, u, (0, 1))
    with pytest.raises(ValueError, match=r"cell 0 .* conserved\(density, velocity, pressure\)"):
        fv.solve(gas, np.outer([1, -2, 0.4], np.ones(10)), (0, 1))


def fading(t):
    return 1.0, 0.0, 1.0 - t


def test_an_inflow_with_no_pressure_is_refused():
    grid = fv.Grid(0, 1, 20)
    with pytest.raises(ValueError, match=r"pressure is -0.64 in the state of Inflow.*conserved"):
        fv.Euler(grid, boundary=fv.Inflow((1, 2, 0.4)))
    with pytest.raises(ValueError, match="only shallow water and isothermal Euler"):
        fv.Euler(grid, boundary=fv.Inflow((1, None, 1)))
    gas = fv.Euler(grid, boundary=("wall", fv.Inflow(fading)))
    with pytest.raises(fv.SolveError, match=r"right Inflow .* pressure must be positive"):
        fv.solve(gas, gas.conserved(np.ones(20), 0, 0.4), (0, 2))
