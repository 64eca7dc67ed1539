"""Noticing that an "outflow" has fed the flow.

An outflow has no data for what enters, so it lets in whatever the flow beside it draws. That is
right where the initial data enter already, and suspect beyond that.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._compiled.arrays import Array
from .._mesh.boundaries.conditions import SIDE_NAMES, Sides, conditions_of
from .._mesh.boundaries.sides import is_own_side
from .._mesh.grid import axes_of, radial_rows
from .._systems.model import Scales
from ..integrators._run_state import RunState

if TYPE_CHECKING:
    from .law_model import LawModel

LARGE = 0.1  # of the mass


def has_any(sides: Sides, kinds: tuple[str, ...] = ("outflow",)) -> bool:
    return any(one in kinds for ends in sides for one in conditions_of(*ends))


def _outflow_sides(sides: Sides) -> list[tuple[int, int]]:
    return [
        (k, which)
        for k, ends in enumerate(sides)
        for which in (0, 1)
        if "outflow" in conditions_of(ends[which])
    ]


def survey(model: "LawModel", u: Array) -> Scales:
    """The mass that would enter in a unit of time, if all of each side let in as its most does."""
    lengths, rate = [axis.upper - axis.lower for axis in axes_of(model.grid)], 0.0
    for index, which in _outflow_sides(model.sides):
        entering = (1 - 2 * which) * u[1 + index].reshape(model.extent).take(-which, index)
        entering = entering * radial_rows(model.grid)[2].take(-which, index)
        most = np.max(entering, initial=0.0) * is_own_side(model.grid, index, which)
        rate += model.ranks.largest(most) * math.prod(lengths) / lengths[index]
    return {"entering": float(rate)}


def concerns(model: "LawModel", run: RunState, scales: Scales) -> list[str]:
    if "entering" not in scales:
        return []
    through = {side: run.through[0, 2 * side[0] + side[1]] for side in _outflow_sides(model.sides)}
    gain = sum(through.values())
    held = run.mass.initial + max(run.mass.supplied - gain, 0.0)
    if gain - scales["entering"] * (run.clock.t - run.clock.start) <= LARGE * held:
        return []
    index, which = max(through, key=lambda side: through[side])
    remedy = "Outlet(pressure) to hold the pressure outside, " * bool(model.cellwise.outlet)
    return [
        f"The 'outflow' sides have let in a mass of {gain:.3g}, most of it at the "
        f"{SIDE_NAMES[index][which]}, where the grid held {held:.3g}. An outflow knows nothing of "
        f"what lies beyond it, so that may be wrong. Use 'drain' to let nothing in, {remedy}or an "
        "Inflow to say what enters."
    ]
