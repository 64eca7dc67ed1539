"""A conservation law on a grid: its physics, scheme, boundaries and source, put together."""

import functools
from typing import Any

import numpy as np

from .._compiled.arrays import Array, aligned
from .._compiled.maths import TINY
from .._compiled.user import UserKernel
from .._finite_volume import fields, uniform
from .._mesh import totals
from .._mesh.boundaries import ghosts, open_ends, sides
from .._mesh.boundaries.conditions import Inflow, Outlet, Sides
from .._mesh.grid import Grid, axes_of, cell_size
from .._operators.method_of_lines import friction, sources, thin_flow
from .._operators.method_of_lines.patankar import carrying, flows
from .._operators.method_of_lines.space import (
    CLOSED,
    KIND,
    NO_FAULT,
    ONE_WAY,
    STATE,
    Axis,
    GridSpace,
)
from .._parallel.halo import make_halo
from .._parallel.team import BLOCK
from .._systems.model import Uses
from ..fluxes._central import cells, differencing
from ..fluxes._damped.viscosity import Dissipation
from ..fluxes._formulas.equation import Equation
from ..fluxes._recipes import Scheme
from ..integrators._control.pace import MOST_ATTEMPTS_AHEAD
from ..integrators._methods.methods import MPRK43I, Method
from .grid_model import GridModel, linked
from .physics import Physics, Survey
from .supplies import Supplies

DRY = 1e-12  # of the largest density in the data
NEAR_VACUUM = 1e-6  # of the same
# The CFL number in the plane counts sound once along each axis, though no wave runs along both.
# Under "sharp" the default method is stable up to 1.43, and where it limits the flux up to 1.25.
PLANAR_CFL = 1.2


