"""Plans: a step and its updates, with registers assigned, ready for the stage loop.

A register is a whole state, so one is used again as soon as nothing needs what it holds.
"""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import numpy as np

from ..._compiled.bundle import Bundle
from ..._compiled.later import later
from .._methods.methods import Method, table_of
from .._methods.rosenbrock import (
    ROSENBROCK,
    ROSENBROCK_REGISTER,
    RepairWriter,
    RosenbrockTable,
    RosenbrockWriter,
)
from .._methods.tables import At
from .._relaxation.updates import UpdateWriter
from .probes import PROBE
from .programs import FIRST_RATES, Line, StepWriter
from .stages import Instruction, evaluate_rates, explicit_stage

ALWAYS_NEEDED = (evaluate_rates, explicit_stage)


class Update(Bundle):
    program: Instruction
    result: int
    tangent_program: Instruction
    tangent: int
    largest_gamma: float
    fallback: "Update"  # tried where this one has no root
    last: bool


class Plan(Bundle):
    program: Instruction
    result: int
    estimate: int
    first_weight: float  # of the rates at uⁿ in the estimate of the entropy
    update: Update
    state_registers: int
    term_registers: int


class Needs(NamedTuple):
    """What a run asks of each step, beyond the new state."""

    variables: int
    estimate: bool
    updates: tuple[str, ...]
    tangents: bool
    entropy: bool  # whether its change is estimated


@functools.lru_cache(maxsize=256)
def make_plan(method: Method, kind: str, needs: Needs) -> Plan:
    """`kind` is "classical", "patankar", or for a Rosenbrock method "repair"."""
    table = table_of(method)
    held: dict[Hashable, int] = {"u": 0, FIRST_RATES: 0}
    step: StepWriter | RosenbrockWriter | RepairWriter
    result: Hashable
    estimate: Hashable
    if isinstance(table, RosenbrockTable):
        held[ROSENBROCK] = ROSENBROCK_REGISTER
    if isinstance(table, RosenbrockTable) and kind != "patankar":
        step = (
            RepairWriter(needs.entropy)
            if kind == "repair"
            else RosenbrockWriter(table, needs.entropy)
        )
        result, estimate = step.result, step.estimate
    else:
        table = table.fallback if isinstance(table, RosenbrockTable) else table
        step = StepWriter(table, needs.variables, kind == "patankar")
        result = step.state(table.result)
        estimate = step.state(table.estimate) if needs.estimate and table.estimate else result
    writers = [UpdateWriter(step, update) for update in needs.updates]

    # A search runs an update many times, so what it reads of the step must outlive it.
    updates = [w.lines + (w.tangent_lines if needs.tangents else []) for w in writers]
    kept = {
        result,
        estimate,
        *(name for line in itertools.chain(*updates) for name in _reads(line)),
    }
    shared = _assign(step.lines, held, kept)
    assignments = [shared]
    update = None
    for writer, lines in zip(writers[::-1], updates[::-1], strict=True):
        still_held = {name: n for name, n in shared.items() if name in kept | {"u", FIRST_RATES}}
        registers = _assign(lines, still_held, {*still_held, writer.result, writer.tangent})
        assignments.append(registers)
        update = Update(
            program=_link(writer.lines, registers),
            result=registers[writer.result],
            largest_gamma=writer.largest_gamma,
            fallback=update,
            last=update is None,
        )
        if needs.tangents:
            update.tangent_program = _link(writer.tangent_lines, registers)
            update.tangent = registers[writer.tangent]

    return Plan(
        program=_link(step.lines, shared),
        result=shared[result],
        estimate=shared[estimate],
        first_weight=step.quadrature.get(FIRST_RATES, 0.0),
        update=update,
        **_count_registers(assignments),
    )


@functools.lru_cache(maxsize=64)
def make_probe(write: Callable[..., list[Line]], *arguments: int) -> Plan:
    """The plan of a program of `_probes.py`."""
    lines = write(*arguments)
    registers = _assign(lines, {"u": 0, FIRST_RATES: 0}, set())
    program, result = _link(lines, registers), registers.get(PROBE, 0)
    return Plan(program=program, result=result, **_count_registers([registers]))


def _count_registers(assignments: list[dict[Hashable, int]]) -> dict[str, int]:
    used = [(isinstance(name, At), n) for one in assignments for name, n in one.items()]
    return {
        "state_registers": 1 + max(n for is_term, n in used if not is_term),
        "term_registers": 1 + max(n for is_term, n in used if is_term),
    }


def _reads(line: Line) -> list[Hashable]:
    return [*line.start, *line.rates, *line.operands]


def _assign(
    lines: list[Line], held: dict[Hashable, int], kept: set[Hashable]
) -> dict[Hashable, int]:
    """Give each target the lowest register of its kind that is free when it is first written."""
    last_use = {name: k for k, line in enumerate(lines) for name in [line.target, *_reads(line)]}
    registers = dict(held)
    for k, line in enumerate(lines):
        if line.target not in registers:
            busy = {
                n
                for name, n in registers.items()
                if isinstance(name, At) == isinstance(line.target, At)
                and (name in held or name in kept or last_use[name] >= k)
            }
            registers[line.target] = next(n for n in itertools.count() if n not in busy)
    return registers


def _link(lines: list[Line], registers: dict[Hashable, int]) -> Instruction:
    def numbers(names: Iterable[Hashable]) -> np.ndarray:
        return np.array([registers[name] for name in names], np.int64)

    instructions = [
        Instruction(
            operation=line.operation if line.operation in ALWAYS_NEEDED else later(line.operation),
            target=registers[line.target],
            first_variable=line.variables.start,
            stop_variable=line.variables.stop,
            states=numbers(line.start),
            weights=np.array([weight for weight, _ in line.start.values()], float),
            slopes=np.array([slope for _, slope in line.start.values()], float),
            convex=line.is_convex(),
            rates=numbers(line.rates),
            rate_weights=np.array(list(line.rates.values()), float),
            operands=numbers(line.operands),
            **line.numbers,
        )
        for line in lines
    ]
    for instruction, following in itertools.pairwise(instructions):
        instruction.following = following
    instructions[-1].last = True
    return instructions[0]
