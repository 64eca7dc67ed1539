"""The short cuts through Numba's compiler give what Python gives."""

import gc
import itertools

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fvrelax._compiled.arrays import Matrix, Stack, Vector
from fvrelax._compiled.compiler.pipelines import is_plain
from fvrelax._compiled.jit import Compiled, formula, routine, stopwatch

BOUNDS = (-9, -4, -1, 0, 2, 4, 9)


def fresh(function, **flags):
    return Compiled(function, flags, cached=False)


def slices(cube: Stack, start: int, stop: int, out: Vector) -> None:
    row, rows, tail = cube[1, -1, start:stop], cube[-2, start:stop], cube[0][2][start:]
    out[0], out[1], out[2] = len(row), rows.size, len(tail[:stop])
    for i in range(len(row)):
        out[3] += row[i] * (i + 1)
        row[-1 - i] = i
    for i in range(len(rows)):
        out[4] += rows[i, 1] + rows[i][-1]
    out[5], out[6] = rows.strides[0], tail[::2].size + cube[1, :, 2][1]


def test_indices_and_slices():
    assert is_plain(slices.__code__)
    compiled = fresh(slices)
    for bounds in itertools.product(BOUNDS, BOUNDS):
        ours, pythons = ([np.arange(24.0).reshape(2, 3, 4), np.zeros(7)] for _ in range(2))
        compiled(ours[0], *bounds, ours[1])
        slices(pythons[0], *bounds, pythons[1])
        for one, other in zip(ours, pythons, strict=True):
            assert_array_equal(one, other)


def ranges(start: int, stop: int, step: int) -> tuple[int, int, int]:
    total, last, before = 0, 99, 0
    for last in range(start, stop):
        total, before = 3 * total + before, last
    either = range(stop) if step > 0 else range(stop, start, step)
    for k in either:
        if k == 3:
            break
        for j in range(start, k, step):
            total += j * k
    return total, last, before


def test_ranges_and_the_variables_that_loops_change():
    compiled = fresh(ranges)
    for arguments in itertools.product(BOUNDS, BOUNDS, (-2, 1, 3)):
        assert compiled(*arguments) == ranges(*arguments)
    with pytest.raises(ValueError, match="must not be zero"):
        compiled(0, 1, 0)


def arithmetic(x: float, n: int) -> tuple[float, int, int, float, bool]:
    γ = x**2 + n / 2
    γ -= x * (n > 0)
    return γ, n // 3 + n % 3, (n << 2) & 13, max(x, 0.5) % 0.75, bool(x) and x < n


def test_arithmetic():
    compiled = fresh(arithmetic)
    for arguments in itertools.product((-1.5, 0.0, 2.25), BOUNDS):
        assert compiled(*arguments) == arithmetic(*arguments)


@formula
def _scaled(x, factor=2.0):
    return factor * x


@formula
def _if_positive(x):
    return x if x > 0 else None


@routine
def _checked(x: float) -> float:
    if x > 10:
        raise ValueError("too large")
    return _scaled(x) + _scaled(factor=0.5, x=x)


def calls(x: float) -> float:
    return _checked(x) if _if_positive(x) is not None else -1.0


def test_calls_pass_defaults_none_and_exceptions():
    compiled = fresh(calls)
    assert (compiled(2.0), compiled(-2.0)) == (5, -1)
    with pytest.raises(ValueError, match="too large"):
        compiled(11.0)


def test_numbas_own_functions_can_call_ours():
    assert numba.njit(lambda x: _checked(x))(2.0) == 5


def test_bounds_are_checked_on_request():
    def move(matrix: Matrix, i: int, j: int) -> None:
        matrix[0, j] = matrix[i, 0]

    compiled, matrix = fresh(move, boundscheck=True), np.arange(6.0).reshape(2, 3)
    compiled(matrix, -1, -2)
    assert matrix[0, 1] == 3
    for indices in ((2, 0), (-3, 0), (0, 3), (0, -4)):
        with pytest.raises(IndexError):
            compiled(matrix, *indices)


def test_a_function_with_a_closure_or_a_try_takes_the_usual_passes():
    def unusual(x: float) -> float:
        def twice(y):
            return 2 * y

        try:
            return twice(_checked(x))
        except Exception:
            return 0.0

    compiled = fresh(unusual)
    assert (compiled(2.0), compiled(11.0)) == (10, 0)


@pytest.mark.parametrize("switch", [gc.disable, gc.enable])
def test_the_garbage_collector_is_left_as_it_was(switch):
    switch()
    try:
        with pytest.raises(ZeroDivisionError), stopwatch():
            _ = 1 / gc.isenabled()
        assert gc.isenabled() == (switch is gc.enable)
    finally:
        gc.enable()
