"""Stages and totals for the user's own production-destruction system.

The terms are one row: the flows in the order of the pattern, then the sources, then the sinks.
"""

import math
from collections.abc import Callable

from .._compiled.arrays import Indices, Matrix, Vector, as_matrix
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .._compiled.maths import add_exactly, at_least, where
from .._compiled.vectors import add_up, dot, fill, smallest
from .._linear.sparse import Sparse, divide_by_denominators, solve_sparse
from ..integrators._space import CheckedSpace, Evaluation, Measures, Stage, StageResult
from ..integrators._status import BAD_RATE, OK, UNSAFE


class Rates(Bundle):
    """The user's function in one of its two forms, and the first bad value that it gave."""

    sparse_rates: Callable[[float, Vector, Vector, Vector, Vector, Vector], None]
    dense_rates: Callable[[float, Vector, Vector, Matrix, Vector, Vector], None]
    dense: bool  # whether there is no pattern
    into: Indices
    out_of: Indices

    bad_term: int
    bad_value: float
    bad_time: float


class Entropy(Bundle):
    total_entropy: Callable[[Vector, Vector], float]
    gradient: Callable[[Vector, Vector, Vector], None]
    has_entropy: bool
    has_gradient: bool
    sensitivity: float  # Σ|u ∂η/∂u| at the start, for want of a gradient
    w: Vector


class Network(CheckedSpace):
    rates: Rates
    entropy: Entropy
    params: Vector
    safe_fraction: float
    slots: Indices
    sparse: Sparse
    summed: Vector  # work space in the layout of the terms
    linearised: bool  # whether the Jacobian of this step has been taken


@routine
def _gradient(net: Network, u: Vector) -> None:
    fill(0.0, net.entropy.w)
    net.entropy.gradient(u, net.params, net.entropy.w)


@routine
def _entropy_rates(net: Network, u: Vector, terms: Vector) -> tuple[float, float]:
    """The production of entropy, and its inflow."""
    flows, size, w = len(net.rates.into), len(u), net.entropy.w
    _gradient(net, u)
    inside = outside = 0.0
    is_open = False
    # w may be -∞ where u is zero. Leaving those terms out only understates the dissipation.
    for e in range(flows):
        rise = w[net.rates.into[e]] - w[net.rates.out_of[e]]
        inside += terms[e] * rise if terms[e] > 0 and rise > -math.inf else 0.0
    for i in range(size):
        source, sink = terms[flows + i], terms[flows + size + i]
        outside += w[i] * (source - sink) if source != sink and w[i] > -math.inf else 0.0
        is_open = is_open or source + sink > 0
    total = inside + outside
    # Where sinks outweigh flows that raise the entropy, only the net loss is theirs.
    inflow = where(is_open, at_least(outside, total), 0.0)
    return total - inflow, inflow


@routine
def read_rates(net: Network, t: float, u: Vector, terms: Vector) -> None:
    """Call the user's function, and check nothing."""
    flows, size = len(net.rates.into), len(u)
    fill(0.0, terms)
    source, sink = terms[flows : flows + size], terms[flows + size :]
    if net.rates.dense:
        net.rates.dense_rates(t, u, net.params, as_matrix(terms, size, size), source, sink)
    else:
        net.rates.sparse_rates(t, u, net.params, terms[:flows], source, sink)


@routine
def first_bad_term(terms: Vector) -> int:
    """The first that is negative or not finite, or -1."""
    for e in range(len(terms)):
        if not 0 <= terms[e] < math.inf:
            return e
    return -1


@routine
def gains_and_losses(net: Network, terms: Vector, gains: Vector, losses: Vector) -> None:
    """All that enters each component, and all that leaves it."""
    into, out_of, flows, size = net.rates.into, net.rates.out_of, len(net.rates.into), len(gains)
    for i in range(size):
        gains[i], losses[i] = terms[flows + i], terms[flows + size + i]
    for e in range(flows):
        if terms[e] != 0 and into[e] != out_of[e]:
            gains[into[e]] += terms[e]
            losses[out_of[e]] += terms[e]


