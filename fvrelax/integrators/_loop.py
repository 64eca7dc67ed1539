"""The time loop: choose a step size, attempt the step, and accept it or try again."""

from collections.abc import Callable

from .._compiled.arrays import Matrix
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.maths import EPSILON, at_most, where
from ._attempt import Attempt, begin_step
from ._ledger import book_step, check_pace, write_entry
from ._relaxation import GRACE, LARGEST_GAMMA, SMALLEST_GAMMA
from ._space import EMPTIED as EMPTY_LEVEL
from ._status import (
    CRAWLING,
    EMPTIED,
    INACCURATE,
    NO_PRESSURE,
    NO_ROOT,
    NOT_FINITE,
    OK,
    OUTRUN,
    TOO_FAR,
)

MOST_ATTEMPTS = 200
REGROWTH = 2.0  # of the ceiling on the step, with each accepted one
LANDING_ITERATIONS = 10


class Loop(Bundle):
    attempt: Attempt
    try_step: Callable[[Attempt, float, float, float], int]
    t_end: float
    log: Matrix  # entries of the history that Python has not collected yet
    logged: int
    stride: int


@routine
def _land(loop: Loop, remaining: float, longest: float) -> int:
    """End a step exactly `remaining` later: solve γ(Δt)·Δt = remaining by the secant method."""
    attempt = loop.attempt
    dt, before, miss_before, slope = remaining, 0.0, -remaining, 1.0
    for _ in range(LANDING_ITERATIONS):
        aim = remaining / dt
        status = loop.try_step(attempt, dt, aim, LARGEST_GAMMA)
        if (status != OK) | (attempt.gamma == aim):
            return status
        miss = attempt.gamma * dt - remaining
        secant = (miss - miss_before) / (dt - before)
        slope = where((secant > 0.02) & (secant < 5), secant, slope)  # else it is only noise
        before, miss_before, dt = dt, miss, dt - miss / slope
        if dt > longest:
            return TOO_FAR
        if not SMALLEST_GAMMA <= remaining / dt <= LARGEST_GAMMA:
            break
    attempt.clock.grace = GRACE
    return NO_ROOT


@routine
def _take_step(loop: Loop, stop: float) -> int:
    attempt, clock, stepper = loop.attempt, loop.attempt.clock, loop.attempt.stepper
    status = begin_step(attempt, stop)
    if status != OK:
        return status
    remaining = (stop - clock.t) - clock.t_rest
    resolution = 4 * EPSILON * abs(clock.t)
    may_land = True
    for _ in range(MOST_ATTEMPTS):
        # With no CFL condition the quotient is NaN, which `at_most` passes over as a bound.
        dt = at_most(at_most(clock.wanted, attempt.cfl / stepper.speed), clock.ceiling)
        longest = dt * (1 + 1e-9) + resolution
        landing = may_land & (remaining <= longest)
        if landing:
            status = _land(loop, remaining, longest)
        elif dt > resolution:
            dt = at_most(dt, 0.5 * remaining)  # two even steps rather than one and a sliver
            status = loop.try_step(attempt, dt, 1.0, 0.99 * remaining / dt)
        elif status == OK:
            return NO_PRESSURE if clock.pressureless else CRAWLING
        else:
            return status

        dt = stepper.dt
        if status == OK:
            # The estimate does not see the error of a small γ, so go by how far the step got.
            factor = attempt.factor * at_most(attempt.gamma, 1.0)
            # A step that something else kept short says little about the longer one wanted.
            if attempt.controlled & ((factor < 1) | (factor * dt > clock.wanted)):
                clock.wanted, clock.last_error = factor * dt, attempt.error
            clock.ceiling *= REGROWTH
            book_step(attempt, landing, remaining)
            return OK
        if status == TOO_FAR:
            may_land = False
            continue
        if status == INACCURATE:
            clock.wanted = attempt.factor * dt
        elif status in (NO_ROOT, NO_PRESSURE) or (
            status == NOT_FINITE and (attempt.controlled or attempt.relaxed)
        ):
            clock.ceiling = 0.5 * at_most(dt, remaining)
            clock.rootless += 1
            clock.pressureless += status == NO_PRESSURE
        elif status != OUTRUN:
            return status
        clock.rejected += 1
        clock.attempts += 1
    return status


@routine
def advance(loop: Loop, stop: float, steps: int) -> int:
    """Take up to `steps` steps, but none beyond the time `stop`."""
    clock, space = loop.attempt.clock, loop.attempt.stepper.space
    for _ in range(steps):
        status = _take_step(loop, stop)
        if status != OK:
            return status
        if clock.steps % loop.stride == 0:
            write_entry(clock, loop.log[loop.logged])
            loop.logged += 1
        if space.levels[EMPTY_LEVEL] > 0 and clock.minimum < space.levels[EMPTY_LEVEL]:
            return EMPTIED
        status = check_pace(clock, loop.t_end)
        if (status != OK) | (clock.t == stop) | (loop.logged == len(loop.log)):
            return status
    return OK
