"""fvrelax against itself and LAPACK: size, threads, memory and start-up. It needs no peers.

    python benchmarks/scaling.py [ROW ...]

`size`, `threads`, `dgtsv`, `sparse` and `fronts` time steps in one dimension, and `plane_size` and
`plane_threads` those of the gas in two. `memory`, `compile` and `start` measure new processes.
Tables go to benchmarks/results/.
"""

import functools
import time
import warnings
from typing import Any

import numpy as np
from planes import late_quadrants, rippled_gas
from processes import compile_times, memory, start
from runs import Problem, Run, Runner, later_steps, ours
from scipy.linalg.lapack import dgtsv
from timing import Contender, median, norm, parse_rows, race, ratio, report, short_run

import fvrelax as fv

ROUNDS = 3
METHODS = {"OneStep": "OneStep", "method of lines": None}
CASES = {
    "MPRK22 advection": (fv.problems.advection, 0.9 * 2, {"method": fv.MPRK22()}),
    "default advection": (fv.problems.advection, 0.9 * 2, {}),
    "default Euler": (fv.problems.euler_wave, 0.9 / 1.55, {}),
}


def stepping(case: str, cells: int, cell_steps: float = 1e7, **more: Any) -> Contender:
    make, dt_times_cells, options = CASES[case]
    t_end = max(cell_steps / cells, 10) * dt_times_cells / cells
    problem = make(cells=cells, t_end=t_end)
    return short_run(
        case, functools.partial(ours, problem, **options, **more), problem.exact, t_end
    )


def lapack(cells: int) -> Runner:
    side, diagonal, ones = np.full(cells - 1, -0.45), np.full(cells, 1.9), np.ones(cells)
    diagonal[[0, -1]] = 1.45  # so that the solution is 1

    def run() -> Run:
        began = time.perf_counter()
        for _ in range(50):
            x = dgtsv(side, diagonal, side, ones)[3]
        return Run(x, 0.0, 50, time.perf_counter() - began)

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
        race(runs, ROUNDS)
        costs = [one.nanoseconds for one in runs]
        rows.append([case, *map(median, costs), ratio(costs[3], costs[2])])
    report(
        "size", "ns per cell and step", ["work", "1e4", "1e5", "1e6", "1e7", "1e7 over 1e6"], rows
    )


def threads() -> None:
    rows = []
    for case in CASES:
        for cells in (64, 1024, 20_000, 10**5, 10**6):
            work = min(2e7, 3 * cells**2, 2000 * cells)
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


def in_turns(cases: list[tuple[Problem, int, int]], method: str | None) -> list[list[float]]:
    """The ns per cell and step, in each round, of each problem, number of steps and of threads."""
    costs: list[list[float]] = [[] for _ in cases]
    for _ in range(ROUNDS):
        for cost, (problem, steps, count) in zip(costs, cases, strict=True):
            seconds = later_steps(problem, steps, threads=count, method=method)
            cost.append(1e9 * seconds / problem.u0[0].size)
    return costs


def plane_size(methods: dict[str, Any] = METHODS) -> None:
    rows = []
    for name, method in methods.items():
        cells = 4096 if method else 2048
        cases = [(rippled_gas(256), 20, 1), (rippled_gas(cells), 4, 1)]
        small, large = in_turns(cases, method)
        rows.append([name, median(small), f"{median(large)} on {cells:,}²", ratio(large, small)])
    title = "The gas in the plane: ns per cell and step"
    report("plane_size", title, ["method", "256²", "a large grid", "ratio"], rows)


def plane_threads(methods: dict[str, Any] = METHODS) -> None:
    rows = []
    for make in (late_quadrants, rippled_gas):
        problem = make(1024)
        for name, method in methods.items():
            one, two = in_turns([(problem, 16, count) for count in (1, 2)], method)
            rows.append([make.__name__, name, median(one), median(two), ratio(one, two)])
    header = ["data", "method", "one thread", "two threads", "speed over one thread"]
    report("plane_threads", "The gas on 1,024² cells: ns per cell and step", header, rows)


if __name__ == "__main__":
    named = (size, threads, sparse, fronts, plane_size, plane_threads, memory, start)
    parts = {"dgtsv": against_dgtsv, **{f.__name__: f for f in named}, "compile": compile_times}
    warnings.simplefilter("ignore", fv.StabilityWarning)
    for name in parse_rows(__doc__, list(parts)).rows:
        parts[name]()
