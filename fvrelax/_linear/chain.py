"""The Patankar solve for a ring of cells, by cyclic reduction.

    cell      0 ── 1 ── 2 ── 3 ── 4 ── ··· ── m      a piece of m links; cell m starts the next
    level 1   0 ─────── 1 ─────── 2 ── ···           every odd cell eliminated
    level 2   0 ───────────────── 1 ── ···

The odd cells do not touch one another, so their elimination vectorises. Each block of the ring is
a piece, condensed to a single link while it is in cache. The links of all blocks form a small ring
of the same kind, which is solved in the same way, and then each piece is expanded again. An open
chain is a ring with no flow across one link. A block whose flows all run one way is condensed by
the cheaper means of `sweep.py`.

Fill is squared at each level, so it passes through the slow subnormal range on one level at most.
"""

from typing import NamedTuple

import numpy as np

from .._compiled.arrays import Indices, Matrix, Stack, Vector, aligned
from .._compiled.bundle import Bundle
from .._compiled.jit import formula, loop, routine
from .._compiled.maths import muladd
from .._compiled.vectors import add_multiple
from .._parallel.team import BLOCK, Team, meet, span
from .sweep import Shares, respond, sweep

PAD = 8  # room for cell m, in whole cache lines


class Cells(NamedTuple):
    """Cell i sends right[i]·x_i and left[i]·x_i to its neighbours, and keeps keep[i]·x_i."""

    right: Vector
    left: Vector
    keep: Vector
    rhs: Vector


class Eliminated(NamedTuple):
    """An eliminated cell's x is own + from_left·(x on its left) + from_right·(x on its right)."""

    own: Vector
    from_left: Vector
    from_right: Vector


class Chain(Bundle):
    team: Team
    piece: Stack  # (2, Cells, cell): the current level of a block, and the next
    eliminated: Matrix  # (Eliminated, cell), shared
    links: Stack  # (Cells, block, 2): both ends of each condensed piece, shared
    ways: Indices  # of each block: 1 or -1 if its flows all run right or left, else 0
    reaches: Indices  # how many of such a block's cells respond to what enters it
    ring: Stack  # as `piece` and `eliminated`, for the ring of the blocks' first cells
    ring_eliminated: Matrix
    ring_solution: Vector


def make_chains(team: list[Team]) -> list[Chain]:
    """Work space for each thread."""
    cells, blocks = team[0].unknowns, team[0].blocks
    eliminated, links = aligned(3, cells + -cells % PAD), np.empty((4, blocks, 2))
    return [
        Chain(
            team=member,
            piece=aligned(2, 4, BLOCK + PAD),
            eliminated=eliminated,
            links=links,
            ways=np.zeros(blocks, np.int64),
            reaches=np.zeros(blocks, np.int64),
            ring=np.empty((2, 4, blocks + PAD)),
            ring_eliminated=np.empty((3, blocks)),
            ring_solution=np.empty(blocks),
        )
        for member in team
    ]


@formula
def cells_of(work: Stack, level: int) -> Cells:
    side = level & 1
    return Cells(work[side, 0], work[side, 1], work[side, 2], work[side, 3])


@formula
def _eliminated_from(table: Matrix, start: int) -> Eliminated:
    return Eliminated(table[0, start:], table[1, start:], table[2, start:])


@loop
def _eliminate_odd_cells(fine: Cells, links: int, coarse: Cells, odd: Eliminated) -> None:
    right, left, keep, rhs = fine
    pairs = links // 2
    kept = passed = 0.0  # what the odd cell before hands to its right neighbour
    for k in range(pairs):
        i, j = 2 * k, 2 * k + 1
        inverse_pivot = 1 / (keep[j] + right[j] + left[j])
        own = rhs[j] * inverse_pivot
        from_left, from_right = right[i] * inverse_pivot, left[j + 1] * inverse_pivot
        # LLVM carries values across vector lanes only if they are ready before the first store.
        kept_before, passed_before = kept, passed
        kept, passed = from_right * keep[j], own * right[j]
        odd.own[k], odd.from_left[k], odd.from_right[k] = own, from_left, from_right
        coarse.right[k] = from_left * right[j]
        coarse.left[k + 1] = from_right * left[j]
        coarse.keep[k] = muladd(from_left, keep[j], keep[i]) + kept_before
        coarse.rhs[k] = muladd(own, left[j], rhs[i]) + passed_before
    coarse.left[0] = left[0]
    coarse.keep[pairs], coarse.rhs[pairs] = keep[2 * pairs] + kept, rhs[2 * pairs] + passed
    if links & 1:  # the last link has no partner
        coarse.right[pairs], coarse.left[pairs + 1] = right[links - 1], left[links]
        coarse.keep[pairs + 1], coarse.rhs[pairs + 1] = keep[links], rhs[links]


