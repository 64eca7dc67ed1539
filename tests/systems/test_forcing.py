"""Velocity fields, sources, and inflows that start from nothing."""

import math

import numpy as np
import pytest

import fvrelax as fv
from fvrelax import problems


def test_rotation_keeps_its_bodies():
    problem, highest = problems.rotation(cells=80), []
    run = problem.solve(callback=lambda t, u: highest.append(u.max()))
    limited = problems.rotation(cells=80, dissipation="limited").solve()
    assert run.stats.minimum == 0
    assert run.stats.mass_drift < 1e-13
    assert highest[-1] < 1.05
    assert np.abs(run.last.u - problem.u0).sum() < 0.5 * np.abs(limited.last.u - problem.u0).sum()
    quarter = problems.rotation(cells=80, t_end=0.25)
    assert np.abs(quarter.solve().last.u - quarter.exact(0.25)).mean() < 0.02


def test_a_field_with_no_divergence_keeps_a_constant_and_the_entropy():
    sharp = problems.rotation(cells=20).system
    assert (fv.solve(sharp, np.full((20, 20), 0.7), (0, 0.3)).last.u == 0.7).all()
    system = problems.rotation(cells=20, dissipation=None).system
    u0 = 2 + np.exp(-30 * ((system.grid.x - 0.5) ** 2 + (system.grid.y - 0.4) ** 2))
    u = fv.solve(system, u0, (0, 0.3)).last.u
    assert system.entropy(u) == pytest.approx(system.entropy(u0), rel=1e-13, abs=0)


@pytest.mark.parametrize(("order", "dissipation"), [(2, None), (4, None), (6, "sharp")])
def test_a_divergent_field_converges_and_supplies_the_entropy(order, dissipation):
    """With a = 1/(1 + cos(2πx)/2), the flux a·u is constant along ξ(x) - t."""

    def exact(x, t):
        xi = x + np.sin(2 * np.pi * x) / (4 * np.pi)
        return (2 + np.sin(2 * np.pi * (xi - t))) * (1 + np.cos(2 * np.pi * x) / 2)

    errors = []
    for cells in (80, 160):
        grid = fv.Grid(0, 1, cells)
        speed = 1 / (1 + np.cos(2 * np.pi * grid.x) / 2)
        system = fv.Advection(grid, speed=speed, order=order, dissipation=dissipation)
        run = fv.solve(system, exact(grid.x, 0), (0, 0.3), cfl=0.1)
        errors.append(np.abs(run.last.u - exact(grid.x, 0.3)).mean())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(min(order, 5), rel=0.05)
    change = system.entropy(exact(grid.x, 0.3)) - system.entropy(exact(grid.x, 0))
    assert run.history.entropy_in[-1] == pytest.approx(change, rel=2e-3)
    assert run.stats.entropy_drift < 1e-13


def test_an_inflow_acts_where_the_field_enters():
    grid = fv.Grid((0, 0), (1, 1), 16)
    speed = (1 + 0 * grid.x, 2 * grid.x - 1)
    system = fv.Advection(grid, speed=speed, dissipation="sharp", boundary=fv.Inflow(3.0))
    run = fv.solve(system, np.ones(grid.shape), (0, 4))
    np.testing.assert_allclose(run.last.u, 3, rtol=1e-5)
    assert run.stats.mass_drift < 1e-13


def manufactured(t, x, u):
    phase = 2 * math.pi * (x + t)
    return -4 * math.pi * math.sin(phase) + (2 + math.cos(phase) - u)


@pytest.mark.parametrize(("order", "dissipation"), [(2, None), (4, None), (6, None), (6, "sharp")])
def test_a_manufactured_solution_shows_the_order(order, dissipation):
    errors = []
    for cells in (40, 80):
        grid = fv.Grid(0, 1, cells)
        system = fv.Advection(grid, order=order, dissipation=dissipation, source=manufactured)
        run = fv.solve(system, 2 + np.cos(2 * np.pi * grid.x), (0, 0.3), cfl=0.03)
        errors.append(np.abs(run.last.u - 2 - np.cos(2 * np.pi * (grid.x + 0.3))).mean())
        assert max(run.stats.mass_drift, run.stats.entropy_drift) < 1e-13
    assert np.log2(errors[0] / errors[1]) == pytest.approx(5 if dissipation else order, rel=0.05)


def heating(t, x, u):
    return 0.0, u[0] * x[1], t, x[0]


def test_a_source_in_the_plane_gets_its_place_and_state():
    grid = fv.Grid((0, 1), (2, 4), (5, 7))
    gas = fv.Euler(grid, source=heating)
    rates = gas.rhs(0.25, gas.conserved(np.full(grid.shape, 2.0), 0, 1))
    np.testing.assert_allclose(rates, np.broadcast_arrays(0, 2 * grid.y, 0.25, grid.x), atol=1e-14)


