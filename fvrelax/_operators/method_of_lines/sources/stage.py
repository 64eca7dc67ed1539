"""A source in a stage, and the mass and the entropy that it supplies.

Where the source of the positive variable is negative it is a sink, which has a Patankar weight. The
sources of the other variables in that cell share the weight, so a stiff sink can take them along.
"""

import math
from collections.abc import Callable
from typing import Any

from ...._compiled.arrays import Vector
from ...._compiled.jit import loop, routine
from ...._compiled.maths import at_least, at_most, or_else, where
from ...._compiled.tuples import choose, dot, join, minus, plus, times
from ...._compiled.vectors import add_multiple, add_up, fill, sums
from ...._compiled.workspace import Rows, load, load_like, part, rows, store, view
from ...._mesh.mesh import Stretch
from ...._mesh.totals import state_reader
from ....fluxes._formulas.equation import Equation, primitives_of, remembered
from ....fluxes._line import MOST_VARIABLES
from ..friction import Dragged, sum_drag
from ..space import Finisher, StageWork

STIFF = 0.25  # of a cell's mass: beyond such a change in one stage, w·source is no guide


class Sourced(Dragged):
    start: Rows = rows(MOST_VARIABLES)
    sourced: Rows = rows(MOST_VARIABLES + 1)  # what the source adds, to the variables and entropy


class Source(Finisher):
    line: Sourced
    variables: int
    row: int  # in the terms
    weighted: bool  # then the solve has already added the mass
    safe_fraction: float  # NaN if any density will do


@loop
def _add_weighted(
    weight: float, factor: float, of_mass: Vector, weights: Vector, source: Vector, out: Vector
) -> None:
    for i in range(len(out)):
        out[i] += weight * source[i] * where(weight * of_mass[i] < 0, weights[i], factor)


@loop
def _count_unsafe(new: Vector, old: Vector, fraction: float) -> int:
    good = 0
    for i in range(len(new)):
        good += (abs(new[i]) < math.inf) & (not new[i] < fraction * old[i])
    return len(new) - good


@routine
def add_source(own: Source, work: StageWork, cells: Stretch) -> None:
    line, stage, rates, (start, count) = own.line, work.stage, work.stage.rates, cells
    for k in range(own.variables + 1):
        added = view(line.sourced, k, 0, count)
        fill(0.0, added)
        for j in range(rates.count):
            terms, weight = rates.arrays[rates.slots[j]], rates.weights[j]
            source = view(terms, own.row + k, start, count)
            if own.weighted:
                of_mass, weights = (
                    view(terms, own.row, start, count),
                    part(work.weights, start, count),
                )
                _add_weighted(weight, stage.source_factor, of_mass, weights, source, added)
            else:
                add_multiple(weight, source, added)
        if k < own.variables:
            add_up(stage.start, k, start, view(line.start, k, 0, count))
            if k > 0 or not own.weighted:
                add_multiple(1.0, added, view(work.out, k, start, count))
    work.mass_in += sums(view(line.sourced, 0, 0, count))[0]
    new, old = view(work.out, 0, start, count), part(work.old, start, count)
    work.unsafe += _count_unsafe(new, old, own.safe_fraction)


@remembered
def taming(equation: Equation) -> Callable[[Source, StageWork, Stretch], None]:
    n, example, state = equation.variables, equation.parameters, state_reader(equation)
    sound_speed: Any = equation.sound_speed

    @routine
    def tame_source(own: Source, work: StageWork, cells: Stretch) -> None:
        """Take a stiff drag implicitly, and let no sink drive thin flow faster than the data can.

        A sink that leaves the momentum behind would take the velocity to infinity. The entropy of a
        cell that is changed here is marked with NaN.
        """
        line, out, mesh = own.line, work.out, work.mesh
        p = load_like(line.parameters, example)
        sum_drag(line, work, own.row + n + 1, n - 1, cells)
        for i in range(cells.count):
            cell, added = load(out, cells.start + i, n), load(line.sourced, i, n)
            z, m = work.duration * line.drag[i], cell[1:]
            if z > 1:
                m = times(1 / (1 + z), plus(m, load(line.drag, i, n)[1:]))
            size, c = (
                math.sqrt(dot(m, m)),
                sound_speed(state(out, mesh.fields, cells.start + i, p), p),
            )
            fastest = at_least(at_least(mesh.levels.data_front, 2 * c), size / (cell[0] - added[0]))
            races = added[0] < 0 and size > cell[0] * fastest
            if races:
                m = times(cell[0] * fastest / size, m)
            if races or z > 1:
                store(out, cells.start + i, join(cell[0], m))
                store(
                    line.sourced, i, join(added[0], plus(added[1:], minus(m, cell[1:])), math.nan)
                )

    return tame_source


@remembered
def source_entropy(equation: Equation, positive: bool) -> Callable[..., None]:
    n, count, example = equation.variables, equation.fields, equation.parameters
    primitives, entropy = primitives_of(equation), equation.entropy

    @routine
    def count_entropy(own: Source, work: StageWork, cells: Stretch) -> None:
        """The stages' sum of w·source, or in a stiff or dry cell the change that it made.

        What taming takes away counts as dissipated, like the work of friction.
        """
        line, p = own.line, load_like(own.line.parameters, example)
        for i in range(cells.count):
            supplied, added = line.sourced[n, i], load(line.sourced, i, n)
            start, end = load(line.start, i, n), load(work.out, cells.start + i, n)
            least, is_tamed = at_most(start[0], end[0]), math.isnan(supplied)
            if positive and (abs(added[0]) > STIFF * least or least <= p.dry or is_tamed):
                # Of the two states without the source, this one has no negative density.
                without = choose(added[0] > 0, start, minus(end, added))
                with_it = choose(added[0] > 0, plus(start, added), end)
                static = load(work.mesh.fields, cells.start + i, count)
                change = entropy(primitives(with_it + static, p), p)
                change -= entropy(primitives(without + static, p), p)
                change = where(is_tamed, at_least(change, 0.0), change)
                supplied = where(abs(change) < math.inf, change, or_else(supplied, 0.0))
            work.entropy_in += supplied

    return count_entropy
