"""The work space on which numerical fluxes are computed: a piece of one line of cells.

    cell        i - 2     i - 1       i       i + 1
             |         |         |         |         |
    face             i - 1       i       i + 1

Face i lies between the cells i - 1 and i. The piece's own cells start at ORIGIN, and its *halo*
lies on both sides of them. Whatever the axis, vectors have their component along the line first.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._compiled.arrays import Indices, Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import formula, routine
from .._compiled.registers import any_differs
from .._compiled.tuples import State, choose, plus
from .._compiled.workspace import PITCH, Rows, Workspace, load, rows, store, view

MOST_VARIABLES = 8
MOST_FIELDS = 3
MOST_PRIMITIVES = 12
MOST_PARAMETERS = 3 * PITCH
LANES = 8  # of the widest vector registers
ORIGIN = 3 * LANES  # room for the halo, and for loops that round their ranges to whole vectors
WIDEST_HALO = ORIGIN - LANES
LONGEST_PIECE = 1024
assert LONGEST_PIECE + 3 * ORIGIN <= PITCH

# Beyond a NEIGHBOUR lies more of the grid. MIRROR is the wall of a system. A scalar has no mirror
# image, so its wall is CLOSED: no flux. From there on the ends are *open*, and have a flux of their
# own. HELD is an outflow that remembers its surroundings.
NEIGHBOUR, MIRROR, CLOSED, OUTFLOW, OUTLET, HELD, INFLOW = range(7)


class Line(Workspace):
    """The rows that passes hand to one another. A pass with buffers of its own has a subclass."""

    parameters: Rows = rows(MOST_PARAMETERS // PITCH)

    # In cells.
    u: Rows = rows(MOST_VARIABLES + MOST_FIELDS)  # the conserved variables, then the static fields
    q: Rows = rows(MOST_PRIMITIVES)
    w: Rows = rows(MOST_VARIABLES)  # the entropy variables
    speed: Rows = rows(1)  # of the fastest wave along the line
    shock: Rows = rows(1)  # the sensor of strong shocks
    shell: Rows = rows(3)  # the mean area of its faces, half their difference, and its volume
    shares: Rows = rows(2)  # the area of its low and its high face over its volume, if they vary
    result: Rows = rows(MOST_VARIABLES)

    # At faces.
    flux: Rows = rows(MOST_VARIABLES)
    production: Rows = rows(1)  # of entropy
    supply: Rows = rows(1)  # the same, as far as a static field brings it
    open_end: Rows = rows(1)  # 1 or 0
    cut: Rows = rows(1)  # 1 at a face that a balance lets no stencil cross


class End(Bundle):
    """One side of the grid, with an entry for each line that ends there."""

    outward: int  # -1 or 1
    kinds: Indices
    one_way: Indices  # 1 where it is a wall whenever mass would enter
    given: Matrix  # the state outside, with NaN where an entry is free; or an outlet's pressure
    rise: Vector  # of the first static field, from one cell to the next one out
    # Of the channel outside, for an inflow with a free entry. It is infinite where no force drives
    # the flow, and NaN where nothing balances one that does.
    resistance: Vector
    carried: Vector  # gets the entropy that a unit of mass takes out
    signs: Matrix  # one column: those of the variables in a wall's image

    # Where the state is a function of (t, x, y, z), which gives 1 after its values for a free one.
    functions: tuple[Callable[[float, float, float, float, Vector], None], ...]
    function_of: Indices  # -1 for none
    places: Matrix
    order: Indices  # of the variables along this axis
    values: Vector
    bad_line: int  # the first whose values were not allowed, or -1
    bad_time: float
    bad_values: Vector

    # Of the piece at hand.
    kind: int
    line: int
    cell: int  # the last one
    area: float  # of its face, over that of a Cartesian one


class Tally(Bundle):
    """What passes add up over the pieces, for a unit of area."""

    production: float
    entropy_in: float
    mass_low: float  # that enters through each end
    mass_high: float
    faults: float  # of the user's functions
    inadmissible: float  # cells
    # The rest are maxima.
    speed: float
    inflow_speed: float
    arriving_density: float
    front_speed: float
    compression: float


class Piece(Bundle):
    """What a pass is told, beside the rows."""

    first: int  # the pass is to work on first ≤ i < stop
    stop: int
    count: int  # of the piece's own cells
    halo: int
    ends: tuple[End, ...]
    t: float
    scale: float  # what fluxes are multiplied by: 1/Δx, or Δt/Δx
    spacing: float
    near_vacuum: float
    tally: Tally
    unsettled: bool  # whether a scheme that works in rounds needs another


class Span(NamedTuple):
    first: int
    stop: int


@formula
def lanes(span: Any) -> range:
    """The range of a piece or a span, in whole vectors. What lies beyond it comes to nothing."""
    return range(span.first & -LANES, (span.stop + LANES - 1) & -LANES)


@formula
def own_cells(piece: Piece) -> range:
    return range(ORIGIN, ORIGIN + piece.count)


@formula
def end_face(end: End) -> int:
    return end.cell + (end.outward > 0)


@formula
def replace(values: Rows, i: int, condition: bool, new: State) -> None:
    # Without the added zero LLVM would make a masked store of this, which is slow on some CPUs.
    store(values, i, choose(condition, new, plus(load(values, i, len(new)), 0.0)))


@formula
def _has_mark(marks: Rows, first: int) -> bool:
    return any_differs(view(marks, 0, first, LANES), LANES, 0.0)


@routine
def next_marked(marks: Rows, piece: Piece, start: int) -> Span:
    """The first run of whole vectors from `start` on that each hold a marked face."""
    first = start & -LANES
    while first < piece.stop and not _has_mark(marks, first):
        first += LANES
    stop = first
    while stop < piece.stop and _has_mark(marks, stop):
        stop += LANES
    return Span(first, stop)
