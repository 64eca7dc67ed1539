"""Mass, entropy, the least density and pressure, and the entropy's slope."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import formula, loop, reduction, routine
from .._compiled.maths import TINY, add_exactly, at_most, lesser
from .._compiled.tuples import State, dot
from .._compiled.vectors import sums
from .._compiled.workspace import load, load_like
from .._operators.method_of_lines.space import (
    DRY,
    CellTotals,
    GridSpace,
    Piece,
    piece_at,
    use_parameters,
)
from .._parallel.team import span
from .._parallel.totals import Total, gather, post
from ..fluxes._formulas.equation import (
    Cellwise,
    Formula,
    admissibility,
    no_emptier,
    primitives_of,
    remembered,
)
from ..fluxes._line import Tile
from ..integrators._space import Measures

SUBNORMAL_NOISE = 1e3 * TINY  # the rounding of a state that has decayed away is not relative


class Slope(NamedTuple):
    value: Total


@remembered
def state_reader(equation: Cellwise) -> Formula:
    """(u, fields, i, p) → q of cell i of the grid."""
    n, count, primitives = equation.variables, equation.fields, primitives_of(equation)

    @formula
    def state(u: Matrix, fields: Matrix, i: int, p: Any) -> State:
        return primitives(load(u, i, n) + load(fields, i, count), p)

    return state


@remembered
def cell_totals(equation: Cellwise) -> Callable[[Tile, Matrix, Matrix, Piece], CellTotals]:
    state, example, density = state_reader(equation), equation.parameters, equation.entropy
    has_noise, has_pressure = equation.entropy_noise is not None, equation.pressure is not None
    noise_of: Any = equation.entropy_noise
    pressure_of: Any = equation.pressure

    @reduction
    def measure_cells(tile: Tile, u: Matrix, fields: Matrix, piece: Piece) -> CellTotals:
        p, minimum, pressure = load_like(tile.parameters, example), math.inf, math.inf
        mass = mass_terms = entropy = entropy_terms = noise = 0.0
        for i in range(piece.start, piece.start + piece.count):
            q = state(u, fields, i, p)
            cell_entropy = density(q, p)
            minimum = lesser(minimum, q[0])
            mass += q[0]
            mass_terms += abs(q[0])
            entropy += cell_entropy
            entropy_terms += abs(cell_entropy)
            if has_noise:
                noise += noise_of(q, p)
            if has_pressure:
                pressure = lesser(pressure, pressure_of(q, p))
        return CellTotals(minimum, pressure, mass, mass_terms, entropy, entropy_terms, noise)

    return measure_cells


@routine
def measure(space: GridSpace, u: Matrix) -> Measures:
    team = space.team
    use_parameters(space, space.x)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        minimum = pressure = math.inf
        mass = mass_lost = mass_terms = entropy = entropy_lost = entropy_terms = noise = 0.0
        while start < stop:
            piece = piece_at(start, stop)
            part = space.measure_cells(space.tile, u, space.fields, piece)
            minimum, pressure = at_most(minimum, part.minimum), at_most(pressure, part.pressure)
            mass, mass_lost = add_exactly(mass, mass_lost, part.mass)
            entropy, entropy_lost = add_exactly(entropy, entropy_lost, part.entropy)
            mass_terms, entropy_terms = (
                mass_terms + part.mass_terms,
                entropy_terms + part.entropy_terms,
            )
            noise += part.noise
            start += piece.count
        mass, entropy = mass + mass_lost, entropy + entropy_lost
        post(
            team,
            block,
            CellTotals(minimum, pressure, mass, mass_terms, entropy, entropy_terms, noise),
        )
    whole, size = gather(team, CellTotals), space.cell_size
    return Measures(
        whole.minimum,
        whole.pressure if space.has_pressure else math.nan,
        whole.mass * size,
        whole.mass_terms * size,
        whole.entropy * size,
        whole.entropy_terms * size,
        (whole.entropy_terms + whole.noise + SUBNORMAL_NOISE * team.all_unknowns) * size,
    )


@remembered
def pressure_check(equation: Cellwise) -> Callable[[Tile, Matrix, Piece], int]:
    n, example, is_admissible = equation.variables, equation.parameters, admissibility(equation)

    @routine
    def count_pressureless(tile: Tile, u: Matrix, piece: Piece) -> int:
        p, good = load_like(tile.parameters, example), 0
        for i in range(piece.start, piece.start + piece.count):
            good += is_admissible(load(u, i, n), p)
        return piece.count - good

    return count_pressureless


@remembered
def entropy_along(equation: Cellwise) -> Callable[..., None]:
    n, state, example = equation.variables, state_reader(equation), equation.parameters
    gradient = equation.entropy_variables

    @loop
    def along(
        tile: Tile,
        u: Matrix,
        fields: Matrix,
        start: int,
        du: Matrix,
        first: int,
        floor: float,
        out: Vector,
    ) -> None:
        p = load_like(tile.parameters, example)
        for i in range(len(out)):
            w = gradient(no_emptier(state(u, fields, start + i, p), floor), p)
            out[i] = dot(w, load(du, first + i, n))

    return along


@routine
def entropy_slope(space: GridSpace, u: Matrix, direction: Matrix) -> float:
    team, floor = space.team, at_most(space.levels[DRY], TINY)
    use_parameters(space, space.x)
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        slope = 0.0
        while start < stop:
            out = space.scratch[0, : piece_at(start, stop).count]
            space.entropy_along(space.tile, u, space.fields, start, direction, start, floor, out)
            slope += sums(out)[0]
            start += len(out)
        post(team, block, Slope(slope))
    return gather(team, Slope).value * space.cell_size


@routine
def entropy_size(space: GridSpace, u: Matrix, first: int, stop: int) -> float:
    """Σ|U| and its noise over these cells, to find one where that is not finite."""
    use_parameters(space, space.x)
    part = space.measure_cells(space.tile, u, space.fields, Piece(first, stop - first))
    return part.entropy_terms + part.noise
