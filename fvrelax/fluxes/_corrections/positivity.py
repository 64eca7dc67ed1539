"""Two corrections that make any flux F positive, and then entropy-stable.

**Positivity** is monolithic convex limiting (Kuzmin, Comput. Methods Appl. Mech. Engrg. 361, 2020).
Rusanov's flux F₀ = {f} - λ[u]/2 drives both cells towards the admissible state
ū = {u} - [f]/(2λ). The flux F₀ + λd drives them towards ū - d and ū + d, so d is scaled down until
both are admissible. That needs no Δt, and a flow vanishes with the cell that it leaves.

**Entropy.** With the entropy-conservative flux C, a face produces the entropy g = [w]·(F - C). A
face with g < 0 lends a quarter of what it dissipates to each of the four faces nearest to it. Where
g exceeds what a face is lent, just so much of [u] is subtracted from F that it does not. The sum of
all g is then at most 0. The correction is no larger than F - C, so the order is kept. It must come
last, since blending afterwards could raise g again.

Without the lending, a tiny jump beside a shock would take on the ringing of C, in a direction that
rounding decides.
"""

from typing import Any

from ..._compiled.jit import formula, routine
from ..._compiled.maths import TINY, at_least, where
from ..._compiled.tuples import State, dot, mean, minus, plus_times, times
from ..._compiled.workspace import load, load_like, store
from .._damped.viscosity import face_speed
from .._formulas.equation import Equation, Formula, jumps_of, reader, remembered
from .._formulas.limiters import share_above
from .._line import Faces, Pass, Tile, in_one_line, next_marked, replace, widened

SPREAD = 2  # faces on either side among which a face shares what it dissipates
KEPT = 0.01  # of ū's density and pressure
ROUNDING = 1e-24  # a smaller [w]·[u], relative to |w|·|u|, has neither a sign nor a direction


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
def keep_central(equation: Equation) -> Pass:
    n = equation.variables

    @routine
    def copy_flux(tile: Tile, faces: Faces) -> None:
        for i in widened(faces, 0, 0):
            store(tile.central, i, load(tile.flux, i, n))

    return copy_flux


@remembered
def _antidiffusion(equation: Equation) -> Formula:
    n, state, physical_flux = equation.variables, reader(equation), equation.physical_flux

    @formula
    def antidiffusion(tile: Tile, i: int, s: int, p: Any) -> tuple[State, State, State, State]:
        """F₀, F - F₀, {u} and [f]."""
        u_left, u_right, speed = load(tile.u, i - s, n), load(tile.u, i, n), face_speed(tile, i, s)
        f_left, f_right = physical_flux(state(tile, i - s), p), physical_flux(state(tile, i), p)
        rusanov = plus_times(mean(f_left, f_right), -0.5 * speed, minus(u_right, u_left))
        excess = minus(load(tile.flux, i, n), rusanov)
        return rusanov, excess, mean(u_left, u_right), minus(f_right, f_left)

    return antidiffusion


@remembered
def risky_faces(equation: Equation) -> Pass:
    """Most faces are far from any bound. λū and λd show that with no division."""
    example, state, antidiffusion = equation.parameters, reader(equation), _antidiffusion(equation)
    has_room: Any = equation.has_room

    @routine
    def mark_risky(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            _, excess, u, df = antidiffusion(tile, i, s, p)
            bar = plus_times(times(face_speed(tile, i, s), u), -0.5, df)
            safe = abs(excess[0]) < (1 - KEPT) * bar[0]
            safe &= has_room(bar, excess, state(tile, i - s), state(tile, i), p)
            tile.risky[i] = where((not safe) & in_one_line(tile, i - 3 * s, i + 2 * s), 1.0, 0.0)

    return mark_risky


@remembered
def positivity(equation: Equation, positive: bool, only_risky: bool) -> Pass:
    example, state, antidiffusion = equation.parameters, reader(equation), _antidiffusion(equation)
    share = admissible_share_of(equation, positive)

    @routine
    def limit_flux(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        run = next_marked(tile.risky, faces, faces.first) if only_risky else faces
        while run.first < run.stop:
            for i in widened(run, 0, 0):
                rusanov, excess, u, df = antidiffusion(tile, i, s, p)
                left, right, speed = state(tile, i - s), state(tile, i), face_speed(tile, i, s)
                slowness = 1 / at_least(speed, TINY)
                bar, d = plus_times(u, -0.5 * slowness, df), times(slowness, excess)
                theta = where(speed > 0, share(bar, d, left, right, p), 0.0)
                limits = (theta != 1) & ((tile.risky[i] > 0) if only_risky else True)
                replace(tile.flux, i, limits, plus_times(rusanov, theta, excess))
            if not only_risky:
                return
            run = next_marked(tile.risky, faces, run.stop)

    return limit_flux


@remembered
def production(equation: Equation) -> Pass:
    n, example, jumps = equation.variables, equation.parameters, jumps_of(equation)
    has_bed = equation.bed is not None

    @routine
    def find_production(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            excess = minus(load(tile.flux, i, n), load(tile.central, i, n))
            is_replaced = (tile.shore[i] if has_bed else tile.open_end[i]) > 0
            tile.production[i] = where(is_replaced, 0.0, dot(jumps(tile, i, s, p)[1], excess))

    return find_production


@formula
def _spare(tile: Tile, i: int, s: int) -> float:
    """What the two faces on one side of face i dissipate for it."""
    near, far = at_least(-tile.production[i + s], 0.0), at_least(-tile.production[i + 2 * s], 0.0)
    return (near + where(tile.open_end[i + s] > 0, 0.0, far)) / (2 * SPREAD)


@remembered
def entropy_stability(equation: Equation) -> Pass:
    n, example, jumps = equation.variables, equation.parameters, jumps_of(equation)

    @routine
    def remove_production(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            du, dw, size = jumps(tile, i, s, p)
            excess = tile.production[i] - (_spare(tile, i, -s) + _spare(tile, i, s))
            flux, convexity = load(tile.flux, i, n), dot(dw, du)
            produces = (excess > 0) & (convexity > at_least(ROUNDING * size, TINY))
            replace(tile.flux, i, produces, plus_times(flux, -excess / convexity, du))

    return remove_production
