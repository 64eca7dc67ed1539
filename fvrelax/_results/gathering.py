"""Bringing the slabs of a solution together: whole for files, or thinned for pictures."""

import dataclasses
import math
import os
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._compiled.arrays import Array, Indices
from .._mesh.grid import Grid
from .._parallel.ranks import ALONE
from .._parallel.slabs import move_rows
from .._support.memory import require_memory
from .._systems.system import System, model_of
from .files.description import revived
from .files.slab import Slab, slab_of
from .layout import has_array
from .result import Origin, Result, record_of
from .store.states import StoredStates
from .watched import Watched

R = TypeVar("R", bound=Result)


def _sample(cells: int, most: int) -> Indices:
    """Evenly spread cells. Odd and even ones alternate, so that grid-scale noise still shows."""
    count = min(cells, most)
    chosen = (2 * np.arange(count) + 1) * cells // (2 * count)
    return chosen - (chosen + np.arange(count)) % 2 if cells >= 2 * count else chosen


class _Collector:
    """Brings up to `most` cells along each axis to the ranks that set `receives`."""

    def __init__(self, slab: Slab, most: int, receives: bool) -> None:
        self.slab, self.receives = slab, receives
        rows, *self._others = (_sample(cells, most) for cells in slab.whole)
        self.cells = len(rows), *map(len, self._others)
        self._held = range(*np.searchsorted(rows, [slab.rows.start, slab.rows.stop]))
        self._rows = rows[self._held.start : self._held.stop] - slab.rows.start
        self._wanted = range(len(rows) if receives else 0)

    def room(self, *leading: int) -> Array:
        return np.empty((*leading, len(self._wanted), *self.cells[1:]))

    def collect(self, own: Array, into: Array | None = None) -> Array:
        """`own` has the axes of the grid last."""
        leading = self.slab.leading("field", own.shape)
        into = self.room(*leading) if into is None else into
        for index in np.ndindex(leading):
            part = own[index]
            if self.cells != self.slab.whole:
                part = part[np.ix_(self._rows, *self._others)]
            move_rows(self.slab.ranks, part, self._held, into[index], self._wanted)
        return into

    def collect_fields(self, data: Any) -> Any:
        """Plain data, with the fields in it collected."""
        if isinstance(data, dict):
            return {name: self.collect_fields(value) for name, value in data.items()}
        if isinstance(data, list):
            return [self.collect_fields(value) for value in data]
        if not self.slab.has_cells("field", data):
            return data
        return self.collect(data).astype(data.dtype, copy=False)

    def collect_watched(self, watched: Watched) -> Watched:
        if not watched.watch.extremes:
            return watched
        return watched.with_arrays(extremes=self.collect(watched.arrays["extremes"]))

    def collect_states(self, solution: Result, times: Any, remedy: str) -> Array:
        slab = self.slab
        if self.receives:
            size = 8 * (len(times) + 2) * len(slab.variables) * math.prod(self.cells)
            what = f"gathering {len(times):,} state(s) of {math.prod(self.cells):,} cells"
            slabs = solution.u.nbytes if isinstance(solution.u, np.ndarray) else 0
            held = slabs * slab.ranks.sharing_memory
            require_memory(size + held, what, remedy, held=held)
        states = self.room(len(times), *slab.leading("u", slab.shape))
        for k, into in zip(times, states, strict=True):
            self.collect(solution.u[int(k)], into)
        return states


def _changed(solution: R, **changes: Any) -> R:
    """The solution of one process, with other arrays."""
    kept: dict[str, Any] = vars(record_of(solution)) | {
        "status": solution.status,
        "seconds": solution.stats.seconds,
    }
    kept.update(changes, ranks=ALONE)
    return type(solution)(**kept)


def _whole_system(system: System | None, description: dict[str, Any]) -> System | None:
    if system is None:
        return None
    arguments, own = dict(description["arguments"]), model_of(system).arguments
    grid = Grid(**arguments.pop("grid"))
    if arguments.get("species"):
        arguments["species"] = arguments["species"] | {"rates": own["species"].rates}
    fields = {name: revived(value) for name, value in arguments.items() if has_array(value)}
    kind: Any = type(system)
    return kind(**own | fields | {"grid": grid})


def gather(solution: R, with_system: bool = True) -> R | None:
    """The whole solution on rank 0, and None elsewhere. States in a store stay there."""
    record = record_of(solution)
    if (ranks := record.ranks).size == 1:
        return solution
    slab, stepping = slab_of(record.origin.description, ranks), record.stepping
    collector = _Collector(slab, max(slab.whole), ranks.rank == 0)
    u: Any = solution.u
    with ranks.together():
        times = range(0 if isinstance(u, StoredStates) else len(u))
        remedy = "leave the states in a store, with output='run.zarr', and read parts of that"
        states = collector.collect_states(solution, times, remedy)
        last = collector.collect(solution.last.u)
        description, problem = collector.collect_fields(list(record.origin[1:]))
        watched = collector.collect_watched(record.watched)
        stepping = dataclasses.replace(stepping, scales=collector.collect_fields(stepping.scales))
        if stepping.atol is not None and slab.has_cells("atol", stepping.atol):
            atol = collector.collect(stepping.atol.reshape(-1, *slab.extent))
            stepping = dataclasses.replace(stepping, atol=atol.reshape(len(atol), atol[0].size))
        if ranks.rank > 0:
            return None
        system = _whole_system(record.origin.system, description) if with_system else None
    if isinstance(u, StoredStates):
        tail = None if u.tail is None else last
        whole = slab_of(description, ALONE)
        states = StoredStates(u.folder, whole, len(u), tail, u.run, u.commit)  # type: ignore[assignment]
    origin = Origin(system, description, problem)
    changes = {"origin": origin, "stepping": stepping, "watched": watched}
    return _changed(solution, t=solution.t, u=states, last_u=last, **changes)


def write_whole(write: Callable[[R, Any], None], solution: R, path: str | os.PathLike[str]) -> None:
    """Let rank 0 write a file. The others wait for it, and share its error."""
    with record_of(solution).ranks.together():
        if (whole := gather(solution, with_system=False)) is not None:
            write(whole, path)


def thinned(solution: R, most: int, times: Any, receives: bool) -> R | None:
    """The saved states at the indices `times` and the last, on at most `most` cells a side."""
    record = record_of(solution)
    slab = slab_of(record.origin.description, record.ranks)
    collector = _Collector(slab, most, receives)
    with record.ranks.together():
        states = collector.collect_states(solution, times, "save fewer states")
        last = collector.collect(solution.last.u)
        description, problem = collector.collect_fields(list(record.origin[1:]))
        watched = collector.collect_watched(record.watched)
    if not receives:
        return None
    description["arguments"]["grid"]["cells"] = list(collector.cells)
    # The cells of a sample are not where an exact solution on the coarser grid would be taken.
    origin = Origin(None, description, problem if collector.cells == slab.whole else None)
    return _changed(
        solution, t=solution.t[times], u=states, last_u=last, origin=origin, watched=watched
    )
