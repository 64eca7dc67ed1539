"""The ghost cells beyond an open end.

The solution is continued linearly wherever that is well-posed: at an inflow, and in the waves that
leave through an outflow. The waves that enter there are continued as constants. A bed rises as
the side's table says. At an inflow over it, the surface is continued if that is flatter than the
depth.
"""

import math
from collections.abc import Callable
from typing import Any

from ..._compiled.jit import formula, routine
from ..._compiled.maths import TINY, at_least, at_most, or_else, where
from ..._compiled.tuples import (
    State,
    choose,
    each,
    filled,
    join,
    largest,
    magnitudes,
    minus,
    plus_times,
    times,
)
from ..._compiled.workspace import load, load_like, store
from ..._operators.method_of_lines.space import CLOSED, INFLOW, KIND, RISE, Edge
from ...fluxes._corrections.positivity import admissible_share_of
from ...fluxes._formulas.equation import Equation, Formula, primitives_of, remembered
from ...fluxes._line import Tile

HALO = 3  # cells that the slope is taken from, and ghost cells that it is continued to


@formula
def _slope(last: float, before: float) -> float:
    """The last difference, but at most twice the one before, and 0 if their signs differ.

    Plain minmod would often take the one before. The shortest wave has no flux with that slope, so
    it would build up at the end and cost an order.
    """
    return at_least(at_most(last, 2 * before), 0.0) + at_most(at_least(last, 2 * before), 0.0)


@formula
def _if_leaving(amplitude: float, outward_speed: float) -> float:
    return where(outward_speed > 0, amplitude, 0.0)


def _leaving_of(equation: Equation) -> Formula:
    if equation.leaving:
        return equation.leaving
    assert equation.waves
    primitives, (speeds, average, split, merge, _) = primitives_of(equation), equation.waves

    @formula
    def leaving(u: State, du: State, outward: float, p: Any) -> State:
        q = primitives(u, p)
        outward_speeds, basis = times(outward, speeds(q, p)), average(q, q, p)[1]
        part = merge(each(_if_leaving, (split(du, basis), outward_speeds)), basis)
        none_enters = largest(times(-1.0, outward_speeds)) <= 0
        return choose(largest(outward_speeds) > 0, choose(none_enters, du, part), 0.0)

    return leaving


def _slopes_of(equation: Equation) -> Formula:
    """(tile, end, out, p) → the slope of the variables."""
    n, has_bed = equation.variables, equation.bed is not None

    @formula
    def slopes(tile: Tile, end: int, out: int, p: Any) -> State:
        inner, further = load(tile.u, end - out, n), load(tile.u, end - 2 * out, n)
        last, before = minus(load(tile.u, end, n), inner), minus(inner, further)
        slope = each(_slope, (last, before))
        if has_bed:
            step = tile.u[n, end] - tile.u[n, end - out]
            step_before = tile.u[n, end - out] - tile.u[n, end - 2 * out]
            is_wet = at_most(inner[0], further[0]) > p.dry
            level = where(is_wet, _slope(last[0] + step, before[0] + step_before), 0.0)
            is_lake = abs(last[0] + step) < abs(last[0]) or not is_wet
            if is_lake and tile.end[KIND, end + out] == INFLOW:
                return join(level - tile.end[RISE, end + out], slope[1:])
        return slope

    return slopes


@remembered
def overlaid(equation: Equation) -> Formula:
    """(tile, i, u) → the variables u with the fields that `tile.slope` has at i."""
    count = equation.variables + equation.fields

    @formula
    def with_fields(tile: Tile, i: int, u: State) -> State:
        store(tile.slope, i, u)
        return load(tile.slope, i, count)

    return with_fields


@remembered
def continuation(equation: Equation, positive: bool) -> Callable[[Tile, Edge], int]:
    n, example, speed = equation.variables, equation.parameters, equation.speed
    count, momentum = n + equation.fields, tuple(0 < k <= equation.components for k in range(n))
    primitives, with_fields = primitives_of(equation), overlaid(equation)
    slopes, leaving = _slopes_of(equation), _leaving_of(equation)
    has_bed, has_pressure = equation.bed is not None, equation.pressure is not None
    is_bounded, admissible_share = equation.strict_bounds, admissible_share_of(equation, positive)
    pressure: Any = equation.pressure

    @routine
    def continue_lines(tile: Tile, edge: Edge) -> int:
        """Leaves the slopes in the tile. Returns a line whose inflow has no pressure, or -1."""
        p, out = load_like(tile.parameters, example), edge.outward
        for line in range(edge.lines):
            end = edge.cell + line * edge.step
            ghost, cell, u = end + out, load(tile.u, end, count), load(tile.u, end, n)
            q = outer = primitives(cell, p)
            kind = tile.end[KIND, ghost]
            if kind == INFLOW:
                store(tile.slope, ghost, cell)
                given = each(or_else, (load(tile.given, ghost, n), u))
                outer = primitives(with_fields(tile, ghost, given), p)
                if has_pressure and not (outer[0] > 0 and pressure(outer, p) > 0):
                    return line

            slope = slopes(tile, end, out, p)
            if kind == CLOSED:
                slope = filled(u, 0.0)
            elif kind != INFLOW and largest(magnitudes(slope)) > 0:
                slope = leaving(cell, slope, math.copysign(1.0, out), p)

            # At a front the slope shrinks, so that no ghost cell is emptied or races.
            speeding = largest(magnitudes(times(momentum, slope))) / at_least(speed(outer, p), TINY)
            drain = at_least(abs(slope[0]) if has_bed else -slope[0], speeding)
            room = u[0] / (HALO + 1)
            share = where(positive and drain > room, room / drain, 1.0)
            if is_bounded:
                share *= admissible_share(u, times(share * (HALO + 1), slope), q, q, p)
            # A bed's slope shrinks with the depth's, which keeps them in balance.
            of_fields = minus(load(tile.u, ghost, count), cell)
            store(tile.slope, ghost, of_fields)
            if has_bed:
                tile.slope[n, ghost] = share * tile.end[RISE, ghost]
                for k in range(1, edge.ghosts + 1):
                    tile.u[n, end + k * out] = tile.u[n, end] + k * tile.slope[n, ghost]
            store(tile.slope, ghost, times(share, slope))
            for k in range(1, min(edge.ghosts, HALO) + 1):
                store(tile.u, end + k * out, plus_times(u, k * share, slope))
        return -1

    return continue_lines
