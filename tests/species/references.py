"""The problems with species as SciPy solves them, on right-hand sides written in NumPy."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp


def food_chain(c, light=1.0):
    """dc/dt of `npzd`."""
    n, p, z, d = c
    uptake, grazing = light * n * p / (0.01 + n), -0.5 * z * np.expm1(-1.21 * p * p)
    return np.array(
        [
            0.01 * (p + z) + 0.003 * d - uptake,
            uptake - grazing - 0.06 * p,
            grazing - 0.03 * z,
            0.05 * p + 0.02 * z - 0.003 * d,
        ]
    )


def plankton_column(cells, t_end):
    """By central differences and Radau's method."""
    dx = 50 / cells
    x = -50 + (np.arange(cells) + 0.5) * dx
    mixing = np.where(x > -15, 20.0, 0.5)
    at_faces = 2 / (1 / mixing[1:] + 1 / mixing[:-1])

    def rhs(t, y):
        c = y.reshape(4, cells)
        flux = -at_faces * np.diff(c) / dx
        flux[3] -= c[3, 1:] + c[3, :-1]
        return (food_chain(c, np.exp(x / 10)) - np.diff(flux, prepend=0, append=0) / dx).ravel()

    line = sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(cells, cells))
    pattern = sparse.kron(np.ones((4, 4)), sparse.eye_array(cells)) + sparse.kron(np.eye(4), line)
    y0, options = np.repeat([8.0, 2, 1, 4], cells), {"rtol": 1e-6, "atol": 1e-8}
    return solve_ivp(
        rhs, (0, t_end), y0, "Radau", [t_end], jac_sparsity=pattern, **options
    ).y.reshape(4, cells)


def gray_scott(u0, t_end):
    rates = np.array([2e-5, 1e-5])[:, None, None] * (u0.shape[1] / 2.5) ** 2

    def rhs(t, y):
        u, v = c = y.reshape(u0.shape)
        out = rates * (sum(np.roll(c, k, axis) for k in (1, -1) for axis in (1, 2)) - 4 * c)
        out[0] += 0.04 * (1 - u) - u * v * v
        out[1] += u * v * v - 0.1 * v
        return out.ravel()

    path = solve_ivp(rhs, (0, t_end), u0.ravel(), "RK45", [t_end], rtol=1e-7, atol=1e-9)
    return path.y.reshape(u0.shape)
