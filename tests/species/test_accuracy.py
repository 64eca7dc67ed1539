"""Reactions, diffusion and drift against exact solutions and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import fvrelax as fv
from tests.species import references
from tests.species.mixtures import NAMES, cycle, reacting

LINE = fv.Grid(0.0, 1.0, 40)


@pytest.mark.parametrize(("name", "cells"), [("plume", [100, 200]), ("fisher", [75, 150, 300])])
def test_default_options_converge_at_second_order(name, cells):
    make, errors = getattr(fv.problems, name), []
    for problem in (make(cells=n) for n in cells):
        exact = problem.exact(problem.t_span[1])
        errors.append(np.abs(problem.solve().last.u - exact).max() / exact.max())
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.15)
    assert errors[-1] < 0.01


def test_plankton_column_agrees_with_radau():
    u = fv.problems.plankton_column().solve().last.u
    fine = references.plankton_column(800, 60.0).reshape(4, 200, 4).mean(axis=2)
    assert (np.abs(u - fine).max(axis=1) < 0.01 * fine.max(axis=1)).all()


def test_gray_scott_agrees_with_scipy():
    problem = fv.problems.gray_scott(cells=48, t_end=300.0)
    truth = references.gray_scott(problem.u0, 300.0)
    np.testing.assert_allclose(problem.solve(rtol=1e-5).last.u, truth, atol=1e-4, rtol=0)


def robertson(t, u, p, flow, source, sink):
    flow[0], flow[1], flow[2] = 0.04 * u[0], 1e4 * u[1] * u[2], 3e7 * u[1] * u[1]


def hires(t, u, p, flow, source, sink):
    binding = 280 * u[5] * u[7]
    flow[1, 0], flow[0, 1], flow[0, 2], source[0] = 1.71 * u[0], 0.43 * u[1], 8.32 * u[2], 7e-4
    flow[3, 1], flow[3, 2], flow[2, 3] = 8.32 * u[1], 1.71 * u[2], 0.43 * u[3]
    flow[5, 3], flow[2, 4], flow[5, 4] = 0.69 * u[3], 0.035 * u[4], 1.71 * u[4]
    flow[4, 5], flow[6, 7], sink[5] = 0.43 * u[5], binding, binding
    flow[7, 6], source[4], source[5] = 1.81 * u[6], 0.43 * u[6], 0.69 * u[6]


def npzd(t, u, p, flow, source, sink):
    flow[1, 0] = u[0] * u[1] / (0.01 + u[0])
    flow[2, 1] = -0.5 * u[2] * np.expm1(-1.21 * u[1] * u[1])
    flow[0, 1], flow[0, 2], flow[0, 3] = 0.01 * u[1], 0.01 * u[2], 0.003 * u[3]
    flow[3, 1], flow[3, 2] = 0.05 * u[1], 0.02 * u[2]


@pytest.mark.parametrize(
    ("rates", "pattern", "u0", "t_end"),
    [
        (robertson, ([1, 0, 2], [0, 1, 1]), [1.0, 0, 0], 1e7),
        (hires, None, [1.0, 0, 0, 0, 0, 0, 0, 0.0057], 321.8122),
        (npzd, None, [8.0, 2, 1, 4], 10.0),
    ],
)
def test_uniform_data_follow_the_pds(rates, pattern, u0, t_end):
    pds, span = fv.PDS(rates, len(u0), pattern=pattern), (0, t_end)
    truth = fv.solve(pds, u0, span, rtol=1e-11, atol=1e-20).last.u
    alone = fv.solve(pds, u0, span, rtol=1e-6, atol=1e-15).last.u
    species = fv.Species(
        list("abcdefgh")[: len(u0)], rates=rates, pattern=pattern, diffusivity=1e-9
    )
    system = fv.Transport(fv.Grid(0.0, 1.0, 4), species)
    u = fv.solve(system, np.outer(u0, np.ones(4)), span, rtol=1e-6, atol=1e-15).last.u
    allowed = max(1e-5, 2 * np.abs(alone / truth - 1).max())
    assert np.abs(u / truth[:, None] - 1).max() < allowed
    if rates is hires:  # an invariant beside the mass
        np.testing.assert_allclose(u[6] + u[7], 0.0057, rtol=1e-11)


@pytest.mark.parametrize("boundary", ["wall", "periodic"])
@pytest.mark.parametrize("shape", [(12,), (18, 5), (3, 4, 17)])
def test_rough_diffusion_follows_the_exponential_of_its_matrix(shape, boundary):
    rng, size = np.random.default_rng(3), np.prod(shape)
    lower, cells = np.squeeze([0.0] * len(shape)).tolist(), np.squeeze(shape).tolist()
    solid = rng.random(shape) < 0.15
    grid = fv.Grid(lower, np.array(cells, float).tolist(), cells, solid=solid)
    field, numbers = rng.uniform(0.1, 1, shape), np.arange(size).reshape(shape)
    matrix, open_field = np.zeros((size, size)), np.where(solid, 1e-300, field).ravel()
    for axis, n in enumerate(shape):
        faces = np.arange(boundary == "wall", n)
        a, b = numbers.take(faces - 1, axis).ravel(), numbers.take(faces, axis).ravel()
        matrix[a, b] = matrix[b, a] = 2 / (1 / open_field[a] + 1 / open_field[b])
    matrix -= np.diag(matrix.sum(axis=0))
    u0 = rng.random(shape) * ~solid
    system = fv.Transport(grid, fv.Species(("dye",), diffusivity=(field,)), boundary=boundary)
    truth = expm(2 * matrix) @ u0.ravel()
    errors = [
        np.abs(fv.solve(system, [u0], (0, 2), dt=dt).last.u.ravel() - truth).max()
        for dt in (0.1, 0.05)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(("geometry", "power"), [("cylindrical", 1), ("spherical", 1.5)])
def test_a_bell_spreads_in_shells(geometry, power):
    grid = fv.Grid(0.0, 1.0, 200, geometry=geometry)
    system = fv.Transport(grid, fv.Species(("dye",), diffusivity=1.0), boundary="wall")
    first, last = (np.exp(-(grid.x**2) / (4 * t)) / t**power for t in (0.003, 0.01))
    solution = fv.solve(system, [first], (0.003, 0.01))
    np.testing.assert_allclose(solution.last.u[0], last, atol=1e-3 * last.max())
    assert solution.stats.mass_drift < 1e-13


def test_an_inflow_holds_its_concentration():
    sides = {"x": "periodic", "y": (fv.Inflow((2.0,)), fv.Inflow((0.0,)))}
    grid = fv.Grid((0, 0), (3, 1), (5, 10))
    system = fv.Transport(grid, fv.Species(("dye",), diffusivity=1.0), boundary=sides)
    solution = fv.solve(system, [0 * grid.x], (0, 5), t_eval=[4, 5])
    np.testing.assert_allclose(solution.last.u[0], 2 * (1 - grid.y), atol=1e-6)
    history = solution.history
    entered = np.interp([4, 5], history.t, history.mass_through["bottom"])
    assert np.diff(entered)[0] == pytest.approx(6, rel=1e-5)
    assert solution.stats.mass_drift < 1e-12


def test_settling_ends_in_an_exponential_layer():
    species = fv.Species(NAMES, diffusivity=0.1, drift=(0.0, -2.0, 1.0))
    u = fv.solve(fv.Transport(LINE, species, boundary="wall"), np.ones((3, 40)), (0, 20)).last.u
    layers = np.exp(np.outer([0, -20, 10], LINE.x))
    np.testing.assert_allclose(u, layers / layers.mean(axis=1)[:, None], rtol=3e-3)


def test_each_species_drifts_at_its_own_speed_and_enters_with_its_own_value():
    species = fv.Species(NAMES, drift=(0.0, 0.25, -0.25))
    system = fv.Transport(LINE, species, speed=0.5, boundary=(fv.Inflow((1, 2, 3)), "outflow"))
    u = fv.solve(system, np.zeros((3, 40)), (0, 1)).last.u
    np.testing.assert_allclose(u[:2].mean(axis=1), [0.5, 1.5], rtol=1e-9)
    assert (u > 0.5 * u[:, :1]).sum(axis=1) == pytest.approx([20, 30, 10], abs=1)


def test_stiff_reactions_with_diffusion_keep_a_tolerance():
    params, u0 = [30.0, 0, 1e3, 0, 5, 0], np.outer([1, 0, 0], 1 + np.cos(np.pi * LINE.x))
    system = fv.Transport(LINE, reacting(params, diffusivity=(1, 0.01, 0.1)), boundary="wall")
    coupling = np.array([[-30, 0, 5], [30, -1e3, 0], [0, 1e3, -5]])
    wave = (2 * np.sin(np.pi * LINE.dx / 2) / LINE.dx) ** 2 * np.diag([1, 0.01, 0.1])
    mean, ripple = (expm(0.3 * matrix)[:, 0] for matrix in (coupling, coupling - wave))
    truth = mean[:, None] + np.outer(ripple, np.cos(np.pi * LINE.x))
    for rtol, allowed in ((1e-3, 1e-2), (1e-7, 3e-5)):
        u = fv.solve(system, u0, (0, 0.3), rtol=rtol).last.u
        assert (np.abs(u - truth).max(axis=1) < allowed * mean).all()


@pytest.mark.parametrize("method", ["OneStep", None])
def test_a_reacting_gas_is_of_second_order_in_time(method):
    """The truth is SciPy's solution of `rhs`, on a grid so fine that both methods share it."""
    grid = fv.Grid(0.0, 1.0, 100)
    species = reacting([3, 2, 1, 0, 0, 0], diffusivity=2e-3, heat=(2.0, 1.0, 0.0))
    gas, wave = fv.Euler(grid, species=species, dissipation="sharp"), np.sin(2 * np.pi * grid.x)
    u0 = gas.conserved(1 + 0.2 * wave, 0.5, 1.0, species=(0.6 + 0.3 * wave, 0.4 - 0.3 * wave, 0.1))
    truth = solve_ivp(gas.rhs, (0, 0.2), u0.ravel(), rtol=1e-8, atol=1e-10).y[:, -1]
    runs = [fv.solve(gas, u0, (0, 0.2), method=method, dt=0.002 / k).last.u for k in (1, 2, 4)]
    assert np.abs(runs[0].ravel() - truth).max() < 2e-4
    if method is None:  # the error of `OneStep` in space depends on the step too
        changes = np.abs(np.diff(runs, axis=0))[:, :3].max(axis=(1, 2))
        assert changes[0] / changes[1] > 3.4


