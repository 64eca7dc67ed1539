"""The ghost cells beyond an open end.

The solution is continued linearly wherever that is well-posed: at an inflow, and in the waves that
leave through an outflow. The waves that enter there are continued as constants. The first static
field rises as the side's table says.
"""

import math
from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, or_else, where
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
from ..._compiled.workspace import Rows, load, load_like, rows, store
from ...fluxes._balances.balance import Balance
from ...fluxes._corrections.positivity import admissible_share_of
from ...fluxes._formulas.equation import Equation, Formula, primitives_of, remembered
from ...fluxes._formulas.limiters import end_slope
from ...fluxes._line import (
    CLOSED,
    HELD,
    INFLOW,
    MIRROR,
    MOST_FIELDS,
    MOST_VARIABLES,
    OUTLET,
    Line,
    Piece,
)
from ...fluxes._passes import HERE, Pass, line_pass
from .inflows import record_fault

DEPTH = 3  # cells that the slope is taken from, and ghost cells that it is continued to


class Ended(Line):
    at_face: Rows = rows(MOST_VARIABLES + MOST_FIELDS)  # the state on an open end, in its last cell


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


@remembered
def continuation(equation: Equation, positive: bool) -> Pass:
    n, example, speed = equation.variables, equation.parameters, equation.speed
    count, momentum = n + equation.fields, tuple(0 < k <= equation.components for k in range(n))
    rising = tuple(float(k == 0) for k in range(equation.fields))
    primitives, leaving = primitives_of(equation), _leaving_of(equation)
    balance = equation.balance or Balance()
    inflow_slope = balance.end_slope() or formula(lambda cells, slope, rise, p: slope)
    has_force, has_pressure = balance.pushes, equation.pressure is not None
    is_bounded, admissible_share = equation.strict_bounds, admissible_share_of(equation, positive)
    pressure: Any = equation.pressure
    completes, even = equation.complete_inflow is not None, (1.0,) * equation.fields

    @line_pass("u at_face", u=HERE)
    def continue_ends(line: Ended, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for end in piece.ends:
            if end.kind < CLOSED:
                continue
            last, out, rise = end.cell, end.outward, end.rise[end.line]
            cell = load(line.u, last, count)
            inner, further = load(line.u, last - out, count), load(line.u, last - 2 * out, count)
            u, fields = cell[:n], cell[n:]
            q = outer = primitives(cell, p)
            slope = each(end_slope, (minus(u, inner[:n]), minus(inner[:n], further[:n])))
            if end.kind == INFLOW:
                outer = primitives(each(or_else, (load(end.given, end.line, n), u)) + fields, p)
                if has_pressure and not (outer[0] > 0 and pressure(outer, p) > 0):
                    record_fault(end, piece)
                slope = inflow_slope((cell, inner, further), slope, rise, p)
                # If all waves enter, a free velocity that is continued upstream feeds on itself.
                if completes and math.isnan(end.given[1, end.line]):
                    slope = choose(-2 * out * q[1] > speed(q, p), 0.0, slope)
            elif end.kind == CLOSED or end.kind == HELD:
                slope = filled(u, 0.0)
            elif has_force and end.kind == OUTLET and cell[-1] != inner[-1]:
                slope = filled(u, 0.0)  # it is the force's, and no wave
            elif largest(magnitudes(slope)) > 0:
                slope = leaving(cell, slope, 1.0 * out, p)

            # At a front the slope shrinks, so that no ghost cell is emptied or races.
            speeding = largest(magnitudes(times(momentum, slope))) / at_least(speed(outer, p), TINY)
            drain = at_least(abs(slope[0]) if has_force else -slope[0], speeding)
            room = u[0] / (DEPTH + 1)
            share = where(positive and drain > room, room / drain, 1.0)
            if is_bounded:
                share *= admissible_share(u, times(share * (DEPTH + 1), slope), q, q, p)
            # A force shrinks with the slope that balances it.
            of_fields = times(rise * share if has_force else rise, rising)
            store(line.at_face, last, plus_times(cell, 0.5, join(times(share, slope), of_fields)))
            for k in range(1, piece.halo + 1):
                ghost = plus_times(u, k * share if k <= DEPTH else 0.0, slope)
                store(line.u, last + k * out, ghost + plus_times(fields, k, of_fields))

        # On a line that is shorter than its halo, a wall must also mirror those ghost cells.
        for side in range(2):
            wall = piece.ends[side]
            if wall.kind == MIRROR and piece.ends[1 - side].kind >= CLOSED:
                for k in range(piece.count, piece.halo):
                    image = load(line.u, wall.cell - k * wall.outward, count)
                    signs = load(wall.signs, 0, n) + even
                    store(line.u, wall.cell + (k + 1) * wall.outward, times(signs, image))

    return continue_ends
