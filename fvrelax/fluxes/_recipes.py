"""A scheme: the order of the entropy-conservative flux, a dissipation, and the passes they make."""

from dataclasses import dataclass

from ._balances import forces
from ._central import differencing
from ._corrections import positivity
from ._corrections.scalar_positivity import scalar_positivity
from ._damped.limited import LIMITED
from ._damped.rusanov import RUSANOV
from ._damped.smooth import SMOOTH
from ._damped.viscosity import Dissipation
from ._formulas.equation import Equation
from ._line import Pass
from ._upwind.sharp import SHARP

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
        return len(differencing.WEIGHTS[self.order])

    @property
    def spread(self) -> int:
        """How many faces beyond a tile's own all passes but the `last_passes` must cover."""
        return positivity.SPREAD * self.safeguarded

    @property
    def halo(self) -> int:
        return self.spread + max(
            self.reach,
            self.dissipation.halo if self.dissipation else 0,
            forces.HALO if self.equation.bed else 0,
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
            passes.append(forces.shores(equation, fronts))
        elif wide and fronts:
            passes.append(differencing.fronts(equation, order))
        if wide:
            passes.append(differencing.differencing(equation, order, fronts or bed))
        if equation.potential is None:
            passes.append(differencing.supply(equation))

        if self.safeguarded:
            passes.append(positivity.keep_central(equation))
        if self.dissipation:
            passes += self.dissipation.passes(equation, self.positive)
        if self.safeguarded:
            if bed and wide and not self.upwind:
                passes.append(forces.wide_pressure(equation, order, -1))
            if self.positive and equation.variables == 1 and not equation.admissible_share:
                passes.append(scalar_positivity(equation))
            elif self.positive or equation.admissible_share:
                skips = self.upwind and equation.has_room is not None
                passes += [positivity.risky_faces(equation)] if skips else []
                passes.append(positivity.positivity(equation, self.positive, skips))
            if bed and wide:
                passes.append(forces.wide_pressure(equation, order, 1))
            passes.append(positivity.production(equation))
        return passes

    def last_passes(self) -> list[Pass]:
        passes = [positivity.entropy_stability(self.equation)] if self.safeguarded else []
        if self.equation.bed:
            passes.append(forces.pushes(self.equation, self.order))
            passes += [forces.shore_fluxes(self.equation)] * self.handles_fronts
        return passes
