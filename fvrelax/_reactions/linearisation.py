"""The linear algebra of a Rosenbrock step, with a dense Jacobian from differences.

Differences are taken of each flow, source and sink, and not of their sums. So a small term is not
lost beside a large one, and flows cancel from the balance of mass whatever their errors.

That balance is carried along as a last entry of each vector of rates. It is the sum of all the
equations, free of their rounding, and replaces the one whose terms are largest. Mass is then kept
at any step size.

The elimination does not pivot, as is usual in chemistry (Sandu and others, Atmos. Environ. 31,
1997). So it does not depend on units, a component of 1e-100 keeps its digits, and one that is zero
and receives nothing stays zero. A pivot that vanishes fails the step.

**Empty tanks.** An outflow that keeps its rate until its component is gone has no useful Jacobian.
Once such a component is below `atol` and would go negative, its outflows get the Patankar weight
u/level, for a level far below `atol`. They then let out just what flows in, and the rest of the
system keeps the accuracy of the Rosenbrock step.
"""

import math

from .._compiled.arrays import Indices, Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.maths import EPSILON, at_least, at_most
from .._compiled.vectors import Sum, add_multiple, add_up, copy, fill
from ..integrators._space import Interval, StageResult
from ..integrators._stages.stages import first_time, stage_time
from ..integrators._status import OK, UNSAFE
from .network import gains_and_losses, read_rates
from .step_check import CheckedNetwork, atol_of

SHIFT = math.sqrt(EPSILON)  # of a component, for its difference
LEAST_SHIFT = 1e-150  # so that the differences of the rates do not underflow
TIME_SHIFT = 1e-5  # of the step
DRY_SHARE = 1e-3  # of atol: the level of an empty tank
INSTANT = 1e-11  # of t: a tank that empties within this time is empty, whatever atol is


class Linearisation(Bundle):
    first_rates: Vector  # f at uⁿ. Like the next three, it ends in the rate of the mass.
    time_slopes: Vector  # ∂f/∂t
    jacobian: Matrix  # row j is ∂f/∂u_j
    stage_rates: Vector
    saturation: Vector  # the outflow that J would leave of each component at zero, if it is notable
    replaced: int  # the equation that the balance of mass stands in for, or -1
    order: Indices  # of elimination, which has that one last
    factors: Matrix  # L and U of I - scale·J, in that order
    scale: float
    first_terms: Vector
    other_terms: Vector

    drains: bool  # whether empty tanks get weights
    any_dry: bool
    dry_levels: Vector  # 0 for a component that is no empty tank
    start: Vector  # uⁿ
    held: Vector


class StiffNetwork(CheckedNetwork):
    stiff: Linearisation


@routine
def _read_terms(net: StiffNetwork, t: float, u: Vector, terms: Vector) -> None:
    """`read_rates`, with weights on the outflows of empty tanks."""
    if not net.stiff.any_dry:
        read_rates(net, t, u, terms)
        return
    levels, out_of, flows, size = (
        net.stiff.dry_levels,
        net.rates.out_of,
        len(net.rates.into),
        len(u),
    )
    for i in range(size):
        net.stiff.held[i] = net.stiff.start[i] if levels[i] > 0 else u[i]
    read_rates(net, t, net.stiff.held, terms)
    for e in range(flows + size):
        j, term = (out_of[e], e) if e < flows else (e - flows, e + size)
        if levels[j] > 0:
            terms[term] *= u[j] / levels[j]


@routine
def _net_rates(net: StiffNetwork, terms: Vector, out: Vector) -> None:
    """Also leaves the losses in `net.check.losses[1]`."""
    size, flows, losses = len(out) - 1, len(net.rates.into), net.check.losses[1]
    gains_and_losses(net, terms, out[:size], losses)
    out[size] = 0.0
    for i in range(size):
        out[i] -= losses[i]
        out[size] += terms[flows + i] - terms[flows + size + i]


@routine
def _differentiate_in_state(net: StiffNetwork, t: float, u: Vector, terms: Vector) -> None:
    trial, change, outflows, largest = (
        net.check.trial,
        net.check.trial_terms,
        net.check.losses[0],
        0.0,
    )
    gains_and_losses(net, terms, net.check.gains[0], outflows)
    for j in range(len(u)):
        trial[j], largest = u[j], at_least(largest, u[j])
    for j in range(len(u)):
        trial[j] += at_least(SHIFT * (u[j] if u[j] > 0 else 1e-3 * largest), LEAST_SHIFT)
        _read_terms(net, t, trial, change)
        inverse, trial[j] = 1 / (trial[j] - u[j]), u[j]
        for e in range(len(terms)):
            change[e] = (change[e] - terms[e]) * inverse
        _net_rates(net, change, net.stiff.jacobian[j])
        rest = outflows[j] - u[j] * net.check.losses[1, j]
        net.stiff.saturation[j] = rest if rest > 0.1 * outflows[j] else 0.0


@routine
def _find_empty_tanks(net: StiffNetwork, t: float, u: Vector) -> None:
    for i in range(len(u)):
        gain, loss, saturation = (
            net.check.gains[0, i],
            net.check.losses[0, i],
            net.stiff.saturation[i],
        )
        level = at_least(atol_of(net, i), INSTANT * abs(t) * loss)
        # The stages go twice as far as Newton's step to where gain and loss are equal.
        overshoots = saturation > 0 and 2 * (loss - gain) > loss - saturation
        is_dry = overshoots and 0 < u[i] <= level
        net.stiff.dry_levels[i], net.stiff.start[i] = DRY_SHARE * level if is_dry else 0.0, u[i]
        net.stiff.any_dry = net.stiff.any_dry or is_dry


