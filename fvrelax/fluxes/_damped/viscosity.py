"""What all dissipations have in common.

[a] is the jump of a across a face. Subtracting D from the entropy-conservative flux produces the
entropy -[w]·D. A convex entropy has [w]·[u] ≥ 0, so D = ν[u] dissipates for any number ν ≥ 0, as
long as it is the same for all variables.
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most
from ..._compiled.tuples import State, dot, magnitudes, mean, minus, plus_times, times
from ..._compiled.workspace import load, store
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.limiters import steepness
from .._line import Line
from .._passes import HERE, SIDES, Reach, around


@formula
def face_speed(line: Line, i: int) -> float:
    """λ: the faster of the wave speeds on the two sides."""
    return at_least(line.speed[i - 1], line.speed[i])


@formula
def subtract(line: Line, i: int, flux: State, dissipation: State, dw: State) -> None:
    store(line.flux, i, minus(flux, dissipation))
    line.production[i] = -dot(dw, dissipation)


def jump_rows(faces: int = 0) -> dict[str, Reach]:
    """What a pass reads that changes the flux by the jumps at so many faces on either side."""
    return {"flux": HERE, "speed": SIDES, **dict.fromkeys("uqw", around(faces, SIDES))}


@remembered
def jumps_of(equation: Equation, damped: bool = False) -> Formula:
    """(line, i, p) → [u] and [w] at face i, and the size that their rounding is part of."""
    n, state = equation.variables, reader(equation)
    balanced = equation.balance and equation.balance.jumps_formula(damped)

    @formula
    def plain(line: Line, i: int, p: Any) -> tuple[State, State, float]:
        u, w = load(line.u, i, n), load(line.w, i, n)
        du, dw = minus(u, load(line.u, i - 1, n)), minus(w, load(line.w, i - 1, n))
        return du, dw, dot(magnitudes(u), magnitudes(w))

    @formula
    def out_of_balance(line: Line, i: int, p: Any) -> tuple[State, State, float]:
        du, dw = balanced(state(line, i - 1), state(line, i), p)
        return du, dw, 0.0  # their product is a sum of squares, so nothing cancels

    return out_of_balance if balanced else plain


@remembered
def viscous_flux(equation: Equation, guards_fronts: bool) -> Formula:
    """(line, i, φ, p): subtract D = φ(λ/2)[u] from the flux at face i.

    Beside a nearly empty cell, the conservative flux of a fluid brings momentum out of proportion
    to its mass. With `guards_fronts`, between density ratios of 3 and 9 the result turns into
    Rusanov's own flux, {f} - (λ/2)[u], which keeps the velocity within bounds.
    """
    n, state, jumps = equation.variables, reader(equation), jumps_of(equation, damped=True)
    f = equation.physical_flux

    @formula
    def add_viscosity(line: Line, i: int, phi: float, p: Any) -> None:
        (du, dw, _), flux = jumps(line, i, p), load(line.flux, i, n)
        speed = 0.5 * face_speed(line, i)
        dissipation = times(phi * speed, du)
        if guards_fronts:
            front = at_least(at_most((steepness(line.u[i - 1], line.u[i]) - 0.5) / 0.3, 1.0), 0.0)
            centre = mean(f(state(line, i - 1), p), f(state(line, i), p))
            rusanov = plus_times(minus(flux, centre), speed, du)
            dissipation = plus_times(dissipation, front, minus(rusanov, dissipation))
        subtract(line, i, flux, dissipation, dw)

    return add_viscosity
