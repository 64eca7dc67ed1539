"""The work space on which numerical fluxes are computed: a run of cells and the faces between.

    cell     i - 2s     i - s       i       i + s
          |         |         |         |         |
    face          i - s       i       i + s

Face i lies between the cells i - s and i. The stride s is 1 along a row of the grid, and the width
of the tile across its rows, so one loop serves both directions. Vectors always have their component
normal to the faces first.

A scheme is a list of *passes*. Each loops over the faces, and reads what those before it wrote.
"""

from collections.abc import Callable
from typing import NamedTuple

from .._compiled.jit import formula, routine
from .._compiled.tuples import State, choose, plus
from .._compiled.workspace import Rows, Workspace, load, rows, store

MOST_VARIABLES = 8
MOST_FIELDS = 2
MOST_PRIMITIVES = 10
LANES = 8  # of the widest vector registers


class Tile(Workspace):
    parameters: Rows = rows(1)

    # In cells.
    u: Rows = rows(MOST_VARIABLES + MOST_FIELDS)  # the conserved variables, then the static fields
    q: Rows = rows(MOST_PRIMITIVES)
    w: Rows = rows(MOST_VARIABLES)  # the entropy variables
    speed: Rows = rows(1)  # of the fastest wave along the axis
    crossing_rate: Rows = rows(1)  # Σ speed/Δx over the axes
    shock: Rows = rows(1)  # the sensor of strong shocks
    smoothing: Rows = rows(MOST_VARIABLES)
    column: Rows = rows(1)  # of the cell, counted from the tile's own first; -inf in the padding

    # At faces.
    flux: Rows = rows(MOST_VARIABLES)
    central: Rows = rows(MOST_VARIABLES)  # the entropy-conservative flux, once `flux` has left it
    two_apart: Rows = rows(MOST_VARIABLES)  # the two-point flux between cell i - 2s and cell i
    three_apart: Rows = rows(MOST_VARIABLES)
    state_jump: Rows = rows(MOST_VARIABLES)
    flux_jump: Rows = rows(MOST_VARIABLES)
    bounds: Rows = rows(MOST_VARIABLES)  # on the speed of each wave
    basis: Rows = rows(MOST_VARIABLES)  # what the eigenvectors are made of
    rough: Rows = rows(1)  # 1 or 0
    damping: Rows = rows(1)  # the share of the first-order flux
    risky: Rows = rows(1)  # 1 where the flux may not be positive
    peak_speed: Rows = rows(1)
    narrowing: Rows = rows(1)
    shore: Rows = rows(1)  # 1 or 0
    open_end: Rows = rows(1)  # 1 at the faces where the grid ends, unless in a mirror or a ring
    force: Rows = rows(1)
    push: Rows = rows(2)  # what the cells on the left and the right add to the flux of momentum
    production: Rows = rows(1)  # of entropy
    supply: Rows = rows(1)

    # In the first ghost cell beyond an open end.
    slope: Rows = rows(MOST_VARIABLES + MOST_FIELDS)
    given: Rows = rows(MOST_VARIABLES)  # the inflow, with NaN where an entry is free
    end: Rows = rows(3)  # its kind, whether it lets nothing in, and the rise of the bed beyond it
    mirror: Rows = rows(MOST_VARIABLES)

    # In the cells of a stage.
    start: Rows = rows(MOST_VARIABLES)
    sourced: Rows = rows(MOST_VARIABLES + 1)  # what the source adds, to the variables and entropy
    drag: Rows = rows(3)


class Faces(NamedTuple):
    """first ≤ i < stop. The range may take in entries that are no faces; those come to nothing."""

    first: int
    stop: int
    stride: int


Pass = Callable[[Tile, Faces], None]


@formula
def widened(faces: Faces, before: int, after: int) -> range:
    """The range with so many more faces on either side, in whole vectors."""
    first, stop = faces.first - before * faces.stride, faces.stop + after * faces.stride
    return range(first & -LANES, (stop + LANES - 1) & -LANES)


@formula
def replace(values: Rows, i: int, condition: bool, new: State) -> None:
    # Without the added zero LLVM would make a masked store of this, which is slow on some CPUs.
    store(values, i, choose(condition, new, plus(load(values, i, len(new)), 0.0)))


@formula
def in_one_line(tile: Tile, first: int, last: int) -> bool:
    """Whether a short stencil from one cell to another does not run over the end of a row."""
    columns = tile.column[last] - tile.column[first]
    return (columns >= 0) & (columns < LANES)


@formula
def _has_mark(marks: Rows, first: int) -> bool:
    count = 0
    for i in range(first, first + LANES):
        count += marks[i] > 0
    return count > 0


@routine
def next_marked(marks: Rows, faces: Faces, start: int) -> Faces:
    """The first run of whole vectors from `start` on that each hold a marked face."""
    first = start & -LANES
    while first < faces.stop and not _has_mark(marks, first):
        first += LANES
    stop = first
    while stop < faces.stop and _has_mark(marks, stop):
        stop += LANES
    return Faces(first, stop, faces.stride)
