"""The time loop: choose a step size, attempt the step, and accept it or try again."""

from collections.abc import Callable

import numpy as np

from .._compiled.arrays import Indices, Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import formula, routine
from .._compiled.maths import EPSILON, TINY, at_least, at_most, where
from ._attempt import Attempt, begin_step
from ._balances import accept_step, write_entry
from ._control.pace import check_pace
from ._relaxation.relaxation import LARGEST_GAMMA, SMALLEST_GAMMA
from ._relaxation.rounding import PAUSE
from ._status import (
    CFL_EXCEEDED,
    CRAWLING,
    EMPTIED,
    INACCURATE,
    NO_PRESSURE,
    NO_ROOT,
    NOT_FINITE,
    OK,
    TOO_FAR,
    TOO_FAST,
)

MOST_ATTEMPTS = 200
REGROWTH = 2.0  # of the ceiling on the step, with each accepted one
LANDING_ITERATIONS = 10
RESOLUTION = 4 * EPSILON  # of t; a shorter step is lost in its rounding
SHORTEST = 8 * RESOLUTION  # of t: what error control may ask for
SHORTEST_AT_ZERO = 1e-60  # the same near t = 0, of the time up to the next output


class Loop(Bundle):
    attempt: Attempt
    try_step: Callable[[Attempt, float, float, float], int]
    t_end: float
    dt_max: float
    patience: float  # how many steps that are far too short a run may have ahead
    span_share: float  # a second cap: this share of the time from the start to the next output
    breaks: Vector  # in order, between -∞ and ∞
    next_break: int
    log: Matrix  # entries of the history that Python has not collected yet
    logged: int
    stride: int
    sides: Indices  # the last columns of an entry are the mass that has entered through these


@routine
def _next_landing(loop: Loop, stop: float) -> float:
    """`stop`, or a break before it. Until then, rates are read only between the nearest breaks."""
    stepper, breaks = loop.attempt.stepper, loop.breaks
    while breaks[loop.next_break] <= loop.attempt.run.clock.t:
        loop.next_break += 1
    before, after = breaks[loop.next_break - 1], breaks[loop.next_break]
    # Beside an infinite break this is NaN, which `at_least` and `at_most` pass over as a bound.
    stepper.earliest = before + (RESOLUTION * abs(before) + TINY)
    stepper.latest = after - (RESOLUTION * abs(after) + TINY)
    return at_most(stop, after)


@routine
def _land(loop: Loop, remaining: float, longest: float) -> int:
    """End a step exactly `remaining` later: solve γ(Δt)·Δt = remaining by the secant method."""
    attempt = loop.attempt
    dt, before, miss_before, slope = remaining, 0.0, -remaining, 1.0
    for _ in range(LANDING_ITERATIONS):
        aim = remaining / dt
        status = loop.try_step(attempt, dt, aim, LARGEST_GAMMA)
        if status != OK or attempt.outcome.gamma == aim:
            return status
        miss = attempt.outcome.gamma * dt - remaining
        secant = (miss - miss_before) / (dt - before)
        slope = secant if 0.02 < secant < 5 else slope  # else it is only noise
        before, miss_before, dt = dt, miss, dt - miss / slope
        if dt > longest:
            return TOO_FAR
        if not SMALLEST_GAMMA <= remaining / dt <= LARGEST_GAMMA:
            break
    attempt.run.hints.pause = PAUSE
    return NO_ROOT


@routine
def _plan_next_step(attempt: Attempt, allowed: float) -> None:
    """After a step that is accepted. `allowed` is how long the output times let it be."""
    size, pace, dt = attempt.run.step_size, attempt.run.pace, attempt.stepper.dt
    # The estimate does not see the error of a small γ, so go by how far the step got.
    factor = attempt.outcome.factor * at_most(attempt.outcome.gamma, 1.0)
    # A step that something else kept short says little about the longer one wanted.
    if attempt.controlled and (factor < 1 or factor * dt > size.wanted):
        size.wanted, size.last_error = factor * dt, attempt.outcome.error
    size.ceiling *= REGROWTH

    pace.data_speed = at_least(pace.data_speed, attempt.stepper.driven_speed)
    pace.attempts += 1
    pace.advanced += attempt.outcome.gamma * dt
    cfl = at_most(attempt.cfl, 1.0)
    pace.expected += at_most(at_most(size.wanted, allowed), cfl / pace.data_speed)


