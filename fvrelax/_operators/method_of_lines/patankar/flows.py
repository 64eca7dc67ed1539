"""The fluxes of mass in a stage as flows between cells, and the linear system that they make.

The system has the rows of `_linear/__init__.py`: for each axis the rates upwards and downwards, and
then `keep` and the right-hand side.
"""

from ...._compiled.arrays import Matrix, Vector
from ...._compiled.jit import formula, loop, routine
from ...._compiled.maths import at_least
from ...._compiled.vectors import Sum, add_multiple, add_up, fill, sums
from ...._compiled.workspace import part, view
from ...._linear.denominators import guarded
from ...._mesh.mesh import Axis, Stretch, line_of, low_face, position
from ....fluxes._line import NEIGHBOUR
from ..space import Finisher, FluxRows, Solver, StageWork, side_start

UP, DOWN = 1, -1


class Flows(Solver):
    fluxes: tuple[FluxRows, ...]
    source_row: int  # in the terms; 0 if there is no source


@loop
def add_positive_part(weight: float, values: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] += at_least(weight * values[i], 0.0)


@routine
def find_flows(rows: FluxRows, rates: Sum, face: int, way: int, out: Vector) -> None:
    """What goes one `way` through the faces from `face` on. Opposite fluxes do not cancel here."""
    fill(0.0, out)
    for k in range(rates.count):
        for row in range(rows.row, rows.row + rows.ways):
            flux = view(rates.arrays[rates.slots[k]], row, face, len(out))
            add_positive_part(way * rates.weights[k] / rows.axis.spacing, flux, out)


@formula
def face_towards(axis: Axis, cell: int, way: int) -> int:
    return low_face(axis, cell) + (axis.stride if way == UP else 0)


@routine
def at_end(axis: Axis, way: int, cells: Stretch) -> Stretch:
    """Those of a stretch in one row that are the last of their lines, if one goes this `way`."""
    ahead = (axis.cells - 1 if way == UP else 0) - position(axis, cells.start)
    if axis.stride == 1:
        return Stretch(cells.start + ahead, int(0 <= ahead < cells.count))
    return Stretch(cells.start, cells.count if ahead == 0 else 0)


@formula
def _at_side(axis: Axis, way: int, cells: Stretch) -> Stretch:
    """The same, unless more of the grid lies beyond."""
    is_joined = axis.ends[int(way == UP)].kinds[0] == NEIGHBOUR
    return Stretch(cells.start, 0) if is_joined else at_end(axis, way, cells)


@loop
def _invert(denominators: Vector, outflow: Vector) -> None:
    for i in range(len(outflow)):
        outflow[i] = 1 / guarded(denominators[i], outflow[i])


@loop
def multiply(factors: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] *= factors[i]


@routine
def assemble(own: Flows, work: StageWork, cells: Stretch, system: Matrix, at: int) -> float:
    """Write the stretch's columns of the system, and 1/σ to the weights. Returns its outflow."""
    stage, rates, ways, (start, count) = work.stage, work.stage.rates, 2 * len(own.fluxes), cells
    keep, rhs = view(system, ways, at, count), view(system, ways + 1, at, count)
    inverse = part(work.weights, start, count)
    add_up(stage.start, 0, start, rhs)
    fill(0.0, keep)
    fill(0.0, inverse)
    for row in range(ways):
        rows, way, flows = (
            own.fluxes[row // 2],
            DOWN if row % 2 else UP,
            view(system, row, at, count),
        )
        find_flows(rows, rates, face_towards(rows.axis, start, way), way, flows)
        add_multiple(1.0, flows, inverse)
    outflow = sums(inverse)[0]
    for k in range(rates.count if own.source_row else 0):
        source = view(rates.arrays[rates.slots[k]], own.source_row, start, count)
        add_positive_part(stage.source_factor * rates.weights[k], source, rhs)
        add_positive_part(-rates.weights[k], source, keep)
    add_multiple(1.0, keep, inverse)
    _invert(part(work.old, start, count), inverse)
    for row in range(ways + 1):
        multiply(inverse, view(system, row, at, count))
    for i in range(count):
        keep[i] += 1
    return outflow


@routine
def open_the_ends(own: Flows, work: StageWork, cells: Stretch, system: Matrix, at: int) -> None:
    """Make the flows out of the grid sinks, and those into it sources."""
    ways = 2 * len(own.fluxes)
    for row in range(ways):
        rows, way = own.fluxes[row // 2], DOWN if row % 2 else UP
        last = _at_side(rows.axis, way, cells)
        if last.count:
            inflow, first = (
                view(work.mesh.line.result, 0, 0, last.count),
                at + last.start - cells.start,
            )
            find_flows(
                rows, work.stage.rates, face_towards(rows.axis, last.start, way), -way, inflow
            )
            for i in range(last.count):
                system[ways, first + i] += system[row, first + i]
                system[ways + 1, first + i] += work.stage.source_factor * inflow[i]
                system[row, first + i] = 0.0


class WeighedEnds(Finisher):
    fluxes: tuple[FluxRows, ...]


@routine
def weigh_the_ends(own: WeighedEnds, work: StageWork, cells: Stretch) -> None:
    """Count the mass that crossed the ends, and the entropy that weights kept from leaving."""
    rates, scratch = work.stage.rates, work.mesh.line.result
    for side in range(2 * len(own.fluxes)):
        rows, way = own.fluxes[side // 2], UP if side % 2 else DOWN
        last = _at_side(rows.axis, way, cells)
        if last.count:
            inflow, outflow = view(scratch, 0, 0, last.count), view(scratch, 1, 0, last.count)
            face, line = face_towards(rows.axis, last.start, way), line_of(rows.axis, last.start)
            find_flows(rows, rates, face, -way, inflow)
            find_flows(rows, rates, face, way, outflow)
            terms, first = rates.arrays[rates.slots[rates.count - 1]], side_start(rows, side % 2)
            carried = view(terms, rows.row, first + line, last.count)
            for i in range(last.count):
                weighted = work.weights[last.start + i] * outflow[i]
                entered = work.stage.source_factor * inflow[i] - weighted
                work.mass_in += entered
                work.through[side] += entered
                work.entropy_in += carried[i] * (outflow[i] - weighted)
