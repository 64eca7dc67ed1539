"""Work against precision on small reaction systems, beside SciPy's LSODA and Radau.

    python benchmarks/small_systems.py [--repeats 5] [--finest 1e-7] [--problems hires e5]

SciPy gets the same rates as a right-hand side that Numba has compiled, and no Jacobian. LSODA runs
both through `solve_ivp` and through the leaner `odeint`, which returns only the last state. Every
solver gets the same tolerances, with an `atol` that resolves the smallest component that is judged.

The solvers take turns, and the shortest wall time of a whole call counts; compilation does not. The
error is the largest relative one at the end time, against Radau at rtol = 1e-11. The table and the
plot go to benchmarks/results/.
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
from scipy.integrate import odeint, solve_ivp

import fvrelax as fv
from fvrelax._systems.system import model_of

STANDARD = ("linear_exchange", "algal_bloom", "brusselator", "sir", "npzd")
PROBLEMS = ("hires", "e5", "robertson", *STANDARD)
METHODS = {"Rodas3": None, "MPRK43I": fv.MPRK43I()}  # the first is the default
SMALLEST = {"hires": 5e-5, "e5": 1e-13, "robertson": 8e-14}  # at the end; elsewhere, 1e-9 is judged
TARGET = 1e-4
CALLS_IN_A_TURN = 5  # the first calls find the processor's caches full of the solver before
PATIENCE = 0.2  # seconds, after which a run of ours is given up


def hires(t, u, params, flow, source, sink):
    r = 280 * u[5] * u[7]
    flow[1, 0], flow[0, 1], flow[3, 1] = 1.71 * u[0], 0.43 * u[1], 8.32 * u[1]
    flow[0, 2], flow[3, 2] = 8.32 * u[2], 1.71 * u[2]
    flow[2, 3], flow[5, 3] = 0.43 * u[3], 0.69 * u[3]
    flow[2, 4], flow[5, 4], flow[4, 5] = 0.035 * u[4], 1.71 * u[4], 0.43 * u[5]
    flow[6, 7], flow[7, 6], sink[5] = r, 1.81 * u[6], r
    source[0], source[4], source[5] = 0.0007, 0.43 * u[6], 0.69 * u[6]


def e5(t, u, params, flow, source, sink):
    flow[1, 0] = source[2] = 7.89e-10 * u[0]
    flow[3, 2] = sink[0] = 1.1e7 * u[0] * u[2]
    sink[1] = sink[2] = 1.13e9 * u[1] * u[2]
    flow[2, 3] = 1130 * u[3]


def make_problem(name: str) -> fv.problems.Problem:
    """HIRES and E5 are from Hairer and Wanner, Solving Ordinary Differential Equations II."""
    if name == "hires":
        u0 = np.array([1, 0, 0, 0, 0, 0, 0, 0.0057])
        return fv.problems.Problem(fv.PDS(hires, 8), u0, (0, 321.8122))
    if name == "e5":
        return fv.problems.Problem(fv.PDS(e5, 4), np.array([1.76e-3, 0, 0, 0]), (0, 1e5))
    return getattr(fv.problems, name)()


class Outcome(NamedTuple):
    end: np.ndarray
    steps: int
    minimum: float


class Row(NamedTuple):
    problem: str
    solver: str
    rtol: float
    seconds: float
    error: float
    steps: int
    minimum: float


def compiled_rhs(problem: fv.problems.Problem) -> Callable[[float, np.ndarray], np.ndarray]:
    """`system.rhs` would do, but the checks of its arguments would count against SciPy."""
    function = model_of(problem.system).functions["rates"]
    rates = numba.njit(getattr(function, "function", function))

    @numba.njit
    def rhs(t: float, u: np.ndarray) -> np.ndarray:
        flow, source, sink = np.zeros((len(u), len(u))), np.zeros_like(u), np.zeros_like(u)
        rates(t, u, u[:0], flow, source, sink)
        for i in range(len(u)):
            source[i] -= sink[i]
            for j in range(len(u)):
                source[i] += flow[i, j] - flow[j, i]
        return source

    return rhs


def run_fvrelax(problem: fv.problems.Problem, method: Any, **tolerances: float) -> Outcome | None:
    arguments = problem.system, problem.u0, problem.t_span
    try:
        run = fv.solve(*arguments, method=method, max_seconds=PATIENCE, **tolerances)
    except fv.SolveError:
        return None
    return Outcome(run.last.u, run.stats.steps, run.stats.minimum)


def run_scipy(
    problem: fv.problems.Problem, rhs: Any, method: str, **tolerances: float
) -> Outcome | None:
    run = solve_ivp(rhs, problem.t_span, problem.u0, method, **tolerances)
    return Outcome(run.y[:, -1], len(run.t) - 1, run.y.min()) if run.success else None


def run_odeint(problem: fv.problems.Problem, rhs: Any, **tolerances: float) -> Outcome | None:
    options = {"tfirst": True, "full_output": True, "mxstep": 100_000}
    u, report = odeint(rhs, problem.u0, problem.t_span, **options, **tolerances)
    done = report["message"] == "Integration successful."
    return Outcome(u[-1], report["nst"][-1], math.nan) if done else None


def measure(name: str, tolerances: list[float], repeats: int) -> list[Row]:
    problem, smallest = make_problem(name), SMALLEST.get(name, 1e-9)
    rhs = compiled_rhs(problem)
    reference = run_scipy(problem, rhs, "Radau", rtol=1e-11, atol=1e-11 * smallest)
    if reference is None:
        raise SystemExit(f"Radau found no reference solution of {name}")
    judged = reference.end > smallest
    solvers = {label: functools.partial(run_fvrelax, problem, m) for label, m in METHODS.items()}
    solvers |= {m: functools.partial(run_scipy, problem, rhs, m) for m in ("LSODA", "Radau")}
    solvers["odeint"] = functools.partial(run_odeint, problem, rhs)

    rows = []
    for rtol in tolerances:
        given = {"rtol": rtol, "atol": rtol * smallest}
        outcomes = {label: run(**given) for label, run in solvers.items()}  # this also compiles
        solvers = {
            label: run for label, run in solvers.items() if outcomes[label] or label not in METHODS
        }
        seconds = dict.fromkeys(outcomes, math.inf)
        for _ in range(repeats):
            for label, run in solvers.items():
                for _ in range(CALLS_IN_A_TURN):
                    if 0.02 < seconds[label] < math.inf:
                        break  # one timing of a slow run will do
                    began = time.perf_counter()
                    run(**given)
                    seconds[label] = min(seconds[label], time.perf_counter() - began)
        for label, outcome in outcomes.items():
            if outcome:
                error = np.abs(outcome.end[judged] / reference.end[judged] - 1).max()
                rows.append(Row(name, label, rtol, seconds[label], error, *outcome[1:]))
    return rows


def grouped(rows: list[Row], field: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(getattr(row, field), []).append(row)
    return groups


def time_to_target(runs: list[Row]) -> float:
    """Of the loosest tolerance from which on the target is met, so that luck does not count."""
    seconds = math.nan
    for run in sorted(runs, key=lambda run: run.rtol):
        if not run.error <= TARGET:
            break
        seconds = run.seconds
    return seconds


def table(rows: list[Row]) -> str:
    solvers = list(grouped(rows, "solver"))
    titles = ["problem", *solvers, "LSODA over Rodas3", "odeint over Rodas3", "negative values"]
    lines = [titles, ["---"] * len(titles)]
    for name, of_problem in grouped(rows, "problem").items():
        runs = grouped(of_problem, "solver")
        times = {solver: time_to_target(runs.get(solver, [])) for solver in solvers}
        cells = ["not reached" if math.isnan(t) else f"{1e3 * t:.3g}" for t in times.values()]
        cells += [f"{times[peer] / times['Rodas3']:.2g}" for peer in ("LSODA", "odeint")]
        negative = [solver for solver in runs if any(run.minimum < 0 for run in runs[solver])]
        lines.append([name, *cells, ", ".join(negative)])
    heading = f"Milliseconds for a whole call, to an error of {TARGET:g}.\n\n"
    return heading + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot(rows: list[Row]) -> Figure:
    problems = grouped(rows, "problem")
    columns = min(len(problems), 4)
    lines = math.ceil(len(problems) / columns)
    figure = Figure(figsize=(max(4 * columns, 7), 3.3 * lines + 0.4), layout="constrained")
    for k, (name, of_problem) in enumerate(problems.items(), 1):
        axes = figure.add_subplot(lines, columns, k)
        for solver, runs in grouped(of_problem, "solver").items():
            errors, seconds = [run.error for run in runs], [run.seconds for run in runs]
            axes.loglog(errors, seconds, "o-" if solver in METHODS else "s--", ms=4, label=solver)
        axes.set(title=name, xlabel="relative error at the end", ylabel="seconds")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--finest", type=float, default=1e-7, help="the last rtol, from 1e-2 on")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args()
    if options.repeats < 1 or not 1e-9 <= options.finest <= 1e-2:
        parser.error("--repeats must be at least 1, and --finest between 1e-9 and 1e-2")

    tolerances = [10 ** (-k / 2) for k in range(4, round(-2 * math.log10(options.finest)) + 1)]
    rows = [row for name in options.problems for row in measure(name, tolerances, options.repeats)]
    options.output.mkdir(parents=True, exist_ok=True)
    with open(options.output / "small_systems.csv", "w", newline="") as file:
        csv.writer(file).writerows([Row._fields, *rows])
    (options.output / "small_systems.md").write_text(table(rows) + "\n")
    plot(rows).savefig(options.output / "small_systems.png", dpi=110)
    print(table(rows))


if __name__ == "__main__":
    main()
