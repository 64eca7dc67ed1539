"""`dissipation="sharp"`: an upwind flux of fifth order, wave by wave.

Around each face the flux is split into the waves of Roe's average. A wave's part (f + a·u)/2 moves
right, and its part (f - a·u)/2 moves left. Here a is the wave's |λ|, but at least the jump of λ, so
that it is damped also where λ passes through 0. Each part is interpolated to the face from its
upwind side (`_interpolation.py`): by one polynomial where the data are smooth, and by WENO-Z where
they are *rough*. An equation with no eigenvectors is split variable by variable, with its largest
speed as a. `_safeguards.py` then makes this flux positive and entropy-stable.

At the shocks that `_shocks.py` senses, a share of the flux is of first order.
"""

from typing import Any

from ..._compiled.jit import formula, routine
from ..._compiled.maths import at_least, at_most, where
from ..._compiled.tuples import (
    State,
    choose,
    each,
    filled,
    join,
    larger,
    largest,
    magnitudes,
    mean,
    minus,
    plus,
    plus_times,
    times,
)
from ..._compiled.workspace import Rows, load, load_like, store
from .._damped.viscosity import Dissipation, face_speed
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.shocks import bore
from .._line import Faces, Pass, Tile, in_one_line, next_marked, replace, widened
from .interpolation import central, fifth_difference, roughness, weno_upwind


@formula
def _same(du: State, basis: State) -> State:
    return du


