"""The fluxes as users call them: the compiled formulas, broadcast over arrays."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from .._compiled.arrays import Array, Matrix, Vector
from .._compiled.jit import formula, loop
from .._compiled.tuples import State, dot, join
from .._compiled.workspace import load, store
from .._inputs import checks
from ._formulas import means, two_point

F = TypeVar("F", bound=Callable[..., Any])


def _broadcast(left: ArrayLike, right: ArrayLike) -> Array:
    """Both sides in one new array."""
    sides = checks.real_array("left", left), checks.real_array("right", right)
    return np.array(np.broadcast_arrays(*sides), order="C")


@functools.cache
def _mean_loop(mean: Any) -> Callable[[Matrix, Vector], None]:
    @loop
    def of_arrays(sides: Matrix, out: Vector) -> None:
        for i in range(len(out)):
            out[i] = mean(sides[0, i], sides[1, i])

    return of_arrays


def _mean(mean: Any, left: ArrayLike, right: ArrayLike) -> Any:
    sides = _broadcast(left, right)
    out = np.empty(sides.shape[1:])
    _mean_loop(mean)(sides.reshape(2, out.size), out.reshape(-1))
    return out if out.ndim else float(out)


@formula
def _isothermal_euler(left: State, right: State, c: float) -> State:
    rho_log = means.log_mean(left[0], right[0])
    return two_point.isothermal_euler(rho_log, _with_velocity(left), _with_velocity(right), c)


@formula
def _shallow_water(left: State, right: State, g: float) -> State:
    return two_point.shallow_water(_with_velocity(left), _with_velocity(right), g)


@formula
def _euler(left: State, right: State, kappa: float) -> State:
    a, b = _with_pressure(left, kappa), _with_pressure(right, kappa)
    rho_log, beta_log = means.log_mean(a[0], b[0]), means.log_mean(a[0] / a[-1], b[0] / b[-1])
    return two_point.euler(rho_log, 1 / beta_log, a, b, kappa)


@formula
def _with_velocity(u: State) -> State:
    return join(u[0], two_point.velocity(u[0], u[1:], 0.0))


@formula
def _with_pressure(u: State, kappa: float) -> State:
    q = _with_velocity(u[:-1])
    return join(q, (kappa - 1) * (u[-1] - 0.5 * dot(u[1:-1], q[1:])))


@functools.cache
def _flux_loop(flux: Any, n: int) -> Callable[[Matrix, Matrix, float, Matrix], None]:
    @loop
    def of_arrays(left: Matrix, right: Matrix, parameter: float, out: Matrix) -> None:
        for i in range(out.shape[1]):
            store(out, i, flux(load(left, i, n), load(right, i, n), parameter))

    return of_arrays


def _flux(flux: Any, variables: int, left: Any, right: Any, parameter: float) -> Array:
    n, on_right = (len([*side]) if np.iterable(side) else 0 for side in (left, right))
    if n not in (variables, variables + 1) or on_right != n:
        raise ValueError(
            f"left and right must each have {('two', 'three')[variables - 2]} variables along "
            "their first axis, or one more in the plane"
        )
    values = [checks.real_array("left", row) for row in left]
    values += [checks.real_array("right", row) for row in right]
    sides = np.array(np.broadcast_arrays(*values), order="C")
    out = np.empty((n, *sides.shape[1:]))
    flat = sides.reshape(2, n, out.size // n)
    _flux_loop(flux, n)(flat[0], flat[1], parameter, out.reshape(flat.shape[1:]))
    return out


def _compiles_to(mean: Any) -> Callable[[F], F]:
    """Let compiled code call the decorated function, on floats."""

    def register(function: F) -> F:
        @overload(function, strict=False, jit_options={"forceinline": True})
        def _(left: Any, right: Any) -> Any:
            return lambda left, right: mean(1.0 * left, 1.0 * right)

        return function

    return register


@_compiles_to(means.log_mean)
def log_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """(a - b)/(log a - log b): the advection flux that conserves the entropy u log u - u.

    It is a where a = b, 0 where either is 0, and NaN where either is negative. It is accurate to a
    few ulp for all finite arguments. Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.3.

    >>> import fvrelax as fv
    >>> round(fv.fluxes.log_mean(1.0, 4.0), 3)
    2.164
    """
    return _mean(means.log_mean, left, right)


@_compiles_to(means.geometric_mean)
def geometric_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """√(ab): the advection flux that conserves the entropy -√u. NaN where either is negative.

    >>> import fvrelax as fv
    >>> fv.fluxes.geometric_mean(1.0, 4.0)
    2.0
    """
    return _mean(means.geometric_mean, left, right)


@_compiles_to(means.harmonic_mean)
def harmonic_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """2ab/(a + b): the advection flux that conserves 1/u. NaN where either is negative.

    >>> import fvrelax as fv
    >>> round(fv.fluxes.harmonic_mean(1.0, 4.0), 12)
    1.6
    """
    return _mean(means.harmonic_mean, left, right)


@_compiles_to(means.arithmetic_mean)
def arithmetic_mean(left: ArrayLike, right: ArrayLike) -> Any:
    """(a + b)/2: the advection flux that conserves u²/2.

    It does not vanish with one of its arguments, so it draws mass from empty cells.

    >>> import fvrelax as fv
    >>> fv.fluxes.arithmetic_mean(1.0, 4.0)
    2.5
    """
    return _mean(means.arithmetic_mean, left, right)


def isothermal_euler_flux(left: ArrayLike, right: ArrayLike, sound_speed: float = 1.0) -> Array:
    """({ρ}_log {v}, {ρ}_log {v}² + c²{ρ}), which conserves ρv²/2 + c²ρ log ρ.

    `left` and `right` hold (density, momentum) along their first axis, and {·} is the arithmetic
    mean. Vacuum is at rest. Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.5.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> np.round(fv.fluxes.isothermal_euler_flux((1, 1), (1, 1), sound_speed=2.0), 12).tolist()
    [1.0, 5.0]
    """
    c = checks.positive("sound_speed", sound_speed)
    return _flux(_isothermal_euler, 2, left, right, c)


def shallow_water_flux(left: ArrayLike, right: ArrayLike, gravity: float = 9.81) -> Array:
    """({h}{v}, {h}{v}² + (g/2){h²}), which conserves the energy hv²/2 + gh²/2.

    `left` and `right` hold (depth, discharge) along their first axis, and {·} is the arithmetic
    mean. A dry bed is at rest. This flux does not keep the depth positive (Izgin, Ranocha and Shu,
    arXiv:2604.02308, section 4.4).

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> np.round(fv.fluxes.shallow_water_flux((1, 1), (1, 1), gravity=10.0), 12).tolist()
    [1.0, 6.0]
    """
    return _flux(_shallow_water, 2, left, right, checks.positive("gravity", gravity))


def euler_flux(left: ArrayLike, right: ArrayLike, heat_ratio: float = 1.4) -> Array:
    """Ranocha's flux for the ideal gas, which conserves the entropy -ρ log(p/ρ^κ)/(κ - 1).

    `left` and `right` hold (density, momentum, energy) along their first axis. With two components
    of momentum it is the flux along x. It is NaN where a density or a pressure is negative.
    Source: Ranocha, J. Sci. Comput. 76 (2018).

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> np.round(fv.fluxes.euler_flux((1, 1, 3), (1, 1, 3), heat_ratio=1.4), 12).tolist()
    [1.0, 2.0, 4.0]
    """
    return _flux(_euler, 3, left, right, checks.above_one("heat_ratio", heat_ratio))
