"""The user's own production-destruction systems."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import fvrelax as fv
from fvrelax._compiled.jit import compile_seconds


def exchange(t, u, params, flow, source, sink):
    """A row of three, with a feed into the first and a drain from the last."""
    rate, feed, drain = params
    for i in range(2):
        flow[i + 1, i], flow[i, i + 1] = rate * u[i], rate * u[i + 1]
    source[0], sink[2] = feed, drain * u[2]


def boltzmann(u, params):
    return sum([x * math.log(x) - x for x in u if x > 0])


def boltzmann_gradient(u, params, out):
    for i in range(len(u)):
        out[i] = np.log(u[i])


def mixing(*params):
    entropy = {"entropy": boltzmann, "entropy_gradient": boltzmann_gradient, "dissipative": True}
    return fv.PDS(exchange, 3, params=params, **entropy)


def exact_mixing(u0, t, rate, feed, drain):
    matrix = np.zeros((4, 4))
    matrix[:3, :3] = rate * np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]]) - np.diag([0, 0, drain])
    matrix[0, 3] = feed
    return (expm(t * matrix) @ [*u0, 1])[:3]


@pytest.mark.parametrize("rest", [0.1, 1e-9, 1e-300, 0])
@pytest.mark.parametrize("method", [fv.MPRK22(), fv.MPRK43I(), fv.MPSSPRK2()], ids=repr)
@pytest.mark.parametrize("dt", [0.01, 5])
def test_a_dissipated_entropy_never_rises(rest, method, dt):
    u0 = [1, rest, rest]
    run = fv.solve(mixing(1, 0, 0), u0, (0, 2), method=method, dt=dt, save_every=1, max_steps=400)
    assert np.diff([boltzmann(u, ()) for u in run.u]).max() < 0
    assert run.history.gamma.max() <= 1
    if dt < 1:
        assert_allclose(run.last.u, exact_mixing(u0, 2, 1, 0, 0), rtol=0, atol=2e-4)


@pytest.mark.parametrize("u0", [[1, 2, 3], [0, 0, 1], [0, 0, 0]], ids=str)
def test_sources_and_sinks_are_booked(u0):
    run = fv.solve(mixing(1, 0.5, 2), u0, (0, 2), rtol=1e-7, save_every=1)
    assert_allclose(run.last.u, exact_mixing(u0, 2, 1, 0.5, 2), rtol=1e-5)
    assert_allclose(run.u.sum(1) - run.history.mass_in, sum(u0), rtol=0, atol=1e-13)
    assert run.stats.entropy_drift < 1e-13


def test_new_params_compile_nothing():
    fv.solve(mixing(1, 0, 0), [1, 2, 3], (0, 1))
    before = compile_seconds()
    u = fv.solve(mixing(3, 1, 0), [1, 2, 3], (0, 1), rtol=1e-7).last.u
    assert compile_seconds() == before
    assert_allclose(u, exact_mixing([1, 2, 3], 1, 3, 1, 0), rtol=1e-5)


def test_a_system_pickles_after_it_has_run():
    system = mixing(1, 0.5, 2)
    u = fv.solve(system, [1, 2, 3], (0, 1)).u
    assert_array_equal(fv.solve(pickle.loads(pickle.dumps(system)), [1, 2, 3], (0, 1)).u, u)


def drain(t, u, params, flow, source, sink):
    flow[1, 0] = 1000 * u[0]


@pytest.mark.parametrize(
    "method", [fv.MPRK22(0.5), fv.MPRK43I(), fv.MPSSPRK3(), fv.MPDeC(5)], ids=repr
)
def test_a_component_that_receives_nothing_stays_exactly_zero(method):
    step = fv.step(fv.PDS(drain, 3), [1, 0, 0], 0, 1, method=method)
    for u in map(step.dense, np.linspace(0, 1, 11)):
        assert u.min() == u[2] == 0
        assert u.sum() == pytest.approx(1, abs=1e-15)


def spoiled(t, u, params, flow, source, sink):
    flow[1, 0] = u[0]
    if t > 0.5:
        flow[0, 1], source[1], sink[0] = params[0], params[1], math.sqrt(params[2])


@pytest.mark.parametrize(
    ("params", "term"),
    [
        ((-2, 0, 0), r"flow\[0, 1\], from component 1 into component 0, is -2"),
        ((0, -3, 0), r"source\[1\] is -3"),
        ((0, 0, -1), r"sink\[0\] is NaN"),
    ],
)
def test_a_bad_rate_is_named_with_its_time(params, term):
    with pytest.raises(fv.SolveError, match=rf"{term} at t = 0\.5625") as caught:
        fv.solve(fv.PDS(spoiled, 2, params=params), [1, 1], (0, 1), dt=0.125)
    assert caught.value.solution.last.t == 0.5


def test_an_index_out_of_range_is_an_error():
    with pytest.raises(fv.SolveError, match="IndexError"):
        fv.solve(fv.PDS(drain, 1), [1], (0, 1), dt=0.1)


class InPython:
    """Numba cannot compile an object."""

    def __init__(self, function, fails_after=math.inf):
        self.function, self.calls_left = function, fails_after

    def __call__(self, *arguments):
        self.calls_left -= 1
        if self.calls_left < 0:
            raise KeyError("the table has run out")
        return self.function(*arguments)


def mixing_in_python(**failing):
    functions = {"rates": exchange, "entropy": boltzmann, "entropy_gradient": boltzmann_gradient}
    slow = {name: InPython(f, failing.get(name, math.inf)) for name, f in functions.items()}
    with pytest.warns(RuntimeWarning, match="runs as plain Python.*The reason: .+"):
        return fv.PDS(size=3, params=(1, 0.5, 2), dissipative=True, **slow)


def test_functions_that_numba_cannot_compile_give_the_same_result():
    slow, fast = (fv.solve(s, [1, 2, 3], (0, 1)) for s in (mixing_in_python(), mixing(1, 0.5, 2)))
    assert_allclose(slow.u, fast.u, rtol=1e-12)


@pytest.mark.parametrize("name", ["rates", "entropy", "entropy_gradient"])
def test_an_exception_in_python_ends_the_run_and_is_the_cause(name):
    with pytest.raises(fv.SolveError, match="the table has run out") as caught:
        fv.solve(mixing_in_python(**{name: 30}), [1, 2, 3], (0, 1), dt=0.01)
    assert isinstance(caught.value.__cause__, KeyError)
    assert 0 < caught.value.solution.last.t < 0.31


def test_an_entropy_that_is_not_conserved_ends_the_run_with_advice():
    system = fv.PDS(exchange, 3, params=(1, 0, 0), entropy=boltzmann)
    with pytest.raises(fv.SolveError, match="dissipative=True"):
        fv.solve(system, [1, 2, 3], (0, 1), max_steps=5000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rates": boltzmann}, r"rates must take the arguments \(t, u, params"),
        ({"pattern": ([0], [3])}, r"columns\[0\] of pattern is 3"),
        ({"pattern": ([0.5], [1])}, "must be integers"),
        ({"pattern": ([0, 1], [1])}, "of one length"),
        ({"params": [math.nan]}, r"params\[0\] is nan"),
        ({"dissipative": True}, "need an entropy"),
        ({"dissipative": True, "entropy": boltzmann}, "needs entropy_gradient"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fv.PDS(**{"rates": drain, "size": 3, **options})
