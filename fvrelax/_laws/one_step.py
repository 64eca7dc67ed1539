"""A fluid under `OneStep`: the recipe of each sweep, and the list of operators."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._compiled.arrays import aligned
from .._compiled.later import later
from .._mesh.boundaries.conditions import conditions_of
from .._mesh.builder import MeshBuilder, Row
from .._mesh.grid import check_slabs
from .._mesh.sweeps.bundles import Sweep
from .._operators.one_step import ends, sweeps
from .._operators.one_step.relaxation import Relaxing, relax
from .._operators.sources import splitting
from .._operators.sources.calls import make_call
from .._parallel.team import BLOCK
from ..fluxes._central import cells
from ..fluxes._one_step import fallback, forces, friction, mixing, shores, waves
from ..fluxes._passes import Pass
from ..integrators._attempt import Operator, nothing

if TYPE_CHECKING:
    from .law_model import LawModel


def _has_closure(model: "LawModel", axis: int) -> bool:
    plain = ("periodic", "wall") if model.cellwise.balance else ("periodic", "wall", "outflow")
    return any(one not in plain for one in conditions_of(*model.sides[axis]))


def _sources(model: "LawModel") -> list[Pass]:
    """What makes the waves those of the departure from a steady state."""
    equation, has_friction = model.cellwise, model.physics.has_friction
    if not (equation.balance or has_friction):
        return []
    return [
        forces.force_source(equation) if equation.balance else forces.no_source(equation.variables),
        *([friction.drags(equation), friction.friction_source] if has_friction else []),
        forces.balanced_waves(equation),
    ]


def _new_states(model: "LawModel", axis: int) -> list[Pass]:
    equation, is_pushed = model.cellwise, model.cellwise.balance is not None
    return [
        *([ends.closure(equation)] if _has_closure(model, axis) else []),
        fallback.differences(equation.variables),
        *([forces.pushes(equation)] if is_pushed else []),
        *([friction.friction(equation)] if model.physics.has_friction else []),
        fallback.verdicts(equation, is_pushed),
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
        waves.cell_states(equation),
        cells.fastest(int(model.has_ends[axis])),
        *([waves.compressions(equation)] if model.dimensions > 1 else []),
        waves.roe_waves(equation),
        *_sources(model),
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
    sweep = builder.sweep(
        axis, passes, inputs, outputs, whole=True, **{"skips_uniform": True} | options
    )
    if axis == 0:
        check_slabs(builder.grid, lambda: sweep.piece.halo)
    return sweep


def relaxing(mixers: Sequence[Sweep], brakes: Sequence[Sweep] = ()) -> Operator:
    mixing, braking = sweeps.Sweeps(sweeps=mixers), sweeps.Sweeps(sweeps=brakes)
    return Relaxing(begin=nothing, apply=relax, mixing=mixing, braking=braking)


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

    sensors, orders = [], []
    variants: list[list[Row]] = [[]]
    if model.dimensions > 1:
        sensors, sensed = builder.sensor([(cells.shock_sensor(equation), rows) for rows in inputs])
        variants.append([sensed])
    for sensed_rows in variants:
        made = [
            state_sweep(
                builder,
                k,
                recipe(model, k, bool(sensed_rows)),
                inputs[k] + rough + sensed_rows,
                outputs[k],
            )
            for k in axes
        ]
        orders += [sweeps.Sweeps(sweeps=made), sweeps.Sweeps(sweeps=made[::-1])]
    sweeping = sweeps.Splitting(orders=orders, sensors=sensors, starts_gently=True)
    sweeping.assign(begin=sweeps.limit_step, apply=sweeps.take_sweeps)

    mix = [mixing.mixing(equation), mixing.note_mixing, fallback.differences(equation.variables)]
    mixers = [state_sweep(builder, k, mix, inputs[k], outputs[k]) for k in axes]
    brakes = []
    if equation.balance:
        brake = mixing.braking(equation)
        brake = brake._replace(kernel=later(brake.kernel))
        brakes = [
            state_sweep(builder, axes[-1], [brake], inputs[-1], outputs[-1], skips_uniform=False)
        ]
    return [sweeping, relaxing(mixers, brakes)]


def source_halves(model: "LawModel", space: Any) -> list[Operator]:
    n, tames = len(model.variables), model.physics.is_barotropic
    space.source_call = make_call(space.mesh, model.kernels["source"], n)
    shared = {"call": space.source_call, "first": aligned(n, BLOCK), "trial": aligned(n, BLOCK)}
    shared["take_stretch"] = splitting.stretch_steps(model.cellwise, model.positive, tames)
    return [
        splitting.HalfSource(begin=nothing, apply=splitting.apply_source, start=start, **shared)
        for start in (0.0, 0.5)
    ]
