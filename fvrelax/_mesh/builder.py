"""Making one thread's `Mesh`, and the sweeps over it."""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._compiled.arrays import Array, aligned
from .._parallel.halo import make_halo
from .._parallel.team import Team
from ..fluxes._line import LANES, LONGEST_PIECE, MOST_PARAMETERS, ORIGIN, Line, Piece, Tally
from ..fluxes._passes import FACES, HERE, Pass, Schedule, schedule
from ..integrators._space import Levels
from .boundaries.sides import SideTable, make_end
from .grid import Grid, axes_of, cell_size, crossing_rates, fluid_volumes, ranks_of
from .mesh import Axis, Mesh
from .sweeps import pieces, solids, uniform
from .sweeps.bundles import RAISE, SET, Channel, Sweep

T = TypeVar("T")

WIDTH = 16  # lines of a strip across the rows: two cache lines of each row
SECTION = 256  # cells of such a line
LONGEST_WHOLE = 8192  # cells of a line that a strip can hold whole
STRIP_CELLS = 2048  # of a strip of rows
TURNS = 8


class Row(NamedTuple):
    """A row of the work space, and where on the grid it comes from or goes to."""

    group: str
    offset: int
    grid: int | Array  # a row of the sweep's source or target, or a fixed array
    sign: float = 1.0
    meets: int = SET
    at_faces: bool = False
    owner: type[Line] = Line  # the class that declares the group


class Cut(NamedTuple):
    """How the lines along an axis are cut into strips."""

    width: int
    group: int
    sections: int
    strips: int