def sink(t, x, u):
    return -1e6 * u


def nothing(t, x, u):
    return 0.0


@pytest.mark.parametrize("dissipation", [None, "sharp"])
@pytest.mark.parametrize("method", [None, fv.MPRK22()])
@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
def test_a_stiff_sink_is_positive_at_the_full_step(method, dissipation):
    grid = fv.Grid(0, 1, 100)
    u0 = 2 + np.sin(2 * np.pi * grid.x)
    stiff, free = (
        fv.solve(fv.Advection(grid, dissipation=dissipation, source=s), u0, (0, 1), method=method)
        for s in (sink, nothing)
    )
    assert stiff.stats.steps <= free.stats.steps
    assert 0 <= stiff.stats.minimum <= stiff.last.u.max() < 1e-100
    assert stiff.history.mass_in[-1] == pytest.approx(-2, rel=1e-13)


def drain(t, x, u):
    return -1e4 * u[0], -1e4 * u[1]


def test_a_stiff_sink_takes_its_momentum_along():
    water = fv.ShallowWater(fv.Grid(0, 1, 10), dissipation="sharp", source=drain)
    new = fv.step(water, water.conserved(np.ones(10), 0.5), 0, 0.01).u
    assert new[0].max() < 1e-2
    np.testing.assert_allclose(water.primitive(new).velocity, 0.5, rtol=1e-6)


def gravity(t, x, u):
    return 0.0, -u[0]


@pytest.mark.parametrize("dissipation", ["sharp", "limited"])
def test_an_atmosphere_stays_near_rest(dissipation):
    errors = []
    for cells in (50, 100):
        grid = fv.Grid(0, 1, cells)
        air = fv.IsothermalEuler(grid, boundary="wall", dissipation=dissipation, source=gravity)
        u0 = air.conserved(np.exp(-grid.x), 0)
        errors.append(np.abs(fv.solve(air, u0, (0, 5)).last.u - u0).max())
    assert errors[1] < 0.6 * errors[0] < 0.01


def turns_bad(t, x, u):
    return math.sqrt(0.5 - t) if x > 0.9 else 0.0


def test_a_bad_source_is_named():
    grid = fv.Grid(0, 1, 10)
    with pytest.raises(fv.SolveError, match=r"the source .* in cell 9"):
        fv.solve(fv.Advection(grid, source=turns_bad), np.ones(10), (0, 1))
    with pytest.raises(TypeError, match=r"source must take the arguments \(t, x, u\)"):
        fv.Advection(grid, source=lambda t, u: 0.0)
    with pytest.raises(ValueError, match="a value for each of depth, discharge"):
        fv.solve(fv.ShallowWater(grid, source=nothing), np.ones((2, 10)), (0, 1))


def flood(t):
    h = 2 * math.sin(math.pi * t / 60) ** 2 if 0 < t < 60 else 0.0
    return h, 2 * h * math.sqrt(9.81 * h)


VOLUME = 2 * math.sqrt(9.81) * 2**1.5 * 60 * 4 / (3 * math.pi)


def flooded(start, length=600, dissipation="limited", **options):
    """The run begins `start` before the flood does."""
    ends = (fv.Inflow(flood), "outflow")
    water = fv.ShallowWater(fv.Grid(0, 1000, 400), dissipation=dissipation, boundary=ends)
    return fv.solve(water, np.zeros((2, 400)), (-start, length - start), **options)


@pytest.mark.parametrize("dissipation", ["limited", "sharp"])
@pytest.mark.parametrize(
    ("start", "options"),
    [
        (0, {}),
        (0, {"dt": 0.05, "length": 100}),
        (10, {"t_eval": np.linspace(-10, 90, 11), "length": 100}),
        (0, {"rtol": 1e-3}),
        (213.7, {"rtol": 1e-3}),
        (1e5, {"breaks": [0, 30], "length": 2e5, "max_steps": 700}),
        *((start, {}) for start in np.random.default_rng(0).uniform(0, 540, 10)),
    ],
)
def test_a_flood_arrives_in_a_dry_channel_whenever_it_starts(start, options, dissipation, stopped):
    call = stopped if "max_steps" in options else lambda function, *a, **k: function(*a, **k)
    run = call(flooded, start, dissipation=dissipation, **options)
    assert run.history.mass.max() == pytest.approx(VOLUME, rel=5e-3)
    assert max(run.stats.mass_drift, run.stats.entropy_drift) < 1e-12


def test_the_dry_level_that_a_flood_has_raised_survives_a_file(tmp_path, stopped, assert_same_run):
    whole = flooded(10, 100)
    stopped(flooded, 10, 100, max_steps=300).save(tmp_path / "run.npz")
    assert_same_run(fv.resume(fv.load(tmp_path / "run.npz"), system=whole.system), whole)
