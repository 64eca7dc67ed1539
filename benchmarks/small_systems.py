"""Work against precision on the six standard small systems, beside SciPy's LSODA and Radau.

    python benchmarks/small_systems.py [--repeats 3] [--finest 1e-6] [--problems sir npzd]

SciPy gets the same rates as a right-hand side that Numba has compiled, and no Jacobian. The solvers
take turns, and the shortest wall time of a whole call counts; compilation does not. The error is
the largest relative one at the end time, over the components above 1e-9, against LSODA at
rtol = 1e-12. The table and the plot go to benchmarks/results/.
"""

import argparse
import csv
import functools
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import fvrelax as fv
from fvrelax._system import model_of

PROBLEMS = ("linear_exchange", "algal_bloom", "robertson", "brusselator", "sir", "npzd")
METHODS = {"MPRK22": fv.MPRK22(), "MPRK43I": fv.MPRK43I(), "MPDeC(5)": fv.MPDeC(5)}
PEERS = ("LSODA", "Radau")
SMALLEST = 1e-9  # components below this are not judged, and atol is rtol times it


class Outcome(NamedTuple):
    end: np.ndarray
    steps: int
    minimum: float
    mass_error: float  # the largest over all steps, relative


class Row(NamedTuple):
    problem: str
    solver: str
    rtol: float
    seconds: float
    error: float
    steps: int
    minimum: float
    mass_error: float


def compiled_rhs(problem: fv.problems.Problem) -> Callable[[float, np.ndarray], np.ndarray]:
    """`system.rhs` would do, but the checks of its arguments would count against SciPy."""
    rates = numba.njit(model_of(problem.system).functions["rates"].function)

    @numba.njit
    def rhs(t: float, u: np.ndarray) -> np.ndarray:
        flow, source, sink = np.zeros((len(u), len(u))), np.zeros_like(u), np.zeros_like(u)
        rates(t, u, u[:0], flow, source, sink)
        return source - sink + flow.sum(axis=1) - flow.sum(axis=0)

    return rhs


def run_fvrelax(problem: fv.problems.Problem, method: Any, rtol: float) -> Outcome | None:
    try:
        run = problem.solve(method=method, rtol=rtol, atol=rtol * SMALLEST)
    except fv.SolveError:
        return None
    return Outcome(run.last.u, run.stats.steps, run.stats.minimum, run.stats.mass_drift)


def run_scipy(problem: fv.problems.Problem, rhs: Any, method: str, rtol: float) -> Outcome | None:
    run = solve_ivp(rhs, problem.t_span, problem.u0, method, rtol=rtol, atol=rtol * SMALLEST)
    mass_error = np.abs(run.y.sum(axis=0) / problem.u0.sum() - 1).max()
    return Outcome(run.y[:, -1], len(run.t) - 1, run.y.min(), mass_error) if run.success else None


def measure(name: str, tolerances: list[float], repeats: int) -> list[Row]:
    problem = getattr(fv.problems, name)()
    rhs = compiled_rhs(problem)
    reference = run_scipy(problem, rhs, "LSODA", 1e-12)
    if reference is None:
        raise SystemExit(f"LSODA found no reference solution of {name}")
    judged = reference.end > SMALLEST
    solvers = {label: functools.partial(run_fvrelax, problem, m) for label, m in METHODS.items()}
    solvers |= {peer: functools.partial(run_scipy, problem, rhs, peer) for peer in PEERS}

    rows = []
    for rtol in tolerances:
        outcomes = {label: run(rtol) for label, run in solvers.items()}  # this also compiles
        seconds = dict.fromkeys(solvers, math.inf)
        for _ in range(repeats):
            for label, run in solvers.items():
                began = time.perf_counter()
                run(rtol)
                seconds[label] = min(seconds[label], time.perf_counter() - began)
        for label, outcome in outcomes.items():
            end, *rest = outcome or Outcome(math.nan * reference.end, 0, math.nan, math.nan)
            error = np.abs(end[judged] / reference.end[judged] - 1).max()
            rows.append(Row(name, label, rtol, seconds[label], error, *rest))
    return rows


def grouped(rows: list[Row], field: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(getattr(row, field), []).append(row)
    return groups


def table(rows: list[Row]) -> str:
    lines = [
        "| problem | solver | ms to 1e-3 | ms to 1e-6 | lowest value | mass error | failed runs |",
        "| --- | --- | --- | --- | --- | --- | --- |",
    ]
    for name, of_problem in grouped(rows, "problem").items():
        for solver, runs in grouped(of_problem, "solver").items():
            good = [run for run in runs if run.steps]
            cells = [name, solver]
            for target in (1e-3, 1e-6):
                times = [run.seconds for run in good if run.error <= target]
                cells.append(f"{1e3 * min(times):.3g}" if times else "not reached")
            cells.append(f"{min((run.minimum for run in good), default=math.nan):.1e}")
            cells.append(f"{max((run.mass_error for run in good), default=math.nan):.1e}")
            lines.append(f"| {' | '.join(cells)} | {len(runs) - len(good)} |")
    return "\n".join(lines)


def plot(rows: list[Row]) -> Figure:
    problems = grouped(rows, "problem")
    columns = min(len(problems), 3)
    lines = math.ceil(len(problems) / columns)
    figure = Figure(figsize=(max(4 * columns, 7), 3.3 * lines + 0.4), layout="constrained")
    for k, (name, of_problem) in enumerate(problems.items(), 1):
        axes = figure.add_subplot(lines, columns, k)
        for solver, runs in grouped(of_problem, "solver").items():
            errors, seconds = [run.error for run in runs], [run.seconds for run in runs]
            axes.loglog(errors, seconds, "s--" if solver in PEERS else "o-", ms=4, label=solver)
        axes.set(title=name, xlabel="relative error at the end", ylabel="seconds")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--finest", type=float, default=1e-6, help="the last rtol, from 1e-2 on")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args()
    if options.repeats < 1 or not 1e-11 <= options.finest <= 1e-2:
        parser.error("--repeats must be at least 1, and --finest between 1e-11 and 1e-2")

    tolerances = [10.0**-k for k in range(2, round(-math.log10(options.finest)) + 1)]
    rows = [row for name in options.problems for row in measure(name, tolerances, options.repeats)]
    options.output.mkdir(parents=True, exist_ok=True)
    with open(options.output / "small_systems.csv", "w", newline="") as file:
        csv.writer(file).writerows([Row._fields, *rows])
    (options.output / "small_systems.md").write_text(table(rows) + "\n")
    plot(rows).savefig(options.output / "small_systems.png", dpi=110)
    print(table(rows))


if __name__ == "__main__":
    main()
