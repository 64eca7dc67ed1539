"""A system of conservation laws from the user's own flux and entropy."""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from .._compiled.in_python import InPython
from .._compiled.jit import formula
from .._compiled.maths import where
from .._compiled.tuples import State, dot, floats, magnitudes, minus, plus, times
from .._compiled.user import fingerprint
from .._inputs import checks
from .._laws.law import Law, Source
from .._laws.physics import Physics, Survey
from .._mesh.boundaries.conditions import Boundary, all_sides, conditions_of
from .._mesh.grid import Grid, check_grid
from .._systems.system import model_of
from ..fluxes._formulas.equation import Equation
from ..fluxes._line import MOST_VARIABLES
from . import user_functions
from .outgoing_waves import outgoing_part
from .user_functions import sample

CALLS = (
    "flux(left, right, params)",
    "entropy(u, params)",
    "entropy_variables(u, params)",
    "wave_speed(u, params)",
)
SAMPLES = 5  # states on which the functions are tested


class Parameters(NamedTuple):
    dry: float
    reference: State  # an admissible state that is its own mirror image
    params: State


def _checked(call: str, function: Any, n: int, count: int) -> Any:
    arguments = (*[floats(n)] * call.count(","), floats(count))
    code, result = user_functions.compiled(call, function, arguments)
    if call.startswith(("flux", "entropy_variables")):
        is_tuple = isinstance(result, types.BaseTuple)
        if not (is_tuple and len(result) == n and all(isinstance(k, types.Number) for k in result)):
            found = f"a tuple of length {len(result)}" if is_tuple and len(result) != n else result
            raise ValueError(
                f"{call} must return a tuple of {n} numbers, one for each variable, but it "
                f"returns {found}"
            )
    elif not isinstance(result, types.Number):
        raise ValueError(f"{call} must return one number, but it returns {result}")
    return code


@functools.lru_cache(maxsize=32)
def _equation(functions: tuple[Any, ...], n: int, count: int, _: Hashable) -> Equation:
    flux, U, w, speed = (_checked(*pair, n, count) for pair in zip(CALLS, functions, strict=True))
    # Multiplying by 1.0 makes floats of any whole numbers.
    two_point = formula(lambda left, right, p: times(1.0, flux(left, right, p.params)))
    physical_flux = formula(lambda u, p: two_point(u, u, p))
    gradient = formula(lambda u, p: times(1.0, w(u, p.params)))
    fastest = formula(lambda u, p: abs(1.0 * speed(u, p.params)))

    @formula
    def potential(u: State, p: Parameters) -> float:
        """Tadmor's condition itself gives ψ(u) - ψ(reference), and a wall makes the second 0."""
        return dot(minus(gradient(u, p), gradient(p.reference, p)), two_point(p.reference, u, p))

    @formula
    def entropy_noise(u: State, p: Parameters) -> float:
        noise = dot(magnitudes(gradient(u, p)), magnitudes(u))
        return where(noise < math.inf, noise, 0.0)

    @formula
    def has_waves(u: State, du: State, left: State, right: State, p: Parameters) -> float:
        """Of bounds such as a pressure we know only that the wave speed is NaN beyond them."""
        return where(fastest(plus(u, du), p) + fastest(minus(u, du), p) < math.inf, 1.0, 0.0)

    return Equation(
        parameters=Parameters(0.0, (0.0,) * n, (0.0,) * count),
        variables=n,
        entropy=formula(lambda u, p: 1.0 * U(u, p.params)),
        entropy_variables=gradient,
        entropy_noise=entropy_noise,
        physical_flux=physical_flux,
        flux=two_point,
        potential=potential,
        speed=fastest,
        admissible_share=has_waves,
        strict_bounds=True,
        leaving=outgoing_part(physical_flux, fastest, n),
    )


def _sample_states(n: int, positive: bool) -> list[State]:
    """States with entries of both signs, and then positive ones for a law that needs those."""
    rng = np.random.default_rng(0)
    states = rng.uniform(0.1, 0.7, (2 * SAMPLES, n))
    states[:, 0] = rng.uniform(0.4, 1.6, len(states))
    states[:SAMPLES, 1:] *= rng.choice([-1, 1], (SAMPLES, n - 1))
    if not positive:
        states[1::2, 0] *= -1
    if n > 2:
        states[:, -1] += 3  # a gas needs enough energy
    return list(map(tuple, states.round(2).tolist()))


