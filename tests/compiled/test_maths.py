"""The branch-free logarithm and exponential, against the C library's."""

import math

import numpy as np
from numpy.testing import assert_array_equal

from fvrelax._compiled.arrays import Matrix, Vector
from fvrelax._compiled.jit import loop
from fvrelax._compiled.maths import exp, log, x_log_x


def vectorised():
    @loop
    def apply(x: Vector, out: Matrix) -> None:
        for i in range(len(x)):
            out[0, i], out[1, i], out[2, i] = log(x[i]), exp(x[i]), x_log_x(x[i])

    def values(x):
        out = np.empty((3, len(x)))
        apply(np.array(x, float), out)
        return dict(zip(("log", "exp", "x_log_x"), out, strict=True))

    return values


values = vectorised()


def ulps(computed, function, x):
    truth = np.array([function(one) for one in x])
    return np.max(np.abs(computed - truth) / np.spacing(np.abs(truth)))


def test_log_is_accurate_for_all_positive_numbers():
    rng = np.random.default_rng(0)
    any_bits = rng.integers(1, 2047 << 52, 100_000).view(float)
    subnormal = (2 ** rng.uniform(0, 52, 10_000)).astype(np.int64).view(float)
    near = np.outer([1, 2**0.5, 0.5**0.5, 2], 1 + np.outer([-1, 1], np.logspace(-16, -0.3, 5000)))
    x = np.r_[any_bits, subnormal, near.ravel(), 2.0 ** np.arange(-1074, 1024), np.finfo(float).max]
    assert ulps(values(x)["log"], math.log, x) <= 3


def test_exp_is_accurate_down_to_subnormal_results():
    rng = np.random.default_rng(1)
    small = np.outer([-1, 1], np.logspace(-300, 0, 5000)).ravel()
    halfway = (np.arange(-1074, 1023) + 0.5) * math.log(2)
    x = np.r_[rng.uniform(-746, 709.78, 100_000), small, halfway]
    assert ulps(values(x)["exp"], math.exp, x) <= 3


def test_special_values_are_those_of_ieee():
    inf, nan = math.inf, math.nan
    assert_array_equal(values([0, -0.0, 1, inf, -1, nan])["log"], [-inf, -inf, 0, inf, nan, nan])
    x = [0, 710, 1e300, inf, -746, -inf, nan]
    assert_array_equal(values(x)["exp"], [1, inf, inf, inf, 0, 0, nan])
    assert_array_equal(values([0, 1, inf, -1, nan])["x_log_x"], [0, 0, inf, nan, nan])
