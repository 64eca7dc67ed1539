"""What every format exports, and the words for it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..layout import Layout
from ..quantities import Quantities
from ..result import Result, record_of

# x and y have no `axis`: VTK would take them for a longitude and a latitude, and draw a sphere.
# Nothing has `units`, since a run is in whatever units its data are.
COORDINATES = {
    "t": {"long_name": "time", "axis": "T"},
    "x": {"long_name": "x", "standard_name": "projection_x_coordinate"},
    "y": {"long_name": "y", "standard_name": "projection_y_coordinate"},
    "z": {"long_name": "z", "axis": "Z", "positive": "up"},
}
OVER_THE_RUN = "over all steps of the run"  # marks what is no part of a state


def states_of(solution: Result) -> Iterator[tuple[float, Array]]:
    """The saved states one at a time, and the last one of a run that has stopped early."""
    for k, t in enumerate(solution.t):
        yield t, solution.u[k]
    if solution.status != "finished" and solution.last.t not in solution.t:
        yield solution.last.t, solution.last.u


def masked(layout: Layout, values: Array) -> Array:
    """With NaN in solid cells."""
    return values if layout.solid is None else np.where(layout.solid, np.nan, values)


def meaning_of(description: dict[str, Any], name: str) -> dict[str, str]:
    if name in Quantities(description).carried:
        name = f"{description['variables'][0]} times the concentration of {name}"
    return {"long_name": name}


def maps_of(solution: Result, layout: Layout) -> dict[str, tuple[Any, dict[str, str]]]:
    """The solids and the extremes, each with its attributes."""
    maps: dict[str, tuple[Any, dict[str, str]]] = {}
    if layout.solid is not None:
        maps["solid"] = layout.solid.astype(np.int8), {"long_name": "1 in solid cells"}
    if (extremes := solution.extremes) is None:
        return maps
    quantities = Quantities(record_of(solution).origin.description)
    found = {
        f"{kind}_{quantities.name_in_files(name)}": (values, f"{kind.replace('_', ' ')} {name}")
        for kind in ("minimum", "maximum", "time_of_maximum")
        for name, values in getattr(extremes, kind).items()
    }
    if extremes.arrival is not None:
        found["arrival"] = extremes.arrival, "time of the water's arrival"
    return maps | {
        name: (masked(layout, values), {"long_name": words, "comment": OVER_THE_RUN})
        for name, (values, words) in found.items()
    }
