"""What relaxation needs in floating point and near vacuum, beyond the algorithm of the paper.

- The residual cannot be known better than rounding the state moves the entropy. That is the
  tolerance of the search.
- Errors within the tolerance would add up over many steps. So each step also aims to undo some of
  the drift so far. This is the *correction*.
- An update that has no root gives way to the next one of the plan.
- Near vacuum the estimate of the dissipation cannot be trusted, and less is asked.
"""

import math

from ..._compiled.jit import routine
from ..._compiled.maths import EPSILON, at_least, at_most, where
from .relaxation import LARGEST_GAMMA, SMALLEST_GAMMA, Relaxer, find_gamma

TOLERANCE = 4 * EPSILON  # times the entropy's noise
LARGEST_CORRECTION = 64  # tolerances, in one step
PAUSE = 8  # steps without a correction, after one that was too short for it
VACUUM_ALLOWANCE = 1e-13  # of the entropy's scale: what a step near vacuum may produce


@routine
def _try_updates(relaxer: Relaxer, aim: float, largest: float) -> float:
    """γ by the first update that has one, with the correction if the step can afford it."""
    run, estimated = relaxer.run, relaxer.stepper.space.estimated
    tolerance = TOLERANCE * run.entropy_noise
    limit = where(run.hints.pause > 0, 0.0, LARGEST_CORRECTION * tolerance)
    drift = run.entropy.total - run.entropy.initial - run.entropy.supplied
    relaxer.correction = at_most(at_least(drift, where(estimated, 0.0, -limit)), limit)
    relaxer.tolerance = 0.5 * tolerance
    relaxer.lower = SMALLEST_GAMMA
    largest = at_most(largest, where(estimated, 1.0, LARGEST_GAMMA))
    relaxer.update, relaxer.fallbacks = relaxer.plan.update, 0
    while True:
        relaxer.upper = at_most(largest, relaxer.update.largest_gamma)
        gamma, miss = find_gamma(relaxer, aim)
        if not math.isnan(gamma):
            return gamma
        if relaxer.correction != 0 and abs(miss) <= 4 * LARGEST_CORRECTION * tolerance:
            # The step is too short to undo old drift, and must not be rejected for that.
            relaxer.correction, run.hints.pause = 0.0, PAUSE
        elif relaxer.update.last:
            return math.nan
        else:
            relaxer.update = relaxer.update.fallback
            relaxer.fallbacks += 1


@routine
def relax(relaxer: Relaxer, aim: float, largest: float) -> float:
    """γ ≤ `largest`, or NaN if there is none. Its state is left in `relaxer.result`, measured."""
    entropy = relaxer.run.entropy
    relaxer.unsolved = False
    gamma = _try_updates(relaxer, aim, largest)
    if not (math.isnan(gamma) and relaxer.run.minimum < relaxer.stepper.space.levels.near_vacuum):
        return gamma

    # The entropy has no gradient in vacuum, so the estimate may overstate the dissipation however
    # short the step is. Ask only that no entropy is produced.
    relaxer.change = relaxer.inflow
    gamma = _try_updates(relaxer, aim, largest)

    # A dry cell that gets wet shows its kinetic energy all at once. Earlier steps have dissipated
    # far more than that, so the total still falls.
    dissipated = entropy.initial + entropy.supplied - entropy.total
    if math.isnan(gamma) and dissipated > 0:
        hidden = relaxer.stepper.space.levels.hidden_entropy
        relaxer.change += at_most(dissipated, at_least(VACUUM_ALLOWANCE * entropy.scale, hidden))
        gamma = _try_updates(relaxer, aim, largest)
    return gamma
