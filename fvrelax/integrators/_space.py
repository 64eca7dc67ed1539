"""All that the integrators know of a system.

A state is an array (variable, unknown). Variable 0 is the positive one and gets Patankar weights;
any others are signed and are always stepped explicitly. `terms` holds the flows, sources and sinks
at one state, in a layout that only the system knows.
"""

from collections.abc import Callable

from .._compiled.arrays import Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.team import Team
from .._compiled.vectors import Sum


class Stage(Bundle):
    """The stage  x = start + rates,  with Δt already in the weights of `rates`."""

    start: Sum  # of states
    rates: Sum  # of terms; a negative weight reverses flows and swaps sources with sinks
    source_factor: float


class Space(Bundle):
    """One thread's handle on a system. Kernels leave their results in its fields."""

    team: Team
    variables: int
    positive: bool
    estimated: bool  # whether the entropy changes, and must be estimated from the stages
    near_vacuum: float  # the estimate cannot be trusted while the minimum is below this
    emptied: float  # if not 0, the run cannot go on once the minimum is below this

    # evaluate(space, t, u, terms) fills `terms`, and returns whether they are admissible.
    evaluate: Callable[["Space", float, Matrix, Matrix], bool]
    speed: float  # max|λ|/Δx, or 0 for a system without waves
    inflow_speed: float  # the same, of the boundary data alone
    entropy_rate: float  # η'(u)·f(u), if estimated
    entropy_inflow: float  # the part of it that boundaries, sources and sinks supply

    # explicit(space, stage, first_variable, lowest, out) computes those variables of a stage. It
    # returns whether all are finite and the positive one is at least `safe_fraction` of `lowest`.
    explicit: Callable[["Space", Stage, int, Vector, Matrix], bool]
    safe_fraction: float
    # patankar(space, stage, denominators, out) computes variable 0 of a stage.
    patankar: Callable[["Space", Stage, Vector, Vector], None]
    mass_supplied: float  # by boundaries, sources and sinks, in the last of these two calls
    entropy_supplied: float  # beyond `entropy_inflow`, because outflows were weighted

    # measure(space, u) totals the state.
    measure: Callable[["Space", Matrix], None]
    minimum: float
    mass: float
    mass_terms: float  # the sum of the magnitudes of its terms
    entropy: float
    entropy_terms: float
    entropy_noise: float  # times ε, how far rounding the state moves the entropy

    # entropy_slope(space, u, direction) is η'(u)·direction.
    entropy_slope: Callable[["Space", Matrix, Matrix], float]
