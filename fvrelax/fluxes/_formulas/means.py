"""Means of two non-negative numbers. Each is the entropy-conservative flux of one entropy.

None overflows or underflows where its result is representable, and each is symmetric to the bit.
"""

import math

from ..._compiled.jit import formula
from ..._compiled.maths import SQRT2, at_least, at_most, log_of_ratio, polynomial, split, where

# f/atanh f in powers of f², exact to rounding while |f| is below these bounds. The short series is
# Taylor's. The long one is Taylor's too, cut down in Chebyshev polynomials of f² on [0, 1/9].
VERY_CLOSE, CLOSE = 0.01, 1 / 3
SHORT_SERIES = (1.0, -1 / 3, -4 / 45, -44 / 945)
LONG_SERIES = (
    *(1.0, -0.3333333333333336, -0.08888888888850786, -0.04656084665162331),
    *(-0.030193995217991976, -0.021797183864891104, -0.016777845313289675),
    *(-0.013647239598802225, -0.009971482267125364, -0.014945669147742967),
)
NEAR = 0.25  # the fraction below is exact to rounding while |log a - log b| <= NEAR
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
def are_within(a: float, b: float, bound: float) -> bool:
    return (abs(a - b) < bound * (a + b)) & (a + b < math.inf)


@formula
def very_close_log_mean(a: float, b: float) -> float:
    """The logarithmic mean of two numbers within `VERY_CLOSE`, at a third of the cost.

    It is {a}·f/atanh f with f = (a - b)/(a + b) (Ismail and Roe, J. Comput. Phys. 228, 2009).
    """
    f = (a - b) / (a + b)
    return 0.5 * (a + b) * polynomial(SHORT_SERIES, f * f)


@formula
def close_log_mean(a: float, b: float) -> float:
    """The same within `CLOSE`. A pair gets the same bits from either, where both apply."""
    f = (a - b) / (a + b)
    short, long = polynomial(SHORT_SERIES, f * f), polynomial(LONG_SERIES, f * f)
    return 0.5 * (a + b) * where(are_within(a, b, VERY_CLOSE), short, long)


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
