"""A static force that is balanced against the flux, so that a fluid at rest stays at rest.

A face has two fluxes: the one that its left cell sees, and the one that its right cell does. They
are the conservative flux plus a *nonconservative term*. A pair of cells adds its force B to the
flux of momentum of the first, and subtracts it from that of the second (Fjordholm, Mishra and
Tadmor, J. Comput. Phys. 230, 2011). No wide pair crosses an open end.
"""

from dataclasses import dataclass

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, where
from ..._compiled.tuples import State, join, minus, plus, plus_times, times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._central.differencing import Pairs, narrowing_of, padded_weights, wide_shares, wider_shares
from .._formulas.equation import Equation, Formula, reader, remembered
from .._line import MOST_VARIABLES, Piece, lanes
from .._passes import FACES, HERE, SIDES, Pass, around, line_pass
from .._upwind.sharp import STENCIL, Upwind
from .balance import Balance, Setting


class Forced(Pairs, Upwind):
    force: Rows = rows(1)
    on_left: Rows = rows(MOST_VARIABLES)  # the nonconservative terms, from the momentum on
    on_right: Rows = rows(MOST_VARIABLES)


@dataclass(frozen=True, eq=False)
class Force(Balance):
    """Its field is the last entry of q. The formulas take (left, right, p)."""

    force: Formula  # B, which is half of the force between two cells
    terms: Formula  # what each adds to the flux, from the momentum on; it starts with ±B
    fall: Formula  # of the potential, from the left to the right
    raised: Formula  # (u, u of the neighbour, p) → the share of u that stands above both levels
    level_jump: Formula  # [u] in balance
    jumps: Formula
    damped: Formula

    pushes = has_cuts = True

    def jumps_formula(self, damped: bool) -> Formula:
        return self.damped if damped else self.jumps

    def end_force(self) -> Formula:
        force = self.force
        return formula(
            lambda q, face, flux, p: join(flux[0], flux[1] + 2 * force(q, face, p), flux[2:])
        )

    def stencils(self, setting: Setting) -> list[Pass]:
        return [_forces(setting.equation, setting.handles_fronts)]

    def after_jumps(self, setting: Setting) -> list[Pass]:
        return [_balanced_jumps(setting.equation)]

    def at_rough_faces(self, setting: Setting) -> list[Pass]:
        return [_mark_near_cuts, *super().at_rough_faces(setting)]

    def before_limiter(self, setting: Setting) -> list[Pass]:
        return [_wide_pressure(setting.order, -1)] * (setting.order > 2)

    def after_limiter(self, setting: Setting) -> list[Pass]:
        return [_wide_pressure(setting.order, 1)] * (setting.order > 2)

    def last(self, setting: Setting) -> list[Pass]:
        return [_nonconservative_terms(setting.equation, setting.order)]


@remembered
def _forces(equation: Equation, narrows: bool) -> Pass:
    state, example, narrowing = reader(equation), equation.parameters, narrowing_of(equation)
    force = equation.balance.force

    @line_pass("force narrowing cut", q=SIDES, open_end=HERE)
    def find_forces(line: Forced, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            share = narrowing(left, right, p) if narrows else 0.0
            line.cut[i], line.narrowing[i] = line.open_end[i], at_least(share, line.open_end[i])
            line.force[i] = force(left, right, p)

    return find_forces


@remembered
def _balanced_jumps(equation: Equation) -> Pass:
    n, state, example = equation.variables, reader(equation), equation.parameters
    level_jump = equation.balance.level_jump

    @line_pass("jumps", jumps=HERE, force=HERE, q=SIDES)
    def balance_jumps(line: Forced, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            level = level_jump(state(line, i - 1), state(line, i), p)
            store(line.state_jump, i, minus(load(line.state_jump, i, n), level))
            line.flux_jump[1, i] += 2 * line.force[i]

    return balance_jumps


@line_pass("rough", rough=HERE, cut=STENCIL)
def _mark_near_cuts(line: Forced, piece: Piece) -> None:
    for i in lanes(piece):
        near = (line.cut[i - 1] + line.cut[i + 1]) + (line.cut[i - 2] + line.cut[i + 2])
        line.rough[i] = where(line.rough[i] + near > 0, 1.0, 0.0)


@remembered
def _wide_pressure(order: int, sign: int) -> Pass:
    """Add or remove the part of the wide pairs' pressure that the force holds.

    Without that part, the flux at rest is the mean of its two cells' fluxes, as the upwind flux and
    the limiter have it.
    """
    _, alpha_2, alpha_3 = padded_weights(order)

    @line_pass("flux", flux=HERE, force=around(2), narrowing=around(2))
    def shift_pressure(line: Forced, piece: Piece) -> None:
        for i in lanes(piece):
            left, right = line.force[i - 1], line.force[i + 1]
            far_left, far_right = left + line.force[i - 2], right + line.force[i + 2]
            a, b = wide_shares(line, i)
            c, d, e = wider_shares(line, i)
            wider = (c * far_left - e * far_right) + d * (left - right)
            line.flux[1, i] += sign * (alpha_2 * (a * left - b * right) + alpha_3 * wider)

    return shift_pressure


@remembered
def _nonconservative_terms(equation: Equation, order: int) -> Pass:
    state, example, terms = reader(equation), equation.parameters, equation.balance.terms
    has_wide_pairs, (_, alpha_2, alpha_3) = order > 2, padded_weights(order)
    reads = {"q": around(2, SIDES), "narrowing": around(2)} if has_wide_pairs else {"q": SIDES}

    @line_pass("terms", **reads)
    def push_cells(line: Forced, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            on_left, on_right = terms(left, right, p)
            if has_wide_pairs:
                a, b = wide_shares(line, i)
                c, d, e = wider_shares(line, i)
                # What is narrowed of any pair pushes here, and the rest at the pair's two ends.
                own = 1 - alpha_2 * (a + b) - alpha_3 * (c + e + d)
                on_left, on_right = times(own, on_left), times(own, on_right)
                on_left = plus_times(on_left, alpha_2 * b, terms(left, state(line, i + 1), p)[0])
                on_left = plus_times(on_left, alpha_3 * e, terms(left, state(line, i + 2), p)[0])
                on_right = plus_times(on_right, alpha_2 * a, terms(state(line, i - 2), right, p)[1])
                on_right = plus_times(on_right, alpha_3 * c, terms(state(line, i - 3), right, p)[1])
            store(line.on_left, i, on_left)
            store(line.on_right, i, on_right)

    return push_cells


@remembered
def pushed_rates(n: int) -> Pass:
    """Add the nonconservative terms to du/dt. An open end's flux holds its own already."""
    signed = n - 1

    @formula
    def term(values: Rows, line: Forced, i: int) -> State:
        return times(1 - line.open_end[i], load(values, i, signed))

    @line_pass("result", result=HERE, terms=FACES, open_end=FACES)
    def add_terms(line: Forced, piece: Piece) -> None:
        scale = piece.scale
        for i in lanes(piece):
            push = times(
                scale, minus(term(line.on_right, line, i), term(line.on_left, line, i + 1))
            )
            store(line.result, i, plus(load(line.result, i, n), join(0.0, push)))

    return add_terms
