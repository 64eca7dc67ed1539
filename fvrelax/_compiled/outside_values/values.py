"""The anatomy of whatever a function can read."""

import builtins
import contextlib
import enum
import functools
import hashlib
import inspect
import typing
from collections.abc import Iterator
from types import CellType, EllipsisType, FunctionType, ModuleType, NoneType
from typing import Any

import llvmlite.ir
import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher

from .anatomy import Anatomy, Body, Scope, unknown
from .bytecode import read_code
from .extensions import templates_of
from .helpers import dissect_helper
from .layouts import layout_digest
from .origins import LIBRARIES, is_ours, library_name, package_of

PLAIN = {bool, int, float, complex, str, bytes, range, slice, NoneType, EllipsisType}
LARGEST_FROZEN = 10**6  # bytes; of a larger array, Numba keeps the address


def root_of(function: Any) -> Any:
    """What is compiled if this is given as a function: its own code, wherever it has any."""
    if isinstance(function, CPUDispatcher):
        return Body(function.py_func)
    is_known = inspect.isfunction(function) and is_ours(function) and templates_of(function)
    return Body(function) if inspect.isfunction(function) and not is_known else function


def dissect(value: Any, reader: Body | None) -> Anatomy:
    """`reader` is the function that reads the value."""
    kind = type(value)
    if kind in PLAIN:
        return Anatomy(repr(value))
    if kind is Body:
        return _body(value)
    if is_ours(kind) and hasattr(kind, "digest"):  # it is frozen already
        return Anatomy(value.digest.text, scope=value.digest.scope)
    if isinstance(value, tuple):
        return _tuple(value)
    if isinstance(value, np.ndarray | np.generic):
        return _array(value)
    if isinstance(value, ModuleType):
        return _module(value, read_code(reader.function.__code__).names if reader else ())
    if isinstance(value, enum.Enum):
        return Anatomy(("member", value.name), [kind])
    if isinstance(value, np.dtype | llvmlite.ir.Type) or is_plain_type(value):
        return Anatomy((kind.__name__, str(value)))
    if name := library_name(value):
        return Anatomy(name)
    if anatomy := dissect_helper(value):
        return anatomy
    if isinstance(value, type):
        return _class(value)
    return _for_python(value, reader) if reader and reader.by_python else unknown(value)


def _for_python(value: Any, reader: Body) -> Anatomy:
    """Compiled code can read none of these."""
    key = id(value), reader
    if type(value) is FunctionType:
        return Anatomy("function", [Body(value, by_python=True)], lambda copy: copy)
    if type(value) is list:
        return Anatomy("list", [tuple(value)], list, key=key, fill=list.extend)
    if type(value) is dict:
        return Anatomy("dict", [tuple(value.items())], dict, key=key, fill=dict.update)
    if typing.get_origin(value):  # in the annotations of an inner function
        return Anatomy(repr(value))
    if hasattr(value, "cache_info"):
        return Anatomy("cached", [value.__wrapped__])
    return unknown(value)


def is_plain_type(kind: Any) -> bool:
    """Whether it is one of Numba's types that its name tells in full."""
    if type(kind) in (types.Tuple, types.UniTuple):
        return all(map(is_plain_type, kind))
    if type(kind) is types.Array:
        return is_plain_type(kind.dtype)
    return isinstance(kind, types.Number | types.Boolean | types.NoneType)


def _contents(cell: CellType) -> Any:
    with contextlib.suppress(ValueError):  # the variable has no value yet
        return cell.cell_contents


def _body(body: Body) -> Anatomy:
    function, code = body.function, read_code(body.function.__code__)
    places = vars(builtins), function.__globals__
    read = {name: place[name] for place in places for name in code.globals if name in place}
    closure = tuple(map(_contents, function.__closure__ or ()))
    keywords = function.__kwdefaults__ or {}

    def blank() -> FunctionType:
        outside = {"__name__": function.__globals__.get("__name__"), "__builtins__": builtins}
        cells = tuple(CellType() for _ in closure)
        copy = FunctionType(function.__code__, outside, None, function.__defaults__, cells)
        copy.__qualname__ = function.__qualname__
        return copy

    def fill(copy: Any, values: Any, contents: Any, defaults: Any, by_keyword: Any) -> None:
        copy.__globals__.update(zip(read, values, strict=True))
        for cell, value in zip(copy.__closure__ or (), contents, strict=True):
            cell.cell_contents = value
        copy.__defaults__ = defaults
        copy.__kwdefaults__ = dict(zip(keywords, by_keyword, strict=True)) or None

    parts = tuple(read.values()), closure, function.__defaults__, tuple(keywords.values())
    return Anatomy((code.digest, *read, *keywords), parts, blank, body.scope, body, fill)


def _tuple(value: Any) -> Anatomy:
    if type(value) is tuple:
        return Anatomy("tuple", value, lambda *items: items)
    if not hasattr(value, "_make"):
        return Anatomy("other tuple", value)
    return Anatomy("named tuple", (type(value), *value), lambda kind, *items: kind._make(items))


def _array(value: Any) -> Anatomy:
    """The copy is contiguous, since Numba freezes no other array."""
    if value.dtype.hasobject:
        return unknown(value)
    layout = type(value).__name__, str(value.dtype), value.shape, value.flags.fnc
    content = hashlib.sha256(value.tobytes()).hexdigest()
    scope = Scope.PROCESS if value.nbytes > LARGEST_FROZEN else Scope.PACKAGE
    return Anatomy((layout, content), (), lambda: value.copy(order="A"), scope)


def _constants(
    library: ModuleType, names: tuple[str, ...], within: tuple[Any, ...]
) -> Iterator[Any]:
    """Such as `np.pi`. Which submodules are there depends on what else has been imported."""
    for name in names:
        member = vars(library).get(name)
        if isinstance(member, int | float | np.ndarray):
            yield name, member
        elif isinstance(member, ModuleType) and member not in within:
            yield from _constants(member, names, (*within, member))


def _module(module: ModuleType, names: tuple[str, ...]) -> Anatomy:
    """A stand-in has those members that the reader names."""
    if package_of(module) in LIBRARIES:
        return Anatomy(module.__name__, list(_constants(module, names, (module,))))
    members = {name: getattr(module, name) for name in names if hasattr(module, name)}

    def refuse(name: str) -> None:
        if name.startswith("_") or not hasattr(module, name):
            raise AttributeError(name)
        raise TypingError(f"{module.__name__}.{name} must be named where the module is")

    def fill(copy: ModuleType, *copies: Any) -> None:
        vars(copy).update(zip(members, copies, strict=True), __getattr__=refuse)

    label, blank = ("module", *members), functools.partial(ModuleType, module.__name__)
    return Anatomy(label, list(members.values()), blank, key=(module, names), fill=fill)


def _class(kind: Any) -> Anatomy:
    if issubclass(kind, enum.Enum):
        members = [(name, member.value) for name, member in kind.__members__.items()]
        return Anatomy((kind.__name__, issubclass(kind, int)), members)
    if any(map(is_ours, kind.__mro__)):
        return Anatomy(layout_digest(kind))
    if issubclass(kind, tuple) and hasattr(kind, "_fields"):
        return Anatomy((kind.__name__, kind._fields), [kind.__new__.__defaults__])
    return unknown(kind)
