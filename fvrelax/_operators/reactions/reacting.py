"""Half a step of the reactions, in every cell that holds anything."""

import math
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import loop, routine
from ..._compiled.maths import at_least, where
from ..._compiled.vectors import add_multiple, copy, dot, fill, smallest
from ..._compiled.workspace import part, view
from ..._mesh.mesh import Mesh, Stretch, find_centres, stretch_in_row
from ..._parallel.team import span
from ..._parallel.totals import Most, Total, gather, post
from ...integrators._attempt import Context, Operator
from ...integrators._stages.stages import MASS, stage_time
from ...integrators._status import BAD_RATE, OK
from ..carrying.cargo import FAINT
from ..species.medium import Medium, carrier_of
from .calls import CARRIER, LANES, PLACE, WARMTH
from .explicit import LEFT, SUPPLIED, Batch, take_explicit_steps
from .stiff import CellRun, finish_cell

TOO_COLD = -1  # beside the statuses of a cell's run: it has taken up more heat than there was


class Warmth(Bundle):
    """How the temperature of a gas follows from its state."""

    energy_row: int  # 0 if there is none
    expansion: float  # γ - 1
    temperature: float  # of an isothermal gas
    heat: Vector  # of each species; empty if none has any


class Reactor(Bundle):
    """What both halves of a step share."""

    mesh: Mesh
    medium: Medium
    warmth: Warmth
    batch: Batch
    stiff: CellRun
    reads_place: bool
    start: Matrix  # the concentrations of the batch before the reactions

    bad_cell: int  # the first that could not be advanced, or -1
    bad_status: int
    burning: float  # the largest Q·Δx/(ρe·c) of a block, for the heat Q released in a unit of time


class Reacting(Operator):
    reactor: Reactor
    is_late: bool


class Totals(NamedTuple):
    failed: Most
    mass: Total
    burning: Most


