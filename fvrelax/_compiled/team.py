"""Blocks and threads.

Work is cut into blocks of unknowns that stay in cache. Every thread of a team runs the whole time
loop on its own blocks, as the ranks of an MPI program do, and they meet to share totals. Each block
posts its part of a total, and every thread adds the parts in the same order. So all threads take
the same decisions, and the bits of the result do not depend on how many there are.
"""

import ctypes
import functools
import math
import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .arrays import Indices, Matrix
from .bundle import Bundle
from .jit import formula, routine
from .maths import at_most, where

BLOCK = 1024
ARRIVALS, ABORT = 0, 16  # the signals, on separate cache lines
SPINS_BEFORE_YIELD = 2000

Totals = tuple[float, float, float, float, float]  # four sums and a minimum


class TeamAborted(Exception):
    """Another thread of the team raised an error."""


class Team(Bundle):
    """One thread's view of its team."""

    unknowns: int
    blocks: int
    size: int
    first_block: int  # this thread works on first_block <= block < stop_block
    stop_block: int
    arrivals: int  # what signals[ARRIVALS] reaches at the next meeting
    signals: Indices
    parts: Matrix  # (block, total), shared
    yield_processor: int  # the address of the system call


def count_blocks(unknowns: int) -> int:
    return -(-unknowns // BLOCK)


def form_team(unknowns: int, size: int) -> list[Team]:
    blocks = count_blocks(unknowns)
    signals, parts = np.zeros(2 * ABORT, np.int64), np.zeros((blocks, 5))
    team = [
        Team(unknowns=unknowns, blocks=blocks, signals=signals, parts=parts) for _ in range(size)
    ]
    share_blocks(team)
    return team


def share_blocks(team: list[Team]) -> None:
    """Give all the work to these members, who may be the first few of a larger team."""
    size, blocks = len(team), team[0].blocks
    team[0].signals[:] = 0
    for rank, member in enumerate(team):
        member.assign(
            size=size,
            arrivals=0,
            first_block=rank * blocks // size,
            stop_block=(rank + 1) * blocks // size,
            yield_processor=_yield_address() if size > 1 else 0,
        )


@functools.cache
def _yield_address() -> int | None:
    if sys.platform == "win32":
        return ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p).value
    return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value


def _signal(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.gep(context.make_array(sig.args[0])(context, builder, args[0]).data, [args[1]])


@intrinsic
def _raise_signal(context: Any, signals: Any, which: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointer = _signal(context, builder, sig, args)
        return builder.atomic_rmw("add", pointer, ir.IntType(64)(1), "acq_rel")

    return types.int64(signals, types.int64), build


@intrinsic
def _read_signal(context: Any, signals: Any, which: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load_atomic(_signal(context, builder, sig, args), "acquire", 8)

    return types.int64(signals, types.int64), build


@intrinsic
def _call_c(context: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        function = ir.FunctionType(ir.IntType(32), []).as_pointer()
        return builder.call(builder.inttoptr(args[0], function), [])

    return types.int32(types.int64), build


@routine
def meet(team: Team) -> None:
    """Wait until every thread has arrived. What they wrote before is then visible to all."""
    if team.size > 1:
        team.arrivals += team.size
        _raise_signal(team.signals, ARRIVALS)
        spins = 0
        while _read_signal(team.signals, ARRIVALS) < team.arrivals:
            spins += 1
            if spins > SPINS_BEFORE_YIELD:
                if _read_signal(team.signals, ABORT):
                    raise TeamAborted
                _call_c(team.yield_processor)


@formula
def span(team: Team, block: int) -> tuple[int, int]:
    """The first unknown of a block, and the one after its last."""
    stop = (block + 1) * BLOCK
    return block * BLOCK, stop if stop < team.unknowns else team.unknowns


@formula
def post(team: Team, block: int, totals: Totals) -> None:
    """Hand in a block's part of the totals."""
    parts = team.parts
    for k in range(len(totals)):
        parts[block, k] = totals[k]


@formula
def add_exactly(total: float, lost: float, part: float) -> tuple[float, float]:
    """Add `part` to `total`, and what that rounds away to `lost` (Knuth's two-sum)."""
    new = total + part
    added = new - total
    return new, lost + where(abs(new) < math.inf, (total - (new - added)) + (part - added), 0.0)


@routine
def gather(team: Team) -> Totals:
    """The totals over all blocks. The first two sums are compensated."""
    meet(team)
    parts = team.parts
    first = first_lost = second = second_lost = third = fourth = 0.0
    low = math.inf
    for block in range(team.blocks):
        first, first_lost = add_exactly(first, first_lost, parts[block, 0])
        second, second_lost = add_exactly(second, second_lost, parts[block, 1])
        third += parts[block, 2]
        fourth += parts[block, 3]
        low = at_most(low, parts[block, 4])
    meet(team)  # nobody posts again before all have read
    return first + first_lost, second + second_lost, third, fourth, low
