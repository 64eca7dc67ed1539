"""Whose a function, a class or a module is."""

import inspect
import sys
from typing import Any

# Their functions are known by name, and by the versions in the cache's stamp.
LIBRARIES = {
    *("builtins", "cmath", "math", "operator", "_operator", "random"),
    *("collections", "contextlib", "functools", "itertools", "typing"),
    *("llvmlite", "numba", "numpy"),
}


def _module_of(value: Any) -> str:
    if inspect.ismodule(value):
        return value.__name__
    if inspect.isfunction(value):  # `functools.wraps` gives it the `__module__` of another
        return value.__globals__.get("__name__") or ""
    return getattr(value, "__module__", None) or ""


def package_of(value: Any) -> str:
    return _module_of(value).partition(".")[0]


def is_ours(value: Any) -> bool:
    return package_of(value) == "fvrelax"


def library_name(value: Any) -> str | None:
    """Where a library has this very function or class. Some of NumPy's do not name their module."""
    name = getattr(value, "__name__", None)
    if not isinstance(name, str):
        return None
    own = [_module_of(value)] if package_of(value) in LIBRARIES else []
    for module in (*own, "numpy", "numpy.random", "random"):
        if module in sys.modules and vars(sys.modules[module]).get(name) is value:
            return f"{module}.{name}"
    return None
