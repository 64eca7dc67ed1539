"""Events and dense output of a `PDS`, against SciPy and exact solutions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fvrelax as fv
from fvrelax import problems


def event(function, **attributes):
    vars(function).update(attributes)
    return function


def reference(problem, **options):
    rhs = lambda t, u: problem.system.rhs(t, np.maximum(u, 0))  # noqa: E731
    return solve_ivp(rhs, problem.t_span, problem.u0, "LSODA", rtol=1e-11, atol=1e-16, **options)


def cycle_events(terminal):
    return [
        event(lambda t, u: u[0] - 1.5),
        event(lambda t, u: u[0] - 1.5, direction=-1),
        event(lambda t, u: u[1] - 1.2, direction=1, terminal=terminal),
    ]


@pytest.mark.parametrize("relaxation", [False, True])
@pytest.mark.parametrize("terminal", [False, True, 3])
def test_repeated_directed_and_terminal_events_are_those_of_scipy(terminal, relaxation):
    problem, events = problems.lotka_volterra(t_end=30.0), cycle_events(terminal)
    solution = problem.solve(events=events, rtol=1e-8, relaxation=relaxation, method="MPRK43I")
    truth = reference(problem, events=events)
    assert solution.status == ("event" if terminal else "finished")
    assert len(solution.t_events[2]) == (terminal or len(truth.t_events[2])) > 0
    for k in range(3):
        np.testing.assert_allclose(solution.t_events[k], truth.t_events[k], rtol=1e-6)
        np.testing.assert_allclose(solution.u_events[k].ravel(), truth.y_events[k].ravel(), 1e-6)
    if terminal:
        assert solution.t[-1] == solution.last.t == solution.t_events[2][-1]
        assert solution.u[-1, 1] == pytest.approx(1.2, abs=1e-12)
        np.testing.assert_array_equal(solution.history.step, range(solution.stats.steps + 1))


def test_stiff_events_are_those_of_scipy_and_leave_the_steps_alone(assert_same_run):
    problem = problems.robertson()
    events = [lambda t, u: u[1] - 2e-5, lambda t, u: u[0] - u[2]]
    solution = problem.solve(events=events, dense_output=True, rtol=1e-6)
    assert list(map(len, solution.t_events)) == [2, 1]
    for found, true in zip(
        solution.t_events, reference(problem, events=events).t_events, strict=True
    ):
        np.testing.assert_allclose(found, true, rtol=1e-5)
    assert_same_run(solution, problem.solve(rtol=1e-6))


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (problems.robertson, {"rtol": 1e-4}),
        (problems.sir, {"rtol": 1e-3, "method": "MPRK43I"}),
        (problems.lotka_volterra, {"dt": 0.1, "method": "MPRK43I", "relaxation": True}),
    ],
)
def test_dense_output_is_as_accurate_as_the_steps_and_keeps_their_guarantees(make, options):
    problem = make()
    solution = problem.solve(dense_output=True, save_every=1, **options)
    truth, steps = reference(problem, dense_output=True).sol, solution.t
    between = (steps[:-1] + np.outer([1e-9, 0.3, 0.8, 1 - 1e-9], np.diff(steps))).T.ravel()
    dense = solution.dense(between)
    error, of_steps = np.abs(dense - truth(between).T), np.abs(solution.u - truth(steps).T)
    assert (error.max(axis=0) <= 3 * of_steps.max(axis=0)).all()
    assert dense.min() >= 0
    if make is not problems.lotka_volterra:
        np.testing.assert_allclose(dense.sum(axis=1), problem.u0.sum(), rtol=1e-13)
    np.testing.assert_array_equal(solution.dense(steps), solution.u)
    np.testing.assert_array_equal(solution.dense(between[5]), dense[5])
    with pytest.raises(ValueError, match="has only been in"):
        solution.dense(2 * steps[-1])


@pytest.mark.parametrize("name", ["run.npz", "run.zarr"])
def test_events_and_dense_output_are_saved_and_resumed(tmp_path, name, stopped):
    problem, path = problems.lotka_volterra(t_end=20.0), tmp_path / name
    options = {"events": cycle_events(False), "dense_output": True, "method": "MPRK43I", "dt": 0.1}
    whole = problem.solve(**options)
    part = stopped(problem.solve, max_steps=70, output=path if "zarr" in name else None, **options)
    if "npz" in name:
        part.save(path)
    np.testing.assert_equal(fv.load(path).u_events, part.u_events)
    with pytest.raises(ValueError, match="events="):
        fv.resume(fv.load(path))
    resumed = fv.resume(fv.load(path), events=options["events"])
    np.testing.assert_equal((resumed.t_events, resumed.u_events), (whole.t_events, whole.u_events))
    np.testing.assert_array_equal(resumed.dense([1.23, 17.7]), whole.dense([1.23, 17.7]))
    data = whole.to_xarray()
    np.testing.assert_array_equal(data.event_t[data.event_function == 1], whole.t_events[1])


def test_a_run_goes_on_from_a_terminal_event_to_the_next():
    problem = problems.lotka_volterra(t_end=30.0)
    solution = problem.solve(events=cycle_events(True), rtol=1e-8, method="MPRK43I")
    solution = fv.resume(fv.resume(solution))
    truth = reference(problem, events=cycle_events(3))
    for found, true in zip(solution.t_events, truth.t_events, strict=True):
        np.testing.assert_allclose(found, true, rtol=1e-6)


def pump(t, u, params, flow, source, sink):
    """It empties a tank at t = 2, and its rates fail soon after."""
    flow[1, 0] = 0.5 * (u[0] > 0) if t < 2.5 else np.nan


def test_a_terminal_event_comes_before_a_failure_behind_it():
    low = event(lambda t, u: u[0] - 0.01, terminal=True)
    solution = fv.solve(fv.PDS(pump, 2), [1, 0], (0, 10), events=low, rtol=1e-6)
    assert (solution.status, solution.last.t) == ("event", pytest.approx(1.98, rel=1e-6))


def test_a_zero_at_the_start_counts_once_as_in_scipy():
    at_once = event(lambda t, u: u[1], terminal=True)
    solution = fv.solve(fv.PDS(pump, 2), [1, 0], (0, 1), events=at_once)
    assert (solution.status, solution.t.tolist()) == ("event", [0])
    later = fv.resume(solution)
    assert (later.status, later.t_events[0].tolist()) == ("finished", [0])


def test_a_faulty_event_is_named_and_the_run_keeps_its_work():
    with pytest.raises(ValueError, match=r"events\[0\] must take \(t, u\)"):
        problems.sir().solve(events=lambda t, u: u)
    with pytest.raises(fv.SolveError, match=r"events\[1\] must return a number") as caught:
        problems.sir().solve(events=[lambda t, u: 1, lambda t, u: 1 if t < 9 else np.nan])
    assert 0 < caught.value.solution.last.t < 9
    with pytest.raises(ValueError, match="dense_output=True"):
        caught.value.solution.dense(1.0)
    with pytest.raises(ValueError, match="need a grid"):
        problems.sir().solve(gauges=[0])
