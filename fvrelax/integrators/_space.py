"""All that the integrators know of a system.

A state is an array (variable, unknown). Variable 0 is the positive one and gets Patankar weights;
any others are signed. `terms` holds the flows, sources and sinks at one state, in a layout that
only the system knows. Every kernel is collective, and all threads get the same result.
"""

from collections.abc import Callable
from typing import NamedTuple

from .._compiled.arrays import Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.vectors import Sum
from .._parallel.team import Team
from ._control.tolerances import Tolerances


class Interval(Bundle):
    """The times of a step. `_stages.stage_time` says when its rates are read."""

    t: float
    dt: float
    horizon: float  # the next time to land on
    earliest: float  # just after the last break
    latest: float  # just before the next one


class Stage(Bundle):
    """The stage  x = start + rates,  with Δt already in the weights of `rates`."""

    start: Sum  # of states
    rates: Sum  # of terms; a negative weight reverses flows and swaps sources with sinks
    source_factor: float
    through: Vector  # gets added the mass that the stage lets in through each side of a grid


class Evaluation(NamedTuple):
    """What a system says of a state whose terms it has evaluated."""

    status: int  # OK or BAD_RATE
    speed: float  # max Σ|λ|/Δx over the axes, or 0 for a system without waves
    driven_speed: float  # the same, of the waves that inflows or forces can bring within a step
    entropy_production: float  # the part of η'(u)·f(u) that arises inside, if it is estimated
    entropy_inflow: float  # the part that boundaries, sources and sinks supply


class StageResult(NamedTuple):
    status: int  # OK, UNSAFE, NOT_FINITE, NO_PRESSURE, TOO_FAST or UNSOLVED
    mass_in: float  # what boundaries, sources and sinks supplied in this stage
    entropy_in: float  # the same, as far as `Evaluation.entropy_inflow` does not account for it


class Measures(NamedTuple):
    minimum: float
    minimum_pressure: float  # NaN for a system that has none
    mass: float
    mass_terms: float  # the sum of the magnitudes of its terms
    entropy: float
    entropy_terms: float
    entropy_noise: float  # times ε, how far rounding the state moves the entropy
    speed: float  # max |λ|/Δx over the axes, if the space was made to find it; else 0


class Levels(Bundle):
    """Numbers that are set by the scale of the data. The threads share them."""

    dry: float  # up to this density a cell counts as empty
    near_vacuum: float  # the estimate of the production cannot be trusted below this one
    emptied: float  # if this is not 0, the run cannot go on once the minimum is below it
    dry_share: float  # of the largest density so far; 0 if the levels stay as they are
    near_vacuum_share: float

    hidden_entropy: float  # what cells that count as empty can show all at once when they fill
    wetting_factor: float  # times dry·speed², it bounds that

    data_front: float  # of a barotropic fluid with a source: the largest |v| + 2c of the data
    front_speed: float  # the fastest that the fluxes can make it in this step
    acceleration: float  # the largest that its source gives in this step


@routine
def follow_data(levels: Levels, density: float) -> None:
    """Raise the levels for a density that has arrived."""
    if levels.dry_share * density > max(levels.dry, 0.0):
        levels.near_vacuum = levels.near_vacuum_share * density
        levels.dry = levels.dry_share * density


class Space(Bundle):
    """One thread's handle on a system."""

    team: Team
    variables: int
    positive: bool
    estimated: bool  # whether the entropy changes, and must be estimated from the stages
    levels: Levels

    # evaluate(space, t, u, terms, first) fills `terms`. `speed` is needed only of the `first`
    # state of a step, which is also the only one that is sure to have been accepted.
    evaluate: Callable[["Space", float, Matrix, Matrix, bool], Evaluation]
    unweighted: bool  # whether only explicit stages will read the terms, unless they are the first

    # explicit(space, stage, old, out) computes a stage with no weights. It is UNSAFE unless the
    # positive variable is finite, and at least that fraction of `old` which `Uses` names.
    explicit: Callable[["Space", Stage, Vector, Matrix], StageResult]

    # patankar(space, stage, denominators, out) computes a stage with Patankar weights. `out` has
    # a row for each variable, or only one where the stage serves as denominators alone.
    patankar: Callable[["Space", Stage, Vector, Matrix], StageResult]

    measure: Callable[["Space", Matrix], Measures]

    # entropy_slope(space, u, direction) is η'(u)·direction.
    entropy_slope: Callable[["Space", Matrix, Matrix], float]


class CheckedSpace(Space):
    """A reaction system under error control, or under a Rosenbrock method."""

    tolerances: Tolerances

    # unseen_error(space, step, terms, u, new) is what the estimate of a step from u,
    # whose terms are given, may have missed. An error of 1 is as large as the tolerance.
    unseen_error: Callable[["CheckedSpace", Interval, Matrix, Matrix, Matrix], float]

    # linearise(space, step, d, u, terms) takes J = ∂f/∂u and ∂f/∂t, and factorises I - d·Δt·J.
    # It returns whether f has Patankar weights in this step, on the outflows of empty components.
    linearise: Callable[["CheckedSpace", Interval, float, Matrix, Matrix], bool]

    # rosenbrock(space, start, t, y, slope, k) solves with those factors for the right-hand side
    # start + d·Δt·(f(t, y) + slope·∂f/∂t). An empty y stands for u. UNSAFE if f(t, y) has no sense.
    rosenbrock: Callable[["CheckedSpace", Sum, float, Vector, float, Vector], StageResult]
