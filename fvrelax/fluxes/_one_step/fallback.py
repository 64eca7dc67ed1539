"""The new states, and the first-order flux that keeps them positive.

A cell is *unsafe* if it gives away more than it holds, keeps too little of its density or pressure,
or ends with a velocity that its neighbours cannot explain. Both of its faces then take Rusanov's
flux, whose step is positive up to a CFL number of 1. That changes its neighbours, so the check is
repeated for a few rounds. A cell that is not admissible even then makes the step fail.

The passes of a round do nothing once the piece is settled. The faces of a strong shock take a share
of the same flux, which damps the waves that would grow into a carbuncle.
"""

import math
from typing import Any

from ..._compiled.jit import formula, routine
from ..._compiled.maths import at_least, at_most, where
from ..._compiled.tuples import State, choose, minus, plus, plus_times, times
from ..._compiled.vectors import fill
from ..._compiled.workspace import Rows, load, load_like, rows, store, view
from .._damped.viscosity import face_speed
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.limiters import KEPT
from .._line import CLOSED, LANES, ORIGIN, Piece, lanes, next_marked, own_cells, replace
from .._passes import FACES, HERE, SIDES, TALLY, Pass, around, line_pass
from .geometry import CARTESIAN, Geometry
from .waves import Waves

ROUNDS = 3
UNSAFE, INADMISSIBLE = 1.0, 2.0


class Checked(Waves):
    verdict: Rows = rows(1)  # 0, UNSAFE or INADMISSIBLE
    wanted: Rows = rows(1)  # the share of the first-order flux that a face is to take now
    pull: Rows = rows(1)  # half of the velocity that a force across the face adds in the step


@remembered
def differences(n: int, geometry: Geometry = CARTESIAN) -> Pass:
    shares = geometry.shares

    @line_pass("result", u=HERE, flux=FACES, **dict(geometry.reads))
    def exchange(line: Waves, piece: Piece) -> None:
        for i in lanes(piece) if piece.unsettled else range(0):
            low, high = shares(line, i)
            gain = minus(times(low, load(line.flux, i, n)), times(high, load(line.flux, i + 1, n)))
            store(line.result, i, plus(load(line.u, i, n), gain))

    return exchange


@routine
def _settle(line: Checked, piece: Piece) -> None:
    """Only cells of the grid count, and those beyond an open end are not."""
    low, high = piece.ends[0].kind >= CLOSED, piece.ends[1].kind >= CLOSED
    first, stop = ORIGIN if low else piece.first, ORIGIN + piece.count if high else piece.stop
    fill(0.0, view(line.verdict, 0, first - 2 * LANES, 2 * LANES))
    fill(0.0, view(line.verdict, 0, stop, 2 * LANES))
    piece.unsettled = next_marked(line.verdict, piece, piece.first).first < piece.stop


@remembered
def verdicts(equation: Equation, is_pushed: bool, geometry: Geometry) -> Pass:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    is_plausible: Any = equation.is_plausible
    has_pressure: Any = equation.has_pressure or formula(lambda u: True)
    reads, shares = dict(geometry.reads) | ({"pull": FACES} if is_pushed else {}), geometry.shares

    @line_pass("verdict", result=HERE, flux=FACES, share=FACES, q=around(1), **reads)
    def judge_cells(line: Checked, piece: Piece) -> None:
        if not piece.unsettled:
            return
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            new, cell = load(line.result, i, n), state(line, i)
            low, high = shares(line, i)
            given = high * at_least(line.flux[i + 1], 0.0) - low * at_most(line.flux[i], 0.0)
            is_admissible = (
                (given <= cell[0]) & (new[0] >= 0) & (new[0] < math.inf) & has_pressure(new)
            )
            room = 2 * (abs(line.pull[i]) + abs(line.pull[i + 1])) if is_pushed else 0.0
            is_safe = is_plausible(new, state(line, i - 1), cell, state(line, i + 1), room, p)
            is_safe &= new[0] >= KEPT * cell[0]
            is_safe |= line.share[i] + line.share[i + 1] == 2
            line.verdict[i] = where(is_admissible, where(is_safe, 0.0, UNSAFE), INADMISSIBLE)
        _settle(line, piece)

    return judge_cells


@line_pass("wanted", verdict=SIDES)
def beside_unsafe_cells(line: Checked, piece: Piece) -> None:
    for i in lanes(piece) if piece.unsettled else range(0):
        line.wanted[i] = where(line.verdict[i - 1] + line.verdict[i] > 0, 1.0, 0.0)


@line_pass("wanted", shock=SIDES)
def at_strong_shocks(line: Checked, piece: Piece) -> None:
    for i in lanes(piece):
        line.wanted[i] = at_least(line.shock[i - 1], line.shock[i])


@formula
def blend(values: Rows, i: int, share: float, new: State) -> None:
    old = load(values, i, len(new))
    replace(values, i, share > 0, choose(share == 1, new, plus_times(old, share, minus(new, old))))


@remembered
def rusanov_of(equation: Equation) -> Formula:
    n, state, f = equation.variables, reader(equation), equation.physical_flux

    @formula
    def rusanov(line: Waves, i: int, p: Any) -> State:
        """As two parts, so that the mass which each side sends is never negative."""
        speed = face_speed(line, i)
        forth = plus(f(state(line, i - 1), p), times(speed, load(line.u, i - 1, n)))
        return times(
            0.5, plus(forth, minus(f(state(line, i), p), times(speed, load(line.u, i, n))))
        )

    return rusanov


@remembered
def first_order(equation: Equation) -> Pass:
    example, rusanov = equation.parameters, rusanov_of(equation)

    @line_pass("flux share", flux=HERE, share=HERE, wanted=HERE, u=SIDES, q=SIDES, speed=SIDES)
    def fall_back(line: Checked, piece: Piece) -> None:
        if not piece.unsettled:
            return
        p, scale = load_like(line.parameters, example), piece.scale
        run = next_marked(line.wanted, piece, piece.first)
        while run.first < run.stop:
            for i in lanes(run):
                blend(line.flux, i, line.wanted[i], times(scale, rusanov(line, i, p)))
                line.share[i] = at_least(line.share[i], line.wanted[i]) + 0.0
            run = next_marked(line.wanted, piece, run.stop)

    return fall_back


@line_pass(TALLY, verdict=HERE)
def count_inadmissible(line: Checked, piece: Piece) -> None:
    for i in own_cells(piece) if piece.unsettled else range(0):
        piece.tally.inadmissible += line.verdict[i] == INADMISSIBLE
