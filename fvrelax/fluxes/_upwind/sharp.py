"""`dissipation="sharp"`: an upwind flux of fifth order, wave by wave.

Around each face the flux is split into the waves of Roe's average. A wave's part (f + a·u)/2 moves
right, and its part (f - a·u)/2 moves left. Here a is the wave's |λ|, but at least the jump of λ, so
that it is damped also where λ passes through 0. Each part is interpolated to the face from its
upwind side (`interpolation.py`): by one polynomial where the data are smooth, and by WENO-Z where
they are *rough*. An equation with no eigenvectors is split variable by variable, with its largest
speed as a. `_corrections` then makes this flux positive and entropy-stable.

At the shocks that `_formulas/shocks.py` senses, a share of the flux is of first order.
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most, where
from ..._compiled.tuples import (
    State,
    choose,
    each,
    filled,
    larger,
    largest,
    magnitudes,
    mean,
    minus,
    plus,
    plus_times,
    times,
)
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._damped.viscosity import face_speed
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.shocks import bore
from .._line import MOST_VARIABLES, Line, Piece, lanes, next_marked, replace
from .._passes import HERE, SIDES, Pass, Reach, around, line_pass
from .interpolation import central, fifth_difference, roughness, weno_upwind

STENCIL = around(2)


class Upwind(Line):
    state_jump: Rows = rows(MOST_VARIABLES)
    flux_jump: Rows = rows(MOST_VARIABLES)
    bounds: Rows = rows(MOST_VARIABLES)  # on the speed of each wave
    basis: Rows = rows(MOST_VARIABLES)  # what the eigenvectors are made of
    rough: Rows = rows(1)  # 1 or 0
    damping: Rows = rows(1)  # the share of the first-order flux


@formula
def _same(du: State, basis: State) -> State:
    return du


@remembered
def waves(equation: Equation) -> Pass:
    if equation.waves is None:
        return Pass(None, (("speed", SIDES),), ("waves",))
    example, state = equation.parameters, reader(equation)
    speeds, average = equation.waves.speeds, equation.waves.average

    @line_pass("waves", q=SIDES)
    def find_waves(line: Upwind, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            between, basis = average(left, right, p)
            a = larger(magnitudes(between), magnitudes(minus(speeds(right, p), speeds(left, p))))
            store(line.bounds, i, a)
            store(line.basis, i, basis)

    return find_waves


@remembered
def _eigensystem(equation: Equation) -> tuple[Formula, Formula, Formula]:
    """A formula for the bounds a and the basis at a face, and those that split and merge."""
    n, known = equation.variables, equation.waves
    if known is None:

        @formula
        def one_bound(line: Upwind, i: int) -> tuple[State, State]:
            return filled(load(line.u, i, n), face_speed(line, i)), ()

        return one_bound, _same, _same
    size = known.basis_size

    @formula
    def bounds(line: Upwind, i: int) -> tuple[State, State]:
        return load(line.bounds, i, n), load(line.basis, i, size)

    return bounds, known.split, known.merge


@remembered
def jumps(equation: Equation) -> Pass:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    flux = equation.physical_flux

    @line_pass("jumps", u=SIDES, q=SIDES)
    def find_jumps(line: Upwind, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            store(line.state_jump, i, minus(load(line.u, i, n), load(line.u, i - 1, n)))
            store(line.flux_jump, i, minus(flux(state(line, i), p), flux(state(line, i - 1), p)))

    return find_jumps


@remembered
def five_jumps_of(n: int) -> Formula:
    @formula
    def five_jumps(jumps: Rows, i: int) -> tuple[State, ...]:
        d0, d1, d2 = load(jumps, i - 2, n), load(jumps, i - 1, n), load(jumps, i, n)
        return d0, d1, d2, load(jumps, i + 1, n), load(jumps, i + 2, n)

    return five_jumps


@remembered
def linear_flux(equation: Equation) -> Pass:
    """The flux of smooth data. It is linear in them, so only its dissipation needs the waves."""
    example, state, flux = equation.parameters, reader(equation), equation.physical_flux
    five_jumps, (bounds, split, merge) = five_jumps_of(equation.variables), _eigensystem(equation)

    @line_pass("flux", jumps=STENCIL, waves=HERE, q=SIDES)
    def interpolate_smooth(line: Upwind, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            a, basis = bounds(line, i)
            amplitudes = split(each(fifth_difference, five_jumps(line.state_jump, i)), basis)
            centre = mean(flux(state(line, i - 1), p), flux(state(line, i), p))
            centre = plus(centre, each(central, five_jumps(line.flux_jump, i)))
            store(line.flux, i, plus_times(centre, -1 / 60, merge(times(a, amplitudes), basis)))

    return interpolate_smooth


@remembered
def rough_faces(n: int, components: int) -> Pass:
    five_jumps = five_jumps_of(n)
    is_momentum = tuple(float(0 < k <= components) for k in range(n))

    @line_pass("rough", jumps=STENCIL, u=SIDES, speed=SIDES)
    def mark_rough(line: Upwind, piece: Piece) -> None:
        for i in lanes(piece):
            u = magnitudes(mean(load(line.u, i - 1, n), load(line.u, i, n)))
            size = plus_times(u, u[0] * face_speed(line, i), is_momentum)
            rough = largest(each(roughness, (size,) + five_jumps(line.state_jump, i)))  # noqa: RUF005
            line.rough[i] = where(rough > 0, 1.0, 0.0)

    return mark_rough


@remembered
def weno_flux(equation: Equation, has_cuts: bool) -> Pass:
    example, state, flux = equation.parameters, reader(equation), equation.physical_flux
    five_jumps, (bounds, split, merge) = five_jumps_of(equation.variables), _eigensystem(equation)
    cuts: dict[str, Reach] = {"cut": STENCIL} if has_cuts else {}

    @formula
    def five_waves(line: Upwind, jumps: Rows, i: int, basis: State) -> tuple[State, ...]:
        d0, d1, d2, d3, d4 = five_jumps(jumps, i)
        if has_cuts:  # the stencil is reduced: beyond a cut, the data continue linearly
            d1, d3 = choose(line.cut[i - 1] > 0, d2, d1), choose(line.cut[i + 1] > 0, d2, d3)
            d0 = choose(line.cut[i - 1] + line.cut[i - 2] > 0, d1, d0)
            d4 = choose(line.cut[i + 1] + line.cut[i + 2] > 0, d3, d4)
        before = split(d0, basis), split(d1, basis)
        return before + (split(d2, basis), split(d3, basis), split(d4, basis))  # noqa: RUF005

    @line_pass("flux", flux=HERE, rough=HERE, jumps=STENCIL, waves=HERE, q=SIDES, **cuts)
    def interpolate_rough(line: Upwind, piece: Piece) -> None:
        p, run = load_like(line.parameters, example), next_marked(line.rough, piece, piece.first)
        while run.first < run.stop:
            for i in lanes(run):
                a, basis = bounds(line, i)
                f = five_waves(line, line.flux_jump, i, basis)
                u = five_waves(line, line.state_jump, i, basis)
                centre = mean(flux(state(line, i - 1), p), flux(state(line, i), p))
                weno = plus(centre, merge(each(weno_upwind, (a,) + f + u), basis))  # noqa: RUF005
                replace(line.flux, i, line.rough[i] > 0, weno)
            run = next_marked(line.rough, piece, run.stop)

    return interpolate_rough


@line_pass("damping")
def no_damping(line: Upwind, piece: Piece) -> None:
    for i in lanes(piece):
        line.damping[i] = 0.0


@line_pass("damping", damping=HERE, shock=SIDES)
def damping_at_strong_shocks(line: Upwind, piece: Piece) -> None:
    for i in lanes(piece):
        line.damping[i] = at_least(line.damping[i], at_least(line.shock[i - 1], line.shock[i]))


@remembered
def damping_at_bores(equation: Equation) -> Pass:
    example, state = equation.parameters, reader(equation)
    sound_speed: Any = equation.sound_speed

    @line_pass("damping", q=SIDES)
    def sense_bores(line: Upwind, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            c = at_least(sound_speed(left, p), sound_speed(right, p))
            is_wet = at_most(left[0], right[0]) > p.dry  # the edge of the water is no bore
            line.damping[i] = where(is_wet, bore(left[1] - right[1], c), 0.0)

    return sense_bores


@remembered
def first_order_share(equation: Equation) -> Pass:
    example, state, flux = equation.parameters, reader(equation), equation.physical_flux
    n, (bounds, split, merge) = equation.variables, _eigensystem(equation)

    @line_pass("flux", flux=HERE, damping=HERE, jumps=HERE, waves=HERE, q=SIDES, speed=SIDES)
    def damp_shocks(line: Upwind, piece: Piece) -> None:
        p, run = load_like(line.parameters, example), next_marked(line.damping, piece, piece.first)
        while run.first < run.stop:
            for i in lanes(run):
                share, (a, basis) = line.damping[i], bounds(line, i)
                a = plus_times(a, share, minus(face_speed(line, i), a))  # towards Rusanov's
                viscous = merge(times(a, split(load(line.state_jump, i, n), basis)), basis)
                centre = mean(flux(state(line, i - 1), p), flux(state(line, i), p))
                high, low = load(line.flux, i, n), plus_times(centre, -0.5, viscous)
                replace(line.flux, i, share > 0, plus_times(high, share, minus(low, high)))
            run = next_marked(line.damping, piece, run.stop)

    return damp_shocks
