"""What there is to draw, from a solution's description: a loaded one may have no system."""

import functools
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._finite_volume.grid import Grid
from ..catalogue import BY_NAME
from ..solution import Solution, record_of

FEW_COMPONENTS = 10  # as many as there are colours to tell apart
EXACT_CELLS = 2000


class View:
    """The saved states and the last good one, each as (variable, place), with their axes."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        description, last = record_of(solution).origin.description, solution.last
        self.variables: list[str] = description["variables"]
        size = last.u.shape[-1]
        self._unsaved = len(solution.t) == 0 or solution.t[-1] < last.t
        self.t = np.append(solution.t, last.t) if self._unsaved else solution.t

        grid = description["arguments"].get("grid")
        self.place = "x" if grid else "component"
        self.x = Grid(**grid).x if grid else np.arange(size, dtype=float)
        self.ends: tuple[float, float]
        self.ends = (grid["lower"], grid["upper"]) if grid else (-0.5, size - 0.5)
        self.is_small = not grid and size <= FEW_COMPONENTS
        self.labels: list[str] = description["components"]
        if self.is_small and not self.labels:
            self.labels = [f"u[{i}]" for i in range(size)]

        # Stiff kinetics: half of the steps lie in the first hundredth of the run.
        steps = solution.history.t
        crowded = len(steps) > 10 and steps[0] == 0 and np.median(steps) < 0.01 * steps[-1]
        self.log_time = bool(self.is_small and crowded)

    def state(self, k: int | np.integer) -> Array:
        saved = self.solution.u
        u = saved[k] if k < len(saved) else self.solution.last.u
        return u.reshape(len(self.variables), -1)

    def course(self) -> Array:
        """All states of a small system, as (time, component)."""
        u = self.solution.u
        return np.vstack([u, self.solution.last.u]) if self._unsaved else u

    @functools.cached_property
    def _problem(self) -> Any:
        """The named problem, on a grid that suits a drawing."""
        identity = record_of(self.solution).origin.problem
        if identity is None or identity["name"] not in BY_NAME:
            return None
        options = identity["options"] | ({"cells": EXACT_CELLS} if self.place == "x" else {})
        try:
            return BY_NAME[identity["name"]](**options)
        except (TypeError, ValueError):  # options that plain data cannot carry, such as an Inflow
            return None

    def exact(self, t: float) -> tuple[Array, Array] | None:
        """Places and the exact state there, or None where that is not known."""
        if (problem := self._problem) is None or problem.exact is None:
            return None
        try:
            u = problem.exact(t).reshape(len(self.variables), -1)
        except ValueError:
            return None
        if self.place != "x":
            return self.x, u
        description = record_of(self.solution).origin.description
        return (
            (Grid(*self.ends, EXACT_CELLS).x, u) if _ends_agree(description, problem, u) else None
        )


def _ends_agree(description: dict[str, Any], problem: Any, u: Array) -> bool:
    """Riemann and Barenblatt solutions know no boundary: they hold while the ends are at peace."""
    boundary = description["arguments"]["boundary"]
    if boundary == "periodic" and description["kind"] != "PorousMedium":
        return True
    start = problem.u0.reshape(u.shape)
    sides = boundary if isinstance(boundary, list) else [boundary, boundary]
    return all(
        np.allclose(u[:, end], start[:, end], rtol=1e-12, atol=0)
        and (side == "outflow" or not start[1:, end].any())
        for side, end in zip(sides, (0, -1), strict=True)
    )
