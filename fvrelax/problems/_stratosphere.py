"""Sandu's stratospheric reactions, scaled so that the number of oxygen atoms is the mass."""

import math

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import routine
from ..integrators._methods.methods import MPRK22
from ..integrators._relaxation.relaxation import Relaxation
from ._problem import Problem, named_problem, span
from ._reactions import reaction

HOUR = 3600.0
SUNRISE, SUNSET = 4.5, 19.5
O1D, O3P, O3, O2, NO, NO2 = range(6)


@routine
def _sunlight(t: float) -> float:
    phase = (2 * (t / HOUR % 24) - SUNRISE - SUNSET) / (SUNSET - SUNRISE)
    return 0.5 + 0.5 * math.cos(math.pi * abs(phase) * phase) if abs(phase) <= 1 else 0.0


@routine
def _rates(t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector) -> None:
    sun = _sunlight(t)
    r1 = 2.643e-10 * sun * sun * sun * u[O2]
    r2 = 8.018e-17 * u[O3P] * u[O2]
    r3 = 6.120e-4 * sun * u[O3]
    r4 = 1.576e-15 * u[O3P] * u[O3]
    r5 = 1.070e-3 * sun * sun * u[O3]
    r6 = 7.110e-11 * 8.120e16 * u[O1D]
    r7 = 1.200e-10 * u[O1D] * u[O3]
    r8 = 6.062e-15 * u[O3] * u[NO]
    r9 = 1.069e-11 * u[O3P] * u[NO2]
    r10 = 1.289e-2 * sun * u[NO2]
    r11 = 1e-8 * u[O3P] * u[NO]
    flow[O3P, O1D], flow[O2, O1D] = r6, r7 / 3
    flow[O3, O3P], flow[O2, O3P], flow[NO, O3P], flow[NO2, O3P] = r2 / 2, r4 / 3, r9 / 2, r11
    flow[O1D, O3], flow[O3P, O3], flow[NO2, O3] = r5 / 3, r3 / 3, r8 / 3
    flow[O2, O3] = 2 / 3 * (r3 + r5 + r8) + r4 + r7
    flow[O3P, O2], flow[O3, O2] = r1, r2
    flow[NO2, NO] = r11 + r8 / 3
    flow[O3P, NO2], flow[O2, NO2], flow[NO, NO2] = r10 / 2, r9, r10 / 2


@routine
def _nitrogen(u: Vector, p: Vector) -> float:
    return u[NO] + u[NO2] / 2


@routine
def _nitrogen_gradient(u: Vector, p: Vector, out: Vector) -> None:
    out[NO], out[NO2] = 1.0, 0.5


@named_problem
def stratosphere(*, t_end: float = 84 * HOUR) -> Problem:
    """Three days of stiff ozone chemistry, with the nitrogen atoms kept as an entropy.

    Time is in seconds, from noon. Each component is a concentration times the oxygen atoms in its
    molecule, so mass is the first linear invariant. The second is linear too and has no root on
    the linear update, so the problem uses MPRK22 with frozen denominators.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.2.
    """
    u0 = {
        "O1D": 9.906e1,
        "O": 6.624e8,
        "O3": 3 * 5.326e11,
        "O2": 2 * 1.697e16,
        "NO": 4e6,
        "NO2": 2 * 1.093e9,
    }
    relaxation = Relaxation("patankar_frozen", "regula_falsi")
    defaults = {"method": MPRK22(), "relaxation": relaxation, "dt": 36.0, "rtol": 1e-3, "atol": 1e5}
    entropy = {"entropy": _nitrogen, "entropy_gradient": _nitrogen_gradient}
    return reaction("stratosphere", _rates, u0, span(12 * HOUR, t_end), defaults, None, **entropy)
