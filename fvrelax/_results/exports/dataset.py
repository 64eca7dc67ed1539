"""A solution as an xarray dataset, with the attributes of the CF conventions."""

import dataclasses
import json
from typing import Any

import numpy as np

from ..._support.memory import require_memory
from ..files.slab import slab_of
from ..layout import Layout, all_states
from ..quantities import Quantities
from ..result import Result, record_of
from .contents import COORDINATES, maps_of, masked, meaning_of
from .names import distinct

Entries = dict[str, tuple[Any, ...]]  # dimensions, values and attributes, by name


def import_xarray(purpose: str) -> Any:
    try:
        import xarray
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs xarray, which is an extra: pip install 'fvrelax[xarray]'"
        ) from error
    return xarray


def to_xarray(solution: Result) -> Any:
    """Each variable over `t` and the grid's axes or `component`, and the history over `step`.

    The history's own times are the coordinate `step_t`. The attributes are numbers and text, so
    that the dataset can be written as NetCDF.
    """
    xarray = import_xarray("to_xarray")
    layout, record = Layout(solution), record_of(solution)
    places: dict[str, Any] = {"component": layout.components or np.arange(layout.extent[0])}
    if box := layout.box:
        places = {name: box.centres(axis) for axis, name in enumerate(box.names)}
        places["x"] = places["x"][slab_of(record.origin.description, record.ranks).rows]
    history = dict(vars(solution.history))
    axes = {"t": solution.t, **places, "step": history.pop("step")}
    coordinates = {name: (name, values, COORDINATES.get(name)) for name, values in axes.items()}
    coordinates["step_t"] = "step", history.pop("t"), None
    if gauges := solution.gauges:
        points = gauges.points.reshape(len(gauges.points), -1).T
        coordinates["gauge"] = "gauge", np.arange(len(gauges.points)), None
        coordinates |= {
            f"gauge_{a}": ("gauge", x, None) for a, x in zip("xyz", points, strict=False)
        }

    states = all_states(solution, "open the store itself, with xarray.open_zarr")
    states = states.reshape(len(solution.t), len(layout.variables), *layout.own).swapaxes(0, 1)
    # A user's own variable may be called "x" or "entropy", and must not replace or be replaced.
    data: Entries = {}
    names = distinct(layout.variables, [*coordinates, *layout.fields])
    for name, own, values in zip(names, layout.variables, states, strict=True):
        data[name] = (
            ("t", *places),
            masked(layout, values),
            meaning_of(record.origin.description, own),
        )
    data |= {name: (tuple(places), field) for name, field in layout.fields.items()}
    names = distinct([f"history_{name}" if name in data else name for name in history], data)
    data |= {name: ("step", values) for name, values in zip(names, history.values(), strict=True)}

    more = _on_grid(solution, layout, states) if box else _events(solution)
    data |= zip(distinct(list(more), [*data, *coordinates]), more.values(), strict=True)
    dataset = xarray.Dataset(data, coords=coordinates, attrs=_attributes(solution, layout))
    for name in dataset.coords:  # CF allows a coordinate no missing values
        dataset[name].encoding["_FillValue"] = None
    return dataset


def _on_grid(solution: Result, layout: Layout, states: Any) -> Entries:
    """The primitive variables, and what was watched."""
    assert layout.box
    quantities, axes = Quantities(record_of(solution).origin.description), layout.box.names
    if quantities.is_fluid:
        what = f"exporting {len(solution.t):,} states with their primitive variables"
        require_memory(2 * states.nbytes, what, "save fewer, or use .vtkhdf", held=states.nbytes)
    entries: Entries = {
        name: (("t", *axes), masked(layout, values), {"long_name": name})
        for name, values in quantities.derived(states).items()
    }
    entries |= {name: (axes, *map) for name, map in maps_of(solution, layout).items()}
    for side, mass in solution.history.mass_through.items():
        words = f"mass that has entered through the {side} side"
        entries[f"mass_through_{side}"] = "step", mass, {"long_name": words}
    for name, values in (solution.gauges.values if solution.gauges else {}).items():
        words = f"{quantities.name_in_files(name)} at the gauges"
        key = f"gauge_{quantities.name_in_files(name)}"
        entries[key] = ("step", "gauge"), values, {"long_name": words}
    return entries


def _events(solution: Result) -> Entries:
    """In the order of their times."""
    rows = record_of(solution).watched.arrays.get("events", ())
    if not len(rows):
        return {}
    rows = np.asarray(rows)
    return {
        "event_function": ("event", rows[:, 0].astype(np.int32)),
        "event_t": ("event", rows[:, 1]),
        "event_u": (("event", "component"), rows[:, 2:]),
    }


def _attributes(solution: Result, layout: Layout) -> dict[str, Any]:
    record = record_of(solution)
    return {
        "system": record.origin.description["kind"],
        "arguments": json.dumps(layout.arguments, default=lambda array: "<field>"),
        "method": repr(record.stepping.method),
        "relaxation": repr(record.stepping.relaxation or False),
        "status": solution.status,
        **dataclasses.asdict(solution.stats),
        "Conventions": "CF-1.9",
    }
