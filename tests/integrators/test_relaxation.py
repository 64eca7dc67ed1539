"""Relaxation keeps the entropy and the order, with every update and solver."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import fvrelax as fv
from fvrelax import problems
from fvrelax.integrators._relaxation.relaxation import residual, residual_slope
from tests.twins import order_of, patankar_solve, reference

SOLVERS = ["auto", "newton", "secant", "regula_falsi", "bisection"]
FIRST_THREE = [fv.MPRK22(), fv.MPRK43I(), fv.MPSSPRK2()]
LATER = [fv.MPRK43II(), fv.MPSSPRK3(), *map(fv.MPDeC, range(2, 6))]


def updates_of(method):
    patankar = {fv.MPRK22: ["patankar", "patankar_frozen"], fv.MPSSPRK3: []}
    return ["auto", "linear", "geometric", *patankar.get(type(method), ["patankar"])]


def pairs(methods):
    return [pytest.param(m, u, id=f"{m!r}-{u}") for m in methods for u in updates_of(m)]


def entropy_terms(problem, u):
    if u.ndim == 3:
        return u[:, 1] ** 2 / (2 * u[:, 0]) + u[:, 0] * np.log(u[:, 0])
    densities = {"log": u * np.log(u) - u, "geometric": -np.sqrt(u), "harmonic": 1 / u}
    return densities[problem.system.flux]


def drift(terms):
    """Over the steps, relative to the sum of the magnitudes of the terms."""
    return np.abs(terms.sum(1) - terms[0].sum()).max() / np.abs(terms[0]).sum()


def on_grid(name, **options):
    if name == "euler":
        return problems.euler_riemann(**options)
    return problems.advection(flux=name, **options)


@pytest.mark.parametrize("name", ["log", "geometric", "harmonic", "euler"])
@pytest.mark.parametrize("method", FIRST_THREE, ids=repr)
def test_every_step_keeps_positivity_mass_and_entropy(name, method):
    problem = on_grid(name, t_end=0.5)
    for update, solver in itertools.product(updates_of(method), SOLVERS):
        relaxation = fv.Relaxation(update, solver)
        u = problem.solve(method=method, relaxation=relaxation, cfl=0.5, save_every=1).u
        density = u[:, 0] if name == "euler" else u
        assert density.min() > 0
        assert drift(entropy_terms(problem, u)) < 1e-13, relaxation
        assert (drift(density) < 1e-13) == (update != "geometric"), relaxation
    u = problem.solve(method=method, relaxation=False, cfl=0.5, save_every=1).u
    assert drift(entropy_terms(problem, u)) > 1e-9


@pytest.mark.parametrize("name", ["log", "euler"])
@pytest.mark.parametrize("method", FIRST_THREE, ids=repr)
def test_order_in_time_on_a_grid(name, method):
    problem = on_grid(name, cells=20, t_end=0.2)
    exact = reference(problem.system, problem.u0, problem.t_span)
    for relaxation in [False, *map(fv.Relaxation, updates_of(method))]:
        runs = [problem.solve(method=method, relaxation=relaxation, dt=dt) for dt in (4e-4, 2e-4)]
        errors = [np.abs(run.last.u - exact).max() for run in runs]
        assert order_of(errors) > method.order - 0.1, relaxation


def orbit(u):
    return np.log(u[:, 0]) - u[:, 0] + 2 * np.log(u[:, 1]) - u[:, 1]


@pytest.fixture(scope="module")
def predators():
    problem = problems.lotka_volterra(t_end=4)
    return problem, reference(problem.system, problem.u0, problem.t_span)


@pytest.mark.parametrize(("method", "update"), pairs(FIRST_THREE + LATER))
def test_relaxed_lotka_volterra_keeps_entropy_and_order(predators, method, update):
    (problem, exact), errors = predators, []
    for dt in (1 / 256, 1 / 512) if method.order < 4 else (1 / 64, 1 / 128):
        run = problem.solve(method=method, relaxation=fv.Relaxation(update), dt=dt, save_every=1)
        assert np.ptp(orbit(run.u)) < 1e-13
        errors.append(np.abs(run.last.u - exact).max())
    assert order_of(errors) > method.order - 0.2


def test_the_error_grows_linearly_with_relaxation_and_quadratically_without():
    problem = problems.lotka_volterra()
    rhs, tight = problem.system.rhs, {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12}
    crossings = solve_ivp(rhs, (0, 6), problem.u0, events=lambda t, u: u[1] - 2, **tight).t_events
    period = crossings[0][-1]
    times = period * np.array([400, 800, 1600])
    for relaxation, power in ((True, 1), (False, 2)):
        options = {"method": fv.MPRK43I(), "relaxation": relaxation, "dt": 0.005, "t_eval": times}
        errors = np.linalg.norm(problem.solve(t_span=(0, times[-1]), **options).u - 2, axis=1)
        assert abs(np.polyfit(np.log(times), np.log(errors), 1)[0] - power) < 0.2


def test_steps_of_one_take_lotka_volterra_to_the_end():
    run = problems.lotka_volterra().solve(method=fv.MPRK22(), dt=1, save_every=1)
    assert run.t[-1] == 100
    assert run.stats.steps <= 200
    assert np.ptp(orbit(run.u)) < 1e-13


def one_step(name, method, update, solver="auto"):
    problem = problems.lotka_volterra() if name == "predators" else on_grid(name, cells=12)
    relaxation = fv.Relaxation(update, solver)
    return problem, fv.step(
        problem.system, problem.u0, 0, 0.04, method=method, relaxation=relaxation
    )


@pytest.mark.parametrize(("method", "update"), pairs([*FIRST_THREE, fv.MPRK22(0.7), *LATER]))
def test_newtons_derivative_equals_differences(method, update):
    for name, gamma in itertools.product(["predators", "harmonic", "euler"], [0.6, 1.0, 1.3]):
        relaxer = one_step(name, method, update, "newton")[1]._engine.attempt.operators[0].relaxer
        slope = (residual(relaxer, gamma + 1e-4) - residual(relaxer, gamma - 1e-4)) / 2e-4
        residual(relaxer, gamma)
        assert residual_slope(relaxer, gamma) == pytest.approx(slope, rel=1e-5), (name, gamma)


@pytest.mark.parametrize(("method", "update"), pairs(FIRST_THREE))
def test_all_solvers_find_the_root_of_the_dense_output(method, update):
    for solver in SOLVERS:
        problem, step = one_step("predators", method, update, solver)
        assert step.gamma == pytest.approx(brentq(step.residual, 0.5, 1.5), abs=1e-10)
        assert step.t == step.gamma * 0.04
        assert_array_equal(step.dense(step.gamma), step.u)
        assert_array_equal(step.dense(0), problem.u0)


@pytest.mark.parametrize("update", ["linear", "geometric", "patankar", "patankar_frozen"])
def test_updates_equal_the_formulas_of_the_paper(update):
    problem, step = one_step("log", fv.MPRK22(), update)
    u, gamma = problem.u0, 0.6
    first = 0.04 * problem.system.production_matrix(0, u).toarray()
    stage = patankar_solve(u, first, 0, 0, u)
    flow = (first + 0.04 * problem.system.production_matrix(0, stage).toarray()) / 2
    new = patankar_solve(u, flow, 0, 0, stage)
    expected = {
        "linear": u + gamma * (new - u),
        "geometric": u * (new / u) ** gamma,
        "patankar": patankar_solve(u, gamma * flow, 0, 0, u * (stage / u) ** gamma),
        "patankar_frozen": patankar_solve(u, gamma * flow, 0, 0, stage),
    }
    assert_allclose(step.dense(gamma), expected[update], rtol=1e-13)


@pytest.mark.parametrize(
    ("method", "update", "options", "reason"),
    [
        (fv.MPRK43I(), "patankar_frozen", {}, "MPRK22 only"),
        (fv.MPSSPRK3(), "patankar", {}, "lose the method's order"),
        (fv.MPE(), "auto", {}, "needs order 2"),
        (fv.MPRK22(patankar="never"), "patankar", {}, "explicit"),
        (fv.MPRK22(), "geometric", {"dissipation": "rusanov"}, "estimated"),
    ],
)
def test_pairs_that_cannot_work_are_refused(method, update, options, reason):
    with pytest.raises(ValueError, match=reason):
        problems.advection(**options).solve(method=method, relaxation=fv.Relaxation(update))
