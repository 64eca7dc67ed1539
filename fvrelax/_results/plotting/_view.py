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
BOX_PIXELS = 128  # along the side of a 3D grid that is gathered from slabs
INCOMPRESSIBLE = 0.1  # a density that varies by a smaller share says little of a viscous flow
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
        self.dimensions, self.solid = len(layout.extent), layout.solid
        self.is_plane = self.dimensions == 2
        self.plane = (0, 1)  # the axes of the grid that a map shows
        self.where = ""  # on which slice, for a title
        self.species: list[str] = list((layout.arguments.get("species") or {}).get("names", ()))
        self.is_small = not layout.box and size <= FEW_COMPONENTS
        self.is_gas = "heat_ratio" in layout.arguments
        self.is_fluid = bool({"heat_ratio", "sound_speed", "gravity"} & layout.arguments.keys())

        self.is_transport = bool(self.species) and not self.is_fluid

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

    def axis_name(self, k: int) -> str:
        """Of the picture's horizontal axis, or for k = 1 its vertical one."""
        if self.layout.geometry != "cartesian":
            return ("x (radius)", "y (along the axis)")[k]
        return "xyz"[self.plane[k]] if self.layout.box else self.place

    @functools.cached_property
    def quantities(self) -> list[str]:
        """The names of what is drawn, the most telling one first."""
        if not self.is_fluid:
            return self.variables
        first, is_map = self.variables[0], self.dimensions > 1
        motion = "speed" if is_map else "velocity" if self.is_gas else self.variables[1]
        names = [first, motion, *["pressure"] * self.is_gas]
        if is_map and self.layout.arguments.get("viscosity"):
            density = self.values(first, self.last)
            if np.nanmin(density) > (1 - INCOMPRESSIBLE) * np.nanmax(density):
                names = ["vorticity", motion, "temperature"]
        return ["surface"] * ("bed" in self.fields) + names + self.species

    def values(self, name: str, state: Array) -> Array:
        """One of the `quantities`. It is NaN where it has no meaning: in a solid, on a dry bed."""
        values = self._unmasked(name, state)
        return values if self.solid is None else np.where(self.solid, np.nan, values)

    def _unmasked(self, name: str, state: Array) -> Array:
        if name in self.species and self.is_fluid:
            return state[self.variables.index(name)] / self._amount(state)
        if name in self.variables:
            return state[self.variables.index(name)]
        if name == "surface":
            return np.where(self.is_dry(state), np.nan, self.fields["bed"] + state[0])
        velocity, energy = self.velocity(state), 1 + self.dimensions
        if name in ("pressure", "temperature"):
            kinetic = np.nansum(velocity * state[1:energy], axis=0) / 2
            pressure = (self.layout.arguments["heat_ratio"] - 1) * (state[energy] - kinetic)
            return pressure if name == "pressure" else pressure / self._amount(state)
        if name == "vorticity":
            across, up = np.nan_to_num(velocity[list(self.plane)])  # a solid is at rest
            dx, dy = self.box.steps
            return np.gradient(up, dx, axis=0) - np.gradient(across, dy, axis=1)
        return np.hypot.reduce(velocity) if self.dimensions > 1 else velocity[0]

    def is_surface(self, name: str) -> bool:
        """Of water. A variable of the user's own may have the same name."""
        return name == "surface" and "bed" in self.fields

    def is_dry(self, state: Array) -> Array:
        is_water = "gravity" in self.layout.arguments
        return state[0] <= (FILM * state[0].max() if is_water else 0.0)

    def _amount(self, state: Array) -> Array:
        return np.where(self.is_dry(state), np.nan, state[0])

    def velocity(self, state: Array) -> Array:
        return state[1 : 1 + self.dimensions] / self._amount(state)

    def natural_size(self, name: str, state: Array) -> float:
        """What a quantity's rounding errors are relative to; for a fluid at rest, its waves."""
        amount, arguments = float(np.abs(state[0]).max()), self.layout.arguments
        plain = (self.variables[0], "surface", "pressure", "temperature", *self.species)
        if not self.is_fluid or name in plain:
            return float(np.nanmax(np.abs(self.values(name, state)), initial=0.0))
        if self.is_gas:
            sound = float(np.sqrt(state[1 + self.dimensions].max() / (amount or 1.0)))
            return sound / min(self.box.steps) if name == "vorticity" else sound
        wave = arguments.get("sound_speed") or np.sqrt(arguments["gravity"] * amount)
        return float(wave * amount if name in self.variables else wave)

    @functools.cached_property
    def _exact(self) -> tuple[Array, Exact]:
        """On a grid that suits a drawing, unless it must match a field or another picture."""
        if self.place != "x" or self.dimensions > 1 or self.fields or self.solid is not None:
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
    most = BOX_PIXELS if len(Layout(solution).extent) > 2 else FRAME_PIXELS if frames else PIXELS
    copy = thinned(solution, most, times, everywhere or ranks.rank == 0)
    return None if copy is None else View(copy, solution)
