"""Reaction systems whose right values are known from elsewhere."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import fvrelax as fv
from fvrelax._systems.system import model_of


class Case(NamedTuple):
    rates: Any
    u0: Any
    t_span: Any
    right: Any

    def solve(self, **options):
        return fv.solve(fv.PDS(self.rates, len(self.u0)), self.u0, self.t_span, **options)

    def error(self, solution):
        """The largest relative one, over the components."""
        return np.abs(solution.last.u / self.right - 1).max()


def late_switch(t, u, params, flow, source, sink):
    source[0] = t > 8.9


def two_doses(t, u, params, flow, source, sink):
    source[0] = 3000 * (1 <= t <= 1.5 or 2 <= t <= 2.5)
    sink[0] = 0.1 * u[0]


def valve(t, u, params, flow, source, sink):
    flow[1, 0] = u[0] * (5 < t < 6)
    flow[0, 1] = u[1]


def pump(t, u, params, flow, source, sink):
    source[0] = 0.5 if t < 5 else 2.0
    flow[1, 0] = u[0] > 0


def smooth_pump(t, u, params, flow, source, sink):
    source[0] = min(0.5 + t / 4, 2)
    flow[1, 0] = u[0] / (u[0] + 1e-12)


_DOSES = 3e4 * math.expm1(0.05) * (math.exp(-2.9) + math.exp(-2.8))
_PASSED = -math.expm1(-2) / 2 * math.exp(-4)
SWITCHES = {
    "late_switch": Case(late_switch, [1.0], (0, 10), [2.1]),
    "two_doses": Case(two_doses, [0.0], (0, 30), [_DOSES]),
    "valve": Case(valve, [1.0, 0.0], (0, 10), [1 - _PASSED, _PASSED]),
    "pump": Case(pump, [1.0, 0.0], (0, 8), [3, 6.5]),
    "smooth_pump": Case(smooth_pump, [0.1, 0.0], (0, 8), [4, 7.6]),
}


def hires(t, u, params, flow, source, sink):
    r = 280 * u[5] * u[7]
    flow[1, 0], flow[0, 1], flow[3, 1] = 1.71 * u[0], 0.43 * u[1], 8.32 * u[1]
    flow[0, 2], flow[3, 2] = 8.32 * u[2], 1.71 * u[2]
    flow[2, 3], flow[5, 3] = 0.43 * u[3], 0.69 * u[3]
    flow[2, 4], flow[5, 4], flow[4, 5] = 0.035 * u[4], 1.71 * u[4], 0.43 * u[5]
    flow[6, 7], flow[7, 6], sink[5] = r, 1.81 * u[6], r
    source[0], source[4], source[5] = 0.0007, 0.43 * u[6], 0.69 * u[6]


def e5(t, u, params, flow, source, sink):
    flow[1, 0] = source[2] = 7.89e-10 * u[0]
    flow[3, 2] = sink[0] = 1.1e7 * u[0] * u[2]
    sink[1] = sink[2] = 1.13e9 * u[1] * u[2]
    flow[2, 3] = 1130 * u[3]


def rates_of(problem):
    return model_of(problem.system).functions["rates"]


def _robertson():
    """The end values are those of the Bari test set for initial value problems."""
    problem = fv.problems.robertson()
    right = [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050]
    return Case(rates_of(problem), problem.u0, problem.t_span, right)


def plain_stratosphere():
    problem = fv.problems.stratosphere()
    span, u0 = problem.t_span, problem.u0
    run = solve_ivp(problem.system.rhs, span, u0, "LSODA", rtol=1e-9, atol=1e-6, max_step=600)
    return Case(rates_of(problem), u0, span, run.y[:, -1])


# The end values are those of the Bari test set, and of Hairer and Wanner.
_HIRES_END = [7.371313, 1.442486, 0.588873, 11.75651, 23.86356, 62.38968, 28.49998, 28.50002]
STIFF = {
    "hires": Case(hires, [1, 0, 0, 0, 0, 0, 0, 0.0057], (0, 321.8122), 1e-4 * np.array(_HIRES_END)),
    "e5": Case(
        e5, [1.76e-3, 0, 0, 0], (0, 1e5), [7.481321e-6, 2.373478e-12, 2.212359e-12, 1.611195e-13]
    ),
    "robertson": _robertson(),
}


def epidemic(t, u, params, flow, source, sink):
    flow[1, 0], flow[2, 1] = 0.005 * u[0] * u[1], 0.1 * u[1]
    flow[0, 1], flow[0, 2] = u[1] / 25550, u[2] / 25550
