"""Skipping the two ends of a piece where they hold a single state, as they do ahead of a shock.

The piece is narrowed until it has just one cell at either end whose whole stencil is uniform. The
cells beyond get that cell's results.
"""

from ..._compiled.jit import routine
from ..._compiled.workspace import part
from ...fluxes._line import MIRROR, NEIGHBOUR, OUTFLOW, End
from .bundles import Run, Sweep

CHUNK = 16  # cells that are compared at once
FEWEST = 3  # cells of a piece, from which an open end takes its slope


@routine
def _varies(sweep: Sweep, k: int, first: int, stop: int) -> bool:
    """Whether any input differs between neighbours among these cells."""
    for channel in sweep.inputs:
        at, jumps = channel.base + k * channel.pitch + first, 0
        lower = part(channel.at_hand, at, stop - first - 1)
        upper = part(channel.at_hand, at + 1, stop - first - 1)
        for i in range(len(lower)):
            jumps += lower[i] != upper[i]
        if jumps:
            return True
    return False


@routine
def _is_transparent(sweep: Sweep, k: int, end: End, kind: int, cell: int) -> bool:
    """Whether an end leaves a uniform state as it is."""
    if kind != MIRROR:
        return kind == NEIGHBOUR or (kind == OUTFLOW and not end.one_way[end.line])
    for channel in sweep.inputs:
        if channel.sign < 0 and channel.at_hand[channel.base + k * channel.pitch + cell] != 0:
            return False
    return True


@routine
def narrow(sweep: Sweep, k: int, run: Run, begin: int, end: int) -> tuple[int, int]:
    halo, ends = sweep.piece.halo, sweep.piece.ends
    lowest, highest = max(begin - halo, run.first), min(end + halo, run.stop)
    first, stop = lowest, highest  # all cells up to `first` are alike, and all from `stop` - 1 on
    low_is_quiet = lowest > run.first or _is_transparent(sweep, k, ends[0], run.low, lowest)
    high_is_quiet = highest < run.stop or _is_transparent(sweep, k, ends[1], run.high, highest - 1)
    while low_is_quiet and first < highest - 1:
        ahead = min(first + CHUNK, highest - 1)
        if _varies(sweep, k, first, ahead + 1):
            break
        first = ahead
    while high_is_quiet and stop > first + 1:
        back = max(stop - CHUNK, first + 1)
        if _varies(sweep, k, back - 1, stop):
            break
        stop = back
    if low_is_quiet and high_is_quiet and first == highest - 1:
        return begin, min(begin + FEWEST, end)
    first = max(min(first - halo, end - FEWEST), begin)
    return first, min(max(stop + halo, first + FEWEST), end)
