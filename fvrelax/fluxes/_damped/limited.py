"""`dissipation="limited"`: D = φ (λ/2)[u], which is of second order. One φ serves all variables.

For a system φ is at least the steepness δ of the density. The flux out of the emptier cell is then
at most λ{ρ}(1 - δ²). That is λ times the harmonic mean, which vanishes with that cell. A scalar's
φ is 1 at a minimum anyway.
"""

from ..._compiled.maths import at_least
from ..._compiled.tuples import dot
from ..._compiled.workspace import load_like
from .._formulas.equation import Equation, remembered
from .._formulas.limiters import minmod_complement, steepness
from .._line import Line, Piece, lanes
from .._passes import Pass, line_pass
from .viscosity import jump_rows, jumps_of, viscous_flux


@remembered
def limited(equation: Equation, positive: bool, guards_fronts: bool) -> Pass:
    example, jumps = equation.parameters, jumps_of(equation, damped=True)
    guards_density = positive and equation.variables > 1
    add_viscosity = viscous_flux(equation, guards_fronts)

    @line_pass("flux production", **jump_rows(1))
    def damp_where_rough(line: Line, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            du, dw, _ = jumps(line, i, p)
            before, after = jumps(line, i - 1, p)[0], jumps(line, i + 1, p)[0]
            phi = minmod_complement(dot(before, dw), dot(du, dw), dot(after, dw))
            if guards_density:
                phi = at_least(phi, steepness(line.u[i - 1], line.u[i]))
            add_viscosity(line, i, phi, p)

    return damp_where_rough
