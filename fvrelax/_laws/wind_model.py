"""What `Advection` and `Transport` share: concentrations in a given wind."""

import functools
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.user import UserKernel
from .._mesh.boundaries.conditions import is_open
from .._mesh.boundaries.inflows import inflows
from .._mesh.boundaries.sides import SideTable
from .._mesh.builder import MeshBuilder, Row
from .._mesh.grid import axes_of, is_radial
from .._mesh.sweeps.bundles import Sweep
from .._mesh.winds import FaceWind, noise_of
from .._operators import winds
from .._operators.carrying import in_fluid, in_wind
from .._operators.carrying.cargo import CARRY, Cargo, Loaded, load_cargo
from .._operators.method_of_lines.assembly import Assembly
from .._operators.one_step import sweeps
from .._systems.model import Scales
from ..fluxes._one_step import geometry
from ..fluxes._one_step.mixing import note_mixing
from ..fluxes._passes import Pass
from ..integrators._attempt import Operator, nothing
from .law_model import LawModel
from .one_step import geometry_of, relaxing, shell_rows, state_sweep

ORDERS = (2, 4, 6)  # of the interpolations to the faces that `OneStep` tries


class WindModel(LawModel):
    """Its physics has a `velocity`."""

    compiled = (*LawModel.compiled, "face_wind", "arrays")

    def __init__(self, physics: Any, *arguments: Any) -> None:
        self.velocity, self.order = physics.velocity, arguments[1]
        physics.changes_entropy = self.velocity.function is not None and not self.velocity.is_curl
        physics.changes_entropy |= (
            self.velocity.function is not None and self.velocity.openings is not None
        )
        if self.face_wind:
            physics.changes_entropy = not self.face_wind.is_solenoidal
        super().__init__(physics, *arguments)
        self.has_forcing |= self.velocity.function is not None

    @functools.cached_property
    def face_wind(self) -> FaceWind | None:
        if not (self.velocity.cells or self.velocity.faces):
            return None
        return self.velocity.on_faces(ORDERS if self.is_one_step else range(self.order, 0, -2))

    @functools.cached_property
    def arrays(self) -> Any:
        return self.velocity.arrays(self.face_wind)

    @property
    def diverges(self) -> bool:
        if self.face_wind:
            return not self.face_wind.is_solenoidal
        return self.velocity.function is not None

    def _blown(self, builder: MeshBuilder) -> Any:
        if self.velocity.function is None:
            return self.arrays
        return builder.shared(("wind", builder.team.member), lambda: self.velocity.reader(builder))

    def user_kernels(self) -> list[UserKernel]:
        return super().user_kernels() + ([self.velocity.kernel] if self.velocity.function else [])

    def fill_side(self, table: SideTable, scales: Scales) -> None:
        super().fill_side(table, scales)
        if self.face_wind:
            self.velocity.set_rise(table, self.face_wind)

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> Scales:
        if times and self.velocity.function:
            with self.ranks.together():
                self.velocity.check(times[0])
        return super().calibrate(u, times)

    def bad_rate(self, spaces: list[Any]) -> str:
        own = self.velocity.function and self.velocity.fault(self._blown(spaces[0].builder))
        return self.ranks.first(own) or super().bad_rate(spaces)

    # The method of lines.

    def line_inputs(self, builder: MeshBuilder, axis: int) -> list[Row]:
        if self.velocity.constant:
            return [Row("u", 0, 0)]
        blown = self._blown(builder)
        return [Row("u", 0, 0), Row("u", 1, blown.centre[axis]), Row("u", 2, blown.low[axis])]

    def assemble(self, assembly: Assembly, space: Any) -> None:
        if self.velocity.function:
            wind = self._blown(assembly.builder)
            assembly.terms.append(winds.WindTerm(evaluate=winds.evaluate_wind, wind=wind))
        super().assemble(assembly, space)

    # One step.

    def _species_sweep(
        self,
        builder: MeshBuilder,
        axis: int,
        passes: list[Pass],
        inputs: list[Row],
        skips: bool = True,
    ) -> Sweep:
        species = range(len(self.variables))
        inputs = [
            *(Row("amount", k, k, owner=Loaded) for k in species),
            *inputs,
            *shell_rows(builder, axis),
        ]
        passes = [geometry.find_areas] * is_radial(self.grid) + passes
        outputs = [Row("carried", k, k, owner=Loaded) for k in species]
        piece = load_cargo(Cargo(), builder, len(species), positive=self.positive)
        return state_sweep(builder, axis, passes, inputs, outputs, piece=piece, skips_uniform=skips)

    @functools.cached_property
    def _spreading_axes(self) -> list[int]:
        """Those along which the wind changes, so that their sweep changes the carrier."""
        if not self.face_wind:
            return list(range(self.dimensions if self.velocity.function else 0))
        noise = noise_of(self.grid, self.face_wind.faces)
        sizes = self.ranks.largest([np.abs(part).max() for part in self.arrays.spreading])
        return [k for k, size in enumerate(sizes) if size > noise]

    def _wind_sweep(self, builder: MeshBuilder, axis: int, before: list[int]) -> Sweep:
        equation, has_flow = self.cellwise, any(map(is_open, self.sides[axis]))
        before = [k for k in before if k in self._spreading_axes]
        passes, rows = [in_wind.steady_flow(equation)], []
        if not self.velocity.constant:
            passes, blown = [in_wind.flow(self.diverges, has_flow)], self._blown(builder)
            rows = [("wind", 0, blown.low[axis]), *[("wind", 1, blown.high[axis])] * has_flow]
            rows += [("divergence", 0, blown.divergence)] * self.diverges
            rows += [("spreading", j, blown.spreading[k]) for j, k in enumerate(before)]
        passes += [
            inflows(self.positive * len(self.variables))
        ] * self.supplies.has_inflow_function(axis)
        passes += [geometry.seal_walls(1)] * (self.velocity.openings is not None)
        passes += [in_wind.carrier(len(before)), in_wind.fastest_wind(geometry_of(self))]
        passes += [in_fluid.into_volumes] * is_radial(self.grid) + list(CARRY)
        passes += [in_wind.crossings(equation)] * has_flow
        passes += [in_wind.compression(equation, geometry_of(self))] * self.diverges
        passes += [in_fluid.out_of_volumes] * is_radial(self.grid)
        inputs = [Row(*row, owner=in_wind.Blown) for row in rows]
        return self._species_sweep(builder, axis, passes, inputs, skips=not self.diverges)

    def steady_speed(self) -> float:
        """As `winds.describe_faces` has it."""
        widths = [axis.spacing for axis in axes_of(self.grid)]
        if not self.face_wind:
            return float(np.max(np.abs(self.velocity.constant or 0.0) / np.array(widths)))
        low, high, _, parts, total = self.arrays
        low, high = self.velocity.passing(low, high)
        passing = [
            (np.maximum(b, 0) - np.minimum(a, 0)) / width - np.maximum(part, 0)
            for a, b, width, part in zip(low, high, widths, parts, strict=True)
        ]
        speed = np.max(passing, axis=0) + 0.5 * (np.abs(parts).sum(axis=0) + np.abs(total))
        return float(self.ranks.largest(speed.max()))

    def sweeps_in_order(self, builder: MeshBuilder, backwards: int) -> list[Sweep]:
        order = list(range(self.dimensions))[:: -1 if backwards else 1]
        return [self._wind_sweep(builder, k, order[:j]) for j, k in enumerate(order)]

    def transport_operators(self, builder: MeshBuilder) -> list[Operator]:
        axes = list(range(self.dimensions))
        orders = [sweeps.Sweeps(sweeps=self.sweeps_in_order(builder, back)) for back in (0, 1)]
        splitting = sweeps.Splitting(
            begin=sweeps.limit_step, apply=sweeps.take_sweeps, orders=orders
        )
        splitting.least_speed = builder.shared("steady speed", self.steady_speed)
        mix = [in_wind.mixing(self.cellwise), *[geometry.weigh_mixing] * is_radial(self.grid)]
        mix += [note_mixing, in_wind.mix(geometry_of(self))]
        operators = [splitting, relaxing([self._species_sweep(builder, k, mix, []) for k in axes])]
        if self.velocity.function:
            reading = winds.WindOperator(begin=nothing, apply=winds.read_at_middle)
            operators.insert(0, reading.assign(wind=self._blown(builder)))
        return operators
