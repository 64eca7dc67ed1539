"""The books of a run: accepting a step, the balances of mass and entropy, and signs of a stall."""

import math

from .._compiled.arrays import Vector
from .._compiled.jit import routine
from .._compiled.maths import TINY, add_exactly, at_least, at_most, where
from ._attempt import Attempt
from ._clock import Clock
from ._space import Measures
from ._stages import MASS
from ._status import CRAWLING, NO_PRESSURE, NO_ROOT, OK

COLUMNS = ("step", "t", "dt", "gamma", "minimum", "mass", "entropy", "mass_in", "entropy_in")

# The terms of ρ log ρ vanish at ρ = 1 but their rounding does not, so the scale has this floor.
NOISE_SHARE = 1 / 32

WINDOW = 400  # attempts
SLOWEST_PACE = 0.01  # of what the data's wave speed allows
MOST_STEPS_AHEAD = 1e8


def open_books(new: Measures, t: float) -> Clock:
    """The clock of a run that starts from a state with these measures."""
    return Clock(
        t=t,
        gamma=1.0,
        last_error=1.0,
        ceiling=math.inf,
        slope_dt=1.0,
        minimum=new.minimum,
        lowest=new.minimum,
        lowest_pressure=new.minimum_pressure,
        mass=new.mass,
        initial_mass=new.mass,
        mass_scale=new.mass_terms,
        entropy=new.entropy,
        initial_entropy=new.entropy,
        entropy_noise=new.entropy_noise,
        entropy_scale=max(new.entropy_terms, NOISE_SHARE * new.entropy_noise),
        smallest_gamma=math.inf,
        largest_gamma=-math.inf,
    )


def entry(clock: Clock) -> list[float]:
    """The history's entry for the current step."""
    return [clock.steps, *(getattr(clock, name) for name in COLUMNS[1:])]


@routine
def write_entry(clock: Clock, out: Vector) -> None:
    out[0], out[1], out[2], out[3] = clock.steps, clock.t, clock.dt, clock.gamma
    out[4], out[5], out[6] = clock.minimum, clock.mass, clock.entropy
    out[7], out[8] = clock.mass_in, clock.entropy_in


@routine
def book_step(attempt: Attempt, landed: bool, remaining: float) -> None:
    """Make the attempt's state the current one."""
    clock, stepper, space = attempt.clock, attempt.stepper, attempt.stepper.space
    result, slots, new = attempt.relaxer.result, stepper.slots, attempt.relaxer.measures
    slots[0], slots[result] = slots[result], slots[0]

    clock.dt, clock.gamma = stepper.dt, attempt.gamma
    t, rest = add_exactly(clock.t, 0.0, clock.gamma * clock.dt + clock.t_rest)
    clock.t, clock.t_rest = where(landed, stepper.horizon, t), where(landed, 0.0, rest)

    clock.minimum, clock.mass, clock.entropy = new.minimum, new.mass, new.entropy
    clock.entropy_noise = new.entropy_noise
    mass_in = stepper.supplied[result, MASS] + clock.mass_in_rest
    entropy_in = attempt.entropy_in + clock.entropy_in_rest
    clock.mass_in, clock.mass_in_rest = add_exactly(clock.mass_in, 0.0, mass_in)
    clock.entropy_in, clock.entropy_in_rest = add_exactly(clock.entropy_in, 0.0, entropy_in)
    clock.mass_scale = at_least(clock.mass_scale, new.mass_terms)
    terms = at_least(new.entropy_terms, NOISE_SHARE * new.entropy_noise)
    clock.entropy_scale = at_least(clock.entropy_scale, where(terms < math.inf, terms, 0.0))

    lost = abs(clock.mass - clock.initial_mass - clock.mass_in)
    gained = clock.entropy - clock.initial_entropy - clock.entropy_in
    drift = where(space.estimated, gained, abs(gained)) / at_least(clock.entropy_scale, TINY)
    clock.mass_drift = at_least(clock.mass_drift, lost / at_least(clock.mass_scale, TINY))
    clock.entropy_drift = at_least(drift, clock.entropy_drift)
    clock.lowest = at_most(clock.lowest, clock.minimum)
    clock.lowest_pressure = at_most(clock.lowest_pressure, new.minimum_pressure)
    clock.smallest_gamma = at_most(clock.smallest_gamma, clock.gamma)
    clock.largest_gamma = at_least(clock.largest_gamma, clock.gamma)

    clock.steps += 1
    clock.patankar_steps += attempt.used_patankar
    clock.linear_solves += stepper.linear_solves
    stepper.linear_solves = 0
    clock.grace -= clock.grace > 0

    clock.data_speed = at_least(clock.data_speed, stepper.driven_speed)
    clock.attempts += 1
    clock.advanced += clock.gamma * clock.dt
    cfl = at_most(attempt.cfl, 1.0)
    clock.expected += at_most(at_most(clock.wanted, remaining), cfl / clock.data_speed)


@routine
def check_pace(clock: Clock, t_end: float) -> int:
    """OK, unless the last few hundred attempts show that the run will not finish.

    Where there are waves, the steps have become far shorter than the data's speeds require.
    Elsewhere, relaxation keeps failing, and at this pace the end is out of reach.
    """
    if (clock.attempts < WINDOW) | (clock.t == t_end):
        return OK
    outpaced = (clock.data_speed > 0) & (clock.advanced < SLOWEST_PACE * clock.expected)
    steps_ahead = clock.attempts * ((t_end - clock.t) / clock.advanced)
    hopeless = (clock.rootless > WINDOW // 10) & (steps_ahead > MOST_STEPS_AHEAD)
    pressure_fails = clock.pressureless > WINDOW // 10
    clock.attempts = clock.rootless = clock.pressureless = 0
    clock.advanced = clock.expected = 0.0
    if pressure_fails and (outpaced or hopeless):
        return NO_PRESSURE
    return CRAWLING if outpaced else NO_ROOT if hopeless else OK
