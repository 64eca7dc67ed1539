"""The positivity correction of `_safeguards.py` for one variable, where it is a pair of bounds.

The flux F empties the left cell's state ū - d at F = f_L + λu_L, and the right one's at
F = f_R - λu_R. Rusanov's flux lies midway, and λū is half of the gap.

Written so, a flow is accurate relative to the cell that it leaves, however full the neighbours are.
A Patankar step needs that. It divides each flow by its cell, so next to an empty region the
rounding errors of the full cells would decide how fast the empty ones pass on what they get.
"""

from ..._compiled.jit import routine
from ..._compiled.maths import at_least, at_most, where
from ..._compiled.workspace import load_like
from .._damped.viscosity import face_speed
from .._formulas.equation import Equation, reader, remembered
from .._line import Faces, Pass, Tile, widened
from .positivity import KEPT

LOST = 1e-12  # of the cells of the stencil: F's place in a narrower gap is mostly rounding


@remembered
def scalar_positivity(equation: Equation) -> Pass:
    example, state, physical_flux = equation.parameters, reader(equation), equation.physical_flux

    @routine
    def bound_flux(tile: Tile, faces: Faces) -> None:
        p, s, u = load_like(tile.parameters, example), faces.stride, tile.u
        for i in widened(faces, 0, 0):
            speed = face_speed(tile, i, s)
            most = physical_flux(state(tile, i - s), p)[0] + speed * u[i - s]
            least = physical_flux(state(tile, i), p)[0] - speed * u[i]
            kept = 0.5 * KEPT * (most - least)
            bounded = at_most(at_least(tile.flux[i], least + kept), most - kept)
            # Added in pairs, so that a mirrored state gives the same bits.
            stencil = (u[i - 3 * s] + u[i + 2 * s]) + (u[i - 2 * s] + u[i + s]) + (u[i - s] + u[i])
            resolved = (speed > 0) & (most - least > LOST * speed * stencil)
            tile.flux[i] = where(resolved, bounded, 0.5 * (most + least))

    return bound_flux
