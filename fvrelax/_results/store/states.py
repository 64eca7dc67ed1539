"""`solution.u`, when the states are in a store."""

import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..._compiled.arrays import Array, Indices
from ..._support.memory import require_memory
from ..files.slab import Slab
from .folder import Folder, array_names

NUMBERS_AT_ONCE = 2**20  # small states are read in blocks


class Damaged(ValueError):
    """A chunk is missing, or fails its checksum."""


def _is_integer(key: Any) -> bool:
    return isinstance(key, int | np.integer) and not isinstance(key, bool)


def _is_basic(key: Any) -> bool:
    return _is_integer(key) or isinstance(key, slice) or key is Ellipsis


class StoredStates(NDArrayOperatorsMixin):
    """Saved states that stay on disk until they are indexed. Otherwise it acts as an array does.

    `u[k]` reads one state, and `u[:, 0, 5]` goes through them all and keeps only what it selects.
    Anything else reads all of them into memory, if they fit.

    `run` and `commit` say which store this is, and how far it had got. A `tail` is a last state
    that is there only because the run stopped. It stays in memory, since `resume` writes over it.
    """

    dtype = np.dtype(float)

    def __init__(
        self, folder: Folder, slab: Slab, count: int, tail: Array | None, run: str, commit: int
    ) -> None:
        self.folder, self.slab, self.tail = folder, slab, tail
        self.run, self.commit = run, commit
        self.shape = (count, *slab.shape)
        self.ndim, self.size = len(self.shape), math.prod(self.shape)
        self.nbytes = self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        for block in self._blocks(np.arange(len(self))):
            yield from self._read(block)

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if _is_integer(first):
            if not -len(self) <= first < len(self):
                raise IndexError(f"index {first} is out of bounds for {len(self)} saved states")
            return self._read(np.array([operator.index(first) % len(self)]))[0, *rest]
        if first is Ellipsis and len(rest) < self.ndim:
            first, rest = slice(None), [..., *rest]
        if not (all(map(_is_basic, rest)) and (isinstance(first, slice) or np.ndim(first) == 1)):
            return np.asarray(self)[key]
        times = np.arange(len(self))[first]
        shape = (len(times), *np.broadcast_to(0.0, self.shape[1:])[*rest].shape)
        what = f"reading {len(times):,} states of {self.folder.name}"
        remedy = "read them one at a time, as solution.u[k]"
        require_memory(8 * math.prod(shape), what, remedy, self.slab.ranks.sharing_memory)
        selected, done = np.empty(shape), 0
        for block in self._blocks(times):
            selected[done : done + len(block)] = self._read(block)[:, *rest]
            done += len(block)
        return selected

    def _blocks(self, times: Indices) -> list[Indices]:
        count = max(1, NUMBERS_AT_ONCE // math.prod(self.shape[1:]))
        return [times[k : k + count] for k in range(0, len(times), count)]

    def _read(self, times: Indices) -> Array:
        slab, name = self.slab, self.folder.name
        states = np.empty((len(times), len(slab.variables), *slab.extent))
        on_disk = times < len(self) - (self.tail is not None)
        if self.tail is not None:
            states[~on_disk] = self.tail.reshape(states.shape[1:])
        if on_disk.any():
            if self.folder.record().get("run") != self.run:
                raise ValueError(
                    f"the states of this solution were in {name}, which has since been moved, "
                    "deleted or replaced; load the store from where it is now"
                )
            rows = slice(slab.rows.start, slab.rows.stop)
            for k, variable in enumerate(array_names(slab)):
                array = self.folder.array(variable, len(self))
                states[on_disk, k] = read_checked(self.folder, array, (times[on_disk], rows))
        return states.reshape(len(times), *slab.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("states in a store cannot be viewed without reading them")
        return self[:].astype(dtype or float, copy=False)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(out, StoredStates) for out in options.get("out", ())):
            raise ValueError("states in a store are read-only; work on a copy, solution.u[:]")
        arrays = [one[:] if isinstance(one, StoredStates) else one for one in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        """The other members of an array, such as `min` and `reshape`."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"the states of a store have no attribute {name!r}")
        states = self[:]
        states.flags.writeable = False  # a change would be lost
        return getattr(states, name)

    def __repr__(self) -> str:
        return f"<states of shape {self.shape} in {self.folder.name}>"


def read_checked(folder: Folder, array: Any, selection: Any) -> Array:
    """Numbers that cannot be NaN. Zarr gives NaN for a missing chunk, and checks the others."""
    try:
        values = array.oindex[selection]
        if np.isnan(values).any():
            raise ValueError("a chunk is missing")
    except (ValueError, TypeError) as error:
        raise Damaged(
            f"{folder.name} is truncated or damaged (in {array.path}: {error}); use an earlier copy"
        ) from error
    return values
