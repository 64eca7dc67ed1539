"""Species in a wind or in none. `options` go to `Transport`."""

import functools
import math
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.transport import Transport
from .._mesh.boundaries.conditions import Inflow
from .._mesh.grid import Grid
from .._species.species import Species
from ._planar import Cells, plane
from ._problem import Problem, holds_for, named_problem, span, with_defaults

PLUME_WIND, PLUME_DIFFUSIVITY, PLUME_DECAY = (1.0, 0.25), 2e-3, 0.5
FRONT_ENDS = (-20.0, 40.0)


def _decay(t: float, u: Array, p: Array, flow: Array, source: Array, sink: Array) -> None:
    sink[0] = p[0] * u[0]


def _plume(grid: Grid, t: float) -> Array:
    """A product of bells, each summed over its periodic images."""
    widening = 1 + 800 * PLUME_DIFFUSIVITY * t
    c = np.full(grid.shape, math.exp(-PLUME_DECAY * t) / widening)
    for x, speed, period in zip((grid.x, grid.y), PLUME_WIND, (2.0, 1.0), strict=True):
        offset, reach = (x - 0.5 - speed * t) % period, 1 + math.ceil(math.sqrt(widening) / 2)
        images = (offset + k * period for k in range(-reach, reach))
        c *= sum(np.exp(-200 * image**2 / widening) for image in images)
    return c[None]


@named_problem
def plume(*, cells: Cells = 200, t_end: float = 1.0, comm: Any = None, **options: Any) -> Problem:
    """A puff of smoke that a wind carries off while it spreads and decays.

    On [0, 2] × [0, 1], periodic, in the wind (1, 1/4). The diffusivity is 2e-3, and the rate of
    decay 1/2. The exact solution is known.
    """
    grid = plane((0.0, 0.0), (2.0, 1.0), cells, comm)
    smoke = Species(("smoke",), rates=_decay, params=[PLUME_DECAY], diffusivity=PLUME_DIFFUSIVITY)
    system = Transport(grid, smoke, **with_defaults(options, speed=PLUME_WIND))
    exact = functools.partial(_plume, grid)
    holds = holds_for(options, "speed", "boundary")
    return Problem(system, exact(0.0), span(0.0, t_end), exact if holds else None)


def _autocatalysis(t: float, u: Array, p: Array, flow: Array, source: Array, sink: Array) -> None:
    flow[1, 0] = u[0] * u[1]


def _front(x: Array, t: float) -> Array:
    b = (1 + np.exp(x / math.sqrt(6) - 5 * t / 6)) ** -2.0
    return np.array([1 - b, b])


def _left_end(t: float) -> tuple[float, float]:
    b = (1 + math.exp(FRONT_ENDS[0] / math.sqrt(6) - 5 * t / 6)) ** -2.0
    return 1 - b, b


def _right_end(t: float) -> tuple[float, float]:
    b = (1 + math.exp(FRONT_ENDS[1] / math.sqrt(6) - 5 * t / 6)) ** -2.0
    return 1 - b, b


@named_problem
def fisher(*, cells: int = 300, t_end: float = 10.0, **options: Any) -> Problem:
    """A front of the reaction A + B → 2B, which diffusion drives at the speed 5/√6.

    On [-20, 40], whose ends hold the exact solution B = 1 - A = (1 + exp(x/√6 - 5t/6))⁻².
    Source: Ablowitz and Zeppetella, Bull. Math. Biol. 41 (1979).
    """
    grid = Grid(*FRONT_ENDS, cells)
    species = Species(("A", "B"), rates=_autocatalysis, diffusivity=1.0)
    ends = Inflow(_left_end), Inflow(_right_end)
    system = Transport(grid, species, **with_defaults(options, boundary=ends))
    exact = functools.partial(_front, grid.x)
    holds = holds_for(options, "speed", "boundary")
    return Problem(system, exact(0.0), span(0.0, t_end), exact if holds else None)


def _food_chain(
    t: float, u: Array, p: Array, flow: Array, source: Array, sink: Array, cell: Any
) -> None:
    flow[1, 0] = math.exp(cell.x / 10) * u[0] * u[1] / (0.01 + u[0])
    flow[2, 1] = -0.5 * u[2] * math.expm1(-1.21 * u[1] * u[1])
    flow[0, 1], flow[0, 2], flow[0, 3] = 0.01 * u[1], 0.01 * u[2], 0.003 * u[3]
    flow[3, 1], flow[3, 2] = 0.05 * u[1], 0.02 * u[2]


@named_problem
def plankton_column(*, cells: int = 200, t_end: float = 60.0, **options: Any) -> Problem:
    """The food chain of `npzd` in a column of water, in which light fades and detritus sinks.

    On [-50, 0] between walls. The uptake of nutrients falls as exp(x/10). The diffusivity is 20 in
    the mixed layer above x = -15, and 1/2 below it. Detritus sinks at the speed 2.
    """
    grid = Grid(-50.0, 0.0, cells)
    plankton = Species(
        ("nutrients", "phytoplankton", "zooplankton", "detritus"),
        rates=_food_chain,
        diffusivity=(np.where(grid.x > -15, 20.0, 0.5),) * 4,
        drift=(0.0, 0.0, 0.0, -2.0),
    )
    system = Transport(grid, plankton, **with_defaults(options, boundary="wall"))
    return Problem(system, np.outer([8.0, 2.0, 1.0, 4.0], np.ones(grid.shape)), span(0.0, t_end))


def _fed_reactor(t: float, u: Array, p: Array, flow: Array, source: Array, sink: Array) -> None:
    feed, removal = p[0], p[1]
    flow[1, 0] = u[0] * u[1] * u[1]
    source[0] = feed
    sink[0], sink[1] = feed * u[0], (feed + removal) * u[1]


@named_problem
def gray_scott(
    *, cells: Cells = 128, t_end: float = 1000.0, comm: Any = None, **options: Any
) -> Problem:
    """A spot of the reaction u + 2v → 3v, which grows into a pattern of rings and stripes.

    On [0, 2.5]², periodic, with the feed 0.04, the removal 0.06, and the diffusivities 2e-5 and
    1e-5. Source: Pearson, Science 261 (1993).
    """
    grid = plane((0.0, 0.0), (2.5, 2.5), cells, comm)
    species = Species(("u", "v"), rates=_fed_reactor, params=(0.04, 0.06), diffusivity=(2e-5, 1e-5))
    spot = np.exp(-80 * ((grid.x - 1.2) ** 2 + (grid.y - 1.3) ** 2))
    u0 = np.array([1 - spot / 2, spot / 4])
    return Problem(Transport(grid, species, **options), u0, span(0.0, t_end))
