"""A scalar conservation law from the user's own flux and entropy.

Its flux need not be convex. A wave between two states can then be faster than both, so the speed is
also sampled between them.
"""

import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from numba import types

from .._compiled.in_python import InPython
from .._compiled.jit import formula
from .._compiled.maths import at_least, where
from .._compiled.tuples import State, each, join, largest, plus_times, times
from .._compiled.user import fingerprint
from .._inputs import checks
from .._laws.law import Law, Source
from .._laws.physics import Physics, Survey
from .._mesh.boundaries.conditions import Boundary
from .._mesh.grid import Grid, check_grid
from .._systems.system import model_of
from ..fluxes._formulas.equation import Equation
from . import user_functions
from .user_functions import STEP, sample

SAMPLES = (0.13, 0.41, 0.87, 1.6, 3.3)
SIGNED_SAMPLES = (-1.9, -0.37, *SAMPLES)
BETWEEN = tuple(k / 8 for k in range(1, 8))  # where a jump is sampled
HIDDEN = 1.05  # a peak of speed that stands out by less belongs to smooth flow
CALLS = ("flux(left, right)", "entropy(u)", "entropy_variable(u)", "wave_speed(u)")


class Parameters(NamedTuple):
    dry: float
    reference: float  # a state of the size of the data


def _of_floats(call: str, function: Any) -> Any:
    arguments = (types.float64,) * (1 + call.count(","))
    code, result = user_functions.compiled(call, function, arguments)
    if not isinstance(result, types.Number):
        raise TypeError(f"{call} must return one number, but it returns {result}")
    return (
        formula(lambda a, b: 1.0 * code(a, b)) if "," in call else formula(lambda a: 1.0 * code(a))
    )


@functools.lru_cache(maxsize=32)
def _equation(functions: tuple[Any, ...], _: Hashable) -> Equation:
    flux, U, w, signed_speed = map(_of_floats, CALLS, functions)
    f, speed = formula(lambda u: flux(u, u)), formula(lambda u: abs(signed_speed(u)))

    @formula
    def potential(q: State, p: Parameters) -> float:
        """Tadmor's condition itself gives ψ(u) - ψ(reference)."""
        return (w(q[0]) - w(p.reference)) * flux(p.reference, q[0])

    @formula
    def small_step(u: float, p: Parameters) -> float:
        return STEP * at_least(abs(u), STEP * abs(p.reference))

    @formula
    def leaving(u: State, du: State, outward: float, p: Parameters) -> State:
        velocity = math.copysign(speed(u[0]), f(u[0] + small_step(u[0], p)) - f(u[0]))
        return (where(outward * velocity > 0, du[0], 0.0),)

    @formula
    def jacobian(q: State, dw: State, p: Parameters) -> State:
        du = small_step(q[0], p)
        rise = w(q[0] + du) - w(q[0])
        return (where(rise > 0, du / rise, 0.0) * dw[0],)

    @formula
    def peak_speed(left: State, right: State, p: Parameters) -> float:
        a, b = left[0], right[0]
        peak = largest(each(speed, (plus_times(a, b - a, BETWEEN),)))
        # However narrow the peak, some wave is as fast as the jump itself would travel.
        is_jump = abs(b - a) > 1e-3 * (abs(a) + abs(b))
        peak = at_least(peak, where(is_jump, (1 - 1e-9) * abs((f(b) - f(a)) / (b - a)), 0.0))
        return where(peak > at_least(speed(a), speed(b)), peak, 0.0)

    @formula
    def keeps_to_hull(u: State, du: State, left: State, right: State, p: Parameters) -> float:
        """A jump across an inflection is no single wave, and only Rusanov's flux takes it apart."""
        ends = at_least(speed(left[0]), speed(right[0]))
        return where(peak_speed(left, right, p) > HIDDEN * ends, 0.0, 1.0)

    @formula
    def godunov(left: State, right: State, p: Parameters) -> State:
        """The least f between two rising states, and the largest between two falling ones."""
        a, b = left[0], right[0]
        sign = where(a < b, -1.0, 1.0)
        between = each(f, (plus_times(a, b - a, BETWEEN),))
        return (sign * largest(times(sign, join(f(a), f(b), between))),)

    return Equation(
        parameters=Parameters(0.0, 0.0),
        entropy=formula(lambda q, p: U(q[0])),
        entropy_variables=formula(lambda q, p: (w(q[0]),)),
        entropy_noise=formula(
            lambda q, p: where(abs(q[0]) > at_least(p.dry, 0.0), abs(w(q[0]) * q[0]), 0.0)
        ),
        physical_flux=formula(lambda q, p: (f(q[0]),)),
        flux=formula(lambda left, right, p: (flux(left[0], right[0]),)),
        potential=potential,
        speed=formula(lambda q, p: speed(q[0])),
        peak_speed=peak_speed,
        jacobian=jacobian,
        admissible_share=keeps_to_hull,
        leaving=leaving,
        inflow_flux=godunov,
    )


