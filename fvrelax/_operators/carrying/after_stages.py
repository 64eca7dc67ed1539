"""A fluid as the carrier, under the method of lines.

The stages move the flow alone. Beside each register a `Recorder` keeps the mass that has left each
cell since uⁿ, upwards and downwards along each axis. The species then follow that mass, one axis at
a time. A cell may pass on more than it held at first, so a sweep sends only what is there, and the
rest waits for the next round.
"""

from ..._compiled.arrays import Matrix, Stack, Vector
from ..._compiled.jit import loop, routine
from ..._compiled.maths import EPSILON, TINY, at_least, at_most, where
from ..._compiled.vectors import add_multiple, copy, fill
from ..._compiled.workspace import Rows, part, rows, store, view
from ..._mesh.mesh import Stretch, stretch_in_row
from ..._mesh.sweeps.bundles import Sweep
from ..._mesh.sweeps.sweep import run_sweep
from ..._parallel.team import Team, meet, own_span
from ...fluxes._line import CLOSED, NEIGHBOUR, Piece, end_face, lanes, own_cells
from ...fluxes._passes import FACES, HERE, SIDES, TALLY, line_pass
from ...integrators._attempt import Context, Operator
from ...integrators._stages.stages import Instruction, Recorder, Stepper, stage_time
from ...integrators._status import BAD_RATE, NO_PRESSURE, OK
from ..method_of_lines.patankar.flows import DOWN, UP, at_end, face_towards, find_flows, multiply
from ..method_of_lines.space import FluxRows, LinesSpace
from .cargo import Cargo, Loaded

MOST_SENT = 0.99  # of what a cell holds, so that what stays keeps the digits of its concentration
MOST_ROUNDS = 10_000
PATIENCE = 8  # rounds, after which those that move next to nothing end it


class Departures(Recorder):
    space: LinesSpace
    left: (
        Stack  # (register, 2·axis + downwards, cell). What enters through a side counts against it.
    )


@routine
def _leaving(
    own: Departures, rows: FluxRows, way: int, cells: Stretch, weighted: bool, out: Vector
) -> None:
    """The mass that the rates of a stage take one `way`."""
    work, axis = own.space.work, rows.axis
    find_flows(rows, work.stage.rates, face_towards(axis, cells.start, way), way, out)
    if weighted:
        multiply(part(work.weights, cells.start, cells.count), out)
    last = at_end(axis, way, cells)
    if last.count and axis.ends[int(way == UP)].kinds[0] != NEIGHBOUR:
        entering = view(work.mesh.line.result, 1, 0, last.count)
        find_flows(rows, work.stage.rates, face_towards(axis, last.start, way), -way, entering)
        add_multiple(-1.0, entering, part(out, last.start - cells.start, last.count))


