"""A run from Python's side: batches of compiled steps, with outputs and limits between them.

On several ranks, no rank acts on its own clock, signal or callback. Before each batch they vote,
and all do the same.
"""

import contextlib
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._compiled.arrays import Array
from .._compiled.jit import compile_seconds
from .._inputs import checks
from .._results.settings import Outputs
from .._results.solution import Origin, Solution
from .._results.store.writer import StoreWriter
from .._support.errors import Interrupted, SolveError, warn
from ..integrators import _status
from .advice.diagnosis import explain, warn_of_result
from .engine import Engine
from .pacing import Pacer
from .progress import Progress
from .records import BothEnds, HistoryRecord, SavedStates
from .signals import SignalGate
from .watching.watcher import Watcher


@dataclass
class Supervision:
    """What watches or limits one call of `solve` or `resume`, and has no effect on the steps."""

    callback: Callable[[float, Array], Any] | None = None
    progress: bool = False
    max_steps: int | None = None
    max_seconds: float | None = None
    threads: int | None = None
    output: str | os.PathLike[str] | None = None  # a new store
    # A file, or None for the run's store, and the seconds between two checkpoints.
    checkpoint: tuple[str | os.PathLike[str] | None, float] | None = None

    def __post_init__(self) -> None:
        checks.flag("progress", self.progress)
        rules: dict[str, Any] = {
            "callback": checks.function,
            "max_steps": checks.count,
            "max_seconds": checks.positive,
            "threads": checks.count,
        }
        for name, check in rules.items():
            if getattr(self, name) is not None:
                setattr(self, name, check(name, getattr(self, name)))


class Vote(NamedTuple):
    """What a rank wants to do next."""

    ending: tuple[str, str] | None  # the status, and a message if that is an error
    steps: int
    checkpoint: bool


