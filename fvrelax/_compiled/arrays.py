"""The array types of compiled code: all are C-contiguous, and say their element type and rank."""

from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Stack = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]
