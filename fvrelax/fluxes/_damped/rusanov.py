"""`dissipation="rusanov"`: D = (λ/2)[u], which is of first order."""

from ..._compiled.workspace import load_like
from .._formulas.equation import Equation, remembered
from .._line import Line, Piece, lanes
from .._passes import Pass, line_pass
from .viscosity import jump_rows, viscous_flux


@remembered
def rusanov(equation: Equation, guards_fronts: bool) -> Pass:
    example, add_viscosity = equation.parameters, viscous_flux(equation, guards_fronts)

    @line_pass("flux production", **jump_rows())
    def damp_fully(line: Line, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            add_viscosity(line, i, 1.0, p)

    return damp_fully
