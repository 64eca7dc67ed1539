"""LLVM instructions for `a[i, j]` and `a[i, start:stop]` on a C-contiguous array.

They mean what Numba's do. Numba copies the array's description to the stack for each access, and
branches on the sign of a slice's step, all of which LLVM must then remove.
"""

import functools
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.np.arrayobj import fix_integer_index

ZERO = cgutils.intp_t(0)


class Place(NamedTuple):
    pointer: Any
    lengths: dict[int, Any]  # of the axes that remain


def _kinds(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, types.BaseTuple) else (index,)


def is_simple(array: Any, index: Any) -> bool:
    """Whether the index holds only integers and slices with no step, for a contiguous array."""
    if not (type(array) is types.Array and array.layout == "C" and array.aligned):
        return False
    kinds = map(types.unliteral, _kinds(index))
    return all(isinstance(kind, types.Integer) or kind == types.slice2_type for kind in kinds)


def field(context: Any, builder: Any, kind: Any, value: Any, name: str, *entry: int) -> Any:
    position = context.data_model_manager[kind].get_field_position(name)
    return builder.extract_value(value, [position, *entry])


def at_least_zero(builder: Any, value: Any) -> Any:
    return builder.select(builder.icmp_signed("<", value, ZERO), ZERO, value)


def _bound(context: Any, builder: Any, index: Any, length: Any) -> Any:
    """An end of a slice, within [0, length]."""
    index = fix_integer_index(context, builder, types.intp, index, length)
    is_beyond = builder.icmp_signed(">=", index, length)
    return builder.select(is_beyond, length, at_least_zero(builder, index))


def locate(context: Any, builder: Any, kind: Any, array: Any, index_kind: Any, index: Any) -> Place:
    is_tuple = isinstance(index_kind, types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, index, len(index_kind)) if is_tuple else [index]
    shape = [field(context, builder, kind, array, "shape", axis) for axis in range(kind.ndim)]
    firsts, lengths = [ZERO] * kind.ndim, dict(enumerate(shape))
    for axis, (one_kind, one) in enumerate(zip(_kinds(index_kind), indices, strict=True)):
        if isinstance(one_kind, types.SliceType):
            ends = (field(context, builder, one_kind, one, end) for end in ("start", "stop"))
            firsts[axis], stop = (_bound(context, builder, end, shape[axis]) for end in ends)
            lengths[axis] = at_least_zero(builder, builder.sub(stop, firsts[axis]))
        else:
            firsts[axis] = fix_integer_index(context, builder, one_kind, one, lengths.pop(axis))
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, firsts[axis], shape[axis], axis)
    data = field(context, builder, kind, array, "data")
    return Place(cgutils.get_item_pointer2(context, builder, data, shape, (), "C", firsts), lengths)


def view(context: Any, builder: Any, kind: Any, array: Any, place: Place, result: Any) -> Any:
    """The array of type `result` that starts at `place`."""
    lengths = list(place.lengths.values())
    strides = [field(context, builder, kind, array, "strides", axis) for axis in place.lengths]
    members = {
        "data": place.pointer,
        "shape": cgutils.pack_array(builder, lengths),
        "strides": cgutils.pack_array(builder, strides),
        "nitems": functools.reduce(functools.partial(builder.mul, flags=["nsw"]), lengths),
        **{n: field(context, builder, kind, array, n) for n in ("meminfo", "parent", "itemsize")},
    }
    fields = context.data_model_manager[result]._fields
    return cgutils.make_anonymous_struct(builder, [members[name] for name in fields])
