"""Gravity on a gas that has an energy: a force, and the work that it does.

A pair of cells pushes each of them by B = ρ_log[φ]/2, and takes the energy B·v from each. That is
all that the entropy-conservative flux lifts, and it leaves the entropy alone. Where the flux of mass
F differs from that one, C, each cell also loses (F - C)[φ]/2. So E + ρφ is conserved.
"""

from dataclasses import dataclass
from typing import Any

from ..._compiled.jit import formula
from ..._compiled.tuples import State, join
from .._corrections.entropy import Compared, keep_central
from .._formulas.equation import Equation, Formula, remembered
from .._line import Piece, lanes
from .._passes import HERE, SIDES, Pass, line_pass
from .balance import Setting
from .forces import Force, Forced


class Lifted(Forced, Compared):
    pass


@dataclass(frozen=True, eq=False)
class Lift(Force):
    lifts = True

    def end_force(self) -> Formula:
        pushed = super().end_force()

        @formula
        def with_work(q: State, face: State, flux: State, p: Any) -> State:
            work = flux[0] * (face[-1] - q[-1])
            return join(pushed(q, face, flux, p)[:-1], flux[-1] + work)

        return with_work

    def after_central(self, setting: Setting) -> list[Pass]:
        return [keep_central(setting.equation.variables)]

    def last(self, setting: Setting) -> list[Pass]:
        return [*super().last(setting), _lift_the_rest(setting.equation)]


@remembered
def _lift_the_rest(equation: Equation) -> Pass:
    potential, energy = equation.variables, equation.variables - 2  # the terms start at momentum

    @line_pass("terms", terms=HERE, flux=HERE, central=HERE, u=SIDES)
    def lift(line: Lifted, piece: Piece) -> None:
        for i in lanes(piece):
            rise = line.u[potential, i] - line.u[potential, i - 1]
            work = 0.5 * (line.flux[i] - line.central[i]) * rise
            line.on_left[energy, i] += work
            line.on_right[energy, i] -= work

    return lift
