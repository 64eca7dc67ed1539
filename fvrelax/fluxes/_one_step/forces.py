"""A static force in one step, so that a steady state has no waves.

What the force adds across a face is a *source* S, and it is [f] + S that sets the fluid moving
(Bale, LeVeque, Mitran and Rossmanith, SIAM J. Sci. Comput. 24, 2002). S lies wholly in the two
sound waves. So a sound wave of speed s gets the strength α + σ/s, where σ is its part of S, and all
else stays as it is. Near s = 0 the quotient is faded out: within a few cells of a sonic point,
where it would be too rough for the stencil.

Each cell takes half of the force at each of its faces. That is of the old state, so it is corrected
by half of the step's change of density.
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, at_most, where
from ..._compiled.tuples import State, filled, join, minus, plus, times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._formulas.equation import Equation, reader, remembered
from .._line import MOST_VARIABLES, Piece, lanes
from .._passes import FACES, HERE, SIDES, Pass, line_pass
from .fallback import Checked
from .geometry import Geometry

REACH = 3  # cells
SONIC = 0.05, 0.4  # of the speed of sound: the least and the most that is faded


class Pushed(Checked):
    source: Rows = rows(MOST_VARIABLES)  # S
    sides: Rows = rows(2)  # what the left and the right cell add to the flux of momentum


@remembered
def no_source(n: int) -> Pass:
    zeros = (0.0,) * n

    @line_pass("source")
    def clear_source(line: Pushed, piece: Piece) -> None:
        for i in lanes(piece):
            store(line.source, i, zeros)

    return clear_source


@remembered
def force_source(equation: Equation) -> Pass:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    terms, fall = equation.balance.terms, equation.balance.fall

    @line_pass("source sides pull", q=SIDES)
    def find_forces(line: Pushed, piece: Piece) -> None:
        p, scale = load_like(line.parameters, example), piece.scale
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            on_left, on_right = terms(left, right, p)
            store(line.source, i, join(0.0, minus(on_left, on_right))[:n])
            store(line.sides, i, (scale * on_left[0], scale * on_right[0]))
            line.pull[i] = 0.5 * scale * fall(left, right, p)

    return find_forces


@formula
def _over(part: float, nu: float, sound: float, change: float) -> float:
    sonic = at_most(at_least(REACH * abs(change), SONIC[0] * sound), SONIC[1] * sound)
    return part * nu / at_least(at_least(nu * nu, sonic * sonic), TINY)


@remembered
def balanced_waves(equation: Equation) -> Pass:
    assert equation.waves
    n, split, size = equation.variables, equation.waves.split, equation.waves.basis_size
    example, state, speeds = equation.parameters, reader(equation), equation.waves.speeds

    @line_pass("waves", waves=HERE, source=HERE, q=SIDES)
    def add_source(line: Pushed, piece: Piece) -> None:
        p, scale = load_like(line.parameters, example), piece.scale
        for i in lanes(piece):
            parts = times(scale, split(load(line.source, i, n), load(line.basis, i, size)))
            nu: State = load(line.courant, i, n)
            change = times(scale, minus(speeds(state(line, i), p), speeds(state(line, i - 1), p)))
            sound = 0.5 * (nu[-1] - nu[0])
            back, forth = (
                _over(parts[0], nu[0], sound, change[0]),
                _over(parts[-1], nu[-1], sound, change[-1]),
            )
            added = join(back, filled(nu[1:-1], 0.0), forth)
            store(line.strength, i, plus(load(line.strength, i, n), added))

    return add_source


@remembered
def pushes(equation: Equation, geometry: Geometry) -> Pass:
    components, example, shares = equation.components, equation.parameters, geometry.shares
    has_dry_cells: Any = equation.balance.has_dry_cells

    @line_pass(
        "result", result=HERE, u=HERE, sides=FACES, pull=FACES, share=FACES, **dict(geometry.reads)
    )
    def push_cells(line: Pushed, piece: Piece) -> None:
        dry = load_like(line.parameters, example).dry
        for i in lanes(piece) if piece.unsettled else range(0):
            smooth = 1 - at_most(line.share[i] + line.share[i + 1], 1.0)
            later = 0.5 * smooth * (line.result[i] - line.u[i]) * (line.pull[i] + line.pull[i + 1])
            low, high = shares(line, i)
            line.result[1, i] += (low * line.sides[1, i] - high * line.sides[0, i + 1]) + later
            if has_dry_cells:  # they are at rest, and the force takes whatever momentum is left
                for k in range(1, components + 1):
                    line.result[k, i] *= where(line.result[i] <= dry, 0.0, 1.0)

    return push_cells
