"""Times that differ only by rounding, as 3 × 0.1 and 0.3 do, are one time."""

from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.maths import EPSILON

ROUNDING = 32 * EPSILON  # relative; error control takes no shorter step either


def are_one(a: Any, b: Any, start: float) -> Any:
    """Times are reckoned from the `start` of a run, so they carry its rounding too."""
    return np.abs(a - b) <= ROUNDING * np.maximum(np.abs(b), abs(start))


def snapped(times: Any, known: Any, start: float) -> Array:
    """`times`, with each that is one with any of the rising times `known` replaced by that."""
    known = np.asarray(known, float)
    nearest = known[np.searchsorted(known[:-1] + np.diff(known) / 2, times)]
    return np.where(are_one(times, nearest, start), nearest, times)


def without_repeats(times: Array, start: float) -> Array:
    """Of rising times that are one, the first."""
    is_new = np.ones(len(times), bool)
    is_new[1:] = ~are_one(times[1:], times[:-1], start)
    return times[is_new]
