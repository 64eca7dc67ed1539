"""Boundary conditions as the user states them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs import checks

SIDE_NAMES = (("left", "right"), ("bottom", "top"), ("back", "front"))


class Inflow:
    """A boundary with a given state: a constant, or a function that returns one.

    The function takes t, and x, y and z in several dimensions. It is compiled like a `PDS`.
    The state is a number for a scalar law, and the conserved variables for a system. It holds at
    the boundary face itself and is read at the time of each stage. Only the waves that enter take
    their values from it. The scheme is of second order at an inflow, whatever its `order`.

    For shallow water and isothermal Euler an entry may be None, and then follows the flow inside:
    `Inflow((None, 4.42))` holds the discharge, and `Inflow((2.0, None))` the depth.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> wind = fv.Advection(fv.Grid(0, 1, 100), boundary=(fv.Inflow(2.0), "outflow"))
    >>> round(wind.mass(fv.solve(wind, np.zeros(100), (0, 0.5), method="OneStep").last.u), 12)
    1.0
    """

    def __init__(self, state: Any) -> None:
        self.state: Any = state
        if not callable(state):
            values = entries_of(state)
            self.state = values[0] if len(values) == 1 else tuple(values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inflow) and self.state == other.state

    def __hash__(self) -> int:
        return hash(self.state)

    def __repr__(self) -> str:
        return f"Inflow({getattr(self.state, '__name__', self.state)})"


@dataclass(frozen=True)
class Outlet:
    """An open end of a gas that holds `pressure` outside, while the flow there is subsonic.

    An "outflow" has no data for the wave that enters, so the pressure beside it can settle
    anywhere. This end brings it back. Gas that enters has the entropy of the last cell.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> gas = fv.Euler(fv.Grid(0, 1, 50), boundary=("wall", fv.Outlet(1.0)))
    >>> u = fv.solve(gas, gas.conserved(np.ones(50), 0, 2), (0, 20), method="OneStep").last.u
    >>> print(gas.primitive(u).pressure.mean().round(1))
    1.0
    """

    pressure: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "pressure", checks.positive("pressure", self.pressure))


@dataclass(frozen=True)
class NoSlip:
    """A wall to which a viscous gas sticks. It may slide along itself with a `velocity`.

    That has a component for each axis; in 2D it may also be one number, the speed along the wall.
    The wall holds the `temperature` p/ρ, or is insulated if it has none.

    >>> import fvrelax as fv
    >>> sides = {"x": fv.NoSlip(), "y": (fv.NoSlip(), fv.NoSlip((0.1, 0.0), temperature=1.0))}
    >>> cavity = fv.Euler(fv.Grid((0, 0), (1, 1), 32), viscosity=1e-3, boundary=sides)
    """

    velocity: Any = 0.0
    temperature: float | None = None

    def __post_init__(self) -> None:
        values = checks.finite_vector("the velocity of NoSlip", self.velocity).tolist()
        object.__setattr__(self, "velocity", values[0] if len(values) == 1 else tuple(values))
        if self.temperature is not None:
            temperature = checks.positive("the temperature of NoSlip", self.temperature)
            object.__setattr__(self, "temperature", temperature)


def entries_of(state: Any) -> list[float | None]:
    """The state of an inflow as finite floats, and None where an entry is free."""
    given = list(state) if isinstance(state, tuple | list) else None
    known = state if given is None else [0.0 if value is None else value for value in given]
    values = checks.finite_vector("the state of Inflow", known).tolist()
    return [None if given and given[k] is None else value for k, value in enumerate(values)]


@dataclass(frozen=True)
class Piecewise:
    """One side with two conditions: `inside` at the faces for which `where` is True.

    `where` is a NumPy function of the coordinates of the side's faces. Either condition may be
    a `Piecewise` again.

    >>> import fvrelax as fv
    >>> nozzle = fv.Piecewise(lambda x, y: abs(y) < 0.1, fv.Inflow((1.0, 2.0, 0.0)), "wall")
    >>> sides = {"x": (nozzle, "outflow"), "y": "wall"}
    >>> gas = fv.IsothermalEuler(fv.Grid((0, -1), (2, 1), 20), boundary=sides)
    """

    where: Any
    inside: "Side"
    outside: "Side"

    def __post_init__(self) -> None:
        if not callable(self.where):
            raise TypeError(
                "where must be a function of the coordinates, such as lambda x, y: x < 0.5, not "
                f"{self.where!r}"
            )
        if "periodic" in map(_checked, (self.inside, self.outside)):
            raise ValueError(
                "'periodic' joins two whole sides, so it cannot be part of a Piecewise; close a "
                "part of a periodic side with solid cells"
            )


Side = str | Inflow | Outlet | NoSlip | Piecewise
Boundary = Side | tuple[Side, Side] | Mapping[str, Side | tuple[Side, Side]]
Sides = tuple[tuple[Side, Side], ...]  # the low and the high side of each axis


def conditions_of(*sides: Side) -> list[Side]:
    """The plain conditions on these sides."""
    return [
        one
        for side in sides
        for one in (
            conditions_of(side.inside, side.outside) if isinstance(side, Piecewise) else [side]
        )
    ]


def as_inviscid(side: Side) -> Side:
    """The side as the waves see it, to which a `NoSlip` is a wall."""
    if isinstance(side, Piecewise):
        return Piecewise(side.where, as_inviscid(side.inside), as_inviscid(side.outside))
    return "wall" if isinstance(side, NoSlip) else side


def is_open(side: Side) -> bool:
    """Whether mass can cross it."""
    return any(one not in ("periodic", "wall") for one in conditions_of(side))


def _checked(side: Any) -> Side:
    if callable(side) or isinstance(side, int | float | np.ndarray) or side == "inflow":
        raise ValueError(f"boundary is {side!r}; give the state of an inflow as Inflow(state)")
    if isinstance(side, str) or not isinstance(side, Side):
        checks.choice("boundary", side, ("periodic", "wall", "outflow", "drain"))
    return side


def _both_ends(boundary: Any) -> tuple[Side, Side]:
    is_pair = isinstance(boundary, tuple | list)
    if is_pair and len(boundary) != 2:
        raise ValueError(
            f"boundary must be one condition or a pair (left, right), not {boundary!r}"
        )
    left, right = map(_checked, boundary if is_pair else (boundary, boundary))
    if is_pair and "periodic" in (left, right):
        raise ValueError("'periodic' joins both ends, so it cannot be in a pair; give it alone")
    return left, right


def all_sides(boundary: Any, dimensions: int) -> Sides:
    if dimensions == 1:
        if isinstance(boundary, Mapping):
            raise ValueError(
                "boundary is a dict, which is for 2D grids and 3D ones; give one condition or a "
                "pair (left, right)"
            )
        return (_both_ends(boundary),)
    axes = "xyz"[:dimensions]
    if isinstance(boundary, Mapping) and set(boundary) == set(axes):
        return tuple(_both_ends(boundary[axis]) for axis in axes)
    if isinstance(boundary, Mapping | tuple | list):
        words, keys = ("two", "'x' and 'y'") if dimensions == 2 else ("three", "'x', 'y' and 'z'")
        example = dict(zip(axes, ("periodic", ("wall", "outflow"), "wall"), strict=False))
        raise ValueError(
            f"boundary is {boundary!r}; in {words} dimensions give one condition for all sides, or "
            f"a dict with the keys {keys}, such as {example}"
        )
    return (_both_ends(boundary),) * dimensions


def frozen(boundary: Any) -> Any:
    """A copy that shares no list with the caller's."""
    if isinstance(boundary, Mapping):
        return {axis: frozen(boundary[axis]) for axis in "xyz" if axis in boundary}
    return tuple(boundary) if isinstance(boundary, list) else boundary