@formula
def _equal_part(whole: float, speed: float) -> float:
    return whole / at_least(np.ceil(whole * speed * (1 - 1e-13)), 1.0)


@routine
def _take_step(loop: Loop, stop: float) -> int:
    attempt, stepper, run = loop.attempt, loop.attempt.stepper, loop.attempt.run
    clock, size, pace = run.clock, run.step_size, run.pace
    status = begin_step(attempt, _next_landing(loop, stop))
    if status != OK:
        return status
    remaining = (stepper.horizon - clock.t) - clock.t_rest
    resolution, span = RESOLUTION * abs(clock.t), stop - clock.start
    attempt.shortest = at_least(SHORTEST * abs(clock.t), SHORTEST_AT_ZERO * span)
    cap = at_least(at_most(loop.dt_max, loop.span_share * span), attempt.shortest)
    may_land = True
    for _ in range(MOST_ATTEMPTS):
        dt = at_least(size.wanted, where(attempt.controlled, attempt.shortest, 0.0))
        whole = where(size.left > 0, size.left, dt)
        if attempt.in_parts:
            dt = _equal_part(at_most(whole, remaining), stepper.speed)
        # With no CFL condition the quotient is NaN, which `at_most` passes over as a bound.
        dt = at_most(at_most(at_most(dt, cap), attempt.cfl / stepper.speed), size.ceiling)
        longest = dt * (1 + 1e-9) + resolution
        landing = may_land and remaining <= longest
        if landing:
            status = _land(loop, remaining, longest)
        elif dt > resolution:
            dt = at_most(dt, 0.5 * remaining)  # two even steps rather than one and a sliver
            status = loop.try_step(attempt, dt, 1.0, 0.99 * remaining / dt)
        elif status == OK:
            return NO_PRESSURE if pace.pressure_failures else CRAWLING
        else:
            return status

        dt = stepper.dt
        if status == OK:
            _plan_next_step(attempt, at_most(remaining, cap))
            is_part = attempt.in_parts and not landing and dt < 0.75 * whole
            size.left = where(is_part, whole - dt, 0.0)
            accept_step(attempt, landing)
            return OK
        if status == TOO_FAR:
            may_land = False
            continue
        may_halve = attempt.controlled or attempt.relaxed
        if status == INACCURATE and attempt.outcome.factor < 1:
            size.wanted = attempt.outcome.factor * dt
        elif status in (NO_ROOT, NO_PRESSURE, TOO_FAST) or (status == NOT_FINITE and may_halve):
            size.ceiling = 0.5 * at_most(dt, remaining)
            pace.halved += 1
            pace.pressure_failures += status == NO_PRESSURE
        elif status != CFL_EXCEEDED:
            return status
        run.stats.rejected += 1
        pace.attempts += 1
    return status


@routine
def _log_step(loop: Loop) -> None:
    run, entry, sides = loop.attempt.run, loop.log[loop.logged], loop.sides
    write_entry(run, entry)
    for k in range(len(sides)):
        entry[len(entry) - len(sides) + k] = run.through[0, sides[k]]
    loop.logged += 1


@routine
def advance(loop: Loop, stop: float, steps: int) -> int:
    """Take up to `steps` steps, but none beyond the time `stop`."""
    run, levels = loop.attempt.run, loop.attempt.stepper.space.levels
    for _ in range(steps):
        status = _take_step(loop, stop)
        if status != OK:
            return status
        for observer in loop.attempt.observers:
            observer.apply(observer, loop.attempt)
        if run.clock.steps % loop.stride == 0:
            _log_step(loop)
        if levels.emptied > 0 and run.minimum < levels.emptied:
            return EMPTIED
        status = check_pace(run.pace, loop.t_end - run.clock.t, loop.patience)
        if status != OK or run.clock.t == stop or loop.logged == len(loop.log):
            return status
    return OK
