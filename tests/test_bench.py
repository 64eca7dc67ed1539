import json

import numpy as np
import pytest
from matplotlib import pyplot as plt

import fvrelax as fv
from fvrelax._bench import CASES, PARTS, measuring, run_bench
from fvrelax._bench.cases import Case
from fvrelax._bench.parts import only, parts_of, try_again
from fvrelax.integrators._stages.plans import Needs, make_plan
from fvrelax.integrators._status import OK

FIRST_KEYS = {"problem", "system", "method", "update", "solver", "cells", "total", *PARTS}
FIRST_KEYS |= {"memory_loop", "ratio"}


@pytest.mark.parametrize("threads", [1, 2])
def test_bench_splits_the_cost_of_every_case(threads):
    bench = run_bench([200, 2100], seconds=1e-3, threads=threads)
    timings = json.loads(json.dumps(bench.as_dict(), allow_nan=False))["timings"]
    assert [timing["size"] for timing in timings] == [200] * len(CASES) + [2100] * len(CASES)
    assert {(t["dimensions"], t["cells"]) for t in timings} == {
        (1, 200),
        (1, 2100),
        (2, 14**2),
        (2, 46**2),
    }
    assert all(timing.keys() >= FIRST_KEYS for timing in timings)
    kinds = {(t["system"], t["dissipation"], t["dimensions"]) for t in timings}
    assert {("Euler", "sharp", 1), ("Euler", "sharp", 2), ("Advection", "none", 1)} <= kinds
    for timing in timings:
        assert (timing["solve"] == 0) == (timing["method"] == "OneStep")
        assert min(timing["flux"], timing["relaxation"], timing["total"]) > 0
        assert timing["sum"] == pytest.approx(sum(timing[part] for part in PARTS))
    words = {
        "OneStep",
        "IsothermalEuler",
        "patankar_frozen",
        "bisection",
        "2,100",
        "2D",
        "sum",
        "total",
    }
    assert words <= set(str(bench).split())
    figure = bench.plot()
    assert [axes.get_title() for axes in figure.axes] == ["200 cells", "2,100 cells"]
    assert len(figure.axes[0].get_yticklabels()) == len(CASES)
    plt.close(figure)


TIMED = [
    Case(fv.problems.advection, fv.MPRK22()),
    Case(fv.problems.shu_osher, fv.OneStep()),
    Case(fv.problems.rotation, fv.OneStep(), dimensions=2),
]


@pytest.mark.parametrize("case", TIMED)
def test_the_steps_that_are_timed_are_those_of_a_run(case, monkeypatch, stopped):
    """Although the parts are run on their own half way."""
    monkeypatch.setattr(measuring, "MOST_STEPS", 8)
    problem = case.problem(cells=40, t_end=50.0)
    engine = measuring.engine_of(case, problem, 1)
    measuring.time_steps(engine, engine.model.state("u0", problem.u0), 0.0, seconds=1e9)
    last = stopped(problem.solve, method=case.method, max_steps=8).last
    assert engine.clock.t == pytest.approx(last.t, rel=1e-13)
    np.testing.assert_allclose(engine.state.ravel(), last.u.ravel(), 0, 1e-13)


@pytest.mark.parametrize("case", TIMED[1:])
def test_the_parts_of_one_step_do_its_work(case):
    problem = case.problem(cells=40)
    engine = measuring.engine_of(case, problem, 1)
    engine.start(engine.model.state("u0", problem.u0), 0.0)
    engine.advance(1.0, 3, t_end=1.0)
    engine.on_threads(1, try_again)
    result, stats = engine.register(engine.attempt.outcome.register), engine.run.stats
    expected, before = result.copy(), stats.entropy_evaluations
    assert not engine.attempt.outcome.was_relaxed
    result[:] = np.nan
    for task in parts_of(engine, 5).values():
        assert engine.on_threads(1, task) == OK
    np.testing.assert_array_equal(result, expected)
    assert stats.entropy_evaluations == before + 5


def operations(program):
    kernel = getattr(program.operation, "kernel", program.operation)  # it may be compiled later
    return [kernel.__name__] + ([] if program.last else operations(program.following))


def test_the_parts_share_out_a_step_and_leave_it_whole():
    plan = make_plan(fv.MPRK22(), "patankar", Needs(1, False, ("linear",), False, False))
    assert operations(only(plan, fluxes=True)) == ["evaluate_rates"]
    assert operations(only(plan, fluxes=False)) == ["patankar_stage"] * 2
    assert operations(plan.program) == ["patankar_stage", "evaluate_rates", "patankar_stage"]


def test_bench_runs_on_the_smallest_grid():
    assert {timing.cells for timing in run_bench([3], seconds=1e-3).timings} == {3, 9}


def test_bench_refuses_a_size_that_is_no_grid():
    with pytest.raises(ValueError, match="cells"):
        run_bench([2])
