"""Solutions as xarray datasets."""

import dataclasses
import json
from typing import Any

import numpy as np

from .._finite_volume.grid import Grid
from .solution import Solution, record_of


def to_xarray(solution: Solution) -> Any:
    """Each variable over `t` and `x` (or `component`), and the history over `step`.

    The history's own times are the coordinate `step_t`. The attributes are numbers and text, so
    that the dataset can be written as NetCDF.
    """
    try:
        import xarray
    except ImportError as error:
        raise ImportError(
            "to_xarray needs xarray, which is an extra: pip install 'fvrelax[xarray]'"
        ) from error

    description, stepping = record_of(solution).origin.description, record_of(solution).stepping
    names, size = description["variables"], solution.last.u.shape[-1]
    grid = description["arguments"].get("grid")
    place = "x" if grid else "component"
    places = Grid(**grid).x if grid else description["components"] or np.arange(size)
    states = solution.u.reshape(len(solution.t), len(names), size)
    history = dict(vars(solution.history))
    steps, times = history.pop("step"), history.pop("t")
    return xarray.Dataset(
        {name: (("t", place), states[:, k]) for k, name in enumerate(names)}
        | {name: ("step", values) for name, values in history.items()},
        coords={"t": solution.t, place: places, "step": steps, "step_t": ("step", times)},
        attrs={
            "system": description["kind"],
            "arguments": json.dumps(description["arguments"]),
            "method": repr(stepping.method),
            "relaxation": repr(stepping.relaxation or False),
            "status": solution.status,
            **dataclasses.asdict(solution.stats),
        },
    )
