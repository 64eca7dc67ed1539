"""The open ends of a fluid in one step: their fluxes, and the mass and the entropy that enter.

A plain outflow needs no flux of its own, since its ghost cells give it one like any other face.
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, where
from ..._compiled.tuples import choose, dot, join, times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from ..._mesh.boundaries.ghosts import Ended
from ..._mesh.boundaries.open_ends import crossing_of, outside_of
from ...fluxes._balances.balance import Balance
from ...fluxes._formulas.equation import Equation, no_emptier, primitives_of, remembered
from ...fluxes._line import CLOSED, MOST_VARIABLES, ORIGIN, OUTLET, Piece, end_face
from ...fluxes._one_step.forces import Pushed
from ...fluxes._passes import FACES, HERE, TALLY, Pass, line_pass


class Closed(Pushed, Ended):
    outside: Rows = rows(MOST_VARIABLES)  # the state beyond the low end and beyond the high one


@remembered
def closure(equation: Equation) -> Pass:
    n, example, count = (
        equation.variables,
        equation.parameters,
        equation.variables + equation.fields,
    )
    crossing, outside, primitives = (
        crossing_of(equation),
        outside_of(equation),
        primitives_of(equation),
    )
    balance = equation.balance or Balance()
    with_force, is_pushed = balance.end_force() or formula(lambda q, face, f, p: f), balance.pushes
    sides = {"sides": HERE} if is_pushed else {}

    @line_pass("flux sides outside", flux=HERE, share=HERE, at_face=HERE, u=HERE, **sides)
    def close_ends(line: Closed, piece: Piece) -> None:
        p, tally = load_like(line.parameters, example), piece.tally
        for end in piece.ends:
            face, cell = end_face(end), load(line.u, end.cell, count)
            enters = (
                end.kind >= CLOSED and end.one_way[end.line] and end.outward * line.flux[face] < 0
            )
            if not (piece.unsettled and (end.kind >= OUTLET or enters)):
                continue
            at_face = choose(line.share[face] == 1, cell, load(line.at_face, end.cell, count))
            flux, outer, fastest = crossing(end, at_face, p)
            inner = primitives(at_face, p)
            store(
                line.flux, face, times(piece.scale, with_force(primitives(cell, p), inner, flux, p))
            )
            if is_pushed:
                store(line.sides, face, (0.0, 0.0))
            store(line.outside, ORIGIN + end.outward, outside(end, at_face[:n], inner, p))
            tally.inflow_speed = at_least(tally.inflow_speed, fastest)
            tally.arriving_density = at_least(tally.arriving_density, outer[0])

    return close_ends


@remembered
def crossings(equation: Equation, has_closure: bool) -> Pass:
    n, example, count = (
        equation.variables,
        equation.parameters,
        equation.variables + equation.fields,
    )
    primitives, gradient = primitives_of(equation), equation.entropy_variables
    potential: Any = equation.potential
    is_pushed = equation.balance is not None
    reads = {"outside": HERE} if has_closure else {}
    reads |= {"sides": FACES} if is_pushed else {}

    @line_pass(TALLY, flux=FACES, u=HERE, **reads)
    def note_crossings(line: Closed, piece: Piece) -> None:
        """The flux of entropy is w·F - ψ. Where waves enter, the state outside bounds it."""
        p, tally = load_like(line.parameters, example), piece.tally
        for end in piece.ends:
            if end.kind < CLOSED:
                continue
            u, face = load(line.u, end.cell, count), end_face(end)
            flux = load(line.flux, face, n)
            if is_pushed:
                flux = join(flux[0], flux[1] + line.sides[int(end.outward < 0), face], flux[2:])
            if has_closure and end.kind >= OUTLET:
                outer = load(line.outside, ORIGIN + end.outward, n)
                u = choose(end.outward * flux[0] < 0 or 2 * outer[0] > u[0], outer + u[n:], u)
            q = no_emptier(primitives(u, p), TINY)
            out = end.outward * end.area
            tally.entropy_in -= out * (dot(gradient(q, p), flux) - piece.scale * potential(q, p))
            tally.mass_low -= where(end.outward < 0, out * flux[0], 0.0)
            tally.mass_high -= where(end.outward > 0, out * flux[0], 0.0)

    return note_crossings
