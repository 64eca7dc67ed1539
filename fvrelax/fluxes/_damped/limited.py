"""`dissipation="limited"`: D = φ (λ/2)[u], which is of second order. One φ serves all variables.

For a system φ is at least the steepness δ of the density. The flux out of the emptier cell is then
at most λ{ρ}(1 - δ²). That is λ times the harmonic mean, which vanishes with that cell. A scalar's
φ is 1 at a minimum anyway.
"""

from ..._compiled.jit import routine
from ..._compiled.maths import at_least
from ..._compiled.tuples import dot
from ..._compiled.workspace import load_like
from .._formulas.equation import Equation, jumps_of, remembered
from .._formulas.limiters import minmod_complement, steepness
from .._line import Faces, Pass, Tile, widened
from .rusanov import RUSANOV
from .viscosity import Dissipation, viscous_flux


@remembered
def _passes(equation: Equation, positive: bool) -> list[Pass]:
    n, example, jumps = equation.variables, equation.parameters, jumps_of(equation, damped=True)
    guards_density, add_viscosity = positive and n > 1, viscous_flux(equation)

    @routine
    def limited(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            du, dw, _ = jumps(tile, i, s, p)
            before, after = jumps(tile, i - s, s, p)[0], jumps(tile, i + s, s, p)[0]
            phi = minmod_complement(dot(before, dw), dot(du, dw), dot(after, dw))
            if guards_density:
                phi = at_least(phi, steepness(tile.u[i - s], tile.u[i]))
            add_viscosity(tile, i, s, phi, p)

    return [limited]


LIMITED = Dissipation(halo=2, keeps_positivity=True, passes=_passes, linearised=RUSANOV)
