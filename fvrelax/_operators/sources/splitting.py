"""A source under `OneStep`: half a step of du/dt = S in each cell, before and after the sweeps.

Most cells take one step of Heun's method, many at a time. A cell in which that is not accurate, or
not admissible, takes steps of its own size. Those are of the Rosenbrock method ROS2 (Verwer and
others, SIAM J. Sci. Comput. 20, 1999), which is of second order with any matrix. Here that is the
diagonal of the rates of decay. A sink has a Patankar weight, so it cannot take more than is there.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..._compiled.arrays import Matrix
from ..._compiled.jit import formula, routine
from ..._compiled.maths import TINY, at_least, at_most, where
from ..._compiled.tuples import (
    State,
    choose,
    dot,
    each,
    join,
    largest,
    magnitudes,
    minus,
    plus,
    plus_times,
    times,
)
from ..._compiled.vectors import copy
from ..._compiled.workspace import load, load_like, store, view
from ..._mesh.mesh import Stretch, fluid_stretch, use_parameters, volume_of
from ..._parallel.team import span
from ..._parallel.totals import Most, Total, gather, post
from ...fluxes._formulas.equation import Equation, Formula, admissibility, primitives_of, remembered
from ...integrators._attempt import Context, Operator, measure_outcome
from ...integrators._stages.stages import ENTROPY, MASS, stage_time
from ...integrators._status import BAD_RATE, NO_PRESSURE, OK
from .calls import SourceCall, call_source, read_source

TOLERANCE = 1e-3  # of a cell's size, for the difference from a step of first order
GAMMA = 1 + math.sqrt(0.5)
NUDGE = 1e-7
MOST_STEPS = 20_000  # of one cell; beyond them the whole step is halved


class HalfSource(Operator):
    call: SourceCall
    start: float  # 0 or 1/2 of the step
    first: Matrix  # S at the old states of a stretch
    trial: Matrix
    take_stretch: Callable[["HalfSource", Matrix, Stretch, float, float], int]


class Totals(NamedTuple):
    status: Most
    mass: Total
    density: Most


@formula
def _relative(error: float, size: float) -> float:
    return abs(error) / at_least(size, TINY)


@formula
def _damped(rate: float, decay: float, h: float) -> float:
    return rate / (1 + GAMMA * h * decay)


def _judge_of(equation: Equation, positive: bool, species: int) -> tuple[Formula, Formula]:
    """Whether a state is admissible, and the error of a new one in units of the tolerance."""
    fields, is_admissible = (0.0,) * equation.fields, admissibility(equation)
    primitives, speed = primitives_of(equation), equation.speed
    flow = equation.variables
    is_momentum = tuple(float(0 < k <= equation.components) for k in range(flow + species))
    negated_amounts = (0.0,) * flow + (-1.0,) * species

    @formula
    def is_good(u: State, p: Any) -> bool:
        is_finite = dot(u, times(0.0, u)) == 0
        is_finite &= largest(times(negated_amounts, u)) <= 0
        return is_finite & (u[0] >= 0 or not positive) & is_admissible(u[:flow] + fields, p)

    @formula
    def error(new: State, rough: State, floor: State, p: Any) -> float:
        sizes = plus(
            plus(magnitudes(new), floor),
            times(new[0] * speed(primitives(new[:flow] + fields, p), p), is_momentum),
        )
        return largest(each(_relative, (minus(new, rough), sizes))) / TOLERANCE

    return is_good, error


@remembered
def stretch_steps(
    equation: Equation, positive: bool, tames: bool, species: int
) -> Callable[..., int]:
    flow = equation.variables
    n, example, fields = flow + species, equation.parameters, (0.0,) * equation.fields
    (is_good, error), primitives = _judge_of(equation, positive, species), primitives_of(equation)
    sound_speed: Any = equation.sound_speed

    @formula
    def source(own: HalfSource, t: float, u: State) -> State:
        store(own.trial, 0, u)
        call_source(own.call, t, own.trial, Stretch(0, 1), own.call.values)
        return load(own.call.values, 0, n)

    @formula
    def decays(own: HalfSource, t: float, u: State, rate: State, p: Any) -> State:
        for k in range(n):
            store(own.trial, 1, u)
            own.trial[k, 1] *= 1 - NUDGE
            nudged, decay = load(own.trial, 1, n), 0.0
            if k >= positive and is_good(nudged, p):
                decay = (source(own, t, nudged)[k] - rate[k]) / (NUDGE * u[k])
            own.trial[k, 2] = where(0 < decay < math.inf, decay, 0.0)
        return load(own.trial, 2, n)

    @formula
    def weighted(u: State, change: State, denominator: float) -> State:
        if not (positive and change[0] < 0):
            return plus(u, change)
        total = at_least(denominator - change[0], TINY)
        return join(u[0] * (denominator / total), plus_times(u[1:], u[0] / total, change[1:]))

    @formula
    def tamed(own: HalfSource, old: State, new: State, p: Any) -> State:
        """A sink that leaves the momentum behind must not drive thin flow faster than the data."""
        if not (tames and new[0] < old[0]):
            return new
        momentum = new[1:flow]
        size, c = (
            math.sqrt(dot(momentum, momentum)),
            sound_speed(primitives(new[:flow] + fields, p), p),
        )
        most = new[0] * at_least(at_least(own.call.mesh.levels.data_front, 2 * c), size / old[0])
        return join(new[0], times(most / size if size > most else 1.0, momentum), new[flow:])

    @routine
    def take_cell(own: HalfSource, u: Matrix, cell: int, t: float, end: float) -> int:
        p, y, h = load_like(own.call.mesh.line.parameters, example), load(u, cell, n), end - t
        floor = plus(
            times(TOLERANCE * h, magnitudes(source(own, t, y))), times(TOLERANCE, magnitudes(y))
        )
        for _ in range(MOST_STEPS):
            h, rate = at_most(h, end - t), source(own, t, y)
            decay = decays(own, t, y, rate, p)
            k1 = each(_damped, (rate, decay, h))
            new = rough = tamed(own, y, weighted(y, times(h, k1), y[0]), p)
            size = math.inf
            if is_good(rough, p):
                k2 = each(_damped, (plus_times(source(own, t + h, rough), -2.0, k1), decay, h))
                new = tamed(
                    own, y, weighted(y, times(0.5 * h, plus_times(k2, 3.0, k1)), rough[0]), p
                )
                size = error(new, rough, floor, p) if is_good(new, p) else math.inf
            if size <= 1:
                if h == end - t:
                    store(u, cell, new)
                    return OK
                t, y = t + h, new
            h *= at_most(at_least(0.8 / math.sqrt(size), 0.1), 5.0)
        return NO_PRESSURE

    @routine
    def take_stretch(own: HalfSource, u: Matrix, cells: Stretch, t: float, end: float) -> int:
        call, first, trial, (start, count), h = own.call, own.first, own.trial, cells, end - t
        p, values, hard = (
            load_like(call.mesh.line.parameters, example),
            call.values,
            call.mesh.line.speed,
        )
        if not read_source(call, t, u, cells):
            return BAD_RATE
        for i in range(count):
            old, rate = load(u, start + i, n), load(values, i, n)
            rough = plus_times(old, h, rate)
            is_easy = is_good(rough, p) & (rough[0] >= 0.5 * old[0] or not positive)
            store(first, i, rate)
            store(trial, i, choose(is_easy, rough, old))
            hard[i] = where(is_easy, 0.0, 1.0)
        call_source(call, end, trial, Stretch(0, count), values)
        for i in range(count):
            old = load(u, start + i, n)
            new = plus_times(old, 0.5 * h, plus(load(first, i, n), load(values, i, n)))
            is_easy = (
                (hard[i] == 0)
                & is_good(new, p)
                & (error(new, load(trial, i, n), magnitudes(old), p) <= 1)
            )
            store(u, start + i, choose(is_easy, tamed(own, old, new, p), old))
            hard[i] = where(is_easy, 0.0, 1.0)
        for i in range(count):
            if hard[i] and not read_source(call, t, u, Stretch(start + i, 1)):
                return BAD_RATE
            if hard[i] and take_cell(own, u, start + i, t, end) != OK:
                return NO_PRESSURE if read_source(call, end, u, Stretch(start + i, 1)) else BAD_RATE
        return OK

    return take_stretch


@routine
def apply_source(own: HalfSource, context: Context) -> int:
    stepper, outcome, mesh = context.stepper, context.outcome, own.call.mesh
    old, before = stepper.states[stepper.slots[outcome.register]], outcome.measures
    is_first, outcome.register = outcome.register == 0, max(outcome.register, 1)
    u, team = stepper.states[stepper.slots[outcome.register]], mesh.team
    t, end = (
        stage_time(stepper, own.start),
        stage_time(stepper, outcome.gamma if own.start else 0.5),
    )
    own.call.bad_cell = -1
    use_parameters(mesh, mesh.axes[0])
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        status, mass, density = OK, 0.0, 0.0
        while start < stop and status == OK:
            cells = fluid_stretch(mesh, start, stop)
            start = cells.start
            for k in range(len(u) * is_first):
                copy(view(old, k, start, cells.count), view(u, k, start, cells.count))
            copy(view(u, 0, start, cells.count), view(mesh.line.result, 0, 0, cells.count))
            status = own.take_stretch(own, u, cells, t, end)
            for i in range(cells.count):
                mass += volume_of(mesh, start + i) * (u[0, start + i] - mesh.line.result[i])
                density = at_least(density, u[0, start + i])
            start += cells.count
        post(
            team, block, Totals(2.0 if status == BAD_RATE else 1.0 * (status != OK), mass, density)
        )
    totals = gather(team, Totals)
    if totals.status:
        return BAD_RATE if totals.status == 2 else NO_PRESSURE
    measure_outcome(context)
    outcome.supplied[MASS] += totals.mass * mesh.cell_size
    outcome.supplied[ENTROPY] += outcome.measures.entropy - before.entropy
    outcome.arriving_density = at_least(outcome.arriving_density, totals.density)
    return OK
