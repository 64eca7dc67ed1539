"""What the tests of the numerics share: plain NumPy versions of the solve, and measures."""

import math

import numpy as np

import fvrelax as fv


def patankar_solve(start, flow, source, sink, denominators):
    """x = start + source + flow·(x/σ) - (sink + what flows out)·x/σ, by a dense solve."""
    matrix = np.diag(flow.sum(axis=0) + sink) - flow
    return np.linalg.solve(np.eye(len(start)) + matrix / denominators, start + source)


def order_of(errors, refinement=2):
    """The order between the first and the last of errors at evenly refined resolutions."""
    return math.log(errors[0] / errors[-1], refinement) / (len(errors) - 1)


def error_at_end(problem, norm=1, **options):
    """Of the positive variable, in the grid's L1, L2 or maximum norm."""
    last = problem.solve(**options).last
    error = np.atleast_2d(last.u - problem.exact(last.t))[0]
    return np.linalg.norm(error, norm) * problem.system.grid.dx ** (1 / norm)


def reference(system, u0, t_span, method="DOP853"):
    """The end state by SciPy, close to rounding."""
    from scipy.integrate import solve_ivp

    run = solve_ivp(system.rhs, t_span, np.ravel(u0), method, rtol=3e-14, atol=1e-15)
    assert run.success
    return run.y[:, -1].reshape(np.shape(u0))


def burgers(grid, **options):
    return fv.ScalarLaw(grid, *BURGERS, **options)


BURGERS = (lambda a, b: (a * a + a * b + b * b) / 6, lambda u: u * u / 2, lambda u: u, lambda u: u)
