"""The instructions that combine states entry by entry, with no rates."""

import math

from ..._compiled.arrays import Vector
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import TINY, at_least, at_most, exp, log, muladd, where
from ..._compiled.vectors import add_multiple, add_up
from ..._parallel.team import own_span, span
from .._status import OK
from .stages import Instruction, Stepper

HUGE = 1e300  # y²/u is infinite next to an empty cell; as a denominator, this does as well


@loop
def _line(u: Vector, y: Vector, factor: float, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = muladd(factor, y[i] - u[i], u[i])


@routine
def line(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    """u + factor·(y - u). In this form, an entry that the step left alone stays exactly put."""
    team, states, start = stepper.space.team, stepper.states, stepper.stage.start
    first, stop = own_span(team)
    for variable in range(instruction.first_variable, instruction.stop_variable):
        u, y = states[start.slots[0], variable, first:], states[start.slots[1], variable, first:]
        out = states[stepper.slots[instruction.target], variable, first:stop]
        _line(u, y, start.weights[1], out)
    return OK


@routine
def combination(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    team, out = stepper.space.team, stepper.states[stepper.slots[instruction.target]]
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        for variable in range(instruction.first_variable, instruction.stop_variable):
            add_up(stepper.stage.start, variable, start, out[variable, start:stop])
    return OK


@formula
def _ratio(top: float, bottom: float) -> float:
    return at_least(at_most(top / at_least(bottom, TINY), HUGE), -HUGE)


@loop
def _power(factor: Vector, top: Vector, bottom: Vector, exponent: float, out: Vector) -> None:
    if exponent == 1:
        for i in range(len(out)):
            out[i] = at_most(factor[i] * _ratio(top[i], bottom[i]), HUGE)
    else:
        for i in range(len(out)):
            scale = exp(exponent * log(at_least(_ratio(top[i], bottom[i]), TINY)))
            out[i] = at_most(factor[i] * at_most(scale, HUGE), HUGE)


@loop
def _scale(coefficient: float, out: Vector) -> None:
    for i in range(len(out)):
        out[i] *= coefficient


@routine
def power(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    """factor·(top/bottom)^exponent. With a start, that is start + coefficient·(the same)."""
    team, start = stepper.space.team, stepper.stage.start
    states, slots, operands = stepper.states, stepper.slots, instruction.operands
    exponent = instruction.exponent + gamma * instruction.exponent_slope
    for block in range(team.first_block, team.stop_block):
        first, stop = span(team, block)
        factor, top = states[slots[operands[0]], 0, first:], states[slots[operands[1]], 0, first:]
        out = states[slots[instruction.target], 0, first:stop]
        _power(factor, top, states[slots[operands[2]], 0, first:], exponent, out)
        if start.count:
            _scale(instruction.coefficient, out)
            add_multiple(start.weights[0], states[start.slots[0], 0, first:], out)
    return OK


@routine
def geometric_tangent(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    """x log(x/u), which is γ dx/dγ for x = u (y/u)^(γe)."""
    team, states, slots = stepper.space.team, stepper.states, stepper.slots
    u, x = states[slots[0], 0], states[slots[instruction.operands[0]], 0]
    out = states[slots[instruction.target], 0]
    first, stop = own_span(team)
    for i in range(first, stop):
        out[i] = where(x[i] > 0, x[i] * math.log(at_least(_ratio(x[i], u[i]), TINY)), 0.0)
    return OK
