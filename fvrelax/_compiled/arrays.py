"""The array types of compiled code: all are C-contiguous, and say their element type and rank."""

import math
from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Stack = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]


def aligned(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector of a row straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)
