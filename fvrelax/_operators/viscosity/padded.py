"""The velocity and the temperature on the grid, with one layer of ghost cells around it.

An index into this padded grid is a *place*. Its rows are the components of v, then T, then β = 1/T.
Wherever there is no gas, β is 0, and the other rows hold the values on the face towards the gas.
So a solid cell, which is all zeros, is an insulated wall at rest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Indices, Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import at_most, lesser, or_else, where
from ..._compiled.tuples import State, dot, join, plus_times, times
from ..._compiled.workspace import load, store, view
from ..._mesh.mesh import Mesh, Stretch, position, stretch_in_row
from ..._parallel.halo import NOBODY
from ..._parallel.mpi import shift
from ..._parallel.team import meet, span
from ..._parallel.totals import Least, Total, gather, post
from ...fluxes._formulas.equation import remembered
from ...fluxes._line import INFLOW, End

INSULATED, SLIPPERY = 0.0, -1.0  # in place of a temperature; the second also takes no shear


class Links(Bundle):
    """Ghost cells, each with the place that fills it, sorted by the block of that place."""

    starts: Indices  # of each block
    ghosts: Indices
    sources: Indices


class Side(Links):
    end: End
    axis: int
    lines: Indices
    held: Matrix  # v and T for each link; a component that is NaN follows the gas
    conductance: float  # heat flow through a face, for each unit of T between it and its cell


class Padded(Bundle):
    mesh: Mesh
    values: Matrix
    strides: Indices
    kappa: float
    sides: tuple[Side, ...]
    images: Links  # across periodic sides
    below: int  # the neighbouring ranks
    above: int
    convert: Callable[[Matrix, Stretch, Matrix, float, float, Matrix, int], int]


class Survey(NamedTuple):
    inadmissible: Total
    entropy_in: Total  # the rate at which heat brings it through the sides
    density: Least  # found only where no change is added


@formula
def specific_energy(volume: float, u: State) -> float:
    """The internal energy of a unit of mass, from 1/ρ and (m, E)."""
    return volume * (u[-1] - 0.5 * volume * dot(u[:-1], u[:-1]))


@formula
def _convert_cell(density: float, state: State, kappa: float, out: Matrix, place: int) -> bool:
    """Returns whether the cell is solid, or has a positive temperature."""
    volume = where(density > 0, 1 / density, 0.0)
    temperature = (kappa - 1) * specific_energy(volume, state)
    beta = where(density > 0, 1 / temperature, 0.0)
    store(out, place, join(times(volume, state[:-1]), temperature, beta))
    return (beta > 0) & (temperature > 0) | (density == 0)


@remembered
def conversion(dimensions: int) -> Callable[..., int]:
    changing, count = dimensions + 1, dimensions + 2

    @loop
    def convert(
        u: Matrix, cells: Stretch, change: Matrix, share: float, kappa: float, out: Matrix, at: int
    ) -> int:
        """Of u + share·change, to the places from `at` on. Returns how many are not admissible."""
        good = 0
        if share == 0:
            for i in range(cells.count):
                cell = load(u, cells.start + i, count)
                good += _convert_cell(cell[0], cell[1:], kappa, out, at + i)
            return cells.count - good
        for i in range(cells.count):
            cell = load(u, cells.start + i, count)
            state = plus_times(cell[1:], share, load(change, at + i, changing))
            good += _convert_cell(cell[0], state, kappa, out, at + i)
        return cells.count - good

    return convert


@loop
def _thinnest(densities: Vector) -> float:
    least = math.inf
    for i in range(len(densities)):
        least = lesser(least, where(densities[i] > 0, densities[i], math.inf))
    return least


@routine
def place_of(grid: Padded, cell: int) -> int:
    place = 0
    for axis in grid.mesh.axes:
        place += (position(axis, cell) + 1) * grid.strides[axis.index]
    return place


@routine
def _read_inflow(grid: Padded, side: Side, link: int, t: float) -> None:
    """Where gas enters, the side holds its velocity and temperature. Elsewhere it is an outflow."""
    end, line, held = side.end, side.lines[link], side.held
    state, last = end.values, len(held) - 1
    if end.function_of[line] >= 0:
        x, y, z = end.places[0, line], end.places[1, line], end.places[2, line]
        end.functions[end.function_of[line]](t, x, y, z, state)
    else:
        for k in range(last + 2):
            state[end.order[k]] = end.given[k, line]
    energy = state[last + 1] / state[0]
    for k in range(last):
        held[k, link] = state[1 + k] / state[0]
        energy -= 0.5 * held[k, link] * held[k, link]
    held[last, link] = (grid.kappa - 1) * energy
    # The transport reports a state that is not admissible.
    if not (end.outward * held[side.axis, link] < 0 and 0 < energy < math.inf):
        for k in range(last):
            held[k, link] = math.nan
        held[last, link] = INSULATED


@routine
def _fill_side(grid: Padded, side: Side, block: int, t: float) -> float:
    """Returns the rate at which entropy enters: -q/T for the heat q, since this entropy is -ρs."""
    values, last, entropy_in = grid.values, len(side.held) - 1, 0.0
    for link in range(side.starts[block], side.starts[block + 1]):
        ghost, source = side.ghosts[link], side.sources[link]
        if side.end.kinds[side.lines[link]] == INFLOW:
            _read_inflow(grid, side, link, t)
        for k in range(last + 1):
            values[k, ghost] = or_else(side.held[k, link], values[k, source])
        outer, inner = values[last, ghost], values[last, source]
        if outer > 0 and inner > 0:
            entropy_in -= side.conductance * (outer - inner) / outer
    return entropy_in


@routine
def _exchange(grid: Padded) -> None:
    """Whole layers, with their own ghost cells, which become the corners."""
    team, layer, values = grid.mesh.team, grid.strides[0], grid.values
    top = values.shape[1] - layer
    for k in range(len(values) if team.member == 0 else 0):
        for sent, to, received, source in (
            (top - layer, grid.above, 0, grid.below),
            (layer, grid.below, top, grid.above),
        ):
            into = view(values, k, received, layer * (source != NOBODY))
            shift(team.mpi, view(values, k, sent, layer), to, into, source)
    meet(team)


@routine
def fill_padded(grid: Padded, t: float, u: Matrix, change: Matrix, share: float) -> Survey:
    """From the state u + share·change. Collective."""
    mesh, team, values, images = grid.mesh, grid.mesh.team, grid.values, grid.images
    meet(team)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        inadmissible, entropy_in, least = 0, 0.0, math.inf
        while start < stop:
            cells, at = stretch_in_row(mesh, start, stop), place_of(grid, start)
            inadmissible += grid.convert(u, cells, change, share, grid.kappa, values, at)
            if share == 0:
                least = at_most(least, _thinnest(view(u, 0, start, cells.count)))
            start += cells.count
        for side in grid.sides:
            entropy_in += _fill_side(grid, side, block, t)
        for k in range(len(values)):
            for link in range(images.starts[block], images.starts[block + 1]):
                values[k, images.ghosts[link]] = values[k, images.sources[link]]
        post(team, block, Survey(1.0 * inadmissible, entropy_in, least))
    survey = gather(team, Survey)
    if team.ranks > 1:
        _exchange(grid)
    return survey
