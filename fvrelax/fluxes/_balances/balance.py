"""The places in a recipe at which a static field can add passes of its own."""

from dataclasses import dataclass

from .._central import differencing
from .._corrections.scalar_positivity import scalar_positivity
from .._formulas.equation import Equation, Formula
from .._passes import Pass
from .._upwind import sharp


@dataclass(frozen=True)
class Setting:
    """What a scheme tells a balance of itself."""

    equation: Equation
    order: int
    handles_fronts: bool


class Balance:
    """That of an equation with no static field. Each method returns passes, or a formula."""

    pushes = False  # whether the two cells of a face see different fluxes
    lifts = False  # whether mass that rises takes that work from the energy
    has_dry_cells = False  # whether it would push on cells that hold next to nothing
    has_cuts = False  # whether its `stencils` mark faces that no stencil may cross

    def jumps_formula(self, damped: bool) -> Formula | None:
        """(left, right, p) → [u] as far as it is out of balance, and [w]. None for plain jumps.

        With `damped`, it is the [u] that a dissipation should act on.
        """
        return None

    def end_slope(self) -> Formula | None:
        """(cells, slope, rise, p) → the slope at an inflow, from the last three cells' u."""
        return None

    def end_force(self) -> Formula | None:
        """(cell, face, flux, p) → what an end cell adds to the flux through an open end."""
        return None

    def stencils(self, setting: Setting) -> list[Pass]:
        """Say how far wide pairs are narrowed."""
        return [differencing.fronts(setting.equation)]

    def after_central(self, setting: Setting) -> list[Pass]:
        return []

    def after_jumps(self, setting: Setting) -> list[Pass]:
        """Take what is in balance out of the jumps of an upwind flux."""
        return []

    def at_rough_faces(self, setting: Setting) -> list[Pass]:
        """Finish an upwind flux that is linear so far, and whose rough faces are marked."""
        return [sharp.weno_flux(setting.equation, self.has_cuts)]

    def after_sensors(self, setting: Setting) -> list[Pass]:
        return []

    def scalar_limiter(self, setting: Setting) -> Pass:
        return scalar_positivity(setting.equation)

    def before_limiter(self, setting: Setting) -> list[Pass]:
        """Bring a damped flux into the form that an upwind one has."""
        return []

    def after_limiter(self, setting: Setting) -> list[Pass]:
        return []

    def last(self, setting: Setting) -> list[Pass]:
        return []
