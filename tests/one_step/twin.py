"""One step along a periodic line, in plain NumPy. Face i lies between the cells i - 1 and i.

The strengths of the waves come from a linear solve with the eigenvectors at the Roe average.
"""

import numpy as np


def minmod(*values):
    return np.maximum(np.min(values, axis=0), 0) + np.minimum(np.max(values, axis=0), 0)


def correction(alpha, nu):
    """e, by the formulas of Daru and Tenaud, and of Suresh and Huynh."""

    def along_the_wave(values):
        return {k: np.where(nu > 0, np.roll(values, -k), np.roll(values, k)) for k in range(-3, 3)}

    def bend(p, q):
        return minmod(4 * p - q, 4 * q - p, p, q)

    a = np.abs(nu)
    z, s, back = along_the_wave(a * (1 - a) * alpha), along_the_wave(alpha), along_the_wave(a)[-1]
    d1, d2 = z[0] - z[-1], z[1] - 2 * z[0] + z[-1]
    d3, d4 = z[1] - 3 * z[0] + 3 * z[-1] - z[-2], z[2] - 4 * z[1] + 6 * z[0] - 4 * z[-1] + z[-2]
    d5 = z[2] - 5 * z[1] + 10 * z[0] - 10 * z[-1] + 5 * z[-2] - z[-3]
    higher = d2 - (2 + a) / 5 * (d3 + (3 - a) / 6 * (d4 - (3 + a) / 7 * d5))
    e = (z[0] - (1 + a) / 3 * (d1 + (2 - a) / 4 * higher)) / 2

    ahead = [0 * a, a * s[0], a * (s[0] - bend(s[0] - s[-1], s[1] - s[0])) / 2]
    behind = [
        0 * a,
        (1 - back) * s[-1],
        (1 - back) * (s[-1] + bend(s[0] - s[-1], s[-1] - s[-2])) / 2,
    ]
    least = np.maximum(np.min(ahead, axis=0), np.min(behind, axis=0))
    return np.clip(e, least, np.minimum(np.max(ahead, axis=0), np.max(behind, axis=0)))


def gas_step(u, ratio, kappa=1.4):
    """`ratio` is Δt/Δx."""
    v = u[1] / u[0]
    p = (kappa - 1) * (u[2] - u[1] * v / 2)
    f, c = np.array([u[1], u[1] * v + p, (u[2] + p) * v]), np.sqrt(kappa * p / u[0])

    def left(values):
        return np.roll(values, 1, axis=-1)

    root = np.sqrt(u[0])
    w, h = ((root * x + left(root * x)) / (root + left(root)) for x in (v, (u[2] + p) / u[0]))
    sound, one = np.sqrt((kappa - 1) * (h - w * w / 2)), np.ones_like(w)
    speeds = np.array([w - sound, w, w + sound])
    vectors = np.array([[one, one, one], speeds, [h - w * sound, w * w / 2, h + w * sound]])
    alphas = np.linalg.solve(vectors.transpose(2, 0, 1), (u - left(u)).T[..., None])[..., 0].T

    flux = ratio * (f + left(f)) / 2
    for k, (alpha, nu) in enumerate(zip(alphas, ratio * speeds, strict=True)):
        q, of_cells = np.abs(nu), ratio * (v + (k - 1) * c)
        spread = (of_cells - left(of_cells)) * (k != 1)
        np.divide(q * q + spread**2, 2 * spread, out=q, where=spread > q)
        flux += (correction(alpha, nu) - q * alpha / 2) * vectors[:, k]
    return u + flux - np.roll(flux, -1, axis=-1)
