"""Solutions for other programs: xarray datasets, NetCDF and tables."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..files.slab import slab_of
from ..layout import Layout, all_states
from ..result import Result, record_of
from .names import distinct
from .netcdf import write_netcdf
from .table import write_table

FORMATS = {".csv": "a table", ".nc": "NetCDF"}


def export(solution: Result, path: str | os.PathLike[str]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise ValueError(
            f"cannot tell a format from the name {os.fspath(path)!r}; end it in .csv for a table "
            "or in .nc for NetCDF, or call save for a file that load and resume take"
        )
    if suffix == ".csv":
        write_table(solution, path)
        return
    import_xarray("NetCDF")
    write_netcdf(to_xarray(solution), path)


def import_xarray(purpose: str) -> Any:
    try:
        import xarray
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs xarray, which is an extra: pip install 'fvrelax[xarray]'"
        ) from error
    return xarray


def to_xarray(solution: Result) -> Any:
    """Each variable over `t` and `x`, `y` or `component`, and the history over `step`.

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
    steps, times = history.pop("step"), history.pop("t")
    coordinates = {"t": solution.t, **places, "step": steps, "step_t": ("step", times)}

    states = all_states(solution, "open the store itself, with xarray.open_zarr")
    states = states.reshape(len(solution.t), len(layout.variables), *layout.own)
    # A user's own variable may be called "x" or "entropy", and must not replace or be replaced.
    data: dict[str, Any] = {}
    for k, name in enumerate(distinct(layout.variables, [*coordinates, *layout.fields])):
        own = layout.variables[k]
        data[name] = ("t", *places), states[:, k], {} if name == own else {"long_name": own}
    data |= {name: (tuple(places), field) for name, field in layout.fields.items()}
    names = distinct([f"history_{name}" if name in data else name for name in history], data)
    data |= {name: ("step", values) for name, values in zip(names, history.values(), strict=True)}
    return xarray.Dataset(
        data,
        coords=coordinates,
        attrs={
            "system": record.origin.description["kind"],
            "arguments": json.dumps(layout.arguments, default=lambda array: "<field>"),
            "method": repr(record.stepping.method),
            "relaxation": repr(record.stepping.relaxation or False),
            "status": solution.status,
            **dataclasses.asdict(solution.stats),
        },
    )
