"""What was watched during a run: as it is kept in files, and as the user sees it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .quantities import Quantities

SERIES = ("mass_through", "gauge_values")  # the arrays with a row for each entry of the history
ARRAYS = (*SERIES, "extremes", "events", "dense")


@dataclass(frozen=True)
class Watch:
    """What to watch. It is plain data, and stays the same when a run is resumed."""

    sides: list[str] = dataclasses.field(default_factory=list)  # the open ones
    points: list[list[float]] = dataclasses.field(default_factory=list)  # of the gauges
    extremes: bool = False
    arrival_depth: float | None = None
    events: int = 0  # how many functions
    dense: bool = False


@dataclass(frozen=True, eq=False)
class Watched:
    """`arrays` has those of these that were asked for, by their names in a file.

    `mass_through`  (entry, open side)
    `gauge_values`  (entry, quantity and gauge), with all gauges of the first quantity first
    `extremes`      (row, *grid): the minimum of each quantity, then the maxima, then their times,
                    and for water the time of arrival, which is infinite where there was none
    `events`        a row for each that has occurred: the number of its function, t, and the state
    `dense`         a row for the start and for each step: t, and the state
    """

    watch: Watch = dataclasses.field(default_factory=Watch)
    arrays: dict[str, Array] = dataclasses.field(default_factory=dict)
    functions: tuple[Callable[..., Any], ...] | None = None  # of the events, while they are known

    def __getstate__(self) -> dict[str, Any]:
        """Events are mostly local functions, which cannot be pickled."""
        return vars(self) | {"functions": None}

    def with_arrays(self, **arrays: Array) -> "Watched":
        return dataclasses.replace(self, arrays=self.arrays | arrays)

    def mass_through(self) -> dict[str, Array]:
        return {side: self.arrays["mass_through"][:, k] for k, side in enumerate(self.watch.sides)}

    def events(self, columns: Any) -> list[Array] | None:
        """These columns of the rows of each function."""
        if not self.watch.events:
            return None
        rows = self.arrays["events"]
        return [rows[rows[:, 0] == k][:, columns] for k in range(self.watch.events)]


@dataclass(frozen=True, eq=False)
class Gauges:
    """`values[name][k, j]` is a quantity at the time `t[k]` and the point `points[j]`."""

    points: Array
    t: Array
    values: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Extremes:
    """Of each cell over all steps, by quantity. `time_of_maximum` is when that was first reached.

    `arrival` is when water first stood in a cell, NaN if it never did, and None for other systems.
    """

    minimum: dict[str, Array]
    maximum: dict[str, Array]
    time_of_maximum: dict[str, Array]
    arrival: Array | None


def gauges_of(watched: Watched, description: dict[str, Any], t: Array) -> Gauges | None:
    if not watched.watch.points:
        return None
    points, names = np.array(watched.watch.points), Quantities(description).primitive_names
    series = np.split(watched.arrays["gauge_values"], len(names), axis=1)
    values = dict(zip(names, series, strict=True))
    return Gauges(points if points.shape[1] > 1 else points[:, 0], t, values)


def extremes_of(watched: Watched, description: dict[str, Any]) -> Extremes | None:
    if not watched.watch.extremes:
        return None
    names, rows = Quantities(description).scalar_names, iter(watched.arrays["extremes"])
    minimum, maximum, time = ({name: next(rows) for name in names} for _ in range(3))
    if (arrival := next(rows, None)) is not None:
        arrival = np.where(arrival < np.inf, arrival, np.nan)
    return Extremes(minimum, maximum, time, arrival)
