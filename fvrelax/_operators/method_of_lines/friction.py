"""Friction, -κ|m|m on the momentum m, which is stiff in thin water and must not shorten the step.

Taken explicitly it is accurate, but oscillates where z = Δt κ|m| is large. Taken implicitly it is
stable, but of first order. A stage blends the two with the share e = 1/(1 + z²). If it has the
weights a_j, whose sum is c, and gives m̃ without friction, then

    m* = m̃ - e Δt Σ a_j κ_j|m_j|m_j,        m + (1 - e) c Δt κ|m|m = m*.

The second is a quadratic for |m|. The blend is of third order, and never turns the flow round.
"""

import math
from collections.abc import Callable
from typing import Any

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import loop, routine
from ..._compiled.maths import at_least, where
from ..._compiled.tuples import dot, join, plus_times, times
from ..._compiled.vectors import add_up, copy, fill
from ..._compiled.workspace import load, load_like, store, view
from ...fluxes._formulas.equation import Cellwise, remembered
from ...fluxes._line import Tile
from ...integrators._space import Stage
from .space import DRY, GridSpace, Piece


@remembered
def friction_terms(equation: Cellwise) -> Callable[[Tile, Matrix, Piece, Matrix], None]:
    n, example = equation.variables, equation.parameters
    coefficient: Any = equation.friction

    @loop
    def evaluate_friction(tile: Tile, u: Matrix, piece: Piece, out: Matrix) -> None:
        p = load_like(tile.parameters, example)
        for i in range(piece.start, piece.start + piece.count):
            state = load(u, i, n)
            rate = coefficient(state[0], p) * math.sqrt(dot(state[1:], state[1:]))
            store(out, i, join(rate, times(rate, state[1:])))

    return evaluate_friction


@remembered
def friction_stage(equation: Cellwise) -> Callable[[GridSpace, Stage, Piece, Matrix], None]:
    n, example = equation.variables, equation.parameters
    coefficient: Any = equation.friction

    @routine
    def apply_friction(space: GridSpace, stage: Stage, piece: Piece, out: Matrix) -> None:
        tile, rates, start, count = space.tile, stage.rates, piece.start, piece.count
        duration = 0.0
        fill(0.0, view(tile.drag, 0, 0, count))
        for j in range(rates.count):
            duration += rates.weights[j]
            earlier = rates.arrays[rates.slots[j], space.friction_row, start:]
            for i in range(count):
                tile.drag[i] = at_least(tile.drag[i], earlier[i])
        for k in range(1, n):
            add_up(rates, space.friction_row + k, start, view(tile.drag, k, 0, count))

        p = load_like(tile.parameters, example)
        for i in range(count):
            state, drag = load(out, start + i, n), load(tile.drag, i, n)
            kappa, m = coefficient(state[0], p), state[1:]
            z = duration * at_least(kappa * math.sqrt(dot(m, m)), drag[0])
            explicit = 1 / (1 + z * z)
            m = plus_times(m, -explicit, drag[1:])
            stiffness = (1 - explicit) * duration * kappa * math.sqrt(dot(m, m))
            store(tile.drag, i, join(0.0, times(2 / (1 + math.sqrt(1 + 4 * stiffness)), m)))
        for k in range(1, n):
            copy(view(tile.drag, k, 0, count), out[k, start : start + count])

    return apply_friction


@loop
def _stop_where_dry(depth: Vector, dry: float, momentum: Vector) -> None:
    for i in range(len(momentum)):
        momentum[i] *= where(abs(depth[i]) <= dry, 0.0, 1.0)


@routine
def hold_dry_cells(space: GridSpace, piece: Piece, out: Matrix) -> None:
    """A dry cell is at rest, so the bed takes whatever momentum is left in it.

    A Patankar stage can empty a cell of its water but not of all its momentum. Left there, that
    would turn the next film to wet the cell into a jet.
    """
    start, stop = piece.start, piece.start + piece.count
    for k in range(1, space.variables):
        _stop_where_dry(out[0, start:], space.levels[DRY], out[k, start:stop])
