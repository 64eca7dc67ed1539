"""The porous medium equation, u_t = (u^m)_xx = (a(u) u_x)_x with a = m u^(m-1)."""

from typing import Any

from .. import _checks
from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import formula, loop, reduction, routine
from .._compiled.maths import exp, log
from .._compiled.vectors import copy
from .._finite_volume.boundaries import both_ends
from .._finite_volume.grid import Grid
from .._parallel.team import Team, span
from .._parallel.totals import gather, post
from ..fluxes._diffusion import conductance
from ..integrators._space import Evaluation, Space
from ..integrators._status import OK
from ._cells import CellSpace, Five
from ._equation import Entropy
from ._on_grid import GridSystem
from ._system import Uses

ENTROPY = Entropy("porous_medium", 1, formula(lambda u, m: 0.5 * u * u), formula(lambda u, m: u))


@loop
def _diffusivities(u: Vector, m: float, a: Vector) -> None:
    if m == int(m) and m < 10:
        for i in range(len(a)):
            a[i] = m * abs(u[i])
        for _ in range(int(m) - 2):
            for i in range(len(a)):
                a[i] *= abs(u[i])
    else:
        for i in range(len(a)):
            a[i] = m * exp((m - 1) * log(abs(u[i])))


@reduction
def _flows(u: Vector, a: Vector, dx: float, rightward: Vector, leftward: Vector) -> float:
    """Returns the entropy production, -Σ k [u]²."""
    production = 0.0
    for i in range(len(rightward)):
        k = conductance(a[i], a[i + 1], dx)
        rightward[i], leftward[i] = k * u[i], -k * u[i + 1]
        production -= k * (u[i + 1] - u[i]) * (u[i + 1] - u[i])
    return production


@routine
def evaluate(space: CellSpace, t: float, u: Matrix, terms: Matrix, first: bool) -> Evaluation:
    team, cells = space.team, space.team.unknowns
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        values, a = space.scratch[0, : stop - start + 1], space.scratch[1, : stop - start + 1]
        values[0] = u[0, start - 1 if space.periodic | (start > 0) else 0]
        copy(u[0, start:], values[1:])
        _diffusivities(values, space.parameter, a)
        production = _flows(values, a, space.dx, terms[0, start:stop], terms[1, start:stop])
        if start == 0:
            for row in range(2):
                terms[row, 0] = terms[row, cells] = terms[row, 0] if space.periodic else 0.0
        post(team, block, (production, 0.0, 0.0, 0.0, 0.0))
    return Evaluation(OK, 0.0, 0.0, gather(team, Five)[0], 0.0)


class PorousMedium(GridSystem):
    """u_t = (u^exponent)_xx, for any exponent above 1. The state has the shape (cells,).

    Between neighbours i and j, the flow out of j is (a_i + a_j) u_j/(2Δx²), with
    a = exponent·u^(exponent-1). This is of second order, keeps u non-negative, and dissipates the
    entropy u²/2. Exact zeros are ordinary data. `boundary` is "wall" (no flux) or "periodic".
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.6.
    """

    _mass_rows = 2
    _estimated = True

    def __init__(self, grid: Grid, *, exponent: float = 3.0, boundary: Any = "wall") -> None:
        super().__init__(grid)
        self.exponent = self._parameter = _checks.number("exponent", exponent)
        if self.exponent <= 1:
            raise ValueError(f"exponent is {exponent}; it must be above 1")
        left, right = both_ends(boundary)
        if left != right or left not in ("wall", "periodic"):
            raise ValueError(
                f"boundary is {boundary!r}, but diffusion has no waves that flow in or out; "
                "use 'wall' or 'periodic'"
            )
        self.boundary = left

    @property
    def _entropy(self) -> Entropy:
        return ENTROPY

    def _spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        return [
            space.assign(evaluate=evaluate) for space in self._cell_spaces(CellSpace, team, uses)
        ]

    def _arguments(self) -> dict[str, Any]:
        return {"grid": self.grid, "exponent": self.exponent, "boundary": self.boundary}
