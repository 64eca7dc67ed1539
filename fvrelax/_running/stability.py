"""Predicting whether grid-scale waves will grow to a visible size.

This is a von Neumann analysis of the scheme as implemented: one step is taken from a constant
state with a small impulse, and the Fourier transform of the response is the amplification matrix
of every wave number.
"""

import math

import numpy as np

from .._compiled.arrays import Array
from .._errors import StabilityWarning, warn
from ..integrators._methods import Method
from ..integrators._status import OK
from ..systems._law import ConservationLaw
from .engine import Engine
from .setup import DEFAULT_CFL, Stepping

CELLS = 64
IMPULSE = 1e-7
VISIBLE = 1e8  # takes rounding errors to the size of a fine grid's truncation error


def growth_per_step(system: ConservationLaw, method: Method, state: Array, dt: float) -> float:
    """The logarithm of the largest amplification factor of small waves on a constant state."""
    twin = system._periodic_twin(CELLS)
    constant = np.repeat(state[:, None], CELLS, axis=1)
    sizes = IMPULSE * twin._typical_sizes(constant)
    engine = Engine(twin, Stepping(method, None, dt=dt, scales=twin._calibrate(constant, None)))
    responses = []
    for k, size in enumerate(sizes):
        u = constant.copy()
        u[k, 0] += size
        engine.start(u, 0.0)
        if engine.advance(dt, 1) != OK:
            return math.inf
        responses.append((engine.state - constant) / sizes[:, None])
    matrices = np.fft.rfft(responses).T
    return math.log(np.abs(np.linalg.eigvals(matrices)).max())


def _sample_states(u: Array) -> list[Array]:
    """The largest and the smallest state that matter, and the fastest."""
    u = u[:, np.abs(u[0]) > 1e-3 * np.abs(u[0]).max()]
    if u.size == 0:
        return []
    return [u[:, i] for i in {np.argmax(u[0]), np.argmin(u[0]), np.argmax(np.abs(u[-1] / u[0]))}]


def warn_if_unstable(
    system: ConservationLaw, stepping: Stepping, u: Array, dt: float, cfl: float, steps: float
) -> None:
    safe = stepping.method == system.default_method and cfl <= DEFAULT_CFL * (1 + 1e-9)
    # Error control answers growing waves with shorter steps.
    if safe or stepping.rtol is not None or steps < 2:
        return
    growth = max(
        (growth_per_step(system, stepping.method, state, dt) for state in _sample_states(u)),
        default=0,
    )
    if growth > 10 * IMPULSE and growth * steps > math.log(VISIBLE):
        warn(
            f"{stepping.method!r} at CFL {cfl:.3g} amplifies grid-scale waves by a factor of "
            f"{math.exp(min(growth, 700)):.4g} a step. Over these {steps:,.0f} steps, rounding "
            "errors can grow until they are visible, even though mass and entropy are kept. Use "
            f"method={system.default_method!r}, with cfl <= {DEFAULT_CFL}, or a smaller cfl"
            f"{'' if system.dissipation else ', or dissipation=' + repr('smooth')}.",
            StabilityWarning,
        )
