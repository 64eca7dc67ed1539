"""Mass, entropy and the entropy's slope, for cells in a row."""

import math

from .._compiled.arrays import Matrix
from .._compiled.jit import routine
from .._compiled.maths import TINY, at_most
from .._compiled.vectors import dot, smallest, sums
from .._parallel.team import span
from .._parallel.totals import gather, post
from ..integrators._space import Measures
from ._cells import CellSpace, Five


@routine
def measure(space: CellSpace, u: Matrix) -> Measures:
    team = space.team
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        density, positive = space.scratch[0, : stop - start], u[0, start:stop]
        space.entropies(u, start, space.parameter, space.dry, density)
        (entropy, entropy_terms), (mass, mass_terms) = sums(density), sums(positive)
        post(team, block, (entropy, mass, entropy_terms, mass_terms, smallest(positive)))
    entropy, mass, entropy_terms, mass_terms, low = gather(team, Five)
    dx = space.dx
    terms, size = entropy_terms * dx, mass_terms * dx
    noise = terms + space.entropy_per_mass * size
    return Measures(low, math.nan, mass * dx, size, entropy * dx, terms, noise)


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
    return gather(team, Five)[0] * space.dx
