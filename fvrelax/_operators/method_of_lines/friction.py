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
from ..._compiled.maths import at_least
from ..._compiled.tuples import dot, join, plus_times, times
from ..._compiled.vectors import add_up, copy, fill
from ..._compiled.workspace import Rows, load, load_like, part, rows, store, view
from ..._mesh.mesh import Mesh, Stretch, use_parameters
from ..._parallel.team import span
from ...fluxes._formulas.equation import Cellwise, remembered
from ...fluxes._line import Line
from .space import Findings, Finisher, StageWork, Term


class Dragged(Line):
    drag: Rows = rows(4)  # the largest rate among the stages, and Σ a_j rate_j m_j


@routine
def sum_drag(line: Dragged, work: StageWork, row: int, components: int, cells: Stretch) -> None:
    """Fill `line.drag` from the rows of the terms that hold a rate, and then rate·m."""
    rates, (start, count) = work.stage.rates, cells
    fill(0.0, view(line.drag, 0, 0, count))
    for j in range(rates.count):
        earlier = view(rates.arrays[rates.slots[j]], row, start, count)
        for i in range(count):
            line.drag[i] = at_least(line.drag[i], earlier[i])
    for k in range(1, components + 1):
        add_up(rates, row + k, start, view(line.drag, k, 0, count))


class FrictionTerm(Term):
    mesh: Mesh
    row: int  # in the terms: κ|m|, and then κ|m|m
    roughness: Vector


@remembered
def friction_terms(equation: Cellwise) -> Callable[[FrictionTerm, Findings], None]:
    n, example = equation.variables, equation.parameters
    coefficient: Any = equation.friction

    @loop
    def of_cells(line: Line, u: Matrix, roughness: Vector, start: int, out: Matrix) -> None:
        p = load_like(line.parameters, example)
        for i in range(len(roughness)):
            state = load(u, start + i, n)
            rate = coefficient(state[0], roughness[i], p) * math.sqrt(dot(state[1:], state[1:]))
            store(out, start + i, join(rate, times(rate, state[1:])))

    @routine
    def evaluate_friction(own: FrictionTerm, found: Findings) -> None:
        team = own.mesh.team
        use_parameters(own.mesh, own.mesh.axes[0])
        for block in range(team.first_block, team.stop_block):
            start, stop = span(team, block)
            roughness = part(own.roughness, start, stop - start)
            of_cells(own.mesh.line, found.u, roughness, start, found.terms[own.row :])

    return evaluate_friction


class Friction(Finisher):
    term: FrictionTerm
    line: Dragged


@remembered
def friction_stage(equation: Cellwise) -> Callable[[Friction, StageWork, Stretch], None]:
    n, example = equation.variables, equation.parameters
    coefficient: Any = equation.friction

    @loop
    def slow_down(
        line: Dragged, out: Matrix, start: int, roughness: Vector, duration: float
    ) -> None:
        p = load_like(line.parameters, example)
        for i in range(len(roughness)):
            state, drag = load(out, start + i, n), load(line.drag, i, n)
            kappa, m = coefficient(state[0], roughness[i], p), state[1:]
            z = duration * at_least(kappa * math.sqrt(dot(m, m)), drag[0])
            explicit = 1 / (1 + z * z)
            m = plus_times(m, -explicit, drag[1:])
            stiffness = (1 - explicit) * duration * kappa * math.sqrt(dot(m, m))
            store(line.result, i, times(2 / (1 + math.sqrt(1 + 4 * stiffness)), m))

    @routine
    def apply_friction(own: Friction, work: StageWork, cells: Stretch) -> None:
        line, (start, count) = own.line, cells
        sum_drag(line, work, own.term.row, n - 1, cells)
        slow_down(line, work.out, start, part(own.term.roughness, start, count), work.duration)
        for k in range(1, n):
            copy(view(line.result, k - 1, 0, count), view(work.out, k, start, count))

    return apply_friction
