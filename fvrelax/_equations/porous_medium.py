"""The porous medium equation, u_t = Δ(u^m) = div(a(u) grad u) with a = m u^(m-1).

Its flux is the second-order summation-by-parts operator of Mattsson (J. Sci. Comput. 51, 2012),
written as flows: with k = {a}/Δx, k·u crosses a face from either side.
"""

from typing import Any, NamedTuple

import numpy as np

from .._compiled.jit import formula, routine
from .._compiled.maths import exp, log
from .._compiled.workspace import load_like, store
from .._inputs import checks
from .._laws.grid_model import GridModel, linked
from .._mesh.boundaries.conditions import all_sides
from .._mesh.grid import Grid, axes_of, check_grid
from .._operators.method_of_lines.space import GridSpace
from .._systems.model import Uses
from .._systems.system import System
from ..fluxes._formulas.equation import Cellwise
from ..fluxes._line import Faces, Tile, widened

LARGEST_WHOLE_POWER = 9  # that is cheaper by multiplication


class Parameters(NamedTuple):
    dry: float
    m: float
    dx: float


EXAMPLE = Parameters(0.0, 0.0, 0.0)
CELLWISE = Cellwise(
    parameters=EXAMPLE,
    entropy=formula(lambda q, p: 0.5 * q[0] * q[0]),
    entropy_variables=formula(lambda q, p: q),
)


@routine
def diffusivities(tile: Tile, cells: Faces) -> None:
    """a, as the one primitive."""
    m = load_like(tile.parameters, EXAMPLE).m
    if m == int(m) and m <= LARGEST_WHOLE_POWER:
        for i in widened(cells, 0, 0):
            tile.q[i] = m * abs(tile.u[i])
        for _ in range(int(m) - 2):
            for i in widened(cells, 0, 0):
                tile.q[i] *= abs(tile.u[i])
    else:
        for i in widened(cells, 0, 0):
            tile.q[i] = m * exp((m - 1) * log(abs(tile.u[i])))


@routine
def diffuse(tile: Tile, faces: Faces) -> None:
    """The net flux, the fluxes to the right and to the left, and the production -k[u]²."""
    half, s = 0.5 / load_like(tile.parameters, EXAMPLE).dx, faces.stride
    for i in widened(faces, 0, 0):
        k = (tile.q[i - s] + tile.q[i]) * half * (1 - tile.open_end[i])
        left, right = tile.u[i - s], tile.u[i]
        store(tile.flux, i, (k * (left - right), k * left, -k * right))
        tile.production[i] = -k * (right - left) * (right - left)


class Diffusion(GridModel):
    ways = 2
    estimated = True
    cellwise = CELLWISE

    def __init__(self, grid: Grid, exponent: float, sides: Any) -> None:
        super().__init__(grid, sides, halo=1)
        self.exponent = exponent

    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        return self.exponent, axes_of(self.grid)[axis].spacing

    def equip(self, space: GridSpace, uses: Uses, shared: dict[str, Any]) -> None:
        space.sweep.assign(
            weights=np.empty(0),
            primitives=diffusivities,
            has_primitives=True,
            produces=True,
        )
        for axis in self.axes(space):
            axis.assign(passes=linked([diffuse]))


class PorousMedium(System):
    """u_t = Δ(u^exponent), for any exponent above 1. The state has the shape of the grid.

    Between neighbours i and j, the flow out of j is (a_i + a_j) u_j/(2Δx²), with
    a = exponent·u^(exponent-1). This is of second order, keeps u non-negative, and dissipates the
    entropy u²/2. Exact zeros are ordinary data. `boundary` is "wall" (no flux) or "periodic".
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.6.
    """

    def __init__(self, grid: Grid, *, exponent: float = 3.0, boundary: Any = "wall") -> None:
        self.grid, self.exponent = check_grid(grid), checks.above_one("exponent", exponent)
        if grid.comm is not None:
            raise ValueError(
                "PorousMedium cannot run across ranks, since its long steps need the sparse "
                "elimination; leave comm out, and use threads"
            )
        sides = all_sides(boundary, len(grid.shape))
        if any(low != high or low not in ("wall", "periodic") for low, high in sides):
            raise ValueError(
                f"boundary is {boundary!r}, but diffusion has no waves that flow in or out; "
                "use 'wall' or 'periodic'"
            )
        ends = [low for low, _ in sides]
        self.boundary = ends[0] if len(set(ends)) == 1 else dict(zip("xy", ends, strict=True))
        arguments = {"grid": grid, "exponent": self.exponent, "boundary": self.boundary}
        super().__init__(Diffusion(grid, self.exponent, sides), arguments)
