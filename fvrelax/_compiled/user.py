"""Compiling the user's functions, or calling back into Python where Numba cannot."""

import ctypes
import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.registry import CPUDispatcher

from .._support.errors import warn
from .compiler.pipelines import pipeline
from .jit import address_of, build, name_on_disk
from .outside_values import fingerprint
from .snapshots import USER_FLAGS, Snapshot, jitted, snapshot_of

__all__ = ["READ_ONLY", "Snapshot", "UserKernel", "fingerprint", "jitted", "reason", "user_kernel"]

READ_ONLY = types.Array(types.float64, 1, "C", readonly=True)
# An index out of range must be an error, not a write to someone else's memory.
CHECKED = {"boundscheck": True, "no_cpython_wrapper": True}


def _kernel(snapshot: Snapshot, signature: Any) -> Any:
    if not snapshot.has_body:
        raise TypeError(f"it is a {type(snapshot.function).__name__}, and not a plain function")
    options = USER_FLAGS | CHECKED

    def make(function: Any) -> Any:
        return CPUDispatcher(function, None, options, pipeline(is_part=False))

    name = name_on_disk(snapshot.copy, snapshot.digest_with(str(signature)))
    return build(make, snapshot.copy, signature, name)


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
            whole = Snapshot(adapt(jitted(snapshot, **CHECKED))) if adapt else snapshot
            self._code = _kernel(whole, signature)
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
    snapshot = snapshot_of(function)
    kernel = _remembered(name, snapshot, signature, adapt)
    if kernel.complaint and snapshot.is_stale():  # it may read a name that was defined only later
        kernel = _remembered(name, Snapshot(snapshot.function), signature, adapt)
    if kernel.complaint:
        warn(kernel.complaint, RuntimeWarning)
    return kernel
