"""Half a step of viscosity, by the Runge-Kutta-Legendre method of second order.

With s stages it is stable for (s² + s - 2)/4 explicit steps, so its cost grows only like the root
of the stiffness (Meyer, Balsara and Aslam, J. Comput. Phys. 257, 2014). It is written here for the
change D of the state, with the rates L:

    D_j = μ_j D_{j-1} + ν_j D_{j-2} + μ_j w Δt (L(u + D_{j-1}) - (1 - b_{j-1}) L(u)).

Mild viscosity needs only one evaluation in each half. The first is a step of Euler's method. The
second is its mirror image, the implicit one, whose result is predicted with the first L. Together
they are of second order.

The temperature and the entropy are checked. Both hold in a step that is short enough, so on data
that are too rough for this one the whole step is halved.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Stack, Vector
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import at_least, at_most, log, where
from ..._compiled.tuples import choose, plus_times
from ..._compiled.vectors import copy, sums
from ..._compiled.workspace import load, store, view
from ..._mesh.mesh import stretch_in_row
from ..._parallel.team import span
from ..._parallel.totals import Total, gather, post
from ...fluxes._formulas.equation import remembered
from ...integrators._attempt import Context, Operator, measure_outcome
from ...integrators._relaxation.rounding import TOLERANCE
from ...integrators._stages.stages import ENTROPY, stage_time
from ...integrators._status import NO_PRESSURE, OK
from .padded import fill_padded, place_of, specific_energy
from .stresses import CHUNK, Stressed, Stresses, find_rates

SAFETY = 0.9  # at the very limit of stability, the shortest wave would not be damped
MOST_STAGES = 64
LONGEST = (MOST_STAGES**2 + MOST_STAGES - 2) / 4  # in explicit steps
MOST_PARTS = 64  # of that length, into which a fixed step may be cut before it is halved
FIRST_STEP = 2.0  # in explicit ones
MILD = 0.25  # of an explicit step
FIRST = 2  # the row of `changes` that holds L(u)


class HalfViscosity(Operator):
    stresses: Stresses
    line: Stressed
    stiffness: float  # over the least density, it is the inverse of the longest explicit step
    changes: Stack  # on the padded grid: two of the D_j, and L(u)
    states: Matrix  # the new ones of a stretch
    is_second: bool
    first_half: "HalfViscosity"
    is_mild: bool  # whether this was a first half by Euler's method
    measures: bool  # whether the operators that follow need the totals of the state
    add_change: Callable[[Matrix, int, Matrix, int, float, Matrix, Vector], None]


class Weights(NamedTuple):
    """Of the terms of a stage."""

    last: float
    before: float
    first_rate: float
    rate: float


class Verdict(NamedTuple):
    gain: Total  # NaN if a temperature is not positive


@formula
def _state(context: Context) -> Matrix:
    return context.stepper.states[context.stepper.slots[context.outcome.register]]


@formula
def _b(j: int) -> float:
    return (j * j + j - 2) / (2 * j * (j + 1)) if j > 2 else 1 / 3


@formula
def _weights(j: int, unit: float) -> Weights:
    """`unit` is wΔt. D₁ is a multiple of L(u), and so is not kept."""
    mu, nu = (2 * j - 1) / j * _b(j) / _b(j - 1), -(j - 1) / j * _b(j) / _b(j - 2)
    of_first = where(j == 2, mu, where(j == 3, nu, 0.0)) * _b(1) - mu * (1 - _b(j - 1))
    return Weights(where(j > 2, mu, 0.0), where(j > 3, nu, 0.0), unit * of_first, unit * mu)


@formula
def _next(w: Weights, last: float, before: float, first_rate: float, rate: float) -> float:
    return w.last * last + w.before * before + w.first_rate * first_rate + w.rate * rate


@loop
def _combine(w: Weights, last: Vector, first_rate: Vector, rate: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = _next(w, last[i], where(w.before == 0, 0.0, out[i]), first_rate[i], rate[i])


@routine
def _stage(own: HalfViscosity, w: Weights, last: int, target: int) -> None:
    """The row `target` of `changes` holds the change before the last one, and gets the new one."""
    grid, line, team = own.stresses.grid, own.line, own.stresses.grid.mesh.team
    if team.first_block == team.stop_block:
        return
    first = place_of(grid, span(team, team.first_block)[0])
    stop = place_of(grid, span(team, team.stop_block - 1)[1] - 1) + 1
    for start in range(first, stop, CHUNK):
        count = min(CHUNK, stop - start)
        find_rates(own.stresses, line, start, count)
        for k in range(own.changes.shape[1]):
            rate = view(line.viscous_rate, k, 0, count)  # it also stands in for terms of no weight
            earlier = view(own.changes[last], k, start, count) if w.last else rate
            first_rate = view(own.changes[FIRST], k, start, count) if w.first_rate else rate
            _combine(w, earlier, first_rate, rate, view(own.changes[target], k, start, count))


@remembered
def adding(dimensions: int) -> Callable[..., None]:
    changing, count = dimensions + 1, dimensions + 2

    @loop
    def add_change(
        u: Matrix, start: int, change: Matrix, at: int, share: float, out: Matrix, gains: Vector
    ) -> None:
        """The new m and E go to the start of `out`, and -ρ log(T_new/T) to `gains`."""
        for i in range(len(gains)):
            cell = load(u, start + i, count)
            is_gas, volume, old = cell[0] > 0, 1 / cell[0], cell[1:]
            new = choose(is_gas, plus_times(old, share, load(change, at + i, changing)), old)
            ratio = specific_energy(volume, new) / specific_energy(volume, old)
            gains[i] = where(is_gas, -cell[0] * log(ratio), 0.0)
            store(out, i, new)

    return add_change


@routine
def _finish(own: HalfViscosity, context: Context, row: int, share: float, supplied: float) -> bool:
    """Add a share of a row of `changes` to the state. Returns whether that keeps the guarantees."""
    grid, mesh, team = own.stresses.grid, own.stresses.grid.mesh, own.stresses.grid.mesh.team
    outcome, states, u = context.outcome, own.states, _state(context)
    moves, outcome.register = outcome.register == 0, max(outcome.register, 1)
    out = _state(context)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        gain = 0.0
        while start < stop:
            count, at = stretch_in_row(mesh, start, stop).count, place_of(grid, start)
            gains = view(mesh.line.speed, 0, 0, count)
            own.add_change(u, start, own.changes[row], at, share, states, gains)
            for k in range(len(u)):
                if 0 < k <= len(states):
                    copy(view(states, k - 1, 0, count), view(out, k, start, count))
                elif moves:
                    copy(view(u, k, start, count), view(out, k, start, count))
            gain += sums(gains)[0]
            start += count
        post(team, block, Verdict(gain))
    gain = gather(team, Verdict).gain * mesh.cell_size / (grid.kappa - 1)
    outcome.supplied[ENTROPY] += supplied
    return gain - supplied <= TOLERANCE * context.run.entropy_noise


@routine
def _legendre_step(
    own: HalfViscosity, context: Context, start: float, length: float, stages: int, entering: float
) -> bool:
    """From the share `start` of the step. L(u) is at hand, and entropy is `entering` at a rate."""
    stepper, u = context.stepper, _state(context)
    unit = length * stepper.dt * 4 / (stages * stages + stages - 2)
    last, share, time = FIRST, unit * _b(1), unit * _b(1)
    time_before = supplied = supplied_before = 0.0  # these go through the stages as well
    for j in range(2, stages + 1):
        t, w = stage_time(stepper, start + time / stepper.dt), _weights(j, unit)
        survey = fill_padded(own.stresses.grid, t, u, own.changes[last], share)
        if survey.inadmissible:
            return False
        _stage(own, w, last, j % 2)
        last, share = j % 2, 1.0
        time, time_before = _next(w, time, time_before, 1.0, 1.0), time
        entered = _next(w, supplied, supplied_before, entering, survey.entropy_in)
        supplied, supplied_before = entered, supplied
    return _finish(own, context, last, 1.0, supplied)


@routine
def _advance(own: HalfViscosity, context: Context, start: float, end: float) -> bool:
    """Between these shares of the step."""
    stepper, left = context.stepper, end - start
    while left > 0:
        t = stage_time(stepper, end - left)
        first = fill_padded(own.stresses.grid, t, _state(context), own.changes[FIRST], 0.0)
        steps = left * stepper.dt * own.stiffness / first.density  # explicit ones
        if first.inadmissible or not steps < MOST_PARTS * LONGEST:
            return False
        _stage(own, Weights(0.0, 0.0, 0.0, 1.0), FIRST, FIRST)
        own.is_mild = start == 0 and left == end and steps < MILD
        if own.is_mild:
            time = left * stepper.dt
            return _finish(own, context, FIRST, time, time * first.entropy_in)
        parts = max(math.ceil(steps / LONGEST), 1)
        stages = max(math.ceil(0.5 * (math.sqrt(9 + 16 * steps / parts) - 1)), 2)
        if not _legendre_step(own, context, end - left, left / parts, stages, first.entropy_in):
            return False
        left -= left / parts
    return True


@routine
def _mild_second_half(own: HalfViscosity, context: Context) -> bool:
    stepper, gamma = context.stepper, context.outcome.gamma
    t, time = stage_time(stepper, gamma), (gamma - 0.5) * stepper.dt
    survey = fill_padded(own.stresses.grid, t, _state(context), own.changes[FIRST], time)
    if survey.inadmissible:
        return False
    _stage(own, Weights(0.0, 0.0, 0.0, 1.0), FIRST, FIRST)
    return _finish(own, context, FIRST, time, time * survey.entropy_in)


@routine
def take_half(own: HalfViscosity, context: Context) -> int:
    """The second half ends where relaxation has put the end of the step."""
    start, end = 0.5 * own.is_second, where(own.is_second, context.outcome.gamma, 0.5)
    is_mild = own.is_second and own.first_half.is_mild
    if not (_mild_second_half(own, context) if is_mild else _advance(own, context, start, end)):
        return NO_PRESSURE
    if own.measures:
        measure_outcome(context)
    return OK


@routine
def limit_step(own: HalfViscosity, context: Context) -> int:
    """A step may be thousands of explicit ones, but not much longer than the run so far.

    The method damps what should decay within a step only to about a half. As the steps grow, each
    wave in the data has decayed before that matters.
    """
    stepper, clock, explicit = (
        context.stepper,
        context.run.clock,
        context.run.minimum / own.stiffness,
    )
    longest = at_most(FIRST_STEP * explicit + (clock.t - clock.start), 2 * LONGEST * explicit)
    if context.cfl < math.inf:
        stepper.speed = at_least(stepper.speed, context.cfl / longest)
    return OK


@routine
def viscous_rates(own: HalfViscosity, t: float, u: Matrix) -> None:
    """L(u), into its row of `changes`."""
    fill_padded(own.stresses.grid, t, u, own.changes[FIRST], 0.0)
    _stage(own, Weights(0.0, 0.0, 0.0, 1.0), FIRST, FIRST)
