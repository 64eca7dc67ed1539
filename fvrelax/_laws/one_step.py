"""A fluid under `OneStep`: the recipe of each sweep, and the list of operators."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._compiled.arrays import aligned
from .._compiled.later import later
from .._mesh.boundaries.conditions import conditions_of
from .._mesh.builder import MeshBuilder, Row
from .._mesh.grid import check_slabs, is_radial, radial_rows
from .._mesh.sweeps.bundles import Sweep
from .._operators.one_step import ends, sweeps
from .._operators.one_step.relaxation import Relaxing, relax
from .._operators.sources import splitting
from .._operators.sources.calls import make_call
from .._parallel.team import BLOCK
from ..fluxes._central import cells
from ..fluxes._one_step import (
    fallback,
    forces,
    friction,
    geometry,
    lifts,
    mixing,
    radial,
    shores,
    waves,
)
from ..fluxes._passes import Pass
from ..integrators._attempt import Operator, nothing

if TYPE_CHECKING:
    from .law_model import LawModel

# What a sweep does to the mass: that of a step, that of relaxation, or nothing.
FLOWS, MIXES, STAYS = range(3)


def _has_closure(model: "LawModel", axis: int) -> bool:
    plain = ("periodic", "wall") if model.cellwise.balance else ("periodic", "wall", "outflow")
    return any(one not in plain for one in conditions_of(*model.sides[axis]))


def geometry_of(model: "LawModel") -> geometry.Geometry:
    return geometry.RADIAL if is_radial(model.grid) else geometry.CARTESIAN


def shell_rows(builder: MeshBuilder, axis: int) -> list[Row]:
    """What `geometry.find_areas` reads. Along the axis of a cylinder, the area stays as it is."""
    if not is_radial(builder.grid):
        return []
    mean, flare, own = builder.shared("shells", lambda: np.array(radial_rows(builder.grid)))
    rows = (own, builder.cell_array("zeros"), own) if axis else (mean, flare, own)
    return [Row("shell", k, row, (-1.0) ** k, owner=geometry.Flared) for k, row in enumerate(rows)]


def _senses_shocks(model: "LawModel") -> bool:
    """A line has no carbuncles. But the shock of a detonation would cling to its cell."""
    species = model.physics.species
    return model.dimensions > 1 or (species is not None and any(species.heat))


def _spreads(model: "LawModel", axis: int) -> bool:
    return is_radial(model.grid) and axis == 0


def _sources(model: "LawModel", axis: int) -> list[Pass]:
    """What makes the waves those of the departure from a steady state."""
    equation, has_friction = model.cellwise, model.physics.has_friction
    if not (equation.balance or has_friction or _spreads(model, axis)):
        return []
    return [
        forces.force_source(equation) if equation.balance else forces.no_source(equation.variables),
        *([friction.drags(equation), friction.friction_source] if has_friction else []),
        *([radial.spreading_source(equation)] if _spreads(model, axis) else []),
        forces.balanced_waves(equation),
    ]


def _lifts(model: "LawModel") -> bool:
    return model.cellwise.balance is not None and model.cellwise.balance.lifts


def _exchange(model: "LawModel") -> list[Pass]:
    """From the fluxes to the new states."""
    equation, shape = model.cellwise, geometry_of(model)
    return [
        fallback.differences(equation.variables, shape),
        *([lifts.lifts(equation, shape)] if _lifts(model) else []),
    ]


def _new_states(model: "LawModel", axis: int) -> list[Pass]:
    equation, is_pushed = model.cellwise, model.cellwise.balance is not None
    has_short_runs = model.grid.solid is not None and model.has_ends[axis]
    return [
        *([ends.closure(equation)] if _has_closure(model, axis) else []),
        *([geometry.seal_walls(equation.variables)] if has_short_runs else []),
        *_exchange(model),
        *([forces.pushes(equation, geometry_of(model))] if is_pushed else []),
        *([lifts.spare_heat(equation.variables)] if _lifts(model) else []),
        *([radial.slanted_faces(equation)] if _spreads(model, axis) else []),
        *([friction.friction(equation)] if model.physics.has_friction else []),
        fallback.verdicts(equation, is_pushed, geometry_of(model)),
    ]


def recipe(model: "LawModel", axis: int, senses: bool) -> list[Pass]:
    equation, has_closure = model.cellwise, _has_closure(model, axis)
    has_shores = equation.balance is not None and equation.balance.has_dry_cells
    first_order = shores.shore_fluxes(equation) if has_shores else fallback.first_order(equation)
    at_once = [fallback.at_strong_shocks, first_order] if senses else []
    if has_shores:
        marks = [fallback.at_strong_shocks, shores.at_shores_and_shocks(equation)]
        at_once = [*(marks if senses else [shores.at_shores]), first_order]
    new_states = _new_states(model, axis)
    return [
        *(model.ghost_passes(axis) if has_closure else []),
        *([geometry.find_areas] if is_radial(model.grid) else []),
        waves.cell_states(equation),
        cells.fastest(int(model.has_ends[axis])),
        *([waves.compressions(equation)] if _senses_shocks(model) else []),
        waves.roe_waves(equation),
        *_sources(model, axis),
        *([shores.still_shores(equation)] if has_shores else []),
        waves.amplitudes(equation.variables),
        waves.wave_fluxes(equation),
        *at_once,
        *new_states,
        *[fallback.beside_unsafe_cells, first_order, *new_states] * fallback.ROUNDS,
        fallback.count_inadmissible,
        *([ends.crossings(equation, has_closure)] if model.has_ends[axis] else []),
    ]


def state_sweep(
    builder: MeshBuilder,
    axis: int,
    passes: Sequence[Pass],
    inputs: Sequence[Row],
    outputs: Sequence[Row],
    **options: Any,
) -> Sweep:
    """A sweep from one state to the next."""
    options.setdefault("skips_uniform", True)
    sweep = builder.sweep(axis, passes, inputs, outputs, whole=True, **options)
    if axis == 0:
        check_slabs(builder.grid, lambda: sweep.piece.halo)
    return sweep


def relaxing(
    mixers: Sequence[Sweep], brakes: Sequence[Sweep] = (), surveys: Sequence[Sweep] = ()
) -> Operator:
    """`surveys` stand in for the mixers where only their tally is wanted."""
    lists = {"mixing": mixers, "braking": brakes, "surveying": surveys or mixers}
    own = {name: sweeps.Sweeps(sweeps=one) for name, one in lists.items()}
    return Relaxing(begin=nothing, apply=relax, **own)


def operators(model: "LawModel", builder: MeshBuilder) -> list[Operator]:
    equation, axes = model.cellwise, range(model.dimensions)
    inputs = [model.line_inputs(builder, axis) for axis in axes]
    outputs = [
        [Row("result", row.offset, row.grid) for row in rows[: equation.variables]]
        for rows in inputs
    ]
    rough = (
        [Row("roughness", 0, model.roughness, owner=friction.Rough)]
        if model.physics.has_friction
        else []
    )

    sensors: list[Sweep] = []
    orders = []
    variants: list[list[Row]] = [[]]
    if _senses_shocks(model):
        sensors, sensed = builder.sensor([(cells.shock_sensor(equation), rows) for rows in inputs])
        variants.append([sensed])
    for sensed_rows in variants:
        made = [
            model.flow_sweep(
                builder,
                k,
                recipe(model, k, bool(sensed_rows)),
                inputs[k] + shell_rows(builder, k) + rough + sensed_rows,
                outputs[k],
            )
            for k in axes
        ]
        orders += [sweeps.Sweeps(sweeps=made), sweeps.Sweeps(sweeps=made[::-1])]
    sweeping = sweeps.Splitting(orders=orders, sensors=sensors, starts_gently=True)
    sweeping.assign(begin=sweeps.limit_step, apply=sweeps.take_sweeps)

    areas = [geometry.find_areas, geometry.weigh_mixing] * is_radial(model.grid)
    mix = [mixing.mixing(equation), *areas, mixing.note_mixing, *_exchange(model)]
    read = [inputs[k] + shell_rows(builder, k) for k in axes]
    mixers = [model.flow_sweep(builder, k, mix, read[k], outputs[k], MIXES) for k in axes]
    surveys = [state_sweep(builder, k, mix, read[k], []) for k in axes]
    brakes = []
    if equation.balance:
        brake = mixing.braking(equation)
        brake = brake._replace(kernel=later(brake.kernel))
        brakes = [model.flow_sweep(builder, axes[-1], [brake], inputs[-1], outputs[-1], STAYS)]
    for sweep in (*sensors, *mixers, *surveys, *(one for order in orders for one in order.sweeps)):
        sweep.skips_dry = equation.balance is not None and equation.balance.has_dry_cells
    relaxer = relaxing(mixers, brakes, surveys)
    return [sweeping, relaxer.assign(brakes_early=not _lifts(model))]


def source_halves(model: "LawModel", space: Any) -> list[Operator]:
    n, tames = len(model.variables), model.physics.is_barotropic
    space.source_call = make_call(space.mesh, model.kernels["source"], n)
    shared = {"call": space.source_call, "first": aligned(n, BLOCK), "trial": aligned(n, BLOCK)}
    shared["take_stretch"] = splitting.stretch_steps(
        model.cellwise, model.positive, tames, n - model.flow_rows
    )
    return [
        splitting.HalfSource(begin=nothing, apply=splitting.apply_source, start=start, **shared)
        for start in (0.0, 0.5)
    ]
