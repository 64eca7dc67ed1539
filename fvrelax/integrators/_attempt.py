"""One attempt at a step: a list of operators, each of which takes the state a part of the way.

A Runge-Kutta step with its relaxation is one operator, and often the only one. The sweeps of
`OneStep`, diffusion, reactions and sources are others. Register 0 holds uⁿ, which no operator
changes, so that the step can be tried again.
"""

from collections.abc import Callable

from .._compiled.arrays import Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.vectors import fill
from ._run_state import RunState
from ._space import Measures
from ._stages.stages import Stepper
from ._status import OK


class Outcome(Bundle):
    """Of an attempt, as far as its operators have got."""

    register: int  # that holds the state
    gamma: float
    measures: Measures
    supplied: Vector  # as a row of `Stepper.supplied`
    used_patankar: bool
    was_relaxed: bool
    speed: float  # of inflows and winds, over Δx, as a guess for the next step
    compression: float  # above 0 where a shock was strong
    arriving_density: float
    error: float  # in units of the tolerance
    factor: float  # by which error control would change the step; 1 if it has given up


class Context(Bundle):
    """What the operators of a step share."""

    stepper: Stepper
    run: RunState
    outcome: Outcome
    relaxed: bool
    controlled: bool
    in_parts: bool  # whether a fixed step is cut into parts whose CFL number is at most 1
    cfl: float  # infinite if there is none
    shortest: float  # the least step that error control may ask for
    aim: float  # the γ that relaxation prefers
    largest_gamma: float


class Operator(Bundle):
    """Both kernels are collective, and return a status."""

    # Once a step, at uⁿ. It may raise `stepper.speed`, which is its limit on the step.
    begin: Callable[["Operator", Context], int]
    apply: Callable[["Operator", Context], int]


class Attempt(Context):
    operators: tuple[Operator, ...]
    observers: tuple[Operator, ...]  # which are applied to each state that is accepted


@routine
def nothing(own: Operator, context: Context) -> int:
    return OK


@routine
def measure_outcome(context: Context) -> None:
    stepper, outcome = context.stepper, context.outcome
    outcome.measures = stepper.space.measure(
        stepper.space, stepper.states[stepper.slots[outcome.register]]
    )
    context.run.stats.entropy_evaluations += 1


@routine
def begin_step(attempt: Attempt, horizon: float) -> int:
    """What all attempts at a step share."""
    stepper = attempt.stepper
    stepper.t, stepper.horizon = attempt.run.clock.t, horizon
    stepper.speed = stepper.driven_speed = 0.0
    for operator in attempt.operators:
        status = operator.begin(operator, attempt)
        if status != OK:
            return status
    return OK


@routine
def reset_outcome(context: Context) -> None:
    """Go back to uⁿ."""
    outcome = context.outcome
    outcome.register, outcome.gamma, outcome.error, outcome.factor = 0, 1.0, 1.0, 1.0
    outcome.was_relaxed, outcome.measures = False, context.run.measures
    outcome.speed = outcome.compression = outcome.arriving_density = 0.0
    fill(0.0, outcome.supplied)


@routine
def try_step(attempt: Attempt, dt: float, aim: float, largest_gamma: float) -> int:
    """Attempt a step of size `dt`. Relaxation prefers γ = `aim`."""
    attempt.stepper.dt, attempt.aim, attempt.largest_gamma = dt, aim, largest_gamma
    reset_outcome(attempt)
    for operator in attempt.operators:
        status = operator.apply(operator, attempt)
        if status != OK:
            return status
    return OK
