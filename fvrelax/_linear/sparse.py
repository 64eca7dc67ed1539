"""The Patankar solve on any sparse pattern.

The pattern is made symmetric, so a flow can also be reversed in place. Unknowns are numbered in
the order of their elimination. Link p joins unknown k to a later one, `later[p]`, for
`first[k] <= p < first[k + 1]`. `rates[2p]` leads from k to the later one, and `rates[2p + 1]` back.
"""

from typing import NamedTuple

import numpy as np

from .._compiled.arrays import Indices, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._support.memory import require_memory
from .denominators import guarded


class Pattern(NamedTuple):
    """The symbolic analysis, made once for each system."""

    rank: Indices  # each unknown's place in the order of elimination
    first: Indices
    later: Indices
    slots: Indices  # where in `rates` each flow goes; slot ^ 1 is the reverse direction


class Sparse(Bundle):
    rank: Indices
    first: Indices
    later: Indices
    rates: Vector  # ends in a spare pair for flows from an unknown to itself
    keep: Vector
    rhs: Vector
    scratch: Vector


def make_sparse(pattern: Pattern) -> Sparse:
    keep, rhs, scratch = np.empty((3, len(pattern.rank)))
    return Sparse(
        rank=pattern.rank,
        first=pattern.first,
        later=pattern.later,
        rates=np.empty(2 * len(pattern.later) + 2),
        keep=keep,
        rhs=rhs,
        scratch=scratch,
    )


def analyse(size: int, rows: Indices, columns: Indices) -> Pattern:
    """Order the unknowns and find the fill, for flows from `columns` into `rows`."""
    rank = _fill_reducing_rank(size, rows, columns)
    into, out_of = rank[rows], rank[columns]
    low, high = np.minimum(into, out_of), np.maximum(into, out_of)
    order = np.argsort(high, kind="stable")
    links = (size, low[order], high[order])

    first = np.zeros(size + 1, np.int64)
    _trace_fill(*links, first[1:], np.empty(0, np.int64), np.full(2 * size, -1))
    np.cumsum(first, out=first)
    require_memory(32 * int(first[-1]), "the factors of this pattern", "use a sparser pattern")
    later = np.empty(first[-1], np.int64)
    _trace_fill(*links, first[:-1].copy(), later, np.full(2 * size, -1))

    keys = np.repeat(np.arange(size), np.diff(first)) * size + later
    link = np.where(low == high, len(later), np.searchsorted(keys, low * size + high))
    return Pattern(rank, first, later, 2 * link + (into < out_of))


def _fill_reducing_rank(size: int, rows: Indices, columns: Indices) -> Indices:
    """SuperLU's minimum-degree order, or the given order where nothing can be gained."""
    if size <= 16 or len(rows) >= size * size or np.all(np.abs(rows - columns) <= 1):
        return np.arange(size)
    from scipy import sparse
    from scipy.sparse.linalg import spilu

    # SciPy gives the order only with a factorisation. A dominant diagonal makes that trivial.
    links = sparse.csc_array((np.full(len(rows), 1e-20), (rows, columns)), shape=(size, size))
    matrix = sparse.csc_array(links + links.T + sparse.eye_array(size))
    factors = spilu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return factors.perm_c.astype(np.int64)


@routine
def _trace_fill(
    size: int, low: Indices, high: Indices, cursor: Indices, later: Indices, work: Indices
) -> None:
    """Count each unknown's links in `cursor`, and list them in `later` unless that is empty.

    A link (k, i) spreads from k up the elimination tree to i (Liu, SIAM J. Matrix Anal. 11, 1990).
    """
    parent, linked_to = work[:size], work[size:]
    for entry in range(len(low)):
        k, i = low[entry], high[entry]
        while k != i and linked_to[k] != i:
            linked_to[k] = i
            if len(later):
                later[cursor[k]] = i
            cursor[k] += 1
            if parent[k] < 0:
                parent[k] = i
            k = parent[k]


@routine
def divide_by_denominators(system: Sparse, denominators: Vector) -> None:
    """Turn the flows in `rates` into rates, and the sinks in `keep` into rates too."""
    first, later, rates, scale = system.first, system.later, system.rates, system.scratch
    size = len(scale)
    for k in range(size):
        scale[k] = system.keep[k]
    for k in range(size):
        for p in range(first[k], first[k + 1]):
            scale[k] += rates[2 * p]
            scale[later[p]] += rates[2 * p + 1]
    for i in range(size):
        k = system.rank[i]
        scale[k] = 1 / guarded(denominators[i], scale[k])
    for k in range(size):
        system.keep[k] *= scale[k]
        for p in range(first[k], first[k + 1]):
            rates[2 * p] *= scale[k]
            rates[2 * p + 1] *= scale[later[p]]


@routine
def solve_sparse(system: Sparse) -> None:
    """Overwrite `rhs` with the solution. `keep` comes in as the rates of the sinks, and stays."""
    first, later, rates, x = system.first, system.later, system.rates, system.rhs
    extra, size = system.scratch, len(system.rhs)  # keep - 1
    for k in range(size):
        extra[k] = system.keep[k]
    for k in range(size):
        start, stop = first[k], first[k + 1]
        excess = extra[k]
        for p in range(start, stop):
            excess += rates[2 * p]
        pivot = 1 + excess
        # A constant rate would round the pivot the same way at every step, and the mass would
        # drift. One refinement undoes that; it changes only the last bits, and so not the sign.
        rough = x[k] / pivot
        x[k] = rough + ((x[k] - rough) - excess * rough) / pivot
        for p in range(start, stop):
            rates[2 * p + 1] /= pivot
        # What neighbour i sent to k now goes where k sent its own.
        for p in range(start, stop):
            i, to_i, from_i = later[p], rates[2 * p], rates[2 * p + 1]
            extra[i] += from_i * (1 + extra[k])
            x[i] += to_i * x[k]
            link = first[i]
            for q in range(p + 1, stop):
                while later[link] != later[q]:
                    link += 1
                rates[2 * link] += from_i * rates[2 * q]
                rates[2 * link + 1] += to_i * rates[2 * q + 1]
    for k in range(size - 1, -1, -1):
        for p in range(first[k], first[k + 1]):
            x[k] += rates[2 * p + 1] * x[later[p]]
