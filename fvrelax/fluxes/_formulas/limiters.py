"""Limiters: formulas that say how much of a correction may be applied."""

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, at_most, where

KEPT = 0.01  # of a density or a pressure, which a correction may not take


@formula
def minmod_complement(before: float, own: float, after: float) -> float:
    """φ = 1 - max(0, min(1, θ_before, θ_after)), with θ = [u]_neighbour·[w] / [u]·[w].

    The arguments are those three products. φ is O(Δx) where the solution is smooth and monotone,
    and 1 at a jump or an extremum.
    """
    theta = where(own > 0, at_most(before, after) / own, 0.0)
    return 1 - at_least(at_most(theta, 1.0), 0.0)


@formula
def steepness(left: float, right: float) -> float:
    """δ = |[a]|/(a_left + a_right): O(Δx) where a positive a is smooth, and 1 next to a zero."""
    return abs(right - left) / at_least(left + right, TINY)


@formula
def share_above(floor: float, start: float, end: float) -> float:
    """The largest θ in [0, 1] at which start + θ(end - start) is at least `floor`.

    A concave function lies above that line, so the same θ is safe for it.
    """
    return where(end >= floor, 1.0, where(start > floor, (start - floor) / (start - end), 0.0))


@formula
def end_slope(last: float, before: float) -> float:
    """The last difference, but at most twice the one before, and 0 if their signs differ.

    Plain minmod would often take the one before. The shortest wave has no flux with that slope, so
    it would build up at the end and cost an order.
    """
    return at_least(at_most(last, 2 * before), 0.0) + at_most(at_least(last, 2 * before), 0.0)
