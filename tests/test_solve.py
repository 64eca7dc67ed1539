"""The arguments of `solve`, and what it saves."""

import numpy as np
import pytest

import fvrelax as fv

GRID = fv.Grid(0, 1, 8)
ADVECTION, EULER = fv.Advection(GRID), fv.IsothermalEuler(GRID)
WHOLE = np.array([[3, 4, 5, 4, 3, 2, 2, 2], [0, 1, 1, 0, 0, -1, -1, 0]])


def read_only(array):
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(bytearray(b"\0" + array.tobytes()), offset=1).reshape(array.shape)


FORMS = {
    "plain": lambda u: u,
    "list": lambda u: u.tolist(),
    "tuple of rows": tuple,
    "integers": lambda u: u.astype(np.int16),
    "float32": lambda u: u.astype(np.float32),
    "long double": lambda u: u.astype(np.longdouble),
    "big-endian": lambda u: u.astype(">f8"),
    "objects": lambda u: u.astype(object),
    "strided": lambda u: np.repeat(u, 3, axis=-1)[..., ::3],
    "reversed": lambda u: u[..., ::-1].copy()[..., ::-1],
    "column-major": np.asfortranarray,
    "flattened": np.ravel,
    "read-only": read_only,
    "unaligned": unaligned,
    "masked, with no mask": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("system", "whole"), [(ADVECTION, WHOLE[0]), (EULER, WHOLE)])
def test_arrays_work_in_any_form_and_stay_unchanged(assert_same_run, system, whole, form):
    u0 = FORMS[form](whole.astype(float))
    solution = fv.solve(system, u0, np.array([0, 1]), t_eval=range(2), cfl=np.float32(0.5))
    assert_same_run(solution, fv.solve(system, whole.astype(float), (0.0, 1.0), cfl=0.5))
    assert fv.step(system, u0, 0, 0.01).u.tolist() == fv.step(system, whole, 0, 0.01).u.tolist()
    solution.u[:] = 0
    np.testing.assert_array_equal(np.reshape(u0, whole.shape), whole)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"system": fv.Advection}, TypeError, "system must be a system"),
        ({"u0": WHOLE.T}, ValueError, r"u0 has shape \(8, 2\).*\(2, 8\)"),
        ({"u0": -WHOLE}, ValueError, "density is -3 in cell 0 of u0"),
        ({"u0": WHOLE * [[1], [np.nan]]}, ValueError, "momentum is nan in cell 0 of u0"),
        ({"u0": WHOLE + 0j}, TypeError, "u0 must hold real numbers"),
        ({"u0": [[1, 2], [3]]}, ValueError, "u0 must be a rectangular array"),
        ({"u0": np.ma.masked_equal(WHOLE, 5)}, ValueError, "u0 has masked entries"),
        ({"u0": np.sin}, (TypeError, ValueError), "u0"),
        ({"t_span": 1.0}, ValueError, "t_span must be a pair"),
        ({"t_span": (1, 0)}, ValueError, "forwards"),
        ({"t_span": (0, np.inf)}, ValueError, r"t_span\[1\] is inf"),
        ({"clf": 0.5}, TypeError, "clf"),
        ({"method": fv.MPRK22}, TypeError, r"such as MPRK22\(\)"),
        ({"method": "MPRK2"}, ValueError, "did you mean 'MPRK22'"),
        ({"method": "MPDeC"}, ValueError, r"such as MPDeC\(4\)"),
        ({"method": "Rodas3"}, ValueError, "not for a system on a grid"),
        ({"dt_max": 0}, ValueError, "dt_max is 0; it must be positive"),
        ({"dt_max": 1e-17}, ValueError, "lost in the rounding"),
        ({"breaks": [0.5, np.nan]}, ValueError, r"breaks\[1\] is nan"),
        ({"method": fv.MPRK43I}, TypeError, r"such as MPRK43I\(\)"),
        ({"relaxation": "linear"}, TypeError, "relaxation must be"),
        ({"method": fv.MPE(), "relaxation": True}, ValueError, "order 1"),
        ({"relaxation": fv.Relaxation("patankar_frozen")}, ValueError, "MPRK22 only"),
        (
            {"method": fv.MPRK22(patankar="never"), "relaxation": fv.Relaxation("patankar")},
            ValueError,
            "every step is explicit",
        ),
        ({"dt": 0.1, "cfl": 0.5}, ValueError, "dt or cfl, not both"),
        ({"dt": "0.1"}, TypeError, "dt must be a real number"),
        ({"dt": 1e-17}, ValueError, "lost in the rounding"),
        ({"cfl": -1}, ValueError, "cfl is -1"),
        ({"system": fv.PorousMedium(GRID), "u0": WHOLE[0], "cfl": 1}, ValueError, "no wave speed"),
        ({"rtol": 1e-20}, ValueError, "rtol is 1e-20"),
        ({"atol": [1, 1, 1]}, ValueError, "atol has 3 entries"),
        ({"atol": -1}, ValueError, r"atol\[0\] is -1"),
        ({"rtol": 1e-3, "method": fv.MPSSPRK3()}, ValueError, "no error estimate"),
        ({"t_eval": [0.5, 0.5]}, ValueError, "t_eval must increase"),
        ({"t_eval": [0.5, 1.5]}, ValueError, r"t_eval\[1\] is 1.5"),
        ({"t_eval": [1], "save_every": 2}, ValueError, "not both"),
        ({"save_every": 0.1}, ValueError, "save_every is 0.1"),
        ({"callback": 3}, TypeError, "callback must be a function"),
        ({"progress": "yes"}, TypeError, "progress must be True or False"),
        ({"max_steps": 0}, ValueError, "max_steps is 0"),
        ({"max_seconds": np.nan}, ValueError, "max_seconds is nan"),
        ({"threads": -1}, ValueError, "threads is -1"),
    ],
)
def test_a_bad_argument_is_named_before_any_work(monkeypatch, arguments, error, message):
    monkeypatch.setattr("fvrelax._running.start.Engine", lambda *_: pytest.fail("work began"))
    with pytest.raises(error, match=message):
        fv.solve(**{"system": EULER, "u0": WHOLE, "t_span": (0, 1)} | arguments)


