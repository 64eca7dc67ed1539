"""Which part of a solution's arrays a rank holds."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._mesh.grid import Grid, axes_of
from ..._parallel.ranks import Ranks
from ..watched import SERIES

FIELDS = ("bed", "potential", "manning")  # the arguments that may have a number for each cell
FIELD_NAMES = (*FIELDS, "solid", "speed", "speed_x", "speed_y", "speed_z")


class Slab(NamedTuple):
    """The shape `whole` of one variable, whose first axis is split: this rank has its `rows`."""

    variables: tuple[str, ...]
    whole: tuple[int, ...]
    rows: range
    ranks: Ranks
    reserved: tuple[str, ...] = ()  # names that a variable cannot have in a store
    has_species: bool = False  # then a state has an axis of variables, even if there is only one

    @property
    def extent(self) -> tuple[int, ...]:
        """The shape of this rank's part of one variable."""
        return len(self.rows), *self.whole[1:]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of this rank's part of a state."""
        has_rows = len(self.variables) > 1 or self.has_species
        return (len(self.variables), *self.extent) if has_rows else self.extent

    def has_cells(self, name: str, array: Any) -> bool:
        """Whether this is an array on a grid with several axes, and so has a slab on each rank."""
        if len(self.whole) < 2 or name in SERIES or not isinstance(array, np.ndarray):
            return False
        if name == "atol":  # it is (variable, unknown)
            return array.shape[1] == math.prod(self.extent)
        return array.shape[-len(self.whole) :] == self.extent

    def leading(self, name: str, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The axes of such an array that are not the grid's."""
        return shape[: -1 if name == "atol" else -len(self.whole)]


def fields_of(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arrays on the grid among a system's plain arguments. A wind is that at the centres."""
    found = {name: arguments.get(name) for name in FIELDS}
    speed, axes = arguments.get("speed"), np.size(arguments.get("grid", {}).get("cells"))
    parts: Any = speed if isinstance(speed, list) else [speed] * axes
    parts = [0.5 * (a["low"] + a["high"]) if _is_on_faces(a) else a for a in parts]
    if any(isinstance(part, np.ndarray) for part in parts):
        names = ["speed"] if axes == 1 else [f"speed_{axis}" for axis in "xyz"]
        found |= zip(names, np.broadcast_arrays(*parts), strict=False)
    return {name: field for name, field in found.items() if isinstance(field, np.ndarray)}


def _is_on_faces(part: Any) -> bool:
    return isinstance(part, dict) and "low" in part


def slab_of(description: dict[str, Any], ranks: Ranks) -> Slab:
    arguments, variables = description["arguments"], tuple(description["variables"])
    cells = arguments["grid"]["cells"] if "grid" in arguments else arguments["size"]
    whole = tuple(np.ravel(cells).tolist())
    has_species = bool(arguments.get("species"))
    # Only species bring names of the user's own beside fields.
    reserved = (*["z"] * (len(whole) > 2), *FIELD_NAMES * has_species)
    if ranks.size == 1:
        return Slab(variables, whole, range(whole[0]), ranks, reserved, has_species)
    if "grid" not in arguments:
        raise ValueError("a PDS has no grid to split among ranks; load it without comm or --mpi")
    outline = (arguments["grid"][name] for name in ("lower", "upper", "cells"))
    x = axes_of(Grid(*outline, comm=ranks.given))[0]
    return Slab(variables, whole, range(x.first, x.first + x.count), ranks, reserved, has_species)


def read_slab(archive: Any, name: str, slab: Slab) -> Any:
    """An array of an open `.npz` file. Of one on the grid, only this rank's rows are read."""
    whole = slab._replace(rows=range(slab.whole[0]))
    with archive.zip.open(f"{name}.npy") as file:
        if np.lib.format.read_magic(file) != (1, 0):
            raise ValueError(f"{name} has an unknown header")
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
        if not whole.has_cells(name, np.broadcast_to(0.0, shape)):
            return archive[name]
        leading = slab.leading(name, shape)
        own = np.empty((math.prod(leading), *slab.extent))
        if by_columns:
            own[:] = archive[name].reshape(-1, *slab.whole)[:, slab.rows.start : slab.rows.stop]
        else:
            start, row = file.tell(), math.prod(slab.whole[1:]) * dtype.itemsize
            for k, part in enumerate(own):
                file.seek(start + row * (k * slab.whole[0] + slab.rows.start))
                part[:] = np.frombuffer(file.read(row * len(part)), dtype).reshape(part.shape)
    return own.reshape(*leading, -1) if name == "atol" else own.reshape(*leading, *slab.extent)
