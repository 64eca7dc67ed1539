"""The fluxes of mass in a stage as flows between cells, and the linear system that they make.

The system has the rows of `_linear/__init__.py`: for each axis the rates upwards and downwards, and
then `keep` and the right-hand side.
"""

from ...._compiled.arrays import Matrix, Vector
from ...._compiled.jit import formula, loop, routine
from ...._compiled.maths import at_least
from ...._compiled.vectors import Sum, add_multiple, add_up, fill, sums
from ...._linear.denominators import guarded
from ....integrators._space import Stage
from ..space import NEIGHBOUR, Axis, GridSpace, Piece, Side, axis_of, low_face, side_of

UP, DOWN = 1, -1


@loop
def add_positive_part(weight: float, values: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] += at_least(weight * values[i], 0.0)


@routine
def find_flows(space: GridSpace, rates: Sum, axis: Axis, face: int, way: int, out: Vector) -> None:
    """What goes one `way` through the faces from `face` on. Opposite fluxes do not cancel here."""
    fill(0.0, out)
    for k in range(rates.count):
        for row in range(axis.flux_row, axis.flux_row + space.ways):
            flux = rates.arrays[rates.slots[k], row, face:]
            add_positive_part(way * rates.weights[k] / axis.spacing, flux, out)


@formula
def face_towards(space: GridSpace, axis: Axis, cell: int, way: int) -> int:
    return low_face(space, axis, cell) + (axis.step if way == UP else 0)


@routine
def at_side(space: GridSpace, axis: Axis, side: Side, piece: Piece) -> tuple[Piece, int]:
    """The cells of a piece that lie at an end of the grid, and the first one's number along it."""
    end = axis.cells - 1 if side.outward > 0 else 0
    row, column = divmod(piece.start, space.columns)
    if side.kind == NEIGHBOUR:
        return Piece(piece.start, 0), 0
    if axis.along_rows:
        return Piece(piece.start + end - column, int(0 <= end - column < piece.count)), row
    return Piece(piece.start, piece.count if row == end else 0), column


@loop
def _invert(denominators: Vector, outflow: Vector) -> None:
    for i in range(len(outflow)):
        outflow[i] = 1 / guarded(denominators[i], outflow[i])


@loop
def multiply(factors: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] *= factors[i]


@routine
def assemble(
    space: GridSpace, stage: Stage, denominators: Vector, piece: Piece, system: Matrix, at: int
) -> float:
    """Write the piece's columns of the system, and 1/σ to `space.weights`. Returns its outflow."""
    rates, start, stop, ways = stage.rates, at, at + piece.count, 2 * space.dimensions
    keep, rhs = system[ways, start:stop], system[ways + 1, start:stop]
    inverse = space.weights[piece.start : piece.start + piece.count]
    add_up(stage.start, 0, piece.start, rhs)
    fill(0.0, keep)
    fill(0.0, inverse)
    for row in range(ways):
        axis, way = axis_of(space, row // 2), DOWN if row % 2 else UP
        face = face_towards(space, axis, piece.start, way)
        find_flows(space, rates, axis, face, way, system[row, start:stop])
        add_multiple(1.0, system[row, start:], inverse)
    outflow = sums(inverse)[0]
    for k in range(rates.count if space.source_row else 0):
        source = rates.arrays[rates.slots[k], space.source_row, piece.start :]
        add_positive_part(stage.source_factor * rates.weights[k], source, rhs)
        add_positive_part(-rates.weights[k], source, keep)
    add_multiple(1.0, keep, inverse)
    _invert(denominators[piece.start :], inverse)
    for row in range(ways + 1):
        multiply(inverse, system[row, start:stop])
    for i in range(len(keep)):
        keep[i] += 1
    return outflow


@routine
def open_the_ends(space: GridSpace, stage: Stage, piece: Piece, system: Matrix, at: int) -> None:
    """Make the flows out of the grid sinks, and those into it sources."""
    ways = 2 * space.dimensions
    for row in range(ways):
        axis = axis_of(space, row // 2)
        side = side_of(axis, 1 - row % 2)
        cells, _ = at_side(space, axis, side, piece)
        if cells.count:
            inflow, first = space.scratch[0, : cells.count], at + cells.start - piece.start
            face = face_towards(space, axis, cells.start, side.outward)
            find_flows(space, stage.rates, axis, face, -side.outward, inflow)
            for i in range(cells.count):
                system[ways, first + i] += system[row, first + i]
                system[ways + 1, first + i] += stage.source_factor * inflow[i]
                system[row, first + i] = 0.0


@routine
def weigh_the_ends(space: GridSpace, stage: Stage, piece: Piece) -> tuple[float, float]:
    """The mass that entered through the ends, and the entropy that weights kept from leaving."""
    rates, mass, entropy = stage.rates, 0.0, 0.0
    for row in range(2 * space.dimensions):
        axis = axis_of(space, row // 2)
        side = side_of(axis, row % 2)
        cells, line = at_side(space, axis, side, piece)
        if cells.count:
            inflow, outflow = space.scratch[0, : cells.count], space.scratch[1, : cells.count]
            face = face_towards(space, axis, cells.start, side.outward)
            find_flows(space, rates, axis, face, -side.outward, inflow)
            find_flows(space, rates, axis, face, side.outward, outflow)
            carried = rates.arrays[rates.slots[rates.count - 1], axis.flux_row, side.entropy_slot :]
            for i in range(cells.count):
                weighted = space.weights[cells.start + i] * outflow[i]
                mass += stage.source_factor * inflow[i] - weighted
                entropy += carried[line + i] * (outflow[i] - weighted)
    return mass, entropy
