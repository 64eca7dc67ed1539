"""The work of gravity in one step, for a gas that has an energy.

The energy pays for the mass that is lifted, and the force changes the kinetic energy. In smooth
flow the two agree, and the internal energy is left alone. At a face of first order they need not,
and a cold gas has no heat to make up the difference. So there the force gives hardly more kinetic
energy than the work pays for.
"""

import math

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, where
from ..._compiled.workspace import Rows, load, rows
from .._formulas.equation import Equation, remembered
from .._formulas.two_point import internal_energy
from .._line import Piece, lanes
from .._passes import FACES, HERE, Pass, around, line_pass
from .forces import Pushed
from .geometry import Geometry

SPARE = 0.25  # of its heat, which a slow gas may give up in a step, so that it can start to fall


class Lifted(Pushed):
    unlifted: Rows = rows(1)  # the new internal energy, as it would be with no gravity


@remembered
def lifts(equation: Equation, geometry: Geometry) -> Pass:
    """The cells of a face share its work F[φ]. An open end's flux holds its own."""
    energy, potential, shares = equation.variables - 1, equation.variables, geometry.shares

    @formula
    def work(line: Lifted, i: int, cell: int) -> float:
        """Where the gas is steep, the cell that has the energy pays for what rises."""
        whole = (
            (1 - line.open_end[i])
            * line.flux[i]
            * (line.u[potential, i] - line.u[potential, i - 1])
        )
        left, right = line.u[energy, i - 1], line.u[energy, i]
        richer = where(cell == i, right - left, left - right) / (left + right)
        return 0.5 * (whole + at_least(whole, 0.0) * richer * abs(richer))

    @line_pass(
        "result unlifted",
        result=HERE,
        flux=FACES,
        u=around(1),
        open_end=FACES,
        **dict(geometry.reads),
    )
    def lift_mass(line: Lifted, piece: Piece) -> None:
        for i in lanes(piece) if piece.unsettled else range(0):
            low, high = shares(line, i)
            line.unlifted[i] = internal_energy(load(line.result, i, potential))
            line.result[energy, i] -= low * work(line, i, i) + high * work(line, i + 1, i)

    return lift_mass


@remembered
def spare_heat(n: int) -> Pass:
    @line_pass("result", result=HERE, unlifted=HERE, share=FACES)
    def slow_cold_cells(line: Lifted, piece: Piece) -> None:
        for i in lanes(piece) if piece.unsettled else range(0):
            new = load(line.result, i, n)
            heat, kinetic = line.unlifted[i], new[-1] - internal_energy(new)
            lack = heat * (1 - SPARE * heat / (heat + kinetic)) - internal_energy(new)
            slower = math.copysign(
                math.sqrt(at_least(new[1] * new[1] - 2 * new[0] * lack, 0.0)), new[1]
            )
            is_rough = line.share[i] + line.share[i + 1] > 0
            line.result[1, i] = where(is_rough & (lack > 0), slower, new[1] + 0.0)

    return slow_cold_cells
