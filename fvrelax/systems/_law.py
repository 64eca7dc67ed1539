"""What all hyperbolic conservation laws have in common."""

import copy
import functools
from abc import abstractmethod
from typing import Any, Self

import numpy as np

from .. import _checks
from .._compiled.arrays import Array
from .._compiled.maths import TINY
from .._compiled.user import UserKernel
from .._finite_volume.boundaries import Boundary, Inflow, both_ends
from .._finite_volume.grid import Grid
from .._parallel.team import Team
from ..integrators._methods import MPRK43I, Method
from ..integrators._space import Space
from . import _faces, _open_ends
from ._dissipation import DISSIPATIONS, dissipate
from ._equation import Entropy, Equation, entropy_loops, flux_loops
from ._fronts import narrow_and_dissipate
from ._law_space import CLOSED, INFLOW, MIRROR, OUTFLOW, PERIODIC, End, LawSpace
from ._on_grid import GridSystem, block_rows
from ._system import Uses

DIFFERENCING = {2: (1.0,), 4: (4 / 3, -1 / 6), 6: (3 / 2, -3 / 10, 1 / 30)}
DRY = 1e-12  # of the largest density in the data
NEAR_VACUUM = 1e-6  # of the same


class ConservationLaw(GridSystem):
    """u_t + f(u)_x = 0. A subclass supplies its `Equation`."""

    _has_waves = True

    def __init__(self, grid: Grid, order: int, dissipation: str | None, boundary: Boundary) -> None:
        super().__init__(grid)
        self.order = _checks.choice("order", order, DIFFERENCING)
        self.dissipation = _checks.choice("dissipation", dissipation, (None, *DISSIPATIONS))
        self._sides = both_ends(boundary)
        self.boundary = self._sides if isinstance(boundary, tuple | list) else boundary
        self._kinds = [self._kind(side) for side in self._sides]
        self._open = any(kind not in (PERIODIC, MIRROR) for kind in self._kinds)
        self._estimated = self._open or dissipation is not None
        for side in self._sides:
            if isinstance(side, Inflow) and not callable(side.state):
                side._at(0.0, self._names, self._positive)
        if dissipation in (None, "smooth"):
            self._advice = (
                "A flux with little or no dissipation cannot handle shocks, jumps or vacuum: "
                "use dissipation='limited'."
            )
        else:
            self._advice = "At strong shocks and near vacuum, use the default method and cfl."

    @property
    @abstractmethod
    def _equation(self) -> Equation:
        """The formulas."""

    @property
    def _entropy(self) -> Entropy:
        return self._equation.entropy

    @property
    def default_method(self) -> Method:
        """MPRK43I, with Patankar weights only when needed: always on, they amplify short waves."""
        return MPRK43I(patankar="when_needed" if self._positive else "never")

    def _kind(self, side: str | Inflow) -> int:
        if isinstance(side, Inflow):
            return INFLOW
        wall = MIRROR if len(self._names) > 1 else CLOSED
        return {"periodic": PERIODIC, "wall": wall, "outflow": OUTFLOW}[side]

    def _scheme(self) -> dict[str, Any]:
        return {"order": self.order, "dissipation": self.dissipation, "boundary": self.boundary}

    @functools.cached_property
    def _kernels(self) -> dict[int, UserKernel]:
        return {
            k: side._kernel(len(self._names))
            for k, side in enumerate(self._sides)
            if isinstance(side, Inflow) and callable(side.state)
        }

    def _user_kernels(self) -> list[UserKernel]:
        return list(self._kernels.values())

    def _largest(self, u: Array, times: tuple[float, float] | None) -> float:
        """The largest magnitude of the first variable, in the data and the inflows."""
        values = [np.abs(u[0]).max()]
        for side in self._sides:
            if isinstance(side, Inflow) and times:
                values.append(side._at(times[0], self._names, self._positive)[0])
                if not any(values):  # the data have no scale yet, but the inflow will have
                    values += [np.ravel(side._value(t))[0] for t in np.linspace(*times, 9)]
        return float(max(map(abs, values)))

    def _calibrate(self, u: Array, times: tuple[float, float] | None) -> dict[str, float]:
        # Data that are all zero have no scale, but w must still be finite.
        largest = max(self._largest(u, times), TINY / DRY) if self._positive else -np.inf
        scales = {"dry": DRY * largest}
        if self.dissipation:
            scales["near_vacuum"] = NEAR_VACUUM * largest
        elif len(u) > 1 and u[0].min() > scales["dry"]:
            # Counted as dry, an emptied cell would hide its momentum, and the run would go on.
            scales["emptied"] = scales["dry"]
        return scales

    def _typical_sizes(self, u: Array) -> Array:
        sizes = super()._typical_sizes(u)
        if len(sizes) > 1:  # a fluid at rest has no momentum, but its waves will bring some
            space, _ = self._periodic_twin(self.grid.cells)._model.evaluate(0.0, u)
            sizes[1] = sizes[0] * space.speed * self.grid.dx
        return sizes

    def _mean(self, mass: float) -> float:
        return super()._mean(mass) / self.grid.dx

    def _periodic_twin(self, cells: int) -> Self:
        """The same scheme as the shortest waves see it, on a periodic grid of the same spacing."""
        twin = copy.copy(self)
        for name in ("grid", *self._scheme()):
            del twin.__dict__[name]
        dissipation = "rusanov" if self.dissipation == "limited" else self.dissipation
        grid = Grid(0.0, cells * self.grid.dx, cells)
        ConservationLaw.__init__(twin, grid, self.order, dissipation, "periodic")
        return twin

    def _end(self, k: int) -> End:
        side, variables = self._sides[k], len(self._names)
        end = End(
            kind=self._kinds[k],
            cell=k * (self.grid.cells - 1),
            outward=2 * k - 1,
            state=np.zeros(variables),
            slope=np.zeros(variables),
        )
        if k in self._kernels:
            end.assign(varying=True, inflow=self._kernels[k])
        elif isinstance(side, Inflow):
            end.state[:] = side.state
        return end

    def _spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        loops = entropy_loops(self._entropy) | flux_loops(self._equation)
        fields: dict[str, Any] = {"evaluate": _faces.evaluate}
        wanted = ["primitives", "fluxes"]
        if self._equation.close_flux:
            fields |= {"has_close_fluxes": True}
            wanted += ["close_fluxes"]
        if self.dissipation:
            dissipation = DISSIPATIONS[self.dissipation]
            fields |= {"dissipative": True, "dissipate": dissipate, "dissipation": dissipation}
            wanted += ["entropy_variables"] + ["smoothing"] * (self.dissipation == "smooth")
        if self.dissipation in ("limited", "rusanov") and self.order > 2 and self._positive:
            fields |= {"narrow_at_fronts": True, "dissipate": narrow_and_dissipate}
        if self._open:
            ends = {"read_end": _open_ends.read_end, "close_end": _open_ends.close_end}
            fields |= {"open": True, **ends}
            wanted += ["entropy_variables", "potential_and_velocity"]
        fields |= {name: loops[name] for name in wanted}

        variables = len(self._names)
        return [
            space.assign(
                differencing=np.array(DIFFERENCING[self.order]),
                left=self._end(0),
                right=self._end(1),
                speeds=block_rows(1)[0],
                **{name: block_rows(variables) for name in ("u", "q", "pairs", "spare")},
                **fields,
            )
            for space in self._cell_spaces(LawSpace, team, uses)
        ]

    def _bad_rate(self, space: LawSpace) -> str:
        name, end = ("left", space.left) if space.left.bad else ("right", space.right)
        return (
            f"the {name} Inflow is {end.state.tolist()} at t = {end.time:.9g}; it must be finite, "
            f"and its {self._names[0]} must not be negative"
        )
