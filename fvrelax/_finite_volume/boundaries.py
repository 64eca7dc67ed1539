"""Boundary conditions as the user states them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from .. import _checks
from .._compiled.arrays import Array, Vector
from .._compiled.user import UserKernel, user_kernel


class Inflow:
    """A boundary with a given state: a constant, or a function of t that returns one.

    The state is a number for a scalar law, and (density, momentum) or (depth, discharge) for a
    system. It holds at the boundary face itself and is read at the time of each stage. Only the
    waves that enter take their values from it. A function is compiled, like the rates of a `PDS`.
    The scheme is of second order at an inflow, whatever its `order`.
    """

    def __init__(self, state: ArrayLike | Callable[[float], ArrayLike]) -> None:
        self.state: Any = state
        if not callable(state):
            values = _checks.finite_vector("the state of Inflow", state).tolist()
            self.state = values[0] if len(values) == 1 else tuple(values)

    def _value(self, t: float) -> Any:
        return self.state(t) if callable(self.state) else self.state

    def _at(self, t: float, names: tuple[str, ...], positive: bool) -> Array:
        value = self._value(t)
        state = _checks.finite_vector("the state of Inflow", value)
        if len(state) != len(names):
            raise ValueError(f"Inflow needs a value for {' and '.join(names)}, but has {value!r}")
        if positive and state[0] < 0:
            raise ValueError(f"{names[0]} of Inflow is {state[0]:g}; it must not be negative")
        return state

    def _kernel(self, variables: int) -> UserKernel:
        signature = types.none(types.float64, types.float64[::1])
        adapt = _fill_one if variables == 1 else _fill_two
        return user_kernel("the function of Inflow", self.state, signature, adapt)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inflow) and self.state == other.state

    def __hash__(self) -> int:
        return hash(self.state)

    def __repr__(self) -> str:
        return f"Inflow({getattr(self.state, '__name__', self.state)})"


def _fill_one(function: Any) -> Callable[[float, Vector], None]:
    def fill(t: float, out: Vector) -> None:
        out[0] = function(t)

    return fill


def _fill_two(function: Any) -> Callable[[float, Vector], None]:
    def fill(t: float, out: Vector) -> None:
        state = function(t)
        out[0], out[1] = state[0], state[1]

    return fill


Side = str | Inflow
Boundary = Side | tuple[Side, Side]


def both_ends(boundary: Any) -> tuple[Side, Side]:
    """The left and the right boundary."""
    is_pair = isinstance(boundary, tuple | list)
    if is_pair and len(boundary) != 2:
        raise ValueError(
            f"boundary must be one condition or a pair (left, right), not {boundary!r}"
        )
    left, right = boundary if is_pair else (boundary, boundary)
    for side in (left, right):
        if callable(side) or isinstance(side, int | float | np.ndarray) or side == "inflow":
            raise ValueError(f"boundary is {side!r}; give the state of an inflow as Inflow(state)")
        if not isinstance(side, Inflow):
            _checks.choice("boundary", side, ("periodic", "wall", "outflow"))
    if is_pair and "periodic" in (left, right):
        raise ValueError("'periodic' joins both ends, so it cannot be in a pair; give it alone")
    return left, right
