"""Kinds of fault that users of similar tools have reported. Each test names the report."""

import functools
import math
import os
import shutil
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._parallel.team import BLOCK
from fvrelax._running.engine import count_threads
from fvrelax._running.pacing import Pacer
from fvrelax._systems.system import model_of
from fvrelax.integrators._methods.methods import table_of

METHODS = [
    fv.MPE(),
    fv.MPRK22(),
    fv.MPRK22(0.5),
    fv.MPRK43I(),
    fv.MPRK43II(),
    fv.MPSSPRK2(),
    fv.MPSSPRK3(),
    fv.MPDeC(4),
]
each_method = pytest.mark.parametrize("method", METHODS, ids=repr)


def decay(t, u, params, flow, source, sink):
    """At the rate params[0], and undefined after the time params[1]."""
    flow[1, 0] = params[0] * u[0] if t <= params[1] else math.nan


def inflow(t):
    return 2 + math.sin(t)


def failing_inflow(t):
    return 2.0 if t <= 0.1 else math.nan


@pytest.mark.parametrize("alpha", [1 / 2, 2 / 3, 1, 2])
@pytest.mark.parametrize("relaxation", [True, False])
def test_diffusion_keeps_mass_for_every_alpha(alpha, relaxation):
    """PositiveIntegrators.jl 31."""
    grid = fv.Grid(0, 1, 80)
    u0 = 1 + 0.5 * np.sin(2 * np.pi * grid.x)
    options = {"method": fv.MPRK22(alpha), "relaxation": relaxation, "save_every": 1}
    solution = fv.solve(fv.PorousMedium(grid, boundary="periodic"), u0, (0, 0.05), **options)
    np.testing.assert_allclose(solution.u.mean(axis=1), 1, rtol=1e-13)


@each_method
def test_exact_zeros_stay_finite_and_exact(method):
    """PositiveIntegrators.jl 85."""
    u = fv.step(fv.PDS(decay, 3, params=[1000, 99]), [1, 0, 0], 0, 1, method=method).u
    assert u.min() == u[2] == 0
    assert u.sum() == pytest.approx(1, rel=1e-15, abs=0)


def test_the_entropy_at_zero_is_its_limit_or_is_refused():
    """PositiveIntegrators.jl 85."""
    grid, u0 = fv.Grid(0, 4, 4), [1, 1, 0, 1]
    assert fv.Advection(grid).entropy(u0) == -3
    with pytest.raises(ValueError, match="not finite in cell 2"):
        fv.solve(fv.Advection(grid, flux="harmonic"), u0, (0, 1))


@each_method
def test_outputs_inside_a_step_are_positive_and_keep_mass(method):
    """PositiveIntegrators.jl 52."""
    system, times = fv.PDS(decay, 2, params=[1000, 99]), np.linspace(0, 0.1, 101)
    saved = fv.solve(system, [0.9, 0.1], (0, 1), dt=0.1, t_eval=times, method=method).u
    step = fv.step(system, [0.9, 0.1], 0, 0.1, method=method)
    for states in (saved, np.array([step.dense(gamma) for gamma in np.linspace(0, 1, 101)])):
        assert states.shape == (101, 2)
        assert states.min() >= 0
        np.testing.assert_allclose(states.sum(axis=1), 1, rtol=1e-14)


def test_means_neither_cancel_nor_overflow():
    """Trixi.jl 1929."""
    means = fv.fluxes.log_mean([1, 1e-300, 1e200, 0], [1 + 2**-40, 1, 1e200, 1])
    np.testing.assert_allclose(means, [1.0000000000004547, 1.4476482730108394e-3, 1e200, 0], 5e-16)
    ratios = {"log": 2 / math.log(3), "geometric": 3**0.5, "harmonic": 1.5, "arithmetic": 2}
    scales = np.array([1e-307, 1e-200, 1e200, 5e307])
    for name, ratio in ratios.items():
        mean = getattr(fv.fluxes, f"{name}_mean")
        np.testing.assert_allclose(mean(scales, 3 * scales), ratio * scales, rtol=1e-15)


