"""The shallow-water equations. The primitives are the depth h, the velocity v, and c = √(gh).

Over a bed b they end with b. With H = h + b for the surface, the energy gains g·h·b. The formulas
of the bed use only its jumps, so its height above the datum does not cost digits.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, at_most, exp, log, or_else, where
from ..._compiled.tuples import State, choose, dot, filled, join, mean, minus, plus, times
from ...fluxes._balances.shores import Bed
from ...fluxes._formulas import two_point
from ...fluxes._formulas.equation import Equation, Waves
from ...fluxes._formulas.limiters import end_slope
from .. import fluid

FILM = 4  # water is a film if it is shallower than so many of the bed's steps
THINNEST = 1e-100  # at which friction is taken, so that it stays finite


class Parameters(NamedTuple):
    dry: float
    g: float


@formula
def primitives(u: State, p: Parameters) -> State:
    return join(u[0], two_point.velocity(u[0], u[1:], p.dry), math.sqrt(p.g * abs(u[0])))


@formula
def energy(q: State, p: Parameters) -> float:
    h, v = q[0], q[1:-1]
    return 0.5 * h * dot(v, v) + 0.5 * p.g * h * h


@formula
def entropy_variables(q: State, p: Parameters) -> State:
    h, v = q[0], q[1:-1]
    return join(p.g * h - 0.5 * dot(v, v), v)


@formula
def physical_flux(q: State, p: Parameters) -> State:
    return two_point.transport(q[0], q[1:-1], 0.5 * p.g * q[0] * q[0])


@formula
def jacobian(q: State, dw: State, p: Parameters) -> State:
    h, v = q[0], q[1:-1]
    dh = (dw[0] + dot(v, dw[1:])) / p.g
    return join(dh, plus(times(dh, v), times(h, dw[1:])))


@formula
def roe_average(left: State, right: State, p: Parameters) -> tuple[State, State]:
    v = fluid.roe_velocity(left[-1], left[1:-1], right[-1], right[1:-1])
    c = math.sqrt(p.g * abs(0.5 * (left[0] + right[0])))
    # On a dry bed the two waves coincide, so the basis is that of the thinnest wet one.
    apart = at_least(c, math.sqrt(p.g * p.dry))
    return fluid.wave_speeds(v, c), join(apart, 1 / apart, v)


@formula
def manning(h: float, n: float, p: Parameters) -> float:
    """κ = g n²/h^(7/3), for the friction -κ|q|q on the discharge q."""
    return p.g * n * n * exp(-7 / 3 * log(at_least(h, at_least(p.dry, THINNEST))))


@formula
def complete_inflow(
    given: State, q: State, outward: float, resistance: float, p: Parameters
) -> State:
    """A discharge enters no shallower than the lesser of its critical and its normal depth.

    `resistance` is n/√S of the channel outside, whose slope is S. A held depth enters no faster
    than its normal flow, or a bed would speed it up without bound.
    """
    least = (given[1] * given[1] / p.g) ** (1 / 3)
    fastest = or_else(resistance, 0.0)
    if resistance < math.inf:
        fastest = given[0] ** (2 / 3) / resistance
        least = at_most(least, (resistance * abs(given[1])) ** (3 / 5))
    h, held_c = q[0], math.sqrt(p.g * given[0])
    sequent = 0.5 * (math.sqrt(h * h + 8 * h * q[1] * q[1] / p.g) - h)  # Bélanger's depth
    return fluid.complete_inflow(
        given, (h, q[1:-1], q[-1]), held_c, least, sequent, outward, fastest
    )


@formula
def is_plausible(
    u: State, left: State, own: State, right: State, room: float, p: Parameters
) -> bool:
    """Water gains at most 2c by running out."""
    c = at_least(at_least(left[-1], right[-1]), own[-1])
    return fluid.is_among(u, left[1:-1], own[1:-1], right[1:-1], room + 2 * c)


@formula
def separation(left: State, right: State, p: Parameters) -> tuple[float, float]:
    d = p.g * (right[0] - left[0]) ** 2 + fluid.kinetic_separation(left, right, p.dry)
    return d, d


@functools.cache
def flat(dimensions: int) -> Equation:
    return Equation(
        parameters=Parameters(0.0, 0.0),
        variables=1 + dimensions,
        components=dimensions,
        primitives=primitives,
        primitive_count=2 + dimensions,
        entropy=energy,
        entropy_variables=entropy_variables,
        carried=formula(lambda q, p: q[1:-1]),
        friction=manning,
        physical_flux=physical_flux,
        flux=formula(lambda left, right, p: two_point.shallow_water(left[:-1], right[:-1], p.g)),
        potential=formula(lambda q, p: 0.5 * p.g * q[0] * q[0] * q[1]),
        speed=formula(lambda q, p: abs(q[1]) + q[-1]),
        sound_speed=formula(lambda q, p: q[-1]),
        jacobian=jacobian,
        waves=Waves(
            formula(lambda q, p: fluid.wave_speeds(q[1:-1], q[-1])),
            roe_average,
            fluid.split_waves,
            fluid.merge_waves,
            basis_size=2 + dimensions,
        ),
        admissible_share=formula(
            lambda u, du, a, b, p: fluid.bounded_velocity(u, du, a[1:-1], a[-1], b[1:-1], b[-1])
        ),
        has_room=formula(
            lambda u, du, a, b, p: fluid.is_slow(u, du, a[1:-1], a[-1], b[1:-1], b[-1])
        ),
        wave_primitives=2 + dimensions,
        is_plausible=is_plausible,
        separation=separation,
        complete_inflow=complete_inflow,
    )


@formula
def bed_force(left: State, right: State, p: Parameters) -> float:
    """B = g{h}[b]/2 (Fjordholm, Mishra and Tadmor, J. Comput. Phys. 230, 2011)."""
    return 0.25 * p.g * (left[0] + right[0]) * (right[-1] - left[-1])


@formula
def bed_terms(left: State, right: State, p: Parameters) -> tuple[State, State]:
    force, across = bed_force(left, right, p), filled(left[2:-2], 0.0)
    return join(force, across), join(-force, across)


@formula
def level_jump(left: State, right: State, p: Parameters) -> State:
    """[u] under a level surface."""
    return join(left[-1] - right[-1], filled(left[1:-2], 0.0))


@formula
def raised(own: State, other: State, p: Parameters) -> float:
    above = at_least(own[0] - at_least(other[-1] - own[-1], 0.0), 0.0)
    return above / at_least(own[0], TINY)


@formula
def inflow_slope(cells: tuple[State, ...], slope: State, rise: float, p: Parameters) -> State:
    """A lake's surface is continued, and not its depth."""
    cell, inner, further = cells
    last, before = cell[0] - inner[0], inner[0] - further[0]
    of_surface, is_wet = last + (cell[-1] - inner[-1]), at_most(inner[0], further[0]) > p.dry
    level = where(is_wet, end_slope(of_surface, before + (inner[-1] - further[-1])), 0.0)
    return join(where(abs(of_surface) < abs(last) or not is_wet, level - rise, slope[0]), slope[1:])


