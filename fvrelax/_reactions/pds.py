"""The user's own production-destruction system."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Indices
from .._inputs import checks
from .._systems.system import System
from .model import Reactions

CALLS = {
    "rates": ("t", "u", "params", "flow", "source", "sink"),
    "entropy": ("u", "params"),
    "entropy_gradient": ("u", "params", "out"),
}


class PDS(System):
    """u_i' = source_i - sink_i + Σ_j (flow_ij - flow_ji), with all terms non-negative.

    `rates(t, u, params, flow, source, sink)` fills three arrays that arrive zeroed. `flow[i, j]`
    goes from component j into component i; the diagonal has no effect. With
    `pattern=(rows, columns)`, `flow` is flat, and `flow[k]` goes from `columns[k]` into `rows[k]`.
    `params` arrives as an array of floats, and changing it compiles nothing.

    `entropy(u, params)` returns a total that relaxation conserves. With `dissipative=True` it is a
    convex entropy that falls, and relaxation keeps its estimated rate. That, and Newton's method,
    need `entropy_gradient(u, params, out)`.

    The functions are compiled with Numba, which freezes the outside values that they read; a new
    `PDS` takes the values of its own time. A function that Numba cannot compile runs in Python,
    after a warning. A `PDS` always runs on one thread.

    >>> import fvrelax as fv
    >>> def decay(t, u, params, flow, source, sink):
    ...     flow[1, 0] = params[0] * u[0]
    >>> fv.solve(fv.PDS(decay, 2, params=(1.0,)), (1.0, 0.0), (0, 1), rtol=1e-6).last.u.round(3)
    array([0.368, 0.632])
    """

    def __init__(
        self,
        rates: Callable[..., None],
        size: int,
        *,
        pattern: tuple[ArrayLike, ArrayLike] | None = None,
        params: ArrayLike = (),
        entropy: Callable[..., float] | None = None,
        entropy_gradient: Callable[..., None] | None = None,
        dissipative: bool = False,
    ) -> None:
        self.size = checks.count("size", size)
        self.params = checks.finite_vector("params", params)
        self.params.flags.writeable = False
        self.dissipative = checks.flag("dissipative", dissipative)
        given = {"rates": rates, "entropy": entropy, "entropy_gradient": entropy_gradient}
        functions = {
            name: _callable(name, f)
            for name, f in given.items()
            if f is not None or name == "rates"
        }
        if entropy is None and (dissipative or entropy_gradient is not None):
            raise ValueError("dissipative=True and entropy_gradient need an entropy; give entropy=")
        if dissipative and entropy_gradient is None:
            raise ValueError("dissipative=True needs entropy_gradient, to estimate the dissipation")
        indices = None if pattern is None else pattern_indices(pattern, self.size)
        model = Reactions(functions, self.size, indices, self.params, self.dissipative)
        own = {"size": self.size, "params": tuple(self.params.tolist())}
        super().__init__(model, {**functions, **own, "dissipative": self.dissipative})


def _callable(name: str, function: Any) -> Any:
    checks.function(name, function)
    try:
        inspect.signature(function).bind(*CALLS[name])
    except TypeError:
        raise TypeError(f"{name} must take the arguments ({', '.join(CALLS[name])})") from None
    return function


def pattern_indices(pattern: Any, size: int) -> tuple[Indices, Indices]:
    try:
        rows, columns = (np.asarray(side) for side in pattern)
    except (TypeError, ValueError):
        raise ValueError("pattern must be a pair (rows, columns) of index arrays") from None
    if rows.ndim != 1 or rows.shape != columns.shape:
        raise ValueError(
            f"the rows and columns of pattern have the shapes {rows.shape} and {columns.shape}; "
            "they must be flat and of one length"
        )
    for name, side in (("rows", rows), ("columns", columns)):
        if side.size and side.dtype.kind not in "iu":
            raise TypeError(f"the {name} of pattern must be integers, not {side.dtype.name}")
        for k in np.flatnonzero((side < 0) | (side >= size))[:1]:
            raise ValueError(f"{name}[{k}] of pattern is {side[k]}; it must lie in 0..{size - 1}")
    return rows.astype(np.int64), columns.astype(np.int64)