class Scalar(Physics):
    def __init__(self, functions: list[tuple[Any, ...]], positive: bool) -> None:
        """`functions` are those of `CALLS`, for each axis."""
        self.functions, self.positive = functions, positive
        for axis in range(len(functions)):
            self.equation(axis)  # compiles now, so that a fault in them shows here
        self.in_python = [tuple(map(InPython, of_axis)) for of_axis in functions]
        entropy = self.in_python[0][1]
        self.states = [(u,) for u in (SAMPLES if positive else SIGNED_SAMPLES)]
        for (u,) in self.states:
            if u < 0 and not math.isfinite(sample(entropy, u)):
                raise ValueError(
                    f"positive=False needs an entropy for every u, but U({u}) is undefined"
                )
        user_functions.check_gradient(
            "entropy_variable", lambda u: entropy(*u), self.w, self.states
        )
        for flux, *_ in self.in_python:
            self.no_relaxation = self.no_relaxation or user_functions.obstacle_to_relaxation(
                lambda a, b, flux=flux: flux(*a, *b), self.w, self.states
            )
            if sample(flux, 0.0, 1.0) > 0:
                self.draws_on_empty_cells = "a flux that draws on empty cells"

    def w(self, u: State) -> float:
        return self.in_python[0][2](*u)

    def equation(self, axis: int) -> Equation:
        return _equation(self.functions[axis], tuple(map(fingerprint, self.functions[axis])))

    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        return (scales["parameter"],)

    def calibrate(self, survey: Survey) -> dict[str, float]:
        return {"parameter": survey.largest or SAMPLES[0]}


class ScalarLaw(Law):
    """u_t + f(u)_x = 0, from four functions of floats. The state has the shape of the grid.

    `flux(left, right)` is the two-point flux, `entropy(u)` a convex U, `entropy_variable(u)` its
    derivative w, and `wave_speed(u)` is f'(u) or its magnitude. Numba must be able to compile them.
    In 2D and 3D, `flux` and `wave_speed` are tuples with one function for each axis.

    The flux conserves the entropy if [w]·flux = [ψ] for some potential ψ (Tadmor, Math. Comp. 49,
    1987), that is, if [w]·flux adds up to 0 around any three states. That is tested on sample
    states. A flux that fails still runs, after a warning, but its steps are not relaxed.

    `order`, `dissipation`, `boundary` and `source` are as for the other laws; a "wall" lets no flux
    through. `positive=False` lets u take any sign and makes all steps explicit.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> burgers = fv.ScalarLaw(
    ...     fv.Grid(0, 1, 100),
    ...     flux=lambda a, b: (a * a + a * b + b * b) / 6,
    ...     entropy=lambda u: u * u / 2,
    ...     entropy_variable=lambda u: u,
    ...     wave_speed=lambda u: abs(u),
    ... )
    >>> round(burgers.entropy(np.full(100, 2.0)), 12)
    2.0
    """

    positive: bool

    def __init__(
        self,
        grid: Grid,
        flux: Any,
        entropy: Callable[[float], float],
        entropy_variable: Callable[[float], float],
        wave_speed: Any,
        *,
        order: int | None = None,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
        positive: bool = True,
        source: Source | None = None,
    ) -> None:
        dimensions, own = (
            len(check_grid(grid).shape),
            {"positive": checks.flag("positive", positive)},
        )
        fluxes = user_functions.functions_by_axis("flux", flux, dimensions)
        speeds = user_functions.functions_by_axis("wave_speed", wave_speed, dimensions)
        U, w = (
            checks.function("entropy", entropy),
            checks.function("entropy_variable", entropy_variable),
        )
        physics = Scalar([(f, U, w, speed) for f, speed in zip(fluxes, speeds, strict=True)], **own)
        functions = {
            "flux": flux,
            "entropy": entropy,
            "entropy_variable": w,
            "wave_speed": wave_speed,
        }
        super().__init__(
            physics, grid, own, order, dissipation, boundary, source, functions=functions
        )
        if model_of(self).estimated:
            user_functions.check_convexity(physics.w, physics.states)
