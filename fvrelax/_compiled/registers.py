"""What LLVM does not vectorise by itself: short loops of a fixed length, and transposing."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .arrays import Vector
from .jit import loop
from .workspace import part

AHEAD = 8  # rows
PAIR = ir.VectorType(ir.DoubleType(), 2)


@intrinsic(prefer_literal=True)
def any_differs(context: Any, values: Any, count: Any, value: Any) -> Any:
    """Whether any of the first `count` values, which is a constant, is not `value`."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        lanes, data = (
            count.literal_value,
            context.make_array(values)(context, builder, args[0]).data,
        )
        kind = ir.VectorType(ir.DoubleType(), lanes)
        first = builder.insert_element(kind(ir.Undefined), args[2], ir.IntType(32)(0))
        loaded = builder.load(builder.bitcast(data, kind.as_pointer()), align=8)
        differs = builder.fcmp_unordered("!=", loaded, _pick(builder, first, first, *[0] * lanes))
        return builder.icmp_unsigned(
            "!=", builder.bitcast(differs, ir.IntType(lanes)), ir.IntType(lanes)(0)
        )

    return types.boolean(values, count, types.float64), build


def _pick(builder: Any, a: Any, b: Any, *lanes: int) -> Any:
    return builder.shuffle_vector(
        a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    )


@intrinsic
def _four_by_four(context: Any, values: Any, stride: Any, out: Any, pitch: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> None:
        source, target = (
            context.make_array(values)(context, builder, args[k]).data for k in (0, 2)
        )

        def place(data: Any, step: Any, row: int, column: int, kind: Any) -> Any:
            at = builder.add(builder.mul(step, cgutils.intp_t(row)), cgutils.intp_t(column))
            return builder.bitcast(builder.gep(data, [at]), kind.as_pointer())

        def pairs(row: int, column: int) -> Any:
            """Two entries each of this row and of the next but one."""
            places = (place(source, args[1], k, column, PAIR) for k in (row, row + 2))
            return _pick(builder, *(builder.load(at, align=8) for at in places), 0, 1, 2, 3)

        for column in (0, 2):
            even, odd = pairs(0, column), pairs(1, column)
            for k in (0, 1):
                turned = _pick(builder, even, odd, k, 4 + k, 2 + k, 6 + k)
                builder.store(turned, place(target, args[3], column + k, 0, turned.type), align=8)

    return types.none(values, types.intp, out, types.intp), build


@intrinsic
def _prefetch(context: Any, values: Any, i: Any) -> Any:
    """Ask for the cache line of entry i, which need not exist."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> None:
        place = builder.gep(context.make_array(values)(context, builder, args[0]).data, [args[1]])
        place, word = builder.bitcast(place, cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [place.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, word(0), word(3), word(1)])

    return types.none(values, types.intp), build


@loop
def transpose(
    grid: Vector, stride: int, count: int, lines: int, pitch: int, buffer: Vector, back: bool
) -> None:
    """buffer[k·pitch + i] = grid[i·stride + k] for i < `count` and k < `lines`, or `back`."""
    whole_count, whole_lines = count & -4, lines & -4
    for i in range(0, whole_count, 4):
        for row in range(i + AHEAD, i + AHEAD + 4):  # the processor does not foresee long strides
            for k in (0, lines // 2, lines - 1):
                _prefetch(grid, row * stride + k)
        for k in range(0, whole_lines, 4):
            across = part(grid, i * stride + k, 3 * stride + 4)
            along = part(buffer, k * pitch + i, 3 * pitch + 4)
            if back:
                _four_by_four(along, pitch, across, stride)
            else:
                _four_by_four(across, stride, along, pitch)
    for i in range(0 if whole_lines < lines else whole_count, count):
        for k in range(whole_lines if i < whole_count else 0, lines):
            across, along = part(grid, i * stride + k, 1), part(buffer, k * pitch + i, 1)
            if back:
                across[0] = along[0]
            else:
                along[0] = across[0]
