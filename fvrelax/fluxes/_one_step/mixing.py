"""The directions along which a step is relaxed. Each keeps the state positive, and dissipates.

*Mixing* gives each face the flux -min(κg, 1/4)·[u]. The result is a convex combination of
neighbours, and the entropy falls by about κ Σ g·[w]·[u]. The weight g is about [w]·[u] itself, so a
large jump is damped far more than a smooth slope. Under a force, both states are first
raised to the higher of the two levels, so that a fluid at rest has nothing to mix.

Smooth flow under a force may have too little to mix. The force does not conserve momentum anyway,
so the last resort there is *braking*, which takes the share κ of all momentum.

κ is `piece.scale`. Mixing tallies the entropy that its slope gives at that κ, and braking at κ = 1.
"""

from typing import Any

from ..._compiled.jit import formula, reduction
from ..._compiled.maths import at_least, at_most, lesser
from ..._compiled.tuples import dot, minus, plus_times, times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._formulas.equation import Equation, primitives_of, remembered
from .._line import Line, Piece, lanes, own_cells
from .._passes import FACES, HERE, SIDES, TALLY, Pass, line_pass

MOST_MIXING = 0.25  # a larger share would not damp the shortest wave


class Mixed(Line):
    weight: Rows = rows(2)  # κg, and [w]·[u]


@remembered
def mixing(equation: Equation) -> Pass:
    n, example, count = (
        equation.variables,
        equation.parameters,
        equation.variables + equation.fields,
    )
    separation: Any = equation.separation
    raised = equation.balance.raised if equation.balance else formula(lambda own, other, p: 1.0)

    @line_pass("flux weight", u=SIDES)
    def mix(line: Mixed, piece: Piece) -> None:
        p, kappa = load_like(line.parameters, example), piece.scale
        for i in lanes(piece):
            low, high = load(line.u, i - 1, count), load(line.u, i, count)
            left, right = (
                times(raised(low, high, p), low[:n]),
                times(raised(high, low, p), high[:n]),
            )
            d, weight = separation(left, right, p)
            store(line.weight, i, (kappa * weight, d))
            store(line.flux, i, times(at_most(kappa * weight, MOST_MIXING), minus(left, right)))
        piece.unsettled = True

    return mix


@line_pass(TALLY, reduction, weight=FACES)
def note_mixing(line: Mixed, piece: Piece) -> None:
    total = negated = 0.0
    for i in own_cells(piece):
        low, high = line.weight[i], line.weight[i + 1]
        total += low * line.weight[1, i] + high * line.weight[1, i + 1]
        negated = lesser(negated, -at_least(low, high))
    piece.tally.production += 0.5 * total
    piece.tally.speed = at_least(piece.tally.speed, abs(negated) / MOST_MIXING)


@remembered
def braking(equation: Equation) -> Pass:
    n, example, count = (
        equation.variables,
        equation.parameters,
        equation.variables + equation.fields,
    )
    primitives, gradient = primitives_of(equation), equation.entropy_variables
    is_momentum = tuple(float(0 < k <= equation.components) for k in range(n))

    @line_pass(f"result {TALLY}", u=HERE)
    def brake(line: Line, piece: Piece) -> None:
        p, total = load_like(line.parameters, example), 0.0
        for i in own_cells(piece):
            u = load(line.u, i, count)
            momentum, w = times(is_momentum, u[:n]), gradient(primitives(u, p), p)
            total += dot(w[1:], momentum[1:])
            store(line.result, i, plus_times(u[:n], -at_most(piece.scale, 1.0), momentum))
        piece.tally.production += total

    return brake
