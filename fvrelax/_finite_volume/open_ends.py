"""Open ends: the ghost cells, the flux through the last face, and the entropy that it carries.

The solution is continued linearly to the face wherever that is well-posed: at an inflow, and in
the waves that leave through an outflow. The waves that enter there are continued as constants.
Over a bed, that applies to the departure from steady flow.
"""

import math
from collections.abc import Callable
from typing import Any

from .._compiled.arrays import Vector
from .._compiled.jit import formula, routine
from .._compiled.maths import TINY, at_least, at_most, where
from .._compiled.tuples import (
    State,
    choose,
    dot,
    each,
    filled,
    join,
    largest,
    magnitudes,
    mean,
    minus,
    plus_times,
    times,
    total,
)
from .._compiled.workspace import load, load_like, store
from ..fluxes._equation import Equation, Formula, kernel, no_emptier, primitives_of, remembered
from ..fluxes._safeguards import admissible_share_of
from ..fluxes._tile import Tile
from .space import CLOSED, INFLOW, OUTFLOW, Crossing, Edge

HALO = 3  # cells that the slope is taken from, and ghost cells that it is continued to


@formula
def _slope(last: float, before: float) -> float:
    """The last difference, but at most twice the one before, and 0 if their signs differ.

    Plain minmod would often take the one before. The shortest wave has no flux with that slope, so
    it would build up at the end and cost an order.
    """
    return at_least(at_most(last, 2 * before), 0.0) + at_most(at_least(last, 2 * before), 0.0)


@formula
def or_else(value: float, otherwise: float) -> float:
    """A free entry of an inflow is NaN."""
    return where(math.isnan(value), otherwise, value)


@formula
def _if_leaving(amplitude: float, outward_speed: float) -> float:
    return where(outward_speed > 0, amplitude, 0.0)


def _leaving_of(equation: Equation) -> Formula:
    if equation.leaving:
        return equation.leaving
    assert equation.waves
    primitives, speeds, average = (
        primitives_of(equation),
        equation.waves.speeds,
        equation.waves.average,
    )
    split, merge = equation.waves.split, equation.waves.merge

    @formula
    def leaving(u: State, du: State, outward: float, p: Any) -> State:
        q = primitives(u, p)
        outward_speeds, basis = times(outward, speeds(q, p)), average(q, q, p)[1]
        part = merge(each(_if_leaving, (split(du, basis), outward_speeds)), basis)
        return (
            choose(largest(times(-1.0, outward_speeds)) <= 0, du, part)
            if largest(outward_speeds) > 0
            else filled(du, 0.0)
        )

    return leaving


