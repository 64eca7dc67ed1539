"""fvrelax beside PyClaw, PyMPDATA, py-pde and SciPy's LSODA.

    python benchmarks/compare.py [--rounds N] [step] [advection] [barenblatt]

Tables and plots go to benchmarks/results/. A peer that is not installed is named and skipped.
"""

import argparse
import functools
import os
import statistics
import subprocess
import sys
import warnings
from collections.abc import Callable
from typing import Any

import peers
from peers import Runner
from timing import RESULTS, Contender, median, norm, ours, race, ratio, report, short_run

import fvrelax as fv

# Without these, PyClaw and py-pde spend most of their time in the allocator.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "4000000000", "MALLOC_MMAP_MAX_": "0"}
CELL_STEPS = 3e7  # in one run for the cost of a step
GOAL = 1e-6


def installed(builder: Callable[..., Runner]) -> bool:
    return builder.__name__ not in peers.missing()


def step_costs(rounds: int) -> None:
    rows = []
    for cells in (10**4, 10**5, 10**6):
        t_end = CELL_STEPS / cells * 0.9 * 2 / cells
        problem = fv.problems.advection(cells=cells, t_end=t_end)
        exact = functools.partial(peers.advection_exact, cells)
        builds = {"MPRK22 advection": functools.partial(ours, problem, method=fv.MPRK22())}
        builds["default advection"] = functools.partial(ours, problem)
        for limited in (True, False) * installed(peers.pyclaw_classic):
            name = f"PyClaw classic, {'MC' if limited else 'no'} limiter"
            builds[name] = functools.partial(peers.pyclaw_classic, cells, t_end, limited=limited)
        contenders = [short_run(name, build, exact, t_end) for name, build in builds.items()]
        race(contenders, rounds)
        rows += cost_rows(cells, contenders[:2], contenders[2:])

    # Short enough that the growth of short waves under MPRK22 stays below the bound on the error.
    cells = 10**5
    t_end = 100 * 0.9 / 1.55 / cells
    problem = fv.problems.euler_wave(cells=cells, t_end=t_end)
    mine = [
        short_run(name, functools.partial(ours, problem, method=method), problem.exact, t_end)
        for name, method in (("MPRK22 Euler", fv.MPRK22()), ("default Euler", None))
    ]
    theirs = [
        short_run(
            f"PyClaw Roe, {'MC' if limited else 'no'} limiter",
            functools.partial(peers.pyclaw_roe, cells, t_end, limited=limited),
            functools.partial(peers.roe_exact, cells),
            t_end,
        )
        for limited in (True, False) * installed(peers.pyclaw_roe)
    ]
    race(mine + theirs, rounds)
    rows += cost_rows(cells, mine, theirs)
    header = ["work", "cells", "ns", "peer", "peer's ns", "ratio"]
    report("step", "Cost per cell and step", header, rows)


def cost_rows(cells: int, mine: list[Contender], theirs: list[Contender]) -> list[list[Any]]:
    rows = []
    for one in mine:
        own = [one.name, f"{cells:,}", median(one.nanoseconds)]
        against = [
            [p.name, median(p.nanoseconds), ratio(p.nanoseconds, one.nanoseconds)] for p in theirs
        ]
        rows += [own + peer for peer in against or [["", "", ""]]]
    return rows


def our_advection(cells: int, t_end: float, cfl: float = 0.9, **options: Any) -> Runner:
    return ours(fv.problems.advection(cells=cells, t_end=t_end, **options), cfl=cfl)


# Each with its ladder of grids. The middle one is about the smallest that reaches GOAL.
ADVECTION: dict[str, tuple[Callable[..., Runner], dict[str, Any], tuple[int, int, int]]] = {
    "fvrelax, order 6, arithmetic mean, CFL 0.35": (
        our_advection,
        {"order": 6, "flux": "arithmetic", "cfl": 0.35},
        (15, 30, 160),
    ),
    "fvrelax, order 6, log mean": (our_advection, {"order": 6}, (60, 184, 600)),
    "fvrelax, order 2, log mean": (our_advection, {}, (1000, 9500, 15000)),
    "PyMPDATA, third order": (peers.pympdata, {}, (55, 219, 880)),
    "PyMPDATA, two passes": (peers.pympdata, {"variant": "basic"}, (1000, 4800, 15000)),
    "SharpClaw, WENO7": (peers.sharpclaw, {}, (45, 133, 400)),
    "PyClaw classic, no limiter": (peers.pyclaw_classic, {}, (1000, 3866, 12000)),
    "py-pde, RK4": (peers.py_pde, {}, (1000, 8900, 15000)),
}


