import json

import pytest
from matplotlib import pyplot as plt

import fvrelax as fv
from fvrelax._bench import CASES, PARTS, measuring, run_bench
from fvrelax._bench.parts import only
from fvrelax.integrators._stages.plans import Needs, make_plan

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
    words = {"IsothermalEuler", "patankar_frozen", "bisection", "2,100", "2D", "sum", "total"}
    assert words <= set(str(bench).split())
    figure = bench.plot()
    assert [axes.get_title() for axes in figure.axes] == ["200 cells", "2,100 cells"]
    plt.close(figure)


def test_no_part_is_a_remainder_or_clipped(monkeypatch):
    def a_second_each(work, *arguments):
        work(*arguments)
        return 1.0

    monkeypatch.setattr(measuring, "_seconds", a_second_each)
    monkeypatch.setattr(measuring, "CASES", CASES[:1])
    (timing,) = run_bench([100]).timings
    assert [getattr(timing, part) for part in PARTS] == [timing.total] * 3
    assert timing.sum == pytest.approx(3 * timing.total)


def operations(program):
    return [program.operation.__name__] + ([] if program.last else operations(program.following))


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
