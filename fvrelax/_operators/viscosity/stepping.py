"""Half a step of viscosity, by the Runge-Kutta-Legendre method of second order.

With s stages it is stable for (s² + s - 2)/4 explicit steps, so its cost grows only like the root
of the stiffness (Meyer, Balsara and Aslam, J. Comput. Phys. 257, 2014). It is written here for the
change D of the state, with the rates L:

    D_j = μ_j D_{j-1} + ν_j D_{j-2} + μ_j w Δt (L(u + D_{j-1}) - (1 - b_{j-1}) L(u)).

The temperature and the entropy are checked. Both hold in a step that is short enough, so on data
that are too rough for this one the whole step is halved.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Stack, Vector
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import at_least, at_most, log, where
from ..._compiled.tuples import choose, join, plus
from ..._compiled.vectors import add_multiple, copy, fill, sums
from ..._compiled.workspace import load, store, view
from ..._mesh.mesh import stretch_in_row
from ..._parallel.team import meet, span
from ..._parallel.totals import Total, gather, post
from ...fluxes._formulas.equation import remembered
from ...integrators._attempt import Context, Operator, measure_outcome
from ...integrators._relaxation.rounding import TOLERANCE
from ...integrators._stages.stages import ENTROPY, stage_time
from ...integrators._status import NO_PRESSURE, NO_ROOT, OK
from .padded import fill_padded, place_of, specific_energy
from .stresses import CHUNK, Stressed, Stresses, find_rates

SAFETY = 0.9  # at the very limit of stability, the shortest wave would not be damped
MOST_STAGES = 64
LONGEST = (MOST_STAGES**2 + MOST_STAGES - 2) / 4  # in explicit steps
MOST_PARTS = 64  # of that length, into which a fixed step may be cut before it is halved
FIRST = 2  # the row of `changes` that holds L(u)


class HalfViscosity(Operator):
    stresses: Stresses
    line: Stressed
    stiffness: float  # over the least density, it is the inverse of the longest explicit step
    changes: Stack  # on the padded grid: two of the D_j, and L(u)
    states: Matrix  # the new ones of a stretch
    is_second: bool
    measures: bool  # whether the operators that follow need the totals of the state
    add_change: Callable[[Matrix, int, Matrix, int, Matrix, Vector], None]


class Weights(NamedTuple):
    """Of the terms of a stage."""

    last: float
    before: float
    first_rate: float
    rate: float


class Verdict(NamedTuple):
    gain: Total  # NaN if a temperature is not positive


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


@routine
def _stage(own: HalfViscosity, w: Weights, last: Matrix, out: Matrix) -> None:
    """`out` holds the change before the last one, and gets the new one."""
    grid, line, team = own.stresses.grid, own.line, own.stresses.grid.mesh.team
    if team.first_block == team.stop_block:
        return
    first = place_of(grid, span(team, team.first_block)[0])
    stop = place_of(grid, span(team, team.stop_block - 1)[1] - 1) + 1
    for start in range(first, stop, CHUNK):
        count = min(CHUNK, stop - start)
        find_rates(own.stresses, line, start, count)
        for k in range(len(out)):
            new, total = view(out, k, start, count), view(line.result, 0, 0, count)
            fill(0.0, total)
            add_multiple(w.rate, view(line.viscous_rate, k, 0, count), total)
            if w.first_rate:
                add_multiple(w.first_rate, view(own.changes[FIRST], k, start, count), total)
            if w.last:
                add_multiple(w.last, view(last, k, start, count), total)
            if w.before:
                add_multiple(w.before, new, total)
            copy(total, new)


@remembered
def adding(dimensions: int) -> Callable[..., None]:
    changing, count = dimensions + 1, dimensions + 2

    @loop
    def add_change(
        u: Matrix, start: int, change: Matrix, place: int, out: Matrix, gains: Vector
    ) -> None:
        """The new states go to the start of `out`, and -ρ log(T_new/T) to `gains`."""
        for i in range(len(gains)):
            cell = load(u, start + i, count)
            is_gas, volume, old = cell[0] > 0, 1 / cell[0], cell[1:]
            new = choose(is_gas, plus(old, load(change, place + i, changing)), old)
            ratio = specific_energy(volume, new) / specific_energy(volume, old)
            gains[i] = where(is_gas, -cell[0] * log(ratio), 0.0)
            store(out, i, join(cell[0], new))

    return add_change


@routine
def _finish(own: HalfViscosity, u: Matrix, change: Matrix, out: Matrix, moves: bool) -> float:
    """out = u + change. Returns the gain of entropy. Unless the state `moves`, out is u."""
    grid, mesh, team = own.stresses.grid, own.stresses.grid.mesh, own.stresses.grid.mesh.team
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        gain = 0.0
        while start < stop:
            count = stretch_in_row(mesh, start, stop).count
            gains = view(mesh.line.speed, 0, 0, count)
            own.add_change(u, start, change, place_of(grid, start), own.states, gains)
            for k in range(1 - moves, len(u) if moves else len(own.states)):
                new = (
                    view(own.states, k, 0, count)
                    if k < len(own.states)
                    else view(u, k, start, count)
                )
                copy(new, view(out, k, start, count))
            gain += sums(gains)[0]
            start += count
        post(team, block, Verdict(gain))
    return gather(team, Verdict).gain * mesh.cell_size / (grid.kappa - 1)


@routine
def _take_part(own: HalfViscosity, context: Context, start: float, length: float) -> float:
    """From the share `start` of the step, by up to `length`. Returns how far it got, or 0."""
    stepper, outcome, grid, changes = (
        context.stepper,
        context.outcome,
        own.stresses.grid,
        own.changes,
    )
    u = stepper.states[stepper.slots[outcome.register]]
    first = fill_padded(grid, stage_time(stepper, start), u, changes[FIRST], 0.0)
    steps = length * stepper.dt * own.stiffness / first.density
    if first.inadmissible or not steps < MOST_PARTS * LONGEST:
        return 0.0
    parts = max(math.ceil(steps / LONGEST), 1)
    stages = max(math.ceil(0.5 * (math.sqrt(9 + 16 * steps / parts) - 1)), 2)
    length = length / parts
    unit = length * stepper.dt * 4 / (stages * stages + stages - 2)

    _stage(own, Weights(0.0, 0.0, 0.0, 1.0), changes[FIRST], changes[FIRST])
    last, share, time = FIRST, unit * _b(1), unit * _b(1)
    time_before = supplied = supplied_before = 0.0  # these go through the stages as well
    for j in range(2, stages + 1):
        t = stage_time(stepper, start + time / stepper.dt)
        survey, w = fill_padded(grid, t, u, changes[last], share), _weights(j, unit)
        if survey.inadmissible:
            return 0.0
        _stage(own, w, changes[last], changes[j % 2])
        last, share = j % 2, 1.0
        time, time_before = _next(w, time, time_before, 1.0, 1.0), time
        entered = _next(w, supplied, supplied_before, first.entropy_in, survey.entropy_in)
        supplied, supplied_before = entered, supplied

    moves, outcome.register = outcome.register == 0, max(outcome.register, 1)
    out = stepper.states[stepper.slots[outcome.register]]
    gain = _finish(own, u, changes[last], out, moves)
    outcome.supplied[ENTROPY] += supplied
    return length if gain - supplied <= TOLERANCE * context.run.entropy_noise else 0.0


@routine
def apply_viscosity(own: HalfViscosity, context: Context) -> int:
    """The second half ends where relaxation has put the end of the step."""
    start, end = 0.5 * own.is_second, where(own.is_second, context.outcome.gamma, 0.5)
    if end < start:
        return NO_ROOT
    left = end - start
    while left > 0:
        length = _take_part(own, context, end - left, left)
        if length == 0:
            return NO_PRESSURE
        left -= length
    if own.measures:
        measure_outcome(context)
    return OK


@routine
def limit_step(own: HalfViscosity, context: Context) -> int:
    """Only a step of thousands of explicit ones is too long."""
    stepper, explicit = context.stepper, own.stiffness / context.run.minimum
    stepper.speed = at_least(stepper.speed, at_most(context.cfl, 1.0) * explicit / (2 * LONGEST))
    return OK


@routine
def viscous_rates(own: HalfViscosity, t: float, u: Matrix) -> None:
    """L(u), into its row of `changes`."""
    rates = own.changes[FIRST]
    fill_padded(own.stresses.grid, t, u, rates, 0.0)
    _stage(own, Weights(0.0, 0.0, 0.0, 1.0), rates, rates)
    meet(own.stresses.grid.mesh.team)
