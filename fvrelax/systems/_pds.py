"""The user's own production-destruction system."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from .. import _checks
from .._compiled.arrays import Array, Indices
from .._compiled.jit import Compiled
from .._parallel.team import Team
from .._compiled.user import READ_ONLY, UserKernel, user_kernel
from .._memory import require_memory
from ..integrators._space import Space
from .._linear.sparse import Pattern, analyse, make_sparse
from . import _network
from ._network import Network
from ._system import System, Uses

CALLS = {
    "rates": ("t", "u", "params", "flow", "source", "sink"),
    "entropy": ("u", "params"),
    "entropy_gradient": ("u", "params", "out"),
}
PROBES = 32  # groups of components, to find how sensitive an entropy with no gradient is
NEAR_VACUUM = 1e-12  # of the largest component; below it, a gradient such as log u misleads


class PDS(System):
    """u_i' = source_i - sink_i + Σ_j (flow_ij - flow_ji), with all terms non-negative.

    `rates(t, u, params, flow, source, sink)` fills three arrays that arrive zeroed. `flow[i, j]`
    goes from component j into component i; the diagonal has no effect. With
    `pattern=(rows, columns)`, `flow` is flat, and `flow[k]` goes from `columns[k]` into `rows[k]`.
    `params` arrives as an array of floats, and changing it compiles nothing.

    `entropy(u, params)` returns a total that relaxation conserves. With `dissipative=True` it is a
    convex entropy that falls, and relaxation keeps its estimated rate. That, and Newton's method,
    need `entropy_gradient(u, params, out)`.

    The functions are compiled with Numba, which freezes the global values that they use. One that
    it cannot compile runs in Python, after a warning. A `PDS` always runs on one thread.
    """

    _place = "component"
    _threaded = False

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
        self.size = self._unknowns = _checks.count("size", size)
        self.params = _checks.finite_vector("params", params)
        self.params.flags.writeable = False
        self.dissipative = self._estimated = _checks.flag("dissipative", dissipative)
        given = {"rates": rates, "entropy": entropy, "entropy_gradient": entropy_gradient}
        self._functions = {
            name: _callable(name, f)
            for name, f in given.items()
            if f is not None or name == "rates"
        }
        if entropy is None and (dissipative or entropy_gradient is not None):
            raise ValueError("dissipative=True and entropy_gradient need an entropy; give entropy=")
        if dissipative and entropy_gradient is None:
            raise ValueError("dissipative=True needs entropy_gradient, to estimate the dissipation")
        self._has_entropy = entropy is not None
        if entropy is None:
            self._no_relaxation = "this PDS has no entropy; give it one with entropy="
        elif not dissipative:
            self._advice = "Check that the rates conserve the entropy, or set dissipative=True."
        if entropy_gradient is None:
            self._no_slope = "this PDS has no entropy_gradient"

        self._dense = pattern is None
        if pattern is None:
            require_memory(150 * self.size**2, f"a dense PDS of size {size:,}", "give a pattern=")
            self._into, self._out_of = np.divmod(np.arange(self.size**2), self.size)
        else:
            self._into, self._out_of = _indices(pattern, self.size)
        self._term_shape = (1, len(self._into) + 2 * self.size)
        self._user_kernels()  # compiles now, so that a fault in them shows here

    @functools.cached_property
    def _kernels(self) -> dict[str, Any]:
        vector = types.float64[::1]
        flow = types.float64[:, ::1] if self._dense else vector
        signatures = {
            "rates": types.none(types.float64, READ_ONLY, READ_ONLY, flow, vector, vector),
            "entropy": types.float64(READ_ONLY, READ_ONLY),
            "entropy_gradient": types.none(READ_ONLY, READ_ONLY, vector),
        }
        return {
            name: f if isinstance(f, Compiled) else user_kernel(name, f, signatures[name])
            for name, f in self._functions.items()
        }

    def _user_kernels(self) -> list[UserKernel]:
        return [kernel for kernel in self._kernels.values() if isinstance(kernel, UserKernel)]

    @functools.cached_property
    def _pattern(self) -> Pattern:
        return analyse(self.size, self._into, self._out_of)

    def _spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        kernels = self._kernels
        net = Network(
            team=team[0],
            variables=1,
            positive=True,
            estimated=self.dissipative,
            evaluate=_network.evaluate,
            explicit=_network.explicit,
            measure=_network.measure,
            total_entropy=kernels.get("entropy"),
            gradient=kernels.get("entropy_gradient"),
            has_entropy="entropy" in kernels,
            has_gradient="entropy_gradient" in kernels,
            params=self.params,
            into=self._into,
            out_of=self._out_of,
            summed=np.empty(self._term_shape[1]),
            w=np.empty(self.size),
        )
        if self._dense:
            net.assign(dense_rates=kernels["rates"], dense_flow=np.empty((self.size, self.size)))
        else:
            net.assign(rates=kernels["rates"])
        if uses.patankar:
            sparse = make_sparse(self._pattern)
            net.assign(patankar=_network.patankar, sparse=sparse, slots=self._pattern.slots)
        if uses.entropy_slope:
            net.assign(entropy_slope=_network.entropy_slope)
        return [net]

    def _calibrate(self, u: Array, times: tuple[float, float] | None) -> dict[str, float]:
        if self.dissipative:
            return {"near_vacuum": NEAR_VACUUM * float(u.max())}
        if not (times and self._has_entropy and self._no_slope):
            return {}
        entropy, sensitivity = self.entropy(u[0]), 0.0
        for group in range(min(PROBES, self.size)):
            moved = u[0].copy()
            moved[group::PROBES] *= 1 + 1e-6
            sensitivity += abs(self.entropy(moved) - entropy) * 1e6
        return {"sensitivity": sensitivity}

    def _flows(self, terms: Array) -> tuple[Array, Any, Any]:
        return terms[0, : len(self._into)], self._into, self._out_of

    def _bad_rate(self, space: Network) -> str:
        e = space.bad_term
        if e < len(self._into):
            i, j = self._into[e], self._out_of[e]
            index = f"{i}, {j}" if self._dense else e
            term = f"flow[{index}], from component {j} into component {i},"
        else:
            kind, i = divmod(e - len(self._into), self.size)
            term = f"{('source', 'sink')[kind]}[{i}]"
        value = "NaN" if np.isnan(space.bad_value) else f"{space.bad_value:g}"
        return (
            f"{term} is {value} at t = {space.bad_time:.9g}; rates must be finite and not negative "
            "(write a negative flow as a positive one in the other direction)"
        )

    def _arguments(self) -> dict[str, Any]:
        own = {"size": self.size, "params": tuple(self.params.tolist())}
        return {**self._functions, **own, "dissipative": self.dissipative}


def _callable(name: str, function: Any) -> Any:
    _checks.function(name, function)
    try:
        inspect.signature(function).bind(*CALLS[name])
    except TypeError:
        raise TypeError(f"{name} must take the arguments ({', '.join(CALLS[name])})") from None
    return function


def _indices(pattern: Any, size: int) -> tuple[Indices, Indices]:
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
