"""What a radius adds to the flow of a fluid along it.

The area A grows along the line, and the pressure on a cell's other, slanted faces adds λp[A]/V to
its momentum. That is of the old state, so it is corrected by half of the step's change of p. The
waves are those of [f] + S, as in `forces.py`, with S = {(f - pn)[A]/V}. So steady flow has none.
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_most
from ..._compiled.tuples import State, join, mean, plus, times
from ..._compiled.workspace import load, load_like, store
from .._formulas.equation import Equation, Formula, primitives_of, reader, remembered
from .._line import Piece, lanes
from .._passes import FACES, HERE, SIDES, Pass, line_pass
from .forces import Pushed
from .geometry import Flared


class Spreading(Pushed, Flared):
    pass


@remembered
def _pressure_of(equation: Equation) -> Formula:
    """(q, p) → the flux of momentum at rest."""
    flux = equation.physical_flux
    return formula(lambda q, p: flux(join(q[0], 0.0, q[2:]), p)[1])


@remembered
def spreading_source(equation: Equation) -> Pass:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    flux = equation.physical_flux

    @formula
    def spread(line: Spreading, i: int, p: Any) -> State:
        q = state(line, i)
        f = flux(q, p)
        return times(2 * line.shell[1, i] / line.shell[2, i], join(f[0], f[0] * q[1], f[2:]))

    @line_pass("source", source=HERE, q=SIDES, shell=SIDES)
    def add_spreading(line: Spreading, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            added = mean(spread(line, i - 1, p), spread(line, i, p))
            store(line.source, i, plus(load(line.source, i, n), added))

    return add_spreading


@remembered
def slanted_faces(equation: Equation) -> Pass:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    pressure, primitives = _pressure_of(equation), primitives_of(equation)
    fields = (0.0,) * equation.fields

    @line_pass("result", result=HERE, q=HERE, shares=HERE, share=FACES)
    def press_outwards(line: Spreading, piece: Piece) -> None:
        p, scale = load_like(line.parameters, example), piece.scale
        for i in lanes(piece) if piece.unsettled else range(0):
            (low, high), old = load(line.shares, i, 2), scale * pressure(state(line, i), p)
            line.result[1, i] += high * old - low * old
            new = scale * pressure(primitives(load(line.result, i, n) + fields, p), p)
            smooth = 1 - at_most(line.share[i] + line.share[i + 1], 1.0)
            line.result[1, i] += 0.5 * smooth * (high - low) * (new - old)

    return press_outwards