@functools.lru_cache(maxsize=64)
def cut_lines(shape: tuple[int, ...], index: int, whole: bool) -> Cut:
    """With `whole`, lines stay in one section if they can, so that a sweep may work in place."""
    cells, stride, lines = (
        shape[index],
        math.prod(shape[index + 1 :]),
        math.prod(shape) // shape[index],
    )
    keeps = whole and cells <= LONGEST_WHOLE and lines >= 4 * WIDTH
    sections = 1 if keeps else -(-cells // (SECTION if stride > 1 else LONGEST_PIECE))
    width, group = (WIDTH, stride) if stride > 1 else (max(STRIP_CELLS // cells, 1), lines)
    if keeps and stride >= 16 * WIDTH:  # long lines leave the cache, which wider strips make up for
        width *= 4 if min(cells, stride) >= 128 * WIDTH else 2
    width = min(width, group)
    return Cut(width, group, sections, lines // group * -(-group // width) * sections)


def most_strips(shape: tuple[int, ...]) -> int:
    return max(cut_lines(shape, index, False).strips for index in range(len(shape)))


def component_order(variables: int, components: int, axis: int) -> list[int]:
    """The rows of a state, whose vector follows its first variable, as a line has them."""
    order = list(range(variables))
    if components:
        order[1], order[1 + axis] = order[1 + axis], order[1]
    return order


def fit(passes: Sequence[Pass], inputs: Sequence[Row], outputs: Sequence[Row]) -> Schedule:
    at_faces = {row.group for row in outputs if row.at_faces}
    wanted = {row.group: FACES if row.group in at_faces else HERE for row in outputs}
    given = tuple(dict.fromkeys(row.group for row in inputs))
    return schedule(tuple(passes), given, tuple(wanted.items()))


class MeshBuilder:
    """`shared` is the same dict for all threads of a run. `tables` has both sides of each axis."""

    def __init__(
        self,
        grid: Grid,
        tables: Sequence[Sequence[SideTable]],
        orders: Sequence[list[int]],
        members: list[Team],
        member: int,
        shared: dict[Hashable, Any],
    ) -> None:
        self.grid, self.tables, self.members, self._shared = grid, tables, members, shared
        self.team = team = members[member]
        self.periodic = tuple(low.is_periodic for low, _ in tables)
        self._buffers: dict[tuple[int, int], Array] = {}
        line = Line()
        self.mesh = Mesh(
            team=team,
            axes=[self._axis(k, tables[k], orders[k]) for k in range(len(tables))],
            cell_size=cell_size(grid),
            volumes=self.shared("volumes", lambda: fluid_volumes(grid)),
            per_width=np.array(crossing_rates(grid))[:, None],
            fields=np.empty((0, team.unknowns)),
            levels=self.shared("levels", Levels),
            line=line,
            parameters=line.memory[Line.first_row("parameters") :].reshape(-1),
        )

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` returns, but the same object for all threads."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def made(self, key: Hashable) -> Any:
        """What is shared under this key, or None."""
        return self._shared.get(key)

    def cell_array(self, name: str, *rows: int) -> Array:
        """Zeros for each cell, which the threads share."""
        return self.shared(name, lambda: aligned(*rows, self.team.unknowns))

    def _axis(self, index: int, tables: Sequence[SideTable], order: list[int]) -> Axis:
        extent, shape = axes_of(self.grid)[index], self.grid.shape
        return Axis(
            index=index,
            cells=extent.count,
            lines=math.prod(shape) // extent.count,
            stride=math.prod(shape[index + 1 :]),
            first=extent.first,
            lower=extent.lower,
            spacing=extent.spacing,
            area=cell_size(self.grid) / extent.spacing,
            ends=[make_end(table, order) for table in tables],
            exchanges=index == 0 and ranks_of(self.grid).size > 1,
            order=np.array(order),
        )

    def _channel(self, row: Row, number: int, size: int) -> Channel:
        channel = Channel(
            row=row.owner.first_row(row.group) + row.offset,
            index=-1,
            sign=row.sign,
            meets=row.meets,
            extra=int(row.at_faces),
        )
        if size:
            if (number, size) not in self._buffers:
                self._buffers[number, size] = aligned(size)
            channel.buffer = self._buffers[number, size]
        if isinstance(row.grid, int):
            return channel.assign(index=row.grid)
        return channel.assign(values=np.ascontiguousarray(row.grid).reshape(-1))

    def sweep(
        self,
        index: int,
        passes: Sequence[Pass],
        inputs: Sequence[Row],
        outputs: Sequence[Row],
        *,
        skips_uniform: bool = False,
        whole: bool = False,
        piece: Piece | None = None,
    ) -> Sweep:
        """With `whole`, source and target may be the same wherever `sections` comes out as 1."""
        axis, cut = self.mesh.axes[index], cut_lines(self.grid.shape, index, whole)
        scheduled, halo = fit(passes, inputs, outputs)
        in_pieces = whole and cut.sections == 1 and axis.cells > LONGEST_PIECE
        has_solids = self.grid.solid is not None
        gathers = axis.stride > 1 or in_pieces
        gathers |= self.periodic[index] and (skips_uniform or has_solids)
        # An odd number of cache lines, so that the lines of a strip use different sets.
        pitch = (-(-axis.cells // cut.sections) + 2 * ORIGIN) // LANES * LANES | LANES
        size = (cut.width + 1) * pitch
        sweep = (solids.SolidSweep if has_solids else Sweep)(
            mesh=self.mesh,
            axis=axis,
            rows=self.mesh.line.memory,
            piece=(piece or Piece()).assign(
                halo=halo, ends=axis.ends, spacing=axis.spacing, tally=Tally()
            ),
            passes=scheduled,
            inputs=[self._channel(row, k, size * gathers) for k, row in enumerate(inputs)],
            outputs=[
                self._channel(row, k if row.meets == SET else -1 - k, size * (axis.stride > 1))
                for k, row in enumerate(outputs)
            ],
            written=len(outputs),
            along_line=pieces.along_run,
            gathers=gathers,
            turns=TURNS if axis.lines > 1 else 1,
            pitch=pitch,
            **cut._asdict(),
        )
        if has_solids:
            runs = self.shared(
                ("runs", index), lambda: solids.find_runs(self.grid, index, self.periodic[index])
            )
            sweep.assign(along_line=solids.among_solids, wall=self.tables[index][0].wall, **runs)
        if skips_uniform:
            sweep.assign(skips_uniform=True, narrow=uniform.narrow)
        if axis.exchanges:
            shape = ranks_of(self.grid), self.periodic[0], len(inputs), halo * axis.stride
            sweep.halo = self.shared(("halo", *shape[2:]), lambda: make_halo(*shape))
        return sweep

    def sensor(
        self, axes: Sequence[tuple[Sequence[Pass], Sequence[Row]]]
    ) -> tuple[list[Sweep], Row]:
        """Sweeps that leave the largest `line.shock` over the axes, and the input that reads it."""
        values = self.cell_array("shock sensor")
        sweeps = [
            self.sweep(
                k, *own, [Row("shock", 0, values, meets=RAISE if k else SET)], skips_uniform=True
            )
            for k, own in enumerate(axes)
        ]
        return sweeps, Row("shock", 0, values)


def set_parameters(mesh: Mesh, parameters: Callable[[int], Sequence[float]]) -> None:
    for axis in mesh.axes:
        axis.parameters = np.array(parameters(axis.index), float)
        if len(axis.parameters) >= MOST_PARAMETERS:
            raise ValueError(f"params is too long; a law takes fewer than {MOST_PARAMETERS - 16:,}")
