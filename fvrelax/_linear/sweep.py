"""The Patankar solve where all flows run one way, so that the matrix is bidiagonal.

Of all that passes through cell i, z_i, the share `onward` goes to the next cell and `stays` stays:

    z_i = rhs_i + onward_{i-1} z_{i-1},      x_i = stays_i z_i.

A run of cells is swept as if nothing entered it. What does enter is added later, by `response`.
"""

from typing import NamedTuple

import numpy as np

from .._compiled.arrays import Vector
from .._compiled.jit import loop
from .._compiled.maths import muladd

# The response dies away geometrically. It is followed this far, which keeps it clear of the slow
# subnormal numbers, and the rest stays in the cell that it has reached.
NEGLIGIBLE = 1e-60

# A sweep rounds all that passes through a cell, so it keeps mass well only if much of that stays.
LEAST_STAYING = 1 / 8


class Shares(NamedTuple):
    onward: Vector
    stays: Vector


@loop
def sweep(shares: Shares, rhs: Vector, first: int, step: int, count: int, x: Vector) -> float:
    """Solve for `count` cells, from `first` in steps of ±1. Returns what leaves the last one."""
    onward, stays = shares
    arriving = 0.0
    # Two cells at a time, so that each pair waits for one operation of the pair before, not four.
    for pair in range(count // 2):
        i, j = np.uint64(first + 2 * pair * step), np.uint64(first + (2 * pair + 1) * step)
        z = rhs[i] + arriving
        x[i], x[j] = stays[i] * z, stays[j] * muladd(onward[i], z, rhs[j])
        own = onward[j] * muladd(onward[i], rhs[i], rhs[j])
        arriving = muladd(onward[j] * onward[i], arriving, own)
    if count & 1:
        i = np.uint64(first + (count - 1) * step)
        x[i], arriving = stays[i] * (rhs[i] + arriving), onward[i] * (rhs[i] + arriving)
    return arriving


@loop
def respond(
    shares: Shares, first: int, step: int, count: int, response: Vector
) -> tuple[int, float, float]:
    """Follow a unit of mass that enters at `first`.

    Returns how many cells it reaches, the part that stays in them, and the part that leaves.
    """
    passing, kept = 1.0, 0.0
    for k in range(count):
        i = np.uint64(first + k * step)
        if passing < NEGLIGIBLE:
            response[i] = passing
            return k + 1, kept + passing, 0.0
        response[i] = shares.stays[i] * passing
        kept += response[i]
        passing *= shares.onward[i]
    return count, kept, passing
