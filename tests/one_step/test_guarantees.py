"""Positivity, conservation and entropy under `OneStep`, and bits that depend on nothing else."""

import numpy as np
import pytest

import fvrelax as fv
from tests.one_step import random_flows as flows
from tests.one_step.random_flows import FLUIDS, solve_and_check

pytestmark = pytest.mark.filterwarnings("ignore:The 'outflow' sides")


@pytest.mark.parametrize("fluid", FLUIDS)
def test_random_riemann_problems(fluid):
    runs = [solve_and_check(*flows.riemann_problem(seed, fluid))[0] for seed in range(60)]
    assert any(run.stats.relaxed_steps for run in runs)


@pytest.mark.parametrize("fluid", [fv.Euler, fv.ShallowWater])
def test_random_problems_in_the_plane(fluid):
    for seed in range(15):
        solve_and_check(*flows.planar_problem(seed, fluid))


@pytest.mark.parametrize("dimensions", [1, 2])
def test_rough_rivers(dimensions):
    for seed in range(15):
        solve_and_check(*flows.river(seed, dimensions))


@pytest.mark.parametrize("seed", [143, 404, 415, 560])
def test_a_held_depth_on_a_steep_bed_does_not_run_away(seed):
    solve_and_check(*flows.river(seed, 1))


def test_a_rough_wind_keeps_the_bounds_of_the_data():
    for seed in range(15):
        _, states = solve_and_check(*flows.eddies(seed))
        assert states[0].min() - 1e-13 <= states.min() < states.max() <= 1 + 1e-13
        solve_and_check(*flows.eddies(seed, diverges=True))


def test_without_relaxation_a_step_gains_entropy():
    problem = fv.problems.blast_waves()
    solve_and_check(problem.system, problem.u0, problem.t_span)
    with pytest.raises(AssertionError, match="entropy gains"):
        solve_and_check(problem.system, problem.u0, problem.t_span, relaxation=False)


@pytest.mark.parametrize("make", [fv.problems.jet, fv.problems.sedov])
def test_strong_shocks(make):
    problem = make(cells=40)
    solve_and_check(problem.system, problem.u0, problem.t_span)


def test_a_shock_along_the_grid_does_not_break_up():
    density = solve_and_check(*flows.quirk((200, 10)))[1][-1, 0]
    assert np.ptp(density, axis=1).max() < 0.05


def draining(t, x, u):
    return (-1e4 * u[0] if x < 0 else 1.0), -1e6 * u[1]


def test_a_stiff_source_keeps_the_depth_positive():
    problem = fv.problems.dry_dam_break(cells=40, source=draining)
    _, states = solve_and_check(problem.system, problem.u0, problem.t_span, is_forced=True)
    assert states[-1, 0, :15].max() < 1e-9
    np.testing.assert_allclose(states[-1, 0, -5:], 0.5, 1e-3)


CASES = {
    "gas": lambda: fv.problems.noh(cells=70, t_end=0.2),
    "long line": lambda: fv.problems.double_rarefaction(cells=3000, t_end=0.005),
    "bed": lambda: fv.problems.bowl(cells=70, t_end=0.5, manning=0.02),
    "wind": lambda: fv.problems.swirl(cells=70, t_end=0.4),
    "source": lambda: fv.problems.dry_dam_break(cells=2500, t_end=0.02, source=draining),
}


@pytest.mark.parametrize("case", CASES)
def test_the_bits_depend_neither_on_threads_nor_on_a_stop(case, assert_same_run, stopped, tmp_path):
    problem = CASES[case]()
    whole = problem.solve(method="OneStep", threads=1)
    assert_same_run(problem.solve(method="OneStep", threads=3), whole)
    stopped(problem.solve, method="OneStep", max_steps=7).save(tmp_path / "part.npz")
    assert_same_run(fv.resume(fv.load(tmp_path / "part.npz"), system=problem.system), whole)


def test_a_run_streams_to_a_store_and_goes_on_there(stopped, tmp_path):
    pytest.importorskip("zarr")
    problem, options = fv.problems.sod(cells=50), {"method": "OneStep", "save_every": 5}
    stopped(problem.solve, output=tmp_path / "run.zarr", max_steps=11, **options)
    np.testing.assert_array_equal(fv.resume(tmp_path / "run.zarr").u, problem.solve(**options).u)


def test_a_fixed_step_that_is_too_long_is_taken_in_parts():
    problem = fv.problems.sod(cells=50)
    solution = problem.solve(method="OneStep", dt=0.05)
    assert solution.history.dt.max() < 0.02
    assert np.abs(solution.last.u - problem.exact(0.2))[0].mean() < 1e-2
    for t in (0.05, 0.1, 0.15):
        assert np.abs(solution.history.t - t).min() < 1e-15


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cfl": 1.1}, "only up to 1"),
        ({"rtol": 1e-3}, "no error estimate"),
        ({"relaxation": fv.Relaxation()}, "a way of its own"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        fv.problems.sod().solve(method="OneStep", **options)
