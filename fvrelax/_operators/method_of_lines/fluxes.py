"""The terms of the fluxes: du/dt = -Σ (F_high - F_low)/Δx, by a sweep along each axis."""

from typing import NamedTuple

from ..._compiled.arrays import Vector
from ..._compiled.jit import loop, reduction, routine
from ..._compiled.maths import at_least, lesser
from ..._compiled.tuples import minus, times
from ..._compiled.workspace import Rows, load, part, rows, store, view
from ..._mesh.sweeps.bundles import Sweep
from ..._mesh.sweeps.sweep import run_sweep
from ..._parallel.team import Team, span
from ..._parallel.totals import Most, gather, post
from ...fluxes._formulas.equation import remembered
from ...fluxes._line import Line, Piece, lanes, own_cells
from ...fluxes._passes import FACES, HERE, TALLY, Pass, line_pass
from .space import Findings, FluxRows, Term, side_start


class Crossed(Line):
    crossing_rate: Rows = rows(1)  # speed/Δx


@remembered
def differences(n: int) -> Pass:
    @line_pass("result", flux=FACES)
    def take_differences(line: Line, piece: Piece) -> None:
        scale = piece.scale
        for i in lanes(piece):
            drop = minus(load(line.flux, i, n), load(line.flux, i + 1, n))
            store(line.result, i, times(drop, scale))

    return take_differences


@line_pass("crossing_rate", speed=HERE)
def find_crossing_rates(line: Crossed, piece: Piece) -> None:
    scale = piece.scale
    for i in lanes(piece):
        line.crossing_rate[i] = line.speed[i] * scale


@reduction
def _over_cells(at_faces: Rows, piece: Piece) -> float:
    """Each face counts half for either of its cells."""
    total = 0.0
    for i in own_cells(piece):
        total += at_faces[i] + at_faces[i + 1]
    return 0.5 * total


@line_pass(TALLY, production=FACES)
def note_production(line: Line, piece: Piece) -> None:
    piece.tally.production += _over_cells(line.production, piece)


@line_pass(TALLY, supply=FACES)
def note_supply(line: Line, piece: Piece) -> None:
    piece.tally.entropy_in += _over_cells(line.supply, piece)


class FluxTerm(Term):
    rows: FluxRows
    first: Sweep  # for the state that starts a step, which also sets the step's size
    later: Sweep
    self_driven: bool  # whether forces can speed the flow up within a step


@routine
def evaluate_fluxes(own: FluxTerm, found: Findings) -> None:
    sweep, axis = own.first if found.first else own.later, own.rows.axis
    sweep.written = len(sweep.outputs) - (own.rows.ways if found.unweighted else 0)
    low = view(found.terms, own.rows.row, side_start(own.rows, 0), axis.lines + 1)
    high = view(found.terms, own.rows.row, side_start(own.rows, 1), axis.lines + 1)
    axis.ends[0].carried, axis.ends[1].carried = low, high
    axis.ends[0].bad_line = axis.ends[1].bad_line = -1

    totals = run_sweep(sweep, found.u, found.terms, found.t, 1 / axis.spacing)
    low[axis.lines], high[axis.lines] = totals.mass_low, totals.mass_high
    found.faults += totals.faults
    found.production += totals.production
    found.entropy_in += totals.entropy_in
    found.arriving_density = at_least(found.arriving_density, totals.arriving_density)
    found.front_speed = at_least(found.front_speed, totals.front_speed)
    found.front_speed = at_least(found.front_speed, 2 * totals.inflow_speed)
    entering = totals.inflow_speed / axis.spacing
    fastest = at_least(totals.speed * (1 / axis.spacing), entering)
    found.speed = at_least(found.speed, fastest)
    found.driven_speed = at_least(found.driven_speed, fastest if own.self_driven else entering)


class SensorTerm(Term):
    """Leaves the sensor of strong shocks in an array that the sweeps of the fluxes read."""

    sweeps: tuple[Sweep, ...]


@routine
def sense_shocks(own: SensorTerm, found: Findings) -> None:
    for sweep in own.sweeps:
        run_sweep(sweep, found.u, found.terms, found.t, 1.0)


class CrossingTerm(Term):
    """The CFL condition of several axes, which goes by the sum of what their sweeps have left."""

    team: Team
    rates: Vector
    self_driven: bool


class Fastest(NamedTuple):
    rate: Most


@loop
def _largest(values: Vector) -> float:
    negated = 0.0
    for i in range(len(values)):
        negated = lesser(negated, -values[i])
    return abs(negated)


@routine
def find_fastest(own: CrossingTerm, found: Findings) -> None:
    if not (found.first or own.self_driven):
        return
    for block in range(own.team.first_block, own.team.stop_block):
        start, stop = span(own.team, block)
        post(own.team, block, Fastest(_largest(part(own.rates, start, stop - start))))
    found.speed = at_least(found.speed, gather(own.team, Fastest).rate)
    found.driven_speed = found.speed if own.self_driven else found.driven_speed
