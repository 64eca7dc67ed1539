"""The shallow-water equations on a flat bed. Each formula takes (h, v) and the gravity."""

import math
from typing import Any

from .. import _checks
from .._compiled.jit import formula
from .._finite_volume.boundaries import Boundary
from .._finite_volume.grid import Grid
from ..fluxes._systems import Pair, shallow_water
from ._equation import Entropy, Equation
from ._law import ConservationLaw


@formula
def energy(q: Pair, g: float) -> float:
    h, v = q
    return 0.5 * h * v * v + 0.5 * g * h * h


@formula
def entropy_variables(q: Pair, g: float) -> Pair:
    h, v = q
    return g * h - 0.5 * v * v, v


@formula
def jacobian(q: Pair, dw: Pair, g: float) -> Pair:
    h, v = q
    dh = (dw[0] + v * dw[1]) / g
    return dh, v * dh + h * dw[1]


EQUATION = Equation(
    Entropy("shallow_water", 2, energy, entropy_variables),
    flux=shallow_water,
    potential=formula(lambda q, g: 0.5 * g * q[0] * q[0] * q[1]),
    speed=formula(lambda q, g: abs(q[1]) + math.sqrt(g * abs(q[0]))),
    velocity=formula(lambda q, g: q[1]),
    jacobian=jacobian,
)


class ShallowWater(ConservationLaw):
    """h_t + (hv)_x = 0 and (hv)_t + (hv² + gh²/2)_x = 0. The state is (2, cells): depth, discharge.

    The entropy is the energy hv²/2 + gh²/2. No flux that conserves it keeps the depth positive
    (Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.4), so a bed that runs dry needs
    dissipation. A cell with at most 1e-12 of the largest initial or inflow depth counts as dry and
    has velocity 0; its state is never altered for that.

    `order` is 2, 4 or 6. `dissipation` is None, "smooth", "limited" or "rusanov"; bores and dry
    beds need one of the last two. `boundary` is "periodic", "wall", "outflow", an `Inflow`, or a
    pair (left, right) of the last three.
    """

    _names = ("depth", "discharge")

    def __init__(
        self,
        grid: Grid,
        *,
        gravity: float = 9.81,
        order: int = 2,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
    ) -> None:
        self.gravity = self._parameter = _checks.positive("gravity", gravity)
        super().__init__(grid, order, dissipation, boundary)
        if dissipation in (None, "smooth"):
            self._not_positive = "shallow water with an entropy-conservative flux"

    @property
    def _equation(self) -> Equation:
        return EQUATION

    def _arguments(self) -> dict[str, Any]:
        return {"grid": self.grid, "gravity": self.gravity, **self._scheme()}
