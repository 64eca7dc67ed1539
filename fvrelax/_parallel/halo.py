"""The one halo exchange: the rows of cells that lie beyond each end of a rank's slab.

    rank 0                 rank 1
    ┌──────────────┬───┐   ┌───┬──────────────┐
    │              │ a │   │ b │              │      rank 0 gets b in `rows[HIGH]`,
    └──────────────┴───┘   └───┴──────────────┘      and rank 1 gets a in `rows[LOW]`

The threads of a rank share their arrays, so for them the exchange is only a meeting. A periodic
slab that no other rank shares is its own neighbour.
"""

import numpy as np

from .._compiled.arrays import Matrix, Stack, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.vectors import copy
from .mpi import shift
from .ranks import Ranks
from .team import Team, meet

LOW, HIGH = 0, 1
NOBODY = -1


class Halo(Bundle):
    below: int  # the neighbouring ranks
    above: int
    rows: Stack  # (LOW or HIGH, variable, cell), shared by the threads


def neighbours(ranks: Ranks, periodic: bool) -> tuple[int, int]:
    below, above = ranks.rank - 1, ranks.rank + 1
    if periodic:
        return below % ranks.size, above % ranks.size
    return below if below >= 0 else NOBODY, above if above < ranks.size else NOBODY


def make_halo(ranks: Ranks, periodic: bool, variables: int, cells: int) -> Halo:
    """Room for `cells` cells beyond each end. It stays zero where there is no neighbour."""
    below, above = neighbours(ranks, periodic)
    return Halo(below=below, above=above, rows=np.zeros((2, variables, cells)))


@routine
def _pass_on(team: Team, sent: Vector, to: int, received: Vector, source: int) -> None:
    if team.ranks > 1:
        shift(team.mpi, sent, to, received, source)
    elif source != NOBODY:
        copy(sent, received)


@routine
def swap_ends(team: Team, halo: Halo, k: int, values: Vector) -> None:
    """Fill row k of the halo. One thread calls it, between two meetings."""
    cells = halo.rows.shape[2]
    _pass_on(team, values[len(values) - cells :], halo.above, halo.rows[LOW, k], halo.below)
    _pass_on(team, values[:cells], halo.below, halo.rows[HIGH, k], halo.above)


@routine
def exchange(team: Team, halo: Halo, values: Matrix, length: int) -> None:
    """Fetch the neighbours' first and last cells of `values`, once all threads have written it.

    Its rows have `length` cells, and may be padded beyond those.
    """
    meet(team)
    for k in range(len(values) if team.member == 0 else 0):
        swap_ends(team, halo, k, values[k, :length])
    meet(team)