@remembered
def continuation(equation: Equation, positive: bool) -> Callable[[Tile, Edge], int]:
    n, count, example = (
        equation.variables,
        equation.variables + equation.fields,
        equation.parameters,
    )
    primitives, speed, leaving = primitives_of(equation), equation.speed, _leaving_of(equation)
    momentum = tuple(float(0 < k <= equation.components) for k in range(n))
    has_fields, has_bed = equation.fields > 0, equation.bed is not None
    has_pressure, is_bounded = equation.pressure is not None, equation.strict_bounds
    steady_jump: Any = equation.bed and equation.bed.steady_jump
    pressure: Any = equation.pressure
    admissible_share = admissible_share_of(equation, positive)

    @kernel(equation, positive)
    def continue_lines(tile: Tile, edge: Edge) -> int:
        """Returns a line whose inflow has no pressure, or else -1."""
        p, out = load_like(tile.parameters, example), edge.outward
        for line in range(edge.lines):
            end = edge.cell + line * edge.step
            cell, u, inner = (
                load(tile.u, end, count),
                load(tile.u, end, n),
                load(tile.u, end - out, n),
            )
            last, before = minus(u, inner), minus(inner, load(tile.u, end - 2 * out, n))
            q = outer = primitives(cell, p)
            if edge.kind == INFLOW:
                given = each(or_else, (load(tile.given, end + out, n), u))
                store(tile.slope, end + out, cell)
                store(tile.slope, end + out, given)
                outer = primitives(load(tile.slope, end + out, count), p)
                if has_pressure and not (outer[0] > 0 and pressure(outer, p) > 0):
                    return line

            steady = 0.0
            if has_bed:
                bed, inner_bed = tile.u[n, end], tile.u[n, end - out]
                steady = steady_jump(q, bed - inner_bed, edge.spacing, p)
                further = steady_jump(q, inner_bed - tile.u[n, end - 2 * out], edge.spacing, p)
                wet = at_most(inner[0], tile.u[end - 2 * out]) > p.dry
                last, before = (
                    join(where(wet, last[0] - steady, 0.0), last[1:]),
                    join(before[0] - further, before[1:]),
                )
            slope = each(_slope, (last, before))
            if edge.kind == CLOSED:
                slope = filled(u, 0.0)
            elif edge.kind == OUTFLOW and largest(magnitudes(slope)) > 0:
                slope = leaving(cell, slope, math.copysign(1.0, out), p)
            slope = join(slope[0] + steady, slope[1:])

            # At a front the slope shrinks, so that no ghost cell is emptied or sped up without
            # bound.
            speeding = largest(magnitudes(times(momentum, slope))) / at_least(speed(outer, p), TINY)
            drain, room = (
                at_least(abs(slope[0]) if has_bed else -slope[0], speeding),
                u[0] / (HALO + 1),
            )
            share = where(positive and drain > room, room / drain, 1.0)
            if is_bounded:
                share *= admissible_share(u, times(share * (HALO + 1), slope), q, q, p)
            if has_fields:
                rise = minus(load(tile.u, end + out, count), cell)
                store(tile.slope, end + out, times(share, rise) if has_bed else rise)
            store(tile.slope, end + out, times(share, slope))
            for ghost in range(1, min(edge.ghosts, HALO) + 1):
                store(tile.u, end + ghost * out, plus_times(u, ghost * share, slope))
        return -1

    return continue_lines


@routine
def _wide_share(tile: Tile, pair: int, apart: int, stride: int) -> float:
    narrowing = 0.0
    for face in range(apart):
        narrowing = at_least(narrowing, tile.narrowing[pair - face * stride])
    return 1 - narrowing


@formula
def _no_potential(q: State, p: Any) -> float:
    return 0.0


def _end_flux_of(equation: Equation) -> Formula:
    """(inner, outer, outward, p) → the flux between the states at the face, and its fastest wave.

    Rusanov's flux takes each wave from its upwind side, and is the physical flux if they are equal.
    """
    flux, speed = equation.physical_flux, equation.speed
    has_peaks, has_own = equation.peak_speed is not None, equation.inflow_flux is not None
    peak_speed: Any = equation.peak_speed
    own_flux: Any = equation.inflow_flux

    @formula
    def end_flux(
        inner: State, outer: State, jump: State, outward: float, p: Any
    ) -> tuple[State, float]:
        left, right = choose(outward > 0, inner, outer), choose(outward > 0, outer, inner)
        fastest = speed(outer, p)
        if has_peaks:
            fastest = at_least(fastest, peak_speed(left, right, p))
        if has_own:
            return own_flux(left, right, p), fastest
        viscosity = 0.5 * outward * at_least(fastest, speed(inner, p))
        return plus_times(mean(flux(left, p), flux(right, p)), -viscosity, jump), fastest

    return end_flux


