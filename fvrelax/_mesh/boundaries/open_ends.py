"""The flux through an open end, and the entropy that it carries.

The solution is continued to the face by the slope of `ghosts.py`. At an outflow the flux is the
physical one of that state. At an inflow or an outlet that state meets the outer one in a flux that
takes each wave from its upwind side. A *one-way* end is a wall whenever mass would enter.
"""

import math
from collections.abc import Callable
from typing import Any

from ..._compiled.arrays import Vector
from ..._compiled.jit import formula, routine
from ..._compiled.maths import TINY, at_least, at_most
from ..._compiled.tuples import (
    State,
    choose,
    dot,
    join,
    magnitudes,
    mean,
    minus,
    plus_times,
    times,
    total,
)
from ..._compiled.workspace import load, load_like, store
from ..._operators.method_of_lines.space import (
    CLOSED,
    INFLOW,
    KIND,
    ONE_WAY,
    OUTLET,
    RISE,
    Crossing,
    Edge,
)
from ...fluxes._formulas.equation import (
    Equation,
    Formula,
    no_emptier,
    primitives_of,
    reader,
    remembered,
)
from ...fluxes._formulas.two_point import hll
from ...fluxes._line import Tile
from .ghosts import overlaid


def _inflow_flux_of(equation: Equation) -> Formula:
    """(inner, outer, [u], outward, p) → their flux, and the fastest wave that enters."""
    flux, speed = equation.physical_flux, equation.speed
    has_peaks, has_own = equation.peak_speed is not None, equation.inflow_flux is not None
    peak_speed: Any = equation.peak_speed
    own_flux: Any = equation.inflow_flux
    has_waves = equation.waves is not None
    speeds: Any = equation.waves and equation.waves.speeds

    @formula
    def between(
        inner: State, outer: State, jump: State, outward: float, p: Any
    ) -> tuple[State, float]:
        left, right = choose(outward > 0, inner, outer), choose(outward > 0, outer, inner)
        fastest = speed(outer, p)
        if has_peaks:
            fastest = at_least(fastest, peak_speed(left, right, p))
        if has_own:
            return own_flux(left, right, p), fastest
        if has_waves:
            a, b = speeds(left, p), speeds(right, p)
            slowest, quickest = at_most(a[0], b[0]), at_least(a[-1], b[-1])
            upwind = hll(flux(left, p), flux(right, p), times(outward, jump), slowest, quickest)
            return upwind, fastest
        viscosity = 0.5 * outward * at_least(fastest, speed(inner, p))
        return plus_times(mean(flux(left, p), flux(right, p)), -viscosity, jump), fastest

    return between


def _over_bed_of(equation: Equation) -> Formula:
    """(tile, edge, end, flux, q, at_face, p) → the flux as the end cell sees it."""
    if equation.bed is None:
        return formula(lambda tile, edge, end, flux, q, at_face, p: flux)
    force = equation.bed.force

    @formula
    def over_bed(
        tile: Tile, edge: Edge, end: int, flux: State, q: State, at_face: State, p: Any
    ) -> State:
        store(tile.push, end + max(edge.outward, 0), (0.0, 0.0))
        return join(flux[0], flux[1] + 2 * force(q, at_face, p), flux[2:])

    return over_bed


@routine
def _wide_share(tile: Tile, pair: int, apart: int, stride: int) -> float:
    narrowing = 0.0
    for face in range(apart):
        narrowing = at_least(narrowing, tile.narrowing[pair - face * stride])
    return 1 - narrowing


def _wide_pairs_of(equation: Equation, potential: Formula) -> Formula:
    n, state = equation.variables, reader(equation)

    @formula
    def wide_pairs(tile: Tile, end: int, out: int, weights: Vector, narrows: bool, p: Any) -> float:
        """The entropy flux of the pairs that reach across the end from further inside."""
        entropy_flux = end_potential = 0.0
        for depth in range(len(weights)):
            inner = end - depth * out
            psi = potential(no_emptier(state(tile, inner), p.dry), p)
            dw = minus(load(tile.w, inner, n), load(tile.w, end, n))
            if depth == 0:
                end_potential = psi
            elif total(magnitudes(dw)) > 0:  # else the sweep may have skipped the pair
                for apart in range(depth + 1, len(weights) + 1):
                    pair = inner + apart * max(out, 0)
                    two, three = load(tile.two_apart, pair, n), load(tile.three_apart, pair, n)
                    flux = dot(dw, choose(apart == 2, two, three)) - (psi - end_potential)
                    share = _wide_share(tile, pair, apart, abs(out)) if narrows else 1.0
                    entropy_flux += weights[apart - 1] * share * flux
        return entropy_flux

    return wide_pairs


