"""The Euler equations of an ideal gas with the heat ratio κ.

    p = (κ - 1)(E - ρ|v|²/2)        β = ρ/p        s = log p - κ log ρ        c² = κp/ρ

The primitives are ρ, v and p, and then what every face would otherwise compute again: `Extras`.
"""

import functools
import math
from typing import NamedTuple

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most, exp, log
from ..._compiled.tuples import State, dot, filled, join, minus, plus, plus_times, times
from ...fluxes._formulas import two_point
from ...fluxes._formulas.equation import Equation, Waves
from ...fluxes._formulas.limiters import KEPT, share_above
from ...fluxes._formulas.means import log_mean_fraction
from ...fluxes._formulas.two_point import internal_energy

LASTING = 0.01  # the weight, in relaxing, of jumps that do not steepen again


class Parameters(NamedTuple):
    dry: float
    kappa: float


class Extras(NamedTuple):
    c: float
    root_rho: float
    beta: float
    log_rho: float
    log_beta: float


@formula
def primitives(u: State, p: Parameters) -> State:
    rho, volume = u[0], 1 / u[0]
    v = times(volume, u[1:-1])
    pressure = (p.kappa - 1) * (u[-1] - 0.5 * dot(v, u[1:-1]))
    beta, c = rho / pressure, math.sqrt(p.kappa * pressure * volume)
    return join(rho, v, pressure, c, math.sqrt(rho), beta, log(rho), log(beta))


@formula
def unpack(q: State) -> tuple[float, State, float, Extras]:
    return q[0], q[1:-6], q[-6], Extras(q[-5], q[-4], q[-3], q[-2], q[-1])


@formula
def _mathematical_entropy(extras: Extras, p: Parameters) -> float:
    """-s/(κ - 1), for each unit of mass."""
    return extras.log_rho + extras.log_beta * (1 / (p.kappa - 1))


@formula
def entropy(q: State, p: Parameters) -> float:
    """U = -ρs/(κ - 1)."""
    rho, _, _, extras = unpack(q)
    return rho * _mathematical_entropy(extras, p)


@formula
def entropy_variables(q: State, p: Parameters) -> State:
    """w = ((κ - s)/(κ - 1) - β|v|²/2, βv, -β)."""
    _, v, _, extras = unpack(q)
    first = (
        p.kappa / (p.kappa - 1) + _mathematical_entropy(extras, p) - 0.5 * extras.beta * dot(v, v)
    )
    return join(first, times(extras.beta, v), -extras.beta)


@formula
def entropy_noise(q: State, p: Parameters) -> float:
    """At a high Mach number the pressure is a small difference, and rounding E moves it most."""
    rho, v, _, extras = unpack(q)
    logs = abs(extras.log_rho) + (p.kappa + abs(extras.log_beta)) * (1 / (p.kappa - 1))
    return rho * (logs + extras.beta * dot(v, v))


@formula
def physical_flux(q: State, p: Parameters) -> State:
    rho, v, pressure, _ = unpack(q)
    enthalpy = p.kappa / (p.kappa - 1) * pressure + 0.5 * rho * dot(v, v)
    return join(two_point.transport(rho, v, pressure), enthalpy * v[0])


@formula
def flux(left: State, right: State, p: Parameters) -> State:
    a, b = unpack(left)[3], unpack(right)[3]
    rho_above, rho_below = log_mean_fraction(left[0], right[0], a.log_rho, b.log_rho)
    beta_above, beta_below = log_mean_fraction(a.beta, b.beta, a.log_beta, b.log_beta)
    rho_log, temperature = rho_above / rho_below, beta_below / beta_above
    return two_point.euler(rho_log, temperature, left[:-5], right[:-5], p.kappa)


@formula
def carried(q: State, p: Parameters) -> State:
    v = unpack(q)[1]
    return join(v, 0.5 * dot(v, v))


@formula
def _change(d_rho: float, rho_dv: State, d_internal: float, v: State) -> State:
    """du, from the changes of density, velocity and internal energy."""
    d_energy = d_internal + (0.5 * dot(v, v) * d_rho + dot(v, rho_dv))
    return join(d_rho, plus_times(rho_dv, d_rho, v), d_energy)


@formula
def jacobian(q: State, dw: State, p: Parameters) -> State:
    rho, v, pressure, extras = unpack(q)
    specific_energy = 0.5 * dot(v, v) + 1 / ((p.kappa - 1) * extras.beta)
    d_log_rho = dw[0] + dot(v, dw[1:-1]) + specific_energy * dw[-1]
    d_pressure = pressure * (d_log_rho + dw[-1] / extras.beta)
    rho_dv = times(pressure, plus_times(dw[1:-1], dw[-1], v))
    return _change(rho * d_log_rho, rho_dv, d_pressure / (p.kappa - 1), v)


@formula
def _speeds(v: State, c: float) -> State:
    """Sound to the left, the contact, any shear, and sound to the right."""
    return join(v[0] - c, filled(v, v[0]), v[0] + c)


@formula
def roe_average(left: State, right: State, p: Parameters) -> tuple[State, State]:
    """Source: Roe, J. Comput. Phys. 43 (1981). c² is written so that nothing cancels."""
    (_, v_left, _, a), (_, v_right, _, b) = unpack(left), unpack(right)
    share = 1 / (a.root_rho + b.root_rho)
    of_left, of_right, dv = a.root_rho * share, b.root_rho * share, minus(v_right, v_left)
    v = plus(times(of_left, v_left), times(of_right, v_right))
    c2 = of_left * a.c * a.c + of_right * b.c * b.c
    c2 += 0.5 * (p.kappa - 1) * (of_left * of_right) * dot(dv, dv)
    c, per_square = math.sqrt(c2), 1 / c2
    return _speeds(v, c), join(
        c, (p.kappa - 1) * per_square, c2 * (1 / (p.kappa - 1)), c * per_square, v
    )


