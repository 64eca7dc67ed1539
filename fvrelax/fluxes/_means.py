"""Means of two non-negative numbers. Each is the entropy-conservative flux of one entropy.

None overflows or underflows where its result is representable, and each is symmetric to the bit.
"""

import math

from .._compiled.jit import formula
from .._compiled.maths import SQRT2, at_least, at_most, log_of_ratio, polynomial, split, where

CLOSE = 1 / 3  # the first fraction below is exact to rounding while |a - b| <= CLOSE·(a + b)
# (1 - f/atanh f)/f² is Gauss's 1/(3 - 4f²/(5 - 9f²/(7 - …))). Ten levels, in powers of f²:
ATANH_ABOVE = (101846745.0, -205633428.0, 136306170.0, -32801340.0, 2073565.0)
ATANH_BELOW = (305540235.0, -698377680.0, 552473922.0, -175855680.0, 19225635.0, -327680.0)
NEAR = 0.25  # the second is so while |log a - log b| <= NEAR
TANH_ABOVE, TANH_BELOW = (1.0, 1 / 9, 1 / 945), (1.0, 4 / 9, 1 / 63)  # Padé's tanh(x)/x, in x²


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
    """The logarithmic mean where `are_close` holds, at less than half the cost.

    It is {a}·f/atanh f with f = (a - b)/(a + b) (Ismail and Roe, J. Comput. Phys. 228, 2009).
    """
    f = (a - b) / (a + b)
    rest = polynomial(ATANH_ABOVE, f * f) / polynomial(ATANH_BELOW, f * f)
    return 0.5 * (a + b) * (1 - f * f * rest)


@formula
def log_mean_fraction(a: float, b: float, log_a: float, log_b: float) -> tuple[float, float]:
    """The numerator and denominator of the logarithmic mean of two positive numbers.

    With x = (log b - log a)/2 it is {a}·tanh(x)/x, which hardly feels the rounding of a small x.
    It is accurate to about 4ε·max(1, |log a|).
    """
    jump = log_b - log_a
    squared, is_near = 0.25 * jump * jump, abs(jump) < NEAR
    above = where(is_near, 0.5 * (a + b) * polynomial(TANH_ABOVE, squared), b - a)
    return above, where(is_near, polynomial(TANH_BELOW, squared), jump)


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
