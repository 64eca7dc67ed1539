"""The compiled side of any system on a grid.

Cells are numbered row by row. In the plane a row has one x and runs along y; in 1D the whole grid
is one row. A block of work is a band of whole rows in the plane, and part of the row in 1D.

The terms of a state are rows of one matrix:

    variables         du/dt from the fluxes
    for each axis     the flux of mass through the faces, which Patankar stages need
    with a source     the source of each variable, and then the entropy that it brings
    with friction     κ|m|, and then κ|m|m

A flux of mass F is the flow max(0, F)/Δx upwards and the flow max(0, -F)/Δx downwards; at an open
end these are a source and a sink. Diffusion has flows both ways at once, and so has two rows.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Stack, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, routine
from ..._compiled.vectors import copy
from ..._compiled.workspace import Rows, view
from ..._linear.chain import Chain
from ..._linear.plane import Plane
from ..._parallel.halo import Halo
from ..._parallel.team import BLOCK
from ..._parallel.totals import Least, Total
from ...fluxes._line import Faces, Pass, Tile
from ...integrators._space import Space, Stage, StageResult

# Beyond a NEIGHBOUR lies more of the grid: the other end of a ring, or another rank. MIRROR is the
# wall of a system. A scalar has no mirror image, so its wall is CLOSED: no flux. From there on the
# ends are *open*, and their flux is set by `open_ends.py`.
NEIGHBOUR, MIRROR, CLOSED, OUTFLOW, INFLOW, OUTLET = range(6)
# The rows of a side's table. The state is NaN where it is free, and an outlet's is its pressure.
KIND, ONE_WAY, RISE, STATE = range(4)
DRY = 3  # in `levels`
MASS_INFLOW = -1  # the last entry of row 0 of the terms holds what the ends supply to the mass


class Side(Bundle):
    kind: int
    outward: int  # -1 or 1
    position: float
    # Where in the row of mass fluxes the terms keep, for each cell along this side, the entropy
    # that a unit of mass carries out.
    entropy_slot: int

    table: Matrix  # (row, cell along the side)
    state: Vector  # of an inflow: its values, and then 1 for each that is free
    varying: bool
    inflow: Callable[[float, float, float, Vector], None]  # (t, x, y, state)


class Fault(Bundle):
    """The first bad value of an inflow or a source that a thread has met."""

    side: int  # 2·axis + (0 or 1), or one of the two below
    place: int  # the cell, or the number along the side
    time: float
    values: Vector


NO_FAULT, SOURCE_FAULT = -1, -2


class Box(NamedTuple):
    """A tile's own cells."""

    row: int
    rows: int
    column: int
    columns: int
    width: int
    halo_rows: int
    origin: int  # the index of the first of them in the tile


class Edge(NamedTuple):
    """The cells of a tile along an open side, each the end of a line of cells."""

    is_open: bool
    cell: int  # the first of them
    lines: int
    step: int  # from one to the next
    outward: int  # from each to its first ghost cell
    ghosts: int  # how many of those lie in the tile
    spacing: float


class Crossing(NamedTuple):
    """What crosses an edge."""

    entropy_flux: float  # upwards
    speed: float  # of the fastest wave, and the largest density, that an inflow brings
    density: float


class Link(Bundle):
    """A list of passes."""

    kernel: Pass
    following: "Link"  # the last link has no kernel
    last: bool


class Axis(Bundle):
    index: int  # 0 for x
    along_rows: bool
    turned: bool  # whether vectors must swap their components to have the normal one first
    spacing: float
    lower: float
    first: int  # the number of this rank's first cell in the whole grid
    cells: int
    low: Side
    high: Side
    mirror: Vector  # the sign of each variable in a wall's image

    flux_row: int  # in the terms
    step: int  # from a cell to the next, and from its low face to its high one
    extra_faces: int  # in each row, beyond its cells

    parameters: Vector
    speeds: Pass
    pairs: Callable[[Tile, Faces, int, Rows], None]
    close_pairs: Callable[[Tile, Faces, int, Rows], bool]
    very_close_pairs: Callable[[Tile, Faces, int, Rows], bool]
    passes: Link
    last_passes: Link
    uniform_flux: Pass
    continue_lines: Callable[[Tile, Edge], int]
    close_lines: Callable[[Tile, Edge, Vector, bool, float, Vector], Crossing]


class Sweep(Bundle):
    """What the sweeps of a scheme do."""

    halo: int
    spread: int
    tile_columns: int
    weights: Vector  # α_k of flux differencing; empty if there are no two-point fluxes
    primitives: Pass
    has_primitives: bool
    primitive_count: int
    find_shocks: Pass
    senses_shocks: bool
    has_close_pairs: bool
    has_waves: bool
    needs_speeds: bool  # at every stage, and not only for the CFL condition
    speed_margin: int  # of cells around a tile whose speed is not known
    self_driven: bool  # whether forces can speed the flow up within a step
    narrows: bool
    skips_uniform: bool
    sets_ends: bool
    produces: bool  # whether the passes leave these in the tile
    supplies: bool
    pushes: bool
    first_rate: int  # 1 if no stage needs du/dt of the positive variable
    marked_columns: int  # the shape for which `tile.column` is filled in


