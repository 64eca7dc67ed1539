"""One wave's flux at a face, to fifth order, from the jumps across the five faces around it.

    cell    i-3     i-2     i-1      i      i+1     i+2
    jump         0       1       2       3       4

f₀ … f₄ are the jumps of the flux, and u₀ … u₄ those of the variable. Each result is the flux less
the mean of its two cells, so uniform data give exactly their own flux.
"""

from ..._compiled.jit import formula
from ..._compiled.maths import muladd, normaliser

SMOOTH = 0.03  # of the jumps: the fourth differences of a sine on about twenty cells
NOISE = 1e-12  # of a variable's size
FLAT = 1e-30  # WENO's ε, relative to the roughness of the whole stencil, so units do not matter


@formula
def weno_z(a: float, b: float, c: float, d: float) -> float:
    """The value at a face less the mean of its two cells, from the jumps between five cells.

    The wave comes from the side of `a`, and `c` is the jump across the face itself.
    Source: Borges, Carmona, Costa and Don, J. Comput. Phys. 227 (2008).
    """
    # The curvature and the slope of the three parabolas, and from those their roughness β.
    bend_0, bend_1, bend_2 = b - a, c - b, d - c
    slope_0, slope_1, slope_2 = muladd(3.0, b, -a), b + c, muladd(3.0, c, -d)
    beta_0 = muladd(13 / 3 * bend_0, bend_0, slope_0 * slope_0)
    beta_1 = muladd(13 / 3 * bend_1, bend_1, slope_1 * slope_1)
    beta_2 = muladd(13 / 3 * bend_2, bend_2, slope_2 * slope_2)
    unit = normaliser(beta_0 + beta_1 + beta_2)
    beta_0, beta_1 = muladd(beta_0, unit, FLAT), muladd(beta_1, unit, FLAT)
    beta_2 = muladd(beta_2, unit, FLAT)

    # The weights are (1, 6, 3)·(1 + τ/β), here over a common denominator.
    tau = abs(beta_0 - beta_2)
    weight_0 = (beta_0 + tau) * (beta_1 * beta_2)
    weight_1 = (beta_1 + tau) * (6 * beta_0 * beta_2)
    weight_2 = (beta_2 + tau) * (3 * beta_0 * beta_1)
    first = weight_0 * muladd(-3.0, bend_1, 2 * bend_0)
    blend = muladd(-weight_2, bend_2, muladd(-weight_1, bend_1, first))
    return blend / (6 * (weight_0 + weight_1 + weight_2))


@formula
def weno_upwind(
    a: float,
    f0: float, f1: float, f2: float, f3: float, f4: float,
    u0: float, u1: float, u2: float, u3: float, u4: float,
) -> float:  # fmt: skip
    """(f + a·u)/2 from the left, plus (f - a·u)/2 from the right."""
    right = weno_z(muladd(a, u0, f0), muladd(a, u1, f1), muladd(a, u2, f2), muladd(a, u3, f3))
    left = weno_z(muladd(-a, u4, f4), muladd(-a, u3, f3), muladd(-a, u2, f2), muladd(-a, u1, f1))
    return 0.5 * (right - left)


# With the weights (1, 6, 3) of smooth data, that sum is central(f) - a·fifth_difference(u)/60.


@formula
def central(f0: float, f1: float, f2: float, f3: float, f4: float) -> float:
    return muladd(7 / 60, f1 - f3, (f4 - f0) * (1 / 60))


@formula
def fifth_difference(u0: float, u1: float, u2: float, u3: float, u4: float) -> float:
    return muladd(6.0, u2, muladd(-4.0, u1 + u3, u0 + u4))


@formula
def roughness(size: float, u0: float, u1: float, u2: float, u3: float, u4: float) -> float:
    """Above 0 where the fourth differences on the two sides are not small beside the jumps."""
    their_sum = muladd(2.0, u1 - u3, u4 - u0)
    fourth = abs(their_sum) + abs(fifth_difference(u0, u1, u2, u3, u4))
    jumps = (abs(u0) + abs(u4)) + (abs(u1) + abs(u3)) + abs(u2)
    return fourth - muladd(SMOOTH, jumps, NOISE * size)
