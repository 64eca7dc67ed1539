"""Diffusion along one axis: d(ρc)/dt = (1/V)·[A·ρD·∂c/∂x], band by band.

ρ and D at a face are harmonic means, so nothing diffuses into a dry cell or a solid one. Walls and
outflows let nothing through. An inflow of `Transport` holds its concentration on the face.

The step is cut into parts whose diffusion number DΔt/Δx² is at most 1, which makes it of second
order. Beyond MOST_PARTS they get longer, and a share of an error of first order remains.
"""

import math
from collections.abc import Callable

from ..._compiled.arrays import Indices, Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import TINY, at_least, where
from ..._compiled.registers import transpose
from ..._compiled.vectors import copy, fill
from ..._compiled.workspace import part
from ...fluxes._line import INFLOW, End
from ..carrying.cargo import FAINT
from .bands import Band

MOST_PARTS = 64
WIDTH = 16  # lines in a band: two vectors, so that one is worked on while the other waits


class Kindred(Bundle):
    """The species that share a diffusivity."""

    species: Indices
    largest: float
    drift: float  # along these lines, which then end in walls
    field: Vector  # as the lines have their cells; empty if it is `largest` throughout


class Lines(Bundle):
    """Whole lines along an axis, numbered and laid out as those of a mesh are."""

    count: int
    stride: int
    first: int  # the number of the first one on its side
    spacing: float
    areas: Vector  # of the faces; this and the next are empty on a Cartesian axis
    volumes: Vector
    ends: tuple[End, ...]  # both, if an inflow holds a concentration at either
    kindreds: tuple[Kindred, ...]
    entered: Matrix  # (end, line): the amount that has come in, over a cell's size. It is shared.

    band: Band
    factorise: Callable[[Band], None]
    take_steps: Callable[[Band, int], None]
    carrier: Vector  # of the band's cells, as is the next
    amount: Vector


@formula
def _harmonic(a: float, b: float) -> float:
    return 2 * a * (b / at_least(a + b, TINY))


@formula
def _move_layers(
    grid: Vector, stride: int, own: Vector, width: int, count: int, cells: int, back: bool
) -> None:
    for i in range(cells):
        there, here = part(grid, i * stride, count), part(own, i * width, count)
        copy(here if back else there, there if back else here)


@routine
def _move(lines: Lines, grid: Vector, line: int, count: int, own: Vector, back: bool) -> None:
    """Copy `count` lines from the grid into the cells of a band, or `back`."""
    width, cells, stride = lines.band.width, lines.band.cells, lines.stride
    start = line // stride * stride * cells + line % stride
    if stride == 1 and width > 1:
        transpose(grid[start:], cells, count, cells, width, own[width:], back)
    elif count == WIDTH:  # a constant length copies far faster
        _move_layers(grid[start:], stride, own[width:], WIDTH, WIDTH, cells, back)
    elif width == 1:
        _move_layers(grid[start:], stride, own[width:], 1, 1, cells, back)
    else:
        _move_layers(grid[start:], stride, own[width:], width, count, cells, back)


@routine
def _wrap(band: Band, values: Vector) -> None:
    """Fill the ghosts: from the other end, or else with the cell next to them."""
    width, last = band.width, band.cells * band.width
    for j in range(width):
        low, high = values[width + j], values[last + j]
        values[j], values[last + width + j] = (high, low) if band.wraps else (low, high)


@loop
def _join(before: Vector, after: Vector, link: Vector) -> None:
    for j in range(len(link)):
        link[j] *= _harmonic(before[j], after[j])


@loop
def _tilt(courant: float, up: Vector, down: Vector) -> None:
    """`up` comes in as the link, and `down` as the diffusion number.

    The weights are Scharfetter and Gummel's, P/(exp(P) - 1) for the Péclet number ∓P, to second
    order. They hold the exponential layer that a drift piles up against a wall.
    """
    for j in range(len(up)):
        peclet = where(up[j] > 0, courant / at_least(down[j], TINY), 0.0)
        even = 1 + peclet * peclet / 12
        up[j], down[j] = up[j] * (even + 0.5 * peclet), up[j] * (even - 0.5 * peclet)


