"""The threads of one rank, and the blocks of unknowns that each of them works on."""

import ctypes
import functools
import sys

import numpy as np

from .._compiled.arrays import Indices, Matrix, Vector, aligned
from .._compiled.bundle import Bundle
from .._compiled.jit import formula, routine
from .mpi import Library, open_library
from .native import call_c, raise_signal, read_signal
from .ranks import ALONE, Ranks

BLOCK = 1024  # unknowns that stay in cache together
MOST_TOTALS = 16  # in one reduction
ARRIVALS, ABORT = 0, 16  # the signals, on separate cache lines
SPINS_BEFORE_YIELD = 2000


class TeamAborted(Exception):
    """Another thread of the team raised an error."""


class Team(Bundle):
    """One thread's view of its team."""

    unknowns: int  # of this rank
    all_unknowns: int
    block_size: int
    blocks: int
    size: int
    member: int  # 0 for the thread that calls MPI
    first_block: int  # this thread works on first_block <= block < stop_block
    stop_block: int

    arrivals: int  # what signals[ARRIVALS] reaches at the next meeting
    signals: Indices
    yield_processor: int  # the address of the system call

    block_parts: Matrix  # (block, total), shared
    rank_parts: Matrix  # (rank, total), shared
    totals: Vector
    ranks: int
    mpi: Library


def count_blocks(unknowns: int, block_size: int = BLOCK) -> int:
    return -(-unknowns // block_size)


def form_team(
    unknowns: int, size: int, block_size: int = BLOCK, ranks: Ranks = ALONE, parts: int = 0
) -> list[Team]:
    """`parts` is the most that a reduction has, if that is more than there are blocks."""
    blocks = count_blocks(unknowns, block_size)
    shared = {
        "unknowns": unknowns,
        "all_unknowns": ranks.total(unknowns),
        "block_size": block_size,
        "blocks": blocks,
        "signals": np.zeros(2 * ABORT, np.int64),
        "block_parts": aligned(max(blocks, parts), MOST_TOTALS),
        "rank_parts": np.zeros((ranks.size, MOST_TOTALS)),
        "ranks": ranks.size,
        "mpi": open_library(ranks.channel.compiled) if ranks.size > 1 else None,
    }
    team = [Team(member=k, totals=aligned(MOST_TOTALS), **shared) for k in range(size)]
    share_blocks(team)
    return team


def share_blocks(team: list[Team]) -> None:
    """Give all the work to these members, who may be the first few of a larger team."""
    size, blocks = len(team), team[0].blocks
    team[0].signals[:] = 0
    for k, member in enumerate(team):
        member.assign(
            size=size,
            arrivals=0,
            first_block=k * blocks // size,
            stop_block=(k + 1) * blocks // size,
            yield_processor=_yield_address() if size > 1 else 0,
        )


@functools.cache
def _yield_address() -> int | None:
    if sys.platform == "win32":
        return ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p).value
    return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value


@routine
def meet(team: Team) -> None:
    """Wait until every thread has arrived. What they wrote before is then visible to all."""
    if team.size > 1:
        team.arrivals += team.size
        raise_signal(team.signals, ARRIVALS)
        spins = 0
        while read_signal(team.signals, ARRIVALS) < team.arrivals:
            spins += 1
            if spins > SPINS_BEFORE_YIELD:
                if read_signal(team.signals, ABORT):
                    raise TeamAborted
                call_c(team.yield_processor, ())


@formula
def span(team: Team, block: int) -> tuple[int, int]:
    """The first unknown of a block, and the one after its last."""
    stop = (block + 1) * team.block_size
    return block * team.block_size, stop if stop < team.unknowns else team.unknowns


@formula
def own_span(team: Team) -> tuple[int, int]:
    """The same for all the blocks of this thread."""
    return span(team, team.first_block)[0], span(team, team.stop_block - 1)[1]
