"""Exact Riemann solutions of isothermal Euler and shallow water.

Both are gases with a pressure proportional to ρ^(1 + 2κ) and a sound speed proportional to ρ^κ:
κ = 0 is isothermal, and κ = ½ is shallow water with the depth as density. A state with
z = log(ρ/ρ₀) lies behind a left-going wave into (ρ₀, v₀, c₀) if v = v₀ - c₀ f(z), where

    f(z) = (e^(κz) - 1)/κ, or z if κ = 0                       z ≤ 0: Riemann invariant
    f(z)² = (e^((1 + 2κ) z) - 1) (1 - e^(-z)) / (1 + 2κ)       z > 0: Rankine-Hugoniot

The right-going wave is the mirror image, and the middle state is where the two agree on v. Working
in z makes the result independent of units and resolves a middle state close to vacuum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class _Side(NamedTuple):
    density: float
    momentum: float
    velocity: float
    sound_speed: float

    def mirrored(self) -> "_Side":
        return self._replace(momentum=-self.momentum, velocity=-self.velocity)


def isothermal_riemann(
    left: ArrayLike, right: ArrayLike, sound_speed: float, xi: ArrayLike
) -> np.ndarray:
    """Return density and momentum at xi = x/t, as an array of shape (2, len(xi)).

    `left` and `right` are pairs (density, momentum), and the pressure is c²ρ. Either side may be
    (0, 0); the rarefaction into vacuum then has no end. For t = 0, pass xi = ±inf. A point exactly
    on a shock gets the middle state, and a density below 1e-308 of the larger side may be zero.
    """
    _check_positive("sound_speed", sound_speed)
    return _solve(left, right, 0.0, sound_speed, xi)


def shallow_water_riemann(
    left: ArrayLike, right: ArrayLike, gravity: float, xi: ArrayLike
) -> np.ndarray:
    """Return depth and discharge at xi = x/t, as an array of shape (2, len(xi)).

    `left` and `right` are pairs (depth, discharge) over a flat bottom. Either side may be (0, 0),
    and the middle runs dry where the sides part faster than 2√(g h_left) + 2√(g h_right). For
    t = 0, pass xi = ±inf. A point exactly on a shock gets the middle state.
    """
    _check_positive("gravity", gravity)
    return _solve(left, right, 0.5, math.sqrt(gravity), xi)


def _check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} is {value}; it must be positive and finite")


def _side(name: str, state: ArrayLike, kappa: float, unit_speed: float) -> _Side:
    pair = np.asarray(state, dtype=float)
    if pair.shape != (2,) or not np.isfinite(pair).all() or pair[0] < 0:
        raise ValueError(f"{name} is {pair}; it must be two finite numbers, the first at least 0")
    density, momentum = pair.tolist()
    if density == 0 and momentum != 0:
        raise ValueError(f"{name} is {pair}, but an empty side has no momentum; pass (0, 0)")
    velocity = momentum / density if density else 0.0
    if abs(velocity) > 1e300:
        raise ValueError(f"{name} is {pair}, whose velocity overflows; choose other units")
    return _Side(density, momentum, velocity, unit_speed * density**kappa)


def _solve(
    left: ArrayLike, right: ArrayLike, kappa: float, unit_speed: float, xi: ArrayLike
) -> np.ndarray:
    """Sample the solution for the gas with sound speed `unit_speed` ρ^κ."""
    xi = np.atleast_1d(np.asarray(xi, dtype=float))
    if np.isnan(xi).any():
        raise ValueError("xi holds NaN; at t = 0 pass -inf left of the jump and inf right of it")
    sides = (
        _side("left", left, kappa, unit_speed),
        _side("right", right, kappa, unit_speed).mirrored(),
    )
    u = np.zeros((2, *xi.shape))
    # Trial states may overflow, and log 0 is the edge of the water. The result is checked below.
    with np.errstate(all="ignore"):
        strengths = _strengths(*sides, kappa)
        velocities = [
            side.velocity - side.sound_speed * _velocity_drop(z, kappa)
            for side, z in zip(sides, strengths, strict=True)
        ]
        if strengths[0] > -math.inf:
            # Each side gives the middle velocity. Trust the one that cancels less.
            doubt = [abs(side.velocity) + side.sound_speed for side in sides]
            weights = np.divide(doubt[::-1], sum(doubt))
            velocity = weights[0] * velocities[0] - weights[1] * velocities[1]
            velocities = [velocity, -velocity]
            u[0] = max(sides[0].density, sides[1].density) * np.exp(min(strengths))
            u[1] = u[0] * velocity
        for sign, side, z, velocity in zip((1, -1), sides, strengths, velocities, strict=True):
            if side.density > 0:
                covered, (density, momentum) = _left_wave(side, z, velocity, kappa, sign * xi)
                u[:, covered] = density, sign * momentum
    if not np.isfinite(u).all():
        raise ValueError("the solution between these states overflows; choose other units")
    return u


def _velocity_drop(z: float, kappa: float) -> float:
    """Return f(z), in a form that neither cancels near 0 nor overflows before f does."""
    if z <= 0:
        return np.expm1(kappa * z) / kappa if kappa else z
    power = 1 + 2 * kappa
    return np.exp(power * z / 2) * np.sqrt(np.expm1(-power * z) * np.expm1(-z) / power)


def _strengths(left: _Side, right: _Side, kappa: float) -> tuple[float, float]:
    """Return z for the left and the mirrored right side: -inf if the middle is empty."""
    from scipy.optimize import bisect

    if left.density == 0 or right.density == 0:
        return -math.inf, -math.inf
    ratio = left.density / right.density
    if 1e-300 < ratio < 1e300:
        gap = math.log(max(left.density, right.density) / min(left.density, right.density))
    else:
        gap = abs(math.log(left.density) - math.log(right.density))
    shifts = (0.0, gap) if ratio > 1 else (gap, 0.0)
    closing_speed = left.velocity + right.velocity

    def excess(z: float) -> float:
        return (
            left.sound_speed * _velocity_drop(z + shifts[0], kappa)
            + right.sound_speed * _velocity_drop(z + shifts[1], kappa)
            - closing_speed
        )

    if excess(-math.inf) >= 0:
        return -math.inf, -math.inf
    bound = 1.0
    while excess(-bound) > 0 or excess(bound) < 0:
        bound *= 2
    # Bisection, because the excess may be infinite at the ends of the bracket.
    z = bisect(excess, -bound, bound, xtol=1e-17, maxiter=2000)
    return z + shifts[0], z + shifts[1]


def _left_wave(
    side: _Side, z: float, middle_velocity: float, kappa: float, xi: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return which of `xi` lie left of the middle state, and the solution there."""
    if z > 0:
        # The mass balance, seen from the dense side, where a strong shock is slow.
        lag = _velocity_drop(z, kappa) * np.exp(-z) / -np.expm1(-z)
        head = tail = middle_velocity - side.sound_speed * lag
    else:
        head = side.velocity - side.sound_speed
        tail = middle_velocity - side.sound_speed * np.exp(z) ** kappa
    covered = xi < tail
    xi = xi[covered]
    # In the fan v - c = xi, and the Riemann invariant then gives f(z) = -drop.
    drop = (xi - head) / ((1 + kappa) * side.sound_speed)
    sound_ratio = np.maximum(1 - kappa * drop, 0)
    density = side.density * (sound_ratio ** (1 / kappa) if kappa else np.exp(-drop))
    fan = density, density * (xi + side.sound_speed * sound_ratio)
    return covered, np.where(xi <= head, [[side.density], [side.momentum]], fan)
