"""The errors and guarantees of `OneStep` at full size, each beside its bound.

    python benchmarks/one_step.py [ROW ...]

The exit status is 1 if a bound is missed. The table goes to benchmarks/results/. The random
problems, and the checks of the guarantees, are those of tests/one_step/.
"""

import functools
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from accuracy import RELATIONS, Checks, relative_error
from references import TEST_DATA
from timing import parse_rows, report

import fvrelax as fv
from fvrelax import problems

sys.path.append(str(Path(__file__).resolve().parent.parent))
from tests.one_step import random_flows as flows

ON_400_CELLS = {
    "sod": 8.5e-4,
    "lax": 3.4e-3,
    "shu_osher": 0.1,
    "blast_waves": 5.7e-2,
    "leblanc": 1.5e-3,
    "double_rarefaction": 2.8e-3,
    "advection_shapes": 1e-2,
}


def mean_error(name: str, **options: Any) -> float:
    problem = getattr(problems, name)(**options)
    truth = problem.exact(problem.t_span[1]) if problem.exact else np.load(TEST_DATA)[name]
    error = problem.solve(method="OneStep").last.u - truth
    return np.abs(error.reshape(-1, *problem.system.grid.shape)[0]).mean()


def errors() -> Checks:
    for name, bound in ON_400_CELLS.items():
        length = 400 * getattr(problems, name)(cells=400).system.grid.dx
        yield f"L1 error of `{name}` on 400 cells", length * mean_error(name, cells=400), "≤", bound
    for name, cells, bound in (("thacker", 400, 3e-3), ("noh", 100, 0.045)):
        problem = getattr(problems, name)(cells=cells)
        error = relative_error(problem.solve(method="OneStep"), problem)
        yield f"relative L1 error of `{name}`, {cells} cells along x", error, "≤", bound
    yield "mean error of `rotation` on 100²", mean_error("rotation", cells=100), "≤", 1.3e-2
    yield "mean error of `swirl` on 100²", mean_error("swirl"), "≤", 6e-5
    yield "the same half way", mean_error("swirl", t_end=0.75), "≤", 2e-4


def orders() -> Checks:
    for name, cells, least in (("advection", 80, 6.7), ("vortex", 160, 1.9)):
        order = np.log2(mean_error(name, cells=cells) / mean_error(name, cells=2 * cells))
        yield f"order of `{name}` from {cells} to {2 * cells} cells", order, ">", least


def failures(make: Callable[[int], Any], count: int) -> int:
    failed = 0
    for seed in range(count):
        try:
            flows.solve_and_check(*make(seed))
        except (fv.SolveError, AssertionError) as error:
            print(f"Seed {seed}: {str(error).splitlines()[0]}")
            failed += 1
    return failed


def random() -> Checks:
    for make, count in ((flows.riemann_problem, 2000), (flows.planar_problem, 300)):
        for fluid in flows.FLUIDS:
            what = f"failures in {count:,} of `{make.__name__}` for `{fluid.__name__}`"
            yield what, failures(functools.partial(make, fluid=fluid), count), "≤", 0
    for dimensions in (1, 2):
        river = functools.partial(flows.river, dimensions=dimensions)
        yield f"failures in 300 rough rivers in {dimensions}D", failures(river, 300), "≤", 0
    yield "failures in 300 rough winds", failures(flows.eddies, 300), "≤", 0


def strong_shocks() -> Checks:
    for make, cells in ((problems.jet, 200), (problems.sedov, 128)):
        problem = make(cells=cells)
        states = flows.solve_and_check(problem.system, problem.u0, problem.t_span)[1]
        yield f"least density of `{make.__name__}`, {cells} along x", states[:, 0].min(), ">", 0
    density = flows.solve_and_check(*flows.quirk((400, 20)))[1][-1, 0]
    yield "spread of the density across Quirk's duct", np.ptp(density, axis=1).max(), "<", 0.05


def main() -> None:
    by_name = {check.__name__: check for check in (errors, orders, random, strong_shocks)}
    warnings.filterwarnings("ignore", "The 'outflow' sides")
    rows = []
    for name in parse_rows(__doc__, list(by_name)).rows:
        for what, value, relation, bound in by_name[name]():
            holds = "yes" if RELATIONS[relation](value, bound) else "NO"
            rows.append([what, f"{value:.3g}", f"{relation} {bound:g}", holds])
    report("one_step", "OneStep", ["what", "value", "bound", "holds"], rows)
    sys.exit(any(row[-1] == "NO" for row in rows))


if __name__ == "__main__":
    main()