def test_the_rates_of_a_pds_are_those_of_rhs():
    params, c = [1, 2, 3, 4, 5, 6], [0.2, 0.3, 0.5]
    water = fv.ShallowWater(LINE, species=reacting(params))
    rates = water.rhs(0.0, water.conserved(np.full(40, 2.0), 0.0, species=c))
    np.testing.assert_allclose(rates[2:, 7], 2 * fv.PDS(cycle, 3, params=params).rhs(0.0, c))


@pytest.mark.parametrize("method", ["OneStep", None])
def test_the_detonation_pulsates_at_its_mean_speed(method):
    problem = fv.problems.detonation()
    assert problem.system.species.params[0] == pytest.approx(231.16, abs=0.005)
    solution = problem.solve(t_eval=np.linspace(40, 80, 801), method=method)
    pressures = np.array([problem.system.primitive(u).pressure for u in solution.u])
    assert all(96 < peak < 104 for peak in pressures[1:].reshape(5, -1).max(axis=1))
    assert pressures.max(axis=1).min() < 62
    shock = [problem.system.grid.x[row > 20].max() for row in pressures]
    assert abs(np.polyfit(solution.t, shock, 1)[0]) < 0.01 * 6.8095 * 1.6**0.5


def test_a_reaction_zone_thinner_than_a_cell_warns():
    with pytest.warns(RuntimeWarning, match="does not resolve"):
        fv.problems.detonation(cells=60, t_end=5.0).solve()