@routine
def record(own: Departures, stepper: Stepper, instruction: Instruction) -> None:
    """Combine the records as the instruction has combined the states."""
    mesh, start, team = own.space.mesh, stepper.stage.start, own.space.team
    weighted = len(instruction.operands) > 0
    first, stop = own_span(team)
    while first < stop:
        cells = stretch_in_row(mesh, first, stop)
        total = view(mesh.line.result, 0, 0, cells.count)
        for row in range(2 * len(own.space.fluxes)):
            fill(0.0, total)
            if len(instruction.rates):
                _leaving(
                    own, own.space.fluxes[row // 2], DOWN if row % 2 else UP, cells, weighted, total
                )
            for k in range(start.count):
                if instruction.states[k]:
                    earlier = view(own.left[instruction.states[k]], row, first, cells.count)
                    add_multiple(start.weights[k], earlier, total)
            copy(total, view(own.left[instruction.target], row, first, cells.count))
        first += cells.count


class Following(Loaded):
    waiting: Rows = rows(2)  # what is yet to leave each cell, upwards and downwards
    due: Rows = rows(1)  # the same, as the net through each face
    allowed: Rows = rows(1)  # the share of that which a cell can send now


@line_pass("due", waiting=SIDES)
def net_departures(line: Following, piece: Piece) -> None:
    for i in lanes(piece):
        line.due[i] = line.waiting[i - 1] - line.waiting[1, i]
    for end in piece.ends:
        if end.kind != NEIGHBOUR:
            outwards = line.waiting[int(end.outward < 0), end.cell]
            line.due[end_face(end)] = end.outward * outwards * (end.kind > CLOSED)


@line_pass("allowed", due=FACES, u=HERE)
def ration_cells(line: Following, piece: Piece) -> None:
    for i in lanes(piece):
        leaving = at_least(line.due[i + 1], 0.0) - at_most(line.due[i], 0.0)
        line.allowed[i] = at_most(MOST_SENT * line.u[i] / at_least(leaving, TINY), 1.0)
    for end in piece.ends:
        if end.kind != NEIGHBOUR:
            line.allowed[end.cell + end.outward] = 1.0


@line_pass("flux", due=HERE, allowed=SIDES)
def send(line: Following, piece: Piece) -> None:
    for i in lanes(piece):
        line.flux[i] = line.due[i] * where(line.due[i] > 0, line.allowed[i - 1], line.allowed[i])


@line_pass(f"result {TALLY}", due=FACES, flux=FACES, u=HERE)
def settle_accounts(line: Following, piece: Piece) -> None:
    """Leaves the new carrier and what still waits. It tallies that, and what has moved."""
    waits = moved = 0.0
    for i in own_cells(piece):
        low, high = line.due[i] - line.flux[i], line.due[i + 1] - line.flux[i + 1]
        rho = line.u[i] + (line.flux[i] - line.flux[i + 1])
        store(line.result, i, (rho, at_least(high, 0.0), at_least(-low, 0.0)))
        waits += (low != 0) | (high != 0)
        moved = at_least(moved, abs(line.flux[i]) + abs(line.flux[i + 1]))
    piece.tally.inadmissible += waits
    piece.tally.speed = at_least(piece.tally.speed, moved)


@line_pass("carried", sent=FACES, carried=HERE)
def net_gains(line: Loaded, piece: Cargo) -> None:
    """In place of the new amounts, for `rhs`."""
    for k in range(len(piece.species)):
        for i in lanes(piece):
            line.carried[k, i] = line.sent[k, i] - line.sent[k, i + 1]


FOLLOW = (net_departures, ration_cells, send)


class Follow(Operator):
    departures: Departures
    sweeps: tuple[Sweep, ...]
    first_species: int  # its row in a state
    work: Matrix  # the carrier, the amounts, and what waits along each axis
    spare: Matrix  # for a sweep that cannot work in place


@routine
def _own_cells(team: Team) -> Stretch:
    first, stop = own_span(team)
    return Stretch(first, stop - first)


@routine
def _copy_rows(team: Team, source: Matrix, first: int, target: Matrix, to: int, count: int) -> None:
    start, cells = _own_cells(team)
    for k in range(count):
        copy(view(source, first + k, start, cells), view(target, to + k, start, cells))


@loop
def _rescale(amount: Vector, carrier: Vector, density: Vector, out: Vector) -> None:
    """The carrier is the new density but for rounding, which counts where a cell has drained."""
    for i in range(len(out)):
        out[i] = amount[i] * where(carrier[i] > TINY, density[i] / carrier[i], 1.0)


@routine
def _sweep_in_rounds(own: Follow, context: Context) -> int:
    team, t, count = own.departures.space.team, stage_time(context.stepper, 0.5), len(own.sweeps)
    backwards, most = context.run.clock.steps % 2, 0.0
    for round in range(MOST_ROUNDS):
        waits = moved = 0.0
        for k in range(count):
            sweep = own.sweeps[count - 1 - k if backwards else k]
            meet(team)
            totals = run_sweep(
                sweep, own.work, own.spare if sweep.sections > 1 else own.work, t, 1.0
            )
            if totals.faults > 0:
                return BAD_RATE
            for channel in sweep.outputs[: len(sweep.outputs) * (sweep.sections > 1)]:
                _copy_rows(team, own.spare, channel.index, own.work, channel.index, 1)
            waits, moved = waits + totals.inadmissible, at_least(moved, totals.speed)
        most = at_least(most, moved)
        if waits == 0 or (round >= PATIENCE and moved <= EPSILON * most):
            return OK
    return NO_PRESSURE


@routine
def follow(own: Follow, context: Context) -> int:
    stepper, register, team = context.stepper, context.outcome.register, own.departures.space.team
    old, new = stepper.states[stepper.slots[0]], stepper.states[stepper.slots[register]]
    species, left = len(old) - own.first_species, own.departures.left[register]
    _copy_rows(team, old, 0, own.work, 0, 1)
    _copy_rows(team, old, own.first_species, own.work, 1, species)
    _copy_rows(team, left, 0, own.work, 1 + species, len(left))
    status, (start, cells) = _sweep_in_rounds(own, context), _own_cells(team)
    carrier, density = view(own.work, 0, start, cells), view(new, 0, start, cells)
    for k in range(species):
        out = view(new, own.first_species + k, start, cells)
        _rescale(view(own.work, 1 + k, start, cells), carrier, density, out)
    meet(team)
    return status
