"""Accepting a step: the time, the balances of mass and entropy, and the entry of the history."""

import math

from .._compiled.arrays import Vector
from .._compiled.jit import formula, routine
from .._compiled.maths import TINY, add_exactly, at_least, at_most, where
from ._attempt import Attempt
from ._run_state import Balance, RunState
from ._space import Measures
from ._stages.stages import ENTROPY, MASS, SIDES

COLUMNS = ("step", "t", "dt", "gamma", "minimum", "mass", "entropy", "mass_in", "entropy_in")

# The terms of ρ log ρ vanish at ρ = 1 but their rounding does not, so the scale has this floor.
NOISE_SHARE = 1 / 32


def begin_run(run: RunState, first: Measures, t: float, dt: float) -> None:
    """Fill a blank `run` for a start at the time `t`, from a state with these measures."""
    run.assign(measures=first, minimum=first.minimum, entropy_noise=first.entropy_noise)
    run.clock.assign(start=t, t=t, gamma=1.0)
    run.step_size.assign(wanted=dt, last_error=1.0, ceiling=math.inf)
    run.mass.assign(total=first.mass, initial=first.mass, scale=first.mass_terms)
    entropy_scale = max(first.entropy_terms, NOISE_SHARE * first.entropy_noise)
    run.entropy.assign(total=first.entropy, initial=first.entropy, scale=entropy_scale)
    run.hints.assign(slope_dt=1.0, speed=first.speed)
    run.stats.assign(
        minimum=first.minimum,
        minimum_pressure=first.minimum_pressure,
        smallest_gamma=math.inf,
        largest_gamma=-math.inf,
    )


@formula
def entry(run: RunState) -> tuple[float, ...]:
    """The history's entry for the current step, in the order of COLUMNS."""
    clock, mass, entropy = run.clock, run.mass, run.entropy
    totals = (run.minimum, mass.total, entropy.total, mass.supplied, entropy.supplied)
    return (1.0 * clock.steps, clock.t, clock.dt, clock.gamma) + totals  # noqa: RUF005


@routine
def write_entry(run: RunState, out: Vector) -> None:
    values = entry(run)
    for k in range(len(values)):
        out[k] = values[k]


@routine
def _update(balance: Balance, total: float, terms: float, supplied: float, falls: bool) -> None:
    """Of a total that `falls` by right, only a gain counts as drift."""
    supplied += balance.supplied_rest
    balance.supplied, balance.supplied_rest = add_exactly(balance.supplied, 0.0, supplied)
    balance.total = total
    balance.scale = at_least(balance.scale, where(terms < math.inf, terms, 0.0))
    gained = total - balance.initial - balance.supplied
    drift = where(falls, gained, abs(gained)) / at_least(balance.scale, TINY)
    balance.drift = at_least(drift, balance.drift)


@routine
def accept_step(attempt: Attempt, landed: bool) -> None:
    """Make the attempt's state the current one."""
    run, stepper, outcome, new = (
        attempt.run,
        attempt.stepper,
        attempt.outcome,
        attempt.outcome.measures,
    )
    clock, stats, slots, result = run.clock, run.stats, stepper.slots, outcome.register
    slots[0], slots[result] = slots[result], slots[0]

    clock.dt, clock.gamma = stepper.dt, outcome.gamma
    t, rest = add_exactly(clock.t, 0.0, clock.gamma * clock.dt + clock.t_rest)
    clock.t, clock.t_rest = where(landed, stepper.horizon, t), where(landed, 0.0, rest)
    clock.steps += 1

    run.measures, run.hints.speed = new, at_least(new.speed, outcome.speed)
    run.hints.compression = outcome.compression
    run.minimum, run.entropy_noise = new.minimum, new.entropy_noise
    terms = at_least(new.entropy_terms, NOISE_SHARE * new.entropy_noise)
    _update(run.mass, new.mass, new.mass_terms, outcome.supplied[MASS], False)
    _update(run.entropy, new.entropy, terms, outcome.supplied[ENTROPY], stepper.space.estimated)
    for side in range(len(outcome.supplied) - SIDES):
        entered = outcome.supplied[SIDES + side] + run.through[1, side]
        run.through[0, side], run.through[1, side] = add_exactly(run.through[0, side], 0.0, entered)
    run.hints.pause -= run.hints.pause > 0

    stats.minimum = at_most(stats.minimum, new.minimum)
    stats.minimum_pressure = at_most(stats.minimum_pressure, new.minimum_pressure)
    stats.smallest_gamma = at_most(stats.smallest_gamma, clock.gamma)
    stats.largest_gamma = at_least(stats.largest_gamma, clock.gamma)
    stats.patankar_steps += outcome.used_patankar or stepper.weighted
    stats.relaxed_steps += outcome.was_relaxed or clock.gamma != 1
    stats.linear_solves += stepper.linear_solves
    stepper.linear_solves = 0
