"""No step passes over a switch: error control on the whole step, `dt_max` and `breaks`."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from tests.reactions import SWITCHES, epidemic

ESTIMATING = [fv.Rodas3(), fv.MPRK22(), fv.MPRK22(0.5), fv.MPRK43I(), fv.MPRK43II(), fv.MPSSPRK2()]
ESTIMATING += [fv.MPDeC(2), fv.MPDeC(5), fv.MPDeC(8), fv.MPRK43I(patankar="when_needed")]


@pytest.mark.parametrize("name", SWITCHES)
@pytest.mark.parametrize("method", [None, "MPRK22", "MPRK43I"])
def test_switches_and_tanks_are_right(name, method):
    case = SWITCHES[name]
    assert case.error(case.solve(method=method)) < 1e-2
    assert case.error(case.solve(method=method, rtol=1e-8)) < 1e-6


def pulse(t, u, params, flow, source, sink):
    start, end, height = params
    source[0] = height * (start < t < end)


def dose(start, end, height=1.0):
    return fv.PDS(pulse, 1, params=(start, end, height))


@pytest.mark.parametrize("method", ESTIMATING, ids=repr)
def test_the_error_of_a_jump_follows_the_tolerance_wherever_it_lies(method):
    for start in np.random.default_rng(0).uniform(0, 10, 15):
        for rtol in (1e-4, 1e-9):
            run = fv.solve(dose(start, 11), [1], (0, 10), method=method, rtol=rtol)
            assert run.last.u[0] == pytest.approx(11 - start, rel=20 * rtol)


@pytest.mark.parametrize("method", ESTIMATING, ids=repr)
def test_a_pulse_of_half_a_step_is_found(method):
    for start in np.random.default_rng(1).uniform(1, 9, 15):
        for u0 in (0, 1):
            run = fv.solve(dose(start, start + 0.1001), [u0], (0, 10), method=method, rtol=1e-6)
            assert run.last.u[0] == pytest.approx(u0 + 0.1001, rel=5e-5)


def threshold(t, u, params, flow, source, sink):
    source[0], source[1] = 1.0, u[0] > params[0]


@pytest.mark.parametrize("method", ESTIMATING, ids=repr)
def test_a_switch_that_the_state_trips_is_found(method):
    for level in np.random.default_rng(2).uniform(1, 9, 10):
        system = fv.PDS(threshold, 2, params=[level])
        run = fv.solve(system, [0, 1], (0, 10), method=method, rtol=1e-7)
        assert run.last.u[1] == pytest.approx(11 - level, rel=1e-5)


def barely_filling(t, u, params, flow, source, sink):
    source[0] = 0.5 if t < 5 else 1.01
    sink[0] = u[0] > 0


@pytest.mark.parametrize("method", ESTIMATING, ids=repr)
def test_an_emptied_tank_lets_out_no_more_than_its_rate(method):
    run = fv.solve(fv.PDS(barely_filling, 1), [1], (0, 105), method=method, rtol=1e-6)
    assert run.last.u[0] == pytest.approx(1, rel=1e-2)


def waves(t, u, params, flow, source, sink):
    source[0] = 1 + math.sin(40 * t)


@pytest.mark.parametrize("order", [2, 3, 6, 9])
def test_deferred_correction_sees_the_error_of_its_quadrature(order):
    run = fv.solve(fv.PDS(waves, 1), [1], (0, 20), method=fv.MPDeC(order), rtol=1e-7)
    assert run.last.u[0] == pytest.approx(21 + (1 - math.cos(800)) / 40, rel=1e-5)


@pytest.mark.parametrize("options", [{"rtol": 1e-9}, {"dt": 0.3}], ids=str)
@pytest.mark.parametrize("method", ["Rodas3", "MPRK43I", fv.MPRK22(2)], ids=str)
def test_breaks_catch_a_pulse_of_a_millionth_of_the_run(method, options):
    ends = [0.7 + 1e-6, 0.7]
    run = fv.solve(dose(*ends[::-1], 1e6), [1], (0, 1), method=method, breaks=ends, **options)
    assert run.last.u[0] == pytest.approx(2, rel=1e-9)
    assert set(ends) <= set(run.history.t)
    assert (run.t.tolist(), run.stats.rejected) == ([0, 1], 0)


def test_breaks_at_the_ends_and_at_outputs_are_read_from_within():
    times = [0, 0.3, 0.1 * 3, 1]  # the two in the middle differ in the last bit
    run = fv.solve(dose(0, 1), [0], (0, 1), dt=0.25, breaks=[-1, *times, 2], t_eval=[0.3, 1])
    assert_allclose(run.u[:, 0], [0.3, 1], rtol=1e-15)


def test_the_default_cap_goes_by_the_next_output(assert_same_run):
    def steps(**options):
        return fv.solve(dose(-1, 200), [1], (10, 110), **options).history

    history = steps(t_eval=[20, 110])
    assert history.dt[history.t <= 20].max() == pytest.approx(0.2)
    assert history.dt.max() == pytest.approx(2)
    assert steps(dt_max=0.5).dt.max() == steps(dt=7, dt_max=0.5).dt.max() == pytest.approx(0.5)
    assert steps(dt=10).dt.max() == 10
    assert steps(dt_max=math.inf).dt.max() > 20
    first = fv.solve(dose(-1, 200), [1], (10, 20), t_eval=[20])
    assert_array_equal(fv.resume(first, 110).history.t, history.t)


def test_the_command_line_takes_a_cap_and_breaks(cli):
    assert cli("run sir --dt-max 0.01 --breaks 1/3,7 --output run.npz").status == 0
    history = fv.load("run.npz").history
    assert history.dt.max() == pytest.approx(0.01)
    assert {1 / 3, 7} <= set(history.t)


@pytest.mark.parametrize("method", ["Rodas3", "MPRK22", "MPRK43I"])
@pytest.mark.parametrize("start", [0, 1, -1e6, 1e9])
@pytest.mark.parametrize("atol", [0, 1e-150, 1e-300])
def test_the_first_step_is_never_too_short(method, start, atol):
    system, u0 = fv.PDS(epidemic, 3), [99, 1, 0]
    run = fv.solve(system, u0, (start, start + 20), method=method, rtol=1e-5, atol=atol)
    assert_allclose(run.last.u, fv.solve(system, u0, (0, 20), rtol=1e-8).last.u, rtol=1e-3)


def onset(t, u, params, flow, source, sink):
    source[0] = (t - 10) ** params[0] if t > 10 else 0.0
    flow[1, 0] = 1e-9 * u[0]


@pytest.mark.parametrize("method", ["Rodas3", "MPRK22", "MPRK43I"])
@pytest.mark.parametrize("power", [0, 1, 4])
def test_data_that_are_all_zero_take_their_size_from_what_arrives(method, power):
    run = fv.solve(fv.PDS(onset, 2, params=[power]), [0, 0], (0, 12), method=method, rtol=1e-5)
    assert run.last.u[0] == pytest.approx(2 ** (power + 1) / (power + 1), rel=1e-3)


def channel(start, length):
    inflow = fv.Inflow(lambda t: 1.0 * (start < t < start + length))
    grid = fv.Grid(0, 20, 100)
    return fv.Advection(
        grid, flux="arithmetic", dissipation="limited", boundary=(inflow, "outflow")
    )


@pytest.mark.parametrize("options", [{"rtol": 1e-4}, {"rtol": 1e-4, "method": "MPRK22"}], ids=str)
def test_error_control_finds_an_inflow_into_an_empty_grid(options, stopped, assert_same_run):
    run = fv.solve(channel(6.39, 2), np.zeros(100), (0, 10), **options)
    assert run.history.mass[-1] == pytest.approx(2, rel=5e-3)
    assert run.stats.steps < 2000
    part = stopped(fv.solve, channel(6.39, 2), np.zeros(100), (0, 10), max_steps=90, **options)
    assert_same_run(fv.resume(part), run)


def test_breaks_and_the_default_cap_hold_on_a_grid():
    system, u0 = channel(0.5, 1e-6), np.zeros(100)
    run = fv.solve(system, u0, (0, 1), breaks=[0.5, 0.5 + 1e-6])
    assert run.history.mass[-1] == pytest.approx(1e-6, rel=1e-4)
    assert run.history.dt.max() == pytest.approx(0.02)
    assert fv.solve(system, u0, (0, 1), dt=0.1).history.dt.max() == pytest.approx(0.1)
