"""Small vectorised loops over one block."""

import math

from .arrays import Indices, Stack, Vector
from .bundle import Bundle
from .jit import loop, reduction, routine
from .maths import lesser, muladd


class Sum(Bundle):
    """Σ weights[k] · arrays[slots[k]] over k < count, not yet evaluated."""

    arrays: Stack
    count: int
    slots: Indices
    weights: Vector
    convex: bool  # whether the weights add up to 1


@loop
def copy(values: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@loop
def fill(value: float, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = value


@loop
def add_multiple(weight: float, values: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = muladd(weight, values[i], out[i])


@loop
def _add_difference(weight: float, values: Vector, first: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = muladd(weight, values[i] - first[i], out[i])


@routine
def add_up(total: Sum, row: int, start: int, out: Vector) -> None:
    """Evaluate one row of a sum, from column `start` on.

    A convex sum is its first term plus differences, added last so that small ones are not lost.
    Entries that agree then stay exactly as they are, and mass does not drift.
    """
    fill(0.0, out)
    for k in range(total.count - 1, -1, -1):
        values = total.arrays[total.slots[k], row, start:]
        if total.convex and k > 0:
            first = total.arrays[total.slots[0], row, start:]
            _add_difference(total.weights[k], values, first, out)
        else:
            add_multiple(1.0 if total.convex else total.weights[k], values, out)


@reduction
def sums(values: Vector) -> tuple[float, float]:
    """Σ x and Σ |x|."""
    total = magnitude = 0.0
    for i in range(len(values)):
        total += values[i]
        magnitude += abs(values[i])
    return total, magnitude


@reduction
def dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@loop
def smallest(values: Vector) -> float:
    low = math.inf
    for i in range(len(values)):
        low = lesser(low, values[i])
    return low