@formula
def split_waves(du: State, basis: State) -> State:
    """(dp ∓ ρc·dv_n)/(2c²) for sound, dρ - dp/c² for the contact, and ρ·dv_t for the shear."""
    per_energy, slowness, v = basis[1], basis[3], basis[4:]
    rho_dv = plus_times(du[1:-1], -du[0], v)
    compression = per_energy * (du[-1] - (0.5 * dot(v, v) * du[0] + dot(v, rho_dv)))
    motion = rho_dv[0] * slowness
    return join(
        0.5 * (compression - motion), du[0] - compression, rho_dv[1:], 0.5 * (compression + motion)
    )


@formula
def merge_waves(amplitudes: State, basis: State) -> State:
    c, energy, v = basis[0], basis[2], basis[4:]
    compression = amplitudes[0] + amplitudes[-1]
    rho_dv = join(c * (amplitudes[-1] - amplitudes[0]), amplitudes[2:-1])
    return _change(compression + amplitudes[1], rho_dv, energy * compression, v)


@formula
def keeps_pressure(u: State, du: State, left: State, right: State, p: Parameters) -> float:
    """The pressure is concave in u, so a share that is safe for its chord is safe for it."""
    worst = at_most(internal_energy(plus(u, du)), internal_energy(minus(u, du)))
    return share_above(KEPT * internal_energy(u), internal_energy(u), worst)


@formula
def _is_warmer(u: State, least: float) -> bool:
    return (u[-1] - least) * u[0] > 0.5 * dot(u[1:-1], u[1:-1])


@formula
def has_spare_pressure(u: State, du: State, left: State, right: State, p: Parameters) -> bool:
    """With the total energy as a bound on the internal one, it takes no division."""
    return _is_warmer(plus(u, du), KEPT * u[-1]) & _is_warmer(minus(u, du), KEPT * u[-1])


@formula
def keeps_warm(u: State, left: State, own: State, right: State, room: float, p: Parameters) -> bool:
    return _is_warmer(u, KEPT / (p.kappa - 1) * unpack(own)[2])


@formula
def separation(left: State, right: State, p: Parameters) -> tuple[float, float]:
    """[w]·[u] ≈ {ρ}(δp²/κ + β|[v]|² + [s]²/(κ² - κ)), for the relative jump δp.

    A shock steepens again once it has been mixed. A contact or a shear layer does not.
    """
    a, b = unpack(primitives(left, p)), unpack(primitives(right, p))
    rho, dv, per_pressure = 0.5 * (a[0] + b[0]), minus(b[1], a[1]), 2 / (a[2] + b[2])
    of_pressure = (b[2] - a[2]) * per_pressure
    ds, beta = of_pressure - p.kappa * (b[0] - a[0]) / rho, rho * per_pressure
    sound = of_pressure * of_pressure * (1 / p.kappa) + beta * dv[0] * dv[0]
    rest = ds * ds * (1 / (p.kappa * (p.kappa - 1))) + beta * dot(dv[1:], dv[1:])
    return rho * (sound + rest), rho * (sound + LASTING * rest)


@formula
def outlet(held: float, q: State, outward: float, p: Parameters) -> State:
    """The gas q, brought to the `held` pressure by a wave that enters, at its own entropy.

    Where that would draw gas in, the gas outside is at rest. Were it to follow, the outlet would
    drive a flow through the grid for ever.
    """
    rho, v, pressure, extras = unpack(q)
    density = rho * exp(log(held / pressure) / p.kappa)
    c, leaving = math.sqrt(p.kappa * held / density), outward * v[0]
    normal = at_least(leaving + 2 / (p.kappa - 1) * (extras.c - c), 0.0)
    v = join(outward * normal, v[1:])
    return join(density, times(density, v), held / (p.kappa - 1) + 0.5 * density * dot(v, v))


@functools.cache
def equation(dimensions: int) -> Equation:
    return Equation(
        parameters=Parameters(0.0, 0.0),
        variables=2 + dimensions,
        components=dimensions,
        primitives=primitives,
        primitive_count=2 + dimensions + len(Extras._fields),
        entropy=entropy,
        entropy_variables=entropy_variables,
        entropy_noise=entropy_noise,
        pressure=formula(lambda q, p: unpack(q)[2]),
        carried=carried,
        physical_flux=physical_flux,
        flux=flux,
        potential=formula(lambda q, p: q[0] * q[1]),
        speed=formula(lambda q, p: abs(q[1]) + unpack(q)[3].c),
        sound_speed=formula(lambda q, p: unpack(q)[3].c),
        jacobian=jacobian,
        waves=Waves(
            formula(lambda q, p: _speeds(unpack(q)[1], unpack(q)[3].c)),
            roe_average,
            split_waves,
            merge_waves,
            basis_size=4 + dimensions,
        ),
        admissible_share=keeps_pressure,
        strict_bounds=True,
        has_room=has_spare_pressure,
        wave_primitives=4 + dimensions,
        has_pressure=formula(lambda u: _is_warmer(u, 0.0) & (u[0] > 0)),
        is_plausible=keeps_warm,
        separation=separation,
        outlet=outlet,
    )


@formula
def coldness(u: State, p: Parameters) -> float:
    return u[0] / ((p.kappa - 1) * internal_energy(u))


@formula
def conserved(q: State, p: Parameters) -> State:
    rho, v, pressure, _ = unpack(q)
    return join(rho, times(rho, v), pressure / (p.kappa - 1) + 0.5 * rho * dot(v, v))
