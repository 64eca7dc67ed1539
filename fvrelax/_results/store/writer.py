"""Writing a store, state by state. Each rank writes its own chunks, and rank 0 commits."""

import json
import math
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._mesh.grid import axes_of
from ..._parallel.ranks import Ranks
from ..._parallel.slabs import move_rows
from ..._support.files import draft_of, try_writing_beside
from ..._systems.model import Model
from ..exports.contents import COORDINATES, meaning_of
from ..files.slab import fields_of, slab_of
from ..files.storage import contents
from ..result import Result, record_of
from ..watched import SERIES
from .folder import HISTORY, PRIVATE, Folder, array_names, is_store, load_zarr
from .reader import last_commit
from .states import StoredStates

CHUNK = 2**19  # numbers in a chunk of a large state
SMALL_CHUNK = 2**13  # small states share a chunk, or they would each take a file
ENTRIES = 1024  # in a chunk of times or of the history


class Occupied(FileExistsError, ValueError):
    """The name of a new store is taken."""


class TakenOver(OSError):
    """A store no longer holds the commit that its writer made last."""


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink() and not any(path.iterdir())


def check_new_store(path: Any, ranks: Ranks) -> None:
    """Raise now what would stop the store from being made. Collective."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"output must be a path, such as 'run.zarr', not {path!r}")
    name = os.fspath(path)
    if Path(path).suffix.lower() != ".zarr":
        raise ValueError(
            f"output is {name!r}, but it must name a store, such as 'run.zarr'; for other files, "
            "call save or export on the solution"
        )
    with ranks.together():
        load_zarr()
        if ranks.rank > 0:
            return
        if is_store(path):
            raise Occupied(
                f"{name} already holds a run, and nothing is overwritten. Continue it with "
                f"resume(load({name!r})) or `fvrelax resume {name}`, or choose another name."
            )
        if os.path.lexists(path) and not _is_empty_folder(Path(path)):
            raise Occupied(
                f"{name} exists but holds no run, and nothing is overwritten; delete it, or choose "
                "another name"
            )
        try:
            try_writing_beside(Path(path).absolute())
        except OSError as error:
            reason = str(error.strerror).lower()
            raise ValueError(f"cannot write {name}: {reason}; choose another path") from None


class StoreWriter:
    """The saved states of a run, kept in a store. All methods but `arrays` are collective.

    `t` and `u` are the states so far. With no `path`, the run goes on in the store that has them.
    """

    def __init__(
        self, path: Any, model: Model, description: dict[str, Any], t: Array, u: Any
    ) -> None:
        slab, self._fields = slab_of(description, model.ranks), fields_of(description["arguments"])
        if model.grid is not None and model.grid.solid is not None:
            self._fields["solid"] = model.grid.solid
        self._model, self._slab, self._ranks = model, slab, slab.ranks
        self._description = description
        self._is_new, self._earlier = path is not None, (t, u)
        self._folder = Folder(path, {}) if self._is_new else Folder(u.folder.path, {})
        self.name = self._folder.name if self._is_new else u.folder.name
        self._home = self._folder.path
        self._names = array_names(slab)
        self.times: list[float] = []
        self._reached = math.nan  # the time of the last commit
        self._record: dict[str, Any] = {}  # of the last commit
        self._settings: dict[str, Array] = {}  # arrays that seldom change, as last committed
        self._last_step = -1.0  # in the history on disk

    def open(self) -> None:
        (t, u), self._earlier = self._earlier, (np.empty(0), None)
        with self._ranks.together():
            if self._is_new:
                self._create()
                for time, state in zip(t, u, strict=False):
                    self.add(time, state)
            else:
                self._reopen(u)
                self.times = t.tolist()

    def _create(self) -> None:
        folder, slab, ranks = self._folder, self._slab, self._ranks
        axes = self._axes()
        run, draft = ranks.everyone((uuid.uuid4().hex, draft_of(self._home).name))[0]
        folder.path = self._home.with_name(draft)
        with ranks.together():
            if ranks.rank == 0:
                folder.path.mkdir()
        self._record = {"run": run, "commit": 0, "states": 0, "tail": False, "entries": 0}
        if not folder.path.is_dir():
            raise ValueError(f"not all ranks see {self.name}; put it on a shared file system")

        chunk = self._chunk()
        states = max(1, min(ENTRIES, SMALL_CHUNK // math.prod(slab.whole)))
        for name, variable in zip(self._names, slab.variables, strict=True):
            folder.define(name, (0, *slab.whole), (states, *chunk), ("t", *axes))
            folder.documents[name]["attributes"] = meaning_of(self._description, variable)
        folder.define("t", (0,), (ENTRIES,), ("t",))
        for name, places in axes.items():
            self._put(name, places, (name,))
        for name in {"t", *axes} & COORDINATES.keys():
            folder.documents[name]["attributes"] = COORDINATES[name]
        for name, field in self._fields.items():
            folder.define(name, slab.whole, chunk, tuple(axes))
            self._put_slab(folder.array(name), (), field)

    def _reopen(self, u: StoredStates) -> None:
        root = last_commit(u.folder.path, self._ranks)
        self._record = json.loads(root.attributes["record"])
        if (self._record["run"], self._record["commit"]) != (u.run, u.commit):
            raise ValueError(
                f"{self.name} has changed since this solution was computed or loaded, and resume "
                f"appends in place; resume load({self.name!r}), or a copy of the store"
            )
        self._folder = Folder(u.folder.path, root.documents)
        self._folder.name = self.name
        self._last_step = self._folder.array(HISTORY, self._record["entries"])[-1, 0]

    def discard(self) -> None:
        """Remove a new store whose first commit has failed, since nothing can use it."""
        if self._ranks.rank == 0 and self._record.get("commit") == 0:
            shutil.rmtree(self._folder.path, ignore_errors=True)

    def explain(self, error: OSError) -> str:
        """For the message of a run that could not write."""
        if isinstance(error, TakenOver):
            return f"{self.name} was removed, or another run has written to it."
        return (
            f"Writing to {self.name} failed: {error.strerror or error}. The store holds the run up "
            f"to t = {self._reached:.9g}; resume it once it can be written."
        )

    def _axes(self) -> dict[str, Any]:
        model = self._model
        if model.grid is None:
            return {"component": np.array(model.labels or np.arange(model.unknowns))}
        whole = (axis._replace(first=0, count=axis.cells) for axis in axes_of(model.grid))
        return {name: axis.centres() for name, axis in zip("xyz", whole, strict=False)}

    def _chunk(self) -> tuple[int, ...]:
        """Whole rows, and no more of them than a rank has, so that every rank can write."""
        _, *row = self._slab.whole
        thinnest = int(self._ranks.smallest(len(self._slab.rows)))
        pieces = -(-thinnest * math.prod(row) // CHUNK)
        return -(-thinnest // pieces), *row

    def _put(self, name: str, values: Any, dimensions: tuple[str, ...] | None = None) -> None:
        """An array that every rank has whole."""
        dtype = {"f": float, "U": str}.get(values.dtype.kind, values.dtype)
        chunks = (*values.shape[:-1], min(values.shape[-1], CHUNK))
        self._folder.define(name, values.shape, chunks, dimensions, dtype)
        if self._ranks.rank == 0 and values.size:
            self._folder.array(name)[...] = values

    def _put_slab(self, array: Any, index: tuple[int, ...], values: Array) -> None:
        """Write `array[index]`. A chunk is written by the rank that holds its first row."""
        held, size = self._slab.rows, array.chunks[len(index)]
        ends = (min(-(-row // size) * size, self._slab.whole[0]) for row in (held.start, held.stop))
        written = range(*ends)
        rows = values = values.reshape(self._slab.extent)
        if self._ranks.size > 1:
            rows = np.empty((len(written), *values.shape[1:]))
            move_rows(self._ranks, values, held, rows, written)
        for first in range(0, len(written), size):  # one at a time, since Zarr copies them
            part = rows[first : first + size]
            array[*index, written[first] : written[first] + len(part)] = part

    def _put_slabs(self, name: str, stack: Array) -> None:
        stack = stack.reshape(-1, *self._slab.extent)
        self._folder.define(name, (len(stack), *self._slab.whole), (1, *self._chunk()))
        for k, values in enumerate(stack):
            self._put_slab(self._folder.array(name), (k,), values)

    def _put_state(self, index: int, u: Array) -> None:
        for name, values in zip(self._names, u.reshape(len(self._names), -1), strict=True):
            self._put_slab(self._folder.array(name, index + 1), (index,), values)

    def _check_ours(self) -> None:
        with self._ranks.together():
            if self._ranks.rank == 0 and self._record["commit"]:
                found = self._folder.record()
                if any(found.get(key) != self._record[key] for key in ("run", "commit")):
                    raise TakenOver(f"{self.name} was removed, or another run has written to it")

    def add(self, t: float, u: Array) -> None:
        """Write the next state. It counts from the next commit."""
        self._check_ours()
        with self._ranks.together():
            self._put_state(len(self.times), u)
        self.times.append(t)

    def is_full(self) -> bool:
        return False

    def arrays(self, *extra: tuple[float, Array]) -> tuple[Array, Any]:
        """Times and states, with at most one `extra` that the next `add` overwrites."""
        t = np.array(self.times + [time for time, _ in extra], float)
        tail = extra[0][1].reshape(self._slab.shape).copy() if extra else None
        run, commit = self._record["run"], self._record["commit"]
        return t, StoredStates(self._folder, self._slab, len(t), tail, run, commit)

    def commit(self, solution: Result) -> None:
        """Make the store hold `solution`, whose states came from `arrays`."""
        self._check_ours()
        folder, before = self._folder, self._record
        entries = contents(solution)
        t, u, last = entries.pop("t"), entries.pop("u"), entries.pop("last_u")
        history = {name: entries.pop(name) for name in list(entries) if name.startswith("history_")}
        series = {name: entries.pop(name) for name in SERIES if name in entries}
        arrays = {name: entries.pop(name) for name in list(entries) if np.ndim(entries[name])}
        number = before["commit"] + 1
        record = {"run": before["run"], "commit": number, "states": len(t), "last": None}
        record["tail"] = record_of(solution).ends_early
        record["values"] = {name: np.asarray(value).item() for name, value in entries.items()}

        with self._ranks.together():
            if record["tail"]:
                self._put_state(len(t) - 1, last)
            elif self.times[-1:] != [solution.last.t]:
                record["last"] = f"{PRIVATE}/last_u.{number}"
                self._put_slabs(record["last"], last)
            record["arrays"] = self._put_settings(arrays, number)
            record |= self._put_history(history, series)
            if self._ranks.rank == 0 and len(t) > (first := before["states"] - before["tail"]):
                folder.array("t", len(t))[first:] = t[first:]

        for name in ("t", *self._names):
            folder.set_length(name, len(t))
        needed = {HISTORY, record["last"], *(place for place, _ in record["arrays"].values())}
        needed |= {f"{PRIVATE}/{name}" for name in series}
        for name in [name for name in folder.documents if name.startswith(f"{PRIVATE}/")]:
            if name not in needed:
                del folder.documents[name]
        with self._ranks.together():
            if self._ranks.rank == 0:
                folder.commit(_attributes(solution, record))
                folder.sweep()
                if folder.path != self._home:
                    folder.move_to(self._home)
        folder.path = self._home
        self._record, self._settings, u.commit = record, arrays, number
        self._last_step, self._reached = solution.history.step[-1], solution.last.t

    def _put_settings(self, arrays: dict[str, Array], number: int) -> dict[str, Any]:
        """Each array's place, and its leading axes if it is on the grid."""
        places = {}
        for name, array in arrays.items():
            old: Any = self._settings.get(name)
            # The extremes change in place, so there is nothing to compare them with.
            is_same = name != "extremes" and (old is array or np.array_equal(old, array))
            if all(self._ranks.everyone(is_same)):
                places[name] = self._record["arrays"][name]
                continue
            place, leading = f"{PRIVATE}/{name}.{number}", None
            if self._slab.has_cells(name, array):
                self._put_slabs(place, array)
                leading = self._slab.leading(name, array.shape)
            else:
                self._put(place, array)
            places[name] = place, leading
        return places

    def _put_history(self, columns: dict[str, Array], series: dict[str, Array]) -> dict[str, Any]:
        """Append the new entries."""
        folder, steps, first = self._folder, columns["history_step"], self._record["entries"]
        known = np.searchsorted(steps, self._last_step, side="right")
        tables = {HISTORY: np.column_stack([column[known:] for column in columns.values()])}
        tables |= {f"{PRIVATE}/{name}": table[known:] for name, table in series.items()}
        for place, rows in tables.items():
            if place not in folder.documents:
                entries = min(ENTRIES, CHUNK // 8 // rows.shape[1])
                folder.define(place, (0, rows.shape[1]), (entries, rows.shape[1]))
            if self._ranks.rank == 0 and len(rows):
                folder.array(place, first + len(rows))[first:] = rows
            folder.set_length(place, first + len(rows))
        stride = int(steps[1]) if len(steps) > 2 else 1
        return {"columns": list(columns), "entries": first + len(rows), "stride": stride}


def _attributes(solution: Result, record: dict[str, Any]) -> dict[str, Any]:
    """Numbers and text only, so that xarray can write them to NetCDF."""
    return {
        **{name: record["values"][name] for name in ("format", "format_version", "status")},
        "system": record_of(solution).origin.description["kind"],
        "method": repr(record_of(solution).stepping.method),
        "record": json.dumps(record),
    }
