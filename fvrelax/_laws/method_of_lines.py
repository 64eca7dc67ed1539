"""A conservation law under the method of lines: the passes of each sweep, and the other terms."""

from typing import TYPE_CHECKING

from .._mesh.boundaries.ghosts import DEPTH
from .._mesh.builder import Row, fit
from .._operators.method_of_lines import fluxes, friction, stages, thin_flow
from .._operators.method_of_lines.assembly import Assembly, FluxPasses
from .._operators.method_of_lines.closure import closure
from .._operators.method_of_lines.patankar.assembly import add_weights
from .._operators.method_of_lines.sources.assembly import add_source
from .._operators.sources.calls import SourceCall
from ..fluxes._balances.forces import pushed_rates
from ..fluxes._central import cells

if TYPE_CHECKING:
    from .law_model import LawModel


def _carries(model: "LawModel") -> bool:
    """Otherwise Patankar weights act on the mass alone, as in the paper."""
    scheme = model.schemes[0]
    return (scheme.corrected or model.has_pressure) and scheme.equation.carried is not None


def _guards_thin_flow(model: "LawModel") -> bool:
    return model.physics.is_barotropic and model.schemes[0].handles_fronts


def flux_passes(model: "LawModel", axis: int) -> FluxPasses:
    scheme, has_source = model.schemes[axis], model.staged_source is not None
    equation, has_ends, pushes = scheme.equation, model.has_ends[axis], scheme.balance.pushes
    n, needs_w = equation.variables, model.estimated or equation.potential is None
    rates = [*model.ghost_passes(axis), cells.primitives(equation, needs_w), *scheme.passes()]
    if has_ends:
        rates.append(closure(scheme, scheme.corrected or model.has_forcing, _carries(model)))
    rates += [fluxes.differences(n), *[pushed_rates(n)] * pushes]
    # A source that balances the dissipation leaves its estimate with no root near 1.
    rates += [fluxes.note_production] * (scheme.estimates_production and not has_source)
    rates += [fluxes.note_supply] * (equation.potential is None and model.estimated)

    timing = [cells.fastest(DEPTH * has_ends)]
    timing += [thin_flow.fronts(equation)] if _guards_thin_flow(model) else []
    return FluxPasses(
        rates, timing, has_source or pushes or model.physics.is_unsteady, scheme.upwind
    )


def widest_halo(model: "LawModel") -> int:
    """Along x, where ranks meet."""
    passes, inputs = flux_passes(model, 0), [Row("u", 0, 0), Row("shock", 0, 0)]
    return fit([*passes.rates, *passes.timing], inputs, [Row("result", 0, 0)]).halo


def assemble(model: "LawModel", assembly: Assembly) -> SourceCall | None:
    """Returns what calls the source, if there is one."""
    physics, equation, scheme = model.physics, model.cellwise, model.schemes[0]
    inputs = [model.line_inputs(assembly.builder, axis) for axis in range(model.dimensions)]
    if scheme.senses_strong_shocks:
        sensors = [cells.shock_sensor(one.equation) for one in model.schemes]
        sensed = assembly.add_sensor(list(zip(sensors, inputs, strict=True)))
        inputs = [[*rows, sensed] for rows in inputs]
    assembly.add_fluxes([(flux_passes(model, axis), rows) for axis, rows in enumerate(inputs)])
    add_weights(assembly, _carries(model), physics.species is not None)

    call = None
    if model.staged_source is not None:
        call = add_source(assembly, equation, model.kernels["source"], physics.is_barotropic)
    if physics.has_friction:
        term = friction.FrictionTerm(mesh=assembly.mesh, row=assembly.rows.friction)
        term.assign(evaluate=friction.friction_terms(equation), roughness=model.roughness)
        assembly.terms.append(term)
        stage = friction.friction_stage(equation)
        assembly.finish(stage, friction.Friction, term=term, line=assembly.mesh.line)
    if _guards_thin_flow(model):
        if scheme.balance.has_dry_cells:
            assembly.finish(
                thin_flow.hold_dry_cells, thin_flow.DryCells, components=model.dimensions
            )
        check, most = thin_flow.speed_check(equation), model.static_acceleration
        assembly.finish(check, thin_flow.SpeedCheck, acceleration=most)
    if model.has_pressure or (equation.strict_bounds and model.staged_source is not None):
        assembly.finish(stages.state_check(equation))
    return call
