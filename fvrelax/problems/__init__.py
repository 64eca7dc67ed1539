"""Named problems. Each function returns a `Problem`, whose `.solve()` runs it."""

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
from ._shocks import dam_break, dry_dam_break, euler_shock, euler_vacuum
from ._smooth import advection, barenblatt, euler_riemann, euler_wave
from ._stratosphere import stratosphere

__all__ = [
    "Problem",
    "advection",
    "algal_bloom",
    "barenblatt",
    "brusselator",
    "dam_break",
    "dry_dam_break",
    "euler_riemann",
    "euler_shock",
    "euler_vacuum",
    "euler_wave",
    "linear_exchange",
    "lotka_volterra",
    "npzd",
    "robertson",
    "sir",
    "stratosphere",
]
