"""What all dissipations have in common.

[a] is the jump of a across a face. Subtracting D from the entropy-conservative flux produces the
entropy -[w]·D. A convex entropy has [w]·[u] ≥ 0, so D = ν[u] dissipates for any number ν ≥ 0, as
long as it is the same for all variables.
"""

from collections.abc import Callable
from dataclasses import dataclass

from .._compiled.jit import formula
from .._compiled.maths import at_least
from .._compiled.tuples import State, dot, minus
from .._compiled.workspace import store
from ._equation import Equation
from ._tile import Pass, Tile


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
