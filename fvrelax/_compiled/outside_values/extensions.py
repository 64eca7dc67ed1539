"""What has been registered with Numba, by `overload` and its relatives."""

import functools
import inspect
from typing import Any

from numba.core import imputils
from numba.core.extending import _Intrinsic
from numba.core.typing import templates

from .origins import library_name, package_of

TYPING, LOWERING = templates.builtin_registry, imputils.builtin_registry


def selector_of(template: Any) -> Any:
    """The function under `@overload`, which picks an implementation for the arguments' types."""
    return getattr(template, "_overload_func", None)


@functools.lru_cache(maxsize=1)
def _templates_by_function(count: int) -> dict[Any, list[Any]]:
    found: dict[Any, list[Any]] = {}
    for function, kind in TYPING.globals[:count]:
        if inspect.isfunction(function):
            found.setdefault(function, []).extend(getattr(kind, "templates", [kind]))
    return found


def templates_of(function: Any) -> list[Any]:
    """Numba's records of how to compile a call of this Python function."""
    return _templates_by_function(len(TYPING.globals)).get(function, [])


def _is_foreign(code: Any) -> bool:
    return package_of(code) not in ("numba", "fvrelax")


def _is_helper(key: Any) -> bool:
    return isinstance(key, _Intrinsic) or (inspect.isfunction(key) and not library_name(key))


def has_hidden_helpers() -> bool:
    """Whether anyone has given operators, methods or a library's functions a meaning of their own.

    No name in a function leads to such code, so no digest covers it.
    """
    overloads = [one for one in TYPING.functions if not _is_helper(getattr(one, "key", None))]
    code = [
        *filter(None, map(selector_of, overloads)),
        *(selector_of(one) or one for one in TYPING.attributes),
        *(build for build, key, _ in LOWERING.functions if build is not key),  # else an intrinsic
        *(build for build, _ in (*LOWERING.casts, *LOWERING.constants)),
    ]
    return any(map(_is_foreign, code))
