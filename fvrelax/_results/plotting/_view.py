"""What there is to draw: the states, the quantities that show them best, and the exact solution."""

import functools
from typing import NamedTuple

import numpy as np

from ..._compiled.arrays import Array
from ..exact import Exact
from ..gathering import thinned
from ..layout import Box, Layout, all_states
from ..result import Result, record_of
from ._thinning import PIXELS, evenly_spaced

FEW_COMPONENTS = 10  # as many as there are colours to tell apart
EXACT_CELLS = 2000
FRAME_PIXELS = 512  # along the side of an animated map
FILM = 1e-3  # of the greatest depth: thinner water is drawn as dry land


class Curve(NamedTuple):
    x: Array
    state: Array


class View:
    """The saved states and the last good one, each with its variables in front."""

    def __init__(self, solution: Result, original: Result | None = None) -> None:
        self.solution, self.original = solution, original or solution
        self.layout = layout = Layout(solution)
        self.variables, self.fields = layout.variables, layout.fields
        self._unsaved = len(solution.t) == 0 or solution.t[-1] < solution.last.t
        self.t = np.append(solution.t, solution.last.t) if self._unsaved else solution.t

        size = layout.extent[0]
        self.box = layout.box or Box(-0.5, size - 0.5, size)
        self.place = "x" if layout.box else "component"
        self.x = self.box.centres(0)
        self.is_plane = len(layout.extent) == 2
        self.is_small = not layout.box and size <= FEW_COMPONENTS
        self.is_gas = "heat_ratio" in layout.arguments
        self.is_fluid = bool({"heat_ratio", "sound_speed", "gravity"} & layout.arguments.keys())

        # Stiff kinetics: half of the steps lie in the first hundredth of the run.
        steps = solution.history.t
        crowded = len(steps) > 10 and steps[0] == 0 and np.median(steps) < 0.01 * steps[-1]
        self.log_time = bool(self.is_small and crowded)

    def state(self, k: int | np.integer) -> Array:
        """At the time `t[k]`, for k ≥ 0."""
        solution = self.solution
        return self.layout.by_variable(
            solution.u[int(k)] if k < len(self.t) - 1 else solution.last.u
        )

    @property
    def last(self) -> Array:
        return self.state(len(self.t) - 1)

    def course(self) -> Array:
        """All states of a small system, as (time, component)."""
        u = all_states(self.solution, "save fewer")
        return np.vstack([u, self.solution.last.u]) if self._unsaved else u

    @property
    def quantities(self) -> list[str]:
        """The names of what is drawn, the most telling one first."""
        motion = "speed" if self.is_plane else "velocity"
        if self.is_gas:
            return ["density", motion, "pressure"]
        names = [self.variables[0], motion] if self.is_fluid and self.is_plane else self.variables
        return ["surface", *names] if "bed" in self.fields else names

    def values(self, name: str, state: Array) -> Array:
        """One of the `quantities`. It is NaN where it has no meaning, as a dry bed's surface."""
        if name in self.variables:
            return state[self.variables.index(name)]
        if name == "surface":
            return np.where(self.is_dry(state), np.nan, self.fields["bed"] + state[0])
        velocity = self.velocity(state)
        if name == "pressure":
            kinetic = np.nansum(velocity * state[1:-1], axis=0) / 2
            return (self.layout.arguments["heat_ratio"] - 1) * (state[-1] - kinetic)
        return np.hypot(*velocity) if self.is_plane else velocity[0]

    def is_surface(self, name: str) -> bool:
        """Of water. A variable of the user's own may have the same name."""
        return name == "surface" and "bed" in self.fields

    def is_dry(self, state: Array) -> Array:
        is_water = "gravity" in self.layout.arguments
        return state[0] <= (FILM * state[0].max() if is_water else 0.0)

    def velocity(self, state: Array) -> Array:
        return state[1 : state.ndim] / np.where(self.is_dry(state), np.nan, state[0])

    def natural_size(self, name: str, state: Array) -> float:
        """What a quantity's rounding errors are relative to; for a fluid at rest, its waves."""
        amount, arguments = float(np.abs(state[0]).max()), self.layout.arguments
        if not self.is_fluid or name in (self.variables[0], "surface", "pressure"):
            return float(np.nanmax(np.abs(self.values(name, state)), initial=0.0))
        if self.is_gas:
            return float(np.sqrt(state[-1].max() / amount))
        wave = arguments.get("sound_speed") or np.sqrt(arguments["gravity"] * amount)
        return float(wave * amount if name in self.variables else wave)

    @functools.cached_property
    def _exact(self) -> tuple[Array, Exact]:
        """On a grid that suits a drawing, unless it must match a field or another picture."""
        if self.place != "x" or self.is_plane or self.fields:
            return self.x, Exact(self.solution)
        return Box(*self.box.bounds[0], EXACT_CELLS).centres(0), Exact(self.solution, EXACT_CELLS)

    def exact(self, t: float) -> Curve | None:
        x, exact = self._exact
        state = exact.at(t)
        return None if state is None else Curve(x, state)

    @property
    def exact_label(self) -> str:
        return "steady state" if self._exact[1].is_steady else "exact"


def view_of(solution: Result, frames: int = 0, everywhere: bool = False) -> View | None:
    """Of slabs, it shows a thinned copy: the ends, or some `frames`. Only rank 0 gets that."""
    ranks = record_of(solution).ranks
    if ranks.size == 1:
        return View(solution)
    times = np.arange(min(1, len(solution.t)))
    if frames and len(solution.t):
        times = evenly_spaced(solution.t, frames)[0]
    copy = thinned(
        solution, FRAME_PIXELS if frames else PIXELS, times, everywhere or ranks.rank == 0
    )
    return None if copy is None else View(copy, solution)
