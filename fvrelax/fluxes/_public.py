"""The fluxes as users call them: the compiled formulas, broadcast over arrays."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from .. import _checks
from .._compiled.arrays import Array, Matrix, Vector
from .._compiled.jit import loop, named
from . import _means, _systems

F = TypeVar("F", bound=Callable[..., Any])


def _broadcast(left: ArrayLike, right: ArrayLike) -> Array:
    """Both sides in one new array."""
    sides = _checks.real_array("left", left), _checks.real_array("right", right)
    return np.array(np.broadcast_arrays(*sides), order="C")


@functools.cache
def _mean_loop(mean: Any) -> Callable[[Matrix, Vector], None]:
    @loop
    @named(mean.__name__)
    def of_arrays(sides: Matrix, out: Vector) -> None:
        for i in range(len(out)):
            out[i] = mean(sides[0, i], sides[1, i])

    return of_arrays


def _mean(mean: Any, left: ArrayLike, right: ArrayLike) -> Any:
    sides = _broadcast(left, right)
    out = np.empty(sides.shape[1:])
    _mean_loop(mean)(sides.reshape(2, out.size), out.reshape(-1))
    return out if out.ndim else float(out)


@functools.cache
def _flux_loop(flux: Any) -> Callable[[Matrix, float, Matrix], None]:
    @loop
    @named(flux.__name__)
    def of_arrays(sides: Matrix, parameter: float, out: Matrix) -> None:
        for i in range(out.shape[1]):
            left = _systems.with_velocity((sides[0, i], sides[1, i]), 0.0)
            right = _systems.with_velocity((sides[2, i], sides[3, i]), 0.0)
            out[0, i], out[1, i] = flux(left, right, parameter)

    return of_arrays


def _flux(flux: Any, left: Any, right: Any, parameter: float) -> Array:
    if np.shape(left)[:1] != (2,) or np.shape(right)[:1] != (2,):
        raise ValueError("left and right must each have two variables along their first axis")
    first, second = _broadcast(left[0], right[0]), _broadcast(left[1], right[1])
    sides = np.array([first[0], second[0], first[1], second[1]])
    out = np.empty(first.shape)
    _flux_loop(flux)(sides.reshape(4, out.size // 2), parameter, out.reshape(2, out.size // 2))
    return out


def _compiles_to(mean: Any) -> Callable[[F], F]:
    """Let compiled code call the decorated function, on floats."""

    def register(function: F) -> F:
        @overload(function, strict=False, jit_options={"forceinline": True})
        def _(left: Any, right: Any) -> Any:
            return lambda left, right: mean(1.0 * left, 1.0 * right)

        return function

    return register


@_compiles_to(_means.log_mean)
def log_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """(a - b)/(log a - log b): the advection flux that conserves the entropy u log u - u.

    It is a where a = b, 0 where either is 0, and NaN where either is negative. It is accurate to a
    few ulp for all finite arguments. Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.3.
    """
    return _mean(_means.log_mean, left, right)


@_compiles_to(_means.geometric_mean)
def geometric_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """√(ab): the advection flux that conserves the entropy -√u. NaN where either is negative."""
    return _mean(_means.geometric_mean, left, right)


@_compiles_to(_means.harmonic_mean)
def harmonic_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """2ab/(a + b): the advection flux that conserves 1/u. NaN where either is negative."""
    return _mean(_means.harmonic_mean, left, right)


@_compiles_to(_means.arithmetic_mean)
def arithmetic_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """(a + b)/2: the advection flux that conserves u²/2.

    It does not vanish with one of its arguments, so it draws mass from empty cells.
    """
    return _mean(_means.arithmetic_mean, left, right)


def isothermal_euler_flux(left: ArrayLike, right: ArrayLike, sound_speed: float = 1.0) -> Array:
    """({ρ}_log {v}, {ρ}_log {v}² + c²{ρ}), which conserves ρv²/2 + c²ρ log ρ.

    `left` and `right` hold (density, momentum) along their first axis, and {·} is the arithmetic
    mean. Vacuum is at rest. Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.5.
    """
    c = _checks.positive("sound_speed", sound_speed)
    return _flux(_systems.isothermal_euler, left, right, c)


def shallow_water_flux(left: ArrayLike, right: ArrayLike, gravity: float = 9.81) -> Array:
    """({h}{v}, {h}{v}² + (g/2){h²}), which conserves the energy hv²/2 + gh²/2.

    `left` and `right` hold (depth, discharge) along their first axis, and {·} is the arithmetic
    mean. A dry bed is at rest. This flux does not keep the depth positive (Izgin, Ranocha and Shu,
    arXiv:2604.02308, section 4.4).
    """
    return _flux(_systems.shallow_water, left, right, _checks.positive("gravity", gravity))
