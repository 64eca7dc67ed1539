"""Making any flux F positive, by monolithic convex limiting.

Rusanov's flux F₀ = {f} - λ[u]/2 drives both cells towards the admissible state ū = {u} - [f]/(2λ).
The flux F₀ + λd drives them towards ū - d and ū + d, so d is scaled down until both are admissible.
That needs no Δt, and a flow vanishes with the cell that it leaves.
Source: Kuzmin, Comput. Methods Appl. Mech. Engrg. 361 (2020).
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, where
from ..._compiled.tuples import State, mean, minus, plus_times, times
from ..._compiled.workspace import Rows, load, load_like, rows
from .._damped.viscosity import face_speed
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.limiters import KEPT, share_above
from .._line import Line, Piece, Span, lanes, next_marked, replace
from .._passes import HERE, SIDES, Pass, line_pass

READS = {"flux": HERE, "u": SIDES, "q": SIDES, "speed": SIDES}


class Limited(Line):
    risky: Rows = rows(1)  # 1 where the flux may not be positive


@remembered
def admissible_share_of(equation: Equation, positive: bool) -> Formula:
    """(u, d, left, right, p) → the largest θ ≤ 1 that keeps both u ± θd admissible."""
    has_more = equation.admissible_share is not None
    further_share: Any = equation.admissible_share

    @formula
    def share(u: State, d: State, left: State, right: State, p: Any) -> float:
        theta = share_above(KEPT * u[0], u[0], u[0] - abs(d[0])) if positive else 1.0
        if has_more:
            theta *= further_share(u, times(theta, d), left, right, p)
        return theta

    return share


@remembered
def _antidiffusion(equation: Equation) -> Formula:
    n, state, physical_flux = equation.variables, reader(equation), equation.physical_flux

    @formula
    def antidiffusion(line: Line, i: int, p: Any) -> tuple[State, State, State, State]:
        """F₀, F - F₀, {u} and [f]."""
        u_left, u_right, speed = load(line.u, i - 1, n), load(line.u, i, n), face_speed(line, i)
        f_left, f_right = physical_flux(state(line, i - 1), p), physical_flux(state(line, i), p)
        rusanov = plus_times(mean(f_left, f_right), -0.5 * speed, minus(u_right, u_left))
        excess = minus(load(line.flux, i, n), rusanov)
        return rusanov, excess, mean(u_left, u_right), minus(f_right, f_left)

    return antidiffusion


@remembered
def risky_faces(equation: Equation) -> Pass:
    """Most faces are far from any bound. λū and λd show that with no division."""
    example, state, antidiffusion = equation.parameters, reader(equation), _antidiffusion(equation)
    has_room: Any = equation.has_room

    @line_pass("risky", **READS)
    def mark_risky(line: Limited, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            _, excess, u, df = antidiffusion(line, i, p)
            bar = plus_times(times(face_speed(line, i), u), -0.5, df)
            safe = abs(excess[0]) < (1 - KEPT) * bar[0]
            safe &= has_room(bar, excess, state(line, i - 1), state(line, i), p)
            line.risky[i] = where(safe, 0.0, 1.0)

    return mark_risky


@remembered
def positivity(equation: Equation, positive: bool, only_risky: bool) -> Pass:
    example, state, antidiffusion = equation.parameters, reader(equation), _antidiffusion(equation)
    share = admissible_share_of(equation, positive)

    @line_pass("flux", **READS, **{"risky": HERE} if only_risky else {})
    def limit_flux(line: Limited, piece: Piece) -> None:
        p, whole = load_like(line.parameters, example), Span(piece.first, piece.stop)
        run = next_marked(line.risky, piece, piece.first) if only_risky else whole
        while run.first < run.stop:
            for i in lanes(run):
                rusanov, excess, u, df = antidiffusion(line, i, p)
                left, right, speed = state(line, i - 1), state(line, i), face_speed(line, i)
                slowness = 1 / at_least(speed, TINY)
                bar, d = plus_times(u, -0.5 * slowness, df), times(slowness, excess)
                theta = where(speed > 0, share(bar, d, left, right, p), 0.0)
                limits = (theta != 1) & ((line.risky[i] > 0) if only_risky else True)
                replace(line.flux, i, limits, plus_times(rusanov, theta, excess))
            if not only_risky:
                return
            run = next_marked(line.risky, piece, run.stop)

    return limit_flux
