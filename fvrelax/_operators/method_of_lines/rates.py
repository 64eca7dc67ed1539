"""The terms of a state: tile by tile, a sweep over the faces along each axis.

    du/dt = -(F_high - F_low)/Δx - (G_high - G_low)/Δy

Both sweeps run the same passes with the same arithmetic, so a symmetric flow stays so to the bit.
"""

import math
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import formula, loop, reduction, routine
from ..._compiled.maths import at_least, lesser
from ..._compiled.vectors import copy
from ..._compiled.workspace import Rows, view
from ..._finite_volume.tiles import all_cells, box_at, load_tile, number_columns, own_faces, turn
from ..._parallel.halo import exchange
from ..._parallel.team import span
from ..._parallel.totals import Most, Total, gather, post
from ...fluxes._line import LANES, Faces, Tile, widened
from ...integrators._space import HIDDEN_ENTROPY, NEAR_VACUUM, Evaluation
from ...integrators._status import BAD_RATE, OK
from .space import (
    CLOSED,
    DRY,
    MASS_INFLOW,
    NO_FAULT,
    Axis,
    Box,
    GridSpace,
    Link,
    Window,
    axis_of,
    piece_in_row,
    use_parameters,
)

STRETCH = 16 * LANES  # pairs


class Totals(NamedTuple):
    production: Total
    entropy_inflow: Total
    mass_inflow: Total
    faults: Total
    speed: Most
    inflow_speed: Most
    arriving_density: Most
    front_speed: Most


class Forcing(NamedTuple):
    stiffness: Most
    acceleration: Most


@routine
def _run(link: Link, tile: Tile, faces: Faces) -> None:
    while not link.last:
        link.kernel(tile, faces)
        link = link.following


@routine
def _fluxes(space: GridSpace, axis: Axis, faces: Faces, window: Window) -> None:
    tile, sweep, s = space.tile, space.sweep, faces.stride
    if sweep.skips_uniform:
        faces = space.set_uniform_fluxes(space, axis, faces, window)
        if faces.first == faces.stop:
            return
    # Whole vectors, so that what a pass writes beyond these faces is right too.
    reach = (sweep.spread * s + LANES - 1) & -LANES
    more = Faces(faces.first - reach, faces.stop + reach, s)
    for apart in range(1, len(sweep.weights) + 1):
        out = _either(apart == 1, tile.flux, _either(apart == 2, tile.two_apart, tile.three_apart))
        _pair_fluxes(space, axis, Faces(more.first, more.stop + (apart - 1) * s, s), apart, out)
    _run(axis.passes, tile, more)
    _run(axis.last_passes, tile, faces)


@routine
def _pair_fluxes(space: GridSpace, axis: Axis, faces: Faces, apart: int, out: Rows) -> None:
    """The cheapest formula serves until it fails, and the general one only where it must."""
    if not space.sweep.has_close_pairs:
        axis.pairs(space.tile, faces, apart, out)
        return
    is_done = True
    for first in range(faces.first & -LANES, faces.stop, STRETCH):
        stretch = Faces(first, min(first + STRETCH, faces.stop), faces.stride)
        is_done = is_done and axis.very_close_pairs(space.tile, stretch, apart, out)
        if not is_done and not axis.close_pairs(space.tile, stretch, apart, out):
            axis.pairs(space.tile, stretch, apart, out)


@routine
def _either(condition: bool, one: Rows, other: Rows) -> Rows:
    """Each group of rows has a type of its own, and as arguments they get a common one."""
    return one if condition else other


@loop
def _difference(low: Vector, high: Vector, scale: float, add: bool, out: Vector) -> None:
    if add:
        for i in range(len(out)):
            out[i] += (low[i] - high[i]) * scale
    else:
        for i in range(len(out)):
            out[i] = (low[i] - high[i]) * scale


@routine
def _store_rates(space: GridSpace, axis: Axis, box: Box, stride: int, terms: Matrix) -> None:
    tile, sweep, count, scale = space.tile, space.sweep, box.columns, 1 / axis.spacing
    for r in range(box.rows):
        at, cell = box.origin + r * box.width, (box.row + r) * space.columns + box.column
        for k in range(sweep.first_rate, space.variables):
            out = terms[3 - k if axis.turned and 0 < k < 3 else k, cell : cell + count]
            low, high = view(tile.flux, k, at, count), view(tile.flux, k, at + stride, count)
            _difference(low, high, scale, axis.index > 0, out)
            if k == 1 and sweep.pushes:
                low, high = view(tile.push, 1, at, count), view(tile.push, 0, at + stride, count)
                _difference(low, high, scale, True, out)


