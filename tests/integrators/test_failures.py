"""What the time loop does when a system's stage reports that it has failed."""

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._compiled.arrays import Matrix, Vector
from fvrelax._compiled.jit import routine
from fvrelax._reactions import network
from fvrelax._systems.system import model_of
from fvrelax.integrators._space import Stage, StageResult
from fvrelax.integrators._status import NO_PRESSURE, UNSOLVED


def growth(t, u, params, flow, source, sink):
    source[0] = 1.0


@routine
def fails_above(net: network.Network, stage: Stage, old: Vector, out: Matrix) -> StageResult:
    """params are the largest value, the largest rise in one step, and the status beyond them."""
    result = network.explicit(net, stage, old, out)
    if out[0, 0] > net.params[0] or out[0, 0] - old[0] > net.params[1]:
        return StageResult(int(net.params[2]), 0.0, 0.0)
    return result


def solve(largest, rise, status, t_end=2):
    system = fv.PDS(growth, 1, params=(largest, rise, status))
    model = model_of(system)
    spaces = model.spaces
    model.spaces = lambda *given: [one.assign(explicit=fails_above) for one in spaces(*given)]
    model.has_pressure = True
    model.advice, model.bad_rate = "Try this.", lambda _: "the matrix is too large"
    return fv.solve(system, [1], (0, t_end), method=fv.MPRK22(patankar="when_needed"), dt=1.0)


def test_a_fixed_step_with_no_pressure_is_halved_and_gets_no_patankar_weights():
    run = solve(9, 0.3, NO_PRESSURE)
    assert run.history.dt[1] == 0.25
    assert np.max(run.history.dt) <= 0.3
    assert (run.last.u[0], run.stats.patankar_steps) == (3, 0)


@pytest.mark.parametrize(("largest", "rise"), [(2.3, 9), (1e9, 1e-9)], ids=["stuck", "crawling"])
def test_a_pressure_that_will_not_stay_positive_ends_the_run_promptly(largest, rise):
    with pytest.raises(fv.SolveError, match=r"pressure would not stay.*Try this") as caught:
        solve(largest, rise, NO_PRESSURE)
    assert caught.value.solution.stats.steps < 400


def test_an_unsolved_stage_ends_the_run_with_the_systems_own_words():
    with pytest.raises(fv.SolveError, match="after 1 steps: the matrix is too large"):
        solve(2.3, 9, UNSOLVED)
