"""A conservation law on a grid: its physics, scheme, boundaries and source, put together."""

import copy
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.maths import TINY
from .._compiled.user import UserKernel
from .._mesh.boundaries.conditions import Sides, conditions_of
from .._mesh.boundaries.ghosts import continuation
from .._mesh.boundaries.inflows import inflows
from .._mesh.boundaries.sides import SideTable
from .._mesh.builder import MeshBuilder, Row
from .._mesh.grid import Grid, axes_of, cell_size
from .._mesh.sweeps.bundles import Sweep
from .._operators.around import around
from .._operators.method_of_lines.assembly import Assembly
from .._operators.method_of_lines.sources.assembly import source_rows
from .._operators.one_step import sweeps
from .._systems.model import Scales, Uses
from ..fluxes._formulas.equation import Equation
from ..fluxes._passes import Pass
from ..fluxes._recipes import KEEP_POSITIVITY, LINEARISED, Scheme
from ..integrators._attempt import Operator, nothing
from ..integrators._control.pace import MOST_ATTEMPTS_AHEAD
from ..integrators._methods.methods import MPRK43I, Method
from ..integrators._methods.one_step import OneStep
from ..integrators._run_state import RunState
from ..integrators._space import Evaluation
from . import method_of_lines, one_step, outflows, viscous
from .grid_model import GridModel
from .physics import Physics, Survey
from .supplies import Supplies

DRY = 1e-12  # of the largest density in the data
NEAR_VACUUM = 1e-6  # of the same
# The CFL number of several axes counts sound once along each, though no wave runs along all.
# Under "sharp" the default method is stable up to 1.43, and where it limits the flux up to 1.25.
SUMMED_CFL = 1.2


