"""A scheme: the order of the entropy-conservative flux, a dissipation, and the passes they make."""

from dataclasses import dataclass

from . import _balance, _differencing, _safeguards
from ._dissipation import Dissipation
from ._equation import Equation
from ._limited import LIMITED
from ._rusanov import RUSANOV
from ._scalar_positivity import scalar_positivity
from ._sharp import SHARP
from ._smooth import SMOOTH
from ._tile import Pass

DISSIPATIONS = {"sharp": SHARP, "smooth": SMOOTH, "limited": LIMITED, "rusanov": RUSANOV}
PEAK_HALO = 4  # the speeds of three cells, each of which looks at its neighbours


@dataclass(frozen=True)
class Scheme:
    equation: Equation
    order: int
    dissipation: Dissipation | None
    positive: bool

    @property
    def reach(self) -> int:
        """How far apart the cells of the widest pair are."""
        return len(_differencing.WEIGHTS[self.order])

    @property
    def spread(self) -> int:
        """How many faces beyond a tile's own all passes but the `last_passes` must cover."""
        return _safeguards.SPREAD * self.safeguarded

    @property
    def halo(self) -> int:
        return self.spread + max(
            self.reach,
            self.dissipation.halo if self.dissipation else 0,
            _balance.HALO if self.equation.bed else 0,
            PEAK_HALO if self.equation.peak_speed else 0,
        )

    @property
    def handles_fronts(self) -> bool:
        return self.positive and self.dissipation is not None and self.dissipation.keeps_positivity

    @property
    def upwind(self) -> bool:
        return self.dissipation is not None and self.dissipation.upwind

    @property
    def safeguarded(self) -> bool:
        """Whether the dissipation alone does not assure positivity or the sign of the production.

        Such a scheme is relaxed against zero production. At a strong shock, the stages' estimate of
        what it dissipates is so rough that γ would fall to a tenth.
        """
        beyond_density = self.equation.pressure or self.equation.bed
        return self.upwind or (self.handles_fronts and beyond_density is not None)

    @property
    def estimates_production(self) -> bool:
        """Whether the passes leave it in `tile.production`."""
        return self.dissipation is not None and not self.safeguarded

    def passes(self) -> list[Pass]:
        """What follows the two-point fluxes of the pairs."""
        equation, order, fronts = self.equation, self.order, self.handles_fronts
        wide, bed = order > 2, equation.bed is not None
        passes = []
        if bed:
            passes.append(_balance.shores(equation, fronts))
        elif wide and fronts:
            passes.append(_differencing.fronts(equation, order))
        if wide:
            passes.append(_differencing.differencing(equation, order, fronts or bed))
        if equation.potential is None:
            passes.append(_differencing.supply(equation))

        if self.safeguarded:
            passes.append(_safeguards.keep_central(equation))
        if self.dissipation:
            passes += self.dissipation.passes(equation, self.positive)
        if self.safeguarded:
            if bed and wide and not self.upwind:
                passes.append(_balance.wide_pressure(equation, order, -1))
            if self.positive and equation.variables == 1 and not equation.admissible_share:
                passes.append(scalar_positivity(equation))
            elif self.positive or equation.admissible_share:
                skips = self.upwind and equation.has_room is not None
                passes += [_safeguards.risky_faces(equation)] if skips else []
                passes.append(_safeguards.positivity(equation, self.positive, skips))
            if bed and wide:
                passes.append(_balance.wide_pressure(equation, order, 1))
            passes.append(_safeguards.production(equation))
        return passes

    def last_passes(self) -> list[Pass]:
        passes = [_safeguards.entropy_stability(self.equation)] if self.safeguarded else []
        if self.equation.bed:
            passes.append(_balance.pushes(self.equation, self.order))
            passes += [_balance.shore_fluxes(self.equation)] * self.handles_fronts
        return passes
