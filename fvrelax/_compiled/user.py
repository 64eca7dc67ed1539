"""Compiling the user's functions, or calling back into Python where Numba cannot."""

import ctypes
import functools
import inspect
import re
from collections.abc import Callable, Hashable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from .._support.errors import warn
from .jit import FLAGS, address_of, stopwatch
from .outside_values import UP_TO_DATE, fingerprint, with_fresh_helpers

READ_ONLY = types.Array(types.float64, 1, "C", readonly=True)


def _needs_compiling(function: Any) -> bool:
    """Otherwise Numba knows it already, or cannot compile it at all."""
    is_ours = (getattr(function, "__module__", None) or "").startswith("fvrelax.fluxes")
    return inspect.isfunction(function) and not is_ours


class Snapshot:
    """A function with the outside values of this moment, for a kernel that is compiled later."""

    def __init__(self, function: Any) -> None:
        self.function, plain = function, function.py_func if is_jitted(function) else function
        self.copy = with_fresh_helpers(plain) if _needs_compiling(plain) else plain
        self._key = function if isinstance(function, Hashable) else object(), fingerprint(function)

    def is_stale(self) -> bool:
        return fingerprint(self.function) != self._key[1]

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and self._key == other._key


def jitted(function: Any, **flags: Any) -> Any:
    """Something that compiled code can call in place of `function`, with today's outside values."""
    function = function.py_func if is_jitted(function) else function
    if not _needs_compiling(function):
        return function
    dispatcher = numba.jit(**{**FLAGS, "fastmath": False, **flags})(with_fresh_helpers(function))
    UP_TO_DATE.add(dispatcher)
    return dispatcher


def reason(error: Exception) -> str:
    """The line of a Numba error that says what went wrong."""
    lines = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()
    useful = (line.strip() for line in lines if line.strip() and not line.startswith("Failed in"))
    return next(useful, type(error).__name__)


class UserKernel:
    """The user's function at an address, like any kernel.

    `adapt(function)`, if given, returns a function of the right signature that calls it.
    """

    def __init__(
        self, name: str, snapshot: Snapshot, signature: Any, adapt: Callable[[Any], Any] | None
    ) -> None:
        function = snapshot.function
        self.error: BaseException | None = None  # what the last failed call in Python raised
        self.complaint = ""
        try:
            with stopwatch():
                # An index out of range must be an error, not a write to someone else's memory.
                code = jitted(snapshot.copy, boundscheck=True)
                self._code = jitted(adapt(code), boundscheck=True) if adapt else code
                self._code.compile(signature)
                self.address = address_of(self._code)
        except Exception as error:
            self.complaint = (
                f"Numba cannot compile {name}, so it runs as plain Python, which is many times "
                f"slower. The reason: {reason(error)}"
            )
            self._code = self._callback(adapt(function) if adapt else function, signature)
            self.address = ctypes.cast(self._code, ctypes.c_void_p).value or 0

    def _callback(self, function: Any, signature: Any) -> Any:
        """Follows Numba's calling convention: result, exception, then each argument's fields."""
        fields: list[Any] = [ctypes.POINTER(ctypes.c_double), ctypes.c_void_p]
        for kind in signature.args:
            is_array = isinstance(kind, types.Array)
            fields += [ctypes.c_ssize_t] * (5 + 2 * kind.ndim) if is_array else [ctypes.c_double]

        def call(result: Any, _: Any, *words: Any) -> int:
            arguments = _arguments(signature.args, list(words))
            returns = signature.return_type != types.none
            try:
                value = function(*arguments)
                if returns:
                    result[0] = float(value)
                elif value is not None:
                    raise TypeError("it must fill its output arrays in place and return nothing")
            except BaseException as error:
                # An exception cannot pass through compiled code, but a NaN ends the run as surely.
                self.error = error
                (result if returns else arguments[-1])[0] = np.nan
            return 0

        return ctypes.CFUNCTYPE(ctypes.c_int32, *fields)(call)

    def take_error(self) -> BaseException | None:
        error, self.error = self.error, None
        return error


def _arguments(kinds: Any, words: list[Any]) -> list[Any]:
    arguments = []
    for kind in kinds:
        if isinstance(kind, types.Array):
            _, _, items, _, data, *layout = words[: 5 + 2 * kind.ndim]
            del words[: 5 + 2 * kind.ndim]
            memory = (ctypes.c_double * items).from_address(data)
            array = np.ndarray(layout[: kind.ndim], buffer=memory)
            array.flags.writeable = kind.mutable
            arguments.append(array)
        else:
            arguments.append(words.pop(0))
    return arguments


_remembered = functools.lru_cache(maxsize=128)(UserKernel)


def user_kernel(
    name: str, function: Any, signature: Any, adapt: Callable[[Any], Any] | None = None
) -> UserKernel:
    """Compile a function or a `Snapshot`, unless that was done before. Warns if Numba cannot."""
    snapshot = function if isinstance(function, Snapshot) else Snapshot(function)
    kernel = _remembered(name, snapshot, signature, adapt)
    if kernel.complaint and snapshot.is_stale():  # it may read a name that was defined only later
        kernel = _remembered(name, Snapshot(snapshot.function), signature, adapt)
    if kernel.complaint:
        warn(kernel.complaint, RuntimeWarning)
    return kernel
