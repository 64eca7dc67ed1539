"""What all systems on a grid have in common."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np

from .._compiled.arrays import Array, aligned
from .._finite_volume.grid import Grid
from .._linear.chain import make_chains
from .._parallel.team import BLOCK, Team
from . import _cell_stages, _cell_totals
from ._cells import HALO, CellSpace
from ._equation import Entropy, entropy_loops
from ._system import System, Uses

S = TypeVar("S", bound=CellSpace)


def block_rows(rows: int) -> Array:
    """Work space for one block and its halo."""
    return aligned(rows, BLOCK + 2 * HALO + 2)


class GridSystem(System):
    _parameter = 0.0
    _entropy_per_mass = 0.0
    _mass_rows = 1
    boundary: Any

    def __init__(self, grid: Grid) -> None:
        if not isinstance(grid, Grid):
            raise TypeError(f"grid must be a Grid, such as Grid(0, 1, cells=100), not {grid!r}")
        self.grid = grid
        self._unknowns = grid.cells
        # A row holds the faces, and is filled up to whole cache lines.
        self._term_shape = (len(self._names) + self._mass_rows - 1, (grid.cells + 8) // 8 * 8)

    @property
    @abstractmethod
    def _entropy(self) -> Entropy:
        """The formulas of the entropy."""

    def _cell_spaces(self, kind: type[S], team: list[Team], uses: Uses) -> list[S]:
        loops = entropy_loops(self._entropy)
        spaces = [
            kind(
                team=member,
                variables=len(self._names),
                positive=self._positive,
                estimated=self._estimated,
                dx=self.grid.dx,
                periodic=self.boundary == "periodic",
                mass_rows=self._mass_rows,
                parameter=self._parameter,
                entropy_per_mass=self._entropy_per_mass,
                explicit=_cell_stages.explicit,
                measure=_cell_totals.measure,
                entropies=loops["entropies"],
                w=block_rows(len(self._names)),
                scratch=block_rows(3),
            )
            for member in team
        ]
        if uses.patankar:
            for space, chain in zip(spaces, make_chains(team), strict=True):
                space.assign(patankar=_cell_stages.patankar, chain=chain)
        if uses.entropy_slope:
            for space in spaces:
                space.assign(entropy_slope=_cell_totals.entropy_slope)
                space.entropy_variables = loops["entropy_variables"]
        return spaces

    def _flows(self, terms: Array) -> tuple[Array, Array, Array]:
        faces = np.arange(0 if self.boundary == "periodic" else 1, self.grid.cells)
        flux = terms[: self._mass_rows, faces] / self.grid.dx
        left, right = (faces - 1) % self.grid.cells, faces
        flows = np.concatenate([np.maximum(flux, 0).sum(0), np.maximum(-flux, 0).sum(0)])
        return flows, np.concatenate([right, left]), np.concatenate([left, right])

    def _infinite_entropy(self, u: Array) -> str:
        density = np.empty(self.grid.cells)
        entropy_loops(self._entropy)["entropies"](
            u, 0, self._parameter, self._model.probe(u).dry, density
        )
        i = np.argmax(np.where(np.isnan(density), np.inf, np.abs(density)))
        values = " and ".join(
            f"{name} is {v:g}" for name, v in zip(self._names, u[:, i], strict=True)
        )
        return f"in cell {i}, where {values}"
