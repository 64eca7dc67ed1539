"""Setting up the observer of extremes."""

from typing import Any

import numpy as np

from ..._compiled.arrays import Array, aligned
from ..._operators.observers import extremes
from ..._operators.observers.extremes import Tracker, Tracking
from ..._results.quantities import Quantities
from ..._results.watched import Watched
from ..._support.memory import require_memory
from ..._systems.model import Model
from ..engine import Engine

WET = 1e-3  # of the greatest initial depth, or after a dry start the depth itself
PADDING = 72  # numbers after each row; rows that lie 2ᵏ bytes apart would compete for the cache


def arrival_depth(model: Model, u: Array) -> float:
    return WET * (float(model.ranks.largest(u[0].max())) or 1.0)


def track_extremes(engine: Engine, quantities: Quantities, watched: Watched) -> Array:
    """Returns the array `extremes`, which each step brings up to date."""
    model, depth, count = engine.model, watched.watch.arrival_depth, len(quantities.scalar_names)
    shape = (3 * count + (depth is not None), model.unknowns)
    size, what = 8 * shape[0] * shape[1], f"a run with the extremes of {model.unknowns:,} cells"
    with model.ranks.together():
        remedy, sharing = "use fewer cells, or gauges", model.ranks.sharing_memory
        require_memory(engine.bytes + size, what, remedy, sharing, engine.bytes)
    engine.bytes += size

    padded = aligned(shape[0], shape[1] + PADDING)
    rows = padded[:, :-PADDING]
    if "extremes" in watched.arrays:
        rows[:] = watched.arrays["extremes"].reshape(shape)
    else:
        for k, values in enumerate(quantities.scalar(engine.state).values()):
            rows[k] = rows[count + k] = values
        rows[2 * count :] = engine.clock.t
        if depth is not None:
            rows[-1, engine.state[0] < depth] = np.inf
    for loop in engine.loops:
        tracking = Tracking(apply=extremes.track_all, trackers=_trackers(quantities, padded, depth))
        loop.attempt.observers = (*loop.attempt.observers, tracking)
    return rows.reshape(-1, *model.extent)


def _trackers(quantities: Quantities, rows: Array, depth: float | None) -> list[Tracker]:
    """In the order of `Quantities.scalar`."""
    variables, is_gas = len(quantities.variables), quantities.heat_ratio is not None
    tasks: list[tuple[int, dict[str, Any]]] = []
    if quantities.is_fluid:
        flow = extremes.fluid_tracking(quantities.axes, is_gas)
        tasks.append((2 + is_gas, {"track": flow, "number": quantities.heat_ratio or 0.0}))
    else:
        tasks += [(1, {"track": extremes.track_variable, "row": row}) for row in range(variables)]
    for row in range(variables - len(quantities.carried), variables):
        tasks.append((1, {"track": extremes.track_concentration, "row": row}))

    trackers, first = [], 0
    parts = np.split(rows[: 3 * len(quantities.scalar_names)], 3)
    for count, fields in tasks:
        low, high, time = (part[first : first + count] for part in parts)
        trackers.append(Tracker(minimum=low, maximum=high, time=time, **fields))
        first += count
    if depth is not None:
        trackers.append(Tracker(track=extremes.track_arrival, number=depth, time=rows[-1:]))
    return trackers