@routine
def _store_flows(space: GridSpace, axis: Axis, box: Box, terms: Matrix) -> None:
    """A face between two tiles belongs to the upper one."""
    tile = space.tile
    count = box.columns + (axis.along_rows and box.column + box.columns == space.columns)
    for r in range(box.rows + (not axis.along_rows and box.row + box.rows == space.rows)):
        face = (box.row + r) * (space.columns + axis.extra_faces) + box.column
        for way in range(space.ways):  # two ways follow their net flux
            flux = view(tile.flux, space.ways - 1 + way, box.origin + r * box.width, count)
            copy(flux, terms[axis.flux_row + way, face : face + count])


@reduction
def _over_cells(at_faces: Rows, box: Box, stride: int) -> float:
    """Each face counts half for either of its cells."""
    total = 0.0
    for r in range(box.rows):
        for i in range(box.origin + r * box.width, box.origin + r * box.width + box.columns):
            total += at_faces[i] + at_faces[i + stride]
    return 0.5 * total


@routine
def _add_crossing_rates(space: GridSpace, axis: Axis, cells: Faces) -> None:
    tile, scale, add = space.tile, 1 / axis.spacing, axis.index > 0
    for i in widened(cells, 0, 0):
        tile.crossing_rate[i] = tile.speed[i] * scale + (tile.crossing_rate[i] if add else 0.0)


@routine
def _fastest(values: Rows, box: Box, halo: int) -> float:
    """Ghost cells count too, since the fluxes at the ends depend on them. The corners do not."""
    halo_rows, negated = min(box.halo_rows, halo), 0.0
    for r in range(-halo_rows, box.rows + halo_rows):
        at, beyond = box.origin + r * box.width, halo * (0 <= r < box.rows)
        for i in range(at - beyond, at + box.columns + beyond):
            negated = lesser(negated, -values[i])
    return abs(negated)


@routine
def _crossing_rate(space: GridSpace, box: Box, window: Window) -> float:
    """The largest Σ speed/Δx over the axes. On a line, the speeds themselves serve."""
    tile, sweep, is_line = space.tile, space.sweep, space.dimensions == 1
    rates = _either(is_line, tile.speed, tile.crossing_rate)
    if sweep.skips_uniform:
        space.extend(rates, 1, window.inner, all_cells(box, sweep.halo, 1))
    fastest = _fastest(rates, box, sweep.halo - sweep.speed_margin)
    return fastest * (1 / space.x.spacing) if is_line else fastest


@formula
def _is_open(axis: Axis) -> bool:
    return axis.low.kind >= CLOSED or axis.high.kind >= CLOSED


@routine
def _sweep_tile(
    space: GridSpace, box: Box, t: float, u: Matrix, first: bool, terms: Matrix, sums: Totals
) -> Totals:
    """Returns `sums` with this tile's part added."""
    production, entropy_in, mass_in, faults, speed, inflow_speed, density, front = sums
    tile, sweep = space.tile, space.sweep
    load_tile(space, box, u)
    if sweep.has_close_pairs or sweep.skips_uniform or space.checks_speeds:
        number_columns(space, box)
    if sweep.senses_shocks:  # before the ghost cells get slopes, which the tile's corners lack
        use_parameters(space, space.x)
        sweep.find_shocks(tile, all_cells(box, sweep.halo, box.width))
    for index in range(space.dimensions):
        if sweep.sets_ends and _is_open(axis_of(space, index)):
            faults += space.continue_edges(space, axis_of(space, index), box, t)
    use_parameters(space, space.x)
    whole = all_cells(box, sweep.halo, 1)
    window = Window(whole, whole, whole)
    if sweep.skips_uniform:
        window = space.convert_varying(space, box)
    elif sweep.has_primitives:
        sweep.primitives(tile, whole)

    finds_fastest = sweep.has_waves and (first or sweep.self_driven)
    for index in range(space.dimensions):
        axis = axis_of(space, index)
        stride, area = 1 if axis.along_rows else box.width, space.cell_size / axis.spacing
        cells = Faces(window.known.first, window.known.stop, stride)
        if index > 0:
            use_parameters(space, axis)
        if axis.turned:
            turn(tile.u, cells)
            turn(tile.q, cells)
            turn(tile.w, cells)
        if finds_fastest or sweep.needs_speeds:
            axis.speeds(tile, cells)
        if finds_fastest and space.dimensions > 1:
            _add_crossing_rates(space, axis, cells)

        if space.checks_speeds and (first or sweep.self_driven):
            front = at_least(front, space.fastest_front(tile, cells))
        if _is_open(axis):
            space.mark_edges(space, axis, box, 1.0)
        _fluxes(space, axis, own_faces(box, stride), window)
        if _is_open(axis):
            space.mark_edges(space, axis, box, 0.0)
            if sweep.sets_ends:
                crossing = space.close_edges(space, axis, box, terms)
                entropy_in += area * crossing.entropy_flux
                inflow_speed = at_least(inflow_speed, crossing.speed / axis.spacing)
                density = at_least(density, crossing.density)
                front = at_least(front, 2 * crossing.speed)
        _store_rates(space, axis, box, stride, terms)
        if first or not space.unweighted:
            _store_flows(space, axis, box, terms)
        if space.has_ends:
            mass_in += area * space.mass_inflow(space, axis, box)
        if sweep.produces:
            production += area * _over_cells(tile.production, box, stride)
        if sweep.supplies:
            entropy_in += area * _over_cells(tile.supply, box, stride)
    if finds_fastest:
        speed = at_least(speed, _crossing_rate(space, box, window))
    return Totals(production, entropy_in, mass_in, faults, speed, inflow_speed, density, front)


