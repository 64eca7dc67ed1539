"""A named problem with the user's own initial data."""

import dataclasses
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .._mesh.grid import Grid, axes_of
from .._results.layout import Box, has_array
from .._support.errors import warn
from .._systems.system import model_of
from ..problems._problem import Problem, preset_of, with_preset
from .tables import Reading, Wanted, read_initial
from .tables.model import concentration

FIELDS = ("bed", "speed", "potential", "manning")  # arguments of a system that a file may hold


def with_initial_data(
    make: Callable[..., Problem], options: dict[str, Any], path: str, columns: list[str]
) -> Problem:
    """The file sets the number of cells, and if it has them, the interval and the fields."""
    problem = make(**options)
    reading = read_initial(path, _wanted_by(problem), _chosen_columns(columns))
    print(f"fvrelax: {reading.account}", file=sys.stderr)
    for warning in reading.warnings:
        warn(warning, UserWarning)
    if reading.bounds:
        for name in reading.fields.keys() & options.keys():
            raise ValueError(f"{path} has the {name} of each cell, so leave --{name} out")
        cells = _cells_of(reading, options.get("cells"), path)
        problem = make(**options | {"cells": cells})
        reading = _own_rows(reading, model_of(problem.system).grid)
        problem = _adapted(problem, reading, path)
    model = model_of(problem.system)
    u0 = model.admissible_state(path, reading.state.ravel()).reshape(model.shape)
    return with_preset(dataclasses.replace(problem, u0=u0, exact=None), identity=None)


def _chosen_columns(words: list[str]) -> dict[str, str]:
    """The pairs of --columns. A column's name may hold commas and blanks, but no equals sign."""
    chosen: dict[str, str] = {}
    text = " ".join(words).strip(", ")
    for pair in re.split(r"[\s,]+(?=[^\s,=]+\s*=)", text) if words else ():
        quantity, _, column = (part.strip() for part in pair.partition("="))
        if not (quantity and column) or quantity in chosen:
            raise ValueError(
                f"--columns has {pair!r}; give each quantity once, with the name or the number of "
                "its column, as in --columns density=rho_mean,pressure=4"
            )
        chosen[quantity] = column
    return chosen


def _wanted_by(problem: Problem) -> Wanted:
    model = model_of(problem.system)
    if model.grid is None:
        return Wanted(model.labels, ())
    fields = [name for name in FIELDS if name in model.arguments]
    fields += ["solid"] * (not model.no_one_step and "solid" not in model.variables)
    wanted = Wanted(model.variables, Box.of(model.grid).bounds, fields=tuple(fields))
    if not (convert := getattr(problem.system, "conserved", None)):
        return wanted
    species = model.arguments.get("species")
    carried = species.names if species else ()
    flow = (model.variables[0], "velocity", *["pressure"] * model.has_pressure)

    def conserved(**columns: Any) -> Any:
        concentrations = [columns.pop(concentration(name)) for name in carried]
        return convert(**columns, species=concentrations or None)

    primitives = (*flow, *map(concentration, carried))
    return dataclasses.replace(wanted, primitives=primitives, conserved=conserved, carried=carried)


def _cells_of(reading: Reading, asked: Any, path: str) -> Any:
    """As a problem takes them: a number, or one for each axis."""
    shape = reading.state.shape[1:]
    found = " by ".join(f"{n:,}" for n in shape)
    if asked is not None and tuple(np.ravel(asked)) != shape[: np.size(asked)]:
        given = " ".join(f"{n:,}" for n in np.ravel(asked))
        raise ValueError(f"{path} has {found} cells, but --cells is {given}; leave --cells out")
    if min(shape) < 3:
        raise ValueError(f"{path} has {found} cell(s), and a grid needs at least 3 along an axis")
    return shape[0] if len(shape) == 1 else shape


def _own_rows(reading: Reading, grid: Grid) -> Reading:
    """Every rank reads the whole file, and keeps its slab."""
    if grid.comm is None:
        return reading
    x = axes_of(grid)[0]
    rows = np.arange(x.first, x.first + x.count)
    fields = {name: np.take(one, rows, -len(grid.shape)) for name, one in reading.fields.items()}
    return reading._replace(state=reading.state[:, rows], fields=fields)


def _adapted(problem: Problem, reading: Reading, path: str) -> Problem:
    """The same problem with the interval and the fields of a file."""
    model = model_of(problem.system)
    arguments, defaults = model.arguments | reading.fields, dict(preset_of(problem).defaults)
    old, solid = model.grid, arguments.pop("solid", model.grid.solid)
    if reading.bounds != Box.of(old).bounds:
        present = {name: arguments.get(name) for name in FIELDS} | {"solid": solid}
        present["diffusivity"] = getattr(arguments.get("species"), "diffusivity", None)
        for name, value in present.items():
            if name not in reading.fields and has_array(value):
                remedy = (
                    "use its interval" if name == "diffusivity" else f"add the {name} to the file"
                )
                raise ValueError(
                    f"{path} lies on another interval than the problem, where its {name} is not "
                    f"known; {remedy}"
                )
    lower, upper = (
        ends if len(ends) > 1 else ends[0] for ends in zip(*reading.bounds, strict=True)
    )
    arguments["grid"] = dataclasses.replace(old, lower=lower, upper=upper, solid=solid)
    if "dt" in defaults:  # on a grid, a problem's own step is a multiple of Δx
        defaults["dt"] *= arguments["grid"].dx / old.dx
    kind: Any = type(problem.system)
    return with_preset(dataclasses.replace(problem, system=kind(**arguments)), defaults=defaults)
