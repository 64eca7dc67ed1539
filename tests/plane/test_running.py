"""Threads, step control, warnings, files, memory and Ctrl-C in the plane."""

import pickle
import signal
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from fvrelax._running.engine import Engine
from tests.plane.systems import LAWS, SPEEDS, boundaries, make, plane, rough
from tests.twins import reference

GRID = plane((13, 17))


def setting(law, grid, kind=3, **options):
    """A system with open ends where it can have them, and a state."""
    u, field = rough(law, grid.shape)
    sides = [boundaries(law, 2, axis) for axis in (0, 1)]
    boundary = {"x": sides[0][kind % len(sides[0])], "y": sides[1][(kind - 1) % len(sides[1])]}
    return make(law, grid, field, boundary=boundary, **options), u


def decay(t, x, u):
    return -x[0] * u[0], -x[1] * u[1], t * u[2]


@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
@pytest.mark.parametrize("kind", [0, 3])
@pytest.mark.parametrize(
    ("law", "scheme", "options"),
    [
        *((law, {"dissipation": "sharp"}, {}) for law in LAWS),
        *((law, {"dissipation": "sharp"}, {"method": fv.MPRK22()}) for law in LAWS),
        ("advection", {"order": 6}, {"method": fv.MPRK43I(), "rtol": 1e-4}),
        ("advection", {}, {"method": fv.MPE(), "cfl": 1e4, "relaxation": False}),
        ("isothermal", {}, {"relaxation": fv.Relaxation(solver="newton")}),
        ("bed", {"dissipation": "limited", "manning": 0.1, "source": decay}, {"method": "MPRK22"}),
        ("porous", {}, {"dt": 1e-3}),
    ],
)
def test_the_number_of_threads_changes_no_bit(stopped, assert_same_run, law, scheme, options, kind):
    system, u = setting(law, plane((131, 59)), kind, **scheme)

    def run(threads, steps):
        return stopped(fv.solve, system, u, (0, 1e9), threads=threads, max_steps=steps, **options)

    serial = run(1, 2)
    assert serial.status == "max_steps"
    assert_same_run(run(2, 2), serial)
    assert_same_run(stopped(fv.resume, run(64, 1), threads=3, max_steps=1), serial)


def test_the_cfl_step_counts_both_axes():
    u, _ = rough("advection", GRID.shape)
    solution = fv.solve(make("advection", GRID), u, (0, 0.1), cfl=0.5, relaxation=False)
    expected = 0.5 / (abs(SPEEDS[0]) / GRID.dx + abs(SPEEDS[1]) / GRID.dy)
    assert solution.history.dt[1] == pytest.approx(expected, rel=1e-14)

    water, (u, _) = fv.ShallowWater(GRID), rough("water", GRID.shape)
    speeds = np.abs(u[1:] / u[0]) + np.sqrt(9.81 * u[0])
    expected = 0.9 / (speeds[0] / GRID.dx + speeds[1] / GRID.dy).max()
    first = fv.solve(water, u, (0, 0.1), relaxation=False).history.dt[1]
    assert first == pytest.approx(expected, rel=1e-14)


def test_a_step_lies_open():
    system, (u, _) = fv.IsothermalEuler(GRID), rough("isothermal", GRID.shape)
    step = fv.step(system, u, 1.0, 0.01)
    assert 0 < abs(step.gamma - 1) < 0.1
    assert step.t == 1 + 0.01 * step.gamma
    assert system.entropy(step.u) == pytest.approx(system.entropy(u), rel=0, abs=1e-14)
    assert_array_equal(step.dense(0), u, strict=True)
    assert_allclose(step.dense(step.gamma), step.u, rtol=0, atol=1e-15)
    assert_array_equal(step.dense(1), fv.step(system, u, 1.0, 0.01, relaxation=False).u)
    assert step.residual(1) == pytest.approx(system.entropy(step.dense(1)) - system.entropy(u))


@pytest.mark.parametrize("law", ["advection", "isothermal", "porous"])
@pytest.mark.parametrize("method", [None, fv.MPRK22()], ids=repr)
def test_error_control_follows_the_tolerance(law, method):
    grid = plane((5, 7))
    system, (u, _) = make(law, grid), rough(law, grid.shape)
    t_span = (0, 0.002 if law == "porous" else 0.1)
    exact = reference(system, u, t_span)
    errors = [
        np.abs(fv.solve(system, u, t_span, method=method, rtol=rtol).last.u - exact).max()
        for rtol in (1e-4, 1e-7)
    ]
    assert errors[0] < 1e-3
    assert errors[1] < min(1e-6, errors[0] / 100)


