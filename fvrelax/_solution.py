"""The result of a run."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._compiled.arrays import Array, Indices
from ._running.setup import Outputs, Stepping
from .systems._system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Origin(NamedTuple):
    """What was solved."""

    system: System | None  # None in a file's solution, if the system has the user's functions
    description: dict[str, Any]
    problem: dict[str, Any] | None  # {"name", "options"}, if it was a named problem


@dataclass(frozen=True, eq=False)
class State:
    """A state `u` and its time `t`."""

    t: float
    u: Array


@dataclass(frozen=True, eq=False)
class History:
    """One entry for the initial state and one for each step; see `Solution`.

    `dt` is the step before it was scaled by `gamma`. `mass_in` and `entropy_in` add up what
    boundaries, sources and sinks have supplied. `entropy` is NaN for a system that has none.
    """

    step: Indices
    t: Array
    dt: Array
    gamma: Array
    minimum: Array
    mass: Array
    entropy: Array
    mass_in: Array
    entropy_in: Array


@dataclass(frozen=True)
class Stats:
    """Counts, and extremes over all steps. `seconds` is the time spent stepping.

    A drift is the largest |Q - Q₀ - Q_in| over the sum of the magnitudes of Q's terms. Of an
    estimated entropy only gains count.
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


class Solution:
    """What `solve`, `resume` and `load` return. `print(solution)` gives a summary.

    `t`, `u`   the saved times and states, time first
    `last`     the last good state, with `.t` and `.u`, whether it was saved or not
    `status`   "finished", "callback", "max_steps", "max_seconds", "interrupted" or "failed"
    `history`  the arrays `step`, `t`, `dt`, `gamma`, `minimum`, `mass`, `entropy`, `mass_in` and
               `entropy_in`. Beyond 2²⁰ entries it keeps every 2ᵏ-th step and the last.
    `stats`    `steps`, `rejected`, `patankar_steps`, `linear_solves`, `entropy_evaluations`,
               `seconds`, `minimum`, `mass_drift` and `entropy_drift`
    """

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
    ) -> None:
        self.t, self.u, self.status = t, u, status
        self.last = State(clock["t"], last_u)
        self._history, self._clock = history, clock
        self._origin, self._stepping, self._outputs = origin, stepping, outputs
        self._ends_early = ends_early  # whether u[-1] is there only because the run stopped
        self._compile_seconds = compile_seconds
        self.history = History(history[:, 0].astype(np.int64), *history.T[1:])
        counts = ("steps", "rejected", "patankar_steps", "linear_solves", "entropy_evaluations")
        self.stats = Stats(
            **{name: clock[name] for name in (*counts, "mass_drift")},
            seconds=seconds,
            minimum=clock["lowest"],
            entropy_drift=clock["entropy_drift"] if origin.description["entropy"] else np.nan,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy `.npz` file that `load` opens and `resume` continues.

        The file is replaced atomically, and holds no pickle and no code.
        """
        from ._storage import save

        save(self, path)

    def plot(self) -> "Figure":
        """Draw the state, the drift of mass and entropy, and γ. Returns the Matplotlib figure."""
        from ._plotting import plot_solution

        return plot_solution(self)

    def to_xarray(self) -> Any:
        """The saved states as an `xarray.Dataset`, with named variables and coordinates."""
        from ._export import to_xarray

        return to_xarray(self)

    def __str__(self) -> str:
        from ._summary import summary

        return summary(self)

    def __repr__(self) -> str:
        return (
            f"<Solution of {self._origin.description['kind']}: {self.status} at "
            f"t = {self.last.t:.6g} after {self.stats.steps:,} steps, u.shape = {self.u.shape}>"
        )
