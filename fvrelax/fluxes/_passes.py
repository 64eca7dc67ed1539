"""Passes, and how a list of them is fitted together.

A *pass* is one vectorised loop over a piece of a line. It declares the rows that it writes at an
index i, and how far before and after i it reads others. From that, `schedule` works out backwards
how far beyond the piece each pass must run, and so how wide the halo must be. It drops a pass whose
rows nothing reads, and refuses a list that reads a row which nothing wrote.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from ._line import WIDEST_HALO, Line, Piece

Reach = tuple[int, int]  # how many entries before and after

HERE = (0, 0)
SIDES = (1, 0)  # the two cells of a face
FACES = (0, 1)  # the two faces of a cell
TALLY = "tally"  # always wanted, of the piece's own cells


def around(faces: int, reach: Reach = HERE) -> Reach:
    return reach[0] + faces, reach[1] + faces


class Pass(NamedTuple):
    kernel: Any  # None if the rows that it writes are just other names for those that it reads
    reads: tuple[tuple[str, Reach], ...]
    writes: tuple[str, ...]


def line_pass(
    writes: str, kind: Any = routine, **reads: Reach
) -> Callable[[Callable[..., None]], Pass]:
    """Make a pass of a function of (line, piece). `writes` has names with blanks between."""
    return lambda function: Pass(kind(function), tuple(reads.items()), tuple(writes.split()))


class Scheduled(Bundle):
    kernel: Callable[[Line, Piece], None]
    before: int
    after: int


class Schedule(NamedTuple):
    passes: tuple[Scheduled, ...]
    halo: int


def _union(one: Reach, other: Reach) -> Reach:
    return max(one[0], other[0]), max(one[1], other[1])


@functools.lru_cache(maxsize=512)
def schedule(
    passes: tuple[Pass, ...], given: tuple[str, ...], wanted: tuple[tuple[str, Reach], ...]
) -> Schedule:
    """`given` are the rows that come from the grid, and `wanted` those that go back."""
    needed, scheduled = {TALLY: HERE, **dict(wanted)}, []
    for one in reversed(passes):
        reaches = [needed[row] for row in one.writes if row in needed]
        if not reaches:
            continue
        before, after = max(b for b, _ in reaches), max(a for _, a in reaches)
        needed = {row: r for row, r in needed.items() if row not in one.writes or row == TALLY}
        for row, (back, ahead) in one.reads:
            reach = before + back, after + ahead
            needed[row] = _union(reach, needed.get(row, reach))
        if one.kernel:
            scheduled.append(Scheduled(kernel=one.kernel, before=before, after=after))
    if missing := needed.keys() - {TALLY, "open_end", *given}:
        raise AssertionError(f"no pass writes {sorted(missing)} before it is read")
    halo = max(max(needed.get(row, HERE)) for row in given)
    assert halo <= WIDEST_HALO
    return Schedule(tuple(reversed(scheduled)), halo)