@dataclass
class Run:
    engine: Engine
    origin: Origin
    outputs: Outputs
    supervision: Supervision
    watcher: Watcher
    saved: SavedStates | BothEnds | StoreWriter
    history: HistoryRecord
    seconds: float = 0.0  # of stepping, in earlier calls too
    compile_seconds: float = 0.0

    def __post_init__(self) -> None:
        self.ranks = self.engine.model.ranks
        self.store = self.saved if isinstance(self.saved, StoreWriter) else None

    def solution(self, status: str, stopped: bool = True) -> Solution:
        """The run so far. Unless it has `stopped`, the next step overwrites the last state."""
        clock, state = self.engine.clock, self.engine.state.reshape(self.engine.model.shape)
        seconds, compile_seconds = self.ranks.largest((self.seconds, self.compile_seconds))
        # A run that stops early shows where, unless only certain times were asked for.
        ends_early = stopped and self.outputs.t_eval is None and self.saved.times[-1:] != [clock.t]
        t, u = self.saved.arrays(*[(clock.t, state)] * ends_early)
        if not stopped:
            last = state
        elif self.store:
            last = u.tail if ends_early else state.copy()
        else:
            last = u[-1] if len(t) and t[-1] == clock.t else state.copy()
        self.history.extend(self.watcher.take_log(all_of_it=True), clock.steps)
        history, watched = self.watcher.results(self.history.table(self.watcher.entry()))
        return Solution(
            t=t,
            u=u,
            last_u=last,
            status=status,
            history=history,
            watched=watched,
            clock=self.engine.numbers(),
            origin=self.origin,
            stepping=self.engine.current_stepping(),
            outputs=self.outputs,
            ends_early=ends_early,
            seconds=float(seconds),
            compile_seconds=float(compile_seconds),
            ranks=self.ranks,
        )

    def finish(self) -> Solution:
        """Run to the end. Whatever stops it before carries the solution so far."""
        clock = self.engine.clock
        with SignalGate(self.ranks, catch_stops=self.store is not None) as gate:
            gate.shut()
            self._begin()
            try:
                with self.ranks.together():
                    status, message = self._take_batches(gate)
                    solution, loss = self._conclude(status)
                    gate.open()
            except KeyboardInterrupt:
                gate.shut()
                solution, loss = self._conclude("interrupted")
                message = f"Interrupted at t = {clock.t:.9g}, after {clock.steps:,} steps. {loss}"
                raise Interrupted(message.strip(), solution) from None
            except BaseException as error:  # also a handler of SIGTERM that calls sys.exit
                gate.shut()
                with contextlib.suppress(AttributeError, MemoryError):
                    status = "failed" if isinstance(error, Exception) else "interrupted"
                    error.solution, loss = self._conclude(status)  # type: ignore[attr-defined]
                    if loss and loss not in str(error):
                        error.add_note(loss)
                raise
        if message or loss:
            raise SolveError(f"{message} {loss}".strip(), solution)
        warn_of_result(self.engine)
        return solution

    def _begin(self) -> None:
        """Save the first state. From here on a store can be resumed."""
        try:
            if self.store:
                self.store.open()
            self._keep()
        except BaseException:
            if self.store:
                self.store.discard()
            raise

    def _conclude(self, status: str) -> tuple[Solution, str]:
        """The solution, and why its store does not hold all of it, if that is so."""
        if isinstance(self.saved, BothEnds):
            self.saved.is_over = True
        with self.ranks.together():
            solution = self.solution(status)
        if self.store:
            try:
                self.store.commit(solution)
            except OSError as error:
                solution.status = "failed" if status == "finished" else status
                return solution, self.store.explain(error)
        return solution, ""

    def _is_due(self) -> bool:
        """Whether the current state is still to be saved."""
        clock, outputs = self.engine.clock, self.outputs
        t = clock.t
        if outputs.t_eval is not None:
            k = np.searchsorted(outputs.t_eval, t)
            due = k < len(outputs.t_eval) and outputs.t_eval[k] == t
        else:
            due = clock.steps % (outputs.save_every or math.inf) == 0 or t == outputs.t_end
        return bool(due) and self.saved.times[-1:] != [t]

    def _keep(self) -> None:
        """Save the current state if it is due, and bring a store up to date."""
        if self._is_due():
            self.saved.add(self.engine.clock.t, self.engine.state)
        if self.store:
            self.store.commit(self.solution("interrupted", stopped=False))

    def _keep_or_fail(self) -> None:
        try:
            self._keep()
        except OSError as error:
            assert self.store
            opening = f"The run cannot go on from t = {self.engine.clock.t:.9g}."
            raise SolveError(f"{opening} {self.store.explain(error)}") from error

    def _take_batches(self, gate: SignalGate) -> tuple[str, str]:
        clock, shown = self.engine.clock, self.supervision.progress and self.ranks.rank == 0
        progress = Progress(shown, clock.t, self.outputs.t_end, clock.steps)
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
        compiled = self.compile_seconds
        called_off = False
        gate.open()
        while True:
            now = time.perf_counter()
            spent = now - began - (self.compile_seconds - compiled)
            steps = int(min(pacer.steps, last_step - clock.steps, self.watcher.most_steps))
            vote = self._agree(
                Vote(
                    ("callback", "") if called_off else self._ending(last_step, spent),
                    1 if watch.callback else steps,
                    watch.checkpoint is not None and now - checkpointed >= watch.checkpoint[1],
                )
            )
            if vote.ending:
                return vote.ending

            gate.shut()
            if vote.checkpoint:
                self._checkpoint()
                checkpointed = time.perf_counter()
            status = self._take_batch(pacer, vote.steps)
            gate.open()
            if status != _status.OK:
                return "failed", explain(engine, status)
            progress.show(clock.t, clock.steps, time.perf_counter() - began)
            with self.ranks.together():
                called_off = watch.callback is not None and self._callback_stops(watch.callback)

    def _agree(self, own: Vote) -> Vote:
        if self.ranks.size == 1:
            return own
        endings, steps, checkpoints = zip(*self.ranks.everyone(own), strict=True)
        return Vote(next(filter(None, endings), None), min(steps), any(checkpoints))

    def _ending(self, last_step: float, seconds: float) -> tuple[str, str] | None:
        clock, watch = self.engine.clock, self.supervision
        if self.watcher.has_ended:
            return "event", ""
        if clock.t >= self.outputs.t_end:
            return "finished", ""
        if clock.steps >= last_step:
            return "max_steps", self._limit_message(f"max_steps={watch.max_steps}")
        if seconds >= (watch.max_seconds or math.inf):
            return "max_seconds", self._limit_message(f"max_seconds={watch.max_seconds:g}")
        if self.outputs.save_every and self.saved.is_full():
            return "failed", (
                f"The saved states fill the memory at t = {clock.t:.9g}. Use a larger "
                "save_every, write them to a store with output=, or reduce them in a callback."
            )
        if self.watcher.is_full():
            return "failed", (
                f"The dense output fills the memory at t = {clock.t:.9g}. Choose the times that "
                "you need with t_eval instead."
            )
        return None

    def _checkpoint(self) -> None:
        assert self.supervision.checkpoint
        if (path := self.supervision.checkpoint[0]) is None:
            return self._keep_or_fail()
        try:
            self.solution("interrupted").save(path)
        except OSError as error:  # a disk that is full now may have room at the end
            warn(f"The run goes on, but a checkpoint was not written: {error}", RuntimeWarning)

    def _take_batch(self, pacer: Pacer, steps: int) -> int:
        engine, clock, outputs = self.engine, self.engine.clock, self.outputs
        before = clock.steps
        if outputs.save_every:
            steps = min(steps, outputs.save_every - before % outputs.save_every)
        kernels = self.ranks.in_kernels()  # raises what another rank has met since the vote
        began, compiled = time.perf_counter(), compile_seconds()
        error: BaseException | None = None
        try:
            with kernels:
                status = self.watcher.advance(
                    outputs.next_stop(clock.t),
                    steps,
                    pacer.threads,
                    t_end=outputs.t_end,
                    stride=self.history.stride,
                )
            engine.model.raise_user_error()
        except BaseException as raised:
            error = raised
        compiled = compile_seconds() - compiled  # the kernels that waited for their first call
        seconds = time.perf_counter() - began - compiled
        self.seconds += seconds
        self.compile_seconds += compiled
        pacer.record(clock.steps - before, seconds)
        self.history.extend(self.watcher.take_log(), clock.steps)
        if self._is_due():
            self._keep_or_fail()
        if isinstance(error, Exception) and not isinstance(error, SolveError):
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
