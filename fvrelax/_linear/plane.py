"""The Patankar solve on a grid of two or three axes, by pushing the mass.

Start with x = 0, and with the right-hand side r as mass that has not come to rest. A cell takes
d = r/(keep + its rates), adds d to x, and hands rate·d to the r of each neighbour. That is the
Gauss-Seidel method, written so that nothing is subtracted. Whatever r is left at the end stays in
its cell, so x is non-negative and keeps mass wherever the iteration stops.

A *layer* has one x, and is made of *rows* along the last axis. Each band of layers is swept up and
down on its own, and what leaves it waits for the next round. So the result does not depend on the
threads. The passes that are needed grow with the CFL number, but not with the grid. Where they
would cost more than elimination, `sparse.py` takes over.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._compiled.arrays import Indices, Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import loop, routine
from .._compiled.maths import EPSILON
from .._compiled.vectors import add_multiple, fill, sums
from .._compiled.workspace import part, view
from .._parallel.halo import HIGH, LOW, Halo, exchange
from .._parallel.native import call_c
from .._parallel.team import Team, meet, own_span, span
from .._parallel.totals import Total, gather, post
from .sparse import Sparse

# The system has two rows of rates for each axis, upwards and downwards, and then these.
KEEP, RHS, SHARE, PUSHED = range(4)

SETTLED = EPSILON / 2  # of x: a cell with less r is done
NEGLIGIBLE = 1e-30  # of the mean: so is one with less than this
PASSES = 24  # over a band in one round
PASSES_PER_RATE = -math.log(SETTLED)  # a pass leaves the share rate/(1 + rate) of r


class Load(NamedTuple):
    mass: Total
    outflow: Total


class Progress(NamedTuple):
    busy_bands: Total
    moving: Total


class Elimination(Bundle):
    """The sparse solver, which Python sets up on first demand. The threads share it."""

    prepare: int  # the address of a C function that returns whether the rest could be filled in
    ready: bool
    sparse: Sparse
    slots: Indices  # of the rates of all cells in each direction in turn
    solve: Callable[[Sparse], None]


class Plane(Bundle):
    team: Team
    columns: int  # cells of a row
    layer: int  # cells of a layer
    ways: int  # rows of rates
    system: Matrix  # shared, as are the next three
    rhs: Vector  # rows of it
    pushed: Vector  # after a solve, x without the r that was left over
    outbox: Matrix  # (LOW or HIGH, a layer for each band): what has left the bands in this round
    halo: Halo
    sent: Matrix  # by a row, to the right and to the left
    most_passes: int
    elimination: Elimination


class Row(NamedTuple):
    to_next_layer: Vector
    to_last_layer: Vector
    to_next_column: Vector
    to_last_column: Vector
    share: Vector


@loop
def _count_unsettled(r: Vector, x: Vector, negligible: float) -> int:
    unsettled = 0
    for j in range(len(r)):
        unsettled += abs(r[j]) > SETTLED * abs(x[j]) + negligible
    return unsettled


@loop
def _push(
    row: Row,
    r: Vector,
    x: Vector,
    lost: Vector,
    above: Vector,
    below: Vector,
    right: Vector,
    left: Vector,
) -> None:
    for j in range(len(r)):
        d = r[j] * row.share[j]
        # Small parts would all be rounded off x, and the mass would drift, so they are kept apart.
        new = x[j] + d
        added = new - x[j]
        lost[j] += (x[j] - (new - added)) + (d - added)
        x[j] = new
        above[j] += row.to_next_layer[j] * d
        below[j] += row.to_last_layer[j] * d
        right[j], left[j] = row.to_next_column[j] * d, row.to_last_column[j] * d


@loop
def _receive(from_left: Vector, from_right: Vector, r: Vector) -> None:
    for j in range(len(r)):
        r[j] = from_left[j] + from_right[j]


@loop
def _push_across(rates: Vector, share: Vector, r: Vector, target: Vector) -> None:
    for j in range(len(r)):
        target[j] += rates[j] * (r[j] * share[j])


@routine
def _push_row(plane: Plane, i: int, x: Vector, above: Vector, below: Vector) -> None:
    """The row that starts at cell i. An open line sends nothing round."""
    system, n, ways, sent, rhs = plane.system, plane.columns, plane.ways, plane.sent, plane.rhs
    r, share = part(rhs, i, n), view(system, ways + SHARE, i, n)
    for way in range(2, ways - 2):  # to the other rows of its layer
        other = i - i % plane.layer + (i + (-n if way % 2 else n)) % plane.layer
        _push_across(view(system, way, i, n), share, r, part(rhs, other, n))
    across = view(system, 0, i, n), view(system, 1, i, n)
    row = Row(*across, view(system, ways - 2, i, n), view(system, ways - 1, i, n), share)
    lost, right, left = part(plane.pushed, i, n), view(sent, 0, 1, n), view(sent, 1, 0, n)
    _push(row, r, part(x, i, n), lost, above, below, right, left)
    sent[0, 0], sent[1, n] = sent[0, n], sent[1, 0]
    _receive(view(sent, 0, 0, n), view(sent, 1, 1, n), r)


@routine
def _sweep_band(plane: Plane, band: int, negligible: float, x: Vector) -> bool:
    """Returns whether any mass had to be moved."""
    rhs, n, layer = plane.rhs, plane.columns, plane.layer
    start, stop = span(plane.team, band)
    low, high = (
        view(plane.outbox, LOW, band * layer, layer),
        view(plane.outbox, HIGH, band * layer, layer),
    )
    fill(0.0, low)
    fill(0.0, high)
    for sweep in range(PASSES):
        moved = False
        for offset in range(0, stop - start, n):
            i = stop - n - offset if sweep % 2 else start + offset
            if _count_unsettled(part(rhs, i, n), part(x, i, n), negligible):
                moved = True
                above = part(rhs, i + layer, n) if i + layer < stop else part(high, i % layer, n)
                below = part(rhs, i - layer, n) if i - layer >= start else part(low, i % layer, n)
                _push_row(plane, i, x, above, below)
        if not moved:
            return sweep > 0
    return True


@routine
def _deliver(plane: Plane, band: int) -> None:
    n, (start, stop), outbox = plane.layer, span(plane.team, band), plane.outbox
    is_last = band == plane.team.blocks - 1
    rising = view(outbox, HIGH, (band - 1) * n, n) if band else plane.halo.rows[LOW, HIGH]
    sinking = plane.halo.rows[HIGH, LOW] if is_last else view(outbox, LOW, (band + 1) * n, n)
    add_multiple(1.0, rising, part(plane.rhs, start, n))
    add_multiple(1.0, sinking, part(plane.rhs, stop - n, n))


@routine
def _iterate(plane: Plane, load: Load, x: Vector) -> bool:
    """Returns whether what is left of r is below rounding."""
    team, negligible = plane.team, NEGLIGIBLE * load.mass / plane.team.all_unknowns
    for passes in range(0, plane.most_passes, PASSES):
        busy = 0.0
        for band in range(team.first_block, team.stop_block):
            busy += _sweep_band(plane, band, negligible, x)
        exchange(team, plane.halo, plane.outbox, team.blocks * plane.layer)
        for band in range(team.first_block, team.stop_block):
            _deliver(plane, band)
            start, stop = span(team, band)
            post(team, band, Progress(busy, sums(plane.rhs[start:stop])[1]))
        progress = gather(team, Progress)
        # Mass can circle for long between nearly empty cells, where it does not matter.
        patient = passes < 16 * PASSES
        if progress.busy_bands == 0 or not (patient or progress.moving > SETTLED * load.mass):
            return True
    return False


@routine
def _eliminate(plane: Plane, x: Vector) -> bool:
    """Solve for what is left of r, on one thread."""
    team, system, elimination = plane.team, plane.system[plane.ways :], plane.elimination
    meet(team)
    if team.member == 0 and (elimination.ready or call_c(elimination.prepare, ())):
        sparse, cells = elimination.sparse, team.unknowns
        fill(0.0, sparse.rates)
        for i in range(cells):
            for direction in range(plane.ways):
                sparse.rates[elimination.slots[direction * cells + i]] += plane.system[direction, i]
            sparse.keep[sparse.rank[i]], sparse.rhs[sparse.rank[i]] = (
                system[KEEP, i] - 1,
                system[RHS, i],
            )
        elimination.solve(sparse)
        for i in range(cells):
            x[i], system[RHS, i] = x[i] + sparse.rhs[sparse.rank[i]], 0.0
    meet(team)
    return elimination.ready


@routine
def solve_plane(plane: Plane, load: Load, x: Vector) -> bool:
    """Returns whether it could."""
    team, system = plane.team, plane.system[plane.ways :]
    start, stop = own_span(team)
    share, pushed, own = system[SHARE, start:stop], system[PUSHED, start:stop], x[start:stop]
    fill(0.0, own)
    fill(0.0, pushed)
    fill(0.0, share)
    for row in range(plane.ways + KEEP + 1):
        add_multiple(1.0, plane.system[row, start:], share)
    for i in range(len(share)):
        share[i] = 1 / share[i]

    hopeless = PASSES_PER_RATE * load.outflow > plane.most_passes * load.mass
    if (hopeless or not _iterate(plane, load, x)) and not _eliminate(plane, x):
        return False
    left_over = system[RHS, start:]
    for i in range(len(own)):
        own[i], pushed[i] = own[i] + (pushed[i] + left_over[i]), own[i] + pushed[i]
    return True