@formula
def _jumps(left: State, right: State, dh: float, rise: float, p: Parameters) -> tuple[State, State]:
    """(dh, {h}[v] + {v}dh) and [w], for [H] = `rise`. Their product is g[H]dh + {h}|[v]|²."""
    v, dv = mean(left[1:-2], right[1:-2]), minus(right[1:-2], left[1:-2])
    momentum = plus(times(0.5 * (left[0] + right[0]), dv), times(dh, v))
    return join(dh, momentum), join(p.g * rise - dot(v, dv), dv)


@formula
def surface_jumps(left: State, right: State, p: Parameters) -> tuple[State, State]:
    """With dh = [H], subtracting the first from a flux dissipates, and leaves a lake alone."""
    rise = (right[0] - left[0]) + (right[-1] - left[-1])
    return _jumps(left, right, rise, rise, p)


@formula
def is_film(left: State, right: State) -> bool:
    return at_most(left[0], right[0]) <= FILM * abs(right[-1] - left[-1])


@formula
def damped_jumps(left: State, right: State, p: Parameters) -> tuple[State, State]:
    """The [H] of a film on a slope dwarfs its depth, so there dh is the lesser of [H] and [h]."""
    dh, step = right[0] - left[0], right[-1] - left[-1]
    rise = dh + step
    lesser = at_least(at_most(rise, dh), 0.0) + at_most(at_least(rise, dh), 0.0)
    return _jumps(left, right, where(is_film(left, right), lesser, rise), rise, p)


@formula
def is_shore(left: State, right: State, narrowing: float, bend: float, p: Parameters) -> bool:
    """The shallower side is below the bed's step, and is not just a smooth film on a smooth slope.

    `bend` is by how much the step differs from those at the neighbouring faces.
    """
    shallower = at_most(left[0], right[0])
    is_rough = (narrowing == 1) | (shallower <= p.dry) | (shallower < bend)
    return (shallower < abs(right[-1] - left[-1])) & is_rough