class LawModel(GridModel):
    has_waves = True
    compiled = (*GridModel.compiled, "kernels", "schemes", "roughness")

    def __init__(
        self,
        physics: Physics,
        grid: Grid,
        order: int,
        dissipation: str | None,
        sides: Sides,
        source: Any = None,
    ) -> None:
        self.physics, self.order, self.dissipation = physics, order, dissipation
        self.variables, self.positive = physics.names, physics.positive
        self.mirror, self.source, n = physics.mirror, source, len(physics.variables)
        self.no_relaxation, self.no_one_step = physics.no_relaxation, physics.no_one_step
        self.supplies = Supplies(physics, grid, sides, source)
        of_source = source_rows(n, physics.is_barotropic) * (
            source is not None and not self.splits_source
        )
        super().__init__(grid, sides, of_source=of_source, of_friction=n * physics.has_friction)

        # For each axis, whether a line can end with a flux of its own.
        inner = ("periodic", "wall") if self.mirror else ("periodic",)
        self.has_ends = [any(one not in inner for one in conditions_of(*ends)) for ends in sides]
        self.static_acceleration = physics.acceleration()
        self.has_pressure = self.cellwise.pressure is not None
        self.has_forcing = self.supplies.has_functions
        changes = source is not None or physics.has_friction or physics.changes_entropy
        changes, self.kept_registers = (
            changes or bool(physics.viscosity),
            int(bool(physics.viscosity)),
        )
        self.estimated = any(self.has_ends) or dissipation is not None or changes
        if dissipation in KEEP_POSITIVITY:
            # Its short steps follow real waves, such as the sound in a hot and thin gas.
            self.patience = MOST_ATTEMPTS_AHEAD
        else:
            self.not_positive = physics.draws_on_empty_cells if self.positive else ""
            self.advice = (
                "A flux with little or no dissipation cannot handle shocks, jumps or vacuum: "
                "use dissipation='sharp', or dissipation='limited'."
            )

    @property
    def flow_rows(self) -> int:
        return len(self.physics.variables)

    @property
    def splits_source(self) -> bool:
        """Whether the source acts in half steps of its own, and not in the stages."""
        return self.is_one_step

    @property
    def staged_source(self) -> Any:
        return None if self.splits_source else self.source

    @functools.cached_property
    def schemes(self) -> list[Scheme]:
        equations = map(self.physics.equation, range(self.dimensions))
        return [Scheme(one, self.order, self.dissipation, self.positive) for one in equations]

    @property
    def cellwise(self) -> Equation:
        return self.physics.cellwise()

    @property
    def fields(self) -> dict[str, Array]:
        return self.physics.fields()

    @functools.cached_property
    def cell_fields(self) -> Array:
        fields = self.physics.line_fields(0)[: self.cellwise.fields]
        return np.array(fields).reshape(len(fields), self.unknowns)

    @functools.cached_property
    def roughness(self) -> Array:
        return np.array(np.broadcast_to(self.physics.roughness, self.extent), float).reshape(-1)

    @property
    def default_method(self) -> Method:
        """MPRK43I, with Patankar weights only when needed: always on, they amplify short waves."""
        if self.only_one_step:
            return OneStep()
        return MPRK43I(patankar="when_needed" if self.positive else "never")

    def under(self, method: Method) -> "LawModel":
        if self.only_one_step and not isinstance(method, OneStep):
            raise ValueError(
                f"{method!r} cannot run this {self.kind}: {self.only_one_step}; use "
                "method='OneStep' with solve"
            )
        if self.is_one_step or not isinstance(method, OneStep):
            return self
        own = copy.copy(self)
        own.is_one_step = own.estimated = True
        own.dissipation, own.patience = "sharp", MOST_ATTEMPTS_AHEAD
        own.not_positive = own.advice = ""
        own.kept_registers = 0
        return own

    def transport_operators(self, builder: MeshBuilder) -> list[Operator]:
        """The sweeps of `OneStep`, and its relaxation."""
        return one_step.operators(self, builder)

    def flow_sweep(
        self,
        builder: MeshBuilder,
        axis: int,
        passes: Sequence[Pass],
        inputs: Sequence[Row],
        outputs: Sequence[Row],
        moves: int = one_step.FLOWS,
    ) -> Sweep:
        """A sweep of `OneStep` that changes a fluid. `moves` says what it does to the mass."""
        skips = moves != one_step.STAYS
        return one_step.state_sweep(builder, axis, passes, inputs, outputs, skips_uniform=skips)

    def transport(self, space: Any, core: list[Operator]) -> list[Operator]:
        return self.transport_operators(space.builder) if self.is_one_step else core

    def split(
        self, early: list[Operator], middle: list[Operator], late: list[Operator]
    ) -> list[Operator]:
        """Half steps of other processes, before and after the `middle` ones."""
        return [*early, *middle, *late] if self.is_one_step else around(early, middle, late)

    def operators(self, space: Any, core: list[Operator]) -> list[Operator]:
        operators, viscosity = self.transport(space, core), self.physics.viscosity
        if viscosity:
            wrap = viscous.around_sweeps if self.is_one_step else viscous.around_stages
            operators = wrap(viscosity, space.builder, operators)
        if self.source is not None and self.splits_source:
            early, late = one_step.source_halves(self, space)
            operators = self.split([early], operators, [late])
        is_driven = self.source is not None or self.cellwise.balance
        if self.is_one_step and self.cellwise.components and is_driven:
            operators.append(Operator(begin=nothing, apply=sweeps.check_growth))
        return operators

    def observers(self, space: Any) -> list[Operator]:
        follows = (self.is_one_step and self.is_open) or self.source is not self.staged_source
        return [Operator(apply=sweeps.follow_arrivals)] if follows else []

    def default_cfl(self, method: Method) -> float:
        is_default = method == self.default_method and not self.is_one_step
        if is_default and self.schemes[0].senses_strong_shocks:
            return SUMMED_CFL
        return super().default_cfl(method)

    def parameters(self, axis: int, scales: Scales) -> tuple[float, ...]:
        return self.physics.parameters(axis, scales)

    @functools.cached_property
    def kernels(self) -> dict[Any, UserKernel]:
        return self.supplies.kernels()

    def user_kernels(self) -> list[UserKernel]:
        return list(self.kernels.values())

    def line_inputs(self, builder: MeshBuilder, axis: int) -> list[Row]:
        fields = enumerate(self.physics.line_fields(axis), self.flow_rows)
        return super().line_inputs(builder, axis) + [Row("u", k, field) for k, field in fields]

    def ghost_passes(self, axis: int) -> list[Pass]:
        """What gives the ghost cells of open ends their values."""
        passes = [inflows(self.positive)] * self.supplies.has_inflow_function(axis)
        continued = continuation(self.schemes[axis].equation, self.positive)
        return passes + [continued] * self.has_ends[axis]

    def assemble(self, assembly: Assembly, space: Any) -> None:
        space.source_call = method_of_lines.assemble(self, assembly)

    def fill_side(self, table: SideTable, scales: Scales) -> None:
        table.fill(self.supplies.inflow_state, lambda function: self.kernels[function])
        self.physics.adapt_side(table, scales.get("initial"))

    def set_scales(self, space: Any, scales: Scales) -> None:
        super().set_scales(space, scales)
        follows_data = self.positive and self.physics.has_dry_level
        space.levels.assign(
            dry_share=DRY * follows_data,
            near_vacuum_share=NEAR_VACUUM * (self.dissipation is not None),
            wetting_factor=self._wetting_factor() * follows_data,
            data_front=scales.get("front", 0.0),
        )

    def _wetting_factor(self) -> float:
        """Times dry·speed², it bounds the kinetic energy that a layer of dry cells can hide."""
        axes = axes_of(self.grid)
        layer = max(axis.cells for axis in axes) ** (self.dimensions - 1)
        widest = max(axis.spacing for axis in axes)
        return 16 * layer * cell_size(self.grid) * widest**2 * (len(self.variables) > 1)

    def rates(self, terms: Array) -> Array:
        rates, n, cells = super().rates(terms), self.flow_rows, self.unknowns
        if self.staged_source is not None:
            rates += terms[self.rows.source : self.rows.source + n, :cells]
        if self.physics.has_friction:
            rates[1:] -= terms[self.rows.friction + 1 :, :cells]
        return rates

    def evaluate(self, t: float, u: Array) -> tuple[Evaluation, Array]:
        evaluation, terms = super().evaluate(t, u)
        if viscosity := self.physics.viscosity:
            builder = self.probe(u, Uses(explicit=True)).builder
            with self.ranks.in_kernels():
                rates = viscosity.rates(builder, float(t), u)
            terms[1 : 1 + len(rates), : self.unknowns] += rates
        return evaluation, terms

    def working_bytes(self, uses: Uses) -> int:
        viscosity = self.physics.viscosity
        return super().working_bytes(uses) + (viscosity.working_bytes() if viscosity else 0)

    def check_state(self, name: str, state: Array) -> None:
        objection = None
        if np.isfinite(state).all():
            objection = self.physics.objection(self.in_fluid(state[: self.flow_rows]))
        if objection:
            column, value, rule = objection
            cell = self.in_fluid(np.arange(self.unknowns)[None])[0, column]
            raise ValueError(f"{value} in {self.locate(cell)} of {name}; {rule}")
        super().check_state(name, state)

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> Scales:
        with self.ranks.together():
            entering = self.supplies.inflow_densities(times[0]) if times else []
            if self.source is not None and times and self.in_fluid(u).size:
                self.supplies.check_source(times[0], self.in_fluid(u))
        largest = float(self.ranks.largest(max(map(abs, [u[0].max(), u[0].min(), *entering]))))
        # Data that are all zero have no scale yet, but w must still be finite.
        scale = max(largest, TINY / DRY) if self.positive else -np.inf
        scales: Scales = {"dry": DRY * scale if self.physics.has_dry_level else 0.0}
        if self.dissipation or self.has_forcing:
            scales["near_vacuum"] = NEAR_VACUUM * scale * (self.dissipation is not None)
        if not self.dissipation and len(u) > 1 and self.positive:
            # Counted as dry, an emptied cell would hide its momentum, and the run would go on.
            scales["emptied"] = DRY * scale * bool(self.ranks.smallest(u[0].min()) > DRY * scale)

        def mean() -> Array:
            return self.ranks.total(u.sum(axis=1)) / self.ranks.total(self.unknowns)

        if outflows.has_any(self.sides) and self.cellwise.components:
            scales |= outflows.survey(self, u) if times else {}
        if self.physics.remembers_start and outflows.has_any(self.sides, ("outflow", "drain")):
            scales["initial"] = u.reshape(self.shape).copy()
        if self.source is not None and self.physics.is_barotropic:
            scales["front"] = float(
                self.ranks.largest(self.physics.front_speed(u[: self.flow_rows]))
            )
        return scales | self.physics.calibrate(Survey(largest, mean))

    def concerns(self, run: RunState, u: Array, scales: Scales) -> list[str]:
        return outflows.concerns(self, run, scales)

    def _periodic(self, grid: Grid, order: int, dissipation: str | None) -> "LawModel":
        sides = (("periodic", "periodic"),) * self.dimensions
        physics = copy.copy(self.physics.uniform())
        physics.viscosity = None  # it belongs to the grid and its sides, and only damps
        physics.species = None
        return LawModel(physics, grid, order, dissipation, sides)

    def typical_sizes(self, u: Array) -> Array:
        sizes = super().typical_sizes(u)
        if components := self.cellwise.components:
            # A fluid at rest has no momentum, but its waves will bring some.
            crossing = (
                self._periodic(self.grid, 2, None).evaluate(0.0, u[: self.flow_rows])[0].speed
            )
            speed = crossing / math.fsum(1 / axis.spacing for axis in axes_of(self.grid))
            sizes[1 : 1 + components] = sizes[0] * speed
        return sizes

    def periodic_twin(self, cells: int) -> "LawModel":
        upper = np.squeeze([cells * axis.spacing for axis in axes_of(self.grid)])
        grid = Grid((0 * upper).tolist(), upper.tolist(), cells)
        twin = self._periodic(grid, self.order, LINEARISED.get(self.dissipation, self.dissipation))
        twin.kind, twin.arguments = self.kind, self.arguments
        return twin

    def bad_rate(self, spaces: list[Any]) -> str:
        return self.ranks.first(self.supplies.first_fault(spaces)) or super().bad_rate(spaces)
