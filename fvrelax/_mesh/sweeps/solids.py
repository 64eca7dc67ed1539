"""Sweeping among solid cells. Each run of fluid cells between them is a line of its own, with walls."""

import numpy as np

from ..._compiled.arrays import Indices
from ..._compiled.jit import routine
from ..._compiled.vectors import fill
from ..._compiled.workspace import part
from ..._parallel.halo import NOBODY, neighbours
from ...fluxes._line import WIDEST_HALO
from ..grid import Grid, ranks_of
from .bundles import SET, Run, Strip, Sweep
from .pieces import along_run


class SolidSweep(Sweep):
    runs: Indices  # the first cell and the stop of each, line after line
    first_run: Indices  # of each line, and then their number
    wall: int  # the kind of end that a solid's face is


def _with_halo(grid: Grid, index: int, periodic: bool) -> np.ndarray:
    """The mask as (cell, line), with WIDEST_HALO more cells at both ends. Collective."""
    own, ranks = np.moveaxis(grid.solid, index, 0).reshape(grid.shape[index], -1), ranks_of(grid)
    padded = np.pad(own, ((WIDEST_HALO,) * 2, (0, 0)), "wrap" if periodic else "constant")
    if index == 0 and ranks.size > 1:
        below, above = neighbours(ranks, periodic)
        for side, sent, to, source in ((0, own[::-1], above, below), (1, own, below, above)):
            # No halo is wider than a slab, so what lies further off does not matter.
            near = np.pad(sent, ((0, WIDEST_HALO), (0, 0)))[:WIDEST_HALO]
            near = ranks.shift(near.astype(float), to, source)
            halo = padded[-WIDEST_HALO:] if side else padded[:WIDEST_HALO][::-1]
            halo[:] = source != NOBODY and near > 0
    return padded


def find_runs(grid: Grid, index: int, periodic: bool) -> dict[str, Indices]:
    """The fields of a `SolidSweep`. A run may reach into the halo. Collective."""
    is_fluid = np.pad(~_with_halo(grid, index, periodic).T, ((0, 0), (1, 1)))
    lines, places = np.nonzero(np.diff(is_fluid))
    first_run = np.searchsorted(lines[::2], np.arange(len(is_fluid) + 1))
    return {"runs": places - WIDEST_HALO, "first_run": first_run}


@routine
def _clear(sweep: Sweep, k: int, first: int, stop: int) -> None:
    for channel in sweep.outputs[: sweep.written]:
        if channel.meets == SET and first < stop:
            fill(0.0, part(channel.at_hand, channel.base + k * channel.pitch + first, stop - first))


@routine
def among_solids(sweep: SolidSweep, strip: Strip, k: int, line: Run) -> None:
    """As `along_run`. Solid cells get 0."""
    done = strip.first
    for number in range(sweep.first_run[strip.line + k], sweep.first_run[strip.line + k + 1]):
        first, stop = sweep.runs[2 * number], sweep.runs[2 * number + 1]
        if first >= strip.stop or stop <= strip.first:
            continue
        low = sweep.wall if first > line.first else line.low
        high = sweep.wall if stop < line.stop else line.high
        _clear(sweep, k, done, first)
        along_run(sweep, strip, k, Run(max(first, line.first), min(stop, line.stop), low, high))
        done = stop
    _clear(sweep, k, done, strip.stop)
