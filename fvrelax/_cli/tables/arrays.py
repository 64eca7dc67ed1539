"""NumPy's `.npy` and `.npz` files, as tables."""

import io
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from . import names
from .model import Column, Table, Wanted, lies_in_rows

REMEDY = "save arrays of real numbers with numpy.save or numpy.savez"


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
    if len(arrays) == 1:
        ((name, array),) = arrays.items()
        if name in ("", "arr_0", "state", "u", "u0"):
            return unnamed_array(array, wanted)
    return _named_arrays(arrays, wanted)


def _column(label: str, array: Any, name: str = "") -> Column:
    array = np.asarray(array)
    if array.dtype.kind not in "fiu":
        return Column(
            label, np.zeros(array.shape), name, f"{label} has type {array.dtype}; {REMEDY}"
        )
    fault = ""
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        value = np.atleast_1d(array)[tuple(index)]
        fault = f"entry {index} is {value} in {label}; every value must be finite"
    return Column(label, array.astype(float), name, fault)


def unnamed_array(array: Array, wanted: Wanted) -> Table:
    """A state in two dimensions; else a table with a row or a column for each quantity."""
    if fault := _column("the array", array).fault:
        raise ValueError(fault)
    array, variables = array.astype(float), len(wanted.variables)
    if len(wanted.axes) == 2:
        stack = array[None] if array.ndim == 2 else array
        if stack.ndim != 3 or len(stack) != variables:
            shape = "(nx, ny)" if variables == 1 else f"({variables}, nx, ny)"
            raise ValueError(f"the array has shape {array.shape}; save one of shape {shape}")
        columns = [Column(f"layer {k}", layer.ravel()) for k, layer in enumerate(stack)]
        return Table(columns, "cell {}".format, stack.shape[1:])
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"the array has shape {array.shape}; give a row or column for each variable, with two "
            "or more cells"
        )
    table = np.atleast_2d(array)
    height, width = table.shape
    in_rows = height <= width if wanted.axes else lies_in_rows(height, width, wanted)
    word, series = ("row", table) if in_rows else ("column", table.T)
    columns = [Column(f"{word} {k}", values) for k, values in enumerate(series)]
    return Table(columns, "cell {}".format)


def _named_arrays(arrays: dict[str, Any], wanted: Wanted) -> Table:
    dimensions = len(wanted.axes)
    columns = [part for item in arrays.items() for part in _split(*item, wanted)]
    meanings = names.meanings([column.name for column in columns], wanted)
    axes = {m: c for m, c in zip(meanings, columns, strict=True) if m in wanted.axes}
    data = [c for m, c in zip(meanings, columns, strict=True) if m in wanted.quantities]
    shapes = (c.values.shape for c in (*data, *columns) if c.values.ndim == dimensions)
    shape = next(shapes, None)
    if shape is None:  # the arrays are the columns of a table
        shape = max((column.values.shape for column in columns), key=len)
    spread = {column: column.values for column in columns}
    if len(shape) == 2 and len(axes) == 2 and all(c.values.ndim == 1 for c in axes.values()):
        x, y = axes["x"], axes["y"]
        lengths = (x.values.size, y.values.size)
        if shape not in (lengths, lengths[::-1]):
            raise ValueError(f"x and y have the lengths {lengths}, but the data the shape {shape}")
        spread[x], spread[y] = np.meshgrid(
            x.values, y.values, indexing="ij" if shape == lengths else "xy"
        )

    def flat(column: Column) -> Column:
        values = spread[column]
        is_sparse = column in axes.values() and values.ndim == len(shape) == 2
        if values.shape == shape or values.ndim == 0 or (is_sparse and _broadcasts(values, shape)):
            return replace(column, values=np.broadcast_to(values, shape).ravel())
        fault = f"{column.label} has shape {values.shape}, where the cells have {shape}"
        return replace(column, values=np.zeros(math.prod(shape)), fault=fault)

    if not math.prod(shape):
        raise ValueError(f"the arrays have shape {shape}; give two or more cells")
    return Table(
        list(map(flat, columns)),
        lambda k: f"entry {list(map(int, np.unravel_index(k, shape)))}",
        shape if len(shape) == dimensions else None,
        is_ordered=all(name.startswith("arr_") for name in arrays),
    )


def _broadcasts(values: Array, shape: tuple[int, ...]) -> bool:
    return all(given in (1, full) for given, full in zip(values.shape, shape, strict=True))


def _split(name: str, array: Any, wanted: Wanted) -> list[Column]:
    """An array with one axis more than the grid is a whole state, or a vector."""
    array, parts = np.asarray(array), None
    if array.ndim == len(wanted.axes) + 1:
        if name in ("state", "u", "u0") and len(array) == len(wanted.variables):
            parts = wanted.variables
        elif len(array) == len(wanted.axes) == 2:
            parts = (f"{name}_x", f"{name}_y")
    if parts is None:
        return [_column(repr(name), array, name)]
    return [_column(f"'{name}[{k}]'", array[k], part) for k, part in enumerate(parts)]
