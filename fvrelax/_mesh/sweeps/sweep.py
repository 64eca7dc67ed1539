"""The loop over the strips of a sweep."""

from typing import NamedTuple

from ..._compiled.arrays import Matrix
from ..._compiled.jit import routine
from ..._parallel.halo import swap_ends
from ..._parallel.team import meet
from ..._parallel.totals import Most, Total, gather_parts, post
from ...fluxes._line import NEIGHBOUR
from ..mesh import use_parameters
from .bundles import Run, Sweep
from .strips import gather, make_room, scatter, strip_at


class Totals(NamedTuple):
    """A `Tally`, over the whole grid."""

    production: Total
    entropy_in: Total
    mass_low: Total
    mass_high: Total
    faults: Total
    inadmissible: Total
    speed: Most
    inflow_speed: Most
    arriving_density: Most
    front_speed: Most
    compression: Most


@routine
def _sweep_strip(sweep: Sweep, number: int) -> Totals:
    axis, tally, strip = sweep.axis, sweep.piece.tally, strip_at(sweep, number)
    tally.production = tally.entropy_in = tally.mass_low = tally.mass_high = tally.faults = 0.0
    tally.speed = tally.inflow_speed = tally.arriving_density = 0.0
    tally.front_speed = tally.compression = tally.inadmissible = 0.0

    at_hand = gather(sweep, strip)
    make_room(sweep, strip)
    for k in range(strip.lines):
        low = axis.ends[0].kinds[strip.line + k] if at_hand.first == 0 else NEIGHBOUR
        high = axis.ends[1].kinds[strip.line + k] if at_hand.stop == axis.cells else NEIGHBOUR
        sweep.along_line(sweep, strip, k, Run(at_hand.first, at_hand.stop, low, high))
    scatter(sweep, strip)

    return Totals(
        axis.area * tally.production,
        axis.area * tally.entropy_in,
        axis.area * tally.mass_low,
        axis.area * tally.mass_high,
        tally.faults,
        tally.inadmissible,
        tally.speed,
        tally.inflow_speed,
        tally.arriving_density,
        tally.front_speed,
        tally.compression,
    )


@routine
def run_sweep(sweep: Sweep, source: Matrix, target: Matrix, t: float, scale: float) -> Totals:
    """Collective. `source` must be complete, and `target` is so afterwards."""
    mesh, team, piece = sweep.mesh, sweep.mesh.team, sweep.piece
    for channel in sweep.inputs:
        if channel.index >= 0:
            channel.values = source[channel.index]
    for channel in sweep.outputs:
        if channel.index >= 0:
            channel.values = target[channel.index]
    if sweep.axis.exchanges:
        meet(team)
        for k in range(len(sweep.inputs) if team.member == 0 else 0):
            swap_ends(team, sweep.halo, k, sweep.inputs[k].values[: team.unknowns])
        meet(team)

    use_parameters(mesh, sweep.axis)
    piece.t, piece.scale, piece.near_vacuum = t, scale, mesh.levels.near_vacuum
    shares = sweep.turns * team.size
    for share in range(team.member, shares, team.size):
        for number in range(share * sweep.strips // shares, (share + 1) * sweep.strips // shares):
            post(team, number, _sweep_strip(sweep, number))
    return gather_parts(team, Totals, sweep.strips)
