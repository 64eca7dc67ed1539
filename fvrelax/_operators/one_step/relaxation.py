"""Relaxing a step that has gained entropy.

A step of Lax-Wendroff type can end with more entropy than its *budget*: the old total, plus what
has come in. It is then moved along a direction that dissipates (`fluxes/_one_step/mixing.py`), by
about as little as meets the budget. The time of the step stays as it is.
"""

import math

from ..._compiled.jit import routine
from ..._compiled.maths import at_least, at_most, normaliser
from ...integrators._attempt import Context, Operator, measure_outcome
from ...integrators._relaxation.rounding import TOLERANCE
from ...integrators._stages.stages import ENTROPY
from ...integrators._status import NO_ROOT, NOT_FINITE, OK
from .sweeps import Sweeps, sweep_state

MARGIN = 1.25  # the entropy is convex, so it falls by less than its slope says
ROUNDS = 12


class Relaxing(Operator):
    mixing: Sweeps
    surveying: Sweeps  # what finds the slope of the mixing
    braking: Sweeps  # empty where momentum must be conserved
    brakes_early: bool  # once the mixing saturates, or else only after it has failed


@routine
def _survey(direction: Sweeps, context: Context, unit: float) -> tuple[float, float]:
    """The entropy that each `unit` of κ dissipates, and 1 over the units up to which that holds."""
    slope = saturation = 0.0
    for sweep in direction.sweeps:
        sweep.written = 0
        totals = sweep_state(sweep, context, unit)
        sweep.written = len(sweep.outputs)
        slope += totals.production * sweep.axis.spacing
        saturation = at_least(saturation, totals.speed)
    return slope, saturation


@routine
def relax(own: Relaxing, context: Context) -> int:
    outcome, entropy = context.outcome, context.run.entropy
    measure_outcome(context)
    if not abs(outcome.measures.entropy) + outcome.measures.mass_terms < math.inf:
        return NOT_FINITE
    budget = entropy.total + outcome.supplied[ENTROPY]
    tolerance = TOLERANCE * at_least(outcome.measures.entropy_noise, context.run.entropy_noise)
    # Gains within the tolerance would add up, so the first round also undoes those of earlier
    # steps.
    goal = budget - at_least(entropy.total - entropy.initial - entropy.supplied, 0.0)
    for round in range(ROUNDS if context.relaxed else 0):
        excess = outcome.measures.entropy - (budget if round else goal)
        if excess <= tolerance:
            return OK
        direction, wanted = own.mixing, MARGIN * (1 + round) * excess
        unit = normaliser(wanted)  # or the slope, a square of entropies, could underflow
        slope, saturation = _survey(own.surveying, context, unit)
        mixes = wanted * saturation < slope if own.brakes_early else slope > 0
        if len(own.braking.sweeps) and not (mixes and round < ROUNDS // 2):
            braking = _survey(own.braking, context, 1.0)[0]
            if braking > wanted:
                direction, slope, unit = own.braking, braking, 1.0
        kappa = wanted / slope * unit
        if not kappa < math.inf:
            break
        for sweep in direction.sweeps:
            sweep_state(sweep, context, kappa)
        outcome.was_relaxed = True
        measure_outcome(context)
    # A dry cell that fills shows the kinetic energy that it hid, however short the step is. That
    # may use up what earlier steps have dissipated, so the total never exceeds its budget.
    levels, speed = context.stepper.space.levels, outcome.measures.speed
    dissipated = at_least(entropy.initial + entropy.supplied - entropy.total, 0.0)
    tolerance += at_most(levels.wetting_factor * levels.dry * speed * speed, dissipated)
    return OK if outcome.measures.entropy - budget <= tolerance or not context.relaxed else NO_ROOT
