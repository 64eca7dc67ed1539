"""Diffusion as an operator: a part of the step along one axis."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import routine
from ..._compiled.vectors import copy
from ..._mesh.mesh import Mesh
from ..._parallel.team import Team, meet
from ..._parallel.totals import Most, Total, gather, post
from ...fluxes._line import End
from ...integrators._attempt import Context, Operator
from ...integrators._stages.stages import MASS, SIDES, stage_time
from ...integrators._status import BAD_RATE, OK
from ..species.medium import Medium, carrier_of
from .dealing import Dealer, deal
from .lines import Lines, diffuse_lines

EARLY, LATE, WHOLE = range(3)  # the parts of a step


class Diffusing(Operator):
    mesh: Mesh
    medium: Medium
    axis: int
    part: int
    lines: Lines
    advance: Callable[["Diffusing", Matrix, Vector, float], None]
    dealer: Dealer
    sizes: Vector  # of the cells of each line, across it, over `mesh.cell_size`


class Entered(NamedTuple):
    low: Total
    high: Total
    faults: Most


@routine
def in_place(own: Diffusing, amounts: Matrix, carrier: Vector, h: float) -> None:
    team = own.mesh.team
    diffuse_lines(own.lines, amounts, carrier, h, team.member, team.size)
    meet(team)


@routine
def _deal_species(own: Diffusing, amounts: Matrix, back: bool) -> None:
    if own.mesh.team.member == 0:
        for kindred in own.lines.kindreds:
            for k in kindred.species:
                deal(own.dealer, amounts[k], own.dealer.amounts[k], back)
    meet(own.mesh.team)


@routine
def across_ranks(own: Diffusing, amounts: Matrix, carrier: Vector, h: float) -> None:
    dealer = own.dealer
    if own.mesh.team.member == 0 and len(carrier):
        deal(dealer, carrier, dealer.carrier, False)
    _deal_species(own, amounts, False)
    in_place(own, dealer.amounts, dealer.carrier if len(carrier) else carrier, h)
    _deal_species(own, amounts, True)


@routine
def _read_inflows(end: End, first: int, stop: int, t: float) -> None:
    """A line with a value that is not allowed keeps its old ones, and is noted."""
    values, n = end.values, len(end.order)
    for at in range(first, stop):
        if end.function_of[at] >= 0:
            x, y, z = end.places[0, at], end.places[1, at], end.places[2, at]
            end.functions[end.function_of[at]](t, x, y, z, values)
            is_good = True
            for k in range(n):
                is_good = is_good and 0 <= values[k] < math.inf and values[n + k] == 0
            for k in range(n * is_good):
                end.given[k, at] = values[k]
            if not is_good and end.bad_line < 0:
                end.bad_line, end.bad_time = at, t
                copy(values, end.bad_values)


@routine
def _sum_entered(own: Diffusing, team: Team) -> Entered:
    lines, entered = own.lines, own.lines.entered
    faults = 1.0 * (lines.ends[0].bad_line >= 0 or lines.ends[1].bad_line >= 0)
    for block in range(team.first_block, team.stop_block):
        low = high = 0.0
        for line in range(block, lines.count, team.blocks):
            low += own.sizes[line] * entered[0, line]
            high += own.sizes[line] * entered[1, line]
            entered[0, line] = entered[1, line] = 0.0
        post(team, block, Entered(low, high, faults))
    return gather(team, Entered)


@routine
def diffuse(own: Diffusing, context: Context) -> int:
    """The outcome must have a register of its own."""
    stepper, outcome, lines = context.stepper, context.outcome, own.lines
    u = stepper.states[stepper.slots[outcome.register]]
    start, stop = 0.5 * (own.part == LATE), 0.5 if own.part == EARLY else outcome.gamma
    t = stage_time(stepper, 0.5 * (start + stop))
    for end in lines.ends:
        _read_inflows(end, lines.first, lines.first + lines.count, t)
    amounts = u[own.medium.first_row :]
    own.advance(own, amounts, carrier_of(own.medium, u), (stop - start) * stepper.dt)
    if len(lines.ends) == 0:
        return OK
    low, high, faults = _sum_entered(own, own.mesh.team)
    size, side = own.mesh.cell_size, SIDES + 2 * own.axis
    outcome.supplied[MASS] += size * (low + high)
    outcome.supplied[side] += size * low
    outcome.supplied[side + 1] += size * high
    return BAD_RATE if faults else OK
