"""The isothermal Euler equations. Each formula takes (ρ, v) and the speed of sound."""

from typing import Any

from .. import _checks
from .._compiled.jit import formula
from .._compiled.maths import log, x_log_x
from .._finite_volume.boundaries import Boundary
from .._finite_volume.grid import Grid
from ..fluxes._systems import Pair, close_isothermal_euler, isothermal_euler
from ._equation import Entropy, Equation
from ._law import ConservationLaw


@formula
def entropy(q: Pair, c: float) -> float:
    rho, v = q
    return 0.5 * rho * v * v + c * c * x_log_x(rho)


@formula
def entropy_variables(q: Pair, c: float) -> Pair:
    rho, v = q
    return c * c * (log(rho) + 1) - 0.5 * v * v, v


@formula
def jacobian(q: Pair, dw: Pair, c: float) -> Pair:
    rho, v = q
    d_rho = rho / (c * c) * (dw[0] + v * dw[1])
    return d_rho, v * d_rho + rho * dw[1]


EQUATION = Equation(
    Entropy("isothermal_euler", 2, entropy, entropy_variables),
    flux=isothermal_euler,
    potential=formula(lambda q, c: c * c * q[0] * q[1]),
    speed=formula(lambda q, c: abs(q[1]) + c),
    velocity=formula(lambda q, c: q[1]),
    jacobian=jacobian,
    close_flux=close_isothermal_euler,
)


class IsothermalEuler(ConservationLaw):
    """ρ_t + (ρv)_x = 0 and (ρv)_t + (ρv² + c²ρ)_x = 0. The state is (2, cells): density, momentum.

    The entropy is ρv²/2 + c²ρ log ρ. Its conservative flux has the logarithmic mean of the
    density, and so keeps that positive. A cell with at most 1e-12 of the largest initial or inflow
    density counts as vacuum and has velocity 0; its state is never altered for that.

    `order` is 2, 4 or 6. `dissipation` is None, "smooth", "limited" or "rusanov"; shocks and vacuum
    need one of the last two. `boundary` is "periodic", "wall", "outflow", an `Inflow`, or a pair
    (left, right) of the last three. Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.5.
    """

    _names = ("density", "momentum")

    def __init__(
        self,
        grid: Grid,
        *,
        sound_speed: float = 1.0,
        order: int = 2,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
    ) -> None:
        self.sound_speed = self._parameter = _checks.positive("sound_speed", sound_speed)
        self._entropy_per_mass = self.sound_speed * self.sound_speed
        super().__init__(grid, order, dissipation, boundary)

    @property
    def _equation(self) -> Equation:
        return EQUATION

    def _arguments(self) -> dict[str, Any]:
        return {"grid": self.grid, "sound_speed": self.sound_speed, **self._scheme()}