@routine
def _sweep_block(
    space: GridSpace, block: int, t: float, u: Matrix, first: bool, terms: Matrix
) -> Totals:
    start, stop = span(space.team, block)
    sums = Totals(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    row, rows, column, last = 0, 1, start, stop
    if space.dimensions > 1:
        row, rows = start // space.columns, (stop - start) // space.columns
        column, last = 0, space.columns
    while column < last:
        sums = _sweep_tile(space, box_at(space, row, rows, column), t, u, first, terms, sums)
        column += space.sweep.tile_columns

    production, entropy_in, mass_in, faults, speed, inflow_speed, density, front = sums
    while start < stop and (space.source_row or space.friction_row):
        piece = piece_in_row(space, start, stop)
        if space.friction_row:
            space.evaluate_friction(space.tile, u, piece, terms[space.friction_row :])
        if space.source_row:
            densest = space.evaluate_source(space, t, u, piece, terms)
            faults += math.isnan(densest)
            density = at_least(density, densest if first else 0.0)
        start += piece.count
    return Totals(production, entropy_in, mass_in, faults, speed, inflow_speed, density, front)


@routine
def evaluate(space: GridSpace, t: float, u: Matrix, terms: Matrix, first: bool) -> Evaluation:
    team, levels = space.team, space.levels
    space.fault.side, space.stiffest = NO_FAULT, 0.0
    if first:
        space.acceleration = 0.0
    if space.exchanges:
        exchange(team, space.halo, u, team.unknowns)
    # In the plane the threads take bands in turn, since quiet regions cost much less than others.
    begin, end, step = team.first_block, team.stop_block, 1
    if space.dimensions > 1:
        begin, end, step = team.member, team.blocks, team.size
    for block in range(begin, end, step):
        post(team, block, _sweep_block(space, block, t, u, first, terms))
    sums = gather(team, Totals)

    space.front_speed = at_least(sums.front_speed, 0.0 if first else space.front_speed)
    if space.source_row:
        for block in range(begin, end, step):
            post(team, block, Forcing(space.stiffest, space.acceleration))
        space.stiffest, space.acceleration = gather(team, Forcing)
    terms[0, MASS_INFLOW] = sums.mass_inflow
    if sums.faults > 0:
        return Evaluation(BAD_RATE, 0.0, 0.0, 0.0, 0.0)
    if space.dry_share * sums.arriving_density > max(levels[DRY], 0.0):
        levels[NEAR_VACUUM] = space.near_vacuum_share * sums.arriving_density
        levels[DRY] = space.dry_share * sums.arriving_density
    speed = at_least(sums.speed, sums.inflow_speed)
    if first or sums.inflow_speed > 0:
        levels[HIDDEN_ENTROPY] = space.wetting_factor * levels[DRY] * speed * speed
    speed = at_least(speed, space.stiffest)
    driven = speed if space.sweep.self_driven else sums.inflow_speed
    return Evaluation(OK, speed, driven, sums.production, sums.entropy_inflow)