class UserSystem(Physics):
    scalar = False

    def __init__(
        self,
        variables: tuple[str, ...],
        functions: list[tuple[Any, ...]],
        params: State,
        mirror: tuple[State, ...] | None,
        positive: bool,
    ) -> None:
        """`functions` are those of `CALLS`, for each axis."""
        self.variables, self.functions, self.params = variables, functions, params
        self.mirror, self.positive = mirror, positive
        for axis in range(len(functions)):
            self.equation(axis)  # compiles now, so that a fault in them shows here
        self.in_python = [tuple(map(InPython, of_axis)) for of_axis in functions]
        self.states = self._admissible_samples()
        user_functions.check_gradient("entropy_variables", self.entropy, self.w, self.states)
        for axis, (flux, *_) in enumerate(self.in_python):
            two_point = functools.partial(_with_params, flux, params)
            self.no_relaxation = self.no_relaxation or user_functions.obstacle_to_relaxation(
                two_point, self.w, self.states
            )
            if mirror:
                self._check_mirror(two_point, np.array(mirror[axis]))

    def _admissible_samples(self) -> list[State]:
        states = []
        for u in _sample_states(len(self.variables), self.positive):
            if np.isfinite(sample(self.entropy, u)):
                states.append(u)
            elif u[0] < 0 and np.isfinite(sample(self.entropy, (-u[0], *u[1:]))):
                raise ValueError(
                    f"positive=False needs an entropy for every u, but U({u}) is undefined"
                )
        return states[:SAMPLES]

    def _check_mirror(self, flux: Any, signs: Any) -> None:
        for a, b in zip(self.states, self.states[1:], strict=False):
            image = sample(flux, tuple((signs * b).tolist()), tuple((signs * a).tolist()))
            if np.abs(image + signs * sample(flux, a, b)).max() > 1e-9 * np.abs(image).max():
                raise ValueError(
                    f"mirror is {tuple(signs.tolist())}, but the flux between the images of "
                    f"{a} and {b} is not the image of their flux; give -1 for just those "
                    "variables that change their sign in a wall"
                )

    def entropy(self, u: State) -> float:
        return self.in_python[0][1](u, self.params)

    def w(self, u: State) -> State:
        return self.in_python[0][2](u, self.params)

    def equation(self, axis: int) -> Equation:
        functions = self.functions[axis]
        frozen = tuple(map(fingerprint, functions))
        return _equation(functions, len(self.variables), len(self.params), frozen)

    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        reference = [scales[f"reference_{k}"] for k in range(len(self.variables))]
        even = np.greater(self.mirror[axis], 0) if self.mirror else 1.0
        return *np.multiply(reference, even), *self.params

    def calibrate(self, survey: Survey) -> dict[str, float]:
        mean = tuple(survey.mean().tolist())
        if not np.isfinite(sample(self.w, mean)).all() and self.states:
            mean = self.states[0]
        return {f"reference_{k}": value for k, value in enumerate(mean)}


def _with_params(flux: Any, params: State, left: State, right: State) -> Any:
    return flux(left, right, params)


