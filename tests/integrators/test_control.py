"""Error control: the error follows the tolerance, in any units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax import problems
from tests.twins import reference

METHODS = [fv.MPRK22(), fv.MPRK22(2), fv.MPRK43I(), fv.MPSSPRK2(), fv.MPRK43II(), fv.MPDeC(4)]
METHODS += [fv.MPRK43I(patankar="when_needed")]
PROBLEMS = {
    "sir": {},
    "lotka_volterra": {"t_end": 5},
    "advection": {"cells": 30, "t_end": 0.5},
    "euler_wave": {"cells": 20},
    "barenblatt": {"cells": 30},
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_error_falls_with_the_tolerance(name):
    problem = getattr(problems, name)(**PROBLEMS[name])
    exact, tolerances = (
        reference(problem.system, problem.u0, problem.t_span),
        np.logspace(-3, -7, 5),
    )
    for method in METHODS:
        options = {"method": method, "dt_max": np.inf}
        runs = [problem.solve(rtol=tol, atol=1e-3 * tol, **options) for tol in tolerances]
        errors = np.array([np.abs(run.last.u - exact).max() for run in runs])
        assert np.all(np.diff(errors) < 0), method
        assert errors[-1] < 2e-3 * errors[0], method
        assert np.all(errors < 100 * tolerances), method


def epidemic(t, u, params, flow, source, sink):
    size, duration = params
    flow[1, 0] = 2 * u[0] * (u[1] / size) / duration
    flow[2, 1] = u[1] / duration


@pytest.mark.parametrize("size", [1e-15, 1, 1e15])
@pytest.mark.parametrize("duration", [1e-15, 1, 1e15])
@pytest.mark.parametrize("atol", [None, 1e-8, np.array([1e-6, 1e-9, 1e-6])], ids=str)
def test_units_do_not_matter(size, duration, atol):
    def runs(size, duration):
        tolerances = {"rtol": 1e-5, "atol": None if atol is None else size * atol}
        system, u0 = fv.PDS(epidemic, 3, params=(size, duration)), size * np.array([0.99, 0.01, 0])
        yield fv.solve(system, u0, (0, 20 * duration), **tolerances)
        if np.ndim(atol) == 0:
            grid = fv.Grid(0, 1, 20)
            gas = fv.IsothermalEuler(grid, sound_speed=1 / duration)
            u0 = size * np.array([2 + np.sin(2 * np.pi * grid.x), 0 * grid.x])
            if atol is not None:
                tolerances["atol"] = size * atol * np.array([1, 1 / duration])
            yield fv.solve(gas, u0, (0, 0.1 * duration), **tolerances)

    for scaled, plain in zip(runs(size, duration), runs(1, 1), strict=True):
        assert_allclose(*(np.atleast_2d(u)[0] for u in (scaled.last.u / size, plain.last.u)), 1e-5)
        assert abs(scaled.stats.steps - plain.stats.steps) <= 1


def test_cfl_caps_a_controlled_step():
    problem = problems.advection()
    assert problem.solve(rtol=0.1, cfl=0.3).history.dt.max() == pytest.approx(0.3 * 0.02)


def explosion(t, u, params, flow, source, sink):
    source[0] = u[0] * u[0]


def test_a_blow_up_is_reported_at_its_time():
    with pytest.raises(fv.SolveError, match="blow up") as caught:
        fv.solve(fv.PDS(explosion, 1), [1], (0, 2), rtol=1e-6)
    assert caught.value.solution.last.t == pytest.approx(1, abs=1e-4)
