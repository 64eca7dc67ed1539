"""Laws as a user would write them. They are never cached on disk, so all tests share these."""

import math

import fvrelax as fv
from fvrelax.fluxes import log_mean
from tests.twins import BURGERS


def water_flux(left, right, params):
    v = (left[1] / left[0] + right[1] / right[0]) / 2
    mass = (left[0] + right[0]) / 2 * v
    return mass, mass * v + params[0] * (left[0] ** 2 + right[0] ** 2) / 4


def water_energy(u, params):
    return (u[1] * u[1] / u[0] + params[0] * u[0] * u[0]) / 2


def water_variables(u, params):
    v = u[1] / u[0]
    return params[0] * u[0] - v * v / 2, v


def water_speed(u, params):
    return abs(u[1] / u[0]) + math.sqrt(params[0] * u[0])


def water_flux_x(left, right, params):
    vx = (left[1] / left[0] + right[1] / right[0]) / 2
    vy = (left[2] / left[0] + right[2] / right[0]) / 2
    mass = (left[0] + right[0]) / 2 * vx
    return mass, mass * vx + params[0] * (left[0] ** 2 + right[0] ** 2) / 4, mass * vy


def water_flux_y(left, right, params):
    vx = (left[1] / left[0] + right[1] / right[0]) / 2
    vy = (left[2] / left[0] + right[2] / right[0]) / 2
    mass = (left[0] + right[0]) / 2 * vy
    return mass, mass * vx, mass * vy + params[0] * (left[0] ** 2 + right[0] ** 2) / 4


def planar_energy(u, params):
    return ((u[1] * u[1] + u[2] * u[2]) / u[0] + params[0] * u[0] * u[0]) / 2


def planar_variables(u, params):
    vx, vy = u[1] / u[0], u[2] / u[0]
    return params[0] * u[0] - (vx * vx + vy * vy) / 2, vx, vy


def water_speed_y(u, params):
    return abs(u[2] / u[0]) + math.sqrt(params[0] * u[0])


WATER = {
    "variables": ("h", "q"),
    "flux": water_flux,
    "entropy": water_energy,
    "entropy_variables": water_variables,
    "wave_speed": water_speed,
    "params": (9.81,),
    "mirror": (1, -1),
}
PLANAR_WATER = WATER | {
    "variables": ("h", "qx", "qy"),
    "flux": (water_flux_x, water_flux_y),
    "entropy": planar_energy,
    "entropy_variables": planar_variables,
    "wave_speed": (water_speed, water_speed_y),
    "mirror": ((1, -1, 1), (1, 1, -1)),
}


def own_water(grid, **options):
    return fv.ConservationLaw(grid, **(WATER if len(grid.shape) == 1 else PLANAR_WATER) | options)


def gas_flux(left, right, params):
    """Chandrashekar's, which is not the built-in one."""
    kappa = params[0]
    v_left, v_right = left[1] / left[0], right[1] / right[0]
    beta_left = left[0] / ((kappa - 1) * (left[2] - left[1] * v_left / 2))
    beta_right = right[0] / ((kappa - 1) * (right[2] - right[1] * v_right / 2))
    v = (v_left + v_right) / 2
    mass = log_mean(left[0], right[0]) * v
    momentum = mass * v + (left[0] + right[0]) / (beta_left + beta_right)
    internal = 1 / ((kappa - 1) * log_mean(beta_left, beta_right))
    return mass, momentum, mass * (internal - (v_left**2 + v_right**2) / 4) + v * momentum


def gas_entropy(u, params):
    kappa = params[0]
    pressure = (kappa - 1) * (u[2] - u[1] * u[1] / u[0] / 2)
    return -u[0] * (math.log(pressure) - kappa * math.log(u[0])) / (kappa - 1)


def gas_variables(u, params):
    kappa, v = params[0], u[1] / u[0]
    pressure = (kappa - 1) * (u[2] - u[1] * v / 2)
    s, beta = math.log(pressure) - kappa * math.log(u[0]), u[0] / pressure
    return (kappa - s) / (kappa - 1) - beta * v * v / 2, beta * v, -beta


def gas_speed(u, params):
    kappa, v = params[0], u[1] / u[0]
    return abs(v) + math.sqrt(kappa * (kappa - 1) * (u[2] / u[0] - v * v / 2))


def own_gas(grid, **options):
    functions = gas_flux, gas_entropy, gas_variables, gas_speed
    options = {"params": (1.4,), "mirror": (1, -1, 1)} | options
    return fv.ConservationLaw(grid, ("rho", "m", "E"), *functions, **options)


CUBIC = (lambda a, b: (a + b) * (a * a + b * b) / 12, *BURGERS[1:3], lambda u: u * u)


def own_scalar(grid, axis=0, **options):
    """The flux is u²/2 along x and u³/3 along y. On a line it is that of `axis`."""
    if len(grid.shape) == 1:
        return fv.ScalarLaw(grid, *(BURGERS, CUBIC)[axis], **options)
    fluxes, speeds = (BURGERS[0], CUBIC[0]), (BURGERS[3], CUBIC[3])
    return fv.ScalarLaw(grid, fluxes, *BURGERS[1:3], speeds, **options)
