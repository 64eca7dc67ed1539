"""A named problem with the user's own initial data."""

import dataclasses
import sys
from collections.abc import Callable
from typing import Any

from .._compiled.arrays import Array
from .._errors import warn
from .._finite_volume.grid import Grid
from .._system import System, model_of
from ..problems._problem import Problem, preset_of, with_preset
from .tables import Wanted, read_initial


def with_initial_data(make: Callable[..., Problem], options: dict[str, Any], path: str) -> Problem:
    """The file sets the number of cells, and its x column, if it has one, the interval."""
    problem = make(**options)
    wanted = _wanted_by(problem.system)
    reading = read_initial(path, wanted)
    print(f"fvrelax: {reading.account}", file=sys.stderr)
    for warning in reading.warnings:
        warn(warning, UserWarning)
    if wanted.bounds:
        size = reading.state.shape[1]
        if options.get("cells", size) != size:
            raise ValueError(
                f"{path} has {size:,} cells, but --cells is {options['cells']:,}; leave --cells out"
            )
        if size < 3:
            raise ValueError(f"{path} has {size} cell(s), and a grid needs at least 3")
        problem = make(**options | {"cells": size})
        if reading.bounds != wanted.bounds:
            problem = _moved_to(problem, Grid(*reading.bounds[0], size))
    u0 = model_of(problem.system).admissible_state(path, reading.state.ravel())
    return with_preset(dataclasses.replace(problem, u0=u0.ravel(), exact=None), identity=None)


def _wanted_by(system: System) -> Wanted:
    model = model_of(system)
    if model.grid is None:
        return Wanted(model.labels, ())
    bounds = ((model.grid.lower, model.grid.upper),)
    if len(model.variables) == 1:
        return Wanted(model.variables, bounds)
    return Wanted(model.variables, bounds, (model.variables[0], "velocity"), _conserved)


def _conserved(velocity: Array, **density_or_depth: Array) -> tuple[Array, Array]:
    (density,) = density_or_depth.values()
    return density, density * velocity


def _moved_to(problem: Problem, grid: Grid) -> Problem:
    """The same problem on another grid."""
    arguments = model_of(problem.system).arguments
    defaults = dict(preset_of(problem).defaults)
    if "dt" in defaults:  # on a grid, a problem's own step is a multiple of Δx
        defaults["dt"] *= grid.dx / arguments["grid"].dx
    kind: Any = type(problem.system)
    system = kind(**arguments | {"grid": grid})
    return with_preset(dataclasses.replace(problem, system=system), defaults=defaults)
