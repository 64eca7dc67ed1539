"""Dealing the lines along x among the ranks, so that each holds its share of them whole.

    slabs              dealt
    ┌───┬───┬───┐      ┌───────────┐
    │   │   │   │      │     2     │
    │ 0 │ 1 │ 2 │  ↔   │     1     │
    │   │   │   │      │     0     │
    └───┴───┴───┘      └───────────┘

An implicit step couples all the cells of a line, however long it is. So it cannot do with a halo.
"""

from ..._compiled.arrays import Indices, Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import routine
from ..._compiled.vectors import copy
from ..._compiled.workspace import part
from ..._parallel.mpi import shift
from ..._parallel.team import Team


class Dealer(Bundle):
    team: Team
    rank: int
    first_cells: Indices  # along x, of each rank and then of none
    first_lines: Indices
    parcel: Vector
    amounts: Matrix  # the dealt ones, which the threads share, as they do the next
    carrier: Vector


@routine
def _pack(own: Dealer, slab: Vector, rank: int, back: bool) -> None:
    """The part of a slab that a rank is dealt."""
    first, lines = own.first_lines[rank], own.first_lines[-1]
    count = own.first_lines[rank + 1] - first
    for i in range(len(slab) // lines):
        there, here = part(slab, i * lines + first, count), part(own.parcel, i * count, count)
        if back:
            copy(here, there)
        else:
            copy(there, here)


@routine
def deal(own: Dealer, slab: Vector, dealt: Vector, back: bool) -> None:
    """Collective, for one thread of each rank."""
    ranks, cells, lines = own.team.ranks, own.first_cells, own.first_lines
    own_cells = cells[own.rank + 1] - cells[own.rank]
    own_lines = lines[own.rank + 1] - lines[own.rank]
    for turn in range(ranks):
        taker, giver = (own.rank + turn) % ranks, (own.rank + ranks - turn) % ranks
        parcel = part(own.parcel, 0, own_cells * (lines[taker + 1] - lines[taker]))
        piece = part(dealt, cells[giver] * own_lines, (cells[giver + 1] - cells[giver]) * own_lines)
        if back:
            shift(own.team.mpi, piece, giver, parcel, taker)
            _pack(own, slab, taker, True)
        else:
            _pack(own, slab, taker, False)
            shift(own.team.mpi, parcel, taker, piece, giver)
