"""What a run keeps: the saved states and the history."""

import numpy as np

from .._compiled.arrays import Array
from .._memory import memory_limit

MOST_ENTRIES = 2**20
USABLE = 0.9  # of the memory: a run that finds it full must still hand over its states


def saved_bytes(count: float, state: Array) -> float:
    """Each state is a Python object, and is held twice while all are put into one array."""
    return count * (2 * state.nbytes + 320) / USABLE


def history_stride(steps: int) -> int:
    """The smallest power of two that leaves at most MOST_ENTRIES, the last step included."""
    stride = 1
    while -(-steps // stride) >= MOST_ENTRIES:
        stride *= 2
    return stride


class HistoryRecord:
    """Rows of `_ledger.COLUMNS`, for every `stride`-th step."""

    def __init__(self, rows: Array) -> None:
        self.stride = history_stride(int(rows[-1, 0]))
        self._chunks = [rows[rows[:, 0] % self.stride == 0]]

    def extend(self, rows: Array, steps: int) -> None:
        if len(rows):
            self._chunks.append(rows)
        if history_stride(steps) != self.stride or len(self._chunks) > 4096:
            self.stride = history_stride(steps)
            self._chunks = [np.concatenate([c[c[:, 0] % self.stride == 0] for c in self._chunks])]

    def table(self, last: list[float]) -> Array:
        ending = [np.array([last])] if last[0] % self.stride else []
        return np.concatenate(self._chunks + ending)


class SavedStates:
    def __init__(self, t: Array, u: Array, working_bytes: int) -> None:
        self.times, self._states, self._shape = t.tolist(), list(u), u.shape[1:]
        self._room = memory_limit() - working_bytes

    def add(self, t: float, u: Array) -> None:
        self.times.append(t)
        self._states.append(u.reshape(self._shape).copy())

    def is_full(self) -> bool:
        return bool(self._states) and saved_bytes(len(self._states), self._states[0]) > self._room

    def arrays(self, *extra: tuple[float, Array]) -> tuple[Array, Array]:
        t = np.array(self.times + [time for time, _ in extra], float)
        u = np.empty((len(t), *self._shape))
        for row, state in zip(u, self._states + [state for _, state in extra], strict=True):
            row[...] = state.reshape(self._shape)
        self._states = list(u[: len(self.times)])  # frees the copies
        return t, u
