"""What all dissipations have in common.

[a] is the jump of a across a face. Subtracting D from the entropy-conservative flux produces the
entropy -[w]·D. A convex entropy has [w]·[u] ≥ 0, so D = ν[u] dissipates for any number ν ≥ 0, as
long as it is the same for all variables.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most
from ..._compiled.tuples import State, dot, mean, minus, plus_times, times
from ..._compiled.workspace import load, store
from .._formulas.equation import Equation, Formula, jumps_of, reader, remembered
from .._formulas.limiters import steepness
from .._line import Pass, Tile


@dataclass(frozen=True)
class Dissipation:
    halo: int  # how many cells on each side of a face it reads
    keeps_positivity: bool  # whether no flow leaves an empty cell, so that it can handle fronts
    passes: Callable[[Equation, bool], list[Pass]]  # (equation, positive)
    order: int = 2  # of the entropy-conservative flux that suits it
    upwind: bool = False  # whether it replaces that flux, and so always needs the safeguards
    linearised: "Dissipation | None" = None  # how it treats short waves, if it is not linear


@formula
def face_speed(tile: Tile, i: int, stride: int) -> float:
    """λ: the faster of the wave speeds on the two sides."""
    return at_least(tile.speed[i - stride], tile.speed[i])


@formula
def subtract(tile: Tile, i: int, flux: State, dissipation: State, dw: State) -> None:
    store(tile.flux, i, minus(flux, dissipation))
    tile.production[i] = -dot(dw, dissipation)


@remembered
def viscous_flux(equation: Equation) -> Formula:
    """(tile, i, s, φ, p): subtract D = φ(λ/2)[u] from the flux at face i.

    Beside a nearly empty cell, the conservative flux of a fluid brings momentum out of proportion
    to its mass. So between density ratios of 3 and 9 the result turns into Rusanov's own flux,
    {f} - (λ/2)[u], which keeps the velocity within bounds.
    """
    n, state, jumps = equation.variables, reader(equation), jumps_of(equation, damped=True)
    f, is_fluid = equation.physical_flux, equation.components > 0
    has_fronts = is_fluid and not (equation.pressure or equation.bed)  # those have the safeguards

    @formula
    def add_viscosity(tile: Tile, i: int, s: int, phi: float, p: Any) -> None:
        (du, dw, _), flux = jumps(tile, i, s, p), load(tile.flux, i, n)
        speed = 0.5 * face_speed(tile, i, s)
        dissipation = times(phi * speed, du)
        if has_fronts:
            front = at_least(at_most((steepness(tile.u[i - s], tile.u[i]) - 0.5) / 0.3, 1.0), 0.0)
            centre = mean(f(state(tile, i - s), p), f(state(tile, i), p))
            rusanov = plus_times(minus(flux, centre), speed, du)
            dissipation = plus_times(dissipation, front, minus(rusanov, dissipation))
        subtract(tile, i, flux, dissipation, dw)

    return add_viscosity
