"""The user's inflows and sources as kernels, and what to say when one gives a bad value."""

import inspect
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import literal_unroll, types
from numba.extending import is_jitted, overload, register_jitable

from .._compiled.arrays import Matrix, Vector
from .._compiled.user import UserKernel, jitted, user_kernel
from .._compiled.workspace import load, store
from .._inputs import checks

VECTOR, MATRIX, NUMBER = types.float64[::1], types.float64[:, ::1], types.float64


def _entries(value: Any) -> Any:
    """A state as something to loop over. Python runs this where Numba cannot."""
    return value if np.iterable(value) else (value,)


@overload(_entries, strict=False)
def _compiled_entries(value: Any) -> Any:
    if isinstance(value, types.Number | types.Boolean):
        return lambda value: (value,)
    return lambda value: value


def _write(value: Any, out: Vector) -> None:
    """The entries of a state, and after them 1 for each that is None."""
    entries, n = _entries(value), len(out) // 2
    if len(entries) != n:
        raise ValueError("it must return a value for each variable")
    for k, entry in enumerate(entries):
        out[k], out[n + k] = (0.0, 1.0) if entry is None else (entry, 0.0)


@register_jitable
def _write_entry(entry: Any, k: int, out: Vector) -> None:
    if entry is None:
        out[k], out[len(out) // 2 + k] = 0.0, 1.0
    else:
        out[k], out[len(out) // 2 + k] = entry, 0.0


@overload(_write, strict=False)
def _compiled_write(value: Any, out: Any) -> Any:
    def of_mixed_tuple(value: Any, out: Vector) -> None:
        if 2 * len(value) != len(out):
            raise ValueError("it must return a value for each variable")
        k = 0
        for entry in literal_unroll(value):
            _write_entry(entry, k, out)
            k += 1  # noqa: SIM113

    def of_sequence(value: Any, out: Vector) -> None:
        entries = _entries(value)
        if 2 * len(entries) != len(out):
            raise ValueError("it must return a value for each variable")
        for k in range(len(entries)):
            _write_entry(entries[k], k, out)

    return of_mixed_tuple if isinstance(value, types.Tuple) else of_sequence


def _state(u: Matrix, i: int, like: Any) -> Any:
    """Column i of u, as a float or a tuple."""
    return tuple(u[: len(like), i].tolist()) if isinstance(like, tuple) else float(u[0, i])


@overload(_state, strict=False, jit_options={"forceinline": True})
def _compiled_state(u: Any, i: Any, like: Any) -> Any:
    if not isinstance(like, types.BaseTuple):
        return lambda u, i, like: u[0, i]
    n = len(like)
    return lambda u, i, like: load(u, i, n)


def _put(value: Any, out: Matrix, i: int, like: Any) -> None:
    out[: np.size(like), i] = value


@overload(_put, strict=False, jit_options={"forceinline": True})
def _compiled_put(value: Any, out: Any, i: Any, like: Any) -> Any:
    n = len(like) if isinstance(like, types.BaseTuple) else 1
    if isinstance(value, types.BaseTuple) and len(value) == n:
        return lambda value, out, i, like: store(out, i, value)

    def of_sequence(value: Any, out: Matrix, i: int, like: Any) -> None:
        entries = _entries(value)
        if len(entries) != n:
            raise ValueError("it must return a value for each variable")
        for k in range(n):
            out[k, i] = entries[k]

    return of_sequence


def _caught(function: Any, compiles: bool) -> Any:
    """An exception on one rank would leave the others waiting, so it becomes a NaN."""
    if not compiles:
        return function  # `UserKernel` does that for Python
    inner = jitted(function, boundscheck=True)

    def inflow(t: float, x: float, y: float, z: float, out: Vector) -> None:
        try:
            inner(t, x, y, z, out)
        except Exception:
            out[0] = math.nan

    def source(t: float, start: float, count: float, at: Matrix, u: Matrix, out: Matrix) -> None:
        try:
            inner(t, start, count, at, u, out)
        except Exception:
            out[0, :] = math.nan

    def wind(t: float, count: float, at: Matrix, out: Matrix) -> None:
        try:
            inner(t, count, at, out)
        except Exception:
            out[:, :] = math.nan

    return {"read_inflow": inflow, "read_source": source, "read_wind": wind}[function.__name__]


@dataclass(frozen=True)
class _Inflow:
    dimensions: int
    catches: bool

    def __call__(self, function: Any) -> Any:
        dimensions = self.dimensions

        def read_inflow(t: float, x: float, y: float, z: float, out: Vector) -> None:
            if dimensions == 1:
                _write(function(t), out)
            elif dimensions == 2:
                _write(function(t, x, y), out)
            else:
                _write(function(t, x, y, z), out)

        return _caught(read_inflow, self.catches and is_jitted(function))


@dataclass(frozen=True)
class _Source:
    place: Any  # an example of a place, and one of a state
    like: Any
    catches: bool

    def __call__(self, function: Any) -> Any:
        place, like = self.place, self.like

        def read_source(
            t: float, start: float, count: float, at: Matrix, u: Matrix, out: Matrix
        ) -> None:
            for i in range(int(count)):
                _put(
                    function(t, _state(at, i, place), _state(u, int(start) + i, like)), out, i, like
                )

        return _caught(read_source, self.catches and is_jitted(function))


@dataclass(frozen=True)
class _Wind:
    place: Any
    is_curl: bool
    catches: bool

    def __call__(self, function: Any) -> Any:
        place, is_curl = self.place, self.is_curl

        def read_wind(t: float, count: float, at: Matrix, out: Matrix) -> None:
            for i in range(int(count)):
                if is_curl:
                    out[0, i] = function(t, at[0, i], at[1, i])
                else:
                    _put(function(t, _state(at, i, place)), out, i, place)

        return _caught(read_wind, self.catches and is_jitted(function))


def _place(dimensions: int) -> Any:
    return 0.0 if dimensions == 1 else (0.0,) * dimensions


def wind_kernel(function: Any, dimensions: int, is_curl: bool, catches: bool) -> UserKernel:
    signature, adapt = (
        types.none(NUMBER, NUMBER, MATRIX, MATRIX),
        _Wind(_place(dimensions), is_curl, catches),
    )
    return user_kernel("psi" if is_curl else "speed", function, signature, adapt)


def inflow_kernel(function: Any, dimensions: int, catches: bool) -> UserKernel:
    signature = types.none(NUMBER, NUMBER, NUMBER, NUMBER, VECTOR)
    return user_kernel("the function of Inflow", function, signature, _Inflow(dimensions, catches))


def source_kernel(function: Any, dimensions: int, like: Any, catches: bool) -> UserKernel:
    signature = types.none(NUMBER, NUMBER, NUMBER, MATRIX, MATRIX, MATRIX)
    return user_kernel("source", function, signature, _Source(_place(dimensions), like, catches))


def check_call(name: str, function: Any, arguments: tuple[str, ...]) -> None:
    checks.function(name, function)
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise TypeError(f"{name} must take the arguments ({', '.join(arguments)})") from None
    except ValueError:
        pass  # a built-in function need not tell


def outcome(function: Any, *arguments: Any) -> str:
    """What a function does with the arguments for which its compiled form gave a bad value."""
    try:
        with np.errstate(all="ignore"):
            return f"is {np.asarray(function(*arguments), object).tolist()}"
    except Exception as error:
        return f"raised {type(error).__name__}: {error}"
