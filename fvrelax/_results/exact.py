"""The exact solution behind a run of a named problem, for as long as it holds."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._compiled.arrays import Array
from .._parallel.ranks import Ranks
from .._systems.system import model_of
from .catalogue import BY_NAME
from .layout import Layout, grid_of
from .result import Result, record_of


class Exact:
    """On the solution's own grid, or on one of `cells` cells."""

    def __init__(self, solution: Result, cells: int | None = None) -> None:
        self._origin, self._ranks = record_of(solution).origin, record_of(solution).ranks
        self._problem = _problem_again(self._origin.problem, cells, self._ranks)

    def at(self, t: float) -> Array | None:
        """The state with its variables in front, or None if it is not known at this time."""
        if self._problem is None:
            return None
        model = model_of(self._problem.system)
        shape = (len(model.variables), *model.extent)
        try:
            u = np.reshape(self._problem.exact(t), shape)
        except ValueError:  # it has ended, as when a wave breaks
            return None
        if (
            model.grid is None
            or self.is_steady
            or all(self._ranks.everyone(self._fits_boundary(u)))
        ):
            return u
        return None

    @property
    def is_steady(self) -> bool:
        """Whether it is the state that the flow settles into, and not the way there.

        Only a flow that an inflow drives has one.
        """
        arguments = self._origin.description["arguments"]
        return self._problem is not None and "inflow" in str(arguments.get("boundary"))

    def _fits_boundary(self, u: Array) -> bool:
        """Riemann and Barenblatt solutions know no boundary: they hold while it is undisturbed."""
        description = self._origin.description
        boundary, start = description["arguments"]["boundary"], self._problem.u0.reshape(u.shape)
        for axis, name in enumerate("xyz"[: u.ndim - 1], 1):
            sides = boundary.get(name, boundary) if isinstance(boundary, dict) else boundary
            if sides == "periodic" and description["kind"] != "PorousMedium":
                continue
            pair = sides if isinstance(sides, list) else [sides, sides]
            for side, end in zip(pair, (0, -1), strict=True):
                if axis == 1 and self._ranks.rank != end % self._ranks.size:
                    continue  # this end of the slab lies inside the grid
                now, then = u.take(end, axis), start.take(end, axis)
                moves = side != "outflow" and len(u) > 1 and then[axis].any()
                if moves or not np.allclose(now, then, rtol=1e-12, atol=0):
                    return False
        return True


def _problem_again(identity: dict[str, Any] | None, cells: int | None, ranks: Ranks) -> Any:
    """The named problem, if it can be made again and has an exact solution."""
    if identity is None or identity["name"] not in BY_NAME:
        return None
    options = {name: value for name, value in identity["options"].items() if name != "comm"}
    if "inflow" in str(options.get("boundary")):  # no exact solution knows of the user's inflow
        return None
    if ranks.size > 1:
        options["comm"] = ranks.given
    try:
        problem = BY_NAME[identity["name"]](**options | ({"cells": cells} if cells else {}))
    except (TypeError, ValueError):  # options that plain data cannot carry, such as a function
        return None
    return None if problem.exact is None else problem


class Errors(NamedTuple):
    """Of the first variable in the last state: Σ V|e| and √(Σ Ve²), for the cells' volumes V."""

    l1: float
    l2: float
    against: str


def l2_norm(values: Array, cell_size: float | Array) -> float:
    largest = float(np.abs(values).max())  # squares in any units must stay in range
    return largest and largest * math.sqrt(np.sum(cell_size * (values / largest) ** 2))


def errors_of(solution: Result) -> Errors | None:
    """None if there is no exact solution. Collective."""
    layout, ranks = Layout(solution), record_of(solution).ranks
    exact = Exact(solution)
    if (truth := exact.at(solution.last.t)) is None:
        return None
    error = layout.by_variable(solution.last.u)[0] - truth[0]
    error = error if layout.solid is None else np.where(layout.solid, 0.0, error)  # may be NaN
    size = grid.volume if (grid := grid_of(solution)) else 1.0
    against = "the steady state" if exact.is_steady else "the exact solution"
    l1, l2 = zip(*ranks.everyone((np.sum(size * np.abs(error)), l2_norm(error, size))), strict=True)
    return Errors(math.fsum(l1), math.hypot(*l2), against)
