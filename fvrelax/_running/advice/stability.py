"""Predicting whether grid-scale waves will grow to a visible size.

This is a von Neumann analysis of the scheme as implemented: one step is taken from a constant
state with a small impulse, and the Fourier transform of the response is the amplification matrix
of every wave number.
"""

import math

import numpy as np

from ..._compiled.arrays import Array
from ..._results.settings import Stepping
from ..._support.errors import StabilityWarning, warn
from ..._systems.model import Model
from ...integrators._methods.methods import Method
from ...integrators._status import OK
from ..engine import Engine

CELLS = {1: 64, 2: 32, 3: 16}  # along each axis, by the number of axes
IMPULSE = 1e-7
VISIBLE = 1e8  # takes rounding errors to the size of a fine grid's truncation error


def growth_per_step(model: Model, method: Method, state: Array, dt: float) -> float:
    """The logarithm of the largest amplification factor of small waves on a constant state."""
    twin = model.periodic_twin(CELLS[len(model.extent)])
    if twin is None:
        return 0.0
    constant = np.repeat(state[: model.flow_rows, None], twin.unknowns, axis=1)
    sizes = IMPULSE * twin.typical_sizes(constant)
    sizes = np.where(sizes > 0, sizes, sizes.max())
    engine = Engine(twin, Stepping(method, None, dt=dt, scales=twin.calibrate(constant, None)))
    responses = []
    for k, size in enumerate(sizes):
        u = constant.copy()
        u[k, 0] += size
        engine.start(u, 0.0)
        if engine.advance(dt, 1) != OK:
            return math.inf
        responses.append((engine.state - constant) / sizes[:, None])
    fields = np.reshape(responses, (len(sizes), len(sizes), *twin.extent))
    matrices = np.fft.rfftn(fields, axes=range(2, fields.ndim)).T
    return math.log(np.abs(np.linalg.eigvals(matrices)).max())


def _extremes(u: Array) -> Array:
    """The states with the most and the least mass, and with the most of each variable for it."""
    if u.size == 0:
        return u
    return u[:, sorted({u[0].argmax(), u[0].argmin(), *np.abs(u[1:] / u[0]).argmax(axis=1)})]


def _sample_states(model: Model, u: Array) -> Array:
    """The extreme states among those that matter, of all ranks."""
    matter = np.abs(u[0]) > 1e-3 * model.ranks.largest(np.abs(u[0]).max())
    return _extremes(np.hstack(model.ranks.everyone(_extremes(u[:, matter])))).T


def warn_if_unstable(
    model: Model, stepping: Stepping, u: Array, dt: float, cfl: float, steps: float
) -> None:
    safe_cfl = model.default_cfl(model.default_method)
    safe = stepping.method == model.default_method and cfl <= safe_cfl * (1 + 1e-9)
    # Error control answers growing waves with shorter steps.
    if safe or stepping.rtol is not None or steps < 2:
        return
    growth = max(
        (growth_per_step(model, stepping.method, state, dt) for state in _sample_states(model, u)),
        default=0,
    )
    if growth > 10 * IMPULSE and growth * steps > math.log(VISIBLE):
        remedies = [f"method={model.default_method!r}"] * (stepping.method != model.default_method)
        remedies += [f"cfl <= {safe_cfl}"] * (cfl > safe_cfl * (1 + 1e-9))
        others = ", or a smaller cfl" * (cfl <= safe_cfl * (1 + 1e-9))
        others += "" if model.arguments.get("dissipation") else ", or dissipation='smooth'"
        warn(
            f"{stepping.method!r} at CFL {cfl:.3g} amplifies grid-scale waves by a factor of "
            f"{math.exp(min(growth, 700)):.4g} a step. Over these {steps:,.0f} steps, rounding "
            "errors can grow until they are visible, even though mass and entropy are kept. Use "
            f"{', with '.join(remedies)}{others}.",
            StabilityWarning,
        )
