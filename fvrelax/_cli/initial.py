"""A named problem with the user's own initial data."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._finite_volume.grid import Grid
from .._system import model_of
from ..problems._problem import Problem, preset_of, with_preset
from .csv_files import last_of_series
from .tables import read_initial

SAME_PLACE = 0.01  # of a cell: a printed x this close to the problem's own is taken to mean it


def with_initial_data(make: Callable[..., Problem], options: dict[str, Any], path: str) -> Problem:
    """The file sets the number of cells, and its x column, if it has one, the interval."""
    problem = make(**options)
    system, model = problem.system, model_of(problem.system)
    state, x = last_of_series(path, system) or read_initial(path, len(model.variables))
    size = state.shape[1]
    if model.grid is not None:
        if options.get("cells", size) != size:
            raise ValueError(
                f"{path} has {size:,} cells, but --cells is {options['cells']:,}; leave --cells out"
            )
        if size < 3:
            raise ValueError(f"{path} has {size} cell(s), and a grid needs at least 3")
        problem = make(**options | {"cells": size})
        if x is not None:
            problem = _moved_to(problem, x)
    elif x is not None or size != model.unknowns:
        raise ValueError(
            f"{path} must hold one row or column of {model.unknowns} numbers, for "
            f"{', '.join(model.labels)}"
        )
    u0 = model_of(problem.system).admissible_state(path, state.ravel())
    return with_preset(dataclasses.replace(problem, u0=u0.ravel(), exact=None), identity=None)


def _moved_to(problem: Problem, x: Array) -> Problem:
    """The same problem on the grid whose cell centres are x."""
    arguments = dict(model_of(problem.system).arguments)
    old, dx = arguments["grid"], (x[-1] - x[0]) / (len(x) - 1)
    if np.abs(x - old.x)[[0, -1]].max() <= SAME_PLACE * old.dx:
        return problem
    arguments["grid"] = Grid(x[0] - dx / 2, x[-1] + dx / 2, len(x))
    defaults = dict(preset_of(problem).defaults)
    if "dt" in defaults:  # on a grid, a problem's own step is a multiple of Δx
        defaults["dt"] *= dx / old.dx
    system = type(problem.system)(**arguments)
    return with_preset(dataclasses.replace(problem, system=system), defaults=defaults)
