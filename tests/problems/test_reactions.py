"""The reaction systems, against end states from LSODA and Radau."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax import problems

ENDS = {
    "linear_exchange": [1 / 6 + 11 / 15 * np.exp(-12), 5 / 6 - 11 / 15 * np.exp(-12)],
    "algal_bloom": [7.999078e-10, 2.186769e-2, 9.978132],
    "robertson": [2.083340e-8, 8.333361e-14, 1 - 2.083340e-8],
    "brusselator": [4.539993e-4, 3.742866e-4, 9.999626, 10.19307, 4.782786e-3, 1.689413e-3],
    "sir": [0.2032137, 6.285585e-5, 0.7967235],
    "npzd": [3.561110e-2, 0.1379844, 8.538768, 6.287637],
}


@pytest.mark.parametrize("name", ENDS)
def test_error_control_reaches_the_end_state(name):
    u, end = getattr(problems, name)().solve(method=fv.MPRK43I()).last.u, np.array(ENDS[name])
    assert_allclose(u[end > 1e-9], end[end > 1e-9], rtol=1e-3)


def nitrogen(u):
    return u[:, 4] + u[:, 5] / 2


def test_the_relaxed_stratosphere_keeps_both_invariants_and_is_right():
    u = problems.stratosphere().solve(save_every=1000).u
    assert_allclose(u.sum(1), u[0].sum(), rtol=1e-10)
    assert_allclose(nitrogen(u), nitrogen(u)[0], rtol=1e-10)
    end = [5.04501696e1, 3.37199161e8, 8.16635387e11, 3.39407815e16, 5.33744098e6, 2.18332512e9]
    assert_allclose(u[-1], end, rtol=1e-3)


def test_the_unrelaxed_stratosphere_loses_its_second_invariant():
    first, last = nitrogen(problems.stratosphere().solve(relaxation=False).u)
    assert abs(last / first - 1) > 0.01


def test_a_linear_entropy_with_the_wrong_update_names_the_right_one():
    with pytest.raises(fv.SolveError, match="patankar_frozen"):
        problems.stratosphere().solve(relaxation=fv.Relaxation("linear"), max_steps=20_000)
