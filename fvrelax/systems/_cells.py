"""Stages and totals for cells in a row.

    face      i         i + 1
              |  cell i   |            u_i' = -(F[i + 1] - F[i])/Δx
            F[i]        F[i + 1]

The terms are fluxes (row, face). A flux of mass is the flow max(0, F)/Δx to the right and the flow
max(0, -F)/Δx to the left; at an open end these are a source and a sink. Diffusion has flows both
ways at once, and so has two rows of mass flux.
"""

import math
from collections.abc import Callable

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import loop, routine
from .._compiled.maths import TINY, at_least, at_most
from .._compiled.team import gather, post, span
from .._compiled.vectors import add_multiple, add_up, dot, fill, smallest, sums
from ..integrators._space import Space, Stage
from ..linear._chain import Cells, Chain, cells_of, condense_block, finish_solve
from ..linear._denominators import inverse_denominator

HALO = 3  # cells beyond each end of a block


class CellSpace(Space):
    dx: float
    periodic: bool
    mass_rows: int
    parameter: float
    dry: float
    entropy_per_mass: float  # by how much |w·u| exceeds the entropy's own terms
    left_w: float  # ∂U/∂ρ in the end cells
    right_w: float
    entropies: Callable[[Matrix, int, float, float, Vector], None]
    entropy_variables: Callable[[Matrix, int, int, float, float, float, Matrix], None]
    chain: Chain
    w: Matrix  # work space for one block, as is `scratch`
    scratch: Matrix


@loop
def _subtract_differences(
    flux: Vector, inverse_dx: float, old: Vector, fraction: float, out: Vector
) -> int:
    """Returns how many results are not finite, or are below `fraction` of the old value."""
    good = 0
    for i in range(len(out)):
        out[i] = new = out[i] - inverse_dx * (flux[i + 1] - flux[i])
        good += (abs(new) < math.inf) & (not new < fraction * old[i])
    return len(out) - good


@routine
def explicit(space: CellSpace, stage: Stage, first_variable: int, old: Vector, out: Matrix) -> bool:
    team = space.team
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        flux, more = space.scratch[0, : stop - start + 1], space.scratch[1, : stop - start + 1]
        bad, supplied = 0, 0.0
        for k in range(first_variable, space.variables):
            add_up(stage.start, k, start, out[k, start:stop])
            add_up(stage.rates, k, start, flux)
            if space.mass_rows > 1:
                add_up(stage.rates, 1, start, more)
                add_multiple(1.0, more, flux)
            if (k == 0) & (not space.periodic):
                supplied = (start == 0) * flux[0] - (stop == team.unknowns) * flux[stop - start]
            fraction = space.safe_fraction if (k == 0) & space.positive else math.nan
            bad += _subtract_differences(
                flux, 1 / space.dx, old[start:], fraction, out[k, start:stop]
            )
        post(team, block, (supplied, float(bad), 0.0, 0.0, 0.0))
    space.mass_supplied, failures, _, _, _ = gather(team)
    return failures == 0


@loop
def _add_flows(weight: float, flux: Vector, rightward: Vector, leftward: Vector) -> None:
    for i in range(len(rightward)):
        rightward[i] += at_least(weight * flux[i], 0.0)
        leftward[i] += at_least(-weight * flux[i], 0.0)


@loop
def _set_rates(rightward: Vector, leftward: Vector, denominators: Vector, cells: Cells) -> None:
    for i in range(len(denominators)):
        inverse = inverse_denominator(denominators[i], rightward[i + 1] + leftward[i])
        cells.right[i], cells.left[i] = rightward[i + 1] * inverse, leftward[i] * inverse
        cells.keep[i] = 1.0


@routine
def _open_end(cells: Cells, i: int, outward: Vector, source: float) -> float:
    """Make the flow out of end cell i a sink, and give it its source. Returns the sink's rate."""
    rate, outward[i] = outward[i], 0.0
    cells.keep[i] += rate
    cells.rhs[i] += source
    return rate


@routine
def patankar(space: CellSpace, stage: Stage, denominators: Vector, out: Vector) -> None:
    team, rates, cells = space.team, stage.rates, cells_of(space.chain.piece, 0)
    left = right = (0.0, 0.0, 0.0)  # the source, the sink and the sink's rate at an open end
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        m = stop - start
        rightward, leftward = space.scratch[0, : m + 1], space.scratch[1, : m + 1]
        fill(0.0, rightward)
        fill(0.0, leftward)
        for k in range(rates.count):
            for row in range(space.mass_rows):
                flux = rates.arrays[rates.slots[k], row, start:]
                _add_flows(rates.weights[k] / space.dx, flux, rightward, leftward)
        _set_rates(rightward, leftward, denominators[start:stop], cells)
        add_up(stage.start, 0, start, cells.rhs[:m])
        if (start == 0) & (not space.periodic):
            source = stage.source_factor * rightward[0]
            left = source, leftward[0], _open_end(cells, 0, cells.left, source)
        if (stop == team.unknowns) & (not space.periodic):
            source = stage.source_factor * leftward[m]
            right = source, rightward[m], _open_end(cells, m - 1, cells.right, source)
        condense_block(space.chain, block)
    finish_solve(space.chain, out)

    # Weights change what leaves through an open end, and with it the entropy that leaves.
    for block in range(team.first_block, team.stop_block):
        mass = entropy = 0.0
        if block == 0:
            source, sink, rate = left
            mass, entropy = source - rate * out[0], space.left_w * (sink - rate * out[0])
        if block == team.blocks - 1:
            source, sink, rate = right
            mass += source - rate * out[-1]
            entropy += space.right_w * (sink - rate * out[-1])
        post(team, block, (mass * space.dx, entropy * space.dx, 0.0, 0.0, 0.0))
    space.mass_supplied, space.entropy_supplied, _, _, _ = gather(team)


@routine
def measure(space: CellSpace, u: Matrix) -> None:
    team = space.team
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        density, positive = space.scratch[0, : stop - start], u[0, start:stop]
        space.entropies(u, start, space.parameter, space.dry, density)
        (entropy, entropy_terms), (mass, mass_terms) = sums(density), sums(positive)
        post(team, block, (entropy, mass, entropy_terms, mass_terms, smallest(positive)))
    entropy, mass, entropy_terms, mass_terms, space.minimum = gather(team)
    space.entropy, space.entropy_terms = entropy * space.dx, entropy_terms * space.dx
    space.mass, space.mass_terms = mass * space.dx, mass_terms * space.dx
    space.entropy_noise = space.entropy_terms + space.entropy_per_mass * space.mass_terms


@routine
def entropy_slope(space: CellSpace, u: Matrix, direction: Matrix) -> float:
    team, floor = space.team, at_most(space.dry, TINY)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        space.entropy_variables(u, start, stop - start, space.parameter, space.dry, floor, space.w)
        total = 0.0
        for k in range(space.variables):
            total += dot(direction[k, start:stop], space.w[k])
        post(team, block, (total, 0.0, 0.0, 0.0, 0.0))
    return gather(team)[0] * space.dx
