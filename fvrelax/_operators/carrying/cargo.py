"""The passes that carry concentrations along a line.

A cell holds the *carrier* ρ in `line.u`, and of each species the *amount* ρc. The carrier μ that
crosses a face in the step is in `line.flux`. It is the share a = |μ|/ρ of the cell upwind, and
takes along a·ρc + ρe, with the e of `fluxes/_one_step/formulas.py`. That is for a uniform μ.
The product rule adds -[μ][c]/12 to ρe, without which a flow that stretches would seem to
dissipate, and one that unwinds again to gain entropy.

e is then bounded so that both the part of that cell which leaves and the part which stays have
means within the bounds of the data, or of the cell's neighbours if those lie beyond. A new
concentration is a mean of such parts. So it keeps the bounds, and a uniform one stays so.
Fractions keep their sum as in Plewa and Müller, Astron. Astrophys. 342 (1999), by a change of e.
"""

from typing import Any

import numpy as np

from ..._compiled.arrays import Indices, Matrix
from ..._compiled.jit import formula, routine
from ..._compiled.maths import EPSILON, TINY, at_least, at_most, where
from ..._compiled.tuples import choose, plus
from ..._compiled.workspace import Rows, load, rows, store
from ..._mesh.builder import MeshBuilder
from ..._species.species import MOST_SPECIES
from ...fluxes._formulas.limiters import end_slope
from ...fluxes._line import CLOSED, HELD, Line, Piece, Span, end_face, lanes
from ...fluxes._one_step.formulas import curvature, monotone, seventh_order, upwind
from ...fluxes._passes import FACES, HERE, SIDES, around, line_pass

LOW, HIGH, IS_FRACTION = range(3)  # the columns of `Cargo.bounds`
UNEVEN = 1e-10  # of a sum of fractions: a larger jump in it is no rounding
FAINT = 1e-290  # a smaller amount stays where it is, since subnormal numbers are slow and coarse


class Loaded(Line):
    amount: Rows = rows(MOST_SPECIES)
    sent: Rows = rows(MOST_SPECIES)  # through each face; e comes first
    carried: Rows = rows(MOST_SPECIES)  # the new amounts
    holding: Rows = rows(3)  # 1/ρ, the share of ρ that stays, and 1 over what leaves
    drawing: Rows = rows(6)  # see `weigh_faces`

    # Of one species at a time.
    concentration: Rows = rows(1)
    jump: Rows = rows(2)  # [c] as it is continued beyond open ends, and as it is
    bend: Rows = rows(1)

    fractions: Rows = rows(3)  # their sum in a cell; their positive and negative e at a face


class Cargo(Piece):
    bounds: Matrix  # of each species: its lowest and highest, and 1 if it is one of the fractions
    species: Indices  # which one each row of `amount` holds
    positive: bool
    first_given: int  # the row of an end's state that has the first species; 0 in a wind


@line_pass("holding", u=HERE, flux=FACES)
def weigh_cells(line: Loaded, piece: Piece) -> None:
    for i in lanes(piece):
        volume = where(line.u[i] > FAINT, 1 / line.u[i], 0.0)
        leaving = at_least(line.flux[i + 1], 0.0) - at_most(line.flux[i], 0.0)
        stays = at_least(1 - leaving * volume, 0.0)
        store(line.holding, i, (volume, stays, 1 / at_least(leaving, TINY)))


@line_pass("drawing", holding=SIDES, flux=around(1), u=SIDES)
def weigh_faces(line: Loaded, piece: Piece) -> None:
    """Notes a, the face's share of what the cell upwind loses, that share of what it keeps, its ρ,
    whether both cells have a concentration, and [μ]/12ρ.
    """
    for i in lanes(piece):
        forwards, mu = line.flux[i] > 0, abs(line.flux[i])
        left, right = load(line.holding, i - 1, 3), load(line.holding, i, 3)
        volume = where(forwards, left[0], right[0])
        a, strain = (
            at_most(mu * volume, 1.0),
            (line.flux[i + 1] - line.flux[i - 1]) * volume * (1 / 24),
        )
        share = mu * where(forwards, left[2], right[2])
        kept, rho = where(forwards, left[1], right[1]), where(forwards, line.u[i - 1], line.u[i])
        has_jump = where(at_most(left[0], right[0]) > 0, 1.0, 0.0)
        store(line.drawing, i, (a, share * (1 - 4 * EPSILON), share * kept, rho, has_jump, strain))


@routine
def _continue_jumps(line: Loaded, piece: Piece) -> None:
    for end in piece.ends:
        if end.kind >= CLOSED:
            face, out = end_face(end), end.outward
            slope = end_slope(line.jump[face - out], line.jump[face - 2 * out])
            for beyond in range(4):
                line.jump[face + beyond * out] = slope


@formula
def _bounded(e: float, a: float, stays: float, below: float, above: float) -> float:
    """`below` and `above` are the room that the concentration upwind has. e counts downwind."""
    return at_most(
        at_least(e, -at_most(a * below, stays * above)), at_most(a * above, stays * below)
    )


