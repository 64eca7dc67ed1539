"""Named problems. Each function returns a `Problem`, whose `.solve()` runs it."""

from ._beds import bowl, bump, thacker
from ._gas import blast_waves, double_rarefaction, lax, leblanc, shu_osher, sod
from ._mixtures import detonation, shock_bubble
from ._planar import jet, kelvin_helmholtz, noh, quadrants, rotation, sedov, vortex
from ._problem import Problem
from ._reactions import (
    algal_bloom,
    brusselator,
    linear_exchange,
    lotka_volterra,
    npzd,
    robertson,
    sir,
)
from ._round import explosion, swirl
from ._shaped import double_mach, forward_step, rayleigh_taylor, sedov_sphere
from ._shocks import dam_break, dry_dam_break, euler_shock, euler_vacuum
from ._smooth import advection, advection_shapes, barenblatt, euler_riemann, euler_wave
from ._species import fisher, gray_scott, plankton_column, plume
from ._stratosphere import stratosphere
from ._viscous import taylor_green, viscous_shock

__all__ = [
    "Problem",
    "advection",
    "advection_shapes",
    "algal_bloom",
    "barenblatt",
    "blast_waves",
    "bowl",
    "brusselator",
    "bump",
    "dam_break",
    "detonation",
    "double_mach",
    "double_rarefaction",
    "dry_dam_break",
    "euler_riemann",
    "euler_shock",
    "euler_vacuum",
    "euler_wave",
    "explosion",
    "fisher",
    "forward_step",
    "gray_scott",
    "jet",
    "kelvin_helmholtz",
    "lax",
    "leblanc",
    "linear_exchange",
    "lotka_volterra",
    "noh",
    "npzd",
    "plankton_column",
    "plume",
    "quadrants",
    "rayleigh_taylor",
    "robertson",
    "rotation",
    "sedov",
    "sedov_sphere",
    "shock_bubble",
    "shu_osher",
    "sir",
    "sod",
    "stratosphere",
    "swirl",
    "taylor_green",
    "thacker",
    "viscous_shock",
    "vortex",
]
