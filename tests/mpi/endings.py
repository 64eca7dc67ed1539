"""Whatever stops one rank stops all, with the same words and with the run so far."""

import errno
import os
import signal
import sys
import warnings
from unittest import mock

import numpy as np
from on_ranks import LAST, RANK, WORLD, all_raise, assert_close, run_checks

import fvrelax as fv
from fvrelax._results.store import folder

CELLS = (13, 8)
VORTEX = fv.problems.vortex(cells=CELLS, t_end=2, comm=WORLD)
GAS, UNBROKEN = VORTEX.system, VORTEX.solve()


def on_last_rank(action):
    return lambda t, u: RANK == LAST and t > 0.5 and action()


def assert_resumes(error, store):
    assert 0.5 < error.solution.last.t == fv.load(store, comm=WORLD).last.t < 2
    assert_close(fv.resume(error.solution), UNBROKEN)


def check_bad_data():
    u0 = VORTEX.u0.copy()
    u0[0, -1, 2] = -1 if RANK == LAST else 1
    with all_raise(ValueError, r"density is -1 in cell \(12, 2\)"):
        VORTEX.solve(u0=u0)
    for function in (GAS.mass, GAS.entropy, lambda u: GAS.rhs(0, u), lambda u: VORTEX.solve(u0=u)):
        with all_raise(ValueError, "has shape"):
            function(u0[1:] if RANK == LAST else VORTEX.u0)
    with all_raise(ValueError, "atol"):
        VORTEX.solve(atol=u0 if RANK == LAST else np.abs(u0))
    with all_raise(ValueError, "bed is nan in cell"):
        fv.ShallowWater(GAS.grid, bed=np.full(GAS.grid.shape, np.nan if RANK == LAST else 0))


def check_arguments_that_differ():
    for options in ({"dt": 0.1 + 0.01 * RANK}, {"t_span": (0, 1 + RANK)}, {"save_every": 1 + RANK}):
        with all_raise(ValueError, "same on every rank"):
            VORTEX.solve(**options)


def check_a_callback():
    solution = VORTEX.solve(callback=on_last_rank(lambda: True) if RANK == LAST else None)
    assert (solution.status, solution.history.t[-2] <= 0.5) == ("callback", True)
    with all_raise(ZeroDivisionError, "division") as caught:
        VORTEX.solve(callback=on_last_rank(lambda: 1 / 0), output="callback.zarr")
    assert_resumes(caught[0], "callback.zarr")


def check_a_callback_that_is_collective():
    fail = on_last_rank(lambda: 1 / 0)
    with all_raise(ZeroDivisionError, "division"):
        VORTEX.solve(callback=lambda t, u: (fail(t, u), GAS.mass(u)))
    with all_raise(RuntimeError, "only some ranks"):
        VORTEX.solve(callback=lambda t, u: RANK == LAST and GAS.mass(u))


def compiled_source(t, x, u):
    if t > 0.5 and x[0] > 9:
        raise ValueError("no data here")
    return 0.0, 0.0, 0.0, 0.0


def python_source(t, x, u):
    return {False: (0.0, 0.0, 0.0, 0.0), None: "Numba cannot type this"}[t > 0.5 and x[0] > 9]


def check_a_source():
    warnings.filterwarnings("ignore", "Numba cannot compile")
    for source, words in ((compiled_source, "source|no data"), (python_source, "KeyError")):
        with all_raise(fv.SolveError, words) as caught:
            VORTEX.solve(system=fv.Euler(GAS.grid, source=source), output=f"{source.__name__}.zarr")
        assert 0 < caught[0].solution.last.t == fv.load(f"{source.__name__}.zarr").last.t <= 0.5


def check_a_full_disk():
    write, full = folder._write, mock.Mock(side_effect=OSError(errno.ENOSPC, "No space left"))
    fill_disk = on_last_rank(lambda: setattr(folder, "_write", full))
    times = [0.3, 1.0, 2.0]
    with all_raise(fv.SolveError, r"No space left\. The store holds the run up to t = 0\.3;"):
        VORTEX.solve(t_eval=times, output="full.zarr", callback=fill_disk)
    folder._write = write
    assert_close(fv.resume("full.zarr", system=GAS), VORTEX.solve(t_eval=times))
    with all_raise(OSError, "absent"):
        UNBROKEN.save("absent/run.npz")
    if os.path.exists("/dev/full"):
        with all_raise(OSError, "No space"):
            UNBROKEN.save("/dev/full")


def check_the_wall_clock():
    with all_raise(fv.SolveError, "max_seconds=0.05") as caught:
        VORTEX.solve(t_span=(0, 1e9), max_seconds=0.05 if RANK == LAST else 1e9, output="late.zarr")
    assert set(WORLD.allgather(caught[0].solution.last.t)) == {fv.load("late.zarr").last.t}


def check_signals():
    for number in (signal.SIGINT, signal.SIGTERM):
        send = on_last_rank(lambda number=number: signal.raise_signal(number))
        with all_raise(KeyboardInterrupt, "Interrupted at t = ") as caught:
            VORTEX.solve(callback=send, output=f"{number}.zarr")
        assert_resumes(caught[0], f"{number}.zarr")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
    with all_raise(SystemExit, "7") as caught:
        VORTEX.solve(callback=send, output="exit.zarr")
    assert_resumes(caught[0], "exit.zarr")


def machine_of(size):
    return mock.patch("fvrelax._support.memory._machine_limit", return_value=size)


def check_the_memory_of_the_machine():
    """Each slab would fit, but the ranks share one machine."""
    problem = fv.problems.vortex(cells=(99, 99), t_end=1e-3, comm=WORLD)
    with machine_of(3e6), all_raise(MemoryError, f"each of the {WORLD.size} ranks"):
        problem.solve()
    solution = problem.solve()
    with machine_of(1e6), all_raise(MemoryError, "gathering"):
        solution.gather()


def check_a_store_that_exists():
    with all_raise(ValueError, "resume"):
        VORTEX.solve(output="exit.zarr")


run_checks(globals())