@loop
def _concentrations(amount: Vector, carrier: Vector, least: float, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = where(carrier[i] > least, amount[i] / carrier[i], 0.0)


@loop
def _amounts(start: Vector, c: Vector, carrier: Vector, old: Vector, out: Vector) -> None:
    """What has not reacted keeps its bits."""
    for i in range(len(out)):
        out[i] = where(c[i] == start[i], old[i], carrier[i] * c[i])


@routine
def _find_temperatures(warmth: Warmth, u: Matrix, cells: Stretch, out: Vector) -> None:
    start, count = cells
    if not warmth.energy_row:
        fill(warmth.temperature, out)
        return
    density, energy = view(u, 0, start, count), view(u, warmth.energy_row, start, count)
    fill(0.0, out)
    for row in range(1, warmth.energy_row):
        momentum = view(u, row, start, count)
        for i in range(count):
            out[i] += momentum[i] * (momentum[i] / density[i])
    for i in range(count):
        out[i] = warmth.expansion * (energy[i] - 0.5 * out[i]) / density[i]


@routine
def _load(own: Reactor, u: Matrix, cells: Stretch, h: float) -> None:
    batch, warmth, (start, count) = own.batch, own.warmth, cells
    carrier, left = view(batch.table, CARRIER, 0, count), view(batch.lanes, LEFT, 0, count)
    warm, given = view(batch.table, WARMTH, 0, count), carrier_of(own.medium, u)
    least = at_least(own.mesh.levels.dry * (own.medium.first_row > 0), FAINT)
    if len(given):
        copy(part(given, start, count), carrier)
    else:
        fill(1.0, carrier)
    for i in range(count):
        left[i] = where(carrier[i] > least, h, 0.0)
    if own.reads_place:
        find_centres(own.mesh, cells, batch.table[PLACE:])
    _find_temperatures(warmth, u, cells, warm)
    for k in range(len(batch.values)):
        c = view(batch.values, k, 0, count)
        _concentrations(view(u, own.medium.first_row + k, start, count), carrier, least, c)
        copy(c, view(own.start, k, 0, count))
        if len(warmth.heat):
            add_multiple(warmth.expansion * warmth.heat[k], c, warm)


@routine
def _store(own: Reactor, u: Matrix, cells: Stretch) -> None:
    batch, warmth, (start, count) = own.batch, own.warmth, cells
    carrier, released = view(batch.table, CARRIER, 0, count), view(batch.slopes, 0, 0, count)
    fill(0.0, released)
    for k in range(len(batch.values)):
        amount, new = view(u, own.medium.first_row + k, start, count), view(batch.new, k, 0, count)
        _amounts(
            view(own.start, k, 0, count), view(batch.values, k, 0, count), carrier, amount, new
        )
        for i in range(count * (len(warmth.heat) > 0)):
            released[i] += warmth.heat[k] * (amount[i] - new[i])
        copy(new, amount)
    if len(warmth.heat):
        add_multiple(1.0, released, view(u, warmth.energy_row, start, count))


@routine
def _check_heat(own: Reactor, u: Matrix, cells: Stretch, h: float) -> None:
    """After `_store`, which leaves the heat that was released."""
    batch, expansion, (start, count) = own.batch, own.warmth.expansion, cells
    warm, released = view(batch.table, WARMTH, 0, count), view(batch.slopes, 0, 0, count)
    density, width = view(batch.table, CARRIER, 0, count), 0.0
    _find_temperatures(own.warmth, u, cells, warm)
    for axis in own.mesh.axes:
        width = at_least(width, axis.spacing)
    for i in range(count):
        share = expansion * released[i] / (density[i] * warm[i])
        negated = -share * width / (h * math.sqrt((1 + expansion) * warm[i]))
        released[i] = where(density[i] > 0, where(warm[i] > 0, negated, -math.inf), 0.0)
    own.burning = at_least(own.burning, -smallest(released))
    for lane in range(count * (own.burning == math.inf)):
        if released[lane] == -math.inf and own.bad_cell < 0:
            own.bad_cell, own.bad_status = start + lane, TOO_COLD


@routine
def _react(own: Reactor, u: Matrix, cells: Stretch, t: float, end: float) -> bool:
    batch, (start, count) = own.batch, cells
    _load(own, u, cells, end - t)
    for lane in range(count * take_explicit_steps(batch, count, end)):
        status = finish_cell(own.stiff, batch, lane, end)
        if status != OK:
            own.bad_cell, own.bad_status = start + lane, status
            return False
    _store(own, u, cells)
    if len(own.warmth.heat):
        _check_heat(own, u, cells, end - t)
    return own.bad_cell < 0


@routine
def _supplied(own: Reactor, cells: Stretch) -> float:
    start, count = cells
    weights = view(own.batch.table, CARRIER, 0, count)
    if len(own.mesh.volumes):
        weights = part(own.mesh.volumes, start, count)
    return dot(view(own.batch.lanes, SUPPLIED, 0, count), weights)


@routine
def react(operator: Reacting, context: Context) -> int:
    """The outcome must have a register of its own."""
    own, stepper, outcome = operator.reactor, context.stepper, context.outcome
    mesh, team, u = own.mesh, own.mesh.team, stepper.states[stepper.slots[outcome.register]]
    t = stage_time(stepper, 0.5 * operator.is_late)
    end = stage_time(stepper, outcome.gamma if operator.is_late else 0.5)
    own.bad_cell = -1
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        mass = own.burning = 0.0
        while start < stop and own.bad_cell < 0 and t < end:
            count = stretch_in_row(mesh, start, stop).count if own.reads_place else stop - start
            cells = Stretch(start, min(count, LANES))
            if _react(own, u, cells, t, end):
                mass += _supplied(own, cells)
            start += cells.count
        post(team, block, Totals(1.0 * (own.bad_cell >= 0), mass, own.burning))
    totals = gather(team, Totals)
    context.run.hints.burning = at_least(context.run.hints.burning, totals.burning)
    if own.medium.first_row == 0:  # the mass of a fluid is that of its carrier
        outcome.supplied[MASS] += totals.mass * mesh.cell_size
    return BAD_RATE if totals.failed else OK
