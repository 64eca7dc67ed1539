"""Everything but the state that one step hands to the next. A checkpoint stores it by name."""

from .._compiled.bundle import Bundle


class Clock(Bundle):
    t: float
    t_rest: float  # what rounding has taken from t
    dt: float  # of the last step, before γ
    gamma: float

    wanted: float  # the next step, by `dt` or by error control
    last_error: float
    ceiling: float  # on the step, after one had no root
    slope: float  # of the last relaxation's residual, and the step that it was found at
    slope_dt: float
    grace: int  # steps until old entropy drift is repaid again

    # The crawl detector's current window.
    attempts: int
    rootless: int
    pressureless: int
    advanced: float
    expected: float
    data_speed: float  # the fastest wave of the initial and boundary data, over Δx

    minimum: float
    mass: float
    entropy: float
    entropy_noise: float
    initial_mass: float
    initial_entropy: float
    mass_in: float
    entropy_in: float
    mass_in_rest: float  # as `t_rest`
    entropy_in_rest: float
    mass_scale: float  # the largest sum of the magnitudes of its terms so far
    entropy_scale: float

    steps: int
    rejected: int
    patankar_steps: int
    linear_solves: int
    entropy_evaluations: int
    lowest: float
    lowest_pressure: float
    mass_drift: float
    entropy_drift: float
    smallest_gamma: float
    largest_gamma: float
