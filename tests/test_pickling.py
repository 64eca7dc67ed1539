"""What goes to another process must work there."""

import math
import pickle

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._support.errors import Interrupted
from fvrelax.problems._problem import BY_NAME


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("name", BY_NAME)
def test_problems_and_solutions_pickle(assert_same_run, stopped, name):
    problem = BY_NAME[name](**{"t_end": 5e4} if name == "stratosphere" else {})
    if hasattr(problem.system, "grid"):
        problem = BY_NAME[name](cells={1: 40, 2: 20, 3: 6}[len(problem.system.grid.shape)])
    problem.system.mass(problem.u0)  # makes compiled work space, which must stay behind
    twin, solution = copied(problem), stopped(problem.solve, max_steps=3)
    assert_same_run(stopped(twin.solve, max_steps=3), solution)
    begun = copied(stopped(problem.solve, max_steps=2))
    assert_same_run(stopped(fv.resume, begun, max_steps=1), solution)
    if problem.exact:
        np.testing.assert_array_equal(twin.exact(solution.last.t), problem.exact(solution.last.t))


@pytest.mark.parametrize("kind", [fv.SolveError, Interrupted])
def test_errors_pickle_with_their_solution(assert_same_run, kind):
    error = kind("why", fv.problems.advection().solve())
    twin = copied(error)
    assert (type(twin), str(twin)) == (kind, "why")
    assert_same_run(twin.solution, error.solution)


def test_the_users_own_functions_work_in_a_fresh_process(python, assert_same_run, tmp_path):
    cloudpickle = pytest.importorskip("cloudpickle")  # as Dask sends them

    def rates(t, u, params, flow, source, sink):
        flow[0] = params[0] * u[0]

    grid = fv.Grid(0, 1, 4)
    systems = [
        fv.PDS(rates, 4, pattern=([1], [0]), params=[2]),
        fv.ScalarLaw(
            grid,
            lambda a, b: (a * a + a * b + b * b) / 6,
            lambda u: u * u / 2,
            lambda u: u,
            lambda u: u,
            boundary=(fv.Inflow(lambda t: 2 + math.sin(t)), "outflow"),
        ),
    ]
    solutions = [fv.solve(system, [2, 2.1, 2.2, 2.1], (0, 0.1)) for system in systems]
    (tmp_path / "solutions").write_bytes(cloudpickle.dumps(solutions))
    script = """
import pickle, fvrelax
for k, solution in enumerate(pickle.load(open("solutions", "rb"))):
    fvrelax.resume(solution, 0.2).save(f"{k}.npz")
"""
    process = python("-c", script)
    _, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    for k, solution in enumerate(solutions):
        assert_same_run(fv.load(tmp_path / f"{k}.npz"), fv.resume(solution, 0.2))
