"""Moving the rows of an array, whose first axis is x, between the ranks that hold its slabs."""

import numpy as np

from .._compiled.arrays import Array
from .ranks import Ranks

MOST_NUMBERS = 2**27  # in one message, since MPI counts with 32 bits


def _overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _messages(rows: Array, first: int, part: range) -> list[Array]:
    """The rows `part` of an array that starts at the row `first`, in pieces that MPI can send."""
    flat = rows[part.start - first : part.stop - first].reshape(-1) if part else np.empty(0)
    return [flat[k : k + MOST_NUMBERS] for k in range(0, len(flat), MOST_NUMBERS)]


def move_rows(ranks: Ranks, own: Array, held: range, into: Array, wanted: range) -> None:
    """Fill `into` with the rows `wanted`, given that `own` has the rows `held`. Collective.

    `into` must be contiguous. Either range may be empty.
    """
    own = np.ascontiguousarray(own, float)
    requests = []
    for rank, (theirs, asked) in enumerate(ranks.everyone((held, wanted))):
        received = _messages(into, wanted.start, _overlap(theirs, wanted))
        sent = _messages(own, held.start, _overlap(held, asked))
        if rank == ranks.rank:
            for target, source in zip(received, sent, strict=True):
                target[:] = source
        else:
            requests += [ranks.comm.Irecv(piece, rank) for piece in received]
            requests += [ranks.comm.Isend(piece, rank) for piece in sent]
    for request in requests:
        request.Wait()
