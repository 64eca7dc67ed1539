"""Linear advection, u_t + div(a u) = 0.

Every convex U is an entropy. With w = U'(u) and ψ = a (w u - U), Tadmor's condition [w] f = [ψ]
makes the flux a times a mean of the two states, and each entropy has its own mean. If a is a field,
the flux takes its value on the face, and where that diverges it changes the entropy at the rate
-(ψ/a) div a.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._compiled.arrays import Array
from .._compiled.jit import formula
from .._compiled.maths import TINY, at_least, log, where, x_log_x
from .._compiled.tuples import State
from .._inputs import checks
from .._laws.law import Law, Source
from .._laws.physics import Physics
from .._laws.wind_model import WindModel
from .._mesh.boundaries.conditions import SIDE_NAMES, Boundary, Inflow, Sides, all_sides
from .._mesh.grid import Grid, check_grid, is_radial, ranks_of
from .._operators.carrying.bounds import bounds_of
from .._systems.model import Scales
from ..fluxes._balances.wind import Wind
from ..fluxes._formulas import means
from ..fluxes._formulas.equation import Equation, Formula
from ..integrators._methods.methods import MPRK43I, Method
from ..integrators._methods.one_step import OneStep
from ..integrators._run_state import RunState
from .winds import Velocity

# A jump does not steepen itself here, and at 0.9 the error of the time step makes it ring by 6%.
SHARP_CFL = 0.6
HUGE = 1e300
OVERSHOOT = 0.5  # of the range of the data: more is no longer ringing


class Parameters(NamedTuple):
    dry: float
    a: float


class Entropy(NamedTuple):
    mean: Formula
    U: Formula
    w: Formula
    du_dw: Formula


ENTROPIES = {
    "log": Entropy(means.log_mean, lambda u: x_log_x(u) - u, lambda u: log(u), lambda u: u),
    "geometric": Entropy(
        means.geometric_mean,
        U=lambda u: -math.sqrt(u),
        w=lambda u: -0.5 / math.sqrt(u),
        du_dw=lambda u: 4 * u * math.sqrt(u),
    ),
    "harmonic": Entropy(
        means.harmonic_mean, lambda u: 1 / u, lambda u: -1 / (u * u), lambda u: 0.5 * u * u * u
    ),
    # The guard of `arithmetic_mean` is not needed: u² overflows long before a + b does.
    "arithmetic": Entropy(
        formula(lambda a, b: 0.5 * (a + b)), lambda u: 0.5 * u * u, lambda u: u, lambda u: 1.0
    ),
}


@functools.cache
def equation(flux: str, fields: bool) -> Equation:
    """With `fields`, the state is followed by the velocity in the cell and at its low face."""
    mean, is_log = ENTROPIES[flux].mean, flux == "log"
    U, w, du_dw = map(formula, ENTROPIES[flux][1:])
    a: Formula = formula((lambda q, p: q[1]) if fields else (lambda q, p: p.a))
    flux_of_mean: Formula = formula(lambda u, q, r, p: (0.5 * (a(q, p) + a(r, p)) * u,))

    @formula
    def separation(left: State, right: State, p: Parameters) -> tuple[float, float]:
        jump = right[0] - left[0]
        d = jump * (jump / at_least(du_dw(0.5 * (left[0] + right[0])), TINY))
        return d, d

    return Equation(
        parameters=Parameters(0.0, 0.0),
        fields=2 * fields,
        balance=Wind(mean) if fields else None,
        entropy=formula(lambda q, p: U(q[0])),
        entropy_variables=formula(lambda q, p: (w(q[0]),)),
        entropy_noise=formula(lambda q, p: abs(q[0])) if is_log else None,
        physical_flux=formula(lambda q, p: (a(q, p) * q[0],)),
        flux=formula(lambda q, r, p: flux_of_mean(mean(q[0], r[0]), q, r, p)),
        flux_of_mean=flux_of_mean if is_log else None,
        potential=None if fields else formula(lambda q, p: p.a * (w(q[0]) * q[0] - U(q[0]))),
        speed=formula(lambda q, p: abs(a(q, p))),
        jacobian=formula(lambda q, dw, p: (du_dw(q[0]) * dw[0],)),
        separation=separation,
        leaving=formula(lambda u, du, outward, p: (where(outward * a(u, p) > 0, du[0], 0.0),)),
    )


class Carried(Physics):
    no_one_step = ""

    def __init__(self, velocity: Velocity, flux: str, positive: bool) -> None:
        self.velocity, self.flux, self.positive = velocity, flux, positive
        self.is_unsteady = velocity.function is not None
        # 1/u is largest in the emptiest cells, so none of them may count as vacuum.
        self.has_dry_level = flux != "harmonic"
        if flux == "arithmetic":
            self.draws_on_empty_cells = "advection with the arithmetic mean"

    def equation(self, axis: int) -> Equation:
        return equation(self.flux, not self.velocity.constant)

    def cellwise(self) -> Equation:
        return equation(self.flux, False)

    def parameters(self, axis: int, scales: Scales) -> tuple[float, ...]:
        return (self.velocity.constant[axis] if self.velocity.constant else 0.0,)

    def fields(self) -> dict[str, Array]:
        centres = self.velocity.centres() * any(map(np.ndim, self.velocity.parts))
        names = ["speed"] if len(centres) == 1 else [f"speed_{axis}" for axis in "xyz"]
        return dict(zip(names, centres, strict=False))

    def uniform(self) -> "Carried":
        grid, centres = self.velocity.grid, self.velocity.centres()
        fastest = [
            ranks_of(grid).largest(np.abs(a).max()) for a in centres
        ] or self.velocity.constant
        speed = np.squeeze(fastest or 0.0).tolist()
        return Carried(Velocity(speed, grid, self.velocity.sides), self.flux, self.positive)


class AdvectionModel(WindModel):
    def _range(self, u: Array) -> tuple[float, float]:
        return float(self.ranks.smallest(u.min())), float(self.ranks.largest(u.max()))

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> Scales:
        scales = super().calibrate(u, times)
        is_bounded = not (self.source or self.physics.changes_entropy)
        entering = self.supplies.inflow_densities(times[0]) if times else []
        if self.is_one_step:
            scales["bounds"] = [[0.0 if self.positive else -HUGE, HUGE]]
            if is_bounded:
                scales["bounds"] = [
                    bounds_of(self.grid, self.periodic, u.reshape(self.extent), entering)
                ]
        elif times and is_bounded and self.dissipation is None and not self.supplies.has_functions:
            scales["lowest"], scales["highest"] = self._range(np.append(u, entering))
        return scales

    def concerns(self, run: RunState, u: Array, scales: Scales) -> list[str]:
        if "highest" not in scales:
            return []
        low, high, highest = scales["lowest"], scales["highest"], self._range(u)[1]
        if highest <= high + OVERSHOOT * (high - low) + 1e-6 * abs(high):
            return []
        digits = 3 + max(0, round(math.log10(max(abs(high), TINY) / (highest - high))))
        return [
            f"The solution has reached {highest:.{digits}g}, but its data lie between "
            f"{low:.{digits}g} and {high:.{digits}g}, and this flow keeps such bounds. "
            f"{self.advice}"
        ]

    def default_cfl(self, method: Method) -> float:
        is_sharp = self.schemes[0].upwind and not isinstance(method, OneStep)
        return SHARP_CFL if is_sharp else super().default_cfl(method)

    @property
    def default_method(self) -> Method:
        """MPRK43I. Its Patankar weights wait until needed where they would do harm.

        Above order 2 they amplify short waves. Next to an `Inflow`, which is a source and so has no
        weight, they leave an error of first order. In the plane, their solve is dear.
        """
        is_plain = not (any(self.supplies.inflows) or self.source or self.schemes[0].upwind)
        is_plain = is_plain and bool(self.velocity.constant)
        harmless = self.order == 2 and self.positive and self.dimensions == 1 and is_plain
        return MPRK43I() if harmless else super().default_method


class Advection(Law):
    """Linear advection, u_t + div(speed·u) = 0. The state has the shape of the grid.

    `speed` has a component for each axis: a number, an array of that shape, or an array on the
    faces, with one more entry along its own axis. It may also be a function `speed(t, x)`, or a
    `StreamFunction`. What a wind that diverges does to the entropy counts as supplied.

    `flux` names the mean at each face, and with it the entropy that is conserved: "log"
    u log u - u, "geometric" -√u, "harmonic" 1/u, "arithmetic" u²/2. The first three vanish with
    either state and so keep u positive. Only "arithmetic" allows `positive=False`, which lets u
    take any sign and makes all steps explicit.

    `order` is 2, 4 or 6. `dissipation` is None, "sharp", "smooth", "limited" or "rusanov".
    `boundary` is "periodic", "outflow", or a pair (left, right) with an `Inflow` at the upstream
    end. With a field, an `Inflow` acts wherever the velocity enters, and a "wall" lets nothing
    through. `source(t, x, u)` adds to du/dt.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.3.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> grid = fv.Grid(0, 1, 100)
    >>> u0 = 2 + np.sin(2 * np.pi * grid.x)
    >>> fv.solve(fv.Advection(grid), u0, (0, 1)).stats.entropy_drift < 1e-14
    True
    """

    speed: Any
    flux: str
    positive: bool

    def __init__(
        self,
        grid: Grid,
        *,
        speed: Any = 1.0,
        flux: str = "log",
        order: int | None = None,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
        positive: bool = True,
        source: Source | None = None,
    ) -> None:
        sides = all_sides(boundary, len(check_grid(grid).shape))
        if grid.geometry == "spherical" or (is_radial(grid) and len(sides) > 1):
            raise ValueError(
                "Advection takes a radial grid only as 'cylindrical' in 1D; use Transport, which "
                "takes them all"
            )
        velocity = Velocity(speed, grid, sides)
        flux, positive = checks.choice("flux", flux, ENTROPIES), checks.flag("positive", positive)
        if not positive and flux != "arithmetic":
            raise ValueError(
                f"positive=False needs an entropy that is defined for every u, and that of "
                f"flux={flux!r} is not; use flux='arithmetic'"
            )
        if velocity.constant:
            _check_ends(velocity.constant, sides, isinstance(boundary, Inflow))
        own = {"speed": velocity.given, "flux": flux, "positive": positive}
        physics = Carried(velocity, flux, positive)
        super().__init__(physics, grid, own, order, dissipation, boundary, source, AdvectionModel)


def _check_ends(speeds: tuple[float, ...], sides: Sides, on_all_sides: bool) -> None:
    planar = len(speeds) > 1
    for a, ends, names in zip(speeds, sides, SIDE_NAMES, strict=False):
        if "wall" in ends and not (planar and a == 0):
            raise ValueError(
                "advection cannot have a wall: its one wave cannot be reflected, so mass would "
                "pile up in the last cell; use 'outflow', and Inflow(0) where nothing is to enter"
            )
        if isinstance(ends[a > 0], Inflow) and a != 0 and not (planar and on_all_sides):
            raise ValueError(
                f"with speed={a:g} the flow leaves through the {names[a > 0]} end, so an "
                f"Inflow there has no effect; use a pair with 'outflow' on the {names[a > 0]}"
            )
