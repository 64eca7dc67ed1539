"""A step as one sweep along each axis. Their order is reversed at each step, which makes the
splitting of second order (Strang, SIAM J. Numer. Anal. 5, 1968)."""

import math

from ..._compiled.bundle import Bundle
from ..._compiled.jit import routine
from ..._compiled.maths import at_least, at_most
from ..._mesh.sweeps.bundles import Sweep
from ..._mesh.sweeps.sweep import Totals, run_sweep
from ...integrators._attempt import Context, Operator
from ...integrators._space import follow_data
from ...integrators._stages.stages import ENTROPY, MASS, SIDES, stage_time
from ...integrators._status import BAD_RATE, CFL_EXCEEDED, NO_PRESSURE, OK

ROUNDING = 1e-12  # of a CFL number
GENTLE_STEPS = 2


class Sweeps(Bundle):
    sweeps: tuple[Sweep, ...]


class Splitting(Operator):
    orders: tuple[Sweeps, ...]  # forwards and backwards; then both again, reading the shock sensor
    sensors: tuple[Sweep, ...]
    least_speed: float
    starts_gently: bool  # the waves of a jump in the data are faster than the data themselves


@routine
def sweep_state(sweep: Sweep, context: Context, scale: float) -> Totals:
    """Sweep the outcome's state, at the middle of the step. With no outputs it is only read."""
    stepper, outcome, source = context.stepper, context.outcome, context.outcome.register
    if sweep.written and (source == 0 or sweep.sections > 1) and sweep.outputs[0].index >= 0:
        outcome.register = 2 if source == 1 else 1
    states, slots, t = stepper.states, stepper.slots, stage_time(stepper, 0.5)
    return run_sweep(sweep, states[slots[source]], states[slots[outcome.register]], t, scale)


@routine
def limit_step(own: Splitting, context: Context) -> int:
    run, stepper = context.run, context.stepper
    is_gentle = own.starts_gently and run.clock.steps < GENTLE_STEPS and context.cfl < math.inf
    stepper.speed = at_least(
        stepper.speed, at_least(run.hints.speed, own.least_speed) * (1 + is_gentle)
    )
    return OK


@routine
def take_sweeps(own: Splitting, context: Context) -> int:
    stepper, outcome, run = context.stepper, context.outcome, context.run
    senses = len(own.sensors) > 0 and (run.hints.compression > 0 or run.clock.steps == 0)
    for k in range(len(own.sensors) * senses):
        sweep_state(own.sensors[k], context, 1.0)
    for sweep in own.orders[run.clock.steps % 2 + 2 * senses].sweeps:
        spacing = sweep.axis.spacing
        totals = sweep_state(sweep, context, stepper.dt / spacing)
        if totals.faults > 0:
            return BAD_RATE
        speed = at_least(totals.speed, totals.inflow_speed) / spacing
        if speed * stepper.dt > 1 + ROUNDING:
            stepper.speed = at_least(speed, 1.01 * at_most(context.cfl, 1.0) / stepper.dt)
            return CFL_EXCEEDED
        if totals.inadmissible > 0:
            return NO_PRESSURE
        _count(sweep, context, totals)
        outcome.compression = at_least(outcome.compression, totals.compression)
    stepper.driven_speed = outcome.speed
    return OK


@routine
def _count(sweep: Sweep, context: Context, totals: Totals) -> None:
    outcome, spacing, side = context.outcome, sweep.axis.spacing, SIDES + 2 * sweep.axis.index
    outcome.speed = at_least(outcome.speed, totals.inflow_speed / spacing)
    outcome.arriving_density = at_least(outcome.arriving_density, totals.arriving_density)
    outcome.supplied[ENTROPY] += spacing * totals.entropy_in
    if side < len(outcome.supplied):
        outcome.supplied[MASS] += spacing * (totals.mass_low + totals.mass_high)
        outcome.supplied[side] += spacing * totals.mass_low
        outcome.supplied[side + 1] += spacing * totals.mass_high


@routine
def check_growth(own: Operator, context: Context) -> int:
    """A force or a source can speed a fluid up from rest, whose old speed set no limit."""
    stepper, cfl = context.stepper, at_most(context.cfl, 1.0)
    speed = context.outcome.measures.speed
    if speed * stepper.dt <= 2 * cfl:
        return OK
    stepper.speed = math.sqrt(cfl * speed / stepper.dt)
    return CFL_EXCEEDED


@routine
def follow_arrivals(own: Operator, context: Context) -> int:
    """An observer, which raises the level of dryness for what has come in."""
    follow_data(context.stepper.space.levels, context.outcome.arriving_density)
    return OK