@pytest.mark.parametrize("speed", [1, -1])
def test_a_nan_in_one_cell_is_the_same_error_on_any_thread(assert_same_run, speed):
    """Trixi.jl 1766. The sign of the speed puts the cell on the first thread or on the last."""
    sides = (fv.Inflow(failing_inflow), "outflow")[::speed]
    system = fv.Advection(fv.Grid(0, 400, 4 * BLOCK), speed=speed, boundary=sides)
    errors = []
    for threads in (1, 2):
        with pytest.raises(fv.SolveError, match="nan") as caught:
            fv.solve(system, np.full(4 * BLOCK, 2), (0, 1), dt=0.01, threads=threads)
        errors.append(caught.value)
    assert str(errors[0]) == str(errors[1])
    assert_same_run(errors[0].solution, errors[1].solution)
    assert 0.08 < errors[0].solution.last.t < 0.11


@pytest.mark.parametrize("dissipation", ["limited", "rusanov"])
def test_a_nearly_dry_cell_does_not_set_the_step(dissipation):
    """TrixiShallowWater.jl 79. Its velocity of 1e4 would ask for 100,000 steps."""
    u0 = np.array([np.ones(100), np.zeros(100)])
    u0[:, 50] = 1e-14, 1e-10
    system = fv.ShallowWater(fv.Grid(0, 1, 100), dissipation=dissipation)
    solution = fv.solve(system, u0, (0, 0.1), max_steps=100)
    assert solution.stats.minimum >= 0
    assert solution.stats.mass_drift < 1e-13


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("dissipation", [None, "smooth", "limited", "rusanov"])
def test_walls_keep_symmetry_and_mass(order, dissipation):
    """Trixi.jl 1798."""
    grid = fv.Grid(-1, 1, 128)
    system = fv.ShallowWater(grid, order=order, dissipation=dissipation, boundary="wall")
    u0 = np.array([1 + 0.1 * np.exp(-100 * grid.x**2), 0 * grid.x])
    depth, discharge = fv.solve(system, u0, (0, 0.5)).last.u
    np.testing.assert_allclose(depth, depth[::-1], rtol=0, atol=1e-10)
    np.testing.assert_allclose(discharge, -discharge[::-1], rtol=0, atol=1e-10)
    assert depth.sum() == pytest.approx(u0[0].sum(), rel=1e-13, abs=0)
    assert discharge[:64].max() > 0.03  # the left wave has turned round


@pytest.mark.parametrize("method", [None, fv.MPRK43I(patankar="when_needed")], ids=repr)
def test_the_boundary_is_read_at_the_stage_times(method):
    """py-pde 53."""

    def make(cells):
        grid = fv.Grid(0, 2, cells)
        system = fv.Advection(grid, boundary=(fv.Inflow(inflow), "outflow"))
        return fv.problems.Problem(
            system, 2 - np.sin(grid.x), (0, 3), lambda t: 2 + np.sin(t - grid.x)
        )

    assert fv.convergence(make, [100, 200, 400], method=method).orders.min() > 1.9


@pytest.mark.parametrize("relaxation", [True, False])
@pytest.mark.parametrize("callback", [None, lambda t, u: None])
@pytest.mark.parametrize("amplitude", [0, 1])
def test_outputs_come_at_exactly_the_requested_times(relaxation, callback, amplitude):
    """py-pde 808 and OrdinaryDiffEq.jl 1252."""
    grid, times = fv.Grid(0, 2, 16), np.linspace(1, 4, 301)
    u0 = 2 + amplitude * np.sin(np.pi * grid.x)
    options = {"dt": 1e-3, "t_eval": times, "relaxation": relaxation, "callback": callback}
    solution = fv.solve(fv.Advection(grid), u0, (1, 4), **options)
    np.testing.assert_array_equal(solution.t, times)
    assert solution.u.shape == (301, 16)
    assert solution.history.dt[1:].min() > 4e-4  # no slivers before the outputs


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_rates_are_not_called_past_the_end(method):
    """SciPy 17341."""
    system = fv.PDS(decay, 2, params=[1, 1e-4])
    controlled = [{"dt": 1, "rtol": 1e-3}, {}] if table_of(method).estimate else []
    for options in [{"dt": 1}, {"dt": 1e-4 / 7}, *controlled]:
        solution = fv.solve(system, [1, 1], (0, 1e-4), method=method, **options)
        assert solution.last.u[0] == pytest.approx(math.exp(-1e-4), rel=1e-8)


