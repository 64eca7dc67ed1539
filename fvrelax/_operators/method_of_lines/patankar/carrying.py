"""Patankar weights on what the mass carries.

A weight ω changes the mass that leaves a cell by (ω - 1) times its flow. If momentum and energy did
not follow, velocity and pressure would change at a contact. So that excess takes along its cell's
velocity, and its kinetic energy. The weights are 1 to the order of the method, which is kept.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

from ...._compiled.arrays import Matrix, Vector
from ...._compiled.jit import formula, loop, routine
from ...._compiled.tuples import times
from ...._compiled.vectors import add_up, copy, fill
from ...._compiled.workspace import load, load_like, part, store, view
from ...._mesh.mesh import Axis, Stretch, stretch_at
from ...._parallel.halo import HIGH, LOW, Halo, exchange
from ...._parallel.team import span
from ....fluxes._formulas.equation import Cellwise, primitives_of, remembered
from ....fluxes._line import NEIGHBOUR
from ....integrators._status import OK
from ..space import Finisher, FluxRows, Solver, StageWork
from .flows import DOWN, UP, at_end, face_towards, find_flows


class Carrier(Solver):
    """A solver that also finds the excess."""

    inner: Solver
    excess: Matrix  # (ω - 1) times what a unit of mass carries at the start of the stage
    halo: Halo


@remembered
def carrying_solve(equation: Cellwise) -> Callable[[Carrier, StageWork, Vector], int]:
    n, example, primitives = equation.variables, equation.parameters, primitives_of(equation)
    count = equation.fields
    carried: Any = equation.carried

    @routine
    def solve_and_find_excess(own: Carrier, work: StageWork, denominators: Vector) -> int:
        status = own.inner.solve(own.inner, work, denominators)
        if status != OK or len(work.out) == 1:
            return status
        team, line, fields, out = work.mesh.team, work.mesh.line, work.mesh.fields, own.excess
        p = load_like(line.parameters, example)
        for block in range(team.first_block, team.stop_block):
            start, stop = span(team, block)
            while start < stop:
                weights = part(work.weights, start, stretch_at(start, stop).count)
                for k in range(n):
                    add_up(work.stage.start, k, start, view(line.result, k, 0, len(weights)))
                for i in range(len(weights)):
                    q = primitives(load(line.result, i, n) + load(fields, start + i, count), p)
                    store(out, start + i, times(weights[i] - 1, carried(q, p)))
                start += len(weights)
        exchange(team, own.halo, out, team.unknowns)
        return OK

    return solve_and_find_excess


class Carry(Finisher):
    carrier: Carrier
    fluxes: tuple[FluxRows, ...]


@loop
def _trade(outflow: Vector, own: Vector, inflow: Vector, other: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] += inflow[i] * other[i] - outflow[i] * own[i]


@routine
def _of_neighbours(own: Carrier, k: int, axis: Axis, way: int, cells: Stretch, out: Vector) -> None:
    """Row k of the excess, one cell further. What enters the grid has no weight, and so none."""
    excess, step, last = own.excess[k], way * axis.stride, at_end(axis, way, cells)
    before, inside = last.count if way == DOWN else 0, cells.count - last.count
    if inside:
        copy(part(excess, cells.start + before + step, inside), part(out, before, inside))
    if last.count:
        beyond = part(out, last.start - cells.start, last.count)
        if axis.ends[int(way == UP)].kinds[0] != NEIGHBOUR:
            fill(0.0, beyond)
        elif axis.exchanges:
            layer = own.halo.rows[HIGH if way == UP else LOW]
            copy(view(layer, k, last.start % axis.stride, last.count), beyond)
        else:
            copy(part(excess, last.start - (axis.cells - 1) * step, last.count), beyond)


@routine
def carry(own: Carry, work: StageWork, cells: Stretch) -> None:
    scratch, rates, (start, count) = work.mesh.line.result, work.stage.rates, cells
    outflow, inflow = view(scratch, 0, 0, count), view(scratch, 1, 0, count)
    other, excess = view(scratch, 2, 0, count), own.carrier.excess
    for direction in range(2 * len(own.fluxes)):
        rows, way = own.fluxes[direction // 2], DOWN if direction % 2 else UP
        face = face_towards(rows.axis, start, way)
        find_flows(rows, rates, face, way, outflow)
        find_flows(rows, rates, face, -way, inflow)
        for k in range(len(excess)):
            _of_neighbours(own.carrier, k, rows.axis, way, cells, other)
            out = view(work.out, k + 1, start, count)
            _trade(outflow, view(excess, k, start, count), inflow, other, out)


@remembered
def weight_and_potential(equation: Cellwise) -> Cellwise:
    """For a `Carrier` whose excess is (ω - 1)·(1, φ)."""
    return dataclasses.replace(equation, carried=formula(lambda q, p: (1.0, q[-1])))


@routine
def lift(own: Carry, work: StageWork, cells: Stretch) -> None:
    """The cell that gets the excess mass pays the work of lifting it."""
    scratch, (start, count) = work.mesh.line.result, cells
    inflow, mass = view(scratch, 0, 0, count), view(scratch, 1, 0, count)
    potential, height = view(scratch, 2, 0, count), view(work.mesh.fields, 0, start, count)
    energy = view(work.out, len(work.out) - 1, start, count)
    for direction in range(2 * len(own.fluxes)):
        rows, way = own.fluxes[direction // 2], DOWN if direction % 2 else UP
        find_flows(rows, work.stage.rates, face_towards(rows.axis, start, way), -way, inflow)
        _of_neighbours(own.carrier, 0, rows.axis, way, cells, mass)
        _of_neighbours(own.carrier, 1, rows.axis, way, cells, potential)
        for i in range(count):
            energy[i] += inflow[i] * (potential[i] - mass[i] * height[i])
