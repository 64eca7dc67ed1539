"""Which part of a solution's arrays a rank holds."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._mesh.grid import Grid, axes_of
from ..._parallel.ranks import Ranks


class Slab(NamedTuple):
    """The shape `whole` of one variable, whose first axis is split: this rank has its `rows`."""

    variables: tuple[str, ...]
    whole: tuple[int, ...]
    rows: range
    ranks: Ranks

    @property
    def extent(self) -> tuple[int, ...]:
        """The shape of this rank's part of one variable."""
        return len(self.rows), *self.whole[1:]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of this rank's part of a state."""
        return self.extent if len(self.variables) == 1 else (len(self.variables), *self.extent)

    def has_cells(self, name: str, array: Any) -> bool:
        """Whether this is an array on a 2D grid, and so has a slab on each rank."""
        if len(self.whole) < 2 or not isinstance(array, np.ndarray):
            return False
        if name == "atol":  # it is (variable, unknown)
            return array.shape[1] == math.prod(self.extent)
        return array.shape[-2:] == self.extent


def slab_of(description: dict[str, Any], ranks: Ranks) -> Slab:
    arguments, variables = description["arguments"], tuple(description["variables"])
    cells = arguments["grid"]["cells"] if "grid" in arguments else arguments["size"]
    whole = tuple(np.ravel(cells).tolist())
    if ranks.size == 1:
        return Slab(variables, whole, range(whole[0]), ranks)
    if "grid" not in arguments:
        raise ValueError("a PDS has no grid to split among ranks; load it without comm or --mpi")
    x = axes_of(Grid(**arguments["grid"], comm=ranks.given))[0]
    return Slab(variables, whole, range(x.first, x.first + x.count), ranks)


def read_slab(archive: Any, name: str, slab: Slab) -> Any:
    """An array of an open `.npz` file. Of one on the grid, only this rank's rows are read."""
    whole = slab._replace(rows=range(slab.whole[0]))
    with archive.zip.open(f"{name}.npy") as file:
        if np.lib.format.read_magic(file) != (1, 0):
            raise ValueError(f"{name} has an unknown header")
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
        if not whole.has_cells(name, np.broadcast_to(0.0, shape)):
            return archive[name]
        leading = shape[: -1 if name == "atol" else -2]
        own = np.empty((math.prod(leading), *slab.extent))
        if by_columns:
            own[:] = archive[name].reshape(-1, *slab.whole)[:, slab.rows.start : slab.rows.stop]
        else:
            start, row = file.tell(), slab.whole[1] * dtype.itemsize
            for k, part in enumerate(own):
                file.seek(start + row * (k * slab.whole[0] + slab.rows.start))
                part[:] = np.frombuffer(file.read(row * len(part)), dtype).reshape(part.shape)
    return own.reshape(*leading, -1) if name == "atol" else own.reshape(*leading, *slab.extent)
