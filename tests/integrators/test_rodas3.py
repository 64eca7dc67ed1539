"""Rodas3: right on stiff chemistry by default, of order 3, positive, and conservative."""

import functools
import itertools
import math

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import fvrelax as fv
from fvrelax import problems
from fvrelax._results.solution import record_of
from tests.reactions import STIFF, SWITCHES, epidemic, plain_stratosphere
from tests.twins import reference

stratosphere = functools.cache(plain_stratosphere)


def method_of(solution):
    return record_of(solution).stepping.method


@pytest.mark.parametrize("name", [*STIFF, "stratosphere"])
def test_stiff_chemistry_is_right_with_no_options(name):
    case = STIFF.get(name) or stratosphere()
    default, tight = case.solve(), case.solve(rtol=1e-6)
    assert case.error(default) < 0.02
    assert case.error(tight) < 1e-4
    assert default.stats.steps < 2000
    for run in (default, tight):
        assert run.stats.minimum >= 0
        assert run.stats.mass_drift < 1e-13
    assert (default.stats.patankar_steps > 0) == (name == "stratosphere")


@pytest.mark.parametrize("name", ["hires", "e5"])
def test_a_species_that_dies_out_does_not_spoil_the_others(name):
    case = STIFF[name]
    chemistry = numba.njit(case.rates)

    def with_tracer(t, u, params, flow, source, sink):
        chemistry(t, u, params, flow, source, sink)
        sink[-1] = params[0] * u[-1]

    for rate in (3, 10, 1e3, 1e6):
        system = fv.PDS(with_tracer, len(case.u0) + 1, params=[rate])
        run = fv.solve(system, [*case.u0, case.u0[0]], case.t_span)
        assert_allclose(run.last.u[:-1], case.right, rtol=0.02)
        assert run.stats.patankar_steps > 0
        assert run.stats.minimum >= 0
        assert run.stats.mass_drift < 1e-13


@pytest.mark.parametrize("atol", [None, 0])
def test_nor_does_a_tank_that_is_empty_for_most_of_the_run(atol):
    case = STIFF["hires"]
    chemistry = numba.njit(case.rates)

    def with_tank(t, u, params, flow, source, sink):
        chemistry(t, u, params, flow, source, sink)
        source[8] = params[0] if t < 300 else 2.0
        flow[9, 8] = u[8] / (u[8] + params[1]) if u[8] > 0 else 0.0

    left = case.t_span[1] - 300
    for inflow, half_saturation in itertools.product((0, 0.5, 0.9), (0, 1e-20, 1e-12, 1e-6)):
        system = fv.PDS(with_tank, 10, params=(inflow, half_saturation))
        run = fv.solve(system, [*case.u0, 1, 0], case.t_span, atol=atol, max_steps=5000)
        assert_allclose(run.last.u, [*case.right, left, 1 + 300 * inflow + left], rtol=0.01)
        assert run.stats.patankar_steps > 0 or half_saturation > 1e-12
        assert run.stats.minimum >= 0
        assert run.stats.mass_drift < 1e-13


@pytest.mark.parametrize("name", ["robertson", "brusselator", "npzd", "algal_bloom", "sir"])
@pytest.mark.parametrize("options", [{}, {"rtol": 1e-2}, {"rtol": 1e-8}], ids=str)
def test_closed_systems_keep_their_mass(name, options):
    problem = getattr(problems, name)()
    run = problem.solve(save_every=1, **options)
    assert method_of(run) == fv.Rodas3()
    assert run.u.min() >= 0
    assert np.abs(run.u.sum(axis=1) / problem.u0.sum() - 1).max() < 1e-13


def fast_ring(t, u, params, flow, source, sink):
    flow[1, 0], flow[2, 1], flow[0, 2] = 1e12 * u[0], 2e12 * u[1], 3e12 * u[2]


def test_mass_is_kept_where_the_identity_is_lost_beside_the_jacobian():
    run = fv.solve(fv.PDS(fast_ring, 4), [0.5, 0.3, 0.3, 100], (0, 1e9), method="Rodas3", dt=1e8)
    assert_allclose(run.last.u, [0.6, 0.3, 0.2, 100], rtol=1e-13)
    assert run.stats.patankar_steps == 0


def driven(t, u, params, flow, source, sink):
    source[0] = 1 + math.sin(3 * t) + u[1]
    flow[1, 0] = (2 + math.cos(t)) * u[0] * u[0]
    sink[1] = u[1] * u[1]


def exchange(t, u, params, flow, source, sink):
    flow[1, 0], flow[0, 1] = u[0] * u[0], u[1] * u[1]


def squares(u, params):
    return 0.5 * (u * u).sum()


def gradient_of_squares(u, params, out):
    out[:] = u


def order_cases():
    dissipative = {"entropy": squares, "entropy_gradient": gradient_of_squares, "dissipative": True}
    orbit = problems.lotka_volterra()
    return {
        "driven": (fv.PDS(driven, 2), [1.0, 0.0]),
        "conserved": (orbit.system, orbit.u0),
        "dissipated": (fv.PDS(exchange, 2, **dissipative), [1.0, 0.2]),
    }


@pytest.mark.parametrize("name", ["driven", "conserved", "dissipated"])
def test_the_order_is_three(name):
    system, u0 = order_cases()[name]
    exact = reference(system, np.array(u0), (0, 1))
    runs = [fv.solve(system, u0, (0, 1), method=fv.Rodas3(), dt=1 / n) for n in (400, 800)]
    coarse, fine = (np.abs(run.last.u - exact).max() for run in runs)
    assert math.log2(coarse / fine) == pytest.approx(3, abs=0.15)
    assert runs[0].stats.patankar_steps == 0
    if name != "driven":
        assert record_of(runs[0]).stepping.relaxation == fv.Relaxation()
        assert runs[0].stats.entropy_drift < 1e-13


