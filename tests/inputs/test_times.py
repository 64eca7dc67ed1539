"""Times that differ by rounding are one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv

SYSTEM, U0 = fv.Advection(fv.Grid(0, 1, 8)), np.arange(1.0, 9)
TENTHS = np.linspace(0, 1, 11)


def test_output_times_may_miss_the_ends_by_rounding():
    assert fv.solve(SYSTEM, U0, (0, 0.3), t_eval=np.arange(4) * 0.1).t.tolist()[2:] == [0.2, 0.3]
    assert fv.solve(SYSTEM, U0, (3 * 0.1, 1), t_eval=[0.3, 0.5]).t.tolist() == [3 * 0.1, 0.5]
    assert fv.solve(SYSTEM, U0, (-0.3, 0), t_eval=np.arange(4) * 0.1 - 0.3).t[-1] == 0
    assert fv.solve(SYSTEM, U0, (3 * 0.1, 0.3)).stats.steps == 0
    with pytest.raises(ValueError, match=r"t_eval\[0\] is 0.3000001"):
        fv.solve(SYSTEM, U0, (0, 0.3), t_eval=[0.3000001])


def test_two_lists_of_the_same_times_are_saved_once_but_tiny_times_stay_apart():
    both = np.union1d(TENTHS, np.arange(11) / 10)
    assert len(both) > 11
    assert_allclose(fv.solve(SYSTEM, U0, (0, 1), t_eval=both).t, TENTHS, rtol=1e-15)
    assert fv.solve(SYSTEM, U0, (0, 1), t_eval=[0, 1e-20, 1]).t.tolist() == [0, 1e-20, 1]


@pytest.mark.parametrize("later", [TENTHS, TENTHS[3:], np.union1d(TENTHS, [0.3])], ids=len)
def test_a_resumed_run_saves_no_time_twice(later):
    first = fv.solve(SYSTEM, U0, (0, 0.3), t_eval=np.linspace(0, 0.3, 4))
    assert_allclose(fv.resume(first, 1, t_eval=later).t, TENTHS, rtol=1e-15)


def test_a_run_that_has_reached_its_end_but_for_rounding_takes_no_step():
    for reached, asked in ((0.3, 3 * 0.1), (3 * 0.1, 0.3)):
        first = fv.solve(SYSTEM, U0, (0, reached))
        assert fv.resume(first, asked).t.tolist() == [0, reached]