@pytest.mark.parametrize(
    ("entry", "dt", "message"),
    [
        (np.nan, 1, "nan in component 1 of u0"),
        (np.inf, 1, "inf in component 1 of u0"),
        (-1e-300, 1, "-1e-300 in component 1 of u0"),
        (1, 0, "dt is 0"),
        (1, np.nan, "dt is nan"),
    ],
)
def test_bad_data_and_steps_are_named(entry, dt, message):
    """SciPy 17846."""
    with pytest.raises(ValueError, match=message):
        fv.problems.sir().solve(u0=[1, entry, 1], dt=dt)


def test_a_stop_before_the_only_output_gives_empty_arrays():
    """SciPy 12100."""
    seen = []
    problem = fv.problems.euler_wave()
    solution = problem.solve(t_eval=[0.5], callback=lambda t, u: seen.append(u.copy()) or t > 0.1)
    assert (solution.t.shape, solution.u.shape) == ((0,), (0, 2, 100))
    np.testing.assert_array_equal(solution.last.u, seen[-1])


@pytest.mark.parametrize("options", [{"dt": 0.01}, {"rtol": 1e-7}])
def test_rates_that_turn_nan_leave_the_outputs_so_far(options):
    """py-pde 559."""
    system = fv.PDS(decay, 2, params=[1, 0.5])
    with pytest.raises(fv.SolveError, match=r"flow\[1, 0\].* is NaN at t = 0\.5") as caught:
        fv.solve(system, [1, 1], (0, 1), t_eval=[0.2, 0.4, 0.6], **options)
    solution = caught.value.solution
    assert (solution.status, solution.t.tolist()) == ("failed", [0.2, 0.4])
    assert 0.48 < solution.last.t < 0.51  # no stage lies at the very end of a step
    assert solution.last.u[0] == pytest.approx(math.exp(-solution.last.t), rel=1e-5)


def test_limits_stop_a_run_and_none_is_hidden():
    """numbalsoda 14 and 28."""
    solve = functools.partial(fv.problems.robertson(t_end=1e5).solve, dt=1e-6, method=fv.MPE())
    with pytest.raises(fv.SolveError, match=r"max_seconds=0\.05") as caught:
        solve(max_seconds=0.05)
    assert caught.value.solution.status == "max_seconds"
    with pytest.raises(fv.SolveError, match="max_steps=1200001") as caught:
        solve(max_steps=1_200_001)
    solution = caught.value.solution
    assert (solution.status, solution.stats.steps) == ("max_steps", 1_200_001)
    assert solution.history.step.tolist() == [*range(0, 1_200_001, 2), 1_200_001]


def test_an_adaptive_relaxed_run_resumes_to_the_bit(tmp_path, assert_same_run):
    """Trixi.jl 1565."""
    fv.problems.lotka_volterra(t_end=7).solve(rtol=1e-4).save(tmp_path / "run.npz")
    unbroken = fv.problems.lotka_volterra(t_end=20).solve(rtol=1e-4, t_eval=[0, 7, 20])
    assert_same_run(fv.resume(fv.load(tmp_path / "run.npz"), 20), unbroken)


