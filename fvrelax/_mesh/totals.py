"""Mass, entropy, the least density and pressure, and the entropy's slope."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import formula, loop, reduction, routine
from .._compiled.maths import TINY, add_exactly, at_least, at_most, lesser
from .._compiled.tuples import State, dot, largest, magnitudes, plus, plus_times, times
from .._compiled.vectors import sums
from .._compiled.workspace import load, load_like, view
from .._parallel.team import span
from .._parallel.totals import Least, Most, Total, gather, post
from ..fluxes._formulas.equation import Cellwise, Formula, no_emptier, primitives_of, remembered
from ..integrators._space import Measures, Space
from .mesh import Mesh, Stretch, stretch_at, use_parameters
from .sweeps.uniform import next_stretch

HUGE = 1e300
SUBNORMAL_NOISE = 1e3 * TINY  # the rounding of a state that has decayed away is not relative


class CellTotals(NamedTuple):
    minimum: Least
    pressure: Least
    mass: Total
    mass_terms: Total
    entropy: Total
    entropy_terms: Total
    noise: Total
    speed: Most


class Slope(NamedTuple):
    value: Total


# (mesh, u, start, direction, first, floor, out) leaves w·direction in `out`, for each cell.
EntropyAlong = Callable[[Mesh, Matrix, int, Matrix, int, float, Vector], None]


class MeshSpace(Space):
    """What every system on a grid can do."""

    mesh: Mesh
    measure_cells: Callable[[Mesh, Matrix, Stretch], CellTotals]
    has_pressure: bool
    entropy_along: EntropyAlong


@remembered
def state_reader(equation: Cellwise) -> Formula:
    """(u, fields, i, p) → q of cell i of the grid."""
    n, count, primitives = equation.variables, equation.fields, primitives_of(equation)

    @formula
    def state(u: Matrix, fields: Matrix, i: int, p: Any) -> State:
        return primitives(load(u, i, n) + load(fields, i, count), p)

    return state


@remembered
def cell_totals(
    equation: Cellwise, with_speed: bool = False, is_plain: bool = True
) -> Callable[[Mesh, Matrix, Stretch], CellTotals]:
    primitives, example, density = primitives_of(equation), equation.parameters, equation.entropy
    n, count = equation.variables, equation.fields
    # In place of a solid's zeros, at which the formulas are NaN.
    stand_in = tuple(float(k in (0, n - 1)) for k in range(n))
    has_noise, has_pressure = equation.entropy_noise is not None, equation.pressure is not None
    noise_of: Any = equation.entropy_noise
    pressure_of: Any = equation.pressure
    sound_speed: Any = getattr(equation, "sound_speed", None)
    axes = equation.components * with_speed
    after_velocity = 1 + axes

    @reduction
    def measure_cells(mesh: Mesh, u: Matrix, cells: Stretch) -> CellTotals:
        p, fields = load_like(mesh.line.parameters, example), mesh.fields
        minimum = pressure = math.inf
        mass = mass_terms = entropy = entropy_terms = noise = negated = 0.0
        per_width, volumes = load(mesh.per_width, 0, axes), mesh.volumes
        for i in range(cells.start, cells.start + cells.count):
            volume, own = 1.0 if is_plain else volumes[np.uint64(i)], load(u, i, n)
            solid = at_least(1 - HUGE * volume, 0.0)  # a condition here would stop the vectoriser
            own = own if is_plain else plus_times(own, solid, stand_in)
            q, left_out = primitives(own + load(fields, i, count), p), HUGE * solid
            cell_entropy = volume * density(q, p)
            minimum = lesser(minimum, q[0] + left_out)
            mass += volume * q[0]
            mass_terms += volume * abs(q[0])
            entropy += cell_entropy
            entropy_terms += abs(cell_entropy)
            if has_noise:
                noise += volume * noise_of(q, p)
            if has_pressure:
                pressure = lesser(pressure, pressure_of(q, p) + left_out)
            if axes:
                speeds = plus(magnitudes(q[1:after_velocity]), sound_speed(q, p))
                negated = lesser(negated, left_out - largest(times(speeds, per_width)))
        return CellTotals(
            minimum, pressure, mass, mass_terms, entropy, entropy_terms, noise, -negated
        )

    return measure_cells


@routine
def _measure_block(space: MeshSpace, u: Matrix, block: int) -> CellTotals:
    start, stop = span(space.team, block)
    minimum = pressure = math.inf
    mass = mass_lost = mass_terms = entropy = entropy_lost = entropy_terms = noise = speed = 0.0
    while start < stop:
        cells, copies = next_stretch(space.mesh, u, stretch_at(start, stop))
        part = space.measure_cells(space.mesh, u, cells)
        minimum, pressure = at_most(minimum, part.minimum), at_most(pressure, part.pressure)
        mass, mass_lost = add_exactly(mass, mass_lost, copies * part.mass)
        entropy, entropy_lost = add_exactly(entropy, entropy_lost, copies * part.entropy)
        mass_terms += copies * part.mass_terms
        entropy_terms += copies * part.entropy_terms
        noise += copies * part.noise
        speed = at_least(speed, part.speed)
        start += copies * cells.count
    mass, entropy = mass + mass_lost, entropy + entropy_lost
    return CellTotals(minimum, pressure, mass, mass_terms, entropy, entropy_terms, noise, speed)


@routine
def measure(space: MeshSpace, u: Matrix) -> Measures:
    team = space.team
    use_parameters(space.mesh, space.mesh.axes[0])
    for block in range(team.first_block, team.stop_block):
        post(team, block, _measure_block(space, u, block))
    whole, size = gather(team, CellTotals), space.mesh.cell_size
    return Measures(
        whole.minimum,
        whole.pressure if space.has_pressure else math.nan,
        whole.mass * size,
        whole.mass_terms * size,
        whole.entropy * size,
        whole.entropy_terms * size,
        (whole.entropy_terms + whole.noise + SUBNORMAL_NOISE * team.all_unknowns) * size,
        whole.speed,
    )


@remembered
def entropy_along(equation: Cellwise) -> EntropyAlong:
    n, state, example = equation.variables, state_reader(equation), equation.parameters
    gradient = equation.entropy_variables

    @loop
    def along(
        mesh: Mesh, u: Matrix, start: int, du: Matrix, first: int, floor: float, out: Vector
    ) -> None:
        p, fields = load_like(mesh.line.parameters, example), mesh.fields
        for i in range(len(out)):
            w = gradient(no_emptier(state(u, fields, start + i, p), floor), p)
            out[i] = dot(w, load(du, first + i, n))

    return along


@routine
def entropy_slope(space: MeshSpace, u: Matrix, direction: Matrix) -> float:
    team, mesh, floor = space.team, space.mesh, at_most(space.levels.dry, TINY)
    use_parameters(mesh, mesh.axes[0])
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        slope = 0.0
        while start < stop:
            out = view(mesh.line.result, 0, 0, stretch_at(start, stop).count)
            space.entropy_along(mesh, u, start, direction, start, floor, out)
            slope += sums(out)[0]
            start += len(out)
        post(team, block, Slope(slope))
    return gather(team, Slope).value * mesh.cell_size


@routine
def entropy_size(space: MeshSpace, u: Matrix, first: int, stop: int) -> float:
    """Σ|U| and its noise over these cells, to find one where that is not finite."""
    use_parameters(space.mesh, space.mesh.axes[0])
    part = space.measure_cells(space.mesh, u, Stretch(first, stop - first))
    return part.entropy_terms + part.noise
