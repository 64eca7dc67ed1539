"""The three parts of a step, each made to run alone on the data that a whole step has left."""

import itertools
import math
from collections.abc import Callable
from typing import Any, cast

from .._compiled.jit import routine
from .._compiled.vectors import fill
from .._running.engine import Engine
from ..integrators._attempt import Attempt, begin_step
from ..integrators._loop import Loop
from ..integrators._relaxation.relaxation import LARGEST_GAMMA
from ..integrators._runge_kutta import RungeKutta
from ..integrators._stages.plans import Plan
from ..integrators._stages.stages import Instruction, evaluate_rates
from ..integrators._status import NO_ROOT, OK

LINKS = ("following", "last")


def only(plan: Plan, fluxes: bool) -> Instruction:
    """A copy of a plan's program with only its evaluations of fluxes, or only the rest."""
    program = [plan.program]
    while not program[-1].last:
        program.append(program[-1].following)
    fields = [name for name in Instruction.__annotations__ if name not in LINKS]
    kept = [
        Instruction(**{name: getattr(instruction, name) for name in fields})
        for instruction in program
        if (instruction.operation is evaluate_rates) == fluxes
    ]
    for instruction, following in itertools.pairwise(kept):
        instruction.following = following
    kept[-1].last = True
    return kept[0]


@routine
def try_again(loop: Loop) -> int:
    """Attempt a step as long as the last one, or shorter, and do not accept it."""
    attempt, dt = loop.attempt, loop.attempt.run.clock.dt
    status = begin_step(attempt, math.inf)
    for _ in range(20):
        status = loop.try_step(attempt, dt, 1.0, LARGEST_GAMMA)
        if status == OK:
            break
        dt *= 0.5
    return status


@routine
def _repeat_relaxation(own: RungeKutta, times: int) -> int:
    for _ in range(times):
        if math.isnan(own.relax(own.relaxer, 1.0, LARGEST_GAMMA)):
            return NO_ROOT
    return OK


@routine
def _repeat(attempt: Attempt, program: Instruction, with_first_flux: bool, times: int) -> int:
    for _ in range(times):
        status = begin_step(attempt, math.inf) if with_first_flux else OK
        if status == OK:
            status = attempt.stepper.run(attempt.stepper, program, 1.0)
        if status != OK:
            return status
    return OK


@routine
def _repeat_operator(attempt: Attempt, number: int, register: int, times: int) -> int:
    operator = attempt.operators[number]
    for _ in range(times):
        attempt.outcome.register = register
        if register == 0:
            fill(0.0, attempt.outcome.supplied)
        status = operator.apply(operator, attempt)
        if status != OK:
            return status
    return OK


def parts_of(engine: Engine, times: int) -> dict[str, Callable[[Loop], Any]]:
    """Tasks that repeat each part and return a status. Run each after `try_again`."""
    outcome = engine.attempt.outcome
    if engine.model.is_one_step:  # it has no stages
        result = outcome.register
        return {
            "flux": lambda loop: _repeat_operator(loop.attempt, 0, 0, times),
            "relaxation": lambda loop: _repeat_operator(loop.attempt, 1, result, times),
        }
    plan = engine.plans["patankar" if outcome.used_patankar else "classical"]
    fluxes, stages = only(plan, fluxes=True), only(plan, fluxes=False)
    return {
        "flux": lambda loop: _repeat(loop.attempt, fluxes, True, times),
        "solve": lambda loop: _repeat(loop.attempt, stages, False, times),
        "relaxation": lambda loop: _repeat_relaxation(cast(Any, loop.attempt.operators[0]), times),
    }
