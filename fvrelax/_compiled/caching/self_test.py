"""A check that Numba's internals are still what this folder takes them for.

Bundles, calls by address and calls back into Python follow Numba's calling convention by hand. If
a release changed it, kernels would corrupt memory. So the check runs before the first kernel is
compiled, and looks at the convention before it executes anything. Kernels on disk need no check,
since the same Numba compiled them after it had passed.
"""

import ctypes
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target

from ..arrays import Matrix
from ..bundle import Bundle, numba_type

KNOWN_TO_WORK = "0.62.1", "0.68.1"
# What `user.py` expects of a matrix: two owners, size, item size, data, shape and strides.
MATRIX_WORDS = ["*", "*", "i64", "i64", "*", "i64", "i64", "i64", "i64"]


class UnknownNumba(ImportError):
    """The installed Numba cannot be trusted with fvrelax's kernels."""


class _Probe(Bundle):
    kernel: Callable[[float, Matrix], float]
    matrix: Matrix
    result: float


def _pick(scale: float, matrix: Matrix) -> float:
    return scale * matrix[1, 2]


def _call(probe: _Probe) -> None:
    probe.result = probe.kernel(0.5, probe.matrix)


def _expect(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise RuntimeError(f"{what} is {found}, not {expected}")


def _check_convention() -> None:
    """A function returns a status, and takes places for its result and its exception first."""
    convention = cpu_target.target_context.call_conv
    function = convention.get_function_type(types.float64, [types.float64, numba_type(Matrix)])
    kinds = [function.return_type, *function.args]
    found = ["*" if isinstance(kind, ir.PointerType) else str(kind) for kind in kinds]
    _expect("the calling convention", found, ["i32", "*", "*", "double", *MATRIX_WORDS])


def _check_calls(routine: Callable[[Any], Any]) -> None:
    matrix, call = np.arange(6.0).reshape(2, 3), routine(_call)
    received = []

    def in_python(result: Any, _: Any, scale: float, *words: int) -> int:
        received.extend([scale, *words[2:]])
        return 0

    fields = [ctypes.c_void_p] * 2 + [ctypes.c_double] + [ctypes.c_ssize_t] * len(MATRIX_WORDS)
    callback = ctypes.CFUNCTYPE(ctypes.c_int32, *fields)(in_python)
    kernel = SimpleNamespace(address=ctypes.cast(callback, ctypes.c_void_p).value)
    probe = _Probe(kernel=kernel, matrix=matrix)
    call(probe)
    sent = [0.5, matrix.size, matrix.itemsize, matrix.ctypes.data, *matrix.shape, *matrix.strides]
    _expect("what a call hands to Python", received, sent)

    call(probe.assign(kernel=routine(_pick)))
    _expect("the result of a call by address", probe.result, 2.5)


def check_numba(routine: Callable[[Any], Any]) -> None:
    """Raise `UnknownNumba` unless all is well. `routine` compiles a function as kernels are."""
    try:
        _check_convention()
        _check_calls(routine)
    except Exception as error:
        oldest, newest = KNOWN_TO_WORK
        cause = str(error).strip().partition("\n")[0]
        raise UnknownNumba(
            f"Numba {numba.__version__} fails fvrelax's self-test ({cause}). Versions {oldest} and "
            f"{newest} are known to work: pip install numba=={newest}"
        ) from error
