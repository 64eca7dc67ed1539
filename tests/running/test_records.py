"""The history and the saved states stay within memory."""

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._running import records

EXCHANGE = fv.problems.linear_exchange(t_end=1)


@pytest.mark.parametrize("steps", [63, 64, 65, 126, 127, 128, 1000, 9001])
def test_a_long_history_keeps_every_2_to_the_kth_step_and_the_last(
    monkeypatch, stopped, assert_same_run, steps
):
    whole = EXCHANGE.solve(dt=1 / steps)
    monkeypatch.setattr(records, "MOST_ENTRIES", 64)
    thinned = EXCHANGE.solve(dt=1 / steps)
    choices = (sorted({*range(0, steps, 2**k), steps}) for k in range(20))
    kept = next(choice for choice in choices if len(choice) <= 64)
    np.testing.assert_equal(
        vars(thinned.history), {name: column[kept] for name, column in vars(whole.history).items()}
    )
    assert thinned.stats.mass_drift == whole.stats.mass_drift
    broken = stopped(EXCHANGE.solve, dt=1 / steps, max_steps=steps * 2 // 3)
    assert_same_run(fv.resume(broken), thinned)


def test_the_history_is_whole_up_to_2_to_the_20_entries():
    strides = [records.history_stride(steps) for steps in (2**20 - 1, 2**20, 10**8)]
    assert strides == [1, 2, 128]


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr("fvrelax._support.memory.memory_limit", lambda: 2**22)


@pytest.mark.usefixtures("small_machine")
@pytest.mark.parametrize(
    ("cells", "options", "remedy"),
    [
        (100_000, {}, "fewer cells"),
        (20_000, {"method": fv.MPDeC(10)}, "lower order"),
        (2_000, {"save_every": 1}, "larger save_every"),
        (2_000, {"t_eval": np.linspace(0, 2, 500)}, "fewer times in t_eval"),
    ],
)
def test_a_request_that_cannot_fit_is_refused_at_once(cells, options, remedy):
    with pytest.raises(ValueError, match=f"would need .*iB of memory.*{remedy}"):
        fv.problems.advection(cells=cells).solve(callback=pytest.fail, **options)


@pytest.mark.usefixtures("small_machine")
def test_states_that_cannot_be_counted_ahead_stop_the_run_before_memory_does():
    with pytest.raises(fv.SolveError, match="fill the memory") as caught:
        EXCHANGE.solve(rtol=1e-14, method=fv.MPRK22(), save_every=1)
    # A tiny state costs far more than its numbers.
    assert 2**22 / 1000 < len(caught.value.solution.t) < 2**22 / 200


def test_the_real_limit_refuses_the_impossible():
    with pytest.raises(MemoryError, match="save_every"):
        fv.problems.advection(cells=100_000, t_end=1e6).solve(save_every=1)
