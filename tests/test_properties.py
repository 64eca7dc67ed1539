"""Random runs have two outcomes: a sound result that keeps its invariants, or a clear error."""

import math
import re
import warnings
from typing import NamedTuple

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._results.solution import record_of
from tests.twins import burgers

METHODS = [
    (fv.MPE, ()),
    (fv.MPRK22, ()),
    (fv.MPRK22, (0.5,)),
    (fv.MPRK22, (2.0,)),
    (fv.MPRK43I, ()),
    (fv.MPRK43I, (1.0, 0.5)),
    (fv.MPRK43II, ()),
    (fv.MPSSPRK2, ()),
    (fv.MPSSPRK3, ()),
    (fv.MPDeC, (3,)),
    (fv.MPDeC, (6,)),
]
UPDATES = ["auto", "auto", "linear", "patankar", "patankar_frozen"]
SOLVERS = ["auto", "newton", "regula_falsi", "bisection"]
REMEDY = re.compile(r"\b(use|give|raise|smaller step|change that)\b", re.IGNORECASE)


def ring(t, u, params, flow, source, sink):
    n = len(u)
    for i in range(n):
        flow[i] = params[i] * u[i]
        flow[n + i] = params[i] * u[(i + 1) % n]
    source[0], sink[n - 1] = params[n], params[n + 1] * u[n - 1]


def squares(u, params):
    return 0.5 * np.sum(u * u)


def squares_gradient(u, params, out):
    for i in range(len(u)):
        out[i] = u[i]


class Case(NamedTuple):
    system: object
    u0: np.ndarray
    time_scale: float
    closed: bool


def pick(rng, options):
    return options[rng.integers(len(options))]


def profile(rng, n):
    """Non-negative data of size about 1."""
    x = (np.arange(n) + 0.5) / n
    shapes = [
        1 + 0.9 * rng.random() * np.sin(2 * np.pi * x),
        np.where(x < rng.random(), 1.0, pick(rng, [0.5, 1e-3, 1e-9, 0.0])),
        10 ** rng.uniform(-pick(rng, [1, 12]), 0, n),
        rng.random(n) * (rng.random(n) < 0.5),
        np.full(n, pick(rng, [0.0, 1.0, 1.0])),
    ]
    return shapes[rng.choice(5, p=[0.35, 0.3, 0.15, 0.15, 0.05])]


def law(rng, grid, scale):
    n, kind = grid.cells, pick(rng, ["advection", "advection", "euler", "water", "burgers"])
    u0, speed = scale * profile(rng, n), 10 ** rng.uniform(-3, 3)
    scheme = {
        "order": pick(rng, [2, 2, 4, 6]),
        "dissipation": pick(rng, [None, "smooth", "limited", "rusanov"]),
    }
    if kind in ("advection", "burgers"):
        boundary = pick(rng, ["periodic", "periodic", "outflow", (fv.Inflow(scale), "outflow")])
        if kind == "burgers":
            system, speed = burgers(grid, boundary=boundary, **scheme), scale
        else:
            flux = pick(rng, ["log", "geometric", "harmonic", "arithmetic"])
            system = fv.Advection(grid, speed=speed, flux=flux, boundary=boundary, **scheme)
    else:
        speed = speed if kind == "euler" else speed * math.sqrt(scale)
        mach = pick(rng, [0, 0.3, 3]) * np.cos(2 * np.pi * np.arange(n) / n + 7 * rng.random())
        u0 = np.array([u0, u0 * speed * mach])
        inflow = fv.Inflow((scale, 0.5 * scale * speed))
        boundary = pick(rng, ["periodic", "wall", "outflow", (inflow, "wall"), (inflow, "outflow")])
        if kind == "euler":
            system = fv.IsothermalEuler(grid, sound_speed=speed, boundary=boundary, **scheme)
        else:
            system = fv.ShallowWater(grid, gravity=speed**2 / scale, boundary=boundary, **scheme)
    return Case(system, u0, grid.dx / speed, boundary in ("periodic", "wall"))


