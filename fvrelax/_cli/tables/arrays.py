"""NumPy's `.npy` and `.npz` files and NetCDF, as tables."""

import io
import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._results.exports.netcdf import read_last_state
from . import names
from .model import Column, Table, Wanted, lies_in_rows

NETCDF = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")  # how such files start
REMEDY = "save arrays of real numbers with numpy.save or numpy.savez"
WHOLE_STATE = ("", "arr_0", "state", "u", "u0")


def is_numpy(content: bytes) -> bool:
    """An archive is a zip file, as a spreadsheet is, but its first member is an array."""
    name = content[30 : 30 + int.from_bytes(content[26:28], "little")]
    is_archive = content.startswith(b"PK\3\4") and name.endswith(b".npy")
    return is_archive or content.startswith(np.lib.format.MAGIC_PREFIX)


def read_numpy(content: bytes, wanted: Wanted) -> Table:
    try:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:  # A damaged header raises anything from TokenError to MemoryError.
        raise ValueError(f"the array is damaged or holds objects ({error}); {REMEDY}") from None
    if {"format_version", "last_u"} <= arrays.keys():
        raise ValueError("this is a saved run; continue it with resume, or write a table of it")
    if len(arrays) == 1 and (name := next(iter(arrays))) in WHOLE_STATE:
        return unnamed_array(arrays[name], wanted)
    return _named_arrays(arrays, wanted)


def read_netcdf(path: str | os.PathLike[str], wanted: Wanted) -> Table:
    arrays, units = read_last_state(path, wanted.axes)
    table = _named_arrays(arrays, wanted)
    for column in table.columns:
        column.unit = units.get(column.name, "")
    return table


def _column(label: str, number: int, array: Any, name: str = "") -> Column:
    array, fault = np.asarray(array), ""
    if array.dtype.kind not in "fiu" + "b" * (name == "solid"):
        array, fault = np.zeros(array.shape), f"{label} has type {array.dtype}; {REMEDY}"
    for index in np.argwhere(~np.isfinite(np.atleast_1d(array)))[:1].tolist():
        value = np.atleast_1d(array)[tuple(index)]
        fault = f"entry {index} is {value} in {label}; every value must be finite"
    has_gaps = bool(np.isnan(array).any())
    return Column(label, array.astype(float), number, name, fault=fault, has_gaps=has_gaps)


def unnamed_array(array: Array, wanted: Wanted) -> Table:
    """Beyond one dimension a state; else a table with a row or a column for each quantity."""
    if fault := _column("the array", 1, array).fault:
        raise ValueError(fault)
    dimensions, variables, shape = len(wanted.axes), len(wanted.variables), None
    if dimensions > 1:
        word, series = "layer", array[None] if array.ndim == dimensions else array
        if series.ndim != dimensions + 1 or len(series) != variables:
            sizes = [str(variables)] * (variables > 1) + [f"n{axis}" for axis in wanted.axes]
            raise ValueError(
                f"the array has shape {array.shape}; save one of shape ({', '.join(sizes)})"
            )
        shape = series.shape[1:]
    elif array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"the array has shape {array.shape}; give a row or column for each variable, with two "
            "or more cells"
        )
    else:
        height, width = (table := np.atleast_2d(array)).shape
        in_rows = height <= width if wanted.axes else lies_in_rows(height, width, wanted)
        word, series = ("row", table) if in_rows else ("column", table.T)
    columns = [_column(f"{word} {k}", k, values.ravel()) for k, values in enumerate(series, 1)]
    return Table(columns, "cell {}".format, shape)


def _named_arrays(arrays: dict[str, Any], wanted: Wanted) -> Table:
    dimensions = len(wanted.axes)
    parts = [part for item in arrays.items() for part in _split(*item, wanted)]
    columns = [_column(label, k, array, name) for k, (label, name, array) in enumerate(parts, 1)]
    found = names.meanings([column.name for column in columns], wanted)
    roles = {meaning.quantity: column for meaning, column in zip(found, columns, strict=True)}
    data = [roles[name] for name in wanted.quantities if name in roles]
    shapes = [column.values.shape for column in (*data, *columns)]
    # If none has the grid's dimensions, the arrays are the columns of a table.
    shape = next((one for one in shapes if len(one) == dimensions), max(shapes, key=len))
    if not math.prod(shape):
        raise ValueError(f"the arrays have shape {shape}; give two or more cells")
    axes = [roles[axis] for axis in wanted.axes if axis in roles]
    if len(axes) == len(shape) > 1 and all(axis.values.ndim == 1 for axis in axes):
        lengths = tuple(axis.values.size for axis in axes)
        if shape not in (lengths, lengths[::-1]):
            raise ValueError(f"the axes have the lengths {lengths}, but the data the shape {shape}")
        for axis, values in zip(axes, np.ix_(*(axis.values for axis in axes)), strict=True):
            axis.values = values if shape == lengths else values.T

    def flat(column: Column) -> Column:
        own = column.values.shape
        is_sparse = column in axes and len(own) == len(shape) > 1
        if own in (shape, ()) or (
            is_sparse and all(a in (1, b) for a, b in zip(own, shape, strict=True))
        ):
            return replace(column, values=np.broadcast_to(column.values, shape).ravel())
        fault = f"{column.label} has shape {own}, where the cells have {shape}"
        return replace(column, values=np.zeros(math.prod(shape)), fault=fault, has_gaps=False)

    return Table(
        list(map(flat, columns)),
        lambda k: f"entry {list(map(int, np.unravel_index(k, shape)))}",
        shape if len(shape) == dimensions else None,
        is_ordered=all(name.startswith("arr_") for name in arrays),
    )


def _split(name: str, array: Any, wanted: Wanted) -> list[tuple[str, str, Any]]:
    """Labels, names and values. With one more axis than the grid, it is a state or a vector."""
    parts: Any = ()
    if np.ndim(array) == len(wanted.axes) + 1:
        if name in WHOLE_STATE[2:] and len(array) == len(wanted.variables):
            parts = wanted.variables
        elif len(array) == len(wanted.axes) > 1:
            parts = [f"{name}_{axis}" for axis in wanted.axes]
    layers = [(f"'{name}[{k}]'", part, array[k]) for k, part in enumerate(parts)]
    return layers or [(repr(name), name, array)]