class LawModel(GridModel):
    has_waves = True
    compiled = (*GridModel.compiled, "kernels", "schemes", "field_arrays")

    def __init__(
        self,
        physics: Physics,
        grid: Grid,
        order: int,
        dissipation: Dissipation | None,
        sides: Sides,
        source: Any = None,
    ) -> None:
        self.physics, self.order, self.dissipation = physics, order, dissipation
        self.variables, self.positive = physics.variables, physics.positive
        self.mirror, self.source = physics.mirror, source
        self.dimensions, n = len(sides), len(physics.variables)
        self.is_open = any(self.side_kind(side) >= CLOSED for pair in sides for side in pair)
        self.inflows = {
            (index, which): side
            for index, pair in enumerate(sides)
            for which, side in enumerate(pair)
            if isinstance(side, Inflow)
        }
        self.supplies = Supplies(physics, grid, self.inflows, source)
        self.source_rows = (n + 1) * (source is not None)
        self.is_barotropic = physics.is_barotropic
        self.source_rows += n * (source is not None and self.is_barotropic)
        self.extra_rows = self.source_rows + n * physics.has_friction
        super().__init__(grid, sides, max(self.schemes[0].halo, ghosts.HALO * self.is_open))

        self.has_pressure = self.cellwise.pressure is not None
        self.has_forcing = self.supplies.has_functions
        changes = source is not None or physics.has_friction
        self.estimated = self.is_open or dissipation is not None or changes
        self.no_relaxation = physics.no_relaxation
        if dissipation and dissipation.keeps_positivity:
            # Its short steps follow real waves, such as the sound in a hot and thin gas.
            self.patience = MOST_ATTEMPTS_AHEAD
        else:
            self.not_positive = physics.draws_on_empty_cells if self.positive else ""
            self.advice = (
                "A flux with little or no dissipation cannot handle shocks, jumps or vacuum: "
                "use dissipation='sharp', or dissipation='limited'."
            )

    @functools.cached_property
    def schemes(self) -> list[Scheme]:
        equations = map(self.physics.equation, range(self.dimensions))
        return [Scheme(one, self.order, self.dissipation, self.positive) for one in equations]

    @property
    def cellwise(self) -> Equation:
        return self.schemes[0].equation

    @property
    def fields(self) -> dict[str, Array]:
        return self.physics.fields()

    @functools.cached_property
    def field_arrays(self) -> dict[str, Array]:
        return fields.arrays(list(self.fields.values()), self)

    @property
    def default_method(self) -> Method:
        """MPRK43I, with Patankar weights only when needed: always on, they amplify short waves."""
        return MPRK43I(patankar="when_needed" if self.positive else "never")

    def default_cfl(self, method: Method) -> float:
        is_planar_fluid = self.cellwise.components > 1
        if is_planar_fluid and self.schemes[0].upwind and method == self.default_method:
            return PLANAR_CFL
        return super().default_cfl(method)

    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        return self.physics.parameters(axis, scales)

    @functools.cached_property
    def kernels(self) -> dict[Any, UserKernel]:
        return self.supplies.kernels()

    def user_kernels(self) -> list[UserKernel]:
        return list(self.kernels.values())

    def equip(self, space: GridSpace, uses: Uses, shared: dict[str, Any]) -> None:
        scheme, equation = self.schemes[0], self.cellwise
        needs_w = self.is_open or self.dissipation is not None or equation.potential is None
        follows_data = self.positive and self.physics.has_dry_level
        space.assign(
            **self.field_arrays,
            dry_share=DRY * follows_data,
            wetting_factor=self._wetting_factor() * follows_data,
            near_vacuum_share=NEAR_VACUUM * (self.dissipation is not None),
        )
        space.sweep.assign(
            weights=np.array(differencing.WEIGHTS[self.order]),
            spread=scheme.spread,
            primitive_count=equation.primitive_count,
            has_close_pairs=equation.flux_of_mean is not None,
            has_waves=True,
            needs_speeds=self.dissipation is not None,
            speed_margin=equation.peak_speed is not None,
            self_driven=self.source is not None or equation.bed is not None,
            narrows=scheme.handles_fronts or equation.bed is not None,
            skips_uniform=scheme.upwind,
            sets_ends=self.is_open,
            # A source that balances the dissipation leaves its estimate with no root near 1.
            produces=scheme.estimates_production and self.source is None,
            supplies=equation.potential is None and self.estimated,
            pushes=equation.bed is not None,
        )
        if self.is_open:
            space.assign(continue_edges=sides.continue_edges, close_edges=sides.close_edges)
        if scheme.upwind:
            space.assign(
                convert_varying=uniform.convert_varying,
                set_uniform_fluxes=uniform.set_uniform_fluxes,
                extend=uniform.extend,
            )
        if scheme.upwind and equation.components > 1:
            space.sweep.assign(senses_shocks=True, find_shocks=cells.shock_sensor(equation))
        if needs_w or equation.primitives:
            space.sweep.assign(has_primitives=True, primitives=cells.primitives(equation, needs_w))
        # The schemes that came before "sharp" weigh the mass alone, as the paper does.
        carries = scheme.safeguarded or self.has_pressure
        carries = carries and equation.carried is not None
        for axis in self.axes(space):
            self._equip_axis(axis, carries)
        if self.source is not None:
            space.assign(
                source_row=self.first_extra_row,
                source=self.kernels["source"],
                source_values=aligned(3 * len(self.variables), BLOCK),
                source_stiffness=sources.stiffness(equation, self.positive),
                has_drag=self.is_barotropic,
                tame_source=sources.taming(equation) if self.is_barotropic else None,
                evaluate_source=sources.evaluate_source,
                add_source=sources.add_source,
                source_entropy=sources.source_entropy(equation, self.positive),
                entropy_along=totals.entropy_along(equation),
            )
            if equation.strict_bounds and not self.has_pressure:
                space.assign(checks_states=True, count_pressureless=totals.pressure_check(equation))
        if equation.bed and scheme.handles_fronts:
            space.assign(holds_dry_cells=True, hold_dry_cells=friction.hold_dry_cells)
        if self.is_barotropic and scheme.handles_fronts:
            space.assign(
                checks_speeds=True,
                fastest_front=thin_flow.front_speed(equation),
                count_racing=thin_flow.racing_cells(equation),
                bed_acceleration=self.physics.acceleration(),
            )
        if self.physics.has_friction:
            space.assign(
                friction_row=self.first_extra_row + self.source_rows,
                evaluate_friction=friction.friction_terms(equation),
                apply_friction=friction.friction_stage(equation),
            )
        if uses.patankar and (carries or self.source is not None):
            space.assign(weighs_all=True, assemble=flows.assemble)
        if uses.patankar and carries:
            if "carrying" not in shared:
                shared["carrying"] = self._carrying(space)
            space.assign(**shared["carrying"])

    def _wetting_factor(self) -> float:
        """Times dry·speed², it bounds the kinetic energy that a line of dry cells can hide."""
        axes = axes_of(self.grid)
        line = max(axis.cells for axis in axes) ** (self.dimensions - 1)
        widest = max(axis.spacing for axis in axes)
        return 16 * line * cell_size(self.grid) * widest**2 * (len(self.variables) > 1)

    def _carrying(self, space: GridSpace) -> dict[str, Any]:
        signed = len(self.variables) - 1
        # The rates of the solve in the plane are done with by then. Their rows are padded, but the
        # halo exchange needs rows that end with the last cell.
        size = signed * self.unknowns
        memory = space.plane.system.ravel() if self.dimensions > 1 else aligned(size)
        excess = memory[:size].reshape(signed, self.unknowns)
        return {
            "carries": True,
            "excess": excess,
            "excess_halo": make_halo(
                self.ranks, self.periodic[0], signed, self.extent[-1] * (self.dimensions - 1)
            ),
            "find_excess": carrying.excess(self.cellwise),
            "carry": carrying.carry,
        }

    def _equip_axis(self, axis: Axis, carries: bool) -> None:
        scheme = self.schemes[axis.index]
        equation = scheme.equation
        axis.assign(speeds=cells.speeds(equation), pairs=differencing.pair_fluxes(equation))
        axis.assign(passes=linked(scheme.passes()), last_passes=linked(scheme.last_passes()))
        if equation.flux_of_mean:
            axis.very_close_pairs = differencing.close_pair_fluxes(equation, True)
            axis.close_pairs = differencing.close_pair_fluxes(equation, False)
        if scheme.upwind:
            axis.uniform_flux = differencing.uniform_flux(equation)
        if self.is_open:
            axis.continue_lines = ghosts.continuation(equation, self.positive)
            floods = scheme.safeguarded or self.has_forcing
            axis.close_lines = open_ends.closure(equation, floods, carries)
        for which, side in enumerate((axis.low, axis.high)):
            if (axis.index, which) in self.kernels:
                side.assign(varying=True, inflow=self.kernels[axis.index, which])

    def set_scales(self, space: GridSpace, scales: dict[str, Any]) -> None:
        super().set_scales(space, scales)
        space.data_front = scales.get("front", 0.0)
        for axis in self.axes(space):
            for which, side in enumerate((axis.low, axis.high)):
                side.table = self._table(axis.index, which, scales.get("initial"))

    def _table(self, index: int, which: int, initial: Array | None) -> Array:
        side, n = self.sides[index][which], len(self.variables)
        table = np.zeros((STATE + n, self.unknowns // self.extent[index]))
        table[KIND], table[ONE_WAY] = self.side_kind(side), side == "drain"
        if isinstance(side, Outlet):
            table[STATE] = side.pressure
        elif isinstance(side, Inflow) and not callable(side.state):
            table[STATE:] = self.supplies.inflow_state(side.state)[:, None]
        self.physics.adapt_end(table, side, index, which, initial)
        return table

    def rates(self, terms: Array) -> Array:
        rates, n, row = super().rates(terms), len(self.variables), self.first_extra_row
        if self.source is not None:
            rates += terms[row : row + n, : self.unknowns]
        if self.physics.has_friction:
            rates[1:] -= terms[row + self.source_rows + 1 :, : self.unknowns]
        return rates

    def check_state(self, name: str, state: Array) -> None:
        objection = self.physics.objection(state) if np.isfinite(state).all() else None
        if objection:
            cell, value, rule = objection
            raise ValueError(f"{value} in {self.locate(cell)} of {name}; {rule}")
        super().check_state(name, state)

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> dict[str, float]:
        with self.ranks.together():
            inflows = self.supplies.inflow_densities(times[0]) if times else []
            if self.source is not None and times:
                self.supplies.check_source(times[0], u)
        largest = float(self.ranks.largest(max(map(abs, [u[0].max(), u[0].min(), *inflows]))))
        # Data that are all zero have no scale yet, but w must still be finite.
        scale = max(largest, TINY / DRY) if self.positive else -np.inf
        scales = {"dry": DRY * scale if self.physics.has_dry_level else 0.0}
        if self.dissipation or self.has_forcing:
            scales["near_vacuum"] = NEAR_VACUUM * scale * (self.dissipation is not None)
        if not self.dissipation and len(u) > 1 and self.positive:
            # Counted as dry, an emptied cell would hide its momentum, and the run would go on.
            scales["emptied"] = DRY * scale * bool(self.ranks.smallest(u[0].min()) > DRY * scale)

        def mean() -> Array:
            return self.ranks.total(u.sum(axis=1)) / self.ranks.total(self.unknowns)

        if self.physics.remembers_start and any("outflow" in ends for ends in self.sides):
            scales["initial"] = u.reshape(self.shape).copy()
        if self.source is not None and self.is_barotropic:
            scales["front"] = float(self.ranks.largest(self.physics.front_speed(u)))
        return scales | self.physics.calibrate(Survey(largest, mean))

    def typical_sizes(self, u: Array) -> Array:
        sizes = super().typical_sizes(u)
        if components := self.cellwise.components:
            # A fluid at rest has no momentum, but its waves will bring some.
            plain = LawModel(
                self.physics, self.grid, 2, None, (("periodic", "periodic"),) * self.dimensions
            )
            speed = plain.evaluate(0.0, u)[0].speed / sum(1 / a.spacing for a in axes_of(self.grid))
            sizes[1 : 1 + components] = sizes[0] * speed
        return sizes

    def periodic_twin(self, cells: int) -> "LawModel":
        upper = [cells * axis.spacing for axis in axes_of(self.grid)]
        grid = Grid((0.0, 0.0), upper, cells) if self.dimensions > 1 else Grid(0.0, upper[0], cells)
        dissipation = self.dissipation and (self.dissipation.linearised or self.dissipation)
        sides = (("periodic", "periodic"),) * self.dimensions
        twin = LawModel(self.physics.uniform(), grid, self.order, dissipation, sides)
        twin.kind, twin.arguments = self.kind, self.arguments
        return twin

    def bad_rate(self, spaces: list[Any]) -> str:
        faults = [space.fault for space in spaces if space.fault.side != NO_FAULT]
        fault = min(faults, key=lambda one: (one.side, one.place), default=None)
        described = fault and self.supplies.describe(fault)
        return self.ranks.first(described) or super().bad_rate(spaces)
