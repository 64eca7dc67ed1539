"""Which part of a solution's arrays a rank holds."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._parallel.ranks import Ranks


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
    return Slab(variables, whole, range(whole[0]), ranks)
