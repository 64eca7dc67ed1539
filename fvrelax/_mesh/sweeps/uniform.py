"""Skipping the two ends of a piece where they hold a single state, as they do ahead of a shock.

The piece is narrowed until it has just one cell at either end whose whole stencil is uniform. The
cells beyond get that cell's results. Totals over the grid also take a uniform stretch as one cell.
"""

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import loop, routine
from ..._compiled.registers import any_differs
from ..._compiled.workspace import part, view
from ...fluxes._line import MIRROR, NEIGHBOUR, OUTFLOW, End
from ..mesh import Mesh, Stretch
from .bundles import Run, Sweep

CHUNK = 16  # cells that are compared at once
SHORTEST = 64  # cells of a stretch that is worth taking as one
FEWEST = 3  # cells of a piece, from which an open end takes its slope


@loop
def _alike(values: Vector, way: int, most: int) -> int:
    """How many in a row equal the first, or for `way` = -1 the last. It may err low."""
    count, value = 0, values[0 if way > 0 else len(values) - 1]
    while count < most and most >= CHUNK:
        further = min(count + CHUNK, most)
        chunk = part(values, further - CHUNK if way > 0 else len(values) - further, CHUNK)
        if any_differs(chunk, CHUNK, value):
            break
        count = further
    return count


@routine
def _alike_in_grid(mesh: Mesh, u: Matrix, start: int, count: int) -> int:
    most = _alike(part(mesh.volumes, start, count), 1, count) if len(mesh.volumes) else count
    for rows in (u, mesh.fields):
        for k in range(len(rows) if most else 0):
            most = _alike(view(rows, k, start, count), 1, most)
    return most


@routine
def next_stretch(mesh: Mesh, u: Matrix, cells: Stretch) -> tuple[Stretch, int]:
    """The first few of these cells, and for how many cells each of them stands."""
    start, count = cells
    alike = _alike_in_grid(mesh, u, start, count)
    if alike >= SHORTEST:
        return Stretch(start, 1), alike
    for varied in range(SHORTEST, count - SHORTEST, SHORTEST):
        # Its two ends are a quick first test.
        first = start + varied
        if (
            u[0, first] == u[0, first + SHORTEST - 1]
            and _alike_in_grid(mesh, u, first, SHORTEST) == SHORTEST
        ):
            return Stretch(start, varied), 1
    return cells, 1


@routine
def _uniform_cells(sweep: Sweep, k: int, first: int, stop: int, way: int, most: int) -> int:
    """The same for all inputs together, among these cells of the strip's line k."""
    is_dry = sweep.skips_dry
    for channel in sweep.inputs:
        values = part(channel.at_hand, channel.base + k * channel.pitch + first, stop - first)
        if channel.index >= 0:
            is_dry &= values[0 if way > 0 else len(values) - 1] == 0
        elif is_dry:  # the static fields follow the state
            continue
        most = _alike(values, way, most)
    return most


@routine
def _is_transparent(sweep: Sweep, k: int, end: End, kind: int, cell: int) -> bool:
    """Whether an end leaves a uniform state as it is."""
    if kind != MIRROR:
        return kind == NEIGHBOUR or (kind == OUTFLOW and not end.one_way[end.line])
    for channel in sweep.inputs:
        if channel.sign < 0 and channel.at_hand[channel.base + k * channel.pitch + cell] != 0:
            return False
    return True


@routine
def narrow(sweep: Sweep, k: int, run: Run, begin: int, end: int) -> tuple[int, int]:
    halo, ends = sweep.piece.halo, sweep.piece.ends
    lowest, highest = max(begin - halo, run.first), min(end + halo, run.stop)
    low = high = 0  # cells that are alike at either end
    if lowest > run.first or _is_transparent(sweep, k, ends[0], run.low, lowest):
        low = _uniform_cells(sweep, k, lowest, highest, 1, highest - lowest)
    if highest < run.stop or _is_transparent(sweep, k, ends[1], run.high, highest - 1):
        if low == highest - lowest:
            return begin, min(begin + FEWEST, end)
        high = _uniform_cells(sweep, k, lowest, highest, -1, highest - lowest - low)
    first = max(min(lowest + low - 1 - halo, end - FEWEST), begin)
    return first, min(max(highest - high + 1 + halo, first + FEWEST), end)
