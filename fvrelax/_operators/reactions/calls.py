"""The user's rates as kernels: one for many cells at a time, and one for a single cell.

The first works on a table with a column for each cell. It gives the user's function arrays of a
fixed size on the stack. The compiler then keeps them in registers, drops the terms that stay zero,
and vectorises across the cells.

A gas that releases heat keeps its energy with the chemical part. So its temperature is a function
of the concentrations, T = T₀ - Σ cooling·c, where T₀ stays fixed while a cell reacts.
"""

import math
from collections import namedtuple
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.user import READ_ONLY, UserKernel, jitted, user_kernel

LANES = 128  # cells in the table
PITCH = LANES + 8  # of its rows

# The rows of the table. The concentrations follow from STATE on, and then their rates.
# TRAFFIC is the sum of all terms, or NaN if one is negative. SUPPLY is the sources less the sinks.
TRAFFIC, SUPPLY, TIME, PLACE, CARRIER, WARMTH, STATE = 0, 1, 2, 3, 6, 7, 8

GAS, WATER = ("density", "pressure", "temperature"), ("depth",)
MOST_COPIED = 64  # parameters that go on the stack too

CELLS = {
    fields: namedtuple(f"Cell_{'_'.join(fields)}", fields)
    for axes in ("x", "xy", "xyz")
    for fields in ((*axes, *medium) for medium in ((), GAS, WATER))
}
globals().update({kind.__name__: kind for kind in CELLS.values()})  # where pickle looks for them


@intrinsic(prefer_literal=True)
def _on_stack(context: Any, rows: Any, size: Any) -> Any:
    """Zeros: a vector of this size, or a matrix of so many such rows. Both are constants."""
    if not all(isinstance(one, types.IntegerLiteral) for one in (rows, size)):
        return None
    shape = [rows.literal_value] * (rows.literal_value > 0) + [size.literal_value]
    kind = types.Array(types.float64, len(shape), "C")

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), math.prod(shape)))
        data = builder.bitcast(room, ir.DoubleType().as_pointer())
        cgutils.memset(builder, data, cgutils.intp_t(8 * math.prod(shape)), 0)
        array = context.make_array(kind)(context, builder)
        sizes = list(map(cgutils.intp_t, shape))
        strides = list(map(cgutils.intp_t, [8 * shape[-1], 8][-len(shape) :]))
        context.populate_array(
            array, data=data, shape=sizes, strides=strides, itemsize=8, meminfo=None
        )
        return array._getvalue()

    return kind(rows, size), build


@intrinsic
def _unchecked(context: Any, vector: Any, first: Any, count: Any, like: Any) -> Any:
    """A part of a vector, as an array of the same kind as `like`. It counts no reference."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        data = builder.gep(context.make_array(vector)(context, builder, args[0]).data, [args[1]])
        array = context.make_array(like)(context, builder)
        context.populate_array(
            array, data=data, shape=[args[2]], strides=[cgutils.intp_t(8)], itemsize=8, meminfo=None
        )
        return array._getvalue()

    return like(vector, types.intp, types.intp, like), build


def _part(vector: Vector, first: int, count: int, like: Vector) -> Vector:
    """What `_unchecked` is to Python."""
    view = vector[first : first + count]
    view.flags.writeable = like.flags.writeable
    return view


def _on_heap(rows: int, size: int) -> Any:
    return np.zeros((rows, size) if rows else size)


@dataclass(frozen=True)
class Shape:
    """All that the kernels depend on, beside the user's function."""

    size: int
    pattern: tuple[tuple[int, ...], tuple[int, ...]] | None
    params: int  # their number; the cooling of each species follows them
    cell: tuple[str, ...]  # the fields of `cell`, or none if the function does not take it
    catches: bool  # an exception on one rank would leave the others waiting, so it becomes a NaN


def _with_cell(function: Any, shape: Shape) -> Any:
    """The function with one more argument: (x, y, z, density, temperature)."""
    kind: Any = CELLS.get(shape.cell)
    axes, takes_cell = len(set(shape.cell) & set("xyz")), bool(shape.cell)
    stop, compiles = 3 + len(shape.cell) - axes, is_jitted(function)
    rates = jitted(function, boundscheck=True, forceinline=True) if compiles else function

    def call(t: float, u: Any, p: Any, flow: Any, source: Any, sink: Any, at: Any) -> None:
        if takes_cell:
            values = (at[0], at[1], at[2], at[3], at[3] * at[4], at[4])
            cell = kind(*(values[:axes] + values[3:stop]))
            rates(t, u, p, flow, source, sink, cell)
        else:
            rates(t, u, p, flow, source, sink)

    return jitted(call, forceinline=True) if compiles else call


