"""Systems as plain data, for files. A description holds no code, so only some can be rebuilt."""

from typing import Any

import numpy as np

from .._finite_volume.boundaries import Inflow
from .._finite_volume.grid import Grid
from .._system import System, model_of
from ..systems._advection import Advection
from ..systems._euler import IsothermalEuler
from ..systems._porous_medium import PorousMedium
from ..systems._shallow_water import ShallowWater

FUNCTION = "<function>"
KINDS = {kind.__name__: kind for kind in (Advection, IsothermalEuler, ShallowWater, PorousMedium)}


def plain(value: Any) -> Any:
    if isinstance(value, Grid):
        return {name: plain(getattr(value, name)) for name in ("lower", "upper", "cells")}
    if isinstance(value, Inflow):
        return {"inflow": plain(value.state)}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return FUNCTION if callable(value) else value


def describe(system: System) -> dict[str, Any]:
    model = model_of(system)
    return {
        "kind": model.kind,
        "arguments": {name: plain(value) for name, value in model.arguments.items()},
        "variables": list(model.variables),
        "components": list(model.labels),
        "entropy": "estimated" if model.estimated else "conserved" if model.has_entropy else None,
        "problem": model.origin,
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
