"""Programs that read a system's inflows and sources across a step, with the state held at uⁿ."""

import math

from .._methods.tables import At
from .programs import FIRST_RATES, Line
from .stages import evaluate_rates, explicit_stage

PROBE = "probe"  # the name of the result


def _read(time: float) -> Line:
    return Line(evaluate_rates, At("u", time), operands=("u",), numbers={"time": time})


def look_ahead() -> list[Line]:
    """Only the rates at the end of the step, for the speed of the waves that they bring."""
    return [_read(1.0)]


def _weighted_rates(weights: dict[float, float], variables: int) -> list[Line]:
    """u + Δt Σ weight·f(t + time·Δt, u)."""
    rates = {At("u", time): weight for time, weight in weights.items()}
    numbers = {"source_factor": 1.0}
    total = Line(explicit_stage, PROBE, {"u": (1.0, 0.0)}, rates, (), range(variables), numbers)
    return [*(_read(at.time) for at in rates if at != FIRST_RATES), total]


def supply(variables: int) -> list[Line]:
    return _weighted_rates({0.5: 0.5, 1.0: 0.5}, variables)


def null_weights(intervals: int) -> list[float]:
    """A null rule: weights on equally spaced nodes that give zero for smooth rates.

    It is the difference of the highest order, and so vanishes on polynomials of lower degree. For
    an even number of intervals, no run of neighbouring weights short of all adds up to zero. So a
    jump between any two nodes shows, and so does a pulse that covers a node.
    """
    return [(-1) ** k * math.comb(intervals, k) / (2 * intervals) for k in range(intervals + 1)]


def null_rule(order: int, variables: int) -> list[Line]:
    intervals = 2 if order <= 3 else 4
    weights = {k / intervals: weight for k, weight in enumerate(null_weights(intervals))}
    return _weighted_rates(weights, variables)
