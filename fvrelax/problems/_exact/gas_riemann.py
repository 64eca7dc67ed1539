"""The exact solution of the Riemann problem of an ideal gas, vacuum included.

Each side reaches the middle pressure through a shock or a rarefaction, and the velocity changes by
f(p) on the way. The middle pressure is the root of f_left + f_right + [v]. If there is none above
zero, the sides part and leave a vacuum. Source: Toro, Riemann Solvers and Numerical Methods for
Fluid Dynamics (2009), chapter 4.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._compiled.arrays import Array


class _Side(NamedTuple):
    """The gas left of the jump. The right one is mirrored, so that the same formulas serve."""

    rho: float
    v: float
    p: float
    kappa: float

    @property
    def c(self) -> float:
        return math.sqrt(self.kappa * self.p / self.rho) if self.rho else 0.0

    def slowing(self, log_p: float) -> float:
        """f. The logarithm of the pressure stays in range however near the middle is to vacuum."""
        kappa, z = self.kappa, log_p - math.log(self.p)
        if z <= 0:
            return 2 * self.c / (kappa - 1) * math.expm1((kappa - 1) / (2 * kappa) * z)
        return (
            self.c * math.expm1(z) / math.sqrt(kappa / 2 * ((kappa + 1) * math.exp(z) + kappa - 1))
        )

    def sample(self, log_p: float, v: float, xi: Array) -> Array:
        """(ρ, v, p) at the speeds ξ = x/t, left of a middle with this pressure and velocity."""
        kappa, c, z = self.kappa, self.c, log_p - math.log(self.p)
        own = np.array([[self.rho], [self.v], [self.p]])
        if z > 0:
            ratio, mu = math.exp(z), (kappa - 1) / (kappa + 1)
            speed = self.v - c * math.sqrt(((kappa + 1) * ratio + kappa - 1) / (2 * kappa))
            behind = [[self.rho * (ratio + mu) / (mu * ratio + 1)], [v], [self.p * ratio]]
            return np.where(xi < speed, own, behind)
        # In the fan v - c = ξ, and v + 2c/(κ - 1) is that of the undisturbed gas.
        least = math.exp((kappa - 1) / (2 * kappa) * z)
        sound = np.clip((2 + (kappa - 1) * (self.v - xi) / c) / (kappa + 1), least, 1)
        density = sound ** (2 / (kappa - 1))
        fan = [
            self.rho * density,
            self.v + 2 * c * (1 - sound) / (kappa - 1),
            self.p * density * sound**2,
        ]
        return np.where(sound < 1, fan, own)


def gas_riemann(left: ArrayLike, right: ArrayLike, heat_ratio: float, xi: ArrayLike) -> Array:
    """(ρ, v, p) at ξ = x/t, between two such states. An empty side has ρ = p = 0."""
    from scipy.optimize import brentq

    xi = np.atleast_1d(np.asarray(xi, float))
    (rho_l, v_l, p_l), (rho_r, v_r, p_r) = np.array([left, right], float).tolist()
    sides = _Side(rho_l, v_l, p_l, heat_ratio), _Side(rho_r, -v_r, p_r, heat_ratio)

    def excess(log_p: float) -> float:
        return sum(side.slowing(log_p) - side.v for side in sides)

    log_p = -math.inf
    if rho_l and rho_r and excess(-math.inf) < 0:
        centre, reach = math.log(max(p_l, p_r)), 1.0
        while excess(centre - reach) > 0 or excess(centre + min(reach, 300)) < 0:
            reach *= 2
        log_p = brentq(excess, centre - reach, centre + min(reach, 300), xtol=1e-15, maxiter=500)
    ends = [side.v - side.slowing(log_p) if side.rho else -math.inf for side in sides]
    if log_p > -math.inf:
        middle = 0.5 * (ends[0] - ends[1])
        ends = [middle, -middle]

    state = np.zeros((3, len(xi)))
    for sign, side, end in zip((1, -1), sides, ends, strict=True):
        covered = sign * xi <= end
        if side.rho:
            state[:, covered] = side.sample(log_p, end, sign * xi[covered]) * [[1], [sign], [1]]
    return state
