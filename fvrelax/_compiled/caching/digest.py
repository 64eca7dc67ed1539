"""The digest of a function: a hash of its code and of everything that it reads.

Numba freezes a function's globals, its closure and the layout of its bundles into machine code. Two
functions with one digest therefore compile to the same code, in any process. Line numbers, comments
and the rest of the file do not count, so an edit recompiles only the kernels that it can change.
"""

import contextlib
import dis
import functools
import hashlib
import inspect
import numbers
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba.core.extending import _Intrinsic
from numba.core.types import Type

from ..bundle import hints

LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "llvmlite")  # known by their versions


class Undigestible(Exception):
    """A function reads something whose content cannot be told."""


def short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _package_of(value: Any) -> str:
    name = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
    return (name or "").partition(".")[0]


class _Code(NamedTuple):
    """Of a function and the functions inside it."""

    digest: str
    globals: list[str]
    names: tuple[str, ...]  # of globals and of attributes


def _globals_of(code: types.CodeType) -> Iterator[str]:
    """`dis.get_instructions` would take longer than all the rest of a short run."""
    argument = 0
    for operation, byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == LOAD_GLOBAL:
            yield code.co_names[(argument | byte) >> 1]
        argument = (argument | byte) << 8 if operation == dis.EXTENDED_ARG else 0


@functools.cache
def _code(code: types.CodeType) -> _Code:
    inner = [_code(constant) for constant in code.co_consts if inspect.iscode(constant)]
    constants = [_frozen(c, ()) for c in code.co_consts if not inspect.iscode(c)]
    shape = (code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_exceptiontable)
    variables = (code.co_varnames, code.co_freevars, code.co_names)
    return _Code(
        short_hash(code.co_code, shape, variables, constants, inner),
        sorted({*_globals_of(code), *(name for one in inner for name in one.globals)}),
        (*code.co_names, *(name for one in inner for name in one.names)),
    )


def _contents(cell: types.CellType) -> Any:
    with contextlib.suppress(ValueError):  # the variable has no value yet
        return cell.cell_contents


def digest_of(function: Any, *settings: object) -> str:
    """Raises `Undigestible` if the function reads a value of an unknown kind."""
    code, used, names = _code(function.__code__)
    outside = function.__globals__
    read = [(name, outside[name]) for name in used if name in outside]
    closure = tuple(map(_contents, function.__closure__ or ()))
    signature = [_hint(hint) for hint in hints(function).values()]
    values = _frozen((read, closure, function.__defaults__), names)
    flags = [sorted(s.items()) if isinstance(s, dict) else s for s in settings]
    return short_hash(code, values, signature, flags)


def _frozen(value: Any, names: tuple[str, ...]) -> Any:
    """A value as plain data. `names` are those that may be read of a module."""
    if value is None or isinstance(value, numbers.Number | str | bytes | range | Type):
        return type(value).__name__, repr(value)
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple | list):
        return _hint(type(value)), [_frozen(item, names) for item in value]
    if isinstance(value, frozenset):
        return sorted(repr(_frozen(item, names)) for item in value)
    if hasattr(type(value), "digest"):
        return value.digest
    if isinstance(value, _Intrinsic):
        return value._defn.__qualname__, _source(value._defn.__code__.co_filename)
    if isinstance(value, type):
        return _hint(value)
    if _package_of(value) in LIBRARIES or isinstance(value, np.ufunc):
        return value.__name__
    if inspect.ismodule(value) and _package_of(value) == "fvrelax":
        members = vars(value)
        return [(name, _frozen(members[name], ())) for name in names if name in members]
    if inspect.isfunction(value) and _package_of(value) == "fvrelax":
        return value.__qualname__, _source(value.__code__.co_filename)  # its overload stands there
    raise Undigestible(repr(value))


@functools.cache
def _source(path: str) -> str:
    return short_hash(Path(path).read_bytes())


@functools.cache
def _hint(hint: Any) -> str:
    """The digest of a type, with the layout of every bundle that can be reached from it."""
    found, waiting = {}, [hint]
    while waiting:
        if (one := waiting.pop()) not in found:
            found[one], parts = _layout(one)
            waiting += parts
    return short_hash(*found.values())


@functools.cache
def _layout(hint: Any) -> tuple[str, list[Any]]:
    """What a type says itself, and the types that it is made of."""
    if not isinstance(hint, type) or typing.get_origin(hint):
        arguments = typing.get_args(hint) * (typing.get_origin(hint) is not typing.Annotated)
        parts = [part for one in arguments for part in (one if type(one) is list else [one])]
        return repr(hint), parts
    if _package_of(hint) != "fvrelax":
        return repr(hint), []
    fields = hints(hint)
    return repr((hint, hint.__bases__, fields, getattr(hint, "groups", None))), [
        *fields.values(),
        *hint.__bases__,
    ]
