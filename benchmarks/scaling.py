"""fvrelax against itself and LAPACK: size, threads, memory and start-up. It needs no peers.

    python benchmarks/scaling.py [dgtsv] [size] [threads] [sparse] [fronts] [memory] [start]

Tables go to benchmarks/results/.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from peers import Run, Runner
from scipy.linalg.lapack import dgtsv
from timing import Contender, median, norm, ours, race, ratio, report, short_run

import fvrelax as fv

ROUNDS = 5
CASES = {
    "MPRK22 advection": (fv.problems.advection, 0.9 * 2, {"method": fv.MPRK22()}),
    "default advection": (fv.problems.advection, 0.9 * 2, {}),
    "default Euler": (fv.problems.euler_wave, 0.9 / 1.55, {}),
}


def stepping(case: str, cells: int, cell_steps: float = 3e7, **more: Any) -> Contender:
    make, dt_times_cells, options = CASES[case]
    t_end = max(cell_steps / cells, 30) * dt_times_cells / cells
    problem = make(cells=cells, t_end=t_end)
    return short_run(
        case, functools.partial(ours, problem, **options, **more), problem.exact, t_end
    )


def lapack(cells: int) -> Runner:
    side, diagonal, ones = np.full(cells - 1, -0.45), np.full(cells, 1.9), np.ones(cells)
    diagonal[[0, -1]] = 1.45  # so that the solution is 1

    def run() -> Run:
        start = time.perf_counter()
        for _ in range(50):
            x = dgtsv(side, diagonal, side, ones)[3]
        return Run(x, 0.0, 50, time.perf_counter() - start)

    return run


def against_dgtsv() -> None:
    mine = stepping("MPRK22 advection", 10**5)
    theirs = Contender("dgtsv", lambda: lapack(10**5), lambda run: norm(run.u - 1, 1), 1e-12)
    race([mine, theirs], ROUNDS)
    row = [
        median(mine.nanoseconds),
        median(theirs.nanoseconds),
        ratio(theirs.nanoseconds, mine.nanoseconds),
    ]
    header = ["a relaxed MPRK22 step", "one call of dgtsv", "ratio"]
    report("dgtsv", "ns per cell at 100,000 cells", header, [row])


def size() -> None:
    rows = []
    for case in CASES:
        runs = [stepping(case, 10**k) for k in (4, 5, 6, 7)]
        race(runs, 3)
        costs = [one.nanoseconds for one in runs]
        rows.append([case, *map(median, costs), ratio(costs[3], costs[2])])
    report(
        "size", "ns per cell and step", ["work", "1e4", "1e5", "1e6", "1e7", "1e7 over 1e6"], rows
    )


def threads() -> None:
    rows = []
    for case in CASES:
        for cells in (64, 1024, 20_000, 10**5, 10**6):
            work = min(6e7, 3 * cells**2, 2000 * cells)
            one, two, default = (stepping(case, cells, work, threads=n) for n in (1, 2, None))
            if cells < 1000:  # too coarse for the bound on the error of a fine grid
                one.bound = two.bound = default.bound = 1.0
            race([one, two, default], ROUNDS)
            gains = [ratio(one.seconds, other.seconds) for other in (two, default)]
            rows.append([case, f"{cells:,}", *gains])
    report("threads", "Speed over one thread", ["work", "cells", "threads=2", "default"], rows)


def chain_rates(t: Any, u: Any, params: Any, flow: Any, source: Any, sink: Any) -> None:
    links = len(u) - 1
    for i in range(links):
        flow[i], flow[links + i] = u[i], u[i + 1]


def chain(unknowns: int) -> Contender:
    """Diffusion along a chain, numbered in order, from one of its eigenvectors."""
    i, steps = np.arange(unknowns - 1), max(10, 3 * 10**6 // unknowns)
    system = fv.PDS(chain_rates, unknowns, pattern=(np.r_[i + 1, i], np.r_[i, i + 1]))
    wave = np.cos(np.pi * (np.arange(unknowns) + 0.5) / 10)
    decay = np.exp(-(2 - 2 * np.cos(np.pi / 10)) * 0.1 * steps)
    problem = fv.problems.Problem(system, 2 + wave, (0.0, 0.1 * steps))

    def build() -> Runner:
        return ours(problem, dt=0.1, relaxation=False)

    return Contender("chain", build, lambda run: norm(run.u - 2 - decay * wave, 1), 1e-4)


def sparse() -> None:
    small, large = chain(10**4), chain(10**6)
    race([small, large], ROUNDS)
    row = [
        median(small.nanoseconds),
        median(large.nanoseconds),
        ratio(large.nanoseconds, small.nanoseconds),
    ]
    report("sparse", "A chain as a PDS: ns per unknown and step", ["1e4", "1e6", "ratio"], [row])


def fronts() -> None:
    """The tail that a solve leaves ahead of a front passes through the subnormal numbers."""
    grid = fv.Grid(0.0, 1.0, 10**5)
    system, t_end = fv.Advection(grid, dissipation="rusanov"), 200 * 0.9 * grid.dx

    def steps(background: float) -> Contender:
        def exact(t: float) -> np.ndarray:
            return background + ((grid.x - t) % 0.1 < 0.05)

        problem = fv.problems.Problem(system, exact(0.0), (0.0, t_end))
        return Contender(
            "steps", lambda: ours(problem), lambda run: norm(run.u - exact(t_end), 1, 1), 4e-3
        )

    wet, dry = steps(1.0), steps(0.0)
    race([wet, dry], ROUNDS)
    row = [
        median(wet.nanoseconds),
        median(dry.nanoseconds),
        ratio(dry.nanoseconds, wet.nanoseconds),
    ]
    report("fronts", "Square waves: ns per cell and step", ["on 1", "on 0", "ratio"], [row])


def python(code: str, **environment: str) -> tuple[float, str]:
    """Run a script in a new process. Returns its time, start to exit, and what it printed."""
    start = time.perf_counter()
    command = [sys.executable, *([code] if code.endswith(".py") else ["-c", code])]
    done = subprocess.run(
        command, env={**os.environ, **environment}, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done.stdout


PEAK = """
import re, fvrelax as fv
def peak(cells):
    grid = fv.Grid(0, 1, cells)
    wave = 1 + 0.1 * (grid.x - 0.5) ** 2
    system, u0 = {system}
    del wave
    fv.solve(system, u0, (0, 8 / cells), method={method})
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = peak(100)
print((peak(4_000_000) - before) / 4_000_000)
"""


def memory() -> None:
    """On Linux only. `getrusage` would report the peak of this parent process."""
    systems = {
        "advection": "fv.Advection(grid), wave",
        "Euler": "fv.IsothermalEuler(grid), wave * [[1.0], [0.5]]",
    }
    rows = []
    for name, system in systems.items():
        scripts = [
            PEAK.format(system=system, method=m) for m in ("None", "fv.MPRK22()", "fv.MPRK43I()")
        ]
        # The second run of each loads its kernels, so that no peak of the compiler hides ours.
        rows.append([name, *(f"{float([python(s), python(s)][1][1]):.0f}" for s in scripts)])
    title = "Peak bytes per cell, with the grid, the input and the output"
    report("memory", title, ["system", "default", "MPRK22", "MPRK43I"], rows)


TRIVIAL = "import numba\n@numba.njit(cache=True)\ndef add(a):\n    return a + 1\nadd(1.0)\n"
RATES = """
import fvrelax as fv
def rates(t, u, params, flow, source, sink):
    flow[1, 0], flow[0, 1] = 5 * u[0], u[1]
