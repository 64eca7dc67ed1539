"""All that watches one run."""

import dataclasses
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._inputs import checks
from ..._mesh.boundaries.conditions import SIDE_NAMES, is_open
from ..._results.quantities import Quantities
from ..._results.watched import SERIES, Watch, Watched
from ..._support.memory import memory_share
from ..._systems.model import Model
from ...integrators._balances import COLUMNS
from ..assembly import LOG_ROWS
from ..engine import Engine
from . import events as eventful
from .dense import MOST_PARTS
from .extremes import arrival_depth, track_extremes
from .gauges import GaugeReader, check_points
from .samples import Samples

SIDES = [name for pair in SIDE_NAMES for name in pair]


def check_watch(
    model: Model, u: Array, gauges: Any, extremes: Any, events: Any, dense_output: Any
) -> Watched:
    """The options of `solve`, before anything has been watched. Collective."""
    extremes, dense = checks.flag("extremes", extremes), checks.flag("dense_output", dense_output)
    if model.grid is None and (extremes or gauges is not None):
        raise ValueError(
            "gauges and extremes need a grid, and a PDS has none; keep its course with "
            "save_every=1 or dense_output=True"
        )
    if model.grid is not None and (dense or events is not None):
        raise ValueError(
            f"events and dense_output are for a PDS, not for {model.kind}; use gauges or t_eval, "
            "and to stop the run, a callback that returns True"
        )
    model.ranks.require_same(extremes=extremes, gauges=gauges is not None)
    conditions = [side for ends in model.sides for side in ends]
    functions = () if events is None else eventful.check_events(events)
    watch = Watch(
        sides=[name for name, side in zip(SIDES, conditions, strict=False) if is_open(side)],
        points=[] if gauges is None else check_points(gauges, model),
        extremes=extremes,
        arrival_depth=arrival_depth(model, u)
        if extremes and "gravity" in model.arguments
        else None,
        events=len(functions),
        dense=dense,
    )
    return Watched(watch, {}, functions)


def watch_to_resume(watched: Watched, events: Any, has_time_left: bool) -> Watched:
    count = watched.watch.events
    functions = watched.functions if events is None else eventful.check_events(events)
    if functions is None and count and has_time_left:
        raise ValueError(
            f"this run has {count} event function(s), and a file holds no code; give them to "
            "resume as events=, or go on without them with events=[]"
        )
    if functions and len(functions) != count:
        raise ValueError(
            f"events has {len(functions)} function(s), but the run has {count}; to watch for "
            "others, start a new run from solution.last"
        )
    return dataclasses.replace(watched, functions=functions)


class Watcher:
    """It adds observers to an engine that has its first state, and collects what they find.

    A row of the run's table has the history's `COLUMNS`, and then those of the `SERIES`.
    """

    def __init__(self, engine: Engine, description: dict[str, Any], watched: Watched) -> None:
        self._engine, self._watched, watch = engine, watched, watched.watch
        self._most_steps = LOG_ROWS
        self._waiting: list[Array] = []  # rows whose gauges are still to be worked out
        self._sides = np.array([SIDES.index(name) for name in watch.sides], np.int64)
        for loop in engine.loops if watch.sides else ():
            loop.assign(
                sides=self._sides, log=np.empty((LOG_ROWS, len(COLUMNS) + len(self._sides)))
            )

        self._gauges = self._extremes = self._states = self._events = None
        if watch.points:
            self._gauges = GaugeReader(engine, Quantities(description), watch.points)
        if watch.extremes:
            self._extremes = track_extremes(engine, Quantities(description), watched)
        if watch.dense or watched.functions:
            everywhere = np.arange(engine.model.unknowns, dtype=np.int64)
            self._states = Samples(engine, everywhere, spare_rows=MOST_PARTS)
            self._most_steps = self._states.most_steps
        if self._states and watched.functions:
            self._events = eventful.Events(engine, self._states, watched)
            self._most_steps = min(self._most_steps, eventful.MOST_STEPS)
        self._dense = []
        if watch.dense:
            start = np.hstack([engine.clock.t, engine.state[0]])[None]
            self._dense = [watched.arrays.get("dense", start)]

    @property
    def most_steps(self) -> int:
        """Of the next batch."""
        return self._gauges.room if self._gauges else self._most_steps

    @property
    def has_ended(self) -> bool:
        return self._events is not None and self._events.ended

    def is_full(self) -> bool:
        """Whether the dense output fills the memory. At the end it is held twice."""
        if not self._dense:
            return False
        return 2.2 * self._engine.clock.steps * self._dense[0][0].nbytes > memory_share(1)

    def advance(self, stop: float, steps: int, threads: int, **fields: Any) -> int:
        """As `Engine.advance`."""

        def take_steps(count: int) -> int:
            return self._engine.advance(stop, count, threads, **fields)

        return self._events.advance(take_steps, steps) if self._events else take_steps(steps)

    def entry(self) -> list[float]:
        """The table's row for the current step. Collective."""
        through = self._engine.run.through[0, self._sides].tolist()
        return (
            self._engine.entry() + through + (self._gauges.now().tolist() if self._gauges else [])
        )

    def take_log(self, all_of_it: bool = False) -> Array:
        """New rows of the table. Collective.

        Those with gauges wait until there are many: a large grid has only a few steps in a batch.
        """
        if self._states and len(states := self._states.take()) and self._dense:
            self._dense.append(states)
        rows = self._engine.take_log()
        if not self._gauges:
            return rows
        self._waiting.append(rows)
        if self._gauges.room and not all_of_it:
            return rows[:0]
        rows, self._waiting = np.concatenate(self._waiting), []
        return np.hstack([rows, self._gauges.take(rows[:, 0])])

    def results(self, table: Array) -> tuple[Array, Watched]:
        """The history, and all else so far. The next step overwrites the extremes."""
        edges = len(COLUMNS), len(COLUMNS) + len(self._sides)
        series = zip(SERIES, (table[:, edges[0] : edges[1]], table[:, edges[1] :]), strict=True)
        arrays = {name: columns for name, columns in series if columns.size}
        if self._extremes is not None:
            arrays["extremes"] = self._extremes
        if self._events:
            arrays["events"] = np.reshape(self._events.found, (-1, 2 + self._engine.model.unknowns))
        if self._dense:
            self._dense = [np.concatenate(self._dense)]
            arrays["dense"] = self._dense[0]
        return table[:, : edges[0]], self._watched.with_arrays(**arrays)


def table_of(history: Array, watched: Watched) -> Array:
    """The inverse of `Watcher.results`."""
    return np.hstack([history, *(watched.arrays[n] for n in SERIES if n in watched.arrays)])
