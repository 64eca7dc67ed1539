"""`dissipation="sharp"`: an upwind flux of fifth order, wave by wave.

Around each face the flux is split into the waves of Roe's average. With a bound a on a wave's
speed, its part (f + a·u)/2 moves right and its part (f - a·u)/2 moves left. Each part is
interpolated to the face from its upwind side by WENO-Z. An equation with no eigenvectors is split
variable by variable. `_safeguards.py` then makes this flux positive and entropy-stable.

A strong shock that lies along the grid breaks up into a "carbuncle" if nothing damps the slow waves
that run along it. So a is at least the fall of velocity across the two cells in the other direction
(after Sanders, Morano and Druguet, J. Comput. Phys. 145, 1998).

Everything is written in the jumps across five faces, so uniform data give exactly their own flux.

    cell    i-3s    i-2s    i-s      i      i+s     i+2s
    jump         0       1       2       3       4
"""

import functools
from typing import Any

from .._compiled.jit import formula
from .._compiled.maths import at_least, muladd, normaliser
from .._compiled.tuples import (
    State,
    choose,
    each,
    filled,
    join,
    larger,
    magnitudes,
    mean,
    minus,
    plus,
)
from .._compiled.workspace import Rows, load, load_like, store
from ._dissipation import Dissipation, face_speed
from ._equation import Equation, Formula, kernel, reader, remembered
from ._tile import Faces, Pass, Tile, widened

FLAT = 1e-30  # WENO's ε, relative to the roughness of the whole stencil, so units do not matter


@formula
def weno_z(a: float, b: float, c: float, d: float) -> float:
    """The value at a face less the mean of its two cells, from the jumps between five cells.

    The wave comes from the side of `a`, and `c` is the jump across the face itself.
    Source: Borges, Carmona, Costa and Don, J. Comput. Phys. 227 (2008).
    """
    # The curvature and the slope of the three parabolas, and from those their roughness β.
    bend_0, bend_1, bend_2 = b - a, c - b, d - c
    slope_0, slope_1, slope_2 = muladd(3.0, b, -a), b + c, muladd(3.0, c, -d)
    beta_0 = muladd(13 / 3 * bend_0, bend_0, slope_0 * slope_0)
    beta_1 = muladd(13 / 3 * bend_1, bend_1, slope_1 * slope_1)
    beta_2 = muladd(13 / 3 * bend_2, bend_2, slope_2 * slope_2)
    unit = normaliser(beta_0 + beta_1 + beta_2)
    beta_0, beta_1 = muladd(beta_0, unit, FLAT), muladd(beta_1, unit, FLAT)
    beta_2 = muladd(beta_2, unit, FLAT)

    # The weights are (1, 6, 3)·(1 + τ/β), here over a common denominator.
    tau = abs(beta_0 - beta_2)
    weight_0 = (beta_0 + tau) * (beta_1 * beta_2)
    weight_1 = (beta_1 + tau) * (6 * beta_0 * beta_2)
    weight_2 = (beta_2 + tau) * (3 * beta_0 * beta_1)
    first = weight_0 * muladd(-3.0, bend_1, 2 * bend_0)
    blend = muladd(-weight_2, bend_2, muladd(-weight_1, bend_1, first))
    return blend / (6 * (weight_0 + weight_1 + weight_2))


@formula
def quartic(a: float, b: float, c: float, d: float) -> float:
    """What `weno_z` gives where the data are smooth, so that τ = 0."""
    return (-2 * a + 11 * b - 6 * c - 3 * d) / 60


@functools.cache
def _upwind(value: Formula) -> Formula:
    @formula
    def upwind(
        a: float,
        f0: float, f1: float, f2: float, f3: float, f4: float,
        u0: float, u1: float, u2: float, u3: float, u4: float,
    ) -> float:  # fmt: skip
        """One wave's flux less its mean, from the jumps of its flux and of its amplitude."""
        right = value(muladd(a, u0, f0), muladd(a, u1, f1), muladd(a, u2, f2), muladd(a, u3, f3))
        left = value(muladd(-a, u4, f4), muladd(-a, u3, f3), muladd(-a, u2, f2), muladd(-a, u1, f1))
        return 0.5 * (right - left)

    return upwind


@formula
def _same(du: State, basis: State) -> State:
    return du


def _eigensystem(equation: Equation) -> tuple[Formula, Formula, Formula]:
    """A formula for the bounds a and the basis at a face, and those that split and merge."""
    n, state, waves = equation.variables, reader(equation), equation.waves
    if waves is None:

        @formula
        def one_bound(tile: Tile, i: int, s: int, p: Any) -> tuple[State, State]:
            return filled(load(tile.u, i, n), face_speed(tile, i, s)), ()

        return one_bound, _same, _same
    speeds, average, is_planar_fluid = waves.speeds, waves.average, equation.components > 1

    @formula
    def bounds(tile: Tile, i: int, s: int, p: Any) -> tuple[State, State]:
        left, right = state(tile, i - s), state(tile, i)
        between, basis = average(left, right, p)
        in_cells = larger(magnitudes(speeds(left, p)), magnitudes(speeds(right, p)))
        a = larger(in_cells, magnitudes(between))
        if is_planar_fluid:
            a = larger(a, at_least(tile.squeeze[2, i - s], tile.squeeze[2, i]))
        return a, basis

    return bounds, waves.split, waves.merge


@remembered
def _passes(value: Formula, equation: Equation, positive: bool) -> list[Pass]:
    n, example, state = equation.variables, equation.parameters, reader(equation)
    flux, has_bed = equation.physical_flux, equation.bed is not None
    upwind, (bounds, split, merge) = _upwind(value), _eigensystem(equation)

    @kernel(equation)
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

    @formula
    def five_waves(tile: Tile, jumps: Rows, i: int, s: int, basis: State) -> tuple[State, ...]:
        d0, d1, d2 = load(jumps, i - 2 * s, n), load(jumps, i - s, n), load(jumps, i, n)
        d3, d4 = load(jumps, i + s, n), load(jumps, i + 2 * s, n)
        if has_bed:  # beyond a shore the data continue linearly
            d1, d3 = choose(tile.shore[i - s] > 0, d2, d1), choose(tile.shore[i + s] > 0, d2, d3)
            d0 = choose(tile.shore[i - s] + tile.shore[i - 2 * s] > 0, d1, d0)
            d4 = choose(tile.shore[i + s] + tile.shore[i + 2 * s] > 0, d3, d4)
        return (
            split(d0, basis),
            split(d1, basis),
            split(d2, basis),
            split(d3, basis),
            split(d4, basis),
        )

    @kernel(equation, value.__name__)
    def interpolate(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            a, basis = bounds(tile, i, s, p)
            f = five_waves(tile, tile.flux_jump, i, s, basis)
            u = five_waves(tile, tile.state_jump, i, s, basis)
            centre = mean(flux(state(tile, i - s), p), flux(state(tile, i), p))
            store(tile.flux, i, plus(centre, merge(each(upwind, (a,) + f + u), basis)))  # noqa: RUF005

    return [find_jumps, interpolate]


SHARP = Dissipation(
    halo=3,
    keeps_positivity=True,
    passes=functools.partial(_passes, weno_z),
    order=6,
    upwind=True,
    linearised=Dissipation(3, keeps_positivity=False, passes=functools.partial(_passes, quartic)),
)