@remembered
def _waves(equation: Equation) -> Pass:
    assert equation.waves
    example, state = equation.parameters, reader(equation)
    speeds, average = equation.waves.speeds, equation.waves.average

    @routine
    def find_waves(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            left, right = state(tile, i - s), state(tile, i)
            between, basis = average(left, right, p)
            a = larger(magnitudes(between), magnitudes(minus(speeds(right, p), speeds(left, p))))
            store(tile.bounds, i, a)
            store(tile.basis, i, basis)

    return find_waves


@remembered
def _eigensystem(equation: Equation) -> tuple[Formula, Formula, Formula]:
    """A formula for the bounds a and the basis at a face, and those that split and merge."""
    n, waves = equation.variables, equation.waves
    if waves is None:

        @formula
        def one_bound(tile: Tile, i: int, s: int) -> tuple[State, State]:
            return filled(load(tile.u, i, n), face_speed(tile, i, s)), ()

        return one_bound, _same, _same
    size = waves.basis_size

    @formula
    def bounds(tile: Tile, i: int, s: int) -> tuple[State, State]:
        return load(tile.bounds, i, n), load(tile.basis, i, size)

    return bounds, waves.split, waves.merge


@remembered
def _jumps(equation: Equation) -> Pass:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    flux, has_bed = equation.physical_flux, equation.bed is not None

    @routine
    def find_jumps(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 2, 2):
            left, right = state(tile, i - s), state(tile, i)
            du = minus(load(tile.u, i, n), load(tile.u, i - s, n))
            df = minus(flux(right, p), flux(left, p))
            if has_bed:  # the jump of the surface, and that of the flux less what the bed holds
                du = join(du[0] + (right[-1] - left[-1]), du[1:])
                df = join(df[0], df[1] + 2 * tile.force[i], df[2:])
            store(tile.state_jump, i, du)
            store(tile.flux_jump, i, df)

    return find_jumps


@remembered
def _five_jumps(equation: Equation) -> Formula:
    n = equation.variables

    @formula
    def five_jumps(jumps: Rows, i: int, s: int) -> tuple[State, ...]:
        d0, d1, d2 = load(jumps, i - 2 * s, n), load(jumps, i - s, n), load(jumps, i, n)
        return d0, d1, d2, load(jumps, i + s, n), load(jumps, i + 2 * s, n)

    return five_jumps


@remembered
def _linear_flux(equation: Equation) -> Pass:
    """The flux of smooth data. It is linear in them, so only its dissipation needs the waves."""
    example, state, flux = equation.parameters, reader(equation), equation.physical_flux
    five_jumps, (bounds, split, merge) = _five_jumps(equation), _eigensystem(equation)

    @routine
    def interpolate_smooth(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            a, basis = bounds(tile, i, s)
            waves = split(each(fifth_difference, five_jumps(tile.state_jump, i, s)), basis)
            centre = mean(flux(state(tile, i - s), p), flux(state(tile, i), p))
            centre = plus(centre, each(central, five_jumps(tile.flux_jump, i, s)))
            store(tile.flux, i, plus_times(centre, -1 / 60, merge(times(a, waves), basis)))

    return interpolate_smooth


@remembered
def _rough_faces(equation: Equation) -> Pass:
    n, five_jumps, has_bed = equation.variables, _five_jumps(equation), equation.bed is not None
    is_momentum = tuple(float(0 < k <= equation.components) for k in range(n))

    @routine
    def mark_rough(tile: Tile, faces: Faces) -> None:
        s = faces.stride
        for i in widened(faces, 0, 0):
            u = magnitudes(mean(load(tile.u, i - s, n), load(tile.u, i, n)))
            size = plus_times(u, u[0] * face_speed(tile, i, s), is_momentum)
            rough = largest(each(roughness, (size,) + five_jumps(tile.state_jump, i, s)))  # noqa: RUF005
            if has_bed:
                near = tile.shore[i - s] + tile.shore[i + s]
                rough = at_least(rough, near + tile.shore[i - 2 * s] + tile.shore[i + 2 * s])
            tile.rough[i] = where((rough > 0) & in_one_line(tile, i - 3 * s, i + 2 * s), 1.0, 0.0)

    return mark_rough


@remembered
def _weno_flux(equation: Equation) -> Pass:
    example, state, flux = equation.parameters, reader(equation), equation.physical_flux
    has_bed = equation.bed is not None
    five_jumps, (bounds, split, merge) = _five_jumps(equation), _eigensystem(equation)

    @formula
    def five_waves(tile: Tile, jumps: Rows, i: int, s: int, basis: State) -> tuple[State, ...]:
        d0, d1, d2, d3, d4 = five_jumps(jumps, i, s)
        if has_bed:  # beyond a shore the data continue linearly
            d1, d3 = choose(tile.shore[i - s] > 0, d2, d1), choose(tile.shore[i + s] > 0, d2, d3)
            d0 = choose(tile.shore[i - s] + tile.shore[i - 2 * s] > 0, d1, d0)
            d4 = choose(tile.shore[i + s] + tile.shore[i + 2 * s] > 0, d3, d4)
        before = split(d0, basis), split(d1, basis)
        return before + (split(d2, basis), split(d3, basis), split(d4, basis))  # noqa: RUF005

    @routine
    def interpolate_rough(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        run = next_marked(tile.rough, faces, faces.first)
        while run.first < run.stop:
            for i in widened(run, 0, 0):
                a, basis = bounds(tile, i, s)
                f = five_waves(tile, tile.flux_jump, i, s, basis)
                u = five_waves(tile, tile.state_jump, i, s, basis)
                centre = mean(flux(state(tile, i - s), p), flux(state(tile, i), p))
                weno = plus(centre, merge(each(weno_upwind, (a,) + f + u), basis))  # noqa: RUF005
                replace(tile.flux, i, tile.rough[i] > 0, weno)
            run = next_marked(tile.rough, faces, run.stop)

    return interpolate_rough


@remembered
def _shock_damping(equation: Equation) -> Pass:
    example, state, flux = equation.parameters, reader(equation), equation.physical_flux
    n, (bounds, split, merge) = equation.variables, _eigensystem(equation)
    has_carbuncles, has_bores = equation.components > 1, equation.pressure is None
    has_bed = equation.bed is not None
    sound_speed: Any = equation.sound_speed

    @routine
    def damp_shocks(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            left, right = state(tile, i - s), state(tile, i)
            share = at_least(tile.shock[i - s], tile.shock[i]) if has_carbuncles else 0.0
            if has_bores:
                c = at_least(sound_speed(left, p), sound_speed(right, p))
                share = at_least(share, bore(left[1] - right[1], c))
            if has_bed:  # in a film, the velocity falls wherever it meets deeper water
                share = where(
                    at_most(left[0], right[0]) > 4 * abs(right[-1] - left[-1]), share, 0.0
                )
            tile.damping[i] = where(in_one_line(tile, i - 3 * s, i + 2 * s), share, 0.0)
        run = next_marked(tile.damping, faces, faces.first)
        while run.first < run.stop:
            for i in widened(run, 0, 0):
                share, (a, basis) = tile.damping[i], bounds(tile, i, s)
                a = plus_times(a, share, minus(face_speed(tile, i, s), a))  # towards Rusanov's
                viscous = merge(times(a, split(load(tile.state_jump, i, n), basis)), basis)
                centre = mean(flux(state(tile, i - s), p), flux(state(tile, i), p))
                high, low = load(tile.flux, i, n), plus_times(centre, -0.5, viscous)
                replace(tile.flux, i, share > 0, plus_times(high, share, minus(low, high)))
            run = next_marked(tile.damping, faces, run.stop)

    return damp_shocks


def _linear_passes(equation: Equation, positive: bool) -> list[Pass]:
    waves = [_waves(equation)] if equation.waves else []
    return [_jumps(equation), *waves, _linear_flux(equation)]


def _passes(equation: Equation, positive: bool) -> list[Pass]:
    passes = [*_linear_passes(equation, positive), _rough_faces(equation), _weno_flux(equation)]
    has_sensor = equation.components > (equation.pressure is not None)
    return [*passes, _shock_damping(equation)] if has_sensor else passes


SHARP = Dissipation(
    halo=3,
    keeps_positivity=True,
    passes=_passes,
    order=6,
    upwind=True,
    linearised=Dissipation(3, keeps_positivity=False, passes=_linear_passes),
)
