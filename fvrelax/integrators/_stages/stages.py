"""The stage loop.

A method's table is translated to a program (`_programs.py`): a list of instructions that read and
write numbered registers. Relaxation updates are programs too, whose weights depend on γ. This loop
runs them all.
"""

from collections.abc import Callable

from ..._compiled.arrays import Indices, Matrix, Stack, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, routine
from ..._compiled.maths import EPSILON, at_least, at_most
from ..._compiled.workspace import view
from .._space import CheckedSpace, Interval, Space, Stage, StageResult
from .._status import CFL_EXCEEDED, OK

MASS, ENTROPY, SIDES = 0, 1, 2  # what is supplied: two totals, then the mass through each side


class Recorder(Bundle):
    """Is shown each instruction that has combined states, to keep a record beside the registers."""

    record: Callable[["Recorder", "Stepper", "Instruction"], None]


class Stepper(Interval):
    """The registers of one step. State register 0 is uⁿ, and term register 0 holds its rates."""

    space: Space
    checked: CheckedSpace  # the same, if it is one
    states: Stack
    terms: Stack
    slots: Indices  # where each state register is stored, so that accepting a step copies nothing
    supplied: Matrix  # what came from outside since uⁿ, for each state register
    stage: Stage
    recorders: tuple[Recorder, ...]
    run: Callable[["Stepper", "Instruction", float], int]

    speed: float  # what the CFL condition goes by; infinite if there is no such condition
    driven_speed: float  # of the state that was evaluated last
    entropy_production: float  # Σ b_j η'f(y_j) over the stages, in the two parts of `Evaluation`
    entropy_inflow: float
    linear_solves: int
    weighted: bool  # whether a Rosenbrock step has Patankar weights of its own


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
    unweighted: bool  # whether only explicit stages read it
    coefficient: float
    exponent: float
    exponent_slope: float


@routine
def run_program(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    start, rates, supplied = stepper.stage.start, stepper.stage.rates, stepper.supplied
    while True:
        start.count, rates.count = len(instruction.states), len(instruction.rates)
        start.convex = instruction.convex
        for k in range(start.count):
            register = instruction.states[k]
            weight = instruction.weights[k] + gamma * instruction.slopes[k]
            start.slots[k], start.weights[k] = stepper.slots[register], weight
        for k in range(rates.count):
            rates.slots[k] = instruction.rates[k]
            rates.weights[k] = gamma * stepper.dt * instruction.rate_weights[k]
        stepper.stage.source_factor = instruction.source_factor

        combines = start.count > 0 and instruction.first_variable == 0
        if combines:
            for column in range(supplied.shape[1]):
                total = 0.0
                for k in range(start.count):
                    total += start.weights[k] * supplied[instruction.states[k], column]
                supplied[instruction.target, column] = total
            stepper.stage.through = view(
                supplied, instruction.target, SIDES, supplied.shape[1] - SIDES
            )
        status = instruction.operation(stepper, instruction, gamma)
        for recorder in stepper.recorders[: len(stepper.recorders) * (combines and status == OK)]:
            recorder.record(recorder, stepper, instruction)
        if status != OK or instruction.last:
            return status
        instruction = instruction.following


@formula
def first_time(step: Interval) -> float:
    """When the rates at the start of a step are read: after a break, if it starts on one."""
    return at_most(at_least(step.t, step.earliest), step.latest)


@routine
def stage_time(step: Interval, share: float) -> float:
    """t + share·Δt, but on the step's own side of any break."""
    t = step.t + share * step.dt
    if abs(t - step.horizon) <= 4 * EPSILON * (abs(step.t) + abs(t)):
        t = step.horizon  # rounding must not ask for rates beyond the end
    return at_most(at_least(t, step.earliest), step.latest)


@routine
def evaluate_rates(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, t = stepper.space, stage_time(stepper, instruction.time)
    state = stepper.states[stepper.slots[instruction.operands[0]]]
    space.unweighted = instruction.unweighted and len(stepper.recorders) == 0
    evaluation = space.evaluate(space, t, state, stepper.terms[instruction.target], False)
    if evaluation.status != OK:
        return evaluation.status
    stepper.driven_speed = evaluation.driven_speed
    if evaluation.driven_speed > 2 * stepper.speed:
        stepper.speed = evaluation.driven_speed
        return CFL_EXCEEDED
    stepper.entropy_production += instruction.coefficient * evaluation.entropy_production
    stepper.entropy_inflow += instruction.coefficient * evaluation.entropy_inflow
    return OK


@formula
def count_supply(stepper: Stepper, register: int, result: StageResult) -> int:
    supplied = stepper.supplied
    supplied[register, MASS] += result.mass_in
    supplied[register, ENTROPY] += result.entropy_in
    return result.status


@routine
def explicit_stage(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, states, slots = stepper.space, stepper.states, stepper.slots
    out = states[slots[instruction.target]]
    result = space.explicit(space, stepper.stage, states[slots[0], 0], out)
    return count_supply(stepper, instruction.target, result)


@routine
def patankar_stage(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, states, slots = stepper.space, stepper.states, stepper.slots
    denominators = states[slots[instruction.operands[0]], 0]
    out = states[slots[instruction.target], : instruction.stop_variable]
    result = space.patankar(space, stepper.stage, denominators, out)
    stepper.linear_solves += 1
    return count_supply(stepper, instruction.target, result)
