import signal
import threading

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._running.engine import Engine
from fvrelax._running.pacing import BATCH_SECONDS, Pacer
from fvrelax._running.run import Run

PROBLEM = fv.problems.advection()


def test_a_limit_that_is_just_enough_is_no_error():
    steps = PROBLEM.solve().stats.steps
    assert PROBLEM.solve(max_steps=steps).status == "finished"


def test_a_callback_stops_the_run_by_returning_true(assert_same_run):
    solution = PROBLEM.solve(callback=lambda t, u: np.float64(t) > 1)
    assert solution.status == "callback"
    assert solution.history.t[-2] <= 1 < solution.last.t == solution.t[-1]
    assert_same_run(fv.resume(solution), PROBLEM.solve())
    assert PROBLEM.solve(callback=lambda t, u: u.sum()).status == "finished"


def test_a_callback_cannot_write_and_its_error_carries_the_solution():
    with pytest.raises(ValueError, match="read-only") as caught:
        PROBLEM.solve(callback=lambda t, u: u.fill(0))
    assert caught.value.solution.stats.steps == 1


@pytest.mark.parametrize(
    ("owner", "name"),
    [(Engine, "advance"), (Engine, "take_log"), (Engine, "close"), (Run, "solution")],
)
def test_ctrl_c_at_any_moment_leaves_a_run_that_resumes(monkeypatch, assert_same_run, owner, name):
    original, handler = getattr(owner, name), signal.getsignal(signal.SIGINT)

    def interrupted(*args, **kwargs):
        result = original(*args, **kwargs)
        signal.raise_signal(signal.SIGINT)
        return result

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, interrupted)
        with pytest.raises(KeyboardInterrupt) as caught:
            PROBLEM.solve(save_every=4)
    assert signal.getsignal(signal.SIGINT) is handler
    assert caught.value.solution.status == "interrupted"
    assert_same_run(fv.resume(caught.value.solution), PROBLEM.solve(save_every=4))


def test_no_thread_outlives_a_run(stopped):
    before = set(threading.enumerate())
    stopped(fv.problems.advection(cells=20_000).solve, threads=2, max_steps=3)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(("cells", "step_seconds"), [(100, 1e-6), (10**5, 1e-3), (10**7, 0.3)])
def test_batches_are_short_enough_for_ctrl_c(cells, step_seconds):
    pacer = Pacer(2, False, cells)
    for _ in range(100):
        assert pacer.steps == 1 or pacer.steps * step_seconds <= BATCH_SECONDS < 0.5
        pacer.record(pacer.steps, pacer.steps * step_seconds)
