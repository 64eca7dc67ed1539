"""The data of a solution. Files, summaries and plots work on these, and `Solution` offers them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._compiled.arrays import Array, Indices
from .._parallel.ranks import ALONE, Ranks
from .._systems.system import System
from .settings import Outputs, Stepping
from .watched import Watched, extremes_of, gauges_of


class Origin(NamedTuple):
    """What was solved."""

    system: System | None  # None in a file's solution, if the system has the user's functions
    description: dict[str, Any]
    problem: dict[str, Any] | None  # {"name", "options"}, if it was a named problem


@dataclass(frozen=True, eq=False)
class Record:
    """What the package knows of a run, beyond the public members of its `Solution`."""

    origin: Origin
    stepping: Stepping
    outputs: Outputs
    history: Array  # (entry, column)
    clock: dict[str, Any]  # by the names of the file format, in `run_numbers.py`
    ends_early: bool  # whether u[-1] is there only because the run stopped
    compile_seconds: float
    ranks: Ranks  # among which the states are split
    watched: Watched


@dataclass(frozen=True, eq=False)
class State:
    """A state `u` and its time `t`."""

    t: float
    u: Array


@dataclass(frozen=True, eq=False)
class _Columns:
    step: Indices
    t: Array
    dt: Array
    gamma: Array
    minimum: Array
    mass: Array
    entropy: Array
    mass_in: Array
    entropy_in: Array


class History(_Columns):
    """One entry for the initial state and one for each step; see `Solution`.

    `dt` is the step before it was scaled by `gamma`. `mass_in` and `entropy_in` add up what
    boundaries, sources and sinks have supplied. `entropy` is NaN for a system that has none.
    `mass_through` has, for each open side by its name, the mass that has entered there.
    """

    __slots__ = ("mass_through",)  # so that `vars` gives a table of plain columns
    mass_through: dict[str, Array]


@dataclass(frozen=True)
class Stats:
    """Counts, and extremes over all steps. `seconds` is the time spent stepping.

    A drift is the largest |Q - Q₀ - Q_in| over the sum of the magnitudes of Q's terms. Of an
    estimated entropy only gains count. `minimum_pressure` is NaN for a system that has none.
    """

    steps: int
    rejected: int
    patankar_steps: int
    linear_solves: int
    entropy_evaluations: int
    seconds: float
    minimum: float
    mass_drift: float
    entropy_drift: float
    minimum_pressure: float = np.nan
    relaxed_steps: int = 0


class Result:
    """The members of `Solution` that hold numbers."""

    def __init__(
        self,
        *,
        t: Array,
        u: Array,
        last_u: Array,
        status: str,
        history: Array,
        clock: dict[str, Any],
        origin: Origin,
        stepping: Stepping,
        outputs: Outputs,
        ends_early: bool,
        seconds: float,
        compile_seconds: float = 0.0,
        ranks: Ranks = ALONE,
        watched: Watched | None = None,
    ) -> None:
        watched = watched or Watched()
        self.t, self.u, self.status = t, u, status
        self.last = State(clock["t"], last_u)
        self._record = Record(
            origin, stepping, outputs, history, clock, ends_early, compile_seconds, ranks, watched
        )
        self.history = History(history[:, 0].astype(np.int64), *history.T[1:])
        self.history.mass_through = watched.mass_through()
        self.gauges = gauges_of(watched, origin.description, self.history.t)
        self.extremes = extremes_of(watched, origin.description)
        self.t_events, self.u_events = watched.events(1), watched.events(slice(2, None))
        counts = ("steps", "rejected", "patankar_steps", "linear_solves", "entropy_evaluations")
        self.stats = Stats(
            **{name: clock[name] for name in (*counts, "relaxed_steps", "mass_drift")},
            seconds=seconds,
            minimum=clock["lowest"],
            minimum_pressure=clock["lowest_pressure"],
            entropy_drift=clock["entropy_drift"] if origin.description["entropy"] else np.nan,
        )


def record_of(solution: Result) -> Record:
    """The package's own view of a solution. It is a function, so that it is no public member."""
    return solution._record
