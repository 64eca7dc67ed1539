"""Kernels that are compiled only when compiled code first calls them.

Most runs never take a Patankar step or search for γ, yet any might. `later(kernel)` stands in a
bundle's field for such a kernel. Its address is that of a call back into Python, which compiles the
kernel, puts it into every field that waits for it, and passes the call on.
"""

import ctypes
import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba.core.callconv import RETCODE_STOPIT
from numba.core.registry import cpu_target

from .caching.crew import CREW
from .jit import Compiled, hold_failure, stopwatch

F = TypeVar("F", bound=Callable[..., Any])


def _c_type(kind: ir.Type) -> Any:
    if isinstance(kind, ir.DoubleType):
        return ctypes.c_double
    return ctypes.c_int8 if isinstance(kind, ir.IntType) and kind.width <= 8 else ctypes.c_ssize_t


class _Later:
    def __init__(self, kernel: Compiled) -> None:
        self.kernel = kernel
        self.waiting: weakref.WeakKeyDictionary[Any, set[str]] = weakref.WeakKeyDictionary()
        signature, convention = kernel.signature, cpu_target.target_context.call_conv
        words = convention.get_function_type(signature.return_type, signature.args).args
        self._prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *map(_c_type, words))
        self._callback = self._prototype(self._call)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value
        CREW.postpone(self)

    def link(self) -> int:
        with stopwatch():
            self.address = self.kernel.load()
            for bundle in [reference() for reference in self.waiting.keyrefs()]:
                for name in self.waiting.pop(bundle) if bundle else ():
                    setattr(bundle, name, self.kernel)
        return self.address

    def _call(self, *words: Any) -> int:
        try:
            address = self.link()
        except BaseException as error:
            # No exception can pass through compiled code but this one, which needs no details.
            hold_failure(error)
            return RETCODE_STOPIT.constant
        return self._prototype(address)(*words)


@functools.lru_cache(maxsize=512)
def later(kernel: F) -> F:
    return cast(F, _Later(cast(Compiled, kernel)))
