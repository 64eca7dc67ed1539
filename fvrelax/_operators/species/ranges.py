"""The range of each concentration at present, for its tolerance and for its bounds."""

import math
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import reduction, routine
from ..._compiled.maths import TINY, at_least, at_most, lesser, where
from ..._compiled.workspace import part, view
from ..._parallel.team import meet, span
from ..._parallel.totals import Least, Most, gather, post
from ...integrators._attempt import Context, Operator
from ...integrators._control.tolerances import ATOL_SHARE, LEAST_SHARE
from ...integrators._status import OK
from ..carrying.cargo import FAINT
from .medium import Medium, carrier_of


class Range(NamedTuple):
    lowest: Least
    highest: Most


class Accuracy(Bundle):
    """Of the concentrations."""

    rtol: float
    atol: Vector
    sizes: Vector  # the largest of each at the start of the step


class Sizing(Operator):
    medium: Medium
    accuracy: Accuracy
    follows: bool  # whether `atol` is the default


class Bounding(Operator):
    medium: Medium
    bounds: Matrix  # that the carrying keeps; the threads share them
    data: Matrix  # the same for the data, and then their widening over their range


@reduction
def _range(amount: Vector, carrier: Vector, least: float) -> Range:
    lowest = negated = math.inf
    if len(carrier) == 0:
        for i in range(len(amount)):
            lowest, negated = lesser(lowest, amount[i]), lesser(negated, -amount[i])
    for i in range(len(carrier)):
        c, is_wet = amount[i] / at_least(carrier[i], TINY), carrier[i] > least
        lowest = lesser(lowest, where(is_wet, c, math.inf))
        negated = lesser(negated, where(is_wet, -c, math.inf))
    return Range(lowest, -negated)


@routine
def range_of(medium: Medium, context: Context, register: int, k: int) -> Range:
    """Collective. Where all is dry, both ends are 0."""
    stepper, team = context.stepper, context.stepper.space.team
    u = stepper.states[stepper.slots[register]]
    carrier, least = carrier_of(medium, u), stepper.space.levels.dry * (medium.first_row > 0)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        own = part(carrier, start, stop - start) if len(carrier) else carrier
        amount = view(u, medium.first_row + k, start, stop - start)
        post(team, block, _range(amount, own, at_least(least, FAINT)))
    whole = gather(team, Range)
    return whole if whole.lowest <= whole.highest else Range(0.0, 0.0)


@routine
def find_sizes(own: Sizing, context: Context) -> int:
    """Begins a step. The default `atol` follows the state, so that units do not matter."""
    accuracy, largest = own.accuracy, 0.0
    for k in range(own.medium.count):
        accuracy.sizes[k] = range_of(own.medium, context, 0, k).highest
        largest = at_least(largest, accuracy.sizes[k])
    for k in range(own.medium.count * own.follows):
        size = at_least(accuracy.sizes[k], LEAST_SHARE * largest)
        accuracy.atol[k] = ATOL_SHARE * accuracy.rtol * size
    return OK


@routine
def follow_bounds(own: Bounding, context: Context) -> int:
    """Set the bounds to the present range, widened in the same proportion as that of the data.

    A species that has kept the bounds of its data, or has stayed below 1, is not widened past them.
    """
    team = context.stepper.space.team
    for k in range(own.medium.count):
        lowest, highest = range_of(own.medium, context, context.outcome.register, k)
        floor, top, room = own.data[k, 0], own.data[k, 1], own.data[k, 3] * (highest - lowest)
        top = where(highest <= top, top, where(highest <= 1, 1.0, math.inf))
        if team.member == 0:
            own.bounds[k, 0] = at_least(lowest - room, where(lowest >= floor, floor, 0.0))
            own.bounds[k, 1] = at_most(highest + room, top)
    meet(team)
    return OK
