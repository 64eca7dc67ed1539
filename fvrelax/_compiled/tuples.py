"""Arithmetic on tuples of floats, so that one formula serves states and velocities of any length.

Each function unrolls to one instruction for each entry. Empty tuples are allowed.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .maths import fused

State = tuple[float, ...]


def floats(count: int) -> Any:
    """The Numba type of a tuple of floats."""
    return types.BaseTuple.from_types([types.float64] * count)


def entries(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """The entries of a tuple, as floats."""
    pairs = zip(cgutils.unpack_tuple(builder, value, len(kind)), kind, strict=True)
    return [context.cast(builder, entry, given, types.float64) for entry, given in pairs]


def _length(kinds: tuple[Any, ...]) -> int | None:
    lengths = {len(kind) for kind in kinds if isinstance(kind, types.BaseTuple)}
    return lengths.pop() if len(lengths) == 1 else None


def _columns(context: Any, builder: Any, kinds: Any, values: Any, count: int) -> Any:
    """The arguments for each entry in turn. A number stands for all entries."""
    spread = (
        entries(context, builder, kind, value)
        if isinstance(kind, types.BaseTuple)
        else [context.cast(builder, value, kind, types.float64)] * count
        for kind, value in zip(kinds, values, strict=True)
    )
    return zip(*spread, strict=True)


def _entrywise(operation: Callable[..., Any], *kinds: Any) -> Any:
    if (count := _length(kinds)) is None:
        return None

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        columns = _columns(context, builder, kinds, args, count)
        results = [operation(builder, *column) for column in columns]
        return context.make_tuple(builder, sig.return_type, results)

    return floats(count)(*kinds), build


@intrinsic
def plus(context: Any, a: Any, b: Any) -> Any:
    return _entrywise(lambda builder, x, y: builder.fadd(x, y), a, b)


@intrinsic
def minus(context: Any, a: Any, b: Any) -> Any:
    return _entrywise(lambda builder, x, y: builder.fsub(x, y), a, b)


@intrinsic
def times(context: Any, a: Any, b: Any) -> Any:
    return _entrywise(lambda builder, x, y: builder.fmul(x, y), a, b)


@intrinsic
def plus_times(context: Any, a: Any, factor: Any, b: Any) -> Any:
    """a + factor·b."""
    return _entrywise(lambda builder, x, c, y: fused(builder, c, y, x), a, factor, b)


@intrinsic
def mean(context: Any, a: Any, b: Any) -> Any:
    half = ir.DoubleType()(0.5)
    return _entrywise(lambda builder, x, y: builder.fmul(half, builder.fadd(x, y)), a, b)


@intrinsic
def filled(context: Any, like: Any, value: Any) -> Any:
    """As many copies of `value` as `like` has entries."""
    return _entrywise(lambda builder, x, y: y, like, value)


def _magnitude(builder: Any, x: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.fabs", [ir.DoubleType()]), [x])


def _larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", y, x), y, x)


@intrinsic
def magnitudes(context: Any, a: Any) -> Any:
    return _entrywise(_magnitude, a)


@intrinsic
def larger(context: Any, a: Any, b: Any) -> Any:
    return _entrywise(_larger, a, b)


@intrinsic
def choose(context: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b` without a branch."""
    if (count := _length((a, b))) is None:
        return None

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        columns = _columns(context, builder, (a, b), args[1:], count)
        results = [builder.select(args[0], x, y) for x, y in columns]
        return context.make_tuple(builder, sig.return_type, results)

    return floats(count)(types.boolean, a, b), build


def _folded(operation: Callable[..., Any], kind: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        result, *others = entries(context, builder, kind, args[0]) or [ir.DoubleType()(0.0)]
        for entry in others:
            result = operation(builder, result, entry)
        return result

    return types.float64(kind), build


@intrinsic
def total(context: Any, a: Any) -> Any:
    return _folded(lambda builder, x, y: builder.fadd(x, y), a)


@intrinsic
def largest(context: Any, a: Any) -> Any:
    """0 for an empty tuple."""
    return _folded(_larger, a)


@intrinsic
def dot(context: Any, a: Any, b: Any) -> Any:
    """Σ a_k b_k. Nothing is fused, so swapping two components leaves the bits as they are."""
    if _length((a, b)) is None:
        return None
    products, multiply = _entrywise(lambda builder, x, y: builder.fmul(x, y), a, b)
    summed, add = _folded(lambda builder, x, y: builder.fadd(x, y), products.return_type)

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return add(context, builder, summed, [multiply(context, builder, products, args)])

    return types.float64(a, b), build


@intrinsic
def each(context: Any, function: Any, arguments: Any) -> Any:
    """Apply a formula on floats entry by entry: each(f, (a, b)) is (f(a[0], b[0]), ...)."""
    count = _length(tuple(arguments))
    call = context.resolve_function_type(function, (types.float64,) * len(arguments), {})

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        apply = context.get_function(function, call)
        columns = _columns(context, builder, arguments, values, count or 0)
        results = [apply(builder, column) for column in columns]
        return context.make_tuple(builder, sig.return_type, results)

    return None if count is None else (floats(count)(function, arguments), build)


@intrinsic
def join(context: Any, *parts: Any) -> Any:
    """One tuple of all these numbers and tuples: join(ρ, v, p) is Python's (ρ, *v, p)."""
    if len(parts) == 1 and isinstance(parts[0], types.StarArgTuple | types.StarArgUniTuple):
        parts = tuple(parts[0])
    counts = [len(part) if isinstance(part, types.BaseTuple) else 1 for part in parts]

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        values = zip(parts, cgutils.unpack_tuple(builder, args[0]), counts, strict=True)
        columns = (_columns(context, builder, [kind], [value], n) for kind, value, n in values)
        return context.make_tuple(builder, sig.return_type, [x for c in columns for (x,) in c])

    return floats(sum(counts))(types.StarArgTuple.from_types(parts)), build