fv.solve(fv.PDS(rates, 2), [0.9, 0.1], (0, 2))
"""


def start() -> None:
    def run(problem: str, options: str = "cells=100") -> str:
        return f"import fvrelax as fv; print(fv.problems.{problem}({options}).solve())"

    rows = []
    for problem, options in (("advection", "cells=100"), ("euler_shock", "cells=100"), ("sir", "")):
        with tempfile.TemporaryDirectory() as cache:
            first, _ = python(run(problem, options), NUMBA_CACHE_DIR=cache)
        rows.append([f"first run of {problem}, start to exit", f"{first:.1f}"])

    with tempfile.TemporaryDirectory() as folder:
        trivial = Path(folder, "trivial.py")
        trivial.write_text(TRIVIAL)
        scripts = (str(trivial), run("advection"), run("linear_exchange", ""), RATES)
        times = np.array(
            [[python(script)[0] for script in scripts] for _ in range(1 + 2 * ROUNDS)]
        )[1:]
    rows += [
        ["a script with one trivial cached Numba function", median(times[:, 0])],
        ["a later run on 100 cells, beyond that", median(times[:, 1] - times[:, 0])],
        ["a new `rates` function, beyond a built-in one", median(times[:, 3] - times[:, 2])],
    ]
    report("start", "Start-up", ["what", "seconds"], rows)


if __name__ == "__main__":
    parts = {"dgtsv": against_dgtsv} | {
        f.__name__: f for f in (size, threads, sparse, fronts, memory, start)
    }
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", fv.StabilityWarning)
    for name in sys.argv[1:] or parts:
        parts[name]()
