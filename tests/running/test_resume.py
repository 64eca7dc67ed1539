import math

import numpy as np
import pytest

import fvrelax as fv
from fvrelax import problems

RUNS = {
    "explicit": (problems.advection(), {}),
    "patankar": (problems.euler_wave(), {"method": fv.MPRK22(), "cfl": 0.3}),
    "newton": (problems.advection(), {"relaxation": fv.Relaxation(solver="newton")}),
    "signed": (problems.advection(flux="arithmetic", positive=False), {}),
    "dry": (problems.dry_dam_break(cells=100), {}),
    "open": (problems.euler_shock(cells=100, boundary=(fv.Inflow((3, 1)), "outflow")), {}),
    "grid with error control": (problems.euler_wave(), {"rtol": 1e-6}),
    "diffusion": (problems.barenblatt(), {"rtol": 1e-4}),
    "halved steps": (problems.lotka_volterra(), {"method": fv.MPRK22(), "dt": 1}),
    "adaptive": (problems.lotka_volterra(), {}),
    "stiff": (problems.stratosphere(t_end=5e4), {}),
    "no entropy": (problems.robertson(), {"method": fv.MPDeC(3), "rtol": 1e-3}),
}


def inflow(t):
    return 2 + math.sin(t)


@pytest.fixture
def through_a_file(tmp_path):
    def reload(solution):
        solution.save(tmp_path / "run.npz")
        return fv.load(tmp_path / "run.npz")

    return reload


@pytest.mark.parametrize("saving", ["ends", "save_every", "t_eval"])
@pytest.mark.parametrize("name", RUNS)
def test_a_run_broken_twice_equals_the_unbroken_one(
    stopped, assert_same_run, through_a_file, name, saving
):
    problem, options = RUNS[name]
    outputs = {"save_every": 3, "t_eval": np.linspace(*problem.t_span, 7)[1:-1]}
    options = options | {k: v for k, v in outputs.items() if k == saving}
    unbroken = problem.solve(**options)
    third = unbroken.stats.steps // 3
    first = through_a_file(stopped(problem.solve, max_steps=third, **options))
    second = stopped(fv.resume, first, max_steps=third)
    assert second.stats.steps == 2 * third
    assert_same_run(fv.resume(through_a_file(second)), unbroken)
    assert_same_run(fv.resume(first), unbroken)  # resuming has not used it up


@pytest.mark.parametrize("name", RUNS)
def test_an_extended_run_equals_one_that_saved_that_time(assert_same_run, through_a_file, name):
    problem, options = RUNS[name]
    start, middle, end = np.linspace(*problem.t_span, 3)
    first = through_a_file(problem.solve(t_span=(start, middle), **options))
    assert_same_run(fv.resume(first, end), problem.solve(t_eval=[start, middle, end], **options))


def test_the_times_of_the_whole_run_may_be_given_again(assert_same_run):
    times = np.linspace(0, 2, 5)
    first = problems.advection(t_end=1).solve(t_eval=times[:3])
    assert_same_run(fv.resume(first, 2, t_eval=times), problems.advection().solve(t_eval=times))
    with pytest.raises(ValueError, match=r"is 0\.7; it must lie in"):
        fv.resume(first, 2, t_eval=[0.7, 2])


def test_a_finished_run_resumes_to_itself(assert_same_run):
    solution = problems.advection().solve()
    assert_same_run(fv.resume(solution), solution)


def test_a_file_holds_no_code_so_resume_asks_for_it(stopped, assert_same_run, through_a_file):
    problem = problems.advection(boundary=(fv.Inflow(inflow), "outflow"))
    loaded = through_a_file(stopped(problem.solve, max_steps=9))
    with pytest.raises(ValueError, match="system=system"):
        fv.resume(loaded)
    assert_same_run(fv.resume(loaded, system=problem.system), problem.solve())


def test_resume_refuses_what_is_not_the_same_run():
    solution = problems.advection().solve()
    with pytest.raises(ValueError, match=r"its speed is 2\.0, not 1\.0"):
        fv.resume(solution, 3, system=problems.advection(speed=2).system)
    with pytest.raises(ValueError, match="already reached"):
        fv.resume(solution, 1)
    with pytest.raises(TypeError, match=r"load\(path\)"):
        fv.resume("run.npz")
    solution.u[-1] *= 2
    with pytest.raises(ValueError, match="unchanged state"):
        fv.resume(solution, 3)
