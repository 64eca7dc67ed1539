"""Species in a given wind: c_t + div((a + drift) c) = div(D grad c) + reactions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._inputs.arrays import cell_array
from .._laws.law import check_sides
from .._laws.one_step import geometry_of, shell_rows, state_sweep
from .._laws.species.bounds import describe_species
from .._laws.species.processes import Processes
from .._laws.wind_model import WindModel
from .._mesh.boundaries.conditions import Boundary, Sides, all_sides, conditions_of, frozen, is_open
from .._mesh.boundaries.inflows import inflows
from .._mesh.builder import MeshBuilder, Row
from .._mesh.geometry import face_areas, mean_areas
from .._mesh.grid import Grid, axes_of, check_grid, is_plain, is_radial
from .._mesh.sweeps.bundles import Sweep
from .._operators.carrying import in_fluid, in_wind
from .._operators.carrying.cargo import CARRY, Loaded, load_cargo
from .._operators.carrying.drift import Drifting, drift
from .._operators.species.totals import species_totals
from .._species.species import Species, check_species
from .._systems.model import Scales, Uses
from .._systems.system import System
from ..fluxes._one_step import geometry
from ..integrators._attempt import Operator
from .advection import Carried
from .winds import Velocity


class Concentrations(Carried):
    scalar = False

    def __init__(self, velocity: Velocity, species: Species) -> None:
        super().__init__(velocity, "log", True)
        self.variables, self.has_dry_level = species.names, False

    def objection(self, u: Array) -> tuple[int, str, str] | None:
        for k, i in np.argwhere(u < 0)[:1]:
            return int(i), f"{self.variables[k]} is {u[k, i]:g}", "it must not be negative"
        return None


class TransportModel(WindModel):
    is_one_step = True
    only_one_step = "it runs only under OneStep"

    def __init__(self, physics: Concentrations, species: Species, grid: Grid, sides: Sides) -> None:
        super().__init__(physics, grid, 6, "sharp", sides)
        self.species = species
        self.processes = processes = Processes(self, species)
        self.blows = self.velocity.constant is None or any(self.velocity.constant)
        self.swept_drift = np.subtract(species.drift, processes.diffusion.drifts)
        self.has_waves = self.blows or any(species.drift) or not processes
        self.has_forcing |= species.rates is not None  # they may switch at any time
        self.splits, self.kept_registers = bool(processes), processes.kept_registers
        self.default_rtol = processes.default_rtol if processes else None
        self.advice = ""

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.variables), *self.extent)

    def array(self, name: str, values: ArrayLike) -> Array:
        return cell_array(name, values, self.extent, self.variables, self.grid.solid)

    def user_kernels(self) -> list[Any]:
        return super().user_kernels() + self.processes.user_kernels()

    def _space(self, builder: MeshBuilder, uses: Uses) -> Any:
        return (
            super()._space(builder, uses).assign(measure_cells=species_totals(is_plain(self.grid)))
        )

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> Scales:
        scales = super().calibrate(u, times)
        if times:
            with self.ranks.together():
                entering = np.reshape(self.supplies.inflow_states(times[0]), (-1, len(u))).T
            is_wet, is_bounded = self.processes.concentrations(u)[0] > 0, self._is_bounded
            scales["bounds"] = describe_species(
                self.grid, self.periodic, u, is_wet, entering, is_bounded
            )
        return scales

    @property
    def _is_bounded(self) -> bool:
        return not self.physics.changes_entropy

    def _drift_sweep(self, builder: MeshBuilder, velocity: float) -> Sweep:
        axis, count, is_round = self.dimensions - 1, len(self.variables), is_radial(self.grid)
        members = np.flatnonzero(self.swept_drift == velocity)
        order = [*members.tolist(), *(k for k in range(count) if k not in members)]
        passes = [drift, *[inflows(count)] * self.supplies.has_inflow_function(axis)]
        passes += [in_wind.carrier(0), *[in_fluid.into_volumes] * is_round, *CARRY]
        passes += [in_wind.crossings(self.cellwise)] * any(map(is_open, self.sides[axis]))
        passes += [in_wind.compression(self.cellwise, geometry_of(self))]
        passes = [geometry.find_areas, *passes, in_fluid.out_of_volumes] if is_round else passes
        inputs = [Row("amount", j, k, owner=Loaded) for j, k in enumerate(order)]
        outputs = [
            Row("carried" if k in members else "amount", j, k, owner=Loaded)
            for j, k in enumerate(order)
        ]
        piece = load_cargo(Drifting(velocity=velocity), builder, count, species=members)
        inputs += shell_rows(builder, axis)
        return state_sweep(builder, axis, passes, inputs, outputs, piece=piece, skips_uniform=False)

    def sweeps_in_order(self, builder: MeshBuilder, backwards: int) -> list[Sweep]:
        winds = super().sweeps_in_order(builder, backwards) if self.blows else []
        drifts = [self._drift_sweep(builder, w) for w in sorted(set(self.swept_drift) - {0.0})]
        return drifts + winds if backwards else winds + drifts

    def steady_speed(self) -> float:
        fastest = max(map(abs, self.species.drift)) / axes_of(self.grid)[-1].spacing
        if self.dimensions == 1:  # a face of a shell can be large beside its volume
            axis = axes_of(self.grid)[0]
            radii = axis.lower + np.arange(2) * axis.spacing
            areas = face_areas(self.grid.geometry, radii)
            fastest *= areas[1] / mean_areas(self.grid.geometry, radii)[0]
        return max(super().steady_speed(), fastest)

    def operators(self, space: Any, core: list[Operator]) -> list[Operator]:
        # With no error control, the CFL number must bound the step even if nothing is swept.
        has_limit = any(self.species.drift) and space.stepping.rtol is None and space.stepping.cfl
        sweeps = self.blows or self.swept_drift.any() or has_limit
        carrying = self.transport_operators(space.builder) if sweeps else []
        return self.processes.split(self, space, carrying, self._is_bounded)

    def observers(self, space: Any) -> list[Operator]:
        return []

    def bad_rate(self, spaces: list[Any]) -> str:
        return self.ranks.first(self.processes.fault(self, spaces)) or super().bad_rate(spaces)

    def periodic_twin(self, cells: int) -> Any:
        return None


class Transport(System):
    """Species that a given wind carries, or none. The state has the shape (species, *grid.shape).

    `speed` and `boundary` are those of `Advection`, and the state of an `Inflow` has a value for
    each species. Nothing crosses a "wall". Only an `Inflow` lets anything diffuse through, and
    holds its concentrations on the face. The mass is the sum over the species, and the entropy
    density is Σ(c log c - c).

    It runs under `OneStep`. No concentration goes negative, at any step size. Where species react
    or diffuse, error control chooses the steps, unless `dt` or `cfl` is given without `rtol`.

    >>> import fvrelax as fv
    >>> def decay(t, u, params, flow, source, sink):
    ...     flow[1, 0] = u[0]
    >>> grid = fv.Grid(0.0, 1.0, 50)
    >>> river = fv.Transport(grid, fv.Species(("parent", "daughter"), rates=decay), speed=1.0)
    >>> solution = fv.solve(river, [1 + 0 * grid.x, 0 * grid.x], (0.0, 1.0))
    >>> solution.u[-1].mean(axis=1).round(3)
    array([0.368, 0.632])
    """

    def __init__(
        self, grid: Grid, species: Species, *, speed: Any = 0.0, boundary: Boundary = "periodic"
    ) -> None:
        sides = all_sides(boundary, len(check_grid(grid).shape))
        velocity = Velocity(speed, grid, sides)
        physics = Concentrations(velocity, check_species(species))
        if any(species.heat):
            raise ValueError("heat is for Euler, since a given wind has no energy to take it")
        check_sides(physics, sides)
        for axis, a, ends in zip("xyz", velocity.constant or (), sides, strict=False):
            if a and "wall" in conditions_of(*ends):
                raise ValueError(
                    f"the speed along {axis} is {a:g} everywhere, so it blows into a wall; use "
                    "'outflow', and an Inflow upstream, or let the species sink with drift="
                )
        self.grid, self.species = grid, species
        self.speed, self.boundary = velocity.given, frozen(boundary)
        arguments = {name: getattr(self, name) for name in ("grid", "species", "speed", "boundary")}
        super().__init__(TransportModel(physics, species, grid, sides), arguments)
