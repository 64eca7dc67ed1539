"""Closing a line at its open ends: their fluxes, and the mass and the entropy that those carry."""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, at_most
from ..._compiled.tuples import choose, dot, minus
from ..._compiled.workspace import load, load_like, store
from ..._mesh.boundaries.ghosts import Ended
from ..._mesh.boundaries.open_ends import crossing_of
from ...fluxes._central.differencing import WEIGHTS, Pairs
from ...fluxes._formulas.equation import Formula, no_emptier, primitives_of, reader, remembered
from ...fluxes._line import CLOSED, OUTLET, End, Piece, end_face
from ...fluxes._passes import HERE, SIDES, TALLY, Pass, around, line_pass
from ...fluxes._recipes import Scheme


class Closed(Ended, Pairs):
    pass


def _wide_pairs_of(scheme: Scheme, potential: Formula) -> Formula:
    n, state, weights = scheme.equation.variables, reader(scheme.equation), WEIGHTS[scheme.order]
    narrows = scheme.narrows

    @formula
    def wide_pairs(line: Closed, end: End, p: Any) -> float:
        """The entropy flux of the pairs that reach across the end from further inside."""
        end_potential, entropy_flux = potential(no_emptier(state(line, end.cell), p.dry), p), 0.0
        for depth in range(1, len(weights)):
            inner = end.cell - depth * end.outward
            psi = potential(no_emptier(state(line, inner), p.dry), p)
            dw = minus(load(line.w, inner, n), load(line.w, end.cell, n))
            for apart in range(depth + 1, len(weights) + 1):
                pair, narrowing = inner + apart * (end.outward > 0), 0.0
                for face in range(apart if narrows else 0):
                    narrowing = at_least(narrowing, line.narrowing[pair - face])
                two, three = load(line.two_apart, pair, n), load(line.three_apart, pair, n)
                flux = dot(dw, choose(apart == 2, two, three)) - (psi - end_potential)
                entropy_flux += weights[apart - 1] * (1 - narrowing) * flux
        return entropy_flux

    return wide_pairs


@remembered
def closure(scheme: Scheme, floods: bool, carries: bool) -> Pass:
    """With `floods`, an end cell counts as empty below half of an inflow's density.

    With `carries`, the mass that Patankar weights hold back takes its momentum and energy along.
    """
    equation = scheme.equation
    count, example, state = (
        equation.variables + equation.fields,
        equation.parameters,
        reader(equation),
    )
    crossing, primitives = crossing_of(equation), primitives_of(equation)
    gradient, potential = (
        equation.entropy_variables,
        equation.potential or formula(lambda q, p: 0.0),
    )
    with_force = scheme.balance.end_force() or formula(lambda q, face, flux, p: flux)
    wide_pairs = _wide_pairs_of(scheme, potential)
    telescopes = equation.potential is not None and scheme.order > 2
    carried: Any = equation.carried
    reads = {"flux": HERE, "at_face": HERE, "q": around(2, SIDES), "w": HERE}
    reads |= {"pairs": HERE} if telescopes else {}
    reads |= {"narrowing": around(2)} if telescopes and scheme.narrows else {}
    reads |= {"production": HERE} if scheme.estimates_production else {}
    reads |= {"supply": HERE} if equation.potential is None else {}

    @line_pass(f"flux production supply {TALLY}", **reads)
    def close_ends(line: Closed, piece: Piece) -> None:
        """Set the flux F through each end, whose entropy flux is w·F - ψ."""
        p, tally = load_like(line.parameters, example), piece.tally
        for end in piece.ends:
            if end.kind < CLOSED:
                continue
            face, q, at_face = (
                end_face(end),
                state(line, end.cell),
                load(line.at_face, end.cell, count),
            )
            flux, outer, fastest = crossing(end, at_face, p)
            flux = with_force(q, primitives(at_face, p), flux, p)
            store(line.flux, face, flux)
            line.production[face] = line.supply[face] = 0.0
            if end.outward < 0:
                tally.mass_low += flux[0]
            else:
                tally.mass_high -= flux[0]

            if end.kind >= OUTLET:
                tally.inflow_speed = at_least(tally.inflow_speed, fastest)
                tally.arriving_density = at_least(tally.arriving_density, outer[0])
                # An empty cell's w says nothing of what enters. The inflow's gives an upper bound.
                is_empty = q[0] < piece.near_vacuum < outer[0] or (floods and 2 * q[0] < outer[0])
                q = choose(is_empty and end.outward * flux[0] < 0, outer, q)
            # The floor on the density is needed only where mass pours into vacuum.
            q = no_emptier(q, at_most(p.dry, at_least(at_least(at_face[0], outer[0]), TINY)))
            w = gradient(q, p)
            entropy_flux = dot(w, flux) - potential(q, p)
            if telescopes:
                entropy_flux += wide_pairs(line, end, p)
            tally.entropy_in -= end.outward * entropy_flux
            end.carried[end.line] = w[0] + dot(w[1:], carried(q, p)) if carries else w[0]

    return close_ends
