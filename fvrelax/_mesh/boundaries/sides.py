"""Where a tile meets the ends of the grid: finding those cells, and reading the inflows."""

import math

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import formula, routine
from ..._compiled.maths import at_least
from ..._compiled.vectors import copy
from ..._finite_volume.tiles import all_cells, turn
from ..._operators.method_of_lines.space import (
    CLOSED,
    NEIGHBOUR,
    NO_FAULT,
    STATE,
    Axis,
    Box,
    Crossing,
    Edge,
    GridSpace,
    Side,
    axis_of,
    side_of,
    use_parameters,
)
from ...integrators._space import NEAR_VACUUM


@routine
def _edge(space: GridSpace, axis: Axis, side: Side, box: Box) -> Edge:
    """Its `ghosts` are the whole halo if the end cells are the box's own, and 0 if they are far."""
    first, count, stride, lines, step = box.row, box.rows, box.width, box.columns, 1
    if axis.along_rows:
        first, count, stride, lines, step = box.column, box.columns, 1, box.rows, box.width
    end = (axis.cells - 1 if side.outward > 0 else 0) - first
    ghosts = max(space.sweep.halo - (end - count + 1 if side.outward > 0 else -end), 0)
    cell, outward = box.origin + end * stride, side.outward * stride
    return Edge(
        side.kind >= CLOSED, cell, lines if ghosts else 0, step, outward, ghosts, axis.spacing
    )


@formula
def _first_line(axis: Axis, box: Box) -> int:
    return box.row if axis.along_rows else box.column


@formula
def _end_face(edge: Edge, line: int) -> int:
    return edge.cell + line * edge.step + max(edge.outward, 0)


@routine
def record_fault(space: GridSpace, side: int, place: int, t: float, values: Vector) -> None:
    if space.fault.side == NO_FAULT:
        space.fault.side, space.fault.place, space.fault.time = side, place, t
        copy(values, space.fault.values[: len(values)])


@routine
def _read_inflow(space: GridSpace, axis: Axis, side: Side, line: int, t: float) -> bool:
    """Update the side's table, and say whether its values are allowed."""
    state, n = side.state, space.variables
    if not side.varying:
        return True
    other = axis_of(space, 1 - axis.index) if space.dimensions > 1 else axis
    along = other.lower + (other.first + line + 0.5) * other.spacing
    x, y = (along, side.position) if axis.index else (side.position, along)
    side.inflow(t, x, y, state)
    good = not (space.positive and state[0] < 0)
    for k in range(n):
        good = good and abs(state[k]) < math.inf
        side.table[STATE + k, line] = math.nan if state[n + k] else state[k]
    return good


@routine
def continue_edges(space: GridSpace, axis: Axis, box: Box, t: float) -> int:
    """Fill in the ghost cells beyond the open ends. Returns how many inflows were bad."""
    tile, n, faults = space.tile, space.variables, 0
    for which in range(2):
        side = side_of(axis, which)
        edge, first_line = _edge(space, axis, side, box), _first_line(axis, box)
        if side.kind < CLOSED or edge.lines == 0:
            continue
        bad = -1
        for line in range(edge.lines):
            if not _read_inflow(space, axis, side, first_line + line, t):
                bad = line
                break
            ghost = edge.cell + line * edge.step + edge.outward
            for k in range(STATE):
                tile.end[k, ghost] = side.table[k, first_line + line]
            for k in range(n):
                row = 3 - k if axis.turned and 0 < k < 3 else k
                tile.given[row, ghost] = side.table[STATE + k, first_line + line]
                tile.mirror[row, ghost] = axis.mirror[k] if len(axis.mirror) else 1.0
        if bad < 0:
            use_parameters(space, axis)
            if axis.turned:
                turn(tile.u, all_cells(box, space.sweep.halo, 1))
            bad = axis.continue_lines(tile, edge)
            if axis.turned:
                turn(tile.u, all_cells(box, space.sweep.halo, 1))
            if bad >= 0:
                _read_inflow(space, axis, side, first_line + bad, t)
        if bad >= 0:
            record_fault(space, 2 * axis.index + which, first_line + bad, t, side.state[:n])
            faults += 1
    return faults


@routine
def mark_edges(space: GridSpace, axis: Axis, box: Box, mark: float) -> None:
    for which in range(2):
        edge = _edge(space, axis, side_of(axis, which), box)
        for line in range(edge.lines if edge.is_open else 0):
            space.tile.open_end[_end_face(edge, line)] = mark


@routine
def close_edges(space: GridSpace, axis: Axis, box: Box, terms: Matrix) -> Crossing:
    """Set the fluxes through the open ends. The entropy flux that is returned counts inwards."""
    sweep, entropy_in, speed, density = space.sweep, 0.0, 0.0, 0.0
    for which in range(2):
        side = side_of(axis, which)
        edge = _edge(space, axis, side, box)
        if side.kind >= CLOSED and edge.ghosts == sweep.halo:
            carried = terms[axis.flux_row, side.entropy_slot + _first_line(axis, box) :]
            level = space.levels[NEAR_VACUUM]
            crossed = axis.close_lines(
                space.tile, edge, sweep.weights, sweep.narrows, level, carried
            )
            entropy_in -= side.outward * crossed.entropy_flux
            speed, density = at_least(speed, crossed.speed), at_least(density, crossed.density)
    return Crossing(entropy_in, speed, density)


@routine
def mass_inflow(space: GridSpace, axis: Axis, box: Box) -> float:
    total = 0.0
    for which in range(2):
        side = side_of(axis, which)
        if side.kind != NEIGHBOUR:
            edge = _edge(space, axis, side, box)
            for line in range(edge.lines if edge.ghosts == space.sweep.halo else 0):
                total -= side.outward * space.tile.flux[_end_face(edge, line)]
    return total
