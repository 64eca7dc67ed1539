"""Linear advection, u_t + a u_x = 0.

Every convex U is an entropy. With w = U'(u) and ψ = a (w u - U), Tadmor's condition [w] f = [ψ]
makes the flux a times a mean of the two states, and each entropy has its own mean.
"""

import math
from typing import Any

from .. import _checks
from .._compiled.arrays import Array
from .._compiled.jit import formula
from .._compiled.maths import log, x_log_x
from .._finite_volume.boundaries import Boundary, Inflow
from .._finite_volume.grid import Grid
from ..fluxes import _means
from ..integrators._methods import MPRK43I, Method
from ._equation import Entropy, Equation, Formula
from ._law import ConservationLaw


def _advection(
    name: str,
    mean: Formula,
    U: Formula,
    w: Formula,
    du_dw: Formula,
    close_mean: Formula | None = None,
) -> Equation:
    U, w, du_dw = formula(U), formula(w), formula(du_dw)
    return Equation(
        Entropy(f"advection_{name}", 1, formula(lambda u, a: U(u)), formula(lambda u, a: w(u))),
        flux=formula(lambda left, right, a: a * mean(left, right)),
        potential=formula(lambda u, a: a * (w(u) * u - U(u))),
        speed=formula(lambda u, a: abs(a)),
        velocity=formula(lambda u, a: a),
        jacobian=formula(lambda u, dw, a: du_dw(u) * dw),
        close_flux=formula(lambda left, right, a: a * close_mean(left, right))
        if close_mean
        else None,
    )


EQUATIONS = {
    "log": _advection(
        "log",
        _means.log_mean,
        U=lambda u: x_log_x(u) - u,
        w=lambda u: log(u),
        du_dw=lambda u: u,
        close_mean=_means.close_log_mean,
    ),
    "geometric": _advection(
        "geometric",
        _means.geometric_mean,
        U=lambda u: -math.sqrt(u),
        w=lambda u: -0.5 / math.sqrt(u),
        du_dw=lambda u: 4 * u * math.sqrt(u),
    ),
    "harmonic": _advection(
        "harmonic",
        _means.harmonic_mean,
        U=lambda u: 1 / u,
        w=lambda u: -1 / (u * u),
        du_dw=lambda u: 0.5 * u * u * u,
    ),
    "arithmetic": _advection(
        "arithmetic",
        _means.arithmetic_mean,
        U=lambda u: 0.5 * u * u,
        w=lambda u: u,
        du_dw=lambda u: 1.0,
    ),
}


class Advection(ConservationLaw):
    """Linear advection, u_t + speed·u_x = 0. The state has the shape (cells,).

    `flux` names the mean at each face, and with it the entropy that is conserved: "log"
    u log u - u, "geometric" -√u, "harmonic" 1/u, "arithmetic" u²/2. The first three vanish with
    either state and so keep u positive. Only "arithmetic" allows `positive=False`, which lets u
    take any sign and makes all steps explicit.

    `order` is 2, 4 or 6. `dissipation` is None, "smooth", "limited" or "rusanov". `boundary` is
    "periodic", "outflow", or a pair (left, right) with an `Inflow` at the upstream end.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.3.
    """

    def __init__(
        self,
        grid: Grid,
        *,
        speed: float = 1.0,
        flux: str = "log",
        order: int = 2,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
        positive: bool = True,
    ) -> None:
        self.speed = self._parameter = _checks.number("speed", speed)
        self.flux = _checks.choice("flux", flux, EQUATIONS)
        self.positive = self._positive = _checks.flag("positive", positive)
        if not positive and flux != "arithmetic":
            raise ValueError(
                f"positive=False needs an entropy that is defined for every u, and that of "
                f"flux={flux!r} is not; use flux='arithmetic'"
            )
        super().__init__(grid, order, dissipation, boundary)
        if "wall" in self._sides:
            raise ValueError(
                "advection cannot have a wall: its one wave cannot be reflected, so mass would "
                "pile up in the last cell; use 'outflow', and Inflow(0) where nothing is to enter"
            )
        downstream = "right" if self.speed > 0 else "left"
        if isinstance(self._sides[self.speed > 0], Inflow) and self.speed != 0:
            raise ValueError(
                f"with speed={self.speed:g} the flow leaves through the {downstream} end, so an "
                f"Inflow there has no effect; use a pair with 'outflow' on the {downstream}"
            )
        self._entropy_per_mass = float(flux == "log")
        if flux == "arithmetic" and positive and dissipation in (None, "smooth"):
            self._not_positive = "advection with the arithmetic mean"

    @property
    def _equation(self) -> Equation:
        return EQUATIONS[self.flux]

    @property
    def default_method(self) -> Method:
        """MPRK43I. Its Patankar weights wait until needed where they would do harm.

        Above order 2 they amplify short waves. Next to an `Inflow`, which is a source and so has no
        weight, they leave an error of first order.
        """
        has_inflow = any(isinstance(side, Inflow) for side in self._sides)
        harmless = self.order == 2 and self.positive and not has_inflow
        return MPRK43I() if harmless else super().default_method

    def _calibrate(self, u: Array, times: tuple[float, float] | None) -> dict[str, float]:
        scales = super()._calibrate(u, times)
        # 1/u is largest in the emptiest cells, so none of them may count as vacuum.
        return {"dry": 0.0} if self.flux == "harmonic" else scales

    def _arguments(self) -> dict[str, Any]:
        own = {"speed": self.speed, "flux": self.flux}
        return {"grid": self.grid, **own, **self._scheme(), "positive": self.positive}