@line_pass("sent", amount=around(3, SIDES), holding=around(3, SIDES), drawing=around(3), flux=HERE)
def refine(line: Loaded, piece: Cargo) -> None:
    for k in range(len(piece.species)):
        lowest, highest = piece.bounds[piece.species[k], LOW], piece.bounds[piece.species[k], HIGH]
        for i in lanes(Span(piece.first - 3, piece.stop + 3)):
            line.concentration[i] = c = line.amount[k, i] * line.holding[i]
            jump = (c - line.amount[k, i - 1] * line.holding[i - 1]) * line.drawing[4, i]
            store(line.jump, i, (jump, jump))
        _continue_jumps(line, piece)
        for i in lanes(Span(piece.first - 1, piece.stop + 1)):
            line.bend[i] = curvature(line.jump[i - 1], line.jump[i], line.jump[i + 1])
        for i in lanes(piece):
            forwards, a, alpha = line.flux[i] > 0, line.drawing[i], line.jump[i]
            sign, behind = where(forwards, 1.0, -1.0), upwind(line.jump, i, forwards, 1)
            bend_behind = where(forwards, line.bend[i - 1], -line.bend[i + 1])
            e = a * (1 - a) * seventh_order(line.jump, i, forwards, a) - line.drawing[5, i] * alpha
            e = monotone(
                e, a * alpha, sign * a * line.bend[i], (1 - a) * behind, (1 - a) * bend_behind
            )

            c = where(forwards, line.concentration[i - 1], line.concentration[i])
            ahead = sign * line.jump[1, i]
            back = where(forwards, -line.jump[1, i - 1], line.jump[1, i + 1])
            below = at_least(at_least(c - lowest, 0.0), -at_most(ahead, back))
            above = at_least(at_least(highest - c, 0.0), at_least(ahead, back))
            line.sent[k, i] = _bounded(sign * e, a, line.drawing[2, i], below, above)


@line_pass("sent", sent=HERE, amount=SIDES, holding=SIDES, drawing=HERE)
def keep_sum(line: Loaded, piece: Cargo) -> None:
    """Where the sum of the fractions is uniform, their e must add up to 0 for it to stay so.

    Those of the sign that outweighs are shrunk, which keeps their bounds.
    """
    wide, members = Span(piece.first - 1, piece.stop), 0
    for k in range(len(piece.species)):
        if piece.bounds[piece.species[k], IS_FRACTION]:
            for i in lanes(wide):
                c, e = line.amount[k, i] * line.holding[i], line.sent[k, i]
                so_far = choose(members > 0, load(line.fractions, i, 3), (0.0, 0.0, 0.0))
                store(line.fractions, i, plus(so_far, (c, at_least(e, 0.0), at_least(-e, 0.0))))
            members += 1
    if members < 2:
        return
    for i in lanes(piece):
        low, (high, up, down) = line.fractions[i - 1], load(line.fractions, i, 3)
        total = at_least(low, high)
        is_even = (abs(high - low) <= UNEVEN * total) | (line.drawing[4, i] == 0)
        is_even &= abs(up - down) > EPSILON * total * line.drawing[i]
        line.jump[i] = where(is_even & (up > down), down / up, 1.0)
        line.jump[1, i] = where(is_even & (down > up), up / down, 1.0)
    for k in range(len(piece.species)):
        if piece.bounds[piece.species[k], IS_FRACTION]:
            for i in lanes(piece):
                line.sent[k, i] *= where(line.sent[k, i] > 0, line.jump[i], line.jump[1, i])


@routine
def _let_in(line: Loaded, piece: Cargo, k: int) -> None:
    """What enters has the concentration that is given outside, or else that of the last cell."""
    for end in piece.ends:
        face = end_face(end)
        if end.kind >= CLOSED and end.outward * line.flux[face] < 0:
            c = line.amount[k, end.cell] * line.holding[end.cell]
            if end.kind >= HELD:
                c, rho = (
                    end.given[piece.first_given + piece.species[k], end.line],
                    end.given[0, end.line],
                )
                c = c / rho if piece.first_given and rho > 0 else c
            line.sent[k, face] = 0.0 if end.one_way[end.line] else line.flux[face] * c


@line_pass("carried sent", sent=FACES, amount=around(1), drawing=FACES, flux=FACES)
def deliver(line: Loaded, piece: Cargo) -> None:
    positive = piece.positive
    for k in range(len(piece.species)):
        for i in lanes(Span(piece.first, piece.stop + 1)):
            forwards = line.flux[i] > 0
            held = where(forwards, line.amount[k, i - 1], line.amount[k, i])
            sent = line.drawing[i] * held + line.drawing[3, i] * line.sent[k, i]
            # The bounds on e have seen to this, but for rounding.
            sent = where(positive, at_most(at_least(sent, 0.0), line.drawing[1, i] * held), sent)
            line.sent[k, i] = where(abs(sent) < FAINT, 0.0, where(forwards, sent, -sent))
        _let_in(line, piece, k)
        for i in lanes(piece):
            line.carried[k, i] = line.amount[k, i] + (line.sent[k, i] - line.sent[k, i + 1])


CARRY = (weigh_cells, weigh_faces, refine, keep_sum, deliver)


def load_cargo(piece: Cargo, builder: MeshBuilder, count: int, **fields: Any) -> Cargo:
    """Fill a piece for `count` species. `GridModel.set_scales` gives the bounds their values."""
    bounds = builder.shared("bounds", lambda: np.zeros((count, 3)))
    return piece.assign(bounds=bounds, **{"species": np.arange(count), "positive": True} | fields)