def test_save_every_keeps_every_kth_step_and_both_ends():
    problem, seen = fv.problems.advection(), {}
    solution = problem.solve(save_every=25, callback=lambda t, u: seen.update({t: u.copy()}))
    assert solution.stats.steps % 25
    assert list(seen) == solution.history.t[1:].tolist()
    assert solution.t.tolist() == [*solution.history.t[::25], 2.0]
    np.testing.assert_array_equal(solution.u, [problem.u0, *(seen[t] for t in solution.t[1:])])


def test_watching_a_run_does_not_change_it(assert_same_run, capsys):
    problem = fv.problems.lotka_volterra(t_end=10)
    assert_same_run(problem.solve(callback=lambda t, u: None, progress=True), problem.solve())
    out, err = capsys.readouterr()
    assert out == ""
    assert "t = 10 of 10" in err
    assert "steps/s" in err


def test_the_history_describes_the_states():
    problem = fv.problems.euler_shock(cells=50, t_end=1.5)
    solution = problem.solve(save_every=1)
    history, system = solution.history, problem.system
    np.testing.assert_array_equal(history.step, np.arange(solution.stats.steps + 1))
    np.testing.assert_array_equal(history.minimum, solution.u[:, 0].min(axis=1))
    np.testing.assert_allclose(history.mass, solution.u[:, 0].sum(axis=1) * 0.04, rtol=1e-14)
    np.testing.assert_allclose(history.entropy, list(map(system.entropy, solution.u)), rtol=1e-14)
    np.testing.assert_allclose(np.diff(history.t), (history.gamma * history.dt)[1:], rtol=1e-12)
    np.testing.assert_allclose(history.mass - history.mass_in, history.mass[0], rtol=1e-13)
    assert abs(history.mass_in[-1]) > 1e-3
    assert solution.stats.minimum == history.minimum.min()


@pytest.mark.parametrize("name", ["advection", "lotka_volterra"])
def test_an_empty_span_gives_the_data_and_can_be_resumed(name):
    make = getattr(fv.problems, name)
    solution = make(t_end=0).solve()
    assert (solution.status, solution.t.tolist(), solution.stats.steps) == ("finished", [0], 0)
    assert "finished" in str(solution)
    np.testing.assert_allclose(fv.resume(solution, 1).last.u, make(t_end=1).solve().last.u, 1e-2)


def test_the_summary_says_whether_steps_were_relaxed():
    problem = fv.problems.advection()
    assert "relaxation     on" in str(problem.solve())
    assert "off (relaxation=False)" in str(problem.solve(relaxation=False))
    assert "has no entropy" in str(fv.problems.sir().solve())


def test_warnings_point_at_the_users_line(stopped):
    problem = fv.problems.euler_wave(cells=8192)
    options = {"method": fv.MPRK22(), "cfl": 0.5, "callback": lambda t, u: True}
    with pytest.warns(fv.StabilityWarning) as caught:
        solution = problem.solve(**options)
    with pytest.warns(fv.StabilityWarning) as direct:
        fv.solve(problem.system, problem.u0, problem.t_span, **options)
    with pytest.warns(fv.StabilityWarning) as resumed:
        fv.resume(solution, callback=options["callback"])
    with pytest.warns(RuntimeWarning, match="reached zero") as at_the_end:
        fv.solve(fv.Advection(GRID, flux="arithmetic"), WHOLE[0] - 2, (0, 0.1), relaxation=False)
    assert [w.filename for w in (*caught, *direct, *resumed, *at_the_end)] == [__file__] * 4
