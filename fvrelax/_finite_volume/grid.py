"""The uniform grid."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._compiled.arrays import Array
from .._memory import require_memory


@dataclass(frozen=True)
class Grid:
    """`cells` equal cells on [lower, upper]; at least 3, which the widest stencil reaches across.

    face    0       1       2      cells
            |   0   |   1   |  ...   |
          lower                    upper
    """

    lower: float
    upper: float
    cells: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "lower", _checks.number("lower", self.lower))
        object.__setattr__(self, "upper", _checks.number("upper", self.upper))
        object.__setattr__(self, "cells", _checks.count("cells", self.cells, least=3))
        if not 0 < self.dx < np.inf:
            raise ValueError(f"upper ({self.upper}) must lie above lower ({self.lower})")
        # No run needs fewer than ten numbers a cell.
        require_memory(80 * self.cells, f"a run on {self.cells:,} cells", "use fewer cells")

    @property
    def dx(self) -> float:
        """The width of a cell."""
        return (self.upper - self.lower) / self.cells

    @functools.cached_property
    def x(self) -> Array:
        """The cell centres, read-only."""
        x = self.lower + (np.arange(self.cells) + 0.5) * self.dx
        x.flags.writeable = False
        return x

    def __reduce__(self) -> Any:
        return Grid, (self.lower, self.upper, self.cells)
