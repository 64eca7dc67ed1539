"""The one way in for the user's arrays on a grid, be they states, beds or winds.

The package keeps its axes in the order x, y, z, with rising coordinates. A plain array is taken to
have that order. A *labelled* one, such as xarray's `DataArray`, names its dimensions and is brought
into it. Any object with `dims` and `coords` counts, so xarray is never imported here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._support.errors import warn
from . import checks

AXES = "xyz"
# What maps call their axes. Other dimensions tell theirs by the attribute `axis`, as in CF.
ALIASES = {
    **dict.fromkeys(["lon", "longitude", "easting"], "x"),
    **dict.fromkeys(["lat", "latitude", "northing"], "y"),
}


def cell_array(
    name: str, value: Any, shape: tuple[int, ...], rows: Sequence[str] = (), solid: Any = None
) -> Array:
    """`value` as float64, with the axes of a grid of this `shape` last and in their order.

    `rows` names the entries of a leading axis, such as a state's variables. Masked entries are
    refused, but in `solid` cells. The caller checks the shape, and must not write to the result.
    """
    value = without_labels(name, value, shape, rows)
    if solid is not None and np.ma.isMaskedArray(value) and value.shape[-len(shape) :] == shape:
        value = np.ma.where(solid, 0.0, value)
    return checks.real_array(name, value)


def without_labels(name: str, value: Any, shape: tuple[int, ...], rows: Sequence[str] = ()) -> Any:
    """`value`, with each labelled array in it replaced by a plain one in the grid's order."""
    if _is_labelled(type(value)):
        return _aligned(name, value, shape, rows)
    if isinstance(value, list | tuple) and any(map(_is_labelled, set(map(type, value)))):
        return [without_labels(name, part, shape) for part in value]
    return value


def _is_labelled(kind: type) -> bool:
    return all(hasattr(kind, member) for member in ("dims", "coords", "ndim"))


def axis_of(array: Any, dimension: Any) -> str | None:
    """Which of x, y and z a dimension of a labelled array is, if it says so."""
    word = str(dimension).lower()
    stated = array.coords[dimension].attrs.get("axis", "") if dimension in array.coords else ""
    return next((axis for axis in AXES if axis in (ALIASES.get(word, word), stated.lower())), None)


def _aligned(name: str, array: Any, shape: tuple[int, ...], rows: Sequence[str]) -> Any:
    # A single band or time is no axis: a grid has at least three cells along each.
    array = array.squeeze()
    leading = [d for d in array.dims if rows and sorted(_labels(array, d)) == sorted(rows)][:1]
    for dimension in leading:
        array = array.isel({dimension: list(map(_labels(array, dimension).index, rows))})
    free = [d for d in array.dims if d not in leading]
    along = _grid_dimensions(name, array, free, len(shape), has_rows=bool(rows) and not leading)
    present = [d for d in along if d is not None]
    for dimension in present:
        array = _rising(name, array, dimension)
    values = np.asarray(array.transpose(..., *present))
    absent = [k - len(shape) for k, d in enumerate(along) if d is None]
    fits = all(d is None or array.sizes[d] == n for d, n in zip(along, shape, strict=True))
    if not (present and absent and fits):
        return values
    values = np.expand_dims(values, absent)  # it is constant along the axes that it lacks
    return np.broadcast_to(values, values.shape[: -len(shape)] + shape)


def _labels(array: Any, dimension: Any) -> list[str]:
    is_text = dimension in array.coords and array.coords[dimension].dtype.kind in "UOT"
    return list(map(str, array.coords[dimension].values)) if is_text else []


def _grid_dimensions(
    name: str, array: Any, dimensions: list[Any], count: int, has_rows: bool
) -> list[Any]:
    """The array's dimension for each axis of the grid, or None where it has none."""
    named: dict[str, Any] = {}
    for dimension in dimensions:
        if axis := axis_of(array, dimension):
            if axis in named:
                raise ValueError(
                    f"{name} has the dimensions {named[axis]!r} and {dimension!r}, which are both "
                    f"{axis}; rename one"
                )
            named[axis] = dimension
    if len(named) == count:  # also a slice of a larger space, such as (x, z) for a plane
        return [named[axis] for axis in sorted(named)]
    along = [named.get(axis) for axis in AXES[:count]]
    unknown = [d for d in dimensions if d not in along][has_rows:]
    if any(along) and len(unknown) == along.count(None):
        return [d or unknown.pop(0) for d in along]
    return along


def _rising(name: str, array: Any, dimension: Any) -> Any:
    """Most terrain files run from north to south."""
    if dimension not in array.coords or array.coords[dimension].dtype.kind not in "fiu":
        return array
    places = np.asarray(array.coords[dimension], float)
    if len(places) < 2:
        return array
    if (np.diff(places) < 0).any():
        array, places = array.sortby(dimension), np.sort(places)
    even, step = np.linspace(places[0], places[-1], len(places), retstep=True)
    if np.abs(places - even).max() > step / 2:
        warn(
            f"the coordinate {dimension} of {name} has unequal steps, but its values go to equal "
            "cells; interpolate them to the centres of the grid first",
            UserWarning,
        )
    return array
