"""What is subtracted from an entropy-conservative flux to make it entropy-stable.

[a] is the jump of a across a face, and w are the entropy variables. Subtracting D from the flux
produces the entropy -[w]·D. A convex entropy has [w]·[u] ≥ 0, so D = φ (λ/2) [u] dissipates for
any number φ ≥ 0, as long as it is the same for all variables.
"""

from .._compiled.jit import formula
from .._compiled.maths import TINY, at_least, at_most, where

SMOOTHING = 1 / 32  # damps the shortest wave at the rate λ/(2Δx)


@formula
def rusanov_viscosity(speed_left: float, speed_right: float) -> float:
    """λ/2, with λ the faster of the two wave speeds."""
    return 0.5 * at_least(speed_left, speed_right)


@formula
def limiter(before: float, own: float, after: float) -> float:
    """φ = 1 - max(0, min(1, θ_before, θ_after)), with θ = [u]_neighbour·[w] / [u]·[w].

    The arguments are those three products. φ is O(Δx) where the solution is smooth and monotone,
    and 1 at a jump or an extremum.
    """
    theta = where(own > 0, at_most(before, after) / own, 0.0)
    return 1 - at_least(at_most(theta, 1.0), 0.0)


@formula
def least_limiter(left: float, right: float) -> float:
    """δ = |[ρ]|/(ρ_left + ρ_right), below which φ must not fall if the density is to stay positive.

    With φ ≥ δ, the flux out of the emptier cell is at most λ{ρ}(1 - δ²). That is λ times the
    harmonic mean, which vanishes with that cell. δ is O(Δx) where the solution is smooth.
    """
    return abs(right - left) / at_least(left + right, TINY)