@dataclass(frozen=True)
class _ManyCells:
    shape: Shape

    def __call__(self, function: Any) -> Any:
        shape, compiles = self.shape, is_jitted(function)
        n, count, call = shape.size, shape.params, _with_cell(function, shape)
        is_dense, copied = shape.pattern is None, count * (count <= MOST_COPIED)
        into, out_of = (np.array(side or (0,), np.int64) for side in shape.pattern or ((), ()))
        rows, flows = (n, n) if shape.pattern is None else (0, len(shape.pattern[0]))
        zeros, part = (_on_stack, _unchecked) if compiles else (_on_heap, _part)
        all_params, is_copied = count + n, copied == count

        def read_cells(cells: float, given: Vector, work: Vector) -> None:
            given, table = part(given, 0, all_params, given), part(work, 0, len(work), work)
            own, cooling = zeros(0, copied), zeros(0, n)
            for k in range(copied):
                own[k] = given[k]
            for k in range(n):
                cooling[k] = given[count + k]
            params = part(own, 0, count, given) if is_copied else part(given, 0, count, given)
            for i in range(int(cells)):
                at = part(table, i, (STATE + 2 * n) * PITCH, table)
                u, flow, source, sink = zeros(0, n), zeros(rows, flows), zeros(0, n), zeros(0, n)
                rates, temperature = zeros(0, n), at[WARMTH * PITCH]
                for k in range(n):
                    u[k] = at[(STATE + k) * PITCH]
                    temperature -= cooling[k] * u[k]
                x, y, z = at[PLACE * PITCH], at[(PLACE + 1) * PITCH], at[(PLACE + 2) * PITCH]
                cell = (x, y, z, at[CARRIER * PITCH], temperature)
                call(at[TIME * PITCH], part(u, 0, n, given), params, flow, source, sink, cell)

                # Only subtracting a zero changes no bit, and so costs nothing.
                traffic, supply, is_negative = -0.0, 0.0, False
                for a in range(flows):
                    for b in range(n if is_dense else 1):
                        if is_dense:
                            term, gains, loses = flow[a, b], a, b
                        else:
                            term, gains, loses = flow[a], into[a], out_of[a]
                        is_negative |= term < 0
                        if gains != loses:
                            rates[gains] -= 0.0 - term
                            rates[loses] -= term
                            traffic -= term
                for k in range(n):
                    is_negative |= (source[k] < 0) | (sink[k] < 0)
                    traffic = traffic - source[k] - sink[k]
                    supply -= sink[k] - source[k]
                    at[(STATE + n + k) * PITCH] = rates[k] - (sink[k] - source[k])
                at[SUPPLY * PITCH] = supply
                at[TRAFFIC * PITCH] = math.nan if is_negative else -traffic

        if not (shape.catches and compiles):
            return read_cells
        inner = jitted(read_cells)

        def read_or_fail(cells: float, given: Vector, work: Vector) -> None:
            try:
                inner(cells, given, work)
            except Exception:
                work[0] = math.nan

        return read_or_fail


@dataclass(frozen=True)
class _OneCell:
    shape: Shape

    def __call__(self, function: Any) -> Any:
        shape = self.shape
        n, count, call = shape.size, shape.params, _with_cell(function, shape)

        def read_cell(
            t: float, u: Vector, given: Vector, flow: Matrix, source: Vector, sink: Vector
        ) -> None:
            """`given` ends in the rows of the table from PLACE to WARMTH."""
            temperature = given[-1]
            for k in range(n):
                temperature -= given[count + k] * u[k]
            cell = (given[-5], given[-4], given[-3], given[-2], temperature)
            call(t, u, given[:count], flow, source, sink, cell)

        if not (shape.catches and is_jitted(function)):
            return read_cell
        inner = jitted(read_cell)

        def read_or_fail(
            t: float, u: Vector, given: Vector, flow: Matrix, source: Vector, sink: Vector
        ) -> None:
            try:
                inner(t, u, given, flow, source, sink)
            except Exception:
                sink[0] = math.nan

        return read_or_fail


def many_cells_kernel(rates: Any, shape: Shape) -> UserKernel:
    """(cells, params, table). If it fails, TRAFFIC is not written for the cells from there on."""
    signature = types.none(types.float64, READ_ONLY, types.float64[::1])
    return user_kernel("rates", rates, signature, _ManyCells(shape))


def in_python(rates: Any, shape: Shape) -> Any:
    """What `one_cell_kernel` does."""
    return _OneCell(shape)(getattr(rates, "py_func", rates))


def one_cell_kernel(rates: Any, shape: Shape) -> UserKernel:
    """As the rates of a `PDS`."""
    vector = types.float64[::1]
    flow = types.float64[:, ::1] if shape.pattern is None else vector
    signature = types.none(types.float64, READ_ONLY, READ_ONLY, flow, vector, vector)
    return user_kernel("rates", rates, signature, _OneCell(shape))