@routine
def _weigh(
    lines: Lines, kindred: Kindred, carrier: Vector, line: int, count: int, h: float
) -> None:
    band, width, last = lines.band, lines.band.width, lines.band.cells * lines.band.width
    held, link, rho = band.held, band.up, lines.carrier
    fill(h / lines.spacing**2 * where(len(kindred.field) > 0, 1.0, kindred.largest), link)
    if len(kindred.field):
        _move(lines, kindred.field, line, count, held, False)
        _wrap(band, held)
        _join(held, held[width:], link[width:])
    copy(link, band.down)
    fill(1.0, rho)
    if len(carrier):
        _move(lines, carrier, line, count, rho, False)
        for j in range(len(rho)):
            rho[j] = where(rho[j] > FAINT, rho[j], 0.0)
        _wrap(band, rho)
        _join(rho, rho[width:], link[width:])
    copy(rho, held)
    for i in range(len(lines.areas)):
        for j in range((i + 1) * width, (i + 2) * width):
            link[j] *= lines.areas[i]
            held[j] *= lines.volumes[min(i, band.cells - 1)]
    for which in range(0 if band.wraps else 2):
        ghost, face = which * (last + width), width + which * last
        for j in range(width):
            is_held = len(lines.ends) > 0 and j < count
            is_held = is_held and lines.ends[which].kinds[lines.first + line + j] == INFLOW
            held[ghost + j] = math.inf
            link[face + j] *= 2.0 * is_held  # the face is half as far as a neighbour
    _tilt(kindred.drift * h / lines.spacing, link, band.down)
    lines.factorise(band)


@loop
def _divide(amount: Vector, carrier: Vector, c: Vector, before: Vector) -> None:
    for j in range(len(c)):
        before[j] = c[j] = where(carrier[j] > 0, amount[j] / carrier[j], 0.0)


@loop
def _multiply(c: Vector, carrier: Vector, amount: Vector) -> None:
    for j in range(len(c)):
        amount[j] = where(carrier[j] > 0, carrier[j] * c[j], amount[j] + 0.0)


@routine
def _diffuse_band(lines: Lines, k: int, values: Vector, line: int, count: int, parts: int) -> None:
    band, width, last = lines.band, lines.band.width, lines.band.cells * lines.band.width
    _move(lines, values, line, count, lines.amount, False)
    _divide(lines.amount, lines.carrier, band.c, band.before)
    for which in range(len(lines.ends)):
        for j in range(count):
            band.c[which * (last + width) + j] = lines.ends[which].given[k, lines.first + line + j]
    lines.take_steps(band, parts)
    _multiply(band.c, lines.carrier, lines.amount)
    _move(lines, values, line, count, lines.amount, True)
    for which in range(len(lines.ends)):
        for j in range(count):
            lines.entered[which, line + j] += band.entered[which * width + j]


@routine
def diffuse_lines(
    lines: Lines, amounts: Matrix, carrier: Vector, h: float, member: int, members: int
) -> None:
    """One thread's share of the bands. `carrier` is empty where it is 1."""
    width = lines.band.width
    group = lines.stride if lines.stride > 1 else max(lines.count, 1)
    in_group = -(-group // width)
    bands = lines.count // group * in_group
    for kindred in lines.kindreds:
        number = h * kindred.largest / lines.spacing**2
        parts = max(math.ceil(number), 1) if number < MOST_PARTS else MOST_PARTS
        differ, is_first = len(carrier) + len(kindred.field) + len(lines.ends) > 0, True
        for band in range(member * bands // members, (member + 1) * bands // members):
            offset = band % in_group * width
            line, count = band // in_group * group + offset, min(width, group - offset)
            if differ or is_first:
                _weigh(lines, kindred, carrier, line, count, h / parts)
            is_first = False
            for k in kindred.species:
                _diffuse_band(lines, k, amounts[k], line, count, parts)
