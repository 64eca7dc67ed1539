"""All that one step hands to the next, beside the solution itself. A saved run holds it too."""

import numpy as np

from .._compiled.arrays import Matrix
from .._compiled.bundle import Bundle
from ._space import Measures

MOST_SIDES = 6


class Clock(Bundle):
    start: float  # of the whole run, however often it has been resumed
    t: float
    t_rest: float  # what rounding has taken from t
    steps: int
    dt: float  # of the last step, before γ
    gamma: float


class StepSize(Bundle):
    wanted: float  # the next step, by `dt` or by error control
    last_error: float
    left: float  # of a fixed step that is being taken in parts
    ceiling: float  # on the step, after one had to be halved
    unresolved: int  # recent steps that were as short as the rounding of t allows


class Balance(Bundle):
    """Of mass or entropy: `total` - `initial` - `supplied` should be zero."""

    total: float
    initial: float
    supplied: float  # by boundaries, sources and sinks
    supplied_rest: float  # what rounding has taken from that
    scale: float  # the largest sum of the magnitudes of the terms of `total` so far
    drift: float  # the largest imbalance so far, over the scale


class Hints(Bundle):
    """What the last step has taught the next."""

    slope: float  # of the residual
    slope_dt: float  # the step at which it was found
    pause: int  # steps until the drift of the entropy is corrected again
    speed: float  # of the fastest wave over Δx, where no evaluation of rates finds it
    compression: float  # above 0 if a shock was strong
    burning: float  # the fastest release of heat so far; see `reactions/reacting.py`


class Pace(Bundle):
    """The progress of the last few hundred attempts, which shows whether a run has stalled."""

    attempts: int
    halved: int
    pressure_failures: int  # those of the halved attempts whose pressure was not positive
    advanced: float
    expected: float
    data_speed: float  # the fastest wave of the initial and boundary data, over Δx


class Statistics(Bundle):
    rejected: int
    patankar_steps: int
    relaxed_steps: int
    linear_solves: int
    entropy_evaluations: int
    minimum: float
    minimum_pressure: float
    smallest_gamma: float
    largest_gamma: float


class RunState(Bundle):
    clock: Clock
    step_size: StepSize
    mass: Balance
    entropy: Balance
    through: Matrix  # the mass that has entered through each side, and what rounding has taken
    hints: Hints
    pace: Pace
    stats: Statistics
    measures: Measures  # of the current solution
    minimum: float  # of the current solution, as is the noise; see `Measures`
    entropy_noise: float


def blank_run_state() -> RunState:
    return RunState(
        clock=Clock(),
        step_size=StepSize(),
        mass=Balance(),
        entropy=Balance(),
        through=np.zeros((2, MOST_SIDES)),
        hints=Hints(),
        pace=Pace(),
        stats=Statistics(),
    )
