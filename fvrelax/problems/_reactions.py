"""The standard small production-destruction systems, and Lotka-Volterra.

The first six are the field's usual tests, as collected in PositiveIntegrators.jl. With their
tolerances, every component above 1e-9 is right to 1e-5 at the end time; with MPRK43I, to 1e-3.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._compiled.arrays import Array, Matrix, Vector
from .._compiled.jit import routine
from .._reactions.pds import PDS
from .._systems.system import model_of
from ._problem import Problem, named_problem, span

TOLERANCES = {"rtol": 1e-6, "atol": 1e-15}


def reaction(
    name: str,
    rates: Callable[..., None],
    u0: dict[str, float],
    t_span: tuple[float, float],
    defaults: dict[str, Any],
    exact: Callable[[float], Array] | None = None,
    **entropy: Any,
) -> Problem:
    system = PDS(rates, len(u0), **entropy)
    model = model_of(system)
    model.origin, model.labels = name, tuple(u0)
    return Problem(system, np.array(list(u0.values())), t_span, exact, _defaults=defaults)


@routine
def _exchange(t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector) -> None:
    flow[0, 1] = u[1]
    flow[1, 0] = 5 * u[0]


def _exact_exchange(t: float) -> Array:
    first = 1 / 6 + 11 / 15 * math.exp(-6 * t)
    return np.array([first, 1 - first])


@named_problem
def linear_exchange(*, t_end: float = 2.0) -> Problem:
    """Two components that exchange mass linearly, at the rates 5 and 1."""
    u0 = {"u1": 0.9, "u2": 0.1}
    return reaction("linear_exchange", _exchange, u0, span(0.0, t_end), TOLERANCES, _exact_exchange)


@routine
def _bloom(t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector) -> None:
    flow[1, 0] = u[0] * u[1] / (1 + u[0])
    flow[2, 1] = 0.3 * u[1]


@named_problem
def algal_bloom(*, t_end: float = 30.0) -> Problem:
    """Algae that grow until the nutrients are gone, and then die."""
    u0 = {"nutrients": 9.98, "phytoplankton": 0.01, "detritus": 0.01}
    return reaction("algal_bloom", _bloom, u0, span(0.0, t_end), TOLERANCES)


@routine
def _robertson(t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector) -> None:
    flow[1, 0] = 0.04 * u[0]
    flow[0, 1] = 1e4 * u[1] * u[2]
    flow[2, 1] = 3e7 * u[1] * u[1]


@named_problem
def robertson(*, t_end: float = 1e11) -> Problem:
    """Robertson's stiff reaction of three species, over seventeen decades of time."""
    u0 = {"u1": 1.0, "u2": 0.0, "u3": 0.0}
    return reaction("robertson", _robertson, u0, span(0.0, t_end), TOLERANCES)


@routine
def _brusselator(
    t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector
) -> None:
    flow[4, 0] = u[0]
    flow[2, 1] = flow[5, 4] = u[1] * u[4]
    flow[3, 4] = u[4]
    flow[4, 5] = u[4] * u[4] * u[5]


@named_problem
def brusselator(*, t_end: float = 10.0) -> Problem:
    """The Brusselator as a closed reaction of six species."""
    u0 = {"u1": 10.0, "u2": 10.0, "u3": 0.0, "u4": 0.0, "u5": 0.1, "u6": 0.1}
    return reaction("brusselator", _brusselator, u0, span(0.0, t_end), TOLERANCES)


@routine
def _sir(t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector) -> None:
    flow[1, 0] = 2 * u[0] * u[1]
    flow[2, 1] = u[1]


@named_problem
def sir(*, t_end: float = 20.0) -> Problem:
    """An epidemic with the reproduction number 2."""
    u0 = {"susceptible": 0.99, "infected": 0.005, "recovered": 0.005}
    return reaction("sir", _sir, u0, span(0.0, t_end), TOLERANCES)


@routine
def _npzd(t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector) -> None:
    flow[1, 0] = u[0] * u[1] / (0.01 + u[0])
    flow[2, 1] = -0.5 * u[2] * math.expm1(-1.21 * u[1] * u[1])
    flow[0, 1], flow[0, 2], flow[0, 3] = 0.01 * u[1], 0.01 * u[2], 0.003 * u[3]
    flow[3, 1], flow[3, 2] = 0.05 * u[1], 0.02 * u[2]


@named_problem
def npzd(*, t_end: float = 10.0) -> Problem:
    """A marine food chain, in which the nutrients run out abruptly."""
    u0 = {"nutrients": 8.0, "phytoplankton": 2.0, "zooplankton": 1.0, "detritus": 4.0}
    return reaction("npzd", _npzd, u0, span(0.0, t_end), TOLERANCES)


@routine
def _predation(t: float, u: Vector, p: Vector, flow: Matrix, source: Vector, sink: Vector) -> None:
    source[0] = 2 * u[0]
    flow[1, 0] = u[0] * u[1]
    sink[1] = u[1]


@routine
def _orbit(u: Vector, p: Vector) -> float:
    return math.log(u[0]) - u[0] + 2 * math.log(u[1]) - u[1]


@routine
def _orbit_gradient(u: Vector, p: Vector, out: Vector) -> None:
    out[0], out[1] = 1 / u[0] - 1, 2 / u[1] - 1


@named_problem
def lotka_volterra(*, t_end: float = 100.0) -> Problem:
    """Predators and prey on a closed orbit, which relaxation keeps closed.

    u₁' = 2u₁ - u₁u₂ and u₂' = u₁u₂ - u₂ conserve log u₁ - u₁ + 2 log u₂ - u₂.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.1.
    """
    u0, entropy = (
        {"prey": 2.0, "predators": 2.0},
        {"entropy": _orbit, "entropy_gradient": _orbit_gradient},
    )
    return reaction("lotka_volterra", _predation, u0, span(0.0, t_end), {}, None, **entropy)