def advection(rounds: int) -> None:
    def error(run: peers.Run) -> float:
        return norm(run.u - peers.advection_exact(len(run.u), 2.0), 2)

    ladders = {
        name: [
            Contender(name, functools.partial(build, cells, 2.0, **options), error, bound)
            for cells, bound in zip(grids, (1e-2, GOAL, GOAL), strict=True)
        ]
        for name, (build, options, grids) in ADVECTION.items()
        if installed(build)
    }
    race([one for ladder in ladders.values() for one in ladder], rounds)
    at_goal = [ladder[1] for ladder in ladders.values()]
    rows = [
        [
            *accuracy_row(one),
            ratio(one.seconds, at_goal[0].seconds),
            median(one.call_seconds, 1e3),
            f"{ladders[one.name][0].build_seconds:.1f}",
        ]
        for one in at_goal
    ]
    header = [*ACCURACY, "ratio to the first", "whole call, ms", "compile or load, s"]
    report("advection", f"Advection to t = 2 and an L2 error of {GOAL:g}", header, rows)
    plot("advection", "Advection to t = 2", "L2 error", ladders)


ACCURACY = ["solver", "cells", "steps", "error", "stepping, ms"]


def accuracy_row(one: Contender) -> list[Any]:
    run = one.runs[0]
    return [
        one.name,
        f"{len(run.u):,}",
        f"{run.steps:,}",
        f"{one.worst_error:.1e}",
        median(one.seconds, 1e3),
    ]


def barenblatt(rounds: int) -> None:
    def error(run: peers.Run) -> float:
        return norm(run.u - peers.barenblatt_exact(len(run.u), 2.0), 12, p=1)

    builds: dict[str, Callable[[int], Runner]] = {
        "fvrelax, MPRK43I, Δt = Δx": lambda cells: ours(fv.problems.barenblatt(cells=cells)),
        "LSODA, tolerance 1e-3": lambda cells: peers.lsoda_barenblatt(cells, 1e-3),
        "LSODA, tolerance 1e-2": lambda cells: peers.lsoda_barenblatt(cells, 1e-2),
    }
    ladders = {
        name: [
            Contender(name, functools.partial(build, n), error, 1e-2) for n in (500, 3000, 20000)
        ]
        for name, build in builds.items()
    }
    race([one for ladder in ladders.values() for one in ladder], min(rounds, 3))
    finest = [ladder[-1] for ladder in ladders.values()]
    rows = [[*accuracy_row(one), ratio(one.seconds, finest[0].seconds)] for one in finest]
    report("barenblatt", "Porous medium, exponent 3, L1 error", [*ACCURACY, "ratio"], rows)
    plot("barenblatt", "Porous medium from t = 1 to 2", "L1 error", ladders)


def plot(name: str, title: str, label: str, ladders: dict[str, list[Contender]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    for solver, ladder in ladders.items():
        seconds = [statistics.median(one.seconds) for one in ladder]
        style = "o-" if solver.startswith("fvrelax") else "s--"
        axes.loglog(seconds, [one.worst_error for one in ladder], style, label=solver)
    axes.set(title=title, xlabel="seconds of stepping", ylabel=label)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", fontsize="small")
    figure.savefig(RESULTS / f"{name}.png", dpi=100)


def main() -> None:
    parts = {"step": step_costs, "advection": advection, "barenblatt": barenblatt}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    if not ALLOCATOR.items() <= os.environ.items():
        sys.exit(subprocess.call([sys.executable, *sys.argv], env={**os.environ, **ALLOCATOR}))
    for name, reason in peers.missing().items():
        print(f"Skipping {name}: {reason}.")
    # Every result is checked against the exact solution, which says more than the prediction.
    warnings.simplefilter("ignore", fv.StabilityWarning)
    for name in arguments.parts or parts:
        parts[name](arguments.rounds)


if __name__ == "__main__":
    main()
