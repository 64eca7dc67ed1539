"""A run from Python's side: batches of compiled steps, with outputs and limits between them."""

import contextlib
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._compiled.arrays import Array
from .._errors import Interrupted, SolveError, warn
from .._results.settings import Outputs
from .._results.solution import Origin, Solution
from ..integrators import _status
from .diagnosis import explain, warn_of_result
from .engine import Engine
from .pacing import Pacer
from .progress import Progress
from .records import HistoryRecord, SavedStates
from .signals import SignalGate


@dataclass
class Supervision:
    """What watches or limits one call of `solve` or `resume`, and has no effect on the steps."""

    callback: Callable[[float, Array], Any] | None = None
    progress: bool = False
    max_steps: int | None = None
    max_seconds: float | None = None
    threads: int | None = None
    checkpoint: tuple[str | os.PathLike[str], float] | None = None  # a file, and seconds

    def __post_init__(self) -> None:
        _checks.flag("progress", self.progress)
        checks: dict[str, Any] = {
            "callback": _checks.function,
            "max_steps": _checks.count,
            "max_seconds": _checks.positive,
            "threads": _checks.count,
        }
        for name, check in checks.items():
            if getattr(self, name) is not None:
                setattr(self, name, check(name, getattr(self, name)))


@dataclass
class Run:
    engine: Engine
    origin: Origin
    outputs: Outputs
    supervision: Supervision
    saved: SavedStates
    history: HistoryRecord
    seconds: float = 0.0  # of stepping, in earlier calls too
    compile_seconds: float = 0.0

    def save_if_due(self) -> None:
        clock, outputs = self.engine.clock, self.outputs
        t = clock.t
        if outputs.t_eval is not None:
            k = np.searchsorted(outputs.t_eval, t)
            due = k < len(outputs.t_eval) and outputs.t_eval[k] == t
        else:
            due = clock.steps % (outputs.save_every or math.inf) == 0 or t == outputs.t_end
        if due and self.saved.times[-1:] != [t]:
            self.saved.add(t, self.engine.state)

    def solution(self, status: str) -> Solution:
        clock, state = self.engine.clock, self.engine.state
        # A run that stops early shows where, unless only certain times were asked for.
        ends_early = self.outputs.t_eval is None and self.saved.times[-1:] != [clock.t]
        t, u = self.saved.arrays(*[(clock.t, state)] * ends_early)
        last = u[-1] if len(t) and t[-1] == clock.t else state.reshape(u.shape[1:]).copy()
        return Solution(
            t=t,
            u=u,
            last_u=last,
            status=status,
            history=self.history.table(self.engine.entry()),
            clock=self.engine.numbers(),
            origin=self.origin,
            stepping=self.engine.current_stepping(),
            outputs=self.outputs,
            ends_early=ends_early,
            seconds=self.seconds,
            compile_seconds=self.compile_seconds,
        )

    def finish(self) -> Solution:
        """Run to the end. Whatever stops it before carries the solution so far."""
        clock = self.engine.clock
        with SignalGate() as gate:
            try:
                status, message = self._take_batches(gate)
                solution = self.solution(status)
                gate.open()
            except KeyboardInterrupt:
                gate.shut()
                message = f"Interrupted at t = {clock.t:.9g}, after {clock.steps:,} steps."
                raise Interrupted(message, self.solution("interrupted")) from None
            except Exception as error:
                with contextlib.suppress(AttributeError, MemoryError):
                    error.solution = self.solution("failed")  # type: ignore[attr-defined]
                raise
        if message:
            raise SolveError(message, solution)
        warn_of_result(self.engine)
        return solution

    def _take_batches(self, gate: SignalGate) -> tuple[str, str]:
        clock = self.engine.clock
        progress = Progress(self.supervision.progress, clock.t, self.outputs.t_end, clock.steps)
        try:
            return self._supervise(gate, progress)
        finally:
            gate.shut()  # until the solution has been put together
            progress.close()
            self.engine.close()

    def _supervise(self, gate: SignalGate, progress: Progress) -> tuple[str, str]:
        """Returns the status, and a message if that is an error."""
        engine, clock, watch = self.engine, self.engine.clock, self.supervision
        pacer = Pacer(len(engine.loops), watch.threads is not None, engine.model.unknowns)
        last_step = clock.steps + (watch.max_steps or math.inf)
        began = checkpointed = time.perf_counter()
        while clock.t < self.outputs.t_end:
            now = time.perf_counter()
            if clock.steps >= last_step:
                return "max_steps", self._limit_message(f"max_steps={watch.max_steps}")
            if now - began >= (watch.max_seconds or math.inf):
                return "max_seconds", self._limit_message(f"max_seconds={watch.max_seconds:g}")
            if self.outputs.save_every and self.saved.is_full():
                return "failed", (
                    f"The saved states fill the memory at t = {clock.t:.9g}. Use a larger "
                    "save_every, or reduce the states in a callback."
                )
            if watch.checkpoint and now - checkpointed >= watch.checkpoint[1]:
                self._checkpoint(watch.checkpoint[0])
                checkpointed = time.perf_counter()

            gate.shut()
            status = self._take_batch(pacer, last_step)
            gate.open()
            if status != _status.OK:
                return "failed", explain(engine, status)
            progress.show(clock.t, clock.steps, time.perf_counter() - began)
            if watch.callback and self._callback_stops(watch.callback):
                return "callback", ""
        return "finished", ""

    def _checkpoint(self, path: str | os.PathLike[str]) -> None:
        try:
            self.solution("interrupted").save(path)
        except OSError as error:  # a disk that is full now may have room at the end
            warn(f"The run goes on, but a checkpoint was not written: {error}", RuntimeWarning)

    def _take_batch(self, pacer: Pacer, last_step: float) -> int:
        engine, clock, outputs = self.engine, self.engine.clock, self.outputs
        before = clock.steps
        steps = 1 if self.supervision.callback else min(pacer.steps, last_step - before)
        if outputs.save_every:
            steps = min(steps, outputs.save_every - before % outputs.save_every)
        began = time.perf_counter()
        error: BaseException | None
        try:
            status = engine.advance(
                outputs.next_stop(clock.t),
                int(steps),
                pacer.threads,
                t_end=outputs.t_end,
                stride=self.history.stride,
            )
            error = engine.model.user_error()
        except Exception as raised:
            error = raised
        seconds = time.perf_counter() - began
        self.seconds += seconds
        pacer.record(clock.steps - before, seconds)
        self.history.extend(engine.take_log(), clock.steps)
        self.save_if_due()
        if isinstance(error, Exception):
            raise SolveError(
                f"The run cannot go on from t = {clock.t:.9g}: a function of the system raised "
                f"{type(error).__name__}: {error}"
            ) from error
        if error:
            raise error
        return status

    def _callback_stops(self, callback: Callable[[float, Array], Any]) -> bool:
        view = self.engine.state.reshape(self.engine.model.shape)
        view.flags.writeable = False
        answer = callback(self.engine.clock.t, view)
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _limit_message(self, limit: str) -> str:
        return (
            f"The run reached {limit} at t = {self.engine.clock.t:.9g} of "
            f"{self.outputs.t_end:.9g}. Raise the limit, or resume the solution so far."
        )