@remembered
def closure(
    equation: Equation, carries: bool
) -> Callable[[Tile, Edge, Vector, bool, float, Vector], Crossing]:
    n, count, example = (
        equation.variables,
        equation.variables + equation.fields,
        equation.parameters,
    )
    primitives, gradient = primitives_of(equation), equation.entropy_variables
    potential, telescopes = equation.potential or _no_potential, equation.potential is not None
    end_flux, has_bed = _end_flux_of(equation), equation.bed is not None
    force: Any = equation.bed and equation.bed.force
    complete: Any = equation.complete_inflow
    carried: Any = equation.carried
    completes = complete is not None

    @formula
    def cell_state(tile: Tile, i: int, p: Any) -> State:
        return primitives(load(tile.u, i, count), p)

    @formula
    def wide_pairs(tile: Tile, end: int, out: int, weights: Vector, narrows: bool, p: Any) -> float:
        """The entropy flux of the pairs that reach across the end from further inside."""
        entropy_flux, stride, end_potential = 0.0, abs(out), 0.0
        for depth in range(len(weights)):
            inner = end - depth * out
            psi = potential(no_emptier(cell_state(tile, inner, p), p.dry), p)
            dw = minus(load(tile.w, inner, n), load(tile.w, end, n))
            if depth == 0:
                end_potential = psi
            elif total(magnitudes(dw)) > 0:
                for apart in range(depth + 1, len(weights) + 1):
                    pair = inner + apart * max(out, 0)
                    flux = (
                        load(tile.two_apart, pair, n)
                        if apart == 2
                        else load(tile.three_apart, pair, n)
                    )
                    share = _wide_share(tile, pair, apart, stride) if narrows else 1.0
                    entropy_flux += (
                        weights[apart - 1] * share * (dot(dw, flux) - (psi - end_potential))
                    )
        return entropy_flux

    @kernel(equation, carries)
    def close_lines(
        tile: Tile,
        edge: Edge,
        weights: Vector,
        narrows: bool,
        near_vacuum: float,
        entropies: Vector,
    ) -> Crossing:
        """Set the flux F through each end, whose entropy flux is w·F - ψ.

        `entropies` gets the entropy that a unit of mass carries out, for Patankar weights.
        """
        p, out = load_like(tile.parameters, example), edge.outward
        outward, entropy_flux, speed, density = math.copysign(1.0, out), 0.0, 0.0, 0.0
        for line in range(edge.lines):
            end = edge.cell + line * edge.step
            face, ghost = end + max(out, 0), end + out
            at_face = plus_times(load(tile.u, end, count), 0.5, load(tile.slope, ghost, count))
            store(tile.slope, ghost, at_face)
            u = given = load(tile.slope, ghost, n)
            inner = outer = primitives(at_face, p)
            holds_discharge = False
            if edge.kind == INFLOW:
                given = load(tile.given, ghost, n)
                if completes:
                    holds_discharge = math.isnan(given[0]) and not math.isnan(given[1])
                    rise = (tile.u[n, ghost] - tile.u[n, end]) / edge.spacing if has_bed else 0.0
                    given = complete(given, inner, outward, rise, p)
                store(tile.slope, ghost, given)
                outer = primitives(load(tile.slope, ghost, count), p)
            flux, fastest = end_flux(inner, outer, minus(given, u), outward, p)
            if completes and holds_discharge:
                flux = join(given[1], flux[1:])
            flux = choose(edge.kind == CLOSED, 0.0, flux)
            q = cell_state(tile, end, p)
            if has_bed:  # its force on the half cell
                flux = join(flux[0], flux[1] + 2 * force(q, inner, p), flux[2:])
                store(tile.push, face, (0.0, 0.0))
            store(tile.flux, face, flux)
            tile.production[face] = tile.supply[face] = 0.0

            if edge.kind == INFLOW:
                speed, density = at_least(speed, fastest), at_least(density, given[0])
                # An empty cell's w says nothing of what enters. The inflow's gives an upper bound.
                q = choose(q[0] < near_vacuum < given[0], outer, q)
            # The floor on the density is needed only where mass pours into vacuum.
            q = no_emptier(q, at_most(p.dry, at_least(at_least(u[0], given[0]), TINY)))
            w = gradient(q, p)
            entropy_flux += dot(w, flux) - potential(q, p)
            if telescopes:
                entropy_flux += wide_pairs(tile, end, out, weights, narrows, p)
            entropies[line] = w[0] + dot(w[1:], carried(q, p)) if carries else w[0]
        return Crossing(entropy_flux, speed, density)

    return close_lines