@pytest.mark.parametrize("cells", [100, 300_000])
def test_ctrl_c_reaches_a_very_long_run(cells):
    """Numba 5551."""
    fv.problems.advection().solve()  # compiles
    problem, sent = fv.problems.advection(cells=cells, t_end=1e6), []

    def press():
        while signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # not begun yet
            time.sleep(0.01)
        time.sleep(0.3)
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        problem.solve(max_seconds=30)
    assert time.perf_counter() - sent[0] < 1
    assert caught.value.solution.stats.steps > 0


@pytest.fixture
def install(tmp_path):
    """A copy of the package with no cache, which the `python` fixture's folder holds."""
    skip = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(Path(fv.__file__).parent, tmp_path / "fvrelax", ignore=skip))


def finish(process):
    out, err = process.communicate(timeout=250)
    assert process.returncode == 0, err
    return out.strip(), err


def test_the_cache_follows_an_edit(python, install):
    """Numba 1833 and 9237. The edited formula is inlined into a kernel of another file."""

    def run():
        script = "import fvrelax; print(fvrelax.fluxes.arithmetic_mean(1, 3))"
        out, err = finish(python("-c", script, env={"NUMBA_CACHE_DIR": None}))
        return out, "compiling" in err, sorted(install.rglob("*.nbc"))

    first, compiled, files = run()
    assert (first, compiled, len(files)) == ("2.0", True, 1)
    with open(install / "fluxes" / "_formulas" / "means.py", "a") as source:
        source.write("\n@formula\ndef arithmetic_mean(a, b):\n    return a + b\n")
    edited, compiled, files = run()
    assert (edited, compiled, len(files)) == ("4.0", True, 2)
    assert run() == ("4.0", False, files)


def test_a_read_only_install_and_home_work(python, install, tmp_path):
    """Numba 5566. Files stand where folders would be made, which stops even the superuser."""
    (tmp_path / "home").touch()
    cache = install / "__pycache__"
    cache.touch()
    home = str(tmp_path / "home")
    env = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": None}
    # First-order steps of a small system compile the least.
    script = """
import fvrelax as fv
method = fv.MPE(patankar="never")
print(fv.__file__, fv.problems.linear_exchange(t_end=0.1).solve(method=method, dt=0.1).u[-1, 0])
"""
    path, value = finish(python("-c", script, env=env))[0].rsplit(maxsplit=1)
    assert Path(path).parent.samefile(install)
    assert float(value) == pytest.approx(0.9 + 0.1 * (0.1 - 5 * 0.9))
    assert not any(tmp_path.rglob("*.nbc"))


def test_forked_processes_and_python_threads_equal_the_serial_run(python):
    """Numba 8563."""
    script = f"""
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
import fvrelax as fv

problem = fv.problems.advection(cells={4 * BLOCK}, t_end=0.002)
def run(threads):
    return problem.solve(method=fv.MPRK22(), threads=threads).last.u.tobytes()

results = [run(1), run(2)]
with multiprocessing.get_context("fork").Pool(2) as pool:
    results += pool.map(run, [1, 2, 2, None])
with ThreadPoolExecutor(4) as pool:
    results += pool.map(run, [1, 2, 2, None])
print(len(results), len(set(results)))
"""
    assert finish(python("-c", script))[0] == "10 1"


@pytest.mark.parametrize("cells", [64, 1024])
def test_small_grids_take_one_thread_by_default(cells):
    """Numba 3213."""
    assert count_threads(model_of(fv.Advection(fv.Grid(0, 1, cells))), None) == 1


@pytest.mark.parametrize("two_threads", [0.6, 1.2, 3])
def test_large_grids_keep_threads_only_where_they_help(two_threads):
    """Numba 3213, on a simulated clock: a step on two threads takes this many milliseconds."""
    pacer, cost = Pacer(2, False, 100_000), {1: 1e-3, 2: 1e-3 * two_threads}
    steps = seconds = 0
    while steps < 10_000:
        spent = pacer.steps * cost[pacer.threads]
        steps, seconds = steps + pacer.steps, seconds + spent
        pacer.record(pacer.steps, spent)
    assert seconds / steps < 1.05 * min(cost.values())
