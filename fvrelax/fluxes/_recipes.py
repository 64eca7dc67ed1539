"""The schemes of the method of lines, as recipes: lists of passes that leave the fluxes."""

from dataclasses import dataclass
from functools import cached_property

from ._balances.balance import Balance, Setting
from ._central import cells
from ._central.differencing import differencing, pair_fluxes
from ._corrections.entropy import entropy_stability, keep_central, production
from ._corrections.positivity import positivity, risky_faces
from ._damped.limited import limited
from ._damped.rusanov import rusanov
from ._damped.smooth import smooth
from ._formulas.equation import Equation
from ._passes import Pass
from ._upwind import sharp

# Each with the order of the entropy-conservative flux that suits it.
DISSIPATIONS: dict[str | None, int] = {"sharp": 6, "smooth": 2, "limited": 2, "rusanov": 2}
KEEP_POSITIVITY = ("sharp", "limited", "rusanov")  # under these, no flow leaves an empty cell
# How each treats the shortest waves.
LINEARISED: dict[str | None, str] = {"sharp": "linear", "limited": "rusanov"}


@dataclass(frozen=True)
class Scheme:
    equation: Equation
    order: int
    dissipation: str | None
    positive: bool

    @cached_property
    def balance(self) -> Balance:
        return self.equation.balance or Balance()

    @cached_property
    def setting(self) -> Setting:
        return Setting(self.equation, self.order, self.handles_fronts)

    @property
    def handles_fronts(self) -> bool:
        return self.positive and self.dissipation in KEEP_POSITIVITY

    @property
    def upwind(self) -> bool:
        return self.dissipation == "sharp"

    @property
    def narrows(self) -> bool:
        return self.order > 2 and (self.handles_fronts or self.balance.has_cuts)

    @property
    def corrected(self) -> bool:
        """Whether the dissipation alone does not assure positivity or the sign of the production.

        Such a scheme is relaxed against zero production. At a strong shock, the stages' estimate of
        what it dissipates is so rough that γ would fall to a tenth.
        """
        beyond_density = self.equation.pressure is not None or self.balance.pushes
        return self.upwind or (self.handles_fronts and beyond_density)

    @property
    def estimates_production(self) -> bool:
        """Whether the passes leave it in `line.production`."""
        return self.dissipation not in (None, "linear") and not self.corrected

    @property
    def senses_strong_shocks(self) -> bool:
        """Whether the passes read `line.shock`. On a line there are no carbuncles."""
        return self.upwind and self.equation.components > 1

    def passes(self) -> list[Pass]:
        """What follows the primitives."""
        recipe = RECIPES[self.dissipation]
        return [*cells.speeds(self.equation), *recipe(self), *self.balance.last(self.setting)]


def central(scheme: Scheme) -> list[Pass]:
    n, order = scheme.equation.variables, scheme.order
    return [
        pair_fluxes(scheme.equation, order),
        *scheme.balance.stencils(scheme.setting),
        *[differencing(n, order, scheme.narrows)] * (order > 2),
        *scheme.balance.after_central(scheme.setting),
    ]


def smoothed(scheme: Scheme) -> list[Pass]:
    return [*central(scheme), *smooth(scheme.equation)]


def damped(scheme: Scheme) -> list[Pass]:
    equation = scheme.equation
    guards_fronts = equation.components > 0 and not scheme.corrected
    viscosity = rusanov(equation, guards_fronts)
    if scheme.dissipation == "limited":
        viscosity = limited(equation, scheme.positive, guards_fronts)
    if not scheme.corrected:
        return [*central(scheme), viscosity]
    return [
        *central(scheme),
        keep_central(equation.variables),
        viscosity,
        *scheme.balance.before_limiter(scheme.setting),
        *_corrections(scheme),
    ]


def linear(scheme: Scheme) -> list[Pass]:
    """The upwind flux of smooth data."""
    return [
        sharp.jumps(scheme.equation),
        *scheme.balance.after_jumps(scheme.setting),
        sharp.waves(scheme.equation),
        sharp.linear_flux(scheme.equation),
    ]


def upwind(scheme: Scheme) -> list[Pass]:
    equation = scheme.equation
    return [
        *central(scheme),
        keep_central(equation.variables),
        *linear(scheme),
        sharp.rough_faces(equation.variables, equation.components),
        *scheme.balance.at_rough_faces(scheme.setting),
        *_shock_damping(scheme),
        *_corrections(scheme),
    ]


def _shock_damping(scheme: Scheme) -> list[Pass]:
    equation, senses_bores = scheme.equation, scheme.equation.pressure is None
    if not (equation.components and (senses_bores or scheme.senses_strong_shocks)):
        return []
    return [
        sharp.damping_at_bores(equation) if senses_bores else sharp.no_damping,
        *[sharp.damping_at_strong_shocks] * scheme.senses_strong_shocks,
        *scheme.balance.after_sensors(scheme.setting),
        sharp.first_order_share(equation),
    ]


def _corrections(scheme: Scheme) -> list[Pass]:
    equation, limiter = scheme.equation, []
    if equation.admissible_share:
        skips = scheme.upwind and equation.has_room is not None
        limiter = [risky_faces(equation)] * skips + [positivity(equation, scheme.positive, skips)]
    elif scheme.positive:
        limiter = [scheme.balance.scalar_limiter(scheme.setting)]
    return [
        *limiter,
        *scheme.balance.after_limiter(scheme.setting),
        production(equation, scheme.balance.has_cuts),
        entropy_stability(equation),
    ]


RECIPES = {
    None: central,
    "smooth": smoothed,
    "rusanov": damped,
    "limited": damped,
    "linear": linear,
    "sharp": upwind,
}
