"""The flux through an open end.

The solution is continued to the face by the slope of `ghosts.py`. At an outflow the flux is the
physical one of that state. Where there is a state outside, the two meet in a flux that takes each
wave from its upwind side. A *one-way* end is a wall whenever mass would enter.
"""

import math
from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most
from ..._compiled.tuples import State, choose, filled, join, mean, minus, plus_times, times
from ..._compiled.workspace import load
from ...fluxes._formulas.equation import Equation, Formula, primitives_of, remembered
from ...fluxes._formulas.two_point import hll
from ...fluxes._line import CLOSED, HELD, INFLOW, OUTLET, End


def _upwind_flux_of(equation: Equation) -> Formula:
    """(inner, outer, [u], outward, p) → their flux, and the fastest wave that enters."""
    flux, speed = equation.physical_flux, equation.speed
    has_peaks, has_own = equation.peak_speed is not None, equation.inflow_flux is not None
    has_waves = equation.waves is not None
    peak_speed: Any = equation.peak_speed
    own_flux: Any = equation.inflow_flux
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


@remembered
def outside_of(equation: Equation) -> Formula:
    """(end, u, q, p) → the variables outside, beside the state u whose primitives are q."""
    n, completes = equation.variables, equation.complete_inflow is not None
    has_outlet = equation.outlet is not None
    complete: Any = equation.complete_inflow
    outlet: Any = equation.outlet
    sound_speed: Any = equation.sound_speed

    @formula
    def outside(end: End, u: State, q: State, p: Any) -> State:
        outward, stated = 1.0 * end.outward, load(end.given, end.line, n)
        if completes and end.kind == INFLOW:
            return complete(stated, q, outward, end.resistance[end.line], p)
        if has_outlet and end.kind == OUTLET and outward * q[1] < sound_speed(q, p):
            return outlet(stated[0], q, outward, p)
        return choose(end.kind >= HELD, stated, u)

    return outside


@remembered
def crossing_of(equation: Equation) -> Formula:
    """(end, state at the face, p) → the flux, the primitives outside, and their fastest wave.

    Where nothing is held outside, those are the primitives at the face, and 0.
    """
    n, primitives, outside = equation.variables, primitives_of(equation), outside_of(equation)
    between, flux_of, speed = _upwind_flux_of(equation), equation.physical_flux, equation.speed
    completes = equation.complete_inflow is not None

    @formula
    def crossing(end: End, at_face: State, p: Any) -> tuple[State, State, float]:
        u, outward, inner = at_face[:n], 1.0 * end.outward, primitives(at_face, p)
        flux, outer, fastest = flux_of(inner, p), inner, 0.0
        if end.kind >= OUTLET:
            given = outside(end, u, inner, p)
            outer = primitives(given + at_face[n:], p)
            flux, fastest = between(inner, outer, minus(given, u), outward, p)
            if completes and math.isnan(end.given[0, end.line]):
                flux = join(given[1], flux[1:])  # a discharge that is held enters exactly
        if end.one_way[end.line] and outward * flux[0] < 0:
            # Rusanov's flux against the mirror image, in which only what changes sign is left.
            pushed = plus_times(flux_of(inner, p), outward * speed(inner, p), u)
            odd = times(0.5, minus(1.0, load(end.signs, 0, n)))
            flux, outer, fastest = times(odd, pushed), inner, 0.0
        return choose(end.kind == CLOSED, filled(u, 0.0), flux), outer, fastest

    return crossing
