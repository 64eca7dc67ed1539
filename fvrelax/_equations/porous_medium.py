"""The porous medium equation, u_t = Δ(u^m) = div(a(u) grad u) with a = m u^(m-1).

Its flux is the second-order summation-by-parts operator of Mattsson (J. Sci. Comput. 51, 2012),
written as flows: with k = {a}/Δx, k·u crosses a face from either side.
"""

from typing import Any, NamedTuple

from .._compiled.jit import formula
from .._compiled.maths import exp, log
from .._compiled.workspace import load_like, store
from .._inputs import checks
from .._laws.grid_model import GridModel
from .._mesh.boundaries.conditions import all_sides
from .._mesh.boundaries.sides import SideTable
from .._mesh.grid import Grid, axes_of, check_grid
from .._operators.method_of_lines.assembly import Assembly, FluxPasses
from .._operators.method_of_lines.fluxes import differences, note_production
from .._operators.method_of_lines.patankar.assembly import add_weights
from .._systems.model import Scales
from .._systems.system import System
from ..fluxes._formulas.equation import Cellwise
from ..fluxes._line import Line, Piece, lanes
from ..fluxes._passes import HERE, SIDES, line_pass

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


@line_pass("q", u=HERE)
def diffusivities(line: Line, piece: Piece) -> None:
    """a, as the one primitive."""
    m = load_like(line.parameters, EXAMPLE).m
    if m == int(m) and m <= LARGEST_WHOLE_POWER:
        for i in lanes(piece):
            line.q[i] = m * abs(line.u[i])
        for _ in range(int(m) - 2):
            for i in lanes(piece):
                line.q[i] *= abs(line.u[i])
    else:
        for i in lanes(piece):
            line.q[i] = m * exp((m - 1) * log(abs(line.u[i])))


@line_pass("flux production", u=SIDES, q=SIDES, open_end=HERE)
def diffuse(line: Line, piece: Piece) -> None:
    """The net flux, the fluxes to the right and to the left, and the production -k[u]²."""
    half = 0.5 / load_like(line.parameters, EXAMPLE).dx
    for i in lanes(piece):
        k = (line.q[i - 1] + line.q[i]) * half * (1 - line.open_end[i])
        left, right = line.u[i - 1], line.u[i]
        store(line.flux, i, (k * (left - right), k * left, -k * right))
        line.production[i] = -k * (right - left) * (right - left)


class Diffusion(GridModel):
    estimated = True
    cellwise = CELLWISE

    def __init__(self, grid: Grid, exponent: float, sides: Any) -> None:
        super().__init__(grid, sides, ways=2)
        self.exponent = exponent

    def parameters(self, axis: int, scales: Scales) -> tuple[float, ...]:
        return self.exponent, axes_of(self.grid)[axis].spacing

    def fill_side(self, table: SideTable, scales: Scales) -> None:
        table.fill()

    def assemble(self, assembly: Assembly, space: Any) -> None:
        passes = FluxPasses([diffusivities, diffuse, differences(1), note_production])
        axes = range(self.dimensions)
        assembly.add_fluxes([(passes, self.line_inputs(assembly.builder, k)) for k in axes])
        add_weights(assembly, carries=False)


class PorousMedium(System):
    """u_t = Δ(u^exponent), for any exponent above 1. The state has the shape of the grid.

    Between neighbours i and j, the flow out of j is (a_i + a_j) u_j/(2Δx²), with
    a = exponent·u^(exponent-1). This is of second order, keeps u non-negative, and dissipates the
    entropy u²/2. Exact zeros are ordinary data. `boundary` is "wall" (no flux) or "periodic".
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.6.

    >>> import fvrelax as fv
    >>> grid = fv.Grid(-1, 1, 50)
    >>> fv.solve(fv.PorousMedium(grid), abs(grid.x) < 0.2, (0, 0.01)).stats.minimum
    0.0
    """

    def __init__(self, grid: Grid, *, exponent: float = 3.0, boundary: Any = "wall") -> None:
        self.grid, self.exponent = check_grid(grid), checks.above_one("exponent", exponent)
        if grid.comm is not None:
            raise ValueError(
                "PorousMedium cannot run across ranks, since its long steps need the sparse "
                "elimination; leave comm out, and use threads"
            )
        if len(grid.shape) > 2:
            raise ValueError(
                "PorousMedium is not offered in three dimensions, where the sparse elimination of "
                "its long steps would take far too much time and memory; use a 1D or a 2D grid"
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
