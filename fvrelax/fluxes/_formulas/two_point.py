"""The entropy-conservative fluxes of the fluids, between two states.

{a} is the arithmetic mean of a on the two sides, and a_log its logarithmic mean. Velocities are
tuples, whose first component v_n is normal to the face.
"""

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, at_most, where
from ..._compiled.tuples import State, choose, dot, each, join, mean, plus, times


@formula
def _per_mass(amount: float, density: float, dry: float) -> float:
    return where(abs(density) <= dry, 0.0, amount / density)


@formula
def velocity(density: float, momentum: State, dry: float) -> State:
    """A cell no denser than `dry` is at rest."""
    return each(_per_mass, (momentum, density, dry))


@formula
def internal_energy(u: State) -> float:
    """Of a gas (ρ, m, E)."""
    return u[-1] - 0.5 * dot(u[1:-1], u[1:-1]) / u[0]


@formula
def transport(density: float, v: State, pressure: float) -> State:
    """(ρ v_n, ρ v_n v + p n): the flux of mass and momentum that all fluids share."""
    mass = density * v[0]
    return join(mass, mass * v[0] + pressure, times(mass, v[1:]))


@formula
def isothermal_euler(rho_log: float, left: State, right: State, c: float) -> State:
    """(ρ_log {v_n}, ρ_log {v_n}{v} + c²{ρ} n) between two states (ρ, v)."""
    return transport(rho_log, mean(left[1:], right[1:]), c * c * 0.5 * (left[0] + right[0]))


@formula
def shallow_water(left: State, right: State, g: float) -> State:
    """({h}{v_n}, {h}{v_n}{v} + (g/2){h²} n) between two states (h, v)."""
    h_left, h_right = left[0], right[0]
    pressure = 0.5 * g * 0.5 * (h_left * h_left + h_right * h_right)
    return transport(0.5 * (h_left + h_right), mean(left[1:], right[1:]), pressure)


@formula
def euler(rho_log: float, temperature: float, left: State, right: State, kappa: float) -> State:
    """Ranocha's flux between two states (ρ, v, p), with the heat ratio κ.

    `temperature` is 1/β_log, for β = ρ/p.

        f_ρ = ρ_log {v_n}
        f_m = f_ρ {v} + {p} n
        f_E = f_ρ (v_L·v_R/2 + 1/((κ - 1) β_log)) + (p_L v_n,R + p_R v_n,L)/2

    It also keeps kinetic energy, and leaves a uniform velocity and pressure as they are.
    Source: Ranocha, J. Sci. Comput. 76 (2018), and his thesis of the same year.
    """
    v_left, p_left, v_right, p_right = left[1:-1], left[-1], right[1:-1], right[-1]
    f = transport(rho_log, mean(v_left, v_right), 0.5 * (p_left + p_right))
    specific_energy = 0.5 * dot(v_left, v_right) + temperature * (1 / (kappa - 1))
    return join(f, f[0] * specific_energy + 0.5 * (p_left * v_right[0] + p_right * v_left[0]))


@formula
def hll(f_left: State, f_right: State, jump: State, slowest: float, fastest: float) -> State:
    """The flux of one mean state between two waves. `jump` is [u].

    It is the upwind flux where both move the same way, and Rusanov's where they are opposite.
    Source: Harten, Lax and van Leer, SIAM Rev. 25 (1983).
    """
    back, forth = at_most(slowest, 0.0), at_least(fastest, 0.0)
    gap = at_least(forth - back, TINY)
    centre = plus(times(forth / gap, f_left), times(-back / gap, f_right))
    return choose(forth > back, plus(centre, times(back * forth / gap, jump)), f_left)