def test_it_is_relaxed_linearly():
    problem = problems.lotka_volterra()
    step = fv.step(problem.system, problem.u0, 0, 0.2, method="Rodas3")
    assert step.gamma != 1
    assert_allclose(step.u, problem.u0 + step.gamma * (step.dense(1) - problem.u0), rtol=1e-15)
    assert problem.solve(method="Rodas3").stats.entropy_drift < 1e-13
    assert problem.solve(method="Rodas3", relaxation=False).stats.entropy_drift > 1e-4
    with pytest.raises(ValueError, match="Rodas3 are relaxed linearly"):
        problem.solve(method="Rodas3", relaxation=fv.Relaxation("patankar"))


def decay(t, u, params, flow, source, sink):
    flow[1, 0] = u[0]


@pytest.mark.parametrize("dt", [0.1, 1.0, 2.5])
def test_one_step_is_the_stability_function(dt):
    step = fv.step(fv.PDS(decay, 2), [1, 0], 0, dt, method=fv.Rodas3())
    assert step.u[0] == pytest.approx((1 + dt - dt**3 / 6) / (1 + dt / 2) ** 4, rel=1e-7)


def test_a_negative_step_gives_way_to_the_patankar_step():
    system, never = fv.PDS(decay, 2), fv.Rodas3(patankar="never")
    steps = [fv.step(system, [1, 0], 0, 10, method=name).u for name in ("Rodas3", "MPRK43I")]
    assert_array_equal(*steps)
    with pytest.raises(fv.SolveError, match="Rosenbrock step of 10 made u negative"):
        fv.step(system, [1, 0], 0, 10, method=never)
    halved = fv.solve(system, [1, 0], (0, 500), method=never)
    assert (halved.stats.patankar_steps, halved.stats.minimum) == (0, 0)
    with pytest.raises(fv.SolveError, match="patankar='when_needed'") as caught:
        SWITCHES["pump"].solve(method=never)
    assert caught.value.solution.last.t == pytest.approx(2)  # when the tank is empty
    with pytest.raises(ValueError, match="use MPRK43I"):
        fv.Rodas3(patankar="always")


def test_an_epidemic_is_followed_through_its_trough():
    run = fv.solve(
        fv.PDS(epidemic, 3), [99, 1, 0], (1, 15000), rtol=1e-6, atol=1e-150, save_every=9
    )
    assert run.last.u[0] == pytest.approx(20.799, rel=1e-4)
    assert 1e-111 < run.u[:, 1].min() < 3e-111


def test_rounding_seeds_no_epidemic():
    run = fv.solve(fv.PDS(epidemic, 3), [50, 0, 50], (0, 15000))
    assert run.last.u[1] == 0
    assert run.last.u[2] == pytest.approx(50 * math.exp(-15000 / 25550), rel=1e-5)


def saturating(t, u, params, flow, source, sink):
    source[0] = 1 - u[0]  # a bad rate for any u above 1


def test_a_step_may_not_overshoot_the_range_of_the_rates():
    assert fv.solve(fv.PDS(saturating, 1), [0], (0, 1000)).last.u == pytest.approx(1, abs=1e-12)


def chain(t, u, params, flow, source, sink):
    for i in range(len(flow)):
        flow[i] = params[i] * u[i]


def chain_of(size):
    pattern = np.arange(1, size), np.arange(size - 1)
    return fv.PDS(chain, size, pattern=pattern, params=np.logspace(4, 0, size - 1))


def test_a_pattern_gives_the_matrix_exponential():
    system = chain_of(30)
    matrix = np.diag(system.params, -1) - np.diag([*system.params, 0])
    run = fv.solve(system, np.ones(30), (0, 1), rtol=1e-6)
    assert_allclose(run.last.u, expm(matrix).sum(axis=1), rtol=1e-4, atol=1e-8)


def test_when_it_is_the_default():
    def default(system, **options):
        return method_of(fv.solve(system, np.ones(system.size), (0, 1e-5), **options))

    assert default(chain_of(100)) == default(chain_of(3), dt=1e-6, rtol=1e-3) == fv.Rodas3()
    assert default(chain_of(101)) == default(chain_of(3), dt=1e-6) == fv.MPRK43I()
    assert default(problems.lotka_volterra().system) == chain_of(3).default_method == fv.MPRK43I()
    assert default(chain_of(101), method="rodas3") == fv.Rodas3()
    with pytest.raises(ValueError, match="at most 500 components, but this PDS has 501"):
        default(chain_of(501), method=fv.Rodas3())


def test_the_command_line_has_the_same_default(cli):
    for flags, method in {
        "": "Rodas3()",
        "--method Rodas3 --dt 0.1": "Rodas3()",
        "--method Rodas3 --patankar never": "Rodas3(patankar='never')",
        "--dt 0.1": "MPRK43I(alpha=0.5, beta=0.75)",
        "--beta 0.7": "MPRK43I(alpha=0.5, beta=0.7)",
    }.items():
        assert cli(f"run sir --json {flags}").json()["method"] == method


@pytest.mark.parametrize("name", ["stratosphere", "two_doses"])
def test_it_saves_and_resumes(name, tmp_path, stopped, assert_same_run):
    case = SWITCHES.get(name) or stratosphere()
    system, options = fv.PDS(case.rates, len(case.u0)), {"breaks": [2.5, 1e5]}
    for steps in (3, 100):
        stopped(case.solve, max_steps=steps, **options).save(tmp_path / "run.npz")
        resumed = fv.resume(fv.load(tmp_path / "run.npz"), system=system)
        assert_same_run(resumed, case.solve(**options))
