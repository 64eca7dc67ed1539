"""Turning the user's functions into formulas, and testing them on sample states."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.snapshots import jitted, result_type
from .._compiled.user import reason
from .._inputs import checks
from .._mesh.grid import per_axis
from .._support.errors import warn

STEP = 1e-6  # relative, for derivatives by differences
BY_AXIS = {2: "a pair (along x, along y)", 3: "a triple (along x, along y, along z)"}


def functions_by_axis(name: str, given: Any, dimensions: int) -> tuple[Any, ...]:
    if dimensions > 1 and not isinstance(given, tuple | list):
        form = BY_AXIS[dimensions].replace(" (", " of functions (")
        raise TypeError(f"on a {dimensions}D grid {name} is {form}")
    return tuple(checks.function(name, one) for one in per_axis(name, given, dimensions))


def compiled(call: str, function: Any, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    """The function for these Numba types, ready to be inlined, and the type of its result."""
    code = jitted(function, forceinline=True, no_cpython_wrapper=True)
    try:
        return code, result_type(code, arguments)
    except Exception as error:
        raise TypeError(
            f"Numba cannot compile {call}: {reason(error)}. Use only arithmetic, math, "
            "NumPy, the means of fvrelax.fluxes, and helpers marked with numba.njit"
        ) from error


def sample(function: Callable[..., Any], *arguments: Any) -> Array:
    """NaN outside the function's domain, which then passes every check."""
    try:
        with np.errstate(all="ignore"):
            value = np.asarray(function(*arguments))
        return np.full(value.shape, math.nan) if value.dtype.kind == "c" else value.astype(float)
    except (ValueError, ArithmeticError):
        return np.array(math.nan)


def _show(state: Any) -> str:
    return str(state[0] if len(state) == 1 else state)


def check_gradient(name: str, entropy: Any, w: Any, states: Sequence[tuple[float, ...]]) -> None:
    """`entropy` and `w` take a state as a tuple."""
    for u in states:
        for k, move in enumerate(STEP * np.eye(len(u))):
            above, below = tuple((u + move).tolist()), tuple((u - move).tolist())
            slope = (sample(entropy, above) - sample(entropy, below)) / (2 * STEP)
            given = np.broadcast_to(sample(w, u), len(u))[k]
            if abs(slope - given) > 1e-6 * (abs(slope) + abs(sample(entropy, u))):
                entry = "it" if len(u) == 1 else f"its entry {k}"
                raise ValueError(
                    f"{name} must be the derivative of entropy, but at u = {_show(u)} {entry} is "
                    f"{given:.6g} and the derivative is {slope:.6g}"
                )


def check_convexity(w: Any, states: Sequence[tuple[float, ...]]) -> None:
    for a, b in itertools.combinations(states, 2):
        terms = (sample(w, b) - sample(w, a)) * np.subtract(b, a)
        if terms.sum() < -1e-9 * np.abs(terms).sum():
            raise ValueError(
                "dissipation, sources and open boundaries need a convex entropy; change its sign"
            )


def obstacle_to_relaxation(flux: Any, w: Any, states: Sequence[tuple[float, ...]]) -> str:
    """Warns, and says why, if [w]·flux does not add up to 0 around three of the states."""
    for triple in itertools.permutations(states, 3):
        around = itertools.pairwise((*triple, triple[0]))
        terms = [(sample(w, b) - sample(w, a)) * sample(flux, a, b) for a, b in around]
        residual = sum(term.sum() for term in terms)
        if abs(residual) > 1e-9 * sum(np.abs(term).sum() for term in terms):
            obstacle = (
                "the flux is not entropy-conservative for this entropy: by Tadmor's condition "
                f"[w]·flux adds up to 0 around the states ({', '.join(map(_show, triple))}), "
                f"but it gives {residual:.3g}"
            )
            warn(f"{obstacle}. Steps will not be relaxed.", UserWarning)
            return obstacle
    return ""
