"""Steps of m·dc/dt = Σ k·(c_neighbour - c) on a band of lines, with no subtraction.

A cell holds m of the carrier, and a face has the conductance k. A step takes a part e of each
Δt·k explicitly, and the rest implicitly. Where it can, e is one half, which is the method of Crank
and Nicolson. But no face takes more than half of a cell explicitly. So each new concentration is a
mean of the old ones, with weights that do not depend on them: bounds are kept, no convex entropy
rises, and fractions keep their sum. With a drift, values stay positive and mass is kept.

The elimination is that of Grassmann, Taksar and Heyman (Oper. Res. 33, 1985). It removes the cells
in turn, and hands their carrier, their content and their links to the cells that remain: the next
one and, on a periodic line, the last one. A pivot is a sum of such parts, so nothing cancels.

Each array has the lines side by side: entry `width·i + l` belongs to cell or face i of line l. The
cells of a line are 1 to N, and face i lies before cell i. The cells 0 and N + 1 are ghosts.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import TINY, at_most, muladd, where
from ..._compiled.vectors import add_multiple, copy
from ..._compiled.workspace import part
from ...fluxes._formulas.equation import remembered

NEGLIGIBLE = 1e-100  # a weaker link to the last cell is cut, before it gets subnormal and slow


class Band(Bundle):
    width: int
    cells: int
    wraps: bool
    held: Vector  # m. A ghost whose concentration is given holds ∞.
    up: Vector  # Δt·k towards the next cell; after `factorise`, its implicit part
    down: Vector  # and towards the one before. The two differ only by a drift between walls.
    explicit_up: Vector  # e
    explicit_down: Vector
    stays: Vector  # m less the e of both faces
    inverse: Vector  # of the pivot
    onward: Vector  # the share that a cell hands to the next one
    across: Vector  # and to the last one
    backward: Vector  # the weight of the next cell in its concentration

    c: Vector
    before: Vector  # c at the start
    content: Vector  # the right-hand side
    passed: Vector  # work space
    entered: Vector  # through the low end of each line, and then through the high one


class Solver(NamedTuple):
    factorise: Callable[[Band], None]
    take_steps: Callable[[Band, int], None]


@loop
def _halve(source: Vector, target: Vector, link: Vector, reverse: Vector, explicit: Vector) -> None:
    """Both ways take the same share, so that a steady state stays. A NaN is no bound."""
    for j in range(len(link)):
        most = at_most(at_most(link[j], source[j]), target[j] * (link[j] / reverse[j]))
        explicit[j] = 0.5 * most


@loop
def _find_stays(held: Vector, low: Vector, high: Vector, stays: Vector) -> None:
    for j in range(len(high)):
        stays[j] = (held[j] - low[j]) - high[j]


@loop
def _multiply(a: Vector, b: Vector, out: Vector) -> None:
    for j in range(len(a)):
        out[j] = a[j] * b[j]


@formula
def _reciprocal(pivot: float) -> float:
    return where(pivot > TINY, 1 / pivot, 0.0)


@remembered
def solver(width: int) -> Solver:
    """The width is a constant, so that the compiler sees that a recurrence spans whole vectors."""

    @loop
    def eliminate(
        up: Vector, down: Vector, keep: Vector, far: Vector, inverse: Vector, gift: Vector
    ) -> None:
        """`far` turns from links into shares. `gift` sums the carrier that the last cell gets."""
        for j in range(len(inverse)):
            inverse[j] = scale = _reciprocal(keep[j] + up[j] + far[j])
            far[j] = share = far[j] * scale
            far[j + width] = where(share > NEGLIGIBLE, down[j] * share, 0.0)
            gift[j + width] = gift[j] + share * keep[j]
            keep[j + width] += (down[j] * scale) * keep[j]

    @routine
    def factorise(band: Band) -> None:
        keep, far, gift, held = band.content, band.across, band.passed, band.held[width:]
        up, down = band.up[width:], band.down[width:]
        e_up, e_down = band.explicit_up[width:], band.explicit_down[width:]
        last, count = band.cells * width, (band.cells - 1) * width
        _halve(band.held, held, up, down, e_up)
        _halve(held, band.held, down, up, e_down)
        add_multiple(-1.0, e_up, up)  # at least half remains
        add_multiple(-1.0, e_down, down)
        _find_stays(held, e_down, e_up[width:], band.stays[width:])
        copy(band.held, keep)
        for j in range(width):
            far[width + j], gift[width + j] = where(band.wraps, down[j], 0.0), 0.0
            if not band.wraps:
                keep[width + j] += down[j]
                keep[last + j] += up[last + j]
        inverse = part(band.inverse, width, count)
        eliminate(up[width:], down[width:], keep[width:], far[width:], inverse, gift[width:])
        _multiply(inverse, up[width:], band.onward[width:])
        _multiply(inverse, down[width:], band.backward[width:])
        for j in range(last, last + width):
            band.inverse[j] = _reciprocal(keep[j] + gift[j])

    @loop
    def take_explicit_part(
        c: Vector, stays: Vector, up: Vector, down: Vector, content: Vector
    ) -> None:
        for j in range(len(c) - 2 * width):
            own = j + width
            content[own] = stays[own] * c[own] + (
                up[own] * c[j] + down[own + width] * c[own + width]
            )

    @loop
    def hand_on(onward: Vector, content: Vector) -> None:
        for j in range(len(onward)):
            content[j + width] = muladd(onward[j], content[j], content[j + width])

    @loop
    def hand_across(across: Vector, content: Vector, gift: Vector) -> None:
        for j in range(len(across)):
            gift[j + width] = muladd(across[j], content[j], gift[j])

    @loop
    def take_across(across: Vector, inverse: Vector, content: Vector, last: Vector) -> None:
        """`last` starts with the last cells' concentrations, and repeats them."""
        for j in range(len(across)):
            last[j + width] = last[j]
            content[j] = muladd(across[j], last[j], inverse[j] * content[j])

    @loop
    def scale(inverse: Vector, content: Vector) -> None:
        for j in range(len(inverse)):
            content[j] *= inverse[j]

    @loop
    def substitute(backward: Vector, content: Vector, c: Vector) -> None:
        for j in range(len(backward) - 1, -1, -1):
            # An index that falls might turn negative, and the test for that would not vectorise.
            here, share, own = part(c, j, width + 1), part(backward, j, 1), part(content, j, 1)
            here[0] = muladd(share[0], here[width], own[0])

    @routine
    def solve(band: Band) -> None:
        last, count, gift = band.cells * width, (band.cells - 1) * width, band.passed
        onward, across = part(band.onward, width, count), part(band.across, width, count)
        inverse, content = part(band.inverse, width, count), band.content[width:]
        hand_on(onward, content)
        for j in range(width):
            gift[j] = gift[count + j] = 0.0
        if band.wraps:
            hand_across(across, content, gift)
        for j in range(width):
            total = content[count + j] + gift[count + j]
            gift[j] = band.c[last + j] = total * band.inverse[last + j]
        if band.wraps:
            take_across(across, inverse, content, gift)
        else:
            scale(inverse, content)
        substitute(part(band.backward, width, count), content, band.c[width:])

    @routine
    def count_entering(band: Band, links: Vector) -> None:
        c, last = band.c, band.cells * width
        for j in range(width):
            band.entered[j] += links[width + j] * (c[j] - c[width + j])
            high = last + width + j
            band.entered[width + j] += links[high] * (c[high] - c[last + j])

    @loop
    def add_up(held: Vector, c: Vector, before: Vector, gained: Vector, total: Vector) -> None:
        for j in range(len(held)):
            gained[j + width] = muladd(held[j], c[j] - before[j], gained[j])
            total[j + width] = muladd(held[j], c[j], total[j])

    @loop
    def take_off(excess: Vector, c: Vector) -> None:
        for j in range(len(c)):
            excess[j + width] = excess[j]
            c[j] = muladd(-excess[j], c[j], c[j])

    @routine
    def restore_mass(band: Band) -> None:
        """All cells of a line may round alike, step after step, and that would add up."""
        count, gained, total = band.cells * width, band.content, band.passed
        c = part(band.c, width, count)
        for j in range(width):
            gained[j] = total[j] = 0.0
        add_up(part(band.held, width, count), c, band.before[width:], gained, total)
        for j in range(width):
            is_closed = band.entered[j] == 0 and band.entered[width + j] == 0
            gained[j] = gained[count + j] * _reciprocal(total[count + j]) * is_closed
        take_off(gained, c)

    @routine
    def take_steps(band: Band, steps: int) -> None:
        c, content, link, last = band.c, band.content, band.up, band.cells * width
        for j in range(2 * width):
            band.entered[j] = 0.0
        for _ in range(steps):
            for j in range(width * band.wraps):
                c[j], c[last + width + j] = c[last + j], c[width + j]
            take_explicit_part(c, band.stays, band.explicit_up, band.explicit_down, content)
            if not band.wraps:
                count_entering(band, band.explicit_up)
                for j in range(width):
                    content[width + j] += link[width + j] * c[j]
                    content[last + j] += link[last + width + j] * c[last + width + j]
            solve(band)
            if not band.wraps:
                count_entering(band, link)
        restore_mass(band)

    return Solver(factorise, take_steps)
