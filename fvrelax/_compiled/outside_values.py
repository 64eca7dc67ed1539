"""The values that a function reads from outside itself, which Numba freezes when it compiles.

They are its globals, closure and defaults, the attributes that it reads of modules, and the same
for each helper that it calls.
"""

import contextlib
import inspect
import numbers
import types
import weakref
from collections.abc import Hashable
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

LIBRARIES = ("cmath", "fvrelax", "math", "numba", "numpy", "scipy")  # whose values never change

UP_TO_DATE: weakref.WeakSet[Any] = weakref.WeakSet()  # the dispatchers that this package has made


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in LIBRARIES


def _names(function: Any) -> list[str]:
    """Of all globals and attributes in the function's code, inner functions included."""
    codes = [function.__code__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    return [name for code in codes for name in code.co_names]


def _contents(cell: types.CellType) -> Any:
    with contextlib.suppress(ValueError):  # the variable has no value yet
        return cell.cell_contents


def fingerprint(function: Any) -> Hashable:
    """Differs whenever compiling the function, or a tuple of functions, would give other code."""
    return _frozen(function, [], ())


def _frozen(value: Any, names: list[str], within: tuple[Any, ...]) -> Hashable:
    """`names` are those that may be read of a module. `within` ends recursion."""
    if isinstance(value, np.ndarray | np.generic):
        return value.shape, value.dtype, hash(value.tobytes())
    if isinstance(value, tuple):
        return tuple(_frozen(item, names, within) for item in value)
    if isinstance(value, numbers.Number | str | bytes):
        return repr(value)
    if is_jitted(value):
        return value, _frozen(value.py_func, names, within)
    is_new = not any(value is outer for outer in within)
    if is_new and inspect.ismodule(value) and not _is_library(value.__name__):
        return value, _frozen(tuple(map(vars(value).get, names)), names, (*within, value))
    if is_new and inspect.isfunction(value) and not (within and _is_library(value.__module__)):
        names = _names(value)
        read = (*map(value.__globals__.get, names), *map(_contents, value.__closure__ or ()))
        functions = tuple(filter(inspect.isfunction, within))  # it may read more of the same module
        return (
            value,
            value.__code__,
            _frozen((*read, value.__defaults__), names, (*functions, value)),
        )
    return id(value)


def with_fresh_helpers(function: Any) -> Any:
    """A copy of the function, with its own arrays and uncompiled `numba.njit` helpers.

    A helper that has been compiled before holds the values of that time. And Numba freezes only
    contiguous arrays of up to a megabyte: of any other it keeps the address.
    """
    copy = _blank_copy(function)
    _renew_values(copy, {})
    return copy


def _blank_copy(function: Any) -> Any:
    cells = tuple(types.CellType(_contents(cell)) for cell in function.__closure__ or ())
    outside = dict(function.__globals__)
    copy = types.FunctionType(function.__code__, outside, None, function.__defaults__, cells)
    copy.__kwdefaults__, copy.__qualname__ = function.__kwdefaults__, function.__qualname__
    return copy


def _renew_values(copy: Any, fresh: dict[Any, Any]) -> None:
    """`fresh` has the copy of each helper so far, so that a recursive one finds itself."""
    names = _names(copy)
    for name in copy.__globals__.keys() & names:
        copy.__globals__[name] = _renewed(copy.__globals__[name], names, fresh, ())
    for cell in copy.__closure__ or ():
        cell.cell_contents = _renewed(cell.cell_contents, names, fresh, ())
    copy.__defaults__ = _renewed(copy.__defaults__, names, fresh, ())


def _renewed(value: Any, names: list[str], fresh: dict[Any, Any], within: tuple[Any, ...]) -> Any:
    if isinstance(value, np.ndarray | np.void):
        return value.copy(order="A")
    if type(value) is tuple or (isinstance(value, tuple) and hasattr(value, "_make")):
        rebuild = getattr(value, "_make", tuple)
        return rebuild(_renewed(item, names, fresh, within) for item in value)
    if inspect.ismodule(value) and not _is_library(value.__name__) and value not in within:
        stand_in = types.ModuleType(value.__name__)
        for name in names:
            if hasattr(value, name):
                setattr(
                    stand_in, name, _renewed(getattr(value, name), names, fresh, (*within, value))
                )
        return stand_in
    if not is_jitted(value) or value in UP_TO_DATE or _is_library(value.py_func.__module__):
        return value
    if value not in fresh:
        copy = _blank_copy(value.py_func)
        fresh[value] = helper = numba.jit(locals=value.locals, **value.targetoptions)(copy)
        _renew_values(copy, fresh)
        if not value._can_compile:  # the user has fixed its signatures
            for signature in value.nopython_signatures:
                helper.compile(signature)
            helper.disable_compile()
    return fresh[value]
