"""The array types of compiled code: all are C-contiguous, and say their element type and rank."""

import ctypes
import math
from typing import Annotated, Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Stack = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]


def data_address(memory: Any) -> int:
    """Of a contiguous array. The first way is several times faster, but needs a writable one."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(memory))
    except (TypeError, ValueError):
        return memory.ctypes.data


def aligned(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector of a row straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    start = -data_address(memory) % 64 // 8
    return memory[start : start + size].reshape(shape)


@intrinsic
def as_matrix(context: Any, vector: Any, rows: Any, columns: Any) -> Any:
    """The first rows·columns entries of a vector. Numba's own `reshape` needs reference counts."""
    kind = types.float64[:, ::1]

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        data = context.make_array(vector)(context, builder, args[0]).data
        matrix, item = context.make_array(kind)(context, builder), cgutils.intp_t(8)
        strides = [builder.mul(args[2], item), item]
        context.populate_array(
            matrix, data=data, shape=list(args[1:]), strides=strides, itemsize=item, meminfo=None
        )
        return matrix._getvalue()

    return kind(vector, types.intp, types.intp), build
