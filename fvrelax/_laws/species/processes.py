"""All that happens to species beside being carried, and how a step is split around the carrying.

    reactions, diffusion along x, y, z │ carrying │ diffusion along z, y, x, reactions

Each outer part takes half of the step, which is of second order (Strang, SIAM J. Numer. Anal. 5,
1968). The reactions come last, so that the fast ones are in balance when the step ends.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._compiled.arrays import Array, aligned
from ..._compiled.user import UserKernel
from ..._mesh.grid import axes_of, ranks_of
from ..._operators.around import around, in_turn
from ..._operators.reactions import calls
from ..._operators.species import doubling, medium, ranges, unsplit
from ..._parallel.halo import make_halo
from ..._species.species import Species
from ...integrators._attempt import Operator, nothing
from ...integrators._run_state import RunState
from .diffusion import Diffusion
from .reactions import WIND, Chemistry, Fluid

if TYPE_CHECKING:
    from ..law_model import LawModel

CELL_RTOL = 1e-4  # of the reactions in a cell, in a run that has no tolerance
FASTEST_BURNING = 0.15  # see `reacting.py`
COARSE_RTOL, COARSE_CELLS, FINEST_RTOL = 1e-3, 50, 1e-8


def _plain(apply: Any) -> Operator:
    return Operator(begin=nothing, apply=apply)


class Processes:
    """False if the species neither react nor diffuse."""

    def __init__(self, model: "LawModel", species: Species, fluid: Fluid = WIND) -> None:
        """Collective. Of the model it needs only the grid, the sides and the ranks."""
        self.species, self.fluid, self.grid = species, fluid, model.grid
        self.diffusion = Diffusion(model, species, holds_inflows=fluid == WIND)
        self.chemistry = species.rates and Chemistry(species, model.grid, fluid)
        self.releases_heat = bool(self.chemistry) and any(species.heat)
        self.user_kernels()  # compiles now, so that a fault in the rates shows here

    def __bool__(self) -> bool:
        return bool(self.diffusion or self.chemistry)

    @property
    def kept_registers(self) -> int:
        return doubling.KEPT_REGISTERS * bool(self)

    @property
    def default_rtol(self) -> float:
        """It keeps the steps in proportion to the cells, as a CFL number does."""
        cells = max(axis.cells for axis in axes_of(self.grid))
        return max(COARSE_RTOL * min(COARSE_CELLS / cells, 1) ** 3, FINEST_RTOL)

    def user_kernels(self) -> list[UserKernel]:
        return self.chemistry.kernels if self.chemistry else []

    def _medium(self, space: Any) -> medium.Medium:
        own = medium.Medium(first_row=self.fluid.first_row, count=len(self.species))
        if self.fluid == WIND and self.grid.solid is not None:
            own.room = space.builder.shared("room", lambda: 1.0 - self.grid.solid.ravel())
        return own

    def _sizing(self, model: "LawModel", space: Any, carried: medium.Medium) -> ranges.Sizing:
        stepping, n = space.stepping, len(self.species)
        accuracy = ranges.Accuracy(atol=np.zeros(n), sizes=np.zeros(n))
        accuracy.rtol = CELL_RTOL if stepping.rtol is None else stepping.rtol
        # In a fluid, `atol` is that of the amounts. Under the method of lines it is the flow's.
        is_given = stepping.atol is not None and model.is_one_step
        if is_given:
            least = model.ranks.smallest(stepping.atol[-n:].min(axis=1))
            accuracy.atol[:] = least / stepping.scales.get("carrier", 1.0)
        elif not model.is_one_step:
            accuracy.rtol = min(accuracy.rtol or CELL_RTOL, CELL_RTOL)
        own = ranges.Sizing(begin=ranges.find_sizes, apply=nothing, follows=not is_given)
        return own.assign(medium=carried, accuracy=accuracy)

    def _bounding(self, space: Any) -> list[Operator]:
        """What makes the bounds of the carrying follow the data. Its sweeps must have been made."""
        bounds, data = space.builder.made("bounds"), space.stepping.scales["bounds"]
        own = ranges.Bounding(begin=nothing, apply=ranges.follow_bounds, bounds=bounds)
        return [own.assign(medium=self._medium(space), data=np.array(data, float))]

    def split(
        self, model: "LawModel", space: Any, carrying: list[Operator], is_bounded: bool
    ) -> list[Operator]:
        """The operators of a step. `carrying` ends with the state measured, and may be empty."""
        is_moved = self.chemistry or any(self.species.drift) or model.supplies.has_functions
        bounding = self._bounding(space) if is_bounded and is_moved and carrying else []
        if not self:
            return bounding + carrying if model.is_one_step else carrying
        carried = self._medium(space)
        sizing = self._sizing(model, space, carried)
        early, late, whole = self.diffusion.operators(model, space, carried)
        late = late[::-1]
        if not carrying:
            early, late = (
                (whole, [])
                if self.diffusion.axes_commute
                else (
                    early[:-1] + whole[-1:],
                    late[1:],
                )
            )
        count = [_plain(medium.count_entropy)]
        if self.diffusion.supplies_entropy:
            early, late = early + count * bool(carrying), late + count
        elif self.fluid == WIND and self.diffusion:
            late.append(_plain(medium.measure_state))
        if self.chemistry:
            first, last = self.chemistry.operators(space, carried, sizing.accuracy)
            count *= self.fluid == WIND or self.releases_heat
            early, late = [first, *count, *early], [*late, last, *count]
        early = [sizing, _plain(medium.leave_start), *early, *bounding]

        if not model.is_one_step:
            return around(early, carrying, late, changes_flow=self.releases_heat)
        step = [*early, *carrying, *late]
        if space.stepping.rtol is not None and (carrying or self.diffusion):
            own = doubling.Doubling(begin=doubling.begin_doubled, apply=doubling.take_doubled)
            own.assign(medium=carried, accuracy=sizing.accuracy, follows=sizing.follows)
            own.assign(atol=np.zeros(len(self.species)), gains=np.zeros(doubling.MOST_SUPPLIES))
            step = [own.assign(step=in_turn(step), transport=in_turn(carrying))]
        elif space.stepping.rtol is not None:
            step.append(_plain(doubling.nothing_split))
        may_join = self.chemistry and self.diffusion and self.diffusion.axes_commute
        return [self._unsplit(space, step)] if may_join and not carrying else step

    def _unsplit(self, space: Any, split: list[Operator]) -> Operator:
        builder, n = space.builder, len(self.species)
        diffusivities = np.zeros(n)
        for members, value, _ in self.diffusion.kindreds:
            diffusivities[members] = value
        rate = diffusivities.max() * sum(2 / axis.spacing**2 for axis in axes_of(self.grid))
        halo = ranks_of(self.grid), builder.periodic[0], n, space.mesh.axes[0].stride
        return unsplit.Unsplit(
            begin=unsplit.begin_unsplit,
            apply=unsplit.take_unsplit,
            split=in_turn(split),
            mesh=space.mesh,
            batch=space.reactor.batch,
            reads_place=space.reactor.reads_place,
            diffusivities=diffusivities,
            longest=doubling.SAFETY / rate,
            wraps=np.array(builder.periodic, np.int64),
            halo=builder.shared("halo of species", lambda: make_halo(*halo)),
            padded=aligned(calls.PITCH),
            content=aligned(calls.PITCH),
        )

    def concentrations(self, u: Array) -> tuple[Array, Array]:
        """The carrier of a state (variable, cell), and the concentrations: 0 where it is dry."""
        amounts = u[self.fluid.first_row :]
        if self.fluid == WIND:
            solid = self.grid.solid
            return np.ones(u.shape[1]) if solid is None else 1.0 - solid.ravel(), amounts
        return u[0], np.divide(amounts, u[0], out=np.zeros(amounts.shape), where=u[0] > 0)

    def rates(self, t: float, u: Array) -> Array:
        """What reactions and diffusion add to du/dt. Collective."""
        (carrier, c), rates, first = self.concentrations(u), np.zeros(u.shape), self.fluid.first_row
        if self.chemistry:
            rates[first:] = carrier * self.chemistry.rates(
                t, carrier, c, self.chemistry.temperature(u)
            )
            if self.releases_heat:
                rates[first - 1] = -np.dot(self.species.heat, rates[first:])
        if self.diffusion:
            shape = self.grid.shape
            spread = self.diffusion.rates(carrier.reshape(shape), c.reshape(-1, *shape))
            rates[first:] += spread.reshape(c.shape)
        return rates

    def fault(self, model: "LawModel", spaces: list[Any]) -> str:
        """Words for what has made a half step fail on this rank, if anything has."""
        if not (self and hasattr(spaces[0], "diffusion_ends")):
            return ""
        own = self.chemistry.fault(spaces) if self.chemistry else ""
        return own or self.diffusion.fault(model, spaces)

    def concerns(self, run: RunState) -> list[str]:
        if run.hints.burning <= FASTEST_BURNING:
            return []
        return [
            "The grid does not resolve the zone of the reactions: in the time that sound needs to "
            f"cross a cell, they released up to {run.hints.burning:.0%} of the gas's heat content. "
            "A flame or a detonation then runs at a wrong speed (LeVeque and Yee, J. Comput. Phys. "
            "86, 1990). Use cells so small that burning takes at least five of them."
        ]
