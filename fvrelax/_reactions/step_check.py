"""The error of a step that the method's own estimate cannot see.

**A jump or a pulse in the rates.** The rates are read along the straight line from the old time and
state to the new ones, and a null rule is applied (see `integrators/_probes.py`). Along that line
the rates of mass action are polynomials, however stiff they are.

**An outflow beyond its stated rate.** A pump lets out a fixed rate while its tank holds anything.
The Patankar weight of a nearly empty tank, like a Jacobian taken there, lets out whatever flows in.
The tank then stays empty when it should fill, and all stages agree on that.
"""

import math

from .._compiled.arrays import Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import formula, routine
from .._compiled.maths import TINY, at_least
from ..integrators._space import Interval
from ..integrators._stages.stages import stage_time
from .network import Network, first_bad_term, gains_and_losses, read_rates

MOST_INTERVALS = 8
HARMLESS = 0.5  # an error below this needs no finer null rule


class Check(Bundle):
    intervals: int  # of the finest null rule, which has the order of the method
    tolerance: Vector
    path: Vector  # from the old state to the new one
    trial: Vector  # a state
    trial_terms: Vector
    gains: Matrix  # (node, component); node k lies at k/MOST_INTERVALS of the step
    losses: Matrix


class CheckedNetwork(Network):
    check: Check


@formula
def atol_of(net: CheckedNetwork, i: int) -> float:
    atol = net.tolerances.atol
    return atol[0, i if atol.shape[1] == net.team.unknowns else 0]


@routine
def _read_node(net: CheckedNetwork, step: Interval, u: Vector, node: int) -> None:
    share, path, trial = node / MOST_INTERVALS, net.check.path, net.check.trial
    for i in range(len(u)):
        trial[i] = u[i] + share * path[i]
    read_rates(net, stage_time(step, share), trial, net.check.trial_terms)
    gains_and_losses(net, net.check.trial_terms, net.check.gains[node], net.check.losses[node])


@routine
def _null_rule(net: CheckedNetwork, dt: float, rtol: float, intervals: int) -> float:
    gains, losses, tolerance, squares = net.check.gains, net.check.losses, net.check.tolerance, 0.0
    for i in range(len(tolerance)):
        weight, total, outflow = 0.5 / intervals, 0.0, 0.0
        for k in range(intervals + 1):
            node = k * MOST_INTERVALS // intervals
            total += weight * (gains[node, i] - losses[node, i])
            outflow = at_least(outflow, losses[node, i])
            weight *= (k - intervals) / (k + 1)
        # A stiff component passes on far more than it holds, and its errors with it.
        error = dt * total / (tolerance[i] + rtol * dt * outflow)
        squares += error * error
    return math.sqrt(squares / len(tolerance))


@formula
def _least_content(u: float, first_rate: float, last_rate: float, dt: float) -> float:
    """What a tank holds after dt if its net rate rises linearly, even if it empties on the way."""
    content = u + 0.5 * dt * (first_rate + last_rate)
    if first_rate < 0:
        return at_least(content, 0.5 * dt * last_rate * (last_rate / (last_rate - first_rate)))
    return content


@routine
def _excess_outflow(net: CheckedNetwork, step: Interval, u: Vector, new: Vector) -> float:
    """Raise each component that the step flushes by its tolerance. It must not want to rise on."""
    gains, losses, tolerance, raised = (
        net.check.gains,
        net.check.losses,
        net.check.tolerance,
        net.check.trial,
    )
    dt, any_flushed = step.dt, False
    for i in range(len(u)):
        flushed = dt * losses[-1, i] > new[i]
        raised[i] = new[i] + tolerance[i] if flushed else new[i]
        any_flushed = any_flushed or flushed
    if not any_flushed:
        return 0.0
    read_rates(net, stage_time(step, 1.0), raised, net.check.trial_terms)
    gains_and_losses(net, net.check.trial_terms, gains[1], losses[1])

    largest = 0.0
    for i in range(len(u)):
        outflow, rise = losses[1, i], losses[1, i] - losses[-1, i]
        # An outflow that grows in step with the content is stiff, and rightly gets a large weight.
        saturated = rise * new[i] < 0.5 * losses[-1, i] * (raised[i] - new[i])
        if saturated and gains[-1, i] > outflow:
            first_rate = gains[0, i] - at_least(losses[0, i], outflow)
            missing = _least_content(u[i], first_rate, gains[-1, i] - outflow, dt) - new[i]
            largest = at_least(largest, missing / (tolerance[i] + dt * at_least(rise, 0.0)))
    return largest


@routine
def unseen_error(
    net: CheckedNetwork,
    step: Interval,
    terms: Matrix,
    old_state: Matrix,
    new_state: Matrix,
) -> float:
    u, new, rtol = old_state[0], new_state[0], net.tolerances.rtol
    tolerance, path, any_held = net.check.tolerance, net.check.path, False
    for i in range(len(u)):
        tolerance[i] = at_least(atol_of(net, i) + rtol * at_least(u[i], new[i]), TINY)
        # A change within the tolerance is noise, and a switch that it trips is no finding.
        held = 0 < abs(new[i] - u[i]) < tolerance[i]
        path[i], any_held = 0.0 if held else new[i] - u[i], any_held or held

    read_rates(net, stage_time(step, 1.0), new, net.check.trial_terms)
    if first_bad_term(net.check.trial_terms) >= 0:
        return math.inf  # the step has overshot the range in which the rates hold
    gains_and_losses(net, terms[0], net.check.gains[0], net.check.losses[0])
    gains_and_losses(net, net.check.trial_terms, net.check.gains[-1], net.check.losses[-1])
    excess = _excess_outflow(net, step, u, new)
    if any_held:
        _read_node(net, step, u, MOST_INTERVALS)

    # A finer rule gives less for smooth rates, but about as much for a jump.
    intervals, jump = 1, math.inf
    while jump > HARMLESS and intervals < net.check.intervals:
        intervals *= 2
        for k in range(1, intervals, 2):
            _read_node(net, step, u, k * MOST_INTERVALS // intervals)
        jump = _null_rule(net, step.dt, rtol, intervals)
    return at_least(excess, math.inf if math.isnan(jump) else jump)