@loop
def _restore_odd_cells(coarse: Vector, odd: Eliminated, links: int, fine: Vector) -> None:
    for k in range(links // 2):
        fine[2 * k] = coarse[k]
        fine[2 * k + 1] = muladd(
            odd.from_right[k], coarse[k + 1], muladd(odd.from_left[k], coarse[k], odd.own[k])
        )
    if links & 1:
        fine[links - 1] = coarse[links // 2]


@formula
def _links_at(level: int, links: int) -> int:
    return ((links - 1) >> level) + 1


@routine
def _condense(work: Stack, links: int, eliminated: Matrix, start: int) -> int:
    """Eliminate all cells of a piece but its two ends. Returns the level that holds those."""
    level = 0
    while _links_at(level, links) > 1:
        remaining = _links_at(level, links)
        odd = _eliminated_from(eliminated, start + links - remaining)
        _eliminate_odd_cells(cells_of(work, level), remaining, cells_of(work, level + 1), odd)
        level += 1
    return level


@routine
def _expand(
    work: Stack, eliminated: Matrix, start: int, first: float, last: float, out: Vector
) -> None:
    """The solution in a piece, from that at its two ends."""
    links, level = len(out), 0
    while _links_at(level, links) > 1:
        level += 1
    out[0] = work[level & 1, 0, 0] = first
    while level > 0:
        coarse = work[level & 1, 0]
        coarse[_links_at(level, links)] = last
        level -= 1
        remaining = _links_at(level, links)
        odd = _eliminated_from(eliminated, start + links - remaining)
        _restore_odd_cells(coarse, odd, remaining, work[level & 1, 0] if level else out)


@routine
def condense_block(chain: Chain, block: int) -> None:
    """Take in the block whose cells the caller wrote to `cells_of(chain.piece, 0)`."""
    start, stop = span(chain.team, block)
    cells, end = cells_of(chain.piece, 0), stop - start
    # The next block's first cell is not known yet. Its stand-in is the flow that it sends here.
    cells.left[end], cells.keep[end], cells.rhs[end] = 1.0, 0.0, 0.0
    chain.ways[block] = 0
    side = _condense(chain.piece, end, chain.eliminated, start) & 1
    for k in range(4):
        chain.links[k, block, 0] = chain.piece[side, k, 0]
        chain.links[k, block, 1] = chain.piece[side, k, 1]


@formula
def shares_of(chain: Chain) -> Shares:
    return Shares(chain.piece[0, 0], chain.piece[0, 1])


@routine
def sweep_block(chain: Chain, block: int, way: int, rhs: Vector, out: Vector) -> None:
    """Take in a block that flows one `way`, whose shares the caller wrote to `shares_of(chain)`."""
    start, stop = span(chain.team, block)
    shares, inner = shares_of(chain), stop - start - 1
    first, rate = 1 if way > 0 else inner, shares.onward[0] / shares.stays[0]
    leaving = sweep(shares, rhs, first, way, inner, out[start:])
    reach, kept, passed = respond(shares, first, way, inner, chain.eliminated[0, start:])
    chain.ways[block], chain.reaches[block] = way, reach
    if way > 0:
        near, far = (rate * passed, 0.0, 1 + rate * kept, rhs[0]), (rate, 0.0, 0.0, leaving)
    else:
        near, far = (0.0, rate, 1.0, rhs[0] + leaving), (0.0, passed, kept, 0.0)
    for k in range(4):
        chain.links[k, block, 0], chain.links[k, block, 1] = near[k], far[k]


@routine
def finish_solve(chain: Chain, out: Vector) -> None:
    """Solve the ring, once every thread has condensed its blocks."""
    team, ring, x = chain.team, cells_of(chain.ring, 0), chain.ring_solution
    right, left, keep, rhs = chain.links[0], chain.links[1], chain.links[2], chain.links[3]
    meet(team)
    for block in range(team.blocks):
        before = block - 1 if block else team.blocks - 1
        ring.right[block] = right[block, 0]
        ring.left[block] = left[block, 0] * left[before, 1]
        ring.keep[block] = keep[block, 0] + left[block, 0] * keep[before, 1]
        ring.rhs[block] = rhs[block, 0] + rhs[before, 1]
    ring.left[team.blocks], ring.keep[team.blocks], ring.rhs[team.blocks] = ring.left[0], 0.0, 0.0

    # Both ends of the last link are cell 0, and what a cell sends to itself cancels.
    ends = cells_of(chain.ring, _condense(chain.ring, team.blocks, chain.ring_eliminated, 0))
    first = (ends.rhs[0] + ends.rhs[1]) / (ends.keep[0] + ends.keep[1])
    _expand(chain.ring, chain.ring_eliminated, 0, first, first, x)

    # Backwards, because the blocks condensed last are the ones still in cache.
    for block in range(team.stop_block - 1, team.first_block - 1, -1):
        start, stop = span(team, block)
        after = block + 1 if block + 1 < team.blocks else 0
        sent_here = left[after, 0] * x[after]
        way, reach = chain.ways[block], chain.reaches[block]
        if way == 0:
            _expand(chain.piece, chain.eliminated, start, x[block], sent_here, out[start:stop])
        else:
            # The far end sends nothing to the right, so that place holds the first cell's rate.
            at, entering = (
                (start + 1, right[block, 1] * x[block]) if way > 0 else (stop - reach, sent_here)
            )
            add_multiple(entering, chain.eliminated[0, at:], out[at : at + reach])
            out[start] = x[block]
