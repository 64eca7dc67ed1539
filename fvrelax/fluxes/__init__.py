"""Two-point fluxes, for floats and for arrays.

The four means can also be called from the functions that you give to a law or a `PDS`.
"""

from ._public import (
    arithmetic_mean,
    euler_flux,
    geometric_mean,
    harmonic_mean,
    isothermal_euler_flux,
    log_mean,
    shallow_water_flux,
)

__all__ = [
    "arithmetic_mean",
    "euler_flux",
    "geometric_mean",
    "harmonic_mean",
    "isothermal_euler_flux",
    "log_mean",
    "shallow_water_flux",
]
