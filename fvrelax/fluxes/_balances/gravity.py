"""Gravity on a gas that has an energy: a force, and the work that it does.

A pair of cells pushes each of them by B = ρ_log[φ]/2, and takes the energy B·v from each. That is
all that the entropy-conservative flux lifts, and it leaves the entropy alone. Where the flux of
mass F differs from that one, C, each cell also loses (F - C)[φ]/2. So E + ρφ is conserved.

A cold gas has no heat to pay that with. So under a scheme for fronts, the kinetic energy pays the
share v²/(v² + p/ρ), by a force against the motion. That only dissipates.
"""

from dataclasses import dataclass
from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least
from ..._compiled.tuples import State, join
from ..._compiled.workspace import load_like
from .._corrections.entropy import Compared, keep_central
from .._formulas.equation import Equation, Formula, reader, remembered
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
        return [*super().last(setting), _lift_the_rest(setting.equation, setting.handles_fronts)]


@remembered
def _lift_the_rest(equation: Equation, spares_heat: bool) -> Pass:
    energy, state = equation.variables - 2, reader(equation)  # the terms start at the momentum
    example = equation.parameters
    pressure: Any = equation.pressure

    @formula
    def drag(work: float, q: State, p: Any) -> float:
        return at_least(work, 0.0) * q[1] / (q[1] * q[1] + pressure(q, p) / q[0])

    @line_pass("terms", terms=HERE, flux=HERE, central=HERE, q=SIDES)
    def lift(line: Lifted, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            work = 0.5 * (line.flux[i] - line.central[i]) * (right[-1] - left[-1])
            line.on_left[energy, i] += work
            line.on_right[energy, i] -= work
            if spares_heat:
                line.on_left[i] += drag(work, left, p)
                line.on_right[i] -= drag(work, right, p)

    return lift
