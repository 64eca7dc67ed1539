"""Friction, -κ|m|m, in one step. A sweep applies it to the momentum along its own axis.

It joins the source of `forces.py`, so that a river whose slope it balances has no waves. It is
stiff where z = Δt κ|m| is large. There the source fades, and the trapezoidal rule turns into the
implicit one: the old state has the weight 1/(2 + 2z²).
"""

import math
from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, at_most
from ..._compiled.tuples import State, dot
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._formulas.equation import Equation, remembered
from .._line import Piece, lanes
from .._passes import HERE, SIDES, Pass, line_pass
from .forces import Pushed


class Rough(Pushed):
    roughness: Rows = rows(1)
    drag: Rows = rows(2)  # Δt κ, and z


@remembered
def drags(equation: Equation) -> Pass:
    n, example = equation.variables, equation.parameters
    coefficient: Any = equation.friction

    @line_pass("drag", u=HERE, roughness=HERE)
    def find_drag(line: Rough, piece: Piece) -> None:
        p, dt = load_like(line.parameters, example), piece.scale * piece.spacing
        for i in lanes(piece):
            u = load(line.u, i, n)
            kappa = dt * coefficient(u[0], line.roughness[i], p)
            store(line.drag, i, (kappa, kappa * math.sqrt(dot(u[1:], u[1:]))))

    return find_drag


@line_pass("source", source=HERE, drag=SIDES, u=SIDES)
def friction_source(line: Rough, piece: Piece) -> None:
    scale = piece.scale
    for i in lanes(piece):
        left, right = line.drag[1, i - 1], line.drag[1, i]
        force = line.source[1, i] + 0.5 * (left * line.u[1, i - 1] + right * line.u[1, i]) / scale
        z = at_least(left, right)
        line.source[1, i] = force / (1 + z * z)


@formula
def _slowed(free: float, across: State, kappa: float) -> float:
    """The m with m + κ m √(m² + across²) = `free`. Newton's method descends to it."""
    m = 2 * free / (1 + math.sqrt(1 + 4 * kappa * abs(free)))
    if len(across):
        others = dot(across, across)
        m = math.copysign(at_most(abs(m), abs(free) / (1 + kappa * math.sqrt(others))), free)
        for _ in range(3):
            size = at_least(math.sqrt(m * m + others), TINY)
            m -= (m + kappa * m * size - free) * size / (size + kappa * (2 * m * m + others))
    return m


@remembered
def friction(equation: Equation) -> Pass:
    n, example = equation.variables, equation.parameters
    coefficient: Any = equation.friction

    @line_pass("result", result=HERE, drag=HERE, u=HERE, roughness=HERE)
    def slow_down(line: Rough, piece: Piece) -> None:
        p, dt = load_like(line.parameters, example), piece.scale * piece.spacing
        for i in lanes(piece) if piece.unsettled else range(0):
            new, kappa = (
                load(line.result, i, n),
                dt * coefficient(line.result[i], line.roughness[i], p),
            )
            z = at_least(line.drag[1, i], kappa * abs(new[1]))
            explicit = 0.5 / (1 + z * z)
            free = new[1] - explicit * line.drag[1, i] * line.u[1, i]
            line.result[1, i] = _slowed(free, new[2:], (1 - explicit) * kappa)

    return slow_down
