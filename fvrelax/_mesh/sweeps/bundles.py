"""What a sweep is made of."""

from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._parallel.halo import Halo
from ...fluxes._line import Piece
from ...fluxes._passes import Scheduled
from ..mesh import Axis, Mesh

SET, ADD, RAISE = range(3)  # how a result meets what the grid holds; RAISE keeps the larger


class Channel(Bundle):
    """One row of the work space, and the array on the grid that it comes from or goes to."""

    row: int
    values: Vector
    index: int  # the row of the sweep's source or target that `values` is; -1 if it is fixed
    sign: float  # in a wall's image
    meets: int
    extra: int  # 1 for an array of faces, whose lines have one more entry
    buffer: Vector  # for a strip

    # Entry i of the strip's line k is at_hand[base + k·pitch + i].
    at_hand: Vector
    base: int
    pitch: int


class Strip(NamedTuple):
    """Lines that lie side by side, and the section first ≤ i < stop of each."""

    line: int
    lines: int
    first: int
    stop: int


class Run(NamedTuple):
    """The cells first ≤ i < stop of a line that can be read, and what lies beyond them."""

    first: int
    stop: int
    low: int
    high: int


class Sweep(Bundle):
    mesh: Mesh
    axis: Axis
    rows: Matrix  # the work space
    piece: Piece
    passes: tuple[Scheduled, ...]
    inputs: tuple[Channel, ...]
    outputs: tuple[Channel, ...]
    written: int  # how many of the outputs are wanted now
    halo: Halo  # from other ranks

    along_line: Callable[["Sweep", Strip, int, Run], None]
    narrow: Callable[["Sweep", int, Run, int, int], tuple[int, int]]
    skips_uniform: bool
    skips_dry: bool  # whether dry land counts as uniform, whatever its static fields

    gathers: bool  # or else the lines are read where they are
    width: int  # lines in a strip
    group: int  # lines that strips are cut from
    sections: int
    strips: int
    turns: int  # that each thread takes, so that quiet regions are shared too
    pitch: int  # of the buffers
