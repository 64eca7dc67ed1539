"""Sweeping among solid cells. Each run of fluid cells between them is a line of its own, with
walls.
"""

import numpy as np

from ..._compiled.arrays import Indices
from ..._compiled.jit import routine
from ..._compiled.vectors import fill
from ..._compiled.workspace import part
from ...fluxes._line import WIDEST_HALO
from ..grid import Grid
from ..padding import padded_mask
from .bundles import SET, Run, Strip, Sweep
from .pieces import along_run


class SolidSweep(Sweep):
    runs: Indices  # the first cell and the stop of each, line after line
    first_run: Indices  # of each line, and then their number
    wall: int  # the kind of end that a solid's face is


def find_runs(grid: Grid, index: int, periodic: bool) -> dict[str, Indices]:
    """The fields of a `SolidSweep`. A run may reach into the halo. Collective."""
    is_fluid = np.pad(~padded_mask(grid, index, periodic, WIDEST_HALO).T, ((0, 0), (1, 1)))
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
