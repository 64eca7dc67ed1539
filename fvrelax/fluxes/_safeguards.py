"""Two corrections that make any flux F positive, and then entropy-stable.

**Positivity** is monolithic convex limiting (Kuzmin, Comput. Methods Appl. Mech. Engrg. 361, 2020).
Rusanov's flux F₀ = {f} - λ[u]/2 drives both cells towards the admissible state
ū = {u} - [f]/(2λ). The flux F₀ + λd drives them towards ū - d and ū + d, so d is scaled down until
both are admissible. That needs no Δt, and a flow vanishes with the cell that it leaves.

**Entropy.** With the entropy-conservative flux C, a face produces the entropy g = [w]·(F - C).
Where g > 0, just so much of [u] is subtracted that it produces none. That is of the size of F - C,
so the order is kept. It must come last, since blending afterwards could make g positive again.
"""

from typing import Any

from .._compiled.jit import formula
from .._compiled.maths import TINY, at_least, where
from .._compiled.tuples import State, choose, dot, mean, minus, plus_times, times
from .._compiled.workspace import load, load_like, store
from ._dissipation import face_speed
from ._equation import Equation, Formula, jumps_of, kernel, reader, remembered
from ._limiters import share_above
from ._tile import Faces, Pass, Tile, widened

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

    @kernel(equation)
    def copy_flux(tile: Tile, faces: Faces) -> None:
        for i in widened(faces, 0, 0):
            store(tile.central, i, load(tile.flux, i, n))

    return copy_flux


@remembered
def positivity(equation: Equation, positive: bool) -> Pass:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    physical_flux, share = equation.physical_flux, admissible_share_of(equation, positive)

    @kernel(equation, positive)
    def limit_flux(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            left, right, speed = state(tile, i - s), state(tile, i), face_speed(tile, i, s)
            u_left, u_right = load(tile.u, i - s, n), load(tile.u, i, n)
            f_left, f_right = physical_flux(left, p), physical_flux(right, p)
            rusanov = plus_times(mean(f_left, f_right), -0.5 * speed, minus(u_right, u_left))
            slowness = 1 / at_least(speed, TINY)
            bar = plus_times(mean(u_left, u_right), -0.5 * slowness, minus(f_right, f_left))

            flux = load(tile.flux, i, n)
            excess = minus(flux, rusanov)
            theta = where(speed > 0, share(bar, times(slowness, excess), left, right, p), 0.0)
            store(tile.flux, i, choose(theta == 1, flux, plus_times(rusanov, theta, excess)))

    return limit_flux


@remembered
def entropy_stability(equation: Equation) -> Pass:
    n, example, jumps = equation.variables, equation.parameters, jumps_of(equation)

    @kernel(equation)
    def remove_production(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            du, dw, size = jumps(tile, i, s, p)
            flux = load(tile.flux, i, n)
            production, convexity = dot(dw, minus(flux, load(tile.central, i, n))), dot(dw, du)
            produces = (production > 0) & (convexity > at_least(ROUNDING * size, TINY))
            store(
                tile.flux, i, choose(produces, plus_times(flux, -production / convexity, du), flux)
            )

    return remove_production
