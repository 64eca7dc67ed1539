"""The ghost cells beyond an open end.

The solution is continued linearly wherever that is well-posed: at an inflow, and in the waves that
leave through an outflow. The waves that enter there are continued as constants. Over a bed, still
water is continued with a level surface, and the rule applies to the departure from that.
"""

import math
from collections.abc import Callable
from typing import Any

from .._compiled.jit import formula, routine
from .._compiled.maths import TINY, at_least, at_most, or_else, where
from .._compiled.tuples import (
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
from .._compiled.workspace import load, load_like, store
from ..fluxes._equation import Equation, Formula, primitives_of, remembered
from ..fluxes._safeguards import admissible_share_of
from ..fluxes._tile import Tile
from .space import CLOSED, INFLOW, OUTFLOW, Edge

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


def _differences_of(equation: Equation) -> Formula:
    """(tile, end, out, Δx, q, p) → the last two differences, less the steady one, and that."""
    n, has_bed = equation.variables, equation.bed is not None
    stillness: Any = equation.bed and equation.bed.stillness

    @formula
    def differences(
        tile: Tile, end: int, out: int, dx: float, q: State, p: Any
    ) -> tuple[State, State, float]:
        inner, further = load(tile.u, end - out, n), load(tile.u, end - 2 * out, n)
        last, before, steady = minus(load(tile.u, end, n), inner), minus(inner, further), 0.0
        if has_bed:
            step = tile.u[n, end] - tile.u[n, end - out]
            step_before = tile.u[n, end - out] - tile.u[n, end - 2 * out]
            rise = where(inner[0] > p.dry, last[0] + step, 0.0)
            still = tile.stillness[end + out] = stillness(q, rise, step, dx, p)
            steady, is_wet = -still * step, at_most(inner[0], further[0]) > p.dry
            last = join(where(is_wet, last[0] - steady, 0.0), last[1:])
            before = join(before[0] + still * step_before, before[1:])
        return last, before, steady

    return differences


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
    differences, leaving = _differences_of(equation), _leaving_of(equation)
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
            if edge.kind == INFLOW:
                store(tile.slope, ghost, cell)
                given = each(or_else, (load(tile.given, ghost, n), u))
                outer = primitives(with_fields(tile, ghost, given), p)
                if has_pressure and not (outer[0] > 0 and pressure(outer, p) > 0):
                    return line

            last, before, steady = differences(tile, end, out, edge.spacing, q, p)
            slope = each(_slope, (last, before))
            if edge.kind == CLOSED:
                slope = filled(u, 0.0)
            elif edge.kind == OUTFLOW and largest(magnitudes(slope)) > 0:
                slope = leaving(cell, slope, math.copysign(1.0, out), p)
            slope = join(slope[0] + steady, slope[1:])

            # At a front the slope shrinks, so that no ghost cell is emptied or races.
            speeding = largest(magnitudes(times(momentum, slope))) / at_least(speed(outer, p), TINY)
            drain = at_least(abs(slope[0]) if has_bed else -slope[0], speeding)
            room = u[0] / (HALO + 1)
            share = where(positive and drain > room, room / drain, 1.0)
            if is_bounded:
                share *= admissible_share(u, times(share * (HALO + 1), slope), q, q, p)
            # A bed's slope shrinks with the depth's, which keeps them in balance.
            of_fields = minus(load(tile.u, ghost, count), cell)
            store(tile.slope, ghost, times(share if has_bed else 1.0, of_fields))
            store(tile.slope, ghost, times(share, slope))
            for k in range(1, min(edge.ghosts, HALO) + 1):
                store(tile.u, end + k * out, plus_times(u, k * share, slope))
        return -1

    return continue_lines
