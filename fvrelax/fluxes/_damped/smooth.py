"""`dissipation="smooth"`: D = -[σ], with σ = (λ/32) ∂u/∂w Δ²w in each cell. It is of third order.

Δ² is the second difference. Summed by parts, D produces the entropy -Σ Δ²w·σ ≤ 0. That leaves no
boundary term if σ vanishes in the cell at an open end.
"""

from typing import Any

from ..._compiled.tuples import choose, minus, times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._formulas.equation import Equation, reader, remembered
from .._line import MOST_VARIABLES, Line, Piece, lanes
from .._passes import FACES, HERE, SIDES, Pass, around, line_pass
from .viscosity import jumps_of, subtract

STRENGTH = 1 / 32  # damps the shortest wave at the rate λ/(2Δx)


class Smoothed(Line):
    sigma: Rows = rows(MOST_VARIABLES)


@remembered
def smooth(equation: Equation) -> list[Pass]:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    jumps = jumps_of(equation)
    jacobian: Any = equation.jacobian

    @line_pass("sigma", u=around(1), q=around(1), w=around(1), speed=HERE, open_end=FACES)
    def find_smoothing(line: Smoothed, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            curvature = minus(jumps(line, i + 1, p)[1], jumps(line, i, p)[1])
            sigma = times(STRENGTH * line.speed[i], jacobian(state(line, i), curvature, p))
            inside = line.open_end[i] + line.open_end[i + 1] == 0
            store(line.sigma, i, choose(inside, sigma, 0.0))

    @line_pass("flux production", flux=HERE, sigma=SIDES, u=SIDES, q=SIDES, w=SIDES)
    def damp_shortest(line: Smoothed, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            drop = minus(load(line.sigma, i - 1, n), load(line.sigma, i, n))
            subtract(line, i, load(line.flux, i, n), drop, jumps(line, i, p)[1])

    return [find_smoothing, damp_shortest]
