"""Means of two non-negative numbers. Each is the entropy-conservative flux of one entropy.

None overflows or underflows where its result is representable, and each is symmetric to the bit.
"""

import math

from .._compiled.jit import formula
from .._compiled.maths import SQRT2, at_least, at_most, log_of_ratio, polynomial, split, where

CLOSE = 0.01  # the series below is exact to rounding while |a - b| <= CLOSE·(a + b)
F_OVER_ATANH = (1.0, -1 / 3, -4 / 45, -44 / 945)  # f/atanh f, in powers of f²
NEAR = 0.25  # the series below is exact to rounding while |log a - log b| <= NEAR
TANH_OVER_X = (  # tanh(x)/x, in powers of x²
    *(1.0, -1 / 3, 2 / 15, -17 / 315, 62 / 2835),
    *(-1382 / 155925, 21844 / 6081075, -929569 / 638512875),
)


@formula
def _ordered(a: float, b: float) -> tuple[float, float]:
    """The smaller and the larger. The smaller is NaN unless both are non-negative numbers."""
    return where((a >= 0) & (b >= 0), at_most(a, b), math.nan), at_least(a, b)


@formula
def log_mean(a: float, b: float) -> float:
    """(a - b)/(log a - log b).

    The difference of two logarithms cancels as a → b, and a/b may overflow. So the powers of two
    are taken out of both numbers, and the logarithm is that of the ratio of what is left.
    """
    low, high = _ordered(a, b)
    top, top_exponent = split(high)
    bottom, bottom_exponent = split(low)
    up, down = where(top > SQRT2 * bottom, 1.0, 0.0), where(bottom > SQRT2 * top, 1.0, 0.0)
    exponent = top_exponent - bottom_exponent + up - down
    mean = (high - low) / log_of_ratio(top + down * top, bottom + up * bottom, exponent)
    return where((low == high) | (low == 0), low, at_most(mean, high))


@formula
def are_close(a: float, b: float) -> bool:
    return (abs(a - b) < CLOSE * (a + b)) & (a + b < math.inf)


@formula
def close_log_mean(a: float, b: float) -> float:
    """The logarithmic mean where `are_close` holds, at a third of the cost.

    It is {a}·f/atanh f with f = (a - b)/(a + b) (Ismail and Roe, J. Comput. Phys. 228, 2009).
    """
    f = (a - b) / (a + b)
    return 0.5 * (a + b) * polynomial(F_OVER_ATANH, f * f)


@formula
def log_mean_by_logs(a: float, b: float, log_a: float, log_b: float) -> float:
    """The logarithmic mean where the logarithms are at hand, to about 4ε·max(1, |log a|).

    With x = (log b - log a)/2 it is {a}·tanh(x)/x, which hardly feels the rounding of a small x.
    """
    jump = log_b - log_a
    series = 0.5 * (a + b) * polynomial(TANH_OVER_X, 0.25 * jump * jump)
    return where(abs(jump) < NEAR, series, where(a == b, a, (b - a) / jump))


@formula
def geometric_mean(a: float, b: float) -> float:
    return where((a == b) & (a >= 0), a, math.sqrt(a) * math.sqrt(b))


@formula
def harmonic_mean(a: float, b: float) -> float:
    low, high = _ordered(a, b)
    return where(low == 0, 0.0, low * (2 / (1 + low / high)))


@formula
def arithmetic_mean(a: float, b: float) -> float:
    return where(abs(a + b) < math.inf, 0.5 * (a + b), 0.5 * a + 0.5 * b)
