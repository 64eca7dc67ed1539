"""The compiled side of a conservation law: its loops, and the work space for one block.

A block's cells lie at HALO ≤ i < HALO + cells of the work arrays, with halo cells on both sides.
Face i of the block is the left face of its cell i, and the last block also has the last face.
"""

from collections.abc import Callable

from .._compiled.arrays import Matrix, Vector
from .._compiled.bundle import Bundle
from ._cells import CellSpace

# MIRROR is the wall of a system. A scalar has no mirror image, so its wall is CLOSED: no flux.
PERIODIC, MIRROR, CLOSED, OUTFLOW, INFLOW = range(5)


class End(Bundle):
    kind: int
    cell: int  # the outermost one
    outward: int  # -1 or 1
    state: Vector  # of an inflow
    varying: bool
    inflow: Callable[[float, Vector], None]
    slope: Vector  # by which ghost cells continue the solution, per cell outwards
    time: float  # at which `state` was read
    bad: bool


class LawSpace(CellSpace):
    primitives: Callable[[Matrix, int, float, float, Matrix, Vector], float]
    fluxes: Callable[[Matrix, int, int, int, float, Matrix, int], None]
    close_fluxes: Callable[[Matrix, int, int, int, float, Matrix, int], bool]
    has_close_fluxes: bool
    smoothing: Callable[[Matrix, Vector, int, float, Matrix, Matrix], None]
    potential_and_velocity: Callable[[Matrix, int, float, float], tuple[float, float]]
    differencing: Vector  # α_k, for pairs of cells k apart

    # dissipation(law, u, first, start, faces) writes what to subtract from each flux to `pairs`.
    dissipation: Callable[["LawSpace", Matrix, int, int, int], None]
    dissipate: Callable[["LawSpace", Matrix, int, int, int, Matrix], float]
    dissipative: bool
    narrow_at_fronts: bool  # see `_fronts.py`

    left: End
    right: End
    read_end: Callable[["LawSpace", End, float, Matrix], None]
    close_end: Callable[["LawSpace", End, int, Matrix, Matrix], float]
    open: bool  # whether an end is neither periodic nor a mirror

    u: Matrix  # only for blocks whose halo lies beyond an end
    q: Matrix
    speeds: Vector
    pairs: Matrix
    spare: Matrix