@routine
def evaluate(net: Network, t: float, u: Matrix, terms: Matrix, first: bool) -> Evaluation:
    row = terms[0]
    read_rates(net, t, u[0], row)
    net.linearised = net.linearised and not first
    bad = first_bad_term(row)
    if bad >= 0:
        net.rates.bad_term, net.rates.bad_value, net.rates.bad_time = bad, row[bad], t
        return Evaluation(BAD_RATE, 0.0, 0.0, 0.0, 0.0)
    production, inflow = _entropy_rates(net, u[0], row) if net.estimated else (0.0, 0.0)
    return Evaluation(OK, 0.0, 0.0, production, inflow)


@routine
def explicit(net: Network, stage: Stage, old: Vector, out: Matrix) -> StageResult:
    x, summed, flows, size = out[0], net.summed, len(net.rates.into), out.shape[1]
    add_up(stage.start, 0, 0, x)
    add_up(stage.rates, 0, 0, summed)
    for e in range(flows):
        flow = where(net.rates.into[e] != net.rates.out_of[e], summed[e], 0.0)
        x[net.rates.into[e]] += flow
        x[net.rates.out_of[e]] -= flow
    safe, supplied = True, 0.0
    for i in range(size):
        gain = summed[flows + i] - summed[flows + size + i]
        supplied += gain
        x[i] += gain
        safe = safe and net.safe_fraction * old[i] <= x[i] < math.inf
    return StageResult(OK if safe else UNSAFE, supplied, 0.0)


@routine
def patankar(net: Network, stage: Stage, denominators: Vector, new: Matrix) -> StageResult:
    out = new[0]
    system, rates, flows, size = net.sparse, stage.rates, len(net.rates.into), len(out)
    rank, slots, x, sinks, matrix = system.rank, net.slots, system.rhs, system.keep, system.rates
    add_up(stage.start, 0, 0, out)
    fill(0.0, matrix)
    for i in range(size):
        x[rank[i]], sinks[i] = out[i], 0.0
    supplied = 0.0
    for k in range(rates.count):
        terms, weight = rates.arrays[rates.slots[k], 0], abs(rates.weights[k])
        reverse = int(rates.weights[k] < 0)
        for e in range(flows):
            matrix[slots[e] ^ reverse] += weight * terms[e]
        for i in range(size):
            source = stage.source_factor * weight * terms[flows + size * reverse + i]
            supplied += source
            x[rank[i]] += source
            sinks[rank[i]] += weight * terms[flows + size * (1 - reverse) + i]
    divide_by_denominators(system, denominators)
    solve_sparse(system)
    for i in range(size):
        out[i] = x[rank[i]]
        supplied -= sinks[i] * x[i]
    return StageResult(OK, supplied, 0.0)


@routine
def measure(net: Network, u: Matrix) -> Measures:
    x, mass, lost = u[0], 0.0, 0.0
    for i in range(len(x)):
        mass, lost = add_exactly(mass, lost, x[i])
    mass, minimum, entropy, terms = mass + lost, smallest(x), math.nan, 0.0
    # The user's entropy need not be defined for negative states, which relaxation may try.
    if net.entropy.has_entropy and minimum >= 0:
        entropy = net.entropy.total_entropy(x, net.params)
        sensitivity = net.entropy.sensitivity
        if net.entropy.has_gradient:
            _gradient(net, x)
            sensitivity = 0.0
            for i in range(len(x)):
                sensitivity += where(x[i] > 0, abs(x[i] * net.entropy.w[i]), 0.0)
        # Its terms are unknown, but they are about as large as those of u·∇η.
        terms = at_least(abs(entropy), sensitivity)
    return Measures(minimum, math.nan, mass, mass, entropy, terms, terms, 0.0)


@routine
def entropy_slope(net: Network, u: Matrix, direction: Matrix) -> float:
    _gradient(net, u[0])
    return dot(net.entropy.w, direction[0])
