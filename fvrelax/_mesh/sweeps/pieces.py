"""Pieces: cells of one line in the work space, with their halo.

The halo holds the neighbouring cells, or *ghost cells* where the line ends. Those start as the
mirror image at a wall, and as copies of the last cell at an open end.
"""

from ..._compiled.arrays import Vector
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import at_least
from ..._compiled.vectors import copy
from ..._compiled.workspace import part, view
from ...fluxes._line import CLOSED, LONGEST_PIECE, MIRROR, NEIGHBOUR, ORIGIN, end_face
from .bundles import ADD, SET, Run, Strip, Sweep


@routine
def _image(run: Run, i: int) -> tuple[int, bool]:
    """The cell whose state a place beyond a run starts with, and whether it is mirrored."""
    mirrored = False
    while not run.first <= i < run.stop:  # a halo can be longer than a short run
        kind, end, outward = (
            (run.low, run.first, -1) if i < run.first else (run.high, run.stop - 1, 1)
        )
        if kind == NEIGHBOUR:
            i -= outward * (run.stop - run.first)
        elif kind == MIRROR:
            i, mirrored = 2 * end + outward - i, not mirrored
        else:
            i = end
    return i, mirrored


@routine
def _load(sweep: Sweep, k: int, run: Run, first: int, stop: int) -> None:
    """The cells first ≤ i < stop of the strip's line k."""
    rows, halo, shift = sweep.rows, sweep.piece.halo, ORIGIN - first
    inside, beyond = max(first - halo, run.first), min(stop + halo, run.stop)
    for channel in sweep.inputs:
        cells = part(channel.at_hand, channel.base + k * channel.pitch + inside, beyond - inside)
        copy(cells, view(rows, channel.row, inside + shift, beyond - inside))
    before = inside - (first - halo)
    for ghost in range(before + stop + halo - beyond):
        i = first - halo + ghost if ghost < before else beyond + ghost - before
        source, mirrored = _image(run, i)
        for channel in sweep.inputs:
            value = part(channel.at_hand, channel.base + k * channel.pitch + source, 1)[0]
            view(rows, channel.row, i + shift, 1)[0] = value * (channel.sign if mirrored else 1.0)


@formula
def _met(meets: int, old: float, new: float) -> float:
    return new if meets == SET else old + new if meets == ADD else at_least(old, new)


@loop
def _put(values: Vector, meets: int, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = _met(meets, out[i], values[i])


@loop
def _spread(value: float, meets: int, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = _met(meets, out[i], value)


@routine
def _unload(sweep: Sweep, k: int, first: int, stop: int, before: int, after: int) -> None:
    """So many cells before and after the piece get the results of its first and last."""
    for channel in sweep.outputs[: sweep.written]:
        out, at = channel.at_hand, channel.base + k * channel.pitch
        extra = channel.extra if stop + after == sweep.axis.cells else 0
        results = view(sweep.rows, channel.row, ORIGIN, stop - first + extra)
        _put(results, channel.meets, part(out, at + first, len(results)))
        if before + after:
            _spread(results[0], channel.meets, part(out, at + first - before, before))
            _spread(results[-1], channel.meets, part(out, at + stop + extra, after))


@routine
def _run_passes(sweep: Sweep) -> None:
    piece, line = sweep.piece, sweep.mesh.line
    for end in piece.ends:
        line.open_end[end_face(end)] = 1.0 * (end.kind >= CLOSED)
    for one in sweep.passes:
        piece.first, piece.stop = ORIGIN - one.before, ORIGIN + piece.count + one.after
        one.kernel(line, piece)
    for end in piece.ends:
        line.open_end[end_face(end)] = 0.0


@routine
def along_run(sweep: Sweep, strip: Strip, k: int, run: Run) -> None:
    """Work on the cells of the strip's line k that lie in both the section and the run."""
    piece, start, last = sweep.piece, max(strip.first, run.first), min(strip.stop, run.stop)
    low, high = piece.ends[0], piece.ends[1]
    count = (last - start + LONGEST_PIECE - 1) // LONGEST_PIECE
    low.line = high.line = strip.line + k
    for number in range(count):
        begin = start + number * (last - start) // count
        end = start + (number + 1) * (last - start) // count
        first, stop = (
            sweep.narrow(sweep, k, run, begin, end) if sweep.skips_uniform else (begin, end)
        )
        # An end of the line moves in with the piece.
        low.kind = run.low if begin == run.first else NEIGHBOUR
        high.kind = run.high if end == run.stop else NEIGHBOUR
        low.cell, high.cell, piece.count = ORIGIN, ORIGIN + stop - first - 1, stop - first
        if run.low == CLOSED and first - run.first < piece.halo:  # it has no image to stand for it
            low.kind, low.cell = CLOSED, ORIGIN + run.first - first
        if run.high == CLOSED and run.stop - stop < piece.halo:
            high.kind, high.cell = CLOSED, ORIGIN + run.stop - 1 - first
        _load(sweep, k, run, first, stop)
        _run_passes(sweep)
        _unload(sweep, k, first, stop, first - begin, end - stop)
