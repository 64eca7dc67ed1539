"""A fluid that carries species. Their amounts follow the rows of the flow in a state."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._compiled.arrays import Array, aligned
from .._compiled.user import UserKernel
from .._mesh.boundaries.inflows import inflows
from .._mesh.builder import MeshBuilder, Row
from .._mesh.grid import is_radial
from .._mesh.sweeps.bundles import ADD, SET, Sweep
from .._mesh.sweeps.sweep import run_sweep
from .._operators.carrying import after_stages, in_fluid
from .._operators.carrying.cargo import CARRY, Cargo, Loaded, load_cargo
from .._operators.reactions import calls
from .._operators.sources.calls import make_call, read_everywhere
from .._systems.model import Scales, Uses
from ..fluxes._passes import Pass
from ..integrators._attempt import Operator, nothing
from ..integrators._methods.methods import Method
from ..integrators._run_state import RunState
from . import one_step
from .law_model import LawModel
from .physics import Physics
from .species.bounds import describe_species
from .species.processes import Processes
from .species.reactions import Fluid

INSTANT = 2.0**-60  # of a step, for the limit that `rhs` takes


class MixtureModel(LawModel):
    kept_registers = 1

    def __init__(self, physics: Physics, *arguments: Any) -> None:
        self.species = physics.species
        super().__init__(physics, *arguments)
        is_water = self.variables[0] == "depth"
        fluid = Fluid(
            self.flow_rows,
            calls.WATER if is_water else calls.GAS,
            heat_ratio=getattr(physics, "heat_ratio", 0.0),
            temperature=getattr(physics, "sound_speed", 0.0) ** 2,
        )
        self.processes = Processes(self, self.species, fluid)
        self.splits = bool(self.processes)

    @property
    def splits_source(self) -> bool:
        """The stages do not move the species, so they cannot show them to a source."""
        return True

    def check_state(self, name: str, state: Array) -> None:
        super().check_state(name, state)
        for k, i in np.argwhere(state[self.flow_rows :] < 0)[:1]:
            raise ValueError(
                f"{self.species.names[k]} is {state[self.flow_rows + k, i]:g} in {self.locate(i)} "
                f"of {name}; it must not be negative"
            )

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> Scales:
        scales, (carrier, c) = super().calibrate(u, times), self.processes.concentrations(u)
        entering = np.reshape(self.supplies.inflow_states(times[0]) if times else [], (-1, len(u)))
        entering = entering[entering[:, 0] != 0].T
        entering = entering[self.flow_rows :] / np.nan_to_num(entering[0], nan=1.0)
        is_bounded, largest = self.source is None, float(self.ranks.largest(carrier.max()))
        bounds = describe_species(self.grid, self.periodic, c, carrier > 0, entering, is_bounded)
        return scales | {"bounds": bounds, "carrier": largest or 1.0}

    def under(self, method: Method) -> LawModel:
        own = super().under(method)
        own.kept_registers = max(self.processes.kept_registers, not own.is_one_step)
        return own

    def operators(self, space: Any, core: list[Operator]) -> list[Operator]:
        flow = super().operators(space, core)
        return self.processes.split(self, space, flow, self.source is None)

    def user_kernels(self) -> list[UserKernel]:
        return super().user_kernels() + self.processes.user_kernels()

    def bad_rate(self, spaces: list[Any]) -> str:
        return self.ranks.first(self.processes.fault(self, spaces)) or super().bad_rate(spaces)

    def concerns(self, run: RunState, u: Array, scales: Scales) -> list[str]:
        # A gas that burns evenly has no front.
        is_even = self.ranks.smallest(u[-1].min()) == self.ranks.largest(u[-1].max())
        is_even = is_even and self.ranks.smallest(u[0].min()) == self.ranks.largest(u[0].max())
        return super().concerns(run, u, scales) + self.processes.concerns(run) * (not is_even)

    def _cargo(self, builder: MeshBuilder) -> Cargo:
        return load_cargo(Cargo(), builder, len(self.species), first_given=self.flow_rows)

    def _rows(self, group: str, first: int, meets: int = SET) -> list[Row]:
        return [
            Row(group, k, first + k, meets=meets, owner=Loaded) for k in range(len(self.species))
        ]

    # One step.

    def flow_sweep(
        self,
        builder: MeshBuilder,
        axis: int,
        passes: Sequence[Pass],
        inputs: Sequence[Row],
        outputs: Sequence[Row],
        moves: int = one_step.FLOWS,
    ) -> Sweep:
        carry = {one_step.FLOWS: CARRY, one_step.MIXES: in_fluid.CARRY_UPWIND}.get(moves, ())
        if moves == one_step.FLOWS and self.has_ends[axis]:
            carry = (in_fluid.level_ghosts, *carry)
        if carry and is_radial(self.grid):
            carry = (in_fluid.into_volumes, *carry, in_fluid.out_of_volumes)
        return one_step.state_sweep(
            builder,
            axis,
            [*passes, *carry],
            [*inputs, *self._rows("amount", self.flow_rows)],
            [*outputs, *self._rows("carried" if carry else "amount", self.flow_rows)],
            piece=self._cargo(builder),
            skips_uniform=bool(carry),
        )

    # The method of lines.

    def _follow_sweep(
        self, builder: MeshBuilder, axis: int, last: Pass, outputs: list[Row]
    ) -> Sweep:
        first = 1 + len(self.species) + 2 * axis
        waiting = [Row("waiting", k, first + k, owner=after_stages.Following) for k in (0, 1)]
        passes = [inflows(True)] * self.supplies.has_inflow_function(axis)
        passes += [*after_stages.FOLLOW, *CARRY, last]
        inputs = [Row("u", 0, 0), *self._rows("amount", 1), *waiting]
        return one_step.state_sweep(
            builder, axis, passes, inputs, outputs, piece=self._cargo(builder), skips_uniform=False
        )

    def recorders(self, space: Any, registers: int) -> list[Any]:
        if self.is_one_step:
            return []
        left = space.builder.cell_array("departures", registers, 2 * self.dimensions)
        space.departures = after_stages.Departures(
            record=after_stages.record, space=space, left=left
        )
        return [space.departures]

    def _follower(self, space: Any) -> Operator:
        builder, count, relaxation = space.builder, len(self.species), space.stepping.relaxation
        if relaxation and relaxation.update == "geometric":
            raise ValueError(
                "update='geometric' moves mass by no flux, so species cannot follow it; use 'auto'"
            )
        sweeps = []
        for axis in range(self.dimensions):
            rows = enumerate((0, 1 + count + 2 * axis, 2 + count + 2 * axis))
            outputs = [*(Row("result", k, row) for k, row in rows), *self._rows("carried", 1)]
            sweeps.append(self._follow_sweep(builder, axis, after_stages.settle_accounts, outputs))
        size = 1 + count + 2 * self.dimensions
        return after_stages.Follow(
            begin=nothing,
            apply=after_stages.follow,
            departures=space.departures,
            sweeps=sweeps,
            first_species=self.flow_rows,
            work=builder.cell_array("following", size),
            spare=builder.cell_array("following, spare", size),
        )

    def transport(self, space: Any, core: list[Operator]) -> list[Operator]:
        moved = super().transport(space, core)
        return moved if self.is_one_step else [*moved, self._follower(space)]

    def working_bytes(self, uses: Uses) -> int:
        rows = 0 if self.is_one_step else 2 * len(self.species) + 12 * self.dimensions
        return super().working_bytes(uses) + 8 * rows * self.unknowns

    def rates(self, terms: Array) -> Array:
        return np.vstack([super().rates(terms), np.zeros((len(self.species), self.unknowns))])

    def rhs(self, t: float, u: Array) -> Array:
        (evaluation, terms), count = self.evaluate(t, u), len(self.species)
        rates, space = self.rates(terms), self.probe(u, Uses())
        dt = INSTANT * 2.0 ** -np.frexp(evaluation.speed)[1]
        work, gains = (
            aligned(1 + count + 2 * self.dimensions, self.unknowns),
            aligned(count, self.unknowns),
        )
        work[0], work[1 : 1 + count] = u[0], u[self.flow_rows :]
        for axis, extent in enumerate(space.mesh.axes):
            shape = [n + (k == axis) for k, n in enumerate(self.extent)]
            flux = terms[self.rows.of_flux(axis), : np.prod(shape)].reshape(shape) * (
                dt / extent.spacing
            )
            # Each face is booked once, but for those at the ends.
            work[1 + count + 2 * axis] = np.delete(flux, 0, axis).reshape(-1)
            down = np.moveaxis(work[2 + count + 2 * axis].reshape(self.extent), axis, 0)
            if space.builder.tables[axis][0].conditions():
                down[0] = -flux.take(0, axis)
        sweeps = space.builder.shared("gains", functools.partial(self._gain_sweeps, space.builder))
        self.set_scales(space, self.calibrate(u, None))  # the sweeps have brought their bounds
        with self.ranks.in_kernels():
            for sweep in sweeps:
                run_sweep(sweep, work, gains, float(t), 1.0)
        rates[self.flow_rows :] = gains / dt
        rates += self.processes.rates(float(t), u)
        self.raise_user_error()
        if self.source is not None:
            rates += self._source_rates(space, float(t), u)
        return rates

    def _gain_sweeps(self, builder: MeshBuilder) -> list[Sweep]:
        last, outputs = after_stages.net_gains, self._rows("carried", 0, ADD)
        return [self._follow_sweep(builder, k, last, outputs) for k in range(self.dimensions)]

    def _source_rates(self, space: Any, t: float, u: Array) -> Array:
        rates = np.zeros(u.shape)
        read_everywhere(make_call(space.mesh, self.kernels["source"], len(u)), t, u, rates)
        self.raise_user_error()
        return rates