def test_the_warning_comes_where_short_waves_do_grow():
    grid = fv.Grid((0, 0), (1, 1), 32)
    system, u0 = fv.Advection(grid, order=6), 1 + 1e-13 * rough("advection", grid.shape)[0]
    options = {"relaxation": False, "method": fv.MPRK43I(patankar="never")}
    with pytest.warns(fv.StabilityWarning, match="amplifies grid-scale waves"):
        grown = fv.solve(system, u0, (0, 1.6), cfl=1.35, **options)
    assert np.ptp(grown.last.u) > 1e4 * np.ptp(u0)
    assert np.ptp(fv.solve(system, u0, (0, 1.6), cfl=1.05, **options).last.u) < 3 * np.ptp(u0)


@pytest.mark.parametrize("law", LAWS)
def test_every_law_is_warned_of_a_step_that_is_too_long(law):
    system, u = setting(law, GRID, dissipation="sharp")
    options = {"method": fv.MPRK43I(patankar="never"), "callback": lambda t, u: True}
    with pytest.raises(fv.StabilityWarning):  # the suite makes an error of it
        fv.solve(system, u, (0, 100), cfl=8, **options)
    assert fv.solve(system, u, (0, 100), cfl=0.8, **options).status == "callback"


@pytest.mark.parametrize("law", [*LAWS, "porous"])
@pytest.mark.parametrize("options", [{}, {"rtol": 1e-3}], ids=["default", "controlled"])
def test_a_file_resumes_to_the_bit(law, options, tmp_path, stopped, assert_same_run):
    system, u = setting(law, GRID, **({} if law == "porous" else {"dissipation": "limited"}))
    options = {"t_eval": [0.001, 0.1, 0.2], **options}
    whole = fv.solve(system, u, (0, 0.2), **options)
    begun = stopped(fv.solve, system, u, (0, 0.2), max_steps=3, **options)
    begun.save(tmp_path / "run.npz")
    loaded = fv.load(tmp_path / "run.npz")
    assert loaded.grid == GRID
    assert_same_run(loaded, begun)
    assert_same_run(fv.resume(loaded, system=system), whole)
    if law != "own_scalar":  # its functions are lambdas
        assert_same_run(fv.resume(pickle.loads(pickle.dumps(begun))), whole)
    if law.startswith("own"):
        assert loaded.system is None
    else:
        assert_same_run(fv.resume(loaded), whole)


def test_the_memory_guard_counts_what_a_run_takes(monkeypatch, stopped):
    problem = fv.problems.vortex(cells=256)
    options = {"max_steps": 1, "threads": 1}
    stopped(problem.solve, **options)
    tracemalloc.start()
    stopped(problem.solve, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    monkeypatch.setattr("fvrelax._support.memory.memory_limit", lambda: 1.3 * peak)
    assert stopped(problem.solve, **options).status == "max_steps"
    with pytest.raises(MemoryError, match="save_every"):
        problem.solve(save_every=1)
    monkeypatch.setattr("fvrelax._support.memory.memory_limit", lambda: 0.8 * peak)
    with pytest.raises(MemoryError, match="65,536 cells"):
        problem.solve(**options)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_leaves_a_run_that_resumes(monkeypatch, assert_same_run, threads):
    problem, advance = fv.problems.quadrants(cells=60, t_end=0.15), Engine.advance

    def interrupted(*args, **kwargs):
        status = advance(*args, **kwargs)
        signal.raise_signal(signal.SIGINT)
        return status

    with monkeypatch.context() as patch:
        patch.setattr(Engine, "advance", interrupted)
        with pytest.raises(KeyboardInterrupt) as caught:
            problem.solve(threads=threads)
    assert 0 < caught.value.solution.last.t < 0.15
    assert_same_run(fv.resume(caught.value.solution), problem.solve())


def test_noise_in_a_velocity_at_an_open_end_does_not_shorten_the_step():
    speed = 1 + 0.5 * (-1.0) ** np.indices(GRID.shape).sum(axis=0)
    system = fv.Advection(GRID, speed=(speed, speed), dissipation="sharp", boundary="outflow")
    solution = fv.solve(system, np.ones(GRID.shape), (0, 0.1), cfl=0.5)
    assert solution.history.dt[1] == pytest.approx(0.5 / (1.5 / GRID.dx + 1.5 / GRID.dy))
