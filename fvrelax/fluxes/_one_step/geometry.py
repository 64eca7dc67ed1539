"""The areas A of faces and the volumes V of cells in one step.

A cell gains A·λF/V through each face. On a Cartesian grid the widths are in λ, and A = V = 1.
A wall mirrors the geometry along with the state, and so lets nothing through.
"""

from typing import NamedTuple

from ..._compiled.jit import formula
from ..._compiled.tuples import State, times
from ..._compiled.workspace import Rows, load, rows, store
from .._formulas.equation import Formula, remembered
from .._line import CLOSED, MIRROR, Line, Piece, Span, end_face, lanes
from .._passes import HERE, Pass, Reach, line_pass
from .mixing import Mixed


class Flared(Mixed):
    area: Rows = rows(1)


class Geometry(NamedTuple):
    shares: Formula  # (line, i) → A/V of both faces of cell i
    volume: Formula  # (line, i) → V
    reads: tuple[tuple[str, Reach], ...] = ()


@formula
def _radial_shares(line: Line, i: int) -> State:
    return load(line.shares, i, 2)


CARTESIAN = Geometry(formula(lambda line, i: (1.0, 1.0)), formula(lambda line, i: 1.0))
RADIAL = Geometry(_radial_shares, formula(lambda line, i: line.shell[2, i]), (("shares", HERE),))


@line_pass("area shares", shell=(0, 1))
def find_areas(line: Flared, piece: Piece) -> None:
    for i in lanes(Span(piece.first, piece.stop + 1)):
        line.area[i] = line.shell[i] - line.shell[1, i]
    high = piece.ends[1]
    if high.kind >= CLOSED:
        line.area[end_face(high)] = line.shell[high.cell] + line.shell[1, high.cell]
    for end in piece.ends:
        end.area = line.area[end_face(end)]
    for i in lanes(piece):
        store(line.shares, i, times(1 / line.shell[2, i], (line.area[i], line.area[i + 1])))


@remembered
def seal_walls(n: int) -> Pass:
    """Nothing but pressure crosses a wall, even where an open end nearby spoils the symmetry."""

    @line_pass("flux", flux=HERE)
    def seal(line: Line, piece: Piece) -> None:
        for end in piece.ends:
            for k in range(n if end.kind in (MIRROR, CLOSED) else 0):
                line.flux[k, end_face(end)] *= k == 1

    return seal


@line_pass("weight", weight=HERE, area=HERE)
def weigh_mixing(line: Flared, piece: Piece) -> None:
    for i in lanes(piece):
        line.weight[1, i] *= line.area[i]
