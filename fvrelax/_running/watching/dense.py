"""Dense output of a `PDS`: the state between two steps is a shorter step from the earlier one.

No polynomial through the steps could stay non-negative and be of high order, least of all where
the system is stiff. A step of the run's own method has its accuracy and all its guarantees.
"""

import math
import threading
import weakref
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._inputs import checks
from ..._inputs.times import snapped
from ..._results import catalogue
from ..._results.result import Record, Result, record_of
from ..._support.errors import SolveError
from ..._systems.system import model_of
from ...integrators._run_state import blank_run_state
from ...integrators._status import CRAWLING, OK
from ..advice.diagnosis import explain
from ..engine import Engine

MOST_PARTS = 64  # into which error control or relaxation may cut the shorter step


class Bookmark:
    """A moment of a run on one thread, to which it can go back."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._run, self._state = engine, blank_run_state(), engine.state.copy()
        self._run.copy_from(engine.run)
        self._logged = engine.loops[0].logged
        follows = engine.stepping.atol_follows
        self._atol = engine.runge_kutta.tolerances.atol.copy() if follows else None

    def go_back(self) -> None:
        engine = self._engine
        engine.run.copy_from(self._run)
        engine.state[:], engine.stepper.linear_solves = self._state, 0
        engine.loops[0].assign(logged=self._logged, next_break=0)
        if self._atol is not None:
            engine.runge_kutta.tolerances.atol[:] = self._atol


def step_to(engine: Engine, t: float) -> int:
    """Go on to a time within the next step, at once if that can be done. Returns a status."""
    loop, size = engine.loops[0], engine.run.step_size
    caps, wanted = {"dt_max": loop.dt_max, "span_share": loop.span_share}, size.wanted
    size.assign(wanted=4 * (t - engine.clock.t), ceiling=math.inf)  # room for a γ below 1
    try:
        status = engine.advance(
            t, MOST_PARTS, logged=loop.logged, dt_max=math.inf, span_share=math.inf
        )
    finally:
        loop.assign(**caps)
        size.wanted = wanted
    engine.model.raise_user_error()
    return CRAWLING if status == OK and engine.clock.t < t else status


class _Between:
    """It keeps the compiled loop of one solution, since assembling that takes many steps' time."""

    def __init__(self, record: Record) -> None:
        if record.origin.system is None:
            raise ValueError(
                "dense output takes steps, and a file holds no code; build the system again and "
                "use resume(solution, solution.last.t, system=system).dense"
            )
        self._rows, self._lock = record.watched.arrays["dense"], threading.Lock()
        self._engine = Engine(model_of(record.origin.system), record.stepping)
        self._engine.start(self._rows[0, 1:], self._rows[0, 0])
        self._start = Bookmark(self._engine)

    def state(self, t: float) -> Array:
        engine, row = self._engine, self._rows[np.searchsorted(self._rows[:, 0], t, "right") - 1]
        if row[0] == t:
            return row[1:]
        with self._lock:
            self._start.go_back()
            engine.start(row[1:], row[0])
            if (status := step_to(engine, t)) != OK:
                raise SolveError(f"There is no dense output at t = {t}. {explain(engine, status)}")
            return engine.state[0].copy()


_kept: weakref.WeakKeyDictionary[Record, _Between] = weakref.WeakKeyDictionary()


def dense_output(solution: Result, t: Any) -> Array:
    record = record_of(solution)
    if not record.watched.watch.dense:
        raise ValueError("this run has kept no dense output; solve a PDS with dense_output=True")
    given = checks.real_array("t", t)
    first, last = float(solution.history.t[0]), solution.last.t
    times = snapped(checks.finite_vector("t", given.ravel()), (first, last), first)
    for time in times[(times < first) | (times > last)][:1]:
        raise ValueError(f"t is {time}, but the run has only been in [{first}, {last}]")
    if record not in _kept:
        _kept[record] = _Between(record)
    states = np.array([_kept[record].state(time) for time in times.tolist()])
    return states.reshape(*given.shape, len(solution.last.u))


catalogue.SERVICES["dense"] = dense_output
