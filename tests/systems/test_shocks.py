"""Shocks, vacuum and dry beds, against exact Riemann solutions."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax import problems
from fvrelax.problems._shocks import _riemann
from tests.twins import error_at_end, order_of

GAS, WATER = fv.IsothermalEuler, functools.partial(fv.ShallowWater, gravity=1)

# The system, the left and the right state, and a time at which the waves fill most of [-1, 1].
HARD = {
    "gas, ratio 1e6": (GAS, (1e6, 0), (1, 0), 0.08),
    "gas, colliding at Mach 10": (GAS, (1, 10), (1, -10), 0.5),
    "gas, colliding unevenly": (GAS, (1, 10), (0.1, -1), 0.1),
    "gas, parting at Mach 10": (GAS, (1, -10), (1, 10), 0.06),
    "gas, into vacuum": (GAS, (1, 0), (0, 0), 0.03),
    "gas, away from vacuum": (GAS, (1, -3), (0, 0), 0.03),
    "water, ratio 1e6": (WATER, (1, 0), (1e-6, 0), 0.35),
    "water, colliding at Froude 10": (WATER, (1, 10), (1, -10), 0.3),
    "water, at rest by a dry bed": (WATER, (1, 0), (0, 0), 0.35),
    "water, onto a dry bed": (WATER, (1, 2), (0, 0), 0.2),
    "water, away from a dry bed": (WATER, (1, -3), (0, 0), 0.18),
    "water, parting": (WATER, (1, -3), (1, 3), 0.18),
    "water, parting unevenly": (WATER, (1, -5), (0.1, 0.5), 0.12),
    "water, parting at Froude 20": (WATER, (1, -20), (1, 20), 0.033),
}


def hard(name, cells, mirrored=False, **options):
    kind, left, right, t_end = HARD[name]
    if mirrored:
        left, right = (right[0], -right[1]), (left[0], -left[1])
    options = {"dissipation": "limited", "boundary": "outflow"} | options
    return _riemann(kind(fv.Grid(-1, 1, cells), **options), left, right, t_end)


def checked_error(problem, **options):
    """The L1 error of a run that is never negative, balances its mass and gains no entropy."""
    run = problem.solve(**options)
    history, dx = run.history, problem.system.grid.dx
    assert history.minimum.min() >= 0
    assert_allclose(history.mass - history.mass_in, history.mass[0], rtol=1e-12)
    assert run.last.u[0].sum() * dx == pytest.approx(history.mass[-1], rel=1e-13)
    assert np.diff(history.entropy - history.entropy_in).max() < 1e-13 * abs(history.entropy).max()
    return np.abs(run.last.u - problem.exact(run.last.t))[0].sum() * dx


@pytest.mark.parametrize("name", ["euler_shock", "euler_vacuum", "dam_break", "dry_dam_break"])
def test_named_problems_converge(name):
    errors = [checked_error(getattr(problems, name)(cells=n)) for n in (400, 6400)]
    assert order_of(errors, refinement=16) > 0.8


def test_the_dam_break_has_the_right_plateau_and_no_overshoot():
    problem = problems.dam_break(cells=1600)
    depth, x = problem.solve().last.u[0], problem.system.grid.x
    assert_allclose(depth[abs(x - 0.2) < 0.5], 1.4538409, rtol=0, atol=2e-4)
    assert 1 - 1e-3 < depth.min() < depth.max() < 2 + 1e-3


def test_the_dry_dam_break_is_accurate_in_few_steps():
    assert error_at_end(problems.dry_dam_break(cells=1600), max_steps=1200) < 3.5e-3


@pytest.mark.parametrize("name", HARD)
def test_hard_data_converge(name):
    errors = [checked_error(hard(name, n)) for n in (400, 1600)]
    assert order_of(errors, refinement=4) > 0.8


@pytest.mark.parametrize("name", HARD)
def test_mirrored_data_give_the_mirrored_result(name):
    """The sum of the entropy is not symmetric to the bit, and the limiter amplifies that."""
    u, mirrored = (hard(name, 100, flag).solve().last.u for flag in (False, True))
    assert_allclose(mirrored[:, ::-1] * [[1], [-1]], u, rtol=0, atol=1e-7 * abs(u).max())


@pytest.mark.parametrize("name", HARD)
def test_hard_data_run_at_every_order_and_with_other_methods(name):
    usual = checked_error(hard(name, 200))
    for scheme in ({"order": 4}, {"order": 6}, {"dissipation": "rusanov"}):
        assert checked_error(hard(name, 200, **scheme)) < 4 * usual
    for options in ({"method": fv.MPRK43I()}, {"method": fv.MPRK22(), "cfl": 0.5}, {"rtol": 1e-3}):
        assert checked_error(hard(name, 200), **options) < 2 * usual


@pytest.mark.parametrize(
    "name",
    [
        "gas, into vacuum",
        "gas, parting at Mach 10",
        "water, at rest by a dry bed",
        "water, parting",
    ],
)
@pytest.mark.parametrize("cells", [200, 3000])
def test_without_dissipation_a_run_ends_promptly_and_names_the_remedy(name, cells):
    with pytest.raises(fv.SolveError, match="dissipation='limited'") as caught:
        hard(name, cells, dissipation=None).solve(max_steps=5000)
    assert np.isfinite(caught.value.solution.last.u).all()


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("boundary", ["wall", "outflow"])
def test_hard_data_run_on_long_after_the_waves_have_met_the_ends(name, boundary):
    problem = hard(name, 60, boundary=boundary)
    stats = problem.solve(t_span=(0, 12 * problem.t_span[1]), max_steps=10_000).stats
    assert stats.minimum >= 0
    assert max(stats.mass_drift, stats.entropy_drift) < 1e-13


def test_a_thin_film_with_a_huge_velocity_does_not_set_the_step():
    u0 = np.array([np.ones(100), np.zeros(100)])
    u0[:, 50] = 1e-14, 1e-10
    system = fv.ShallowWater(fv.Grid(0, 1, 100), dissipation="limited")
    assert fv.solve(system, u0, (0, 0.1)).stats.steps < 100


@pytest.mark.parametrize("kind", [fv.Advection, GAS, WATER])
def test_an_empty_grid_stays_empty(kind):
    system = kind(fv.Grid(0, 1, 10), dissipation="limited")
    assert not fv.solve(
        system, np.zeros(10 if kind is fv.Advection else (2, 10)), (0, 1)
    ).last.u.any()


@pytest.mark.parametrize(
    ("system", "u0"),
    [
        (fv.Advection(fv.Grid(0, 1, 50), flux="arithmetic"), np.repeat([1.0, 0.0], 25)),
        (WATER(fv.Grid(0, 1, 50)), np.repeat([[1.0, 0.0], [0.0, 0.0]], 25, axis=1)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_scheme_that_is_not_positive_says_so_at_zero(system, u0):
    with pytest.raises((fv.SolveError, RuntimeWarning), match="not positivity-preserving"):
        fv.solve(system, u0, (0, 0.2))
