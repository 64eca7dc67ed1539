"""Work space for the solve in the plane, and the sparse elimination that it can fall back on."""

import ctypes
import math
import weakref

import numpy as np

from .._compiled.arrays import aligned
from .._parallel.halo import make_halo
from .._parallel.ranks import Ranks
from .._parallel.team import Team
from .plane import PUSHED, RHS, Elimination, Plane
from .sparse import analyse, make_sparse, solve_sparse

# Elimination takes about 12 √cells updates a cell, and each costs as much as two or three passes.
PASSES_PER_WIDTH = 30
FEWEST_PASSES = 1000
FEWEST_ALONE = 50_000  # where no elimination can take over
MOST_ELIMINATED = 1024**2  # cells; a solve then takes about a minute


class Fallback:
    """Sets up the elimination when compiled code first asks for it, since that takes long."""

    def __init__(self, shape: tuple[int, ...], periodic: tuple[bool, ...], ranks: Ranks) -> None:
        self._shape, self._periodic, self.obstacle = shape, periodic, ""
        if ranks.size > 1:
            self.obstacle = "that cannot run across ranks"
        elif len(shape) > 2:
            self.obstacle = "in three dimensions that would take far too much time and memory"
        elif math.prod(shape) > MOST_ELIMINATED:
            self.obstacle = f"that is limited to {MOST_ELIMINATED:,} cells"
        prepare = weakref.WeakMethod(self._prepare)  # a cycle would hold on to the factors
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int32)(lambda: prepare()())  # type: ignore[misc]
        self.elimination = Elimination(prepare=ctypes.cast(self._callback, ctypes.c_void_p).value)

    def _prepare(self) -> bool:
        if self.obstacle:
            return False
        cells = np.arange(math.prod(self._shape)).reshape(self._shape)
        targets = []
        for axis, way in ((0, 1), (0, -1), (1, 1), (1, -1)):
            index = np.arange(self._shape[axis]) + way
            neighbours = cells.take(index, axis, mode="wrap" if self._periodic[axis] else "clip")
            targets.append(neighbours.ravel())
        try:
            pattern = analyse(cells.size, np.concatenate(targets), np.tile(cells.ravel(), 4))
            sparse = make_sparse(pattern)
        except MemoryError as error:  # nothing can be raised through compiled code
            self.obstacle = str(error) or "there is no memory for that"
            return False
        self.elimination.assign(sparse=sparse, slots=pattern.slots, solve=solve_sparse, ready=True)
        return True


def system_rows(axes: int) -> int:
    return 2 * axes + PUSHED + 1


def make_planes(
    team: list[Team], shape: tuple[int, ...], periodic: bool, ranks: Ranks, fallback: Fallback
) -> list[Plane]:
    """Work space for each thread. `periodic` is of the x axis."""
    cells, bands = team[0].unknowns, team[0].blocks
    columns, layer = shape[-1], math.prod(shape[1:])
    fewest = FEWEST_PASSES if ranks.size == 1 and len(shape) == 2 else FEWEST_ALONE
    system = aligned(system_rows(len(shape)), cells + -cells % 8 + 8)
    shared = {
        "columns": columns,
        "layer": layer,
        "ways": 2 * len(shape),
        "system": system,
        "rhs": system[2 * len(shape) + RHS],
        "pushed": system[2 * len(shape) + PUSHED],
        "outbox": np.zeros((2, bands * layer)),
        "halo": make_halo(ranks, periodic, 2, layer),
        "most_passes": max(fewest, int(PASSES_PER_WIDTH * math.sqrt(team[0].all_unknowns))),
        "elimination": fallback.elimination,
    }
    return [Plane(team=member, sent=aligned(2, columns + 8), **shared) for member in team]
