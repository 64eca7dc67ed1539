"""Systems as plain data, for files. A description holds no code, so only some can be rebuilt."""

from typing import Any

import numpy as np

from ._advection import Advection
from ._boundaries import Inflow
from ._euler import IsothermalEuler
from ._grid import Grid
from ._porous_medium import PorousMedium
from ._shallow_water import ShallowWater
from ._system import System

FUNCTION = "<function>"
KINDS = {kind.__name__: kind for kind in (Advection, IsothermalEuler, ShallowWater, PorousMedium)}


def plain(value: Any) -> Any:
    if isinstance(value, Grid):
        return {"lower": value.lower, "upper": value.upper, "cells": value.cells}
    if isinstance(value, Inflow):
        return {"inflow": plain(value.state)}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return FUNCTION if callable(value) else value


def describe(system: System) -> dict[str, Any]:
    return {
        "kind": type(system).__name__,
        "arguments": {name: plain(value) for name, value in system._arguments().items()},
        "variables": list(system._names),
        "components": list(system._labels),
        "entropy": "estimated"
        if system._estimated
        else "conserved"
        if system._has_entropy
        else None,
        "problem": system._origin,
    }


def first_difference(given: dict[str, Any], saved: dict[str, Any]) -> str:
    """Empty if two descriptions are of the same system."""
    ours, theirs = ({"kind": one["kind"], **one["arguments"]} for one in (given, saved))
    for name in {**theirs, **ours}:
        if ours.get(name) != theirs.get(name):
            return f"its {name} is {ours.get(name)!r}, not {theirs.get(name)!r}"
    return ""


def rebuild(description: dict[str, Any]) -> System | None:
    """The system on a grid that was described, or None if that takes the user's functions."""
    arguments = dict(description["arguments"])
    if description["kind"] not in KINDS or FUNCTION in str(arguments):
        return None

    def side(value: Any) -> Any:
        return Inflow(value["inflow"]) if isinstance(value, dict) else value

    boundary = arguments["boundary"]
    arguments["boundary"] = (
        tuple(map(side, boundary)) if isinstance(boundary, list) else side(boundary)
    )
    arguments["grid"] = Grid(**arguments["grid"])
    return KINDS[description["kind"]](**arguments)
