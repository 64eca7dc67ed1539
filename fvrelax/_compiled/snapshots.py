"""The user's function with the outside values of one moment, for compiled code to call."""

import pickle
import weakref
from collections.abc import Hashable
from typing import Any

from numba import types
from numba.core.registry import CPUDispatcher, cpu_target

from .caching import cache
from .jit import FLAGS, stopwatch
from .outside_values import fingerprint
from .outside_values.anatomy import Body
from .outside_values.bytecode import short_hash
from .outside_values.copies import frozen_copy
from .outside_values.digest import Digest, digest_of
from .outside_values.values import is_plain_type, root_of

# Numba would take the last two from whichever caller comes first.
USER_FLAGS = {**FLAGS, "fastmath": False, "_nrt": True}

# By digest. Copying a helper with fixed signatures compiles it, which should not happen twice.
_copies: weakref.WeakValueDictionary[Digest, Any] = weakref.WeakValueDictionary()


class Snapshot:
    """A function with the outside values of this moment, for a kernel that is compiled later."""

    def __init__(self, function: Any) -> None:
        self.function, root = function, root_of(function)
        self.digest = digest_of(root)
        self.copy = _copies.get(self.digest) or frozen_copy(root)
        self.has_body = isinstance(root, Body)  # else Numba knows it already, or cannot compile it
        if self.has_body:
            _copies[self.digest] = self.copy
        self._key = function if isinstance(function, Hashable) else object(), self.digest

    def digest_with(self, *settings: object) -> Digest:
        return self.digest._replace(text=short_hash(self.digest.text, settings))

    def is_stale(self) -> bool:
        return fingerprint(self.function) != self.digest

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and self._key == other._key


def snapshot_of(function: Any) -> Snapshot:
    return function if isinstance(function, Snapshot) else Snapshot(function)


class _Frozen(CPUDispatcher):
    """A snapshot for compiled code to call."""

    def __init__(self, snapshot: Snapshot, flags: dict[str, Any]) -> None:
        super().__init__(snapshot.copy, targetoptions=USER_FLAGS | flags)
        self._digest = snapshot.digest_with(sorted(flags.items()))

    @property
    def digest(self) -> Digest:
        return self._digest


def jitted(function: Any, **flags: Any) -> Any:
    """Something that compiled code can call in place of a function, or of a `Snapshot`."""
    snapshot = snapshot_of(function)
    return _Frozen(snapshot, flags) if snapshot.has_body else snapshot.copy


def result_type(code: Any, arguments: tuple[Any, ...]) -> Any:
    """Of what `jitted` gave. It is cached too, since to find it is to compile the function."""
    digest = digest_of((code, arguments))
    name = f"type_{digest.text}"
    with stopwatch():
        if digest.is_lasting() and (known := cache.read(name)):
            return pickle.loads(known)
        context = cpu_target.typing_context
        context.refresh()
        call = context.resolve_function_type(context.resolve_value_type(code), arguments, {})
        result = types.unliteral(call.return_type)
        if isinstance(result, types.BaseTuple):  # a named one would bring its class
            result = types.Tuple(list(map(types.unliteral, result)))
        if digest.is_lasting() and is_plain_type(result):
            cache.write(name, pickle.dumps(result))
        return result
