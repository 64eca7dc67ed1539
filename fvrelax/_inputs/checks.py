"""Checks of arguments. Each returns the value in its plain form or says what is wrong with it."""

import difflib
import functools
import inspect
import math
import numbers
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np

from .._compiled.arrays import Array

T = TypeVar("T")

# What books call the parameters. In this package, gamma is the factor of relaxation.
SYMBOLS = {
    "gamma": "heat_ratio",
    "kappa": "heat_ratio",
    "g": "gravity",
    "c": "sound_speed",
    "m": "exponent",
    "velocity": "speed",
}


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0 and not np.ma.is_masked(value):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} is {value}; it must be finite")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name} is {value}; it must be positive")
    return float(value)


def above_one(name: str, value: Any) -> float:
    if number(name, value) <= 1:
        raise ValueError(f"{name} is {value}; it must be above 1")
    return float(value)


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number. Floats such as 1e6 pass too."""
    if not number(name, value).is_integer() or value < least:
        raise ValueError(f"{name} is {value}; it must be a whole number, at least {least}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def function(name: str, value: T) -> T:
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {value!r}")
    return value


def closest(word: str, known: Collection[str]) -> str | None:
    """What a misspelled word may mean. Its start counts most: "logarithmic" means "log"."""
    start = word.lower()
    akin = [k for k in known if start.startswith(k.lower()) or k.lower().startswith(start)]
    akin = [k for k in akin if min(len(k), len(word)) >= 3]
    close = difflib.get_close_matches(word, akin or known, n=1, cutoff=0 if akin else 0.6)
    return close[0] if close else None


def choice(name: str, value: Any, options: Collection[T]) -> T:
    if value is None or isinstance(value, str | numbers.Real):
        for option in options:
            if option == value:
                return option
    close = closest(str(value), [str(option) for option in options])
    hint = f" (did you mean {close!r}?)" if close else ""
    raise ValueError(f"{name} is {value!r}; choose from {', '.join(map(repr, options))}{hint}")


def with_keyword_hints(constructor: Callable[..., None]) -> Callable[..., None]:
    """The same `__init__`, but that it says what an unknown keyword may mean."""
    _, *parameters = inspect.signature(constructor).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return constructor
    known = [parameter.name for parameter in parameters]

    @functools.wraps(constructor)
    def checked(self: Any, /, *args: Any, **keywords: Any) -> None:
        for word in keywords:
            if word not in known:
                meant = SYMBOLS[word] if SYMBOLS.get(word) in known else closest(word, known)
                hint = f"did you mean {meant}=?" if meant else f"it takes {', '.join(known)}"
                raise TypeError(f"{type(self).__name__} has no argument {word}; {hint}")
        constructor(self, *args, **keywords)

    return checked


def _has_masked_entries(value: Any) -> bool:
    """NumPy drops the mask of an array that stands in a list, and uses what was hidden."""
    if not isinstance(value, list | tuple):
        return bool(np.ma.is_masked(value))
    is_nested = any(issubclass(kind, list | tuple | np.ndarray) for kind in set(map(type, value)))
    return is_nested and any(map(_has_masked_entries, value))


def real_array(name: str, value: Any) -> Array:
    """`value` as float64. It may be the caller's own array, so it must not be written to."""
    if _has_masked_entries(value):
        raise ValueError(f"{name} has masked entries; fill them first, with numpy.ma.filled")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO" and value is not None:
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    raise TypeError(f"{name} must hold real numbers, not {array.dtype.name}")


def finite_vector(name: str, value: Any) -> Array:
    array = np.atleast_1d(real_array(name, value))
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}; it must be a flat sequence of numbers")
    for i in np.flatnonzero(~np.isfinite(array))[:1]:
        raise ValueError(f"{name}[{i}] is {array[i]}; it must be finite")
    return array.copy()