class Window(NamedTuple):
    """Three ranges of a tile's cells, each within the next."""

    varying: Faces  # outside these, the tile is uniform
    inner: Faces  # at its ends, speeds and fluxes are those of the uniform parts
    known: Faces  # these have their primitives


class Piece(NamedTuple):
    """Consecutive cells, no more than stay in cache."""

    start: int
    count: int  # type: ignore[assignment]


class CellTotals(NamedTuple):
    minimum: Least
    pressure: Least
    mass: Total
    mass_terms: Total
    entropy: Total
    entropy_terms: Total
    noise: Total


class GridSpace(Space):
    dimensions: int
    rows: int
    columns: int
    cell_size: float
    x: Axis
    y: Axis
    ways: int  # rows of mass flux for each axis
    fields: Matrix
    padded_fields: Stack  # (field, row, column), with the halo
    dry_share: float  # of the largest density so far; 0 if the levels stay as they are
    near_vacuum_share: float
    wetting_factor: float

    sweep: Sweep
    tile: Tile
    scratch: Matrix
    fault: Fault
    halo: Halo  # of the state
    exchanges: bool

    # Kernels that only some systems use are called by address, so that the others compile sooner.
    convert_varying: Callable[["GridSpace", Box], Window]
    set_uniform_fluxes: Callable[["GridSpace", Axis, Faces, Window], Faces]
    extend: Callable[[Rows, int, Faces, Faces], None]
    continue_edges: Callable[["GridSpace", Axis, Box, float], int]
    mark_edges: Callable[["GridSpace", Axis, Box, float], None]
    close_edges: Callable[["GridSpace", Axis, Box, Matrix], Crossing]
    mass_inflow: Callable[["GridSpace", Axis, Box], float]

    measure_cells: Callable[[Tile, Matrix, Matrix, Piece], CellTotals]  # (tile, u, fields, piece)
    has_pressure: bool
    checks_states: bool
    count_pressureless: Callable[[Tile, Matrix, Piece], int]
    # (tile, u, fields, start, direction, first, floor, out): w·direction in each cell
    entropy_along: Callable[[Tile, Matrix, Matrix, int, Matrix, int, float, Vector], None]

    chain: Chain
    plane: Plane
    solve: Callable[["GridSpace", Stage, Vector, Vector], int]
    assemble: Callable[["GridSpace", Stage, Vector, Piece, Matrix, int], float]
    open_the_ends: Callable[["GridSpace", Stage, Piece, Matrix, int], None]
    weigh_the_ends: Callable[["GridSpace", Stage, Piece], tuple[float, float]]
    has_ends: bool
    take_stage: Callable[["GridSpace", Stage, bool, Vector, Matrix], StageResult]
    update: Callable[["GridSpace", Stage, int, Piece, Vector, Matrix], int]
    weights: Vector  # x/σ of the current Patankar stage
    weighs_all: bool  # or only the cells at the ends

    carries: bool
    excess: Matrix
    excess_halo: Halo
    find_excess: Callable[["GridSpace", Stage], None]
    carry: Callable[["GridSpace", Stage, Piece, Matrix], None]

    source_row: int  # in the terms; 0 if there is no source
    source: Callable[[float, float, Vector, Vector, Matrix, Matrix], None]
    source_values: Matrix
    source_stiffness: Callable[["GridSpace", float, Vector, Vector, Matrix, Piece], float]
    has_drag: bool
    tame_source: Callable[["GridSpace", Stage, Piece, Matrix], None]
    data_front: float
    stiffest: float
    evaluate_source: Callable[["GridSpace", float, Matrix, Piece, Matrix], float]
    add_source: Callable[["GridSpace", Stage, Piece, bool, Matrix], tuple[float, float]]
    source_entropy: Callable[[Tile, Matrix, Matrix, Piece], float]

    friction_row: int  # the same
    evaluate_friction: Callable[[Tile, Matrix, Piece, Matrix], None]
    apply_friction: Callable[["GridSpace", Stage, Piece, Matrix], None]
    checks_speeds: bool
    fastest_front: Callable[[Tile, Faces], float]
    count_racing: Callable[[Tile, Matrix, Matrix, Piece, float], int]
    front_speed: float
    acceleration: float
    bed_acceleration: float
    holds_dry_cells: bool
    hold_dry_cells: Callable[["GridSpace", Piece, Matrix], None]


@formula
def axis_of(space: GridSpace, index: int) -> Axis:
    return space.y if index else space.x


@formula
def side_of(axis: Axis, which: int) -> Side:
    return axis.high if which else axis.low


@formula
def low_face(space: GridSpace, axis: Axis, cell: int) -> int:
    """Where the flux through a cell's low face lies in its row of the terms."""
    return cell + (cell // space.columns if axis.extra_faces else 0)


@formula
def piece_at(start: int, stop: int) -> Piece:
    return Piece(start, stop - start if stop - start < BLOCK else BLOCK)


@formula
def piece_in_row(space: GridSpace, start: int, stop: int) -> Piece:
    if space.dimensions == 1:
        return piece_at(start, stop)
    return piece_at(start, (start // space.columns + 1) * space.columns)


@routine
def use_parameters(space: GridSpace, axis: Axis) -> None:
    """Put an axis's parameters where the formulas read them."""
    copy(axis.parameters, view(space.tile.parameters, 0, 1, len(axis.parameters)))
    space.tile.parameters[0] = space.levels[DRY]