class ConservationLaw(Law):
    """u_t + f(u)_x = 0 for your own system of up to eight `variables`, which are names.

    States are tuples of the conserved variables, the positive one first. `flux(left, right,
    params)` is a two-point flux and `entropy_variables(u, params)` the gradient of `entropy(u,
    params)`; both return tuples. `wave_speed(u, params)` bounds the speed of all waves. Numba must
    be able to compile them. `params` arrives as a tuple of floats, and new values compile nothing.

    The functions are tested on sample states, as those of a `ScalarLaw` are. A flux that fails
    Tadmor's condition still runs, after a warning, but its steps are not relaxed.

    `mirror` has the sign of each variable in a wall's image, such as (1, -1); without it there are
    no walls. In 2D and 3D, `flux`, `wave_speed` and `mirror` have one entry for each axis. `order`,
    `dissipation`, `boundary` and `source` are as for the other laws, but that "sharp" works
    variable by variable, and that there is no "smooth". `positive=False` lets the first variable
    take any sign and makes all steps explicit.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> sound = fv.ConservationLaw(
    ...     fv.Grid(0, 1, 100),
    ...     ("density", "momentum"),
    ...     flux=lambda a, b, params: ((a[1] + b[1]) / 2, (a[0] + b[0]) / 2),
    ...     entropy=lambda u, params: (u[0] ** 2 + u[1] ** 2) / 2,
    ...     entropy_variables=lambda u, params: (u[0], u[1]),
    ...     wave_speed=lambda u, params: 1.0,
    ... )
    >>> round(sound.entropy(np.ones((2, 100))), 12)
    1.0
    """

    variables: tuple[str, ...]
    params: State
    mirror: Any
    positive: bool

    def __init__(
        self,
        grid: Grid,
        variables: Sequence[str],
        flux: Any,
        entropy: Callable[..., float],
        entropy_variables: Callable[..., State],
        wave_speed: Any,
        *,
        params: ArrayLike = (),
        mirror: Any = None,
        order: int | None = None,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
        positive: bool = True,
        source: Source | None = None,
    ) -> None:
        dimensions, names = len(check_grid(grid).shape), _check_names(variables)
        positive = checks.flag("positive", positive)
        values = tuple(checks.finite_vector("params", params).tolist())
        signs = None if mirror is None else _check_signs(mirror, dimensions, names, positive)
        if dissipation == "smooth":
            raise ValueError(
                "dissipation='smooth' needs the inverse of the entropy's Hessian, which a "
                "ConservationLaw does not have; use 'sharp', which is of higher order too"
            )
        sides = all_sides(boundary, dimensions)
        if signs is None and any("wall" in conditions_of(*ends) for ends in sides):
            raise ValueError(
                "a wall needs the sign of each variable in its image, such as mirror=(1, -1)"
            )
        fluxes = user_functions.functions_by_axis("flux", flux, dimensions)
        speeds = user_functions.functions_by_axis("wave_speed", wave_speed, dimensions)
        U = checks.function("entropy", entropy)
        w = checks.function("entropy_variables", entropy_variables)
        by_axis = [(f, U, w, speed) for f, speed in zip(fluxes, speeds, strict=True)]
        physics = UserSystem(names, by_axis, values, signs, positive)
        shown = signs and (signs[0] if dimensions == 1 else signs)
        own = {"variables": names, "params": values, "mirror": shown, "positive": positive}
        functions = {"flux": flux, "entropy": U, "entropy_variables": w, "wave_speed": wave_speed}
        super().__init__(
            physics, grid, own, order, dissipation, boundary, source, functions=functions
        )
        if model_of(self).estimated:
            user_functions.check_convexity(physics.w, physics.states)


def _check_names(variables: Any) -> tuple[str, ...]:
    names = tuple(variables) if isinstance(variables, tuple | list) else ()
    if not names or not all(isinstance(name, str) and name for name in names):
        raise TypeError(
            f"variables must be a tuple of names, such as ('h', 'q'), not {variables!r}"
        )
    if len(names) > MOST_VARIABLES:
        raise ValueError(f"there are {len(names)} variables; a law has at most {MOST_VARIABLES}")
    if len(set(names)) < len(names):
        raise ValueError(f"variables is {names}; each name must differ from the others")
    return names


def _check_signs(
    mirror: Any, dimensions: int, names: tuple[str, ...], positive: bool
) -> tuple[State, ...]:
    signs = checks.real_array("mirror", mirror)
    if signs.shape != (dimensions, len(names))[dimensions == 1 :] or (np.abs(signs) != 1).any():
        form = user_functions.BY_AXIS.get(dimensions)
        each = f"be {form} of tuples with" if form else "hold"
        raise ValueError(
            f"mirror is {mirror!r}; it must {each} 1 or -1 for each of {', '.join(names)}"
        )
    if positive and (signs[..., 0] < 0).any():
        raise ValueError(f"mirror reverses {names[0]}, which is positive; give it the sign 1")
    return tuple(map(tuple, signs.reshape(dimensions, -1).tolist()))
