"""What a run keeps: the saved states and the history."""

from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._results.settings import Outputs
from .._results.solution import Origin
from .._results.store.states import StoredStates
from .._results.store.writer import StoreWriter
from .._support.memory import memory_share
from .._systems.model import Model
from .assembly import count_registers
from .engine import Engine

MOST_ENTRIES = 2**20
USABLE = 0.9  # of the memory: a run that finds it full must still hand over its states


def saved_bytes(count: float, state: Array) -> float:
    """If their number was not known, each is a Python object and at the end is held twice."""
    return count * (2 * state.nbytes + 320) / USABLE


def history_stride(steps: int) -> int:
    """The smallest power of two that leaves at most MOST_ENTRIES, the last step included."""
    stride = 1
    while -(-steps // stride) >= MOST_ENTRIES:
        stride *= 2
    return stride


class HistoryRecord:
    """Rows that start with `_balances.COLUMNS`, for every `stride`-th step."""

    def __init__(self, rows: Array) -> None:
        self.stride = history_stride(int(rows[-1, 0]))
        self._chunks = [rows[rows[:, 0] % self.stride == 0]]

    def extend(self, rows: Array, steps: int) -> None:
        if len(rows):
            self._chunks.append(rows[rows[:, 0] % self.stride == 0])
        if history_stride(steps) != self.stride or len(self._chunks) > 4096:
            self.stride = history_stride(steps)
            self._chunks = [np.concatenate([c[c[:, 0] % self.stride == 0] for c in self._chunks])]

    def table(self, last: list[float]) -> Array:
        ending = [np.array([last])] if last[0] % self.stride else []
        return np.concatenate(self._chunks + ending)


class SavedStates:
    """The states `u` so far, and room for the `expected` ones, so that those are held only once."""

    def __init__(self, t: Array, u: Array, expected: int, room: float) -> None:
        self.times, self._shape = t.tolist(), u.shape[1:]
        self._block = np.empty((len(t) + expected, *self._shape))
        self._block[-1:] = 0  # claims the last state's pages now, or Ctrl-C would wait for them
        self._block[: len(t)] = u
        self._overflow: list[Array] = []
        self._room = room

    def add(self, t: float, u: Array) -> None:
        if len(self.times) < len(self._block):
            self._block[len(self.times)] = u.reshape(self._shape)
        else:
            self._overflow.append(u.reshape(self._shape).copy())
        self.times.append(t)

    def is_full(self) -> bool:
        return bool(self._overflow) and saved_bytes(len(self.times), self._block[0]) > self._room

    def arrays(self, *extra: tuple[float, Array]) -> tuple[Array, Any]:
        """Times and states, with `extra` ones that the next `add` overwrites."""
        t = np.array(self.times + [time for time, _ in extra], float)
        if len(t) > len(self._block):
            block = np.empty((len(t), *self._shape))
            block[: len(self._block)] = self._block
            for row, state in enumerate(self._overflow, len(self._block)):
                block[row] = state
            self._block, self._overflow = block, []
        for row, (_, state) in enumerate(extra, len(self.times)):
            self._block[row] = state.reshape(self._shape)
        return t, self._block[: len(t)]


class BothEnds:
    """The first and the last state of a run whose engine has only two registers.

    Once the run is over, those become `solution.u`. Until then this holds nothing but the data,
    `first`, so a large grid needs room for three states and not for five.
    """

    def __init__(self, engine: Engine, first: Array) -> None:
        self.times: list[float] = []
        self._engine, self._first, self.is_over = engine, first, False

    def add(self, t: float, u: Array) -> None:
        self.times.append(t)

    def is_full(self) -> bool:
        return False

    def arrays(self, *extra: tuple[float, Array]) -> tuple[Array, Any]:
        """As those of `SavedStates`. An `extra` state is the engine's current one."""
        engine, t = self._engine, np.array(self.times + [time for time, _ in extra], float)
        states = engine.states if self.is_over else np.empty_like(engine.states)
        states[1] = engine.state
        if self.is_over:
            engine.stepper.slots[:] = 1, 0
        states[0] = self._first
        return t, states[: len(t)].reshape(len(t), *engine.model.shape)


def keeps_both_ends(model: Model, outputs: Outputs, output: Any) -> bool:
    """Whether a new run can do with `BothEnds`."""
    has_two = model.is_one_step and count_registers(model, {})[0] == 2
    return has_two and output is None and outputs.t_eval is None and outputs.save_every is None


def keep_states(
    engine: Engine, origin: Origin, output: Any, t: Array, u: Any, expected: int
) -> SavedStates | StoreWriter:
    """Where a run saves: in the store `output`, or else where the earlier states are.

    Those are the first of `u`, at the times `t`. `expected` more are known to follow.
    """
    model = engine.model
    if output is not None or isinstance(u, StoredStates):
        return StoreWriter(output, model, origin.description, t, u)
    room = memory_share(model.ranks.sharing_memory) - engine.bytes
    return SavedStates(t, u[: len(t)], expected, room)
