"""A wind's velocities on the faces, from those in the cells.

A uniform concentration stays uniform if the velocities on the faces have no divergence. A central
flux of order p implies an interpolation to the faces, whose divergence is the central difference of
that order. So of the orders that a scheme allows, we take one whose divergence vanishes.

Near a side no central difference exists, and a wall sets its own velocity to 0. What divergence
that leaves in the last few cells is removed by the gradient of a potential, as a pressure would do.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiled.arrays import Array, Indices
from .._compiled.maths import EPSILON
from ..fluxes._central.differencing import WEIGHTS
from .boundaries.conditions import Sides, conditions_of, is_open
from .boundaries.sides import is_own_side
from .grid import Grid, axes_of, ranks_of
from .padding import with_ghosts

ROUNDING = 64 * EPSILON
LARGEST_REPAIR = 0.25  # of the fastest wind; one that needs more does blow against a wall
Mask = NDArray[np.bool_]


class FaceWind(NamedTuple):
    faces: list[Array]  # for each axis, with one more entry along it
    is_solenoidal: bool


def _interpolated(grid: Grid, sides: Sides, a: Array, index: int, order: int) -> Array:
    padded, n = with_ghosts(grid, a, index, sides[index][0] == "periodic", 3), a.shape[index]

    def mean(first: int, apart: int) -> Array:
        return 0.5 * (padded[first : first + n + 1] + padded[first + apart : first + apart + n + 1])

    faces = own = mean(2, 1)
    for apart, alpha in enumerate(WEIGHTS[order][1:], 2):
        faces = faces + alpha * sum(mean(2 - back, apart) - own for back in range(apart))
    for which, side in enumerate(sides[index]):
        if side != "periodic" and is_own_side(grid, index, which):
            faces[-which] = 0.0 if side == "wall" else own[-which]
    return np.moveaxis(faces, 0, index).copy()


def divergence(grid: Grid, faces: Sequence[Array]) -> Array:
    parts = (np.diff(faces[k], axis=k) / axis.spacing for k, axis in enumerate(axes_of(grid)))
    return np.asarray(sum(parts))


def noise_of(grid: Grid, faces: Sequence[Array]) -> float:
    """The divergence that rounding can give."""
    sizes = [np.abs(a).max() / axis.spacing for a, axis in zip(faces, axes_of(grid), strict=True)]
    return ROUNDING * float(ranks_of(grid).largest(sum(sizes)))


def _near_sides(grid: Grid, sides: Sides, reach: int) -> Mask:
    near = np.zeros(grid.shape, bool)
    for index, axis in enumerate(axes_of(grid)):
        place = axis.first + np.arange(axis.count)
        is_near = (np.minimum(place, axis.cells - 1 - place) < reach) & (
            sides[index][0] != "periodic"
        )
        np.moveaxis(near, index, -1)[..., is_near] = True
    return near


def _links(grid: Grid, sides: Sides, cells: Indices) -> list[tuple[int, int, Indices, Indices]]:
    """The axis, the way, which of these cells can trade that way, and with which: -1 is outside."""
    shape, links = [axis.cells for axis in axes_of(grid)], []
    for index, which in np.ndindex(len(shape), 2):
        place, side = list(np.unravel_index(cells, shape)), sides[index][which]
        place[index] = place[index] + 2 * which - 1
        leaves = ((place[index] < 0) | (place[index] == shape[index])) & (side != "periodic")
        wanted = np.ravel_multi_index(place, shape, mode="wrap")
        found = np.searchsorted(cells, wanted) % len(cells)
        trades = np.where(leaves, all(map(is_open, conditions_of(side))), cells[found] == wanted)
        links.append((index, which, np.flatnonzero(trades), np.where(leaves, -1, found)[trades]))
    return links


def _potential(count: int, links: Sequence[tuple[float, Indices, Indices]], excess: Array) -> Array:
    """Solve -Δφ = excess on a graph. An appended entry is the 0 outside."""
    from scipy.sparse import coo_array, csgraph, linalg

    weights = np.concatenate([np.full(len(own), weight) for weight, own, _ in links])
    own, other = (np.concatenate([link[k] for link in links]) % (count + 1) for k in (1, 2))
    graph = coo_array((weights, (own, other)), shape=(count + 1, count + 1)).tocsr()
    # Each part of the graph has one node whose potential is 0: the last.
    parts = csgraph.connected_components(graph, directed=False)[1]
    free = np.setdiff1d(np.arange(count + 1), count - np.unique(parts[::-1], return_index=True)[1])
    laplacian = csgraph.laplacian(graph, use_out_degree=True).tocsr()[free][:, free]
    potential = np.zeros(count + 1)
    potential[free] = linalg.splu(laplacian.tocsc()).solve(excess[free])
    return potential


def _repaired(grid: Grid, sides: Sides, faces: Sequence[Array], near: Mask) -> list[Array]:
    axes, ranks, layer = axes_of(grid), ranks_of(grid), math.prod(grid.shape[1:])
    first, repaired = axes[0].first * layer, [a.copy() for a in faces]
    cells = np.concatenate(ranks.everyone(np.flatnonzero(near) + first))
    links = _links(grid, sides, cells)
    for _ in range(2):  # the second round removes what rounding has left
        excess = np.concatenate(ranks.everyone(divergence(grid, repaired)[near]))
        weighted = [(axes[index].spacing ** -2, own, other) for index, _, own, other in links]
        potential = _potential(len(cells), weighted, excess)
        for index, which, own, other in links:
            is_here = (first <= cells[own]) & (cells[own] < first + near.size)
            place = list(np.unravel_index(cells[own[is_here]] - first, grid.shape))
            change = (potential[other] - potential[own])[is_here] / axes[index].spacing
            place[index] = place[index] + which
            # A face is the low one of a cell, unless it is the last of its line.
            counts = (place[index] == grid.shape[index]) | (which == 0)
            repaired[index][tuple(k[counts] for k in place)] += (2 * which - 1) * change[counts]
    return repaired


def face_wind(grid: Grid, sides: Sides, cells: Sequence[Array], orders: Sequence[int]) -> FaceWind:
    """If no order of interpolation leaves the wind without divergence, the first one is taken."""
    ranks, fastest, plain = ranks_of(grid), max(np.abs(a).max() for a in cells), []
    for order in orders:
        faces = [_interpolated(grid, sides, a, index, order) for index, a in enumerate(cells)]
        plain.append(faces)
        near, noise = _near_sides(grid, sides, order // 2), noise_of(grid, faces)
        diverges = np.abs(divergence(grid, faces)) > noise
        if not ranks.largest(diverges.any()):
            return FaceWind(faces, True)
        if ranks.largest((diverges & ~near).any()) or ranks.smallest(near.all()):
            continue
        repaired = _repaired(grid, sides, faces, near)
        change = max(np.abs(new - old).max() for new, old in zip(repaired, faces, strict=True))
        left = np.abs(divergence(grid, repaired)).max()
        change, left, scale = ranks.largest([change, left, fastest])
        if left <= math.sqrt(ranks.total(near.sum())) * noise and change <= LARGEST_REPAIR * scale:
            return FaceWind(repaired, True)
    return FaceWind(plain[0], False)