def porous_medium(rng, grid, scale):
    exponent, boundary = pick(rng, [1.5, 2, 3]), pick(rng, ["wall", "periodic"])
    system = fv.PorousMedium(grid, exponent=exponent, boundary=boundary)
    return Case(
        system, scale * profile(rng, grid.cells), grid.dx**2 / scale ** (exponent - 1), True
    )


def network(rng, grid, scale):
    n, rate = grid.cells, 10 ** rng.uniform(-20, 20)
    here, there = np.arange(n), (np.arange(n) + 1) % n
    outside = pick(rng, [0, 1]) * rng.random(2) * [scale, 1]
    entropy = {"entropy": squares, "entropy_gradient": squares_gradient, "dissipative": True}
    system = fv.PDS(
        ring,
        n,
        pattern=(np.r_[there, here], np.r_[here, there]),
        params=rate * np.r_[10 ** rng.uniform(-6, 0, n), outside],
        **pick(rng, [entropy, {}]),
    )
    return Case(system, scale * profile(rng, n), 1 / rate, not outside.any())


def draw(seed):
    rng = np.random.default_rng(seed)
    grid = fv.Grid(0, 10 ** rng.uniform(-3, 3), pick(rng, [3, 4, 5, 7, 16, 53, 100, 513, 1031]))
    scale = pick(rng, [1.0, 1e-100, 1e100, 10 ** rng.uniform(-100, 100)])
    case = pick(rng, [law, law, law, law, porous_medium, network])(rng, grid, scale)
    kind, parameters = pick(rng, METHODS)
    mode = pick(rng, ["always", "always", "when_needed", "never"])
    relaxation = fv.Relaxation(pick(rng, UPDATES), pick(rng, SOLVERS))
    dt = case.time_scale * pick(rng, [1e-6, 0.01, 0.2, 0.2, 0.5, 3, 1e3, 1e9])
    options = {
        "method": pick(rng, [None, kind(*parameters, patankar=mode), kind(*parameters)]),
        "relaxation": pick(rng, [None, None, None, False, relaxation]),
        **pick(rng, [{"dt": dt}, {"dt": dt}, {"rtol": 1e-3}, {}]),
    }
    return case, dt * rng.uniform(0.5, 30), options


def outcome(seed):
    """The solution or the error, after checking whatever part of the run was accepted."""
    case, t_end, options = draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what is warned of must still keep its invariants
        try:
            result = solution = fv.solve(case.system, case.u0, (0, t_end), max_steps=600, **options)
        except fv.SolveError as error:
            result, solution = error, error.solution
        except ValueError as error:
            return error
    assert (solution.last.t == t_end) == (result is solution)
    u, history = np.atleast_2d(solution.last.u), solution.history
    assert np.isfinite(u).all()
    assert u[0].min() >= 0
    assert history.minimum.min() >= 0

    dx = case.system.grid.dx if hasattr(case.system, "grid") else 1.0
    gained = dx * (math.fsum(u[0]) - math.fsum(np.atleast_2d(case.u0)[0]))
    if case.closed:
        assert abs(gained) <= 1e-13 * history.mass[0]
    elif result is solution:  # all that passes through is rounded too
        passes = 1 + t_end / case.time_scale
        assert abs(gained - history.mass_in[-1]) <= 1e-13 * passes * history.mass.max()
    if record_of(solution).stepping.relaxation:
        assert solution.stats.entropy_drift < 1e-12
    return result


@pytest.mark.parametrize("batch", range(5))
def test_random_runs_keep_their_invariants_or_say_why_not(batch):
    results = [outcome(seed) for seed in range(100 * batch, 100 * (batch + 1))]
    for error in (result for result in results if isinstance(result, Exception)):
        assert REMEDY.search(str(error)), error
    assert sum(isinstance(result, fv.Solution) for result in results) >= 50