@routine
def _differentiate_in_time(net: StiffNetwork, step: Interval, u: Vector, terms: Vector) -> None:
    """Of two successive differences the smaller counts, so that a jump is not taken for a slope."""
    near, far = net.check.trial_terms, net.stiff.other_terms
    share = at_least(TIME_SHIFT, 64 * EPSILON * abs(step.t) / step.dt)
    t0, t1, t2 = first_time(step), stage_time(step, share), stage_time(step, 2 * share)
    fill(0.0, net.stiff.time_slopes)
    if share > 0.5 or not t0 < t1 < t2:
        return
    _read_terms(net, t1, u, near)
    for e in range(len(terms)):
        if near[e] != terms[e]:
            break
    else:
        return
    _read_terms(net, t2, u, far)
    for e in range(len(terms)):
        a, b = (near[e] - terms[e]) / (t1 - t0), (far[e] - near[e]) / (t2 - t1)
        near[e] = at_least(at_most(a, b), 0.0) + at_most(at_least(a, b), 0.0)
    _net_rates(net, near, net.stiff.time_slopes)


@routine
def _choose_order(net: StiffNetwork, u: Vector) -> None:
    order, busiest, most = net.stiff.order, -1, -1.0
    for i in range(len(u)):
        order[i], traffic = i, net.check.gains[0, i] + net.check.losses[0, i]
        # Rounding errors must not seed a component that should stay zero.
        if traffic > most and traffic + u[i] > 0:
            busiest, most = i, traffic
    net.stiff.replaced = busiest
    if busiest >= 0:
        order[busiest], order[-1] = order[-1], busiest


@routine
def _factorise(net: StiffNetwork) -> None:
    order, jacobian, factors, size = (
        net.stiff.order,
        net.stiff.jacobian,
        net.stiff.factors,
        len(net.stiff.order),
    )
    for p in range(size):
        is_balance = order[p] == net.stiff.replaced
        equation = size if is_balance else order[p]
        for q in range(size):
            factors[p, q] = (is_balance or p == q) - net.stiff.scale * jacobian[order[q], equation]
    for q in range(size):
        for p in range(q + 1, size):
            if factors[p, q] != 0:
                factors[p, q] /= factors[q, q]
                add_multiple(-factors[p, q], factors[q, q + 1 :], factors[p, q + 1 :])


@routine
def linearise(net: StiffNetwork, step: Interval, diagonal: float, u: Matrix, terms: Matrix) -> bool:
    t, first_terms = first_time(step), net.stiff.first_terms
    if not net.linearised:  # the attempts at one step share the Jacobian
        net.linearised, net.stiff.any_dry = True, False
        copy(terms[0], first_terms)
        _differentiate_in_state(net, t, u[0], first_terms)
        if net.stiff.drains:
            _find_empty_tanks(net, t, u[0])
        if net.stiff.any_dry:
            _read_terms(net, t, u[0], first_terms)
            _differentiate_in_state(net, t, u[0], first_terms)
        _net_rates(net, first_terms, net.stiff.first_rates)
        _choose_order(net, u[0])
    _differentiate_in_time(net, step, u[0], first_terms)
    net.stiff.scale = diagonal * step.dt
    _factorise(net)
    return net.stiff.any_dry


@routine
def _read_stage(net: StiffNetwork, t: float, y: Vector) -> bool:
    """The rates at y. The user's function sees no negative value: J continues it below zero.

    Returns False if a tank has run dry, since an outflow that stops there has no such continuation.
    """
    for i in range(len(y)):
        net.check.trial[i] = at_least(y[i], 0.0)
        if not abs(y[i]) < math.inf or (y[i] < 0 and net.stiff.saturation[i] > 0):
            return False
    _read_terms(net, t, net.check.trial, net.check.trial_terms)
    _net_rates(net, net.check.trial_terms, net.stiff.stage_rates)
    for j in range(len(y)):
        if y[j] < 0:
            add_multiple(y[j], net.stiff.jacobian[j], net.stiff.stage_rates)
    return True


@routine
def rosenbrock(
    net: StiffNetwork, start: Sum, t: float, y: Vector, slope: float, out: Vector
) -> StageResult:
    order, factors, rates, x, size = (
        net.stiff.order,
        net.stiff.factors,
        net.stiff.stage_rates,
        net.check.trial,
        len(out),
    )
    if len(y) == 0:
        copy(net.stiff.first_rates, rates)
    elif not _read_stage(net, t, y):
        return StageResult(UNSAFE, 0.0, 0.0)
    add_multiple(slope, net.stiff.time_slopes, rates)
    add_up(start, 0, 0, out)

    start_mass = 0.0
    for p in range(size):
        start_mass += out[order[p]]
        if order[p] == net.stiff.replaced:
            x[p] = start_mass + net.stiff.scale * rates[size]
        else:
            x[p] = out[order[p]] + net.stiff.scale * rates[order[p]]
        for q in range(p):
            x[p] -= factors[p, q] * x[q]
    supply = rates[size]
    for p in range(size - 1, -1, -1):
        for q in range(p + 1, size):
            x[p] -= factors[p, q] * x[q]
        out[order[p]] = x[p] = x[p] / factors[p, p]
        supply += net.stiff.jacobian[order[p], size] * x[p]
    return StageResult(OK, net.stiff.scale * supply, 0.0)