@remembered
def closure(equation: Equation, floods: bool, carries: bool) -> Callable[..., Crossing]:
    """With `floods`, an end cell counts as empty below half of an inflow's density."""
    n, example, state = equation.variables, equation.parameters, reader(equation)
    count, primitives, with_fields = (
        n + equation.fields,
        primitives_of(equation),
        overlaid(equation),
    )
    gradient, potential = (
        equation.entropy_variables,
        equation.potential or formula(lambda q, p: 0.0),
    )
    between, over_bed = _inflow_flux_of(equation), _over_bed_of(equation)
    wide_pairs, telescopes = _wide_pairs_of(equation, potential), equation.potential is not None
    completes = equation.complete_inflow is not None
    complete: Any = equation.complete_inflow
    carried: Any = equation.carried
    has_outlet, flux_of, speed_of = (
        equation.outlet is not None,
        equation.physical_flux,
        equation.speed,
    )
    outlet: Any = equation.outlet
    sound_speed: Any = equation.sound_speed

    @routine
    def close_lines(
        tile: Tile, edge: Edge, weights: Vector, narrows: bool, near_vacuum: float, per_mass: Vector
    ) -> Crossing:
        """Set the flux F through each end, whose entropy flux is w·F - ψ.

        `per_mass` gets the entropy that a unit of mass carries out, for Patankar weights.
        """
        p, out = load_like(tile.parameters, example), edge.outward
        outward, entropy_flux, speed, density = math.copysign(1.0, out), 0.0, 0.0, 0.0
        for line in range(edge.lines):
            end = edge.cell + line * edge.step
            face, ghost, q = end + max(out, 0), end + out, state(tile, end)
            at_face = plus_times(load(tile.u, end, count), 0.5, load(tile.slope, ghost, count))
            store(tile.slope, ghost, at_face)
            u = given = stated = load(tile.slope, ghost, n)
            inner = outer = primitives(at_face, p)
            kind, stated = tile.end[KIND, ghost], load(tile.given, ghost, n)
            if kind == INFLOW:
                given = stated
                if completes:
                    rise = tile.end[RISE, ghost] / edge.spacing
                    given = complete(stated, inner, outward, rise, p)
            if has_outlet and kind == OUTLET and outward * inner[1] < sound_speed(inner, p):
                given = outlet(stated[0], inner, outward, p)
            if kind >= INFLOW:
                outer = primitives(with_fields(tile, ghost, given), p)
            flux, fastest = between(inner, outer, minus(given, u), outward, p)
            if completes and kind == INFLOW and math.isnan(stated[0]):
                flux = join(given[1], flux[1:])  # a discharge that is held enters exactly
            if tile.end[ONE_WAY, ghost] > 0 and outward * flux[0] < 0:
                # Rusanov's flux against the mirror image, in which only what changes sign is left.
                pushed = plus_times(flux_of(inner, p), outward * speed_of(inner, p), u)
                flux = times(times(0.5, minus(1.0, load(tile.mirror, ghost, n))), pushed)
                kind, given = CLOSED + 0.5, u
            flux = over_bed(tile, edge, end, choose(kind == CLOSED, 0.0, flux), q, inner, p)
            store(tile.flux, face, flux)
            tile.production[face] = tile.supply[face] = 0.0

            if kind >= INFLOW:
                speed, density = at_least(speed, fastest), at_least(density, given[0])
                # An empty cell's w says nothing of what enters. The inflow's gives an upper bound.
                is_empty = q[0] < near_vacuum < given[0] or (floods and 2 * q[0] < given[0])
                q = choose(is_empty and outward * flux[0] < 0, outer, q)
            # The floor on the density is needed only where mass pours into vacuum.
            q = no_emptier(q, at_most(p.dry, at_least(at_least(u[0], given[0]), TINY)))
            w = gradient(q, p)
            entropy_flux += dot(w, flux) - potential(q, p)
            if telescopes:
                entropy_flux += wide_pairs(tile, end, out, weights, narrows, p)
            per_mass[line] = w[0] + dot(w[1:], carried(q, p)) if carries else w[0]
        return Crossing(entropy_flux, speed, density)

    return close_lines
