"""From columns of coordinates to a grid: its intervals, and the order of its cells."""

import math
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from .model import Column, Interval, Table, Wanted, listed

SAME_PLACE = 0.01  # of a cell: a printed x this close to the problem's own is taken to mean it

# The cells and the interval of each axis, and the index that lists a column as `ravel` does.
Layout = tuple[tuple[int, ...], tuple[Interval, ...], Any]


def rows_of_last_time(times: Array) -> Any:
    rows = np.flatnonzero(times == times[-1])
    if (np.diff(times) < 0).any() or len(rows) != np.sum(times == times[0]):
        raise ValueError("its times must rise, each with as many rows as the first")
    return rows


def lay_out(table: Table, roles: dict[str, Column], wanted: Wanted) -> Layout:
    rows = len(next(iter(roles.values())).values)
    if not wanted.axes:
        if rows > 1:
            raise ValueError(f"it has {rows} rows; give one, or a column t with the time of each")
        return (), (), slice(None)
    if rows < 2:
        raise ValueError(f"it has {rows} row(s); give one for each of two or more cells")
    if "x" not in roles:
        if len(wanted.axes) > 1 and table.shape is None:
            raise ValueError(
                f"{listed(wanted.axes)} are missing; add them, or give --columns x=..."
            )
        return table.shape or (rows,), wanted.bounds, slice(None)
    if len(wanted.axes) > 1:
        return _scattered(table, roles, wanted)
    column = roles["x"]
    order = np.arange(rows)[:: -1 if column.values[0] > column.values[-1] else 1]
    return (rows,), (_interval("x", column, order, wanted.bounds[0], table),), order


def _scattered(table: Table, roles: dict[str, Column], wanted: Wanted) -> Layout:
    """The rows may come in any order, but each cell must have exactly one."""
    centres, indices, bounds = [], [], []
    for axis, own in zip(wanted.axes, wanted.bounds, strict=True):
        column = roles[axis]
        values, rows, which = np.unique(column.values, return_index=True, return_inverse=True)
        if len(values) < 2:
            raise ValueError(f"{axis} is {values[0]:g} throughout; give two or more cells")
        # Values that differ only by rounding belong to the same cell.
        is_new = np.r_[True, np.diff(values) > 1e-6 * np.diff(values).max()]
        centres.append(values[is_new])
        indices.append((np.cumsum(is_new) - 1)[which])
        bounds.append(_interval(axis, column, rows[is_new], own, table))
    shape = tuple(map(len, centres))
    cells = np.ravel_multi_index(indices, shape)
    order = np.argsort(cells, kind="stable")
    expected = np.arange(len(cells) + 1)
    wrong = np.flatnonzero(np.r_[cells[order], math.prod(shape)] != expected)
    if wrong.size:
        k = wrong[0]
        is_twice = k < len(cells) and cells[order[k]] < k
        places = zip(wanted.axes, centres, np.unravel_index(k - is_twice, shape), strict=True)
        cell = ", ".join(f"{axis} = {x[i]:g}" for axis, x, i in places)
        fault = f"{table.place(order[k])} repeats {cell}" if is_twice else f"no row has {cell}"
        raise ValueError(f"{fault}; give each of the {' × '.join(map(str, shape))} cells once")
    return shape, tuple(bounds), order


def _fitted(x: Array) -> Array:
    """The equal steps that come closest to x."""
    k = np.arange(len(x)) - (len(x) - 1) / 2
    return x.mean() + k * (k @ x) / (k @ k)


def _interval(axis: str, column: Column, rows: Any, own: Interval, table: Table) -> Interval:
    """The interval whose cell centres stand in these rows, to the digits that were saved."""
    x, warnings = column.values[rows], table.warnings
    is_exact = _uneven_cell(x, 0.0) is None
    own_centres = own[0] + (np.arange(len(x)) + 0.5) * (own[1] - own[0]) / len(x)
    if not is_exact and np.abs(x - own_centres).max() <= 0.501 * column.last_place:
        return own
    if (cell := _uneven_cell(x, column.last_place)) is not None:
        place, odd_steps = table.place(rows[cell]), _steps_spoilt_by_rounding(x, column.last_place)
        if not odd_steps:
            raise ValueError(
                f"{place}: {axis} is {x[cell]:.15g}, but it must rise or fall in equal "
                f"steps. It is read from {column.label}; correct it, save it with more digits, or "
                "leave it out"
            )
        if odd_steps < len(x) / 5:
            warnings.append(
                f"{place}: {axis} has too few digits to tell rounding from a row that is "
                "missing or repeated; save it with more"
            )
    dx = (x[-1] - x[0]) / (len(x) - 1)
    if not is_exact and column.last_place > SAME_PLACE * dx:
        x = _fitted(x)
        dx = (x[-1] - x[0]) / (len(x) - 1)
    if np.abs(x - own_centres)[[0, -1]].max() <= SAME_PLACE * (own[1] - own[0]) / len(x):
        return own
    lower, upper = float(x[0] - dx / 2), float(x[-1] + dx / 2)
    if np.abs(x[[0, -1]] - own).max() <= max(SAME_PLACE * dx, 0.1 * column.last_place):
        warnings.append(
            f"{axis} holds both ends of the problem's interval [{own[0]:g}, {own[1]:g}], where "
            f"cell centres are meant, so the interval becomes [{lower:g}, {upper:g}]; give the "
            f"centres, or leave {axis} out"
        )
    return lower, upper


def _uneven_cell(x: Array, last_place: float) -> int | None:
    """Return a cell at which x does not rise uniformly, if there is one."""
    steps = np.diff(x)
    if (steps <= 0).any():
        return int(np.argmax(steps <= 0)) + 1
    # Coarse printing must not hide a missing row, which doubles a step.
    if steps.max() > 1.75 * steps.min():
        return int(np.argmax(np.abs(steps - np.quantile(steps, 0.5, method="lower")))) + 1
    with np.errstate(over="ignore"):
        single = (x.astype(np.float32) == x).all()
    # x may have been summed step by step, or have passed through single precision.
    rounding = max((x.size + 4) * 2.0**-52, 2.0**-21 if single else 0.0) * np.abs(x).max()
    error = np.abs(x - np.linspace(x[0], x[-1], x.size))
    return int(np.argmax(error)) if error.max() > last_place + rounding else None


def _steps_spoilt_by_rounding(x: Array, last_place: float) -> int:
    """How many steps are far from the usual one, if rounding explains them all; else 0.

    Rounding spoils steps in a regular pattern. A single one is rather a missing or repeated row.
    """
    steps = np.diff(x)
    usual = np.quantile(steps, 0.5, method="lower")
    odd = int(np.sum(np.abs(steps - usual) > 0.4 * usual))
    fits = (steps >= 0).all() and np.abs(x - _fitted(x)).max() <= 0.65 * last_place
    return odd if fits and odd > 1 and len(x) > 7 else 0


def is_even(column: Column) -> bool:
    """Whether a column rises or falls in equal steps, as a coordinate does."""
    x = column.values[:: -1 if column.values[0] > column.values[-1] else 1]
    if len(x) < 2 or column.fault:
        return False
    if _uneven_cell(x, column.last_place) is None:
        return True
    return _steps_spoilt_by_rounding(x, column.last_place) >= len(x) / 5
