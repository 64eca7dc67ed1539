"""Systems as plain data, for files. A description holds no code, so only some can be rebuilt."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._equations.advection import Advection
from ..._equations.euler import Euler
from ..._equations.isothermal_euler import IsothermalEuler
from ..._equations.porous_medium import PorousMedium
from ..._equations.shallow_water import ShallowWater
from ..._equations.transport import Transport
from ..._equations.winds import StreamFunction
from ..._mesh.boundaries.conditions import Inflow, NoSlip, Outlet, Piecewise
from ..._mesh.grid import Grid, is_radial
from ..._species.species import Species, diffusivities
from ..._systems.model import Model
from ..._systems.system import System, model_of
from ..catalogue import BY_NAME

FUNCTION = "<function>"
# What a description means by leaving these out, as those of format version 1 do.
UNSTATED = {"manning": 0.0, "viscosity": 0.0, "prandtl": 0.72}
KINDS = {
    kind.__name__: kind
    for kind in (Advection, Euler, IsothermalEuler, ShallowWater, PorousMedium, Transport)
}


def plain(value: Any) -> Any:
    if isinstance(value, Grid):
        more = ["solid"] * (value.solid is not None) + ["geometry"] * is_radial(value)
        return {name: plain(getattr(value, name)) for name in ("lower", "upper", "cells", *more)}
    if isinstance(value, Inflow):
        return {"inflow": plain(value.state)}
    if isinstance(value, Outlet):
        return {"outlet": value.pressure}
    if isinstance(value, NoSlip):
        return {"no_slip": plain(value.velocity), "temperature": value.temperature}
    if isinstance(value, Piecewise):
        return plain(vars(value))
    if isinstance(value, StreamFunction):
        return {"psi": FUNCTION}
    if isinstance(value, Species):
        return _plain_species(value)
    if isinstance(value, np.generic | np.ndarray):
        return value if value.size > 2 else value.tolist()  # a field stays an array
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return FUNCTION if callable(value) else value


def _plain_species(species: Species) -> dict[str, Any]:
    """Only arrays on the grid stay arrays."""
    names = ("names", "rates", "diffusivity", "drift", "heat")
    pattern = species.pattern and [side.tolist() for side in species.pattern]
    own = {name: plain(getattr(species, name)) for name in names}
    return own | {"params": species.params.tolist(), "pattern": pattern}


def _by_cell(speed: Any, grid: Grid, axis: int) -> Any:
    """A wind on faces becomes two arrays, which split among ranks as the cells do."""
    if np.shape(speed) != tuple(n + (k == axis) for k, n in enumerate(grid.shape)):
        return plain(speed)
    before = (slice(None),) * axis
    return {"low": speed[*before, :-1], "high": speed[*before, 1:]}


def _plain_argument(name: str, value: Any, grid: Grid) -> Any:
    if isinstance(value, Species):
        return plain(value) | {"diffusivity": diffusivities(value, grid)}
    if name == "speed" and isinstance(value, tuple):
        return [_by_cell(part, grid, axis) for axis, part in enumerate(value)]
    return _by_cell(value, grid, 0) if name == "speed" else plain(value)


def describe(system: System, model: Model | None = None) -> dict[str, Any]:
    """`model` is the system's as a method runs it."""
    model = model or model_of(system)
    return {
        "kind": model.kind,
        "arguments": {
            name: _plain_argument(name, value, model.grid)
            for name, value in model.arguments.items()
        },
        "variables": list(model.variables),
        "components": list(model.labels),
        "entropy": "estimated" if model.estimated else "conserved" if model.has_entropy else None,
        "problem": model.origin,
    }


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    return bool(np.array_equal(a, b) if np.ndarray in (type(a), type(b)) else a == b)


def first_difference(given: dict[str, Any], saved: dict[str, Any]) -> str:
    """Empty if two descriptions are of the same system."""
    ours, theirs = ({"kind": one["kind"], **UNSTATED, **one["arguments"]} for one in (given, saved))
    for name in {**theirs, **ours}:
        if not _same(ours.get(name), theirs.get(name)):
            if detach_fields([ours.get(name), theirs.get(name)])[1]:
                return f"its {name} differs"
            return f"its {name} is {ours.get(name)!r}, not {theirs.get(name)!r}"
    return ""


def detach_fields(data: Any) -> tuple[str, dict[str, Any]]:
    """Plain data as JSON, and the arrays that it refers to as {"array": name}."""
    arrays: dict[str, Any] = {}

    def refer(array: Any) -> dict[str, str]:
        name = next((key for key, one in arrays.items() if one is array), f"field_{len(arrays)}")
        arrays[name] = array
        return {"array": name}

    return json.dumps(data, default=refer), arrays


def attach_fields(text: str, arrays: Mapping[str, Any]) -> Any:
    """The inverse of `detach_fields`."""
    return json.loads(text, object_hook=lambda d: arrays[d["array"]] if set(d) == {"array"} else d)


def revived(value: Any, axis: int = 0) -> Any:
    """An argument from its plain form. `axis` is its place in a list."""
    if isinstance(value, dict):
        if "inflow" in value:
            return Inflow(value["inflow"])
        if "no_slip" in value:
            return NoSlip(value["no_slip"], value["temperature"])
        if "outlet" in value:
            return Outlet(value["outlet"])
        if "low" in value:
            return np.concatenate([value["low"], value["high"].take([-1], axis)], axis)
        parts = {key: revived(item) for key, item in value.items()}
        return Species(**parts) if "names" in value else parts
    if isinstance(value, list):
        return tuple(revived(item, k) for k, item in enumerate(value))
    return value


def rebuild(
    description: dict[str, Any], problem: dict[str, Any] | None = None, comm: Any = None
) -> System | None:
    """The system on a grid that was described, or None if that takes the user's functions.

    The functions of a named `problem` are the package's own, so that can be made again.
    """
    if description["kind"] not in KINDS:
        return None
    arguments = description["arguments"]
    if FUNCTION not in detach_fields(arguments)[0]:
        grid = Grid(**arguments["grid"], comm=comm)
        return KINDS[description["kind"]](**revived(arguments) | {"grid": grid})
    if problem and problem["name"] in BY_NAME and FUNCTION not in detach_fields(problem)[0]:
        across = {} if comm is None else {"comm": comm}
        return BY_NAME[problem["name"]](**revived(problem["options"]), **across).system
    return None
