"""Atomic counters and calls of C functions by address, for compiled code."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORD = ir.IntType(64)


def _entry(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.gep(context.make_array(sig.args[0])(context, builder, args[0]).data, [args[1]])


@intrinsic
def raise_signal(context: Any, signals: Any, which: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _entry(context, builder, sig, args), WORD(1), "acq_rel")

    return types.int64(signals, types.int64), build


@intrinsic
def read_signal(context: Any, signals: Any, which: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load_atomic(_entry(context, builder, sig, args), "acquire", 8)

    return types.int64(signals, types.int64), build


@intrinsic
def pointer_to(context: Any, vector: Any, index: Any) -> Any:
    """The address of an entry."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.ptrtoint(_entry(context, builder, sig, args), WORD)

    return types.int64(vector, types.int64), build


@intrinsic
def call_c(context: Any, address: Any, arguments: Any) -> Any:
    """Call a C function that returns an int. Its arguments are a tuple of integers or addresses.

    Each is passed as a whole word. Up to eight of them, that also suits a parameter of 32 bits.
    """

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        words = cgutils.unpack_tuple(builder, args[1], len(arguments))
        function = ir.FunctionType(ir.IntType(32), [WORD] * len(words)).as_pointer()
        return builder.call(builder.inttoptr(args[0], function), words)

    return types.int32(types.int64, arguments), build
