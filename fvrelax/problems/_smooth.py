"""Problems on a grid that need no dissipation."""

import functools
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.advection import Advection
from .._equations.isothermal_euler import IsothermalEuler
from .._equations.porous_medium import PorousMedium
from .._mesh.grid import Grid
from ._problem import Problem, holds_for, named_problem, span, with_defaults

AMPLITUDE = 0.05


def _shifted_sine(system: Advection, t: float) -> Array:
    return 2 + 1.9 * np.sin(np.pi * (system.grid.x - system.speed * t))


@named_problem
def advection(*, cells: int = 100, t_end: float = 2.0, **options: Any) -> Problem:
    """A sine wave that comes close to zero, advected once around a ring.

    u = 2 + 1.9 sin πx on [0, 2]. `options` go to `Advection`.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.3.
    """
    system = Advection(Grid(0.0, 2.0, cells), **options)
    exact = functools.partial(_shifted_sine, system)
    is_known = system.boundary == "periodic" and holds_for(options) and not np.ndim(system.speed)
    return Problem(system, exact(0.0), span(0.0, t_end), exact if is_known else None)


def _shifted_shapes(system: Advection, t: float) -> Array:
    x = system.grid.x
    if np.any(shift := system.speed * t % 2):  # whole turns must not round x across the jumps
        x = (x - shift + 1) % 2 - 1
    square, triangle = np.abs(x + 0.5) < 0.15, np.maximum(0, 1 - np.abs(x - 0.5) / 0.15)
    return 1e-3 + square + np.exp(-200 * x**2) + triangle


@named_problem
def advection_shapes(*, cells: int = 400, t_end: float = 2.0, **options: Any) -> Problem:
    """A square, a narrow bell and a triangle, advected once around a ring.

    On [-1, 1] over a background of 1e-3, with "sharp" dissipation. `options` go to `Advection`.
    """
    system = Advection(Grid(-1.0, 1.0, cells), **with_defaults(options, dissipation="sharp"))
    exact = functools.partial(_shifted_shapes, system)
    is_known = system.boundary == "periodic" and holds_for(options) and not np.ndim(system.speed)
    return Problem(system, exact(0.0), span(0.0, t_end), exact if is_known else None)


@named_problem
def euler_riemann(*, cells: int = 100, t_end: float = 1.0, **options: Any) -> Problem:
    """A small jump in a ring of gas, with no dissipation: it rings, but keeps its entropy.

    (ρ, ρv) is (0.8, 1e-3) left of 1/2 and (1, 1e-2) right of it, on [0, 1]. `options` go to
    `IsothermalEuler`. Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.5.
    """
    system = IsothermalEuler(Grid(0.0, 1.0, cells), **options)
    u0 = np.where(system.grid.x < 0.5, [[0.8], [1e-3]], [[1.0], [1e-2]])
    return Problem(system, u0, span(0.0, t_end))


def _simple_wave(system: IsothermalEuler, t: float) -> Array:
    x, c = system.grid.x, system.sound_speed
    breaks = np.sqrt(1 - AMPLITUDE**2) / (2 * np.pi * AMPLITUDE * c)
    if t >= breaks:
        raise ValueError(
            f"the wave breaks at t = {breaks:.4g}; no exact solution is known after that"
        )
    density = 1 + AMPLITUDE * np.sin(2 * np.pi * x)
    if t != 0:
        from scipy.optimize.elementwise import find_root

        def miss(density: Array, x: Array) -> Array:
            foot = x - (0.5 + c + c * np.log(density)) * t
            return density - (1 + AMPLITUDE * np.sin(2 * np.pi * foot))

        density = find_root(miss, (1 - 2 * AMPLITUDE, 1 + 2 * AMPLITUDE), args=(x,)).x
    return np.array([density, density * (0.5 + c * np.log(density))])


@named_problem
def euler_wave(*, cells: int = 100, t_end: float = 2 / 3, **options: Any) -> Problem:
    """A smooth sound wave in a ring of gas at Mach 0.5.

    ρ = 1 + 0.05 sin 2πx and v = 1/2 + c log ρ on [0, 1]. Each density travels at its own speed
    v + c, until the wave breaks at t = 3.18/c. `options` go to `IsothermalEuler`.
    """
    system = IsothermalEuler(Grid(0.0, 1.0, cells), **options)
    exact = functools.partial(_simple_wave, system)
    is_known = system.boundary == "periodic" and holds_for(options)
    return Problem(system, exact(0.0), span(0.0, t_end), exact if is_known else None)


def _barenblatt(system: PorousMedium, t: float) -> Array:
    m, x = system.exponent, system.grid.x
    k = 1 / (m + 1)
    return t**-k * np.maximum(1 - k * (m - 1) / (2 * m) * x**2 / t ** (2 * k), 0) ** (1 / (m - 1))


@named_problem
def barenblatt(*, cells: int = 160, t_end: float = 2.0, **options: Any) -> Problem:
    """A mound that spreads into a dry porous medium, with a sharp front.

    Barenblatt's solution on [-6, 6] from t = 1, with Δt = Δx. It is exact until the front reaches
    a wall. `options` go to `PorousMedium`; the paper has the exponents 3 and 5.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.6.
    """
    system = PorousMedium(Grid(-6.0, 6.0, cells), **options)
    exact = functools.partial(_barenblatt, system)
    return Problem(system, exact(1.0), span(1.0, t_end), exact, _defaults={"dt": system.grid.dx})