@formula
def _over_step(q: State, step: float, towards: float, p: Parameters) -> State:
    """The primitives of the water that stands above a step on the side `towards`, which is ±1.

    Slow water that flows at the step speeds up and thins, as over a weir. It keeps its head E and
    its discharge, but can reach no more than the critical velocity √(2gE/3). Its share y of that
    solves y(3 - y²)/2 = x, for the share x of the critical discharge.
    """
    h, v = at_least(q[0] - step, 0.0), towards * q[1]
    head = h + v * v / (2 * p.g)
    critical = math.sqrt(2 / 3 * p.g * head)
    x = at_most(q[0] * v / at_least(2 / 3 * head * critical, TINY), 1.0)
    y = 1 - math.sqrt(1 - x) * (1 - x * (1 / 6 + 0.0168 * x))  # right to 0.1%
    faster = where((step > 0) & (v > 0), at_least(y * critical, v), v)
    h -= (faster - v) * (faster + v) / (2 * p.g)
    return join(h, towards * faster, q[2:-2], math.sqrt(p.g * h))


@formula
def _held_by_step(q: State, over: State, fall: float, p: Parameters) -> float:
    """What a side adds to the flux of momentum. A film above a drop feels all of its `fall`."""
    h = q[0]
    pressure = 0.5 * (h - over[0]) * (h + over[0]) - where(h > p.dry, h * at_least(fall, 0.0), 0.0)
    return p.g * pressure + over[0] * over[1] * (q[1] - over[1])


@formula
def shore_flux(left: State, right: State, p: Parameters) -> tuple[State, State]:
    """The HLL flux of the water above the step, and what the step holds on each side.

    Source: Audusse and others, SIAM J. Sci. Comput. 25 (2004), but for the flow over a weir.
    """
    step = right[-1] - left[-1]
    a = _over_step(left, at_least(step, 0.0), 1.0, p)
    b = _over_step(right, at_least(-step, 0.0), -1.0, p)
    jump = minus(times(b[0], join(1.0, b[1:-1])), times(a[0], join(1.0, a[1:-1])))
    # Water that is not there has no waves.
    v_a, v_b = where(a[0] > 0, a[1], b[1]), where(b[0] > 0, b[1], a[1])
    slowest, fastest = at_most(v_a - a[-1], v_b - b[-1]), at_least(v_a + a[-1], v_b + b[-1])
    # A fall or a weir needs these speeds. Elsewhere Rusanov's wider fan keeps a shore smoother.
    high, low = choose(step > 0, right, left), choose(step > 0, left, right)
    squeeze = 1 - abs(low[1]) / at_least(abs(where(step > 0, a[1], b[1])), TINY)
    is_fall = (low[0] < abs(step)) & (step * high[1] < 0)
    share = where(is_fall, 1.0, where(step * low[1] > 0, at_most(1.5 * squeeze, 1.0), 0.0))
    reach = at_least(fastest, -slowest)
    slowest, fastest = share * (slowest + reach) - reach, share * (fastest - reach) + reach
    flux = two_point.hll(physical_flux(a, p), physical_flux(b, p), jump, slowest, fastest)
    on_left = _held_by_step(left, a, -step - right[0], p)
    on_right = _held_by_step(right, b, step - left[0], p)

    # Unsteady flow over a weir can gain energy. The step takes that back from the water below it.
    potential = 0.5 * p.g * (right[0] * right[0] * right[1] - left[0] * left[0] * left[1])
    gain = dot(surface_jumps(left, right, p)[1], flux) - potential
    gain = at_least(gain + right[1] * on_right - left[1] * on_left, 0.0)
    on_left += where(a[1] != left[1], gain / left[1], 0.0)
    return flux, (on_left, on_right - where(b[1] != right[1], gain / right[1], 0.0))


BED = Bed(
    force=bed_force,
    terms=bed_terms,
    fall=formula(lambda left, right, p: p.g * (left[-1] - right[-1])),
    raised=raised,
    level_jump=level_jump,
    jumps=surface_jumps,
    damped=damped_jumps,
    is_shore=is_shore,
    is_film=is_film,
    shore_flux=shore_flux,
    inflow_slope=inflow_slope,
)


@functools.cache
def over_bed(dimensions: int) -> Equation:
    equation = dataclasses.replace(fluid.with_field(flat(dimensions)), balance=BED)
    return fluid.with_potential_energy(equation, formula(lambda q, p: p.g * q[-1]))
