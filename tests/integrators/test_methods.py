"""The methods: published values, orders, admissible parameters, and positivity at any step."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax import problems
from fvrelax._compiled.jit import compile_seconds
from tests.twins import order_of, reference

FIRST_THREE = [fv.MPRK22(), fv.MPRK43I(), fv.MPSSPRK2()]
ALL = [fv.MPE(), *FIRST_THREE, fv.MPRK43II(), fv.MPSSPRK3(), *map(fv.MPDeC, range(2, 11))]

# From NumPy prototypes and the MATLAB code of Izgin, Ranocha and Shu: the step, the end time, two
# entries of the flattened state, and for each method their unrelaxed end values and the first γ.
PUBLISHED = {
    "lotka_volterra": (1 / 8, 4, [0, 1], [
        (1.3422652551, 1.1430610479, 0.711879963),
        (1.4788041530, 1.2008929112, 0.942939547),
        (1.4078950251, 1.1436108619, 0.805582446),
    ]),
    "advection": (1 / 64, 1 / 2, [0, 60], [
        (0.1070494296, 3.5012576241, 0.987946345),
        (0.1043131849, 3.5007013973, 1.001475059),
        (0.1057374431, 3.5003588219, 1.001685168),
    ]),
    "euler_riemann": (1 / 256, 1 / 4, [49, 149], [
        (0.9175681070, -0.0972486342, 0.976881021),
        (0.9030130248, -0.0990330628, 1.006091565),
        (0.9164161963, -0.0982432591, 0.977394310),
    ]),
}  # fmt: skip


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("k", range(3))
def test_reference_runs(name, k):
    dt, t_end, entries, values = PUBLISHED[name]
    problem, method = getattr(problems, name)(t_end=t_end), FIRST_THREE[k]
    end = problem.solve(method=method, dt=dt, relaxation=False).last.u.ravel()[entries]
    relaxation = fv.Relaxation("patankar" if k else "patankar_frozen")
    step = fv.step(problem.system, problem.u0, 0, dt, method=method, relaxation=relaxation)
    assert_allclose([*end, step.gamma], values[k], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("method", "value"),
    [
        (fv.MPRK43II(1 / 2), 0.322787863219),
        (fv.MPRK43II(2 / 3), 0.323479411206),
        (fv.MPSSPRK3(), 0.445815869771),
        (fv.MPDeC(2), 0.349852190271),
        (fv.MPDeC(3), 0.334429469310),
        (fv.MPDeC(4), 0.330415662386),
        (fv.MPDeC(5), 0.328942648862),
    ],
    ids=repr,
)
def test_reference_steps(method, value):
    problem = problems.linear_exchange()
    assert abs(fv.step(problem.system, problem.u0, 0, 0.25, method=method).u[0] - value) < 1e-11


def varying(t, u, params, flow, source, sink):
    flow[0, 1], flow[1, 0] = math.sin(t) ** 2 * u[1], math.cos(2 * t) ** 2 * u[0]
    source[1] = math.cos(t) ** 2 * u[1]
    sink[0], sink[1] = math.sin(2 * t) ** 2 * u[0], math.sin(t / 2) ** 2 * u[1]


@pytest.fixture(scope="module")
def error():
    system, u0 = fv.PDS(varying, 2), [1.1, 0.9]
    exact = reference(system, u0, (0, 1))
    assert_allclose(exact, [0.7917797865, 1.7454684250], rtol=1e-10)
    return lambda **options: np.abs(fv.solve(system, u0, (0, 1), **options).last.u - exact).max()


OTHERS = [fv.MPRK22(0.5), fv.MPRK22(2), fv.MPRK43I(1, 0.5), fv.MPSSPRK2(0.2, 3)]


@pytest.mark.parametrize("method", [m for m in ALL if m.order <= 6] + OTHERS, ids=repr)
def test_order_with_time_dependent_flows_sources_and_sinks(error, method):
    steps = 256 if method.order < 5 else 32
    errors = [error(method=method, dt=1 / n) for n in (steps, 2 * steps)]
    assert abs(order_of(errors) - method.order) < 0.2


@pytest.mark.parametrize("order", range(7, 11))
def test_the_highest_orders_converge_until_rounding(error, order):
    errors = np.array([error(method=fv.MPDeC(order), dt=2.0**-k) for k in range(1, 8)])
    assert np.all(errors[1:] < np.maximum(errors[:-1] / 2 ** (order - 3), 5e-14))
    assert errors[-1] < 5e-14


# The natural time scale of each.
SMALL = {"linear_exchange": 0.2, "algal_bloom": 1, "robertson": 25, "brusselator": 0.1}
SMALL |= {"sir": 1, "npzd": 1}


@pytest.mark.parametrize("name", SMALL)
def test_every_method_is_positive_and_keeps_mass_at_any_step(name):
    problem = getattr(problems, name)()
    for method in ALL:
        for dt in SMALL[name] * np.logspace(-3, 6, 10):
            run = problem.solve(t_span=(0, 30 * dt), method=method, dt=dt, save_every=1)
            assert run.stats.steps == 30
            assert run.u.min() >= 0
            assert_allclose(run.u.sum(axis=1), problem.u0.sum(), rtol=1e-13, err_msg=repr(method))


@pytest.mark.parametrize("name", SMALL)
def test_rounding_does_not_drain_the_mass_over_many_short_steps(name):
    problem, dt = getattr(problems, name)(t_end=20 * SMALL[name]), 1e-3 * SMALL[name]
    for method in ALL[:8]:
        assert problem.solve(method=method, dt=dt).stats.mass_drift < 1e-13, method


@pytest.mark.parametrize("method", ALL[:9], ids=repr)
@pytest.mark.parametrize("name", ["advection", "euler_wave", "barenblatt"])
def test_every_method_converges_on_a_grid(name, method):
    problem = getattr(problems, name)(cells=16)
    u0, start = problem.u0 + (name == "barenblatt"), problem.t_span[0]
    span = (start, start + 0.1)
    exact = reference(problem.system, u0, span)
    ends = [problem.solve(u0=u0, t_span=span, method=method, dt=0.1 / n).last.u for n in (64, 128)]
    assert order_of([np.abs(u - exact).max() for u in ends]) > method.order - 0.2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fv.MPRK22(0.3), "alpha must be at least 1/2"),
        (lambda: fv.MPRK22(math.nan), "alpha is nan"),
        (lambda: fv.MPRK22(patankar="alway"), "did you mean 'always'"),
        (lambda: fv.MPRK43I(0.4, 0.7), "alpha=0.4, beta=0.7"),
        (lambda: fv.MPRK43I(0.5, 0.8), "not admissible"),
        (lambda: fv.MPRK43I(2 / 3, 2 / 3), "not admissible"),
        (lambda: fv.MPRK43I(1, 0.2), "not admissible"),
        (lambda: fv.MPRK43II(0.3), "between 3/8 and 3/4"),
        (lambda: fv.MPSSPRK2(0.6, 1), "alpha beta"),
        (lambda: fv.MPSSPRK2(0, 0), "beta > 0"),
        (lambda: fv.MPDeC(11), "between 2 and 10"),
        (lambda: fv.MPDeC(2.5), "whole number"),
    ],
)
def test_inadmissible_parameters_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("method", ALL, ids=repr)
def test_solves_per_step_are_as_documented(method):
    nodes = math.ceil(method.order / 2)
    solves = nodes * (method.order - 1) + 1 if type(method) is fv.MPDeC else 2 ** (method.order - 1)
    assert problems.sir().solve(method=method, dt=2).stats.linear_solves == 10 * solves


def test_a_further_method_needs_no_kernel_of_its_own():
    problem = problems.advection(t_end=0.1)
    problem.solve(method=fv.MPRK43I())
    before = compile_seconds()
    for method in ALL:
        problem.solve(method=method, cfl=0.2)
    assert compile_seconds() == before
