"""`dissipation="smooth"`: D = -[σ], with σ = (λ/32) ∂u/∂w Δ²w in each cell. It is of third order.

Δ² is the second difference. Summed by parts, D produces the entropy -Σ Δ²w·σ ≤ 0. That leaves no
boundary term if σ vanishes in the cell at an open end.
"""

from typing import Any

from ..._compiled.jit import routine
from ..._compiled.tuples import choose, minus, plus, times
from ..._compiled.workspace import load, load_like, store
from .._formulas.equation import Equation, reader, remembered
from .._line import Faces, Pass, Tile, widened
from .viscosity import Dissipation, subtract

STRENGTH = 1 / 32  # damps the shortest wave at the rate λ/(2Δx)


@remembered
def _passes(equation: Equation, positive: bool) -> list[Pass]:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    jacobian: Any = equation.jacobian

    @routine
    def smooth(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 1, 0):
            neighbours = plus(load(tile.w, i - s, n), load(tile.w, i + s, n))
            curvature = minus(neighbours, times(2.0, load(tile.w, i, n)))
            sigma = times(STRENGTH * tile.speed[i], jacobian(state(tile, i), curvature, p))
            inside = tile.open_end[i] + tile.open_end[i + s] == 0
            store(tile.smoothing, i, choose(inside, sigma, 0.0))
        for i in widened(faces, 0, 0):
            drop = minus(load(tile.smoothing, i - s, n), load(tile.smoothing, i, n))
            dw = minus(load(tile.w, i, n), load(tile.w, i - s, n))
            subtract(tile, i, load(tile.flux, i, n), drop, dw)

    return [smooth]


SMOOTH = Dissipation(halo=2, keeps_positivity=False, passes=_passes)
