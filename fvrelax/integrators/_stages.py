"""The stage loop.

A method's table is translated to a program (`_programs.py`): a list of instructions that read and
write numbered registers. Relaxation updates are programs too, whose weights depend on γ. This loop
runs them all.
"""

from collections.abc import Callable

from .._compiled.arrays import Indices, Matrix, Stack, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.maths import EPSILON
from ._space import Space, Stage
from ._status import BAD_RATE, NOT_FINITE, OK, OUTRUN, UNSAFE

MASS, ENTROPY = 0, 1


class Stepper(Bundle):
    """The registers of one step. State register 0 is uⁿ, and term register 0 holds its rates."""

    space: Space
    states: Stack
    terms: Stack
    slots: Indices  # where each state register is stored, so that accepting a step copies nothing
    supplied: Matrix  # (state register, MASS or ENTROPY): what came from outside since uⁿ
    stage: Stage
    run: Callable[["Stepper", "Instruction", float], int]

    t: float
    dt: float
    horizon: float  # the next time to land on
    speed: float  # what the CFL condition goes by; infinite if there is no such condition
    entropy_rate: float  # Σ b_j η'f(y_j) over the stages after the first
    entropy_inflow: float
    linear_solves: int


class Instruction(Bundle):
    """Write the register `target` from start = Σ (weights + γ·slopes)·states and γ·Δt·rates."""

    operation: Callable[[Stepper, "Instruction", float], int]
    following: "Instruction"
    last: bool
    target: int
    first_variable: int
    stop_variable: int

    states: Indices
    weights: Vector
    slopes: Vector
    convex: bool  # whether they add up to 1 for every γ
    rates: Indices
    rate_weights: Vector
    source_factor: float

    operands: Indices  # further state registers
    time: float  # of an evaluation, in steps
    coefficient: float
    exponent: float
    exponent_slope: float


@routine
def run_program(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    start, rates, supplied = stepper.stage.start, stepper.stage.rates, stepper.supplied
    while True:
        start.count, rates.count = len(instruction.states), len(instruction.rates)
        start.convex = instruction.convex
        mass = entropy = 0.0
        for k in range(start.count):
            register = instruction.states[k]
            weight = instruction.weights[k] + gamma * instruction.slopes[k]
            start.slots[k], start.weights[k] = stepper.slots[register], weight
            mass += weight * supplied[register, MASS]
            entropy += weight * supplied[register, ENTROPY]
        for k in range(rates.count):
            rates.slots[k] = instruction.rates[k]
            rates.weights[k] = gamma * stepper.dt * instruction.rate_weights[k]
        stepper.stage.source_factor = instruction.source_factor

        space = stepper.space
        space.mass_supplied = space.entropy_supplied = 0.0
        status = instruction.operation(stepper, instruction, gamma)
        if start.count and instruction.first_variable == 0:
            supplied[instruction.target, MASS] = mass + space.mass_supplied
            supplied[instruction.target, ENTROPY] = entropy + space.entropy_supplied
        if status != OK or instruction.last:
            return status
        instruction = instruction.following


@routine
def evaluate_rates(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, t = stepper.space, stepper.t + instruction.time * stepper.dt
    if abs(t - stepper.horizon) <= 4 * EPSILON * (abs(stepper.t) + abs(t)):
        t = stepper.horizon  # rounding must not ask for rates beyond the end
    state = stepper.states[stepper.slots[instruction.operands[0]]]
    if not space.evaluate(space, t, state, stepper.terms[instruction.target]):
        return BAD_RATE
    if space.inflow_speed > 2 * stepper.speed:
        stepper.speed = space.inflow_speed
        return OUTRUN
    stepper.entropy_rate += instruction.coefficient * space.entropy_rate
    stepper.entropy_inflow += instruction.coefficient * space.entropy_inflow
    return OK


@routine
def explicit_stage(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, states, slots = stepper.space, stepper.states, stepper.slots
    first, out = instruction.first_variable, states[slots[instruction.target]]
    if space.explicit(space, stepper.stage, first, states[slots[0], 0], out):
        return OK
    return UNSAFE if space.positive and first == 0 else NOT_FINITE


@routine
def patankar_stage(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, states, slots = stepper.space, stepper.states, stepper.slots
    denominators = states[slots[instruction.operands[0]], 0]
    space.patankar(space, stepper.stage, denominators, states[slots[instruction.target], 0])
    stepper.linear_solves += 1
    return OK
