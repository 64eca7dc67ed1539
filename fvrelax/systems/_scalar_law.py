"""A scalar conservation law from the user's own flux and entropy."""

import functools
import itertools
import math
from collections.abc import Callable, Hashable
from typing import Any

import numba
import numpy as np

from .. import _checks
from .._compiled.arrays import Array
from .._compiled.jit import formula, stopwatch
from .._compiled.maths import TINY, at_least, where
from .._compiled.user import fingerprint, jitted, reason
from .._errors import warn
from .._finite_volume.boundaries import Boundary
from .._finite_volume.grid import Grid
from ._equation import Entropy, Equation, entropy_loops
from ._law import ConservationLaw

STEP = 1e-6  # relative, for derivatives by differences
SAMPLES = (0.13, 0.41, 0.87, 1.6, 3.3)
NAMES = ("flux", "entropy", "entropy_variable", "wave_speed")


def _compiled(name: str, function: Any) -> Any:
    """The user's function as a formula that returns a float."""
    code = jitted(function, forceinline=True)
    call: Any = (lambda a, b: 1.0 * code(a, b)) if name == "flux" else (lambda a: 1.0 * code(a))
    call = jitted(call, forceinline=True, no_cpython_wrapper=True)
    try:
        with stopwatch():
            call.compile(numba.float64(*[numba.float64] * (2 if name == "flux" else 1)))
    except Exception as error:
        arguments = "(left, right)" if name == "flux" else "(u)"
        raise TypeError(
            f"Numba cannot compile {name}{arguments}: {reason(error)}. Use only arithmetic, math, "
            "NumPy, the means of fvrelax.fluxes, and helpers marked with numba.njit"
        ) from error
    return call


@functools.lru_cache(maxsize=32)
def _equation(functions: tuple[Any, ...], _: Hashable) -> Equation:
    f, U, w, speed = map(_compiled, NAMES, functions)

    @formula
    def potential(u: float, reference: float) -> float:
        """Tadmor's condition itself gives ψ(u) - ψ(reference)."""
        return (w(u) - w(reference)) * f(reference, u)

    @formula
    def velocity(u: float, reference: float) -> float:
        above = u + STEP * at_least(abs(u), STEP * abs(reference))
        return math.copysign(speed(u), f(above, above) - f(u, u))

    @formula
    def jacobian(u: float, dw: float, reference: float) -> float:
        du = STEP * at_least(abs(u), STEP * abs(reference))
        rise = w(u + du) - w(u)
        return where(rise > 0, du / rise, 0.0) * dw

    return Equation(
        Entropy(None, 1, formula(lambda u, p: U(u)), formula(lambda u, p: w(u))),
        flux=formula(lambda left, right, p: f(left, right)),
        potential=potential,
        speed=formula(lambda u, p: abs(speed(u))),
        velocity=velocity,
        jacobian=jacobian,
    )


def _sample(function: Callable[..., float], *states: float) -> float:
    """NaN outside the function's domain, which then passes every check."""
    try:
        with np.errstate(all="ignore"):
            value = function(*states)
        return math.nan if isinstance(value, complex) else float(value)
    except (ValueError, ArithmeticError):
        return math.nan


class ScalarLaw(ConservationLaw):
    """u_t + f(u)_x = 0, from four functions of floats. The state has the shape (cells,).

    `flux(left, right)` is the two-point flux, `entropy(u)` a convex U, `entropy_variable(u)` its
    derivative w, and `wave_speed(u)` is f'(u) or its magnitude. Numba must be able to compile them.

    The flux conserves the entropy if [w]·flux = [ψ] for some potential ψ (Tadmor, Math. Comp. 49,
    1987), that is, if [w]·flux adds up to 0 around any three states. That is tested on sample
    states. A flux that fails still runs, after a warning, but its steps are not relaxed.

    `order`, `dissipation` and `boundary` are as for the other laws; a "wall" lets no flux through.
    `positive=False` lets u take any sign and makes all steps explicit.
    """

    def __init__(
        self,
        grid: Grid,
        flux: Callable[[float, float], float],
        entropy: Callable[[float], float],
        entropy_variable: Callable[[float], float],
        wave_speed: Callable[[float], float],
        *,
        order: int = 2,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
        positive: bool = True,
    ) -> None:
        self.positive = self._positive = _checks.flag("positive", positive)
        super().__init__(grid, order, dissipation, boundary)
        given = (flux, entropy, entropy_variable, wave_speed)
        self._functions: tuple[Any, ...] = tuple(map(_checks.function, NAMES, given))
        self._formulas = self._equation
        states = SAMPLES if positive else (-1.9, -0.37, *SAMPLES)
        self._check_entropy(states)
        self._check_tadmor(states)
        if positive and dissipation in (None, "smooth") and _sample(flux, 0.0, 1.0) > 0:
            self._not_positive = "a flux that draws on empty cells"

    @property
    def _equation(self) -> Equation:
        if "_formulas" not in self.__dict__:
            self._formulas = _equation(self._functions, tuple(map(fingerprint, self._functions)))
        return self._formulas

    def _check_entropy(self, states: tuple[float, ...]) -> None:
        _, entropy, w, _ = self._functions
        for u in states:
            if u < 0 and not math.isfinite(_sample(entropy, u)):
                raise ValueError(
                    f"positive=False needs an entropy for every u, but U({u}) is undefined"
                )
            slope = (_sample(entropy, u + STEP) - _sample(entropy, u - STEP)) / (2 * STEP)
            if abs(slope - _sample(w, u)) > 1e-6 * (abs(slope) + abs(_sample(entropy, u))):
                raise ValueError(
                    f"entropy_variable must be the derivative of entropy, but at u = {u} it is "
                    f"{_sample(w, u):.6g} and the derivative is {slope:.6g}"
                )
        if self._estimated and any(
            _sample(w, a) > _sample(w, b) for a, b in itertools.pairwise(states)
        ):
            raise ValueError(
                "dissipation and open boundaries need a convex entropy; change its sign"
            )

    def _check_tadmor(self, states: tuple[float, ...]) -> None:
        flux, _, w, _ = self._functions
        for triple in itertools.permutations(states, 3):
            around = itertools.pairwise((*triple, triple[0]))
            terms = [(_sample(w, b) - _sample(w, a)) * _sample(flux, a, b) for a, b in around]
            if abs(sum(terms)) > 1e-9 * sum(map(abs, terms)):
                self._no_relaxation = (
                    "the flux is not entropy-conservative for this entropy: by Tadmor's condition "
                    f"[w]·flux adds up to 0 around the states {triple}, "
                    f"but it gives {sum(terms):.3g}"
                )
                warn(f"{self._no_relaxation}. Steps will not be relaxed.", UserWarning)
                return

    def _calibrate(self, u: Array, times: tuple[float, float] | None) -> dict[str, float]:
        scales = super()._calibrate(u, times)
        w = np.empty_like(u)
        floor = max(scales["dry"], TINY) if self.positive else -math.inf
        entropy_loops(self._entropy)["entropy_variables"](u, 0, u.size, 0.0, 0.0, floor, w)
        largest = self._largest(u, times) or SAMPLES[0]
        sensitivity = float(np.abs(w * u).sum() / max(np.abs(u).sum(), TINY))
        return {**scales, "parameter": largest, "entropy_per_mass": sensitivity}

    def _arguments(self) -> dict[str, Any]:
        functions = dict(zip(NAMES, self._functions, strict=True))
        return {"grid": self.grid, **functions, **self._scheme(), "positive": self.positive}
