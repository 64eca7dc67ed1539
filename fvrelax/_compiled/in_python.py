"""The user's function for Python to call, as the checks of a system do.

Such a call would compile each `numba.njit` helper in every process. So the function is given
helpers that come from the disk.
"""

import functools
from typing import Any

from numba.core.caching import NullCache
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher

from .caching.kernels import KernelCache
from .compiler.pipelines import pipeline
from .jit import name_on_disk, renamed, stopwatch
from .outside_values.anatomy import Body
from .outside_values.bytecode import short_hash
from .outside_values.copies import frozen_copy
from .outside_values.digest import digest_of
from .outside_values.values import is_plain_type
from .snapshots import Snapshot, snapshot_of


class _HelperCache(KernelCache):
    def save_overload(self, sig: Any, result: Any) -> None:
        """Other types may bring a class of the user's, which another process cannot import."""
        if is_plain_type(result.signature.return_type):
            super().save_overload(sig, result)


class _CachedHelper(CPUDispatcher):
    """It has a file for each choice of its arguments' types."""

    def __init__(self, helper: Any, name: str) -> None:
        function, options = renamed(helper.py_func, name), helper.targetoptions
        super().__init__(function, helper.locals, options, pipeline(is_part=False))
        self._helper, self._name = helper, name

    @property
    def _numba_type_(self) -> Any:
        """As an argument of another helper. What comes from the disk cannot be linked."""
        return self._helper._numba_type_

    def compile(self, signature: Any) -> Any:
        with stopwatch():
            if not all(map(is_plain_type, signature)):
                self._cache = NullCache()
                return super().compile(signature)
            self._cache = _HelperCache(f"{self._name}_{short_hash(signature)}")
            with self._cache.turn:
                return super().compile(signature)


@functools.lru_cache(maxsize=128)
def _with_cached_helpers(snapshot: Snapshot) -> Any:
    helpers = []

    def replace(value: Any) -> Any:
        if not isinstance(value, CPUDispatcher):
            return None
        helpers.append(value)
        name = value._can_compile and name_on_disk(value, digest_of(value))
        return _CachedHelper(value, name) if name else value

    if not (snapshot.has_body and snapshot.digest.is_lasting()):
        return snapshot.function
    if isinstance(snapshot.function, CPUDispatcher):
        return replace(frozen_copy(snapshot.function))
    twin = frozen_copy(Body(snapshot.copy), replace)
    return twin if helpers else snapshot.function


class InPython:
    """Of a function or a `Snapshot`."""

    def __init__(self, function: Any) -> None:
        self._given = function
        self.function = function.function if isinstance(function, Snapshot) else function

    def __reduce__(self) -> Any:
        return InPython, (self.function,)

    @functools.cached_property
    def _twin(self) -> Any:
        return _with_cached_helpers(snapshot_of(self._given))

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._twin(*arguments)
        except TypingError:  # the twin has only those members of a module that it names
            return self.function(*arguments)
