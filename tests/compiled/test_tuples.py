"""Arithmetic on tuples, against NumPy."""

import math

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_allclose, assert_array_equal

from fvrelax._compiled import tuples as t
from fvrelax._compiled.jit import formula


@formula
def weighted(a, b, c):
    return a * b - c


@numba.njit
def entrywise(a, b):
    return (
        t.plus(a, b),
        t.minus(a, b),
        t.minus(1, b),
        t.times(a, b),
        t.times(3, b),
        t.mean(a, b),
        t.filled(a, 7),
        t.magnitudes(a),
        t.larger(a, b),
        t.choose(len(a) < 99, a, b),
        t.choose(len(a) > 99, a, 0.5),
        t.each(weighted, (a, 2.0, b)),
    )


@numba.njit
def others(a, b):
    return t.total(a), t.dot(a, b), t.largest(a), t.plus_times(a, 0.3, b), t.join(1, a, 2.5, b)


@pytest.mark.parametrize("count", [0, 1, 3, 8])
def test_each_function_is_what_numpy_does(count):
    a, b = np.random.default_rng(count).normal(size=(2, count))
    arguments = tuple(a.tolist()), tuple(b.tolist())
    expected = [a + b, a - b, 1 - b, a * b, 3 * b, (a + b) / 2, 0 * a + 7, abs(a), np.maximum(a, b)]
    assert_array_equal(entrywise(*arguments), [*expected, a, 0 * a + 0.5, 2 * a - b])
    total, dot, largest, fused, joined = others(*arguments)
    assert (total, dot, largest) == (sum(a), sum(a * b), max(a, default=0))
    assert_allclose(fused, a + 0.3 * b, rtol=0, atol=1e-15)
    assert joined == (1, *a, 2.5, *b)


def test_whole_numbers_among_the_entries_become_floats():
    result = numba.njit(lambda a: t.times(1.0, a))((1, 2.5, True))
    assert result == (1, 2.5, 1)
    assert {type(entry) for entry in result} == {float}


def test_what_is_not_chosen_may_be_nan():
    choose = numba.njit(lambda first, a, b: t.choose(first, a, b))
    good, bad = (1.0, 2.0), (math.nan, math.inf)
    assert choose(True, good, bad) == choose(False, bad, good) == good


def test_dot_gives_the_same_bits_with_its_two_components_swapped():
    dot = numba.njit(lambda a, b: t.dot(a, b))
    for a, b, c, d in np.random.default_rng(0).normal(size=(100, 4)).tolist():
        assert dot((a, b), (c, d)) == dot((b, a), (d, c))


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: t.plus(a, b),
        lambda a, b: t.plus_times(a, 2.0, b),
        lambda a, b: t.dot(a, b),
        lambda a, b: t.choose(a[0] > 0, a, b),
        lambda a, b: t.each(weighted, (a, b, 1.0)),
    ],
)
def test_tuples_of_different_lengths_do_not_compile(function):
    with pytest.raises(TypingError):
        numba.njit(function)((1.0, 2.0), (1.0, 2.0, 3.0))
