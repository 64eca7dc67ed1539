"""Entropy-conservative fluxes of the systems, between two states (density, velocity).

{a} is the arithmetic mean of a on the two sides.
"""

from .._compiled.jit import formula
from .._compiled.maths import where
from ._means import close_log_mean, log_mean

Pair = tuple[float, float]


@formula
def with_velocity(state: Pair, dry: float) -> Pair:
    """(density, velocity) from (density, momentum). A cell no denser than `dry` is at rest."""
    density, momentum = state
    return density, where(abs(density) <= dry, 0.0, momentum / density)


@formula
def _isothermal_euler(density: float, left: Pair, right: Pair, c: float) -> Pair:
    (rho_left, v_left), (rho_right, v_right) = left, right
    v = 0.5 * (v_left + v_right)
    pressure = c * c * 0.5 * (rho_left + rho_right)
    return density * v, density * v * v + pressure


@formula
def isothermal_euler(left: Pair, right: Pair, c: float) -> Pair:
    """({ρ}_log {v}, {ρ}_log {v}² + c²{ρ})."""
    return _isothermal_euler(log_mean(left[0], right[0]), left, right, c)


@formula
def close_isothermal_euler(left: Pair, right: Pair, c: float) -> Pair:
    return _isothermal_euler(close_log_mean(left[0], right[0]), left, right, c)


@formula
def shallow_water(left: Pair, right: Pair, g: float) -> Pair:
    """({h}{v}, {h}{v}² + (g/2){h²})."""
    (h_left, v_left), (h_right, v_right) = left, right
    h, v = 0.5 * (h_left + h_right), 0.5 * (v_left + v_right)
    pressure = 0.5 * g * 0.5 * (h_left * h_left + h_right * h_right)
    return h * v, h * v * v + pressure
