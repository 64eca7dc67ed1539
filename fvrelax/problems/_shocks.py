"""Riemann problems. The exact solutions hold until a wave reaches an end of the grid."""

import functools
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.isothermal_euler import IsothermalEuler
from .._equations.shallow_water import ShallowWater
from .._mesh.grid import Grid
from .._systems.system import model_of
from ._exact.riemann import isothermal_riemann, shallow_water_riemann
from ._problem import Problem, holds_for, named_problem, span

Pair = tuple[float, float]

EULER: dict[str, Any] = {"dissipation": "limited", "boundary": "outflow"}
WATER: dict[str, Any] = {"dissipation": "limited", "boundary": "wall", "gravity": 1.0}


def _exact(system: IsothermalEuler | ShallowWater, left: Pair, right: Pair, t: float) -> Array:
    x = system.grid.x
    if t == 0:
        # A cell that is centred on the jump holds half of each side.
        share = (1 + np.sign(np.arange(len(x)) - (len(x) - 1) / 2)) / 2
        return np.outer(left, 1 - share) + np.outer(right, share)
    if isinstance(system, ShallowWater):
        return shallow_water_riemann(left, right, system.gravity, x / t)
    return isothermal_riemann(left, right, system.sound_speed, x / t)


def _riemann(
    system: IsothermalEuler | ShallowWater, left: Pair, right: Pair, t_end: float
) -> Problem:
    exact = functools.partial(_exact, system, left, right)
    is_known = system.boundary != "periodic" and holds_for(model_of(system).arguments)
    return Problem(system, exact(0.0), span(0.0, t_end), exact if is_known else None)


@named_problem
def euler_shock(*, cells: int = 400, t_end: float = 0.4, **options: Any) -> Problem:
    """A shock tube: gas at rest, three times as dense on the left.

    On [-1, 1] with outflow and "limited" dissipation. `options` go to `IsothermalEuler`.
    """
    system = IsothermalEuler(Grid(-1.0, 1.0, cells), **EULER | options)
    return _riemann(system, (3.0, 0.0), (1.0, 0.0), t_end)


@named_problem
def euler_vacuum(*, cells: int = 400, t_end: float = 0.1, **options: Any) -> Problem:
    """Gas that parts at Mach 5 and leaves a density of e⁻⁵ behind.

    On [-1, 1] with outflow and "limited" dissipation. `options` go to `IsothermalEuler`.
    """
    system = IsothermalEuler(Grid(-1.0, 1.0, cells), **EULER | options)
    return _riemann(system, (1.0, -5.0), (1.0, 5.0), t_end)


@named_problem
def dam_break(*, cells: int = 400, t_end: float = 1.0, **options: Any) -> Problem:
    """A dam between depths 2 and 1 gives way to a bore and a rarefaction.

    On [-4, 4] with walls, g = 1 and "limited" dissipation. `options` go to `ShallowWater`.
    """
    system = ShallowWater(Grid(-4.0, 4.0, cells), **WATER | options)
    return _riemann(system, (2.0, 0.0), (1.0, 0.0), t_end)


@named_problem
def dry_dam_break(*, cells: int = 400, t_end: float = 0.5, **options: Any) -> Problem:
    """Water of depth 1 runs onto a dry bed, in Ritter's solution h = (2 - x/t)²/9.

    On [-2, 2] with walls, g = 1 and "limited" dissipation. `options` go to `ShallowWater`.
    """
    system = ShallowWater(Grid(-2.0, 2.0, cells), **WATER | options)
    return _riemann(system, (1.0, 0.0), (0.0, 0.0), t_end)
