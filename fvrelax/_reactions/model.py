"""What the rest of the package knows of a `PDS`."""

import functools
from typing import Any

import numpy as np
from numba import types

from .._compiled.arrays import Array, Indices
from .._compiled.jit import Compiled
from .._compiled.user import READ_ONLY, UserKernel, user_kernel
from .._linear.sparse import Pattern, analyse, make_sparse
from .._parallel.team import Team
from .._support.memory import require_memory
from .._systems.model import Model, Uses
from ..integrators._space import Levels, Space
from . import linearisation, network, step_check
from .network import Network

PROBES = 32  # groups of components, to find how sensitive an entropy with no gradient is
TRACE = 1e-12  # of the largest component; below it, a gradient such as log u misleads
SMALL = 500  # components, for which any method is fast
DEAR_ELIMINATION = 20  # operations of a Patankar solve, for each term
LARGEST_JACOBIAN = 500  # components; a Rosenbrock step then takes a good part of a second


class Reactions(Model):
    place = "component"
    has_forcing = checks_steps = True
    threaded = False
    compiled = ("_local", "_kernels")

    def __init__(
        self,
        functions: dict[str, Any],
        size: int,
        pattern: tuple[Indices, Indices] | None,
        params: Array,
        dissipative: bool,
    ) -> None:
        self.functions, self.size, self.params = functions, size, params
        self.extent, self.estimated = (size,), dissipative
        self.has_entropy = "entropy" in functions
        if not self.has_entropy:
            self.no_relaxation = "this PDS has no entropy; give it one with entropy="
        elif not dissipative:
            self.advice = "Check that the rates conserve the entropy, or set dissipative=True."
        if "entropy_gradient" not in functions:
            self.no_slope = "this PDS has no entropy_gradient"

        self.no_rosenbrock = ""
        if size > LARGEST_JACOBIAN:
            self.no_rosenbrock = (
                f"it needs a dense Jacobian, and so is for at most {LARGEST_JACOBIAN} components, "
                f"but this PDS has {size:,}"
            )

        self._dense = pattern is None
        if pattern is None:
            require_memory(150 * self.size**2, f"a dense PDS of size {size:,}", "give a pattern=")
            self._into, self._out_of = np.divmod(np.arange(self.size**2), self.size)
        else:
            self._into, self._out_of = pattern
        self.term_shape = (1, len(self._into) + 2 * self.size)
        self.user_kernels()  # compiles now, so that a fault in them shows here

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
            for name, f in self.functions.items()
        }

    def user_kernels(self) -> list[UserKernel]:
        return [kernel for kernel in self._kernels.values() if isinstance(kernel, UserKernel)]

    @functools.cached_property
    def _pattern(self) -> Pattern:
        return analyse(self.size, self._into, self._out_of)

    def slow_default(self) -> str:
        if self._dense or self.size <= SMALL:
            return ""
        links = np.diff(self._pattern.first).astype(float)
        ratio = (links @ links) / self.term_shape[1]
        if ratio < DEAR_ELIMINATION:
            return ""
        return (
            f"The default method, {self.default_method!r}, solves a linear system in every stage, "
            f"and for this pattern that takes about {ratio:,.0f} operations for each term. Unless "
            "the system is stiff, method=MPRK43I(patankar='when_needed') is far faster, and as "
            "positive. To keep the default without this warning, name it."
        )

    def _work_space(self, uses: Uses) -> Network:
        """The plainest kind of `Network` that the run can do with."""
        if not (uses.rosenbrock or uses.checked_order):
            return Network()
        size, terms, order = self.size, self.term_shape[1], uses.checked_order
        net = step_check.CheckedNetwork()
        if uses.rosenbrock:
            stiff = linearisation.Linearisation(
                **{
                    name: np.empty(size + 1)
                    for name in ("first_rates", "time_slopes", "stage_rates")
                },
                jacobian=np.empty((size, size + 1)),
                **{name: np.empty(size) for name in ("saturation", "dry_levels", "start", "held")},
                drains=uses.patankar and order > 0,
                first_terms=np.empty(terms),
                order=np.empty(size, np.int64),
                factors=np.empty((size, size)),
                other_terms=np.empty(terms),
            )
            net = linearisation.StiffNetwork(
                linearise=linearisation.linearise, rosenbrock=linearisation.rosenbrock, stiff=stiff
            )
        nodes = step_check.MOST_INTERVALS + 1
        check = step_check.Check(
            intervals=2 if order <= 2 else 4 if order <= 6 else 8,
            **{name: np.empty(size) for name in ("tolerance", "path", "trial")},
            **{name: np.empty((nodes, size)) for name in ("gains", "losses")},
            trial_terms=np.empty(terms),
        )
        return net.assign(unseen_error=step_check.unseen_error if order else None, check=check)

    def working_bytes(self, uses: Uses) -> int:
        return 8 * (32 * self.size + 4 * self.term_shape[1] + 2 * uses.rosenbrock * self.size**2)

    def spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        kernels = self._kernels
        rates = network.Rates(dense=self._dense, into=self._into, out_of=self._out_of)
        rates.assign(**{"dense_rates" if self._dense else "sparse_rates": kernels["rates"]})
        entropy = network.Entropy(
            total_entropy=kernels.get("entropy"),
            gradient=kernels.get("entropy_gradient"),
            has_entropy="entropy" in kernels,
            has_gradient="entropy_gradient" in kernels,
            w=np.empty(self.size),
        )
        net = self._work_space(uses).assign(
            team=team[0],
            variables=1,
            positive=True,
            estimated=self.estimated,
            evaluate=network.evaluate,
            levels=Levels(),
            safe_fraction=uses.safe_fraction,
            explicit=network.explicit if uses.explicit else None,
            measure=network.measure,
            rates=rates,
            entropy=entropy,
            params=self.params,
            summed=np.empty(self.term_shape[1]),
        )
        if uses.patankar:
            sparse = make_sparse(self._pattern)
            net.assign(
                patankar=uses.when_called(network.patankar),
                sparse=sparse,
                slots=self._pattern.slots,
            )
        if uses.entropy_slope:
            net.assign(entropy_slope=network.entropy_slope)
        return [net]

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> dict[str, float]:
        if self.estimated:
            return {"near_vacuum": TRACE * float(u.max())}
        if not (times and self.has_entropy and self.no_slope):
            return {}
        entropy, sensitivity = self.measure(u).entropy, 0.0
        for group in range(min(PROBES, self.size)):
            moved = u.copy()
            moved[0, group::PROBES] *= 1 + 1e-6
            sensitivity += abs(self.measure(moved).entropy - entropy) * 1e6
        return {"sensitivity": sensitivity}

    def set_scales(self, space: Any, scales: dict[str, float]) -> None:
        space.levels.near_vacuum = scales.get("near_vacuum", 0.0)
        space.entropy.sensitivity = scales.get("sensitivity", 0.0)

    def rates(self, terms: Array) -> Array:
        flows, into, out_of = self.flows(terms)
        flows = np.where(into != out_of, flows, 0.0)
        source, sink = terms[0, len(flows) :].reshape(2, 1, self.size)
        gain, loss = (np.bincount(side, flows, self.size) for side in (into, out_of))
        return (gain - loss) + (source - sink)

    def flows(self, terms: Array) -> tuple[Array, Any, Any]:
        return terms[0, : len(self._into)], self._into, self._out_of

    def bad_rate(self, spaces: list[Any]) -> str:
        (space,) = spaces
        e = space.rates.bad_term
        if e < len(self._into):
            i, j = self._into[e], self._out_of[e]
            index = f"{i}, {j}" if self._dense else e
            term = f"flow[{index}], from component {j} into component {i},"
        else:
            kind, i = divmod(e - len(self._into), self.size)
            term = f"{('source', 'sink')[kind]}[{i}]"
        value = "NaN" if np.isnan(space.rates.bad_value) else f"{space.rates.bad_value:g}"
        return (
            f"{term} is {value} at t = {space.rates.bad_time:.9g}; rates must be finite and not "
            "negative (write a negative flow as a positive one in the other direction)"
        )
