"""The positivity correction of `positivity.py` for one variable, where it is a pair of bounds.

The flux F empties the left cell's state ū - d at F = f_L + λu_L, and the right one's at
F = f_R - λu_R. Rusanov's flux lies midway, and λū is half of the gap.

Written so, a flow is accurate relative to the cell that it leaves, however full the neighbours are.
A Patankar step needs that. It divides each flow by its cell, so next to an empty region the
rounding errors of the full cells would decide how fast the empty ones pass on what they get.
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most, where
from ..._compiled.tuples import State
from ..._compiled.workspace import load_like
from .._damped.viscosity import face_speed
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.limiters import KEPT
from .._line import Line, Piece, lanes
from .._passes import HERE, SIDES, Pass, around, line_pass

LOST = 1e-12  # of the cells of the stencil: F's place in a narrower gap is mostly rounding


def _bounds_of(equation: Equation) -> Formula:
    f = equation.physical_flux

    @formula
    def bounds(left: State, right: State, speed: float, p: Any) -> tuple[float, float]:
        return f(right, p)[0] - speed * right[0], f(left, p)[0] + speed * left[0]

    return bounds


@remembered
def scalar_positivity(equation: Equation, own_bounds: Formula | None = None) -> Pass:
    example, state = equation.parameters, reader(equation)
    bounds = own_bounds or _bounds_of(equation)

    @line_pass("flux", flux=HERE, u=around(2, SIDES), q=SIDES, speed=SIDES)
    def bound_flux(line: Line, piece: Piece) -> None:
        p, u = load_like(line.parameters, example), line.u
        for i in lanes(piece):
            speed = face_speed(line, i)
            least, most = bounds(state(line, i - 1), state(line, i), speed, p)
            kept = 0.5 * KEPT * (most - least)
            bounded = at_most(at_least(line.flux[i], least + kept), most - kept)
            # Added in pairs, so that a mirrored state gives the same bits.
            stencil = (u[i - 3] + u[i + 2]) + (u[i - 2] + u[i + 1]) + (u[i - 1] + u[i])
            resolved = (speed > 0) & (most - least > LOST * speed * stencil)
            line.flux[i] = where(resolved, bounded, 0.5 * (most + least))

    return bound_flux
