"""Side-by-side timing, and the report that the benchmarks write."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from peers import Run, Runner

import fvrelax as fv

RESULTS = Path(__file__).parent / "results"


@dataclass
class Contender:
    """A way to solve a problem, and how to tell that it did."""

    name: str
    build: Callable[[], Runner]
    error: Callable[[Run], float]
    bound: float  # a run with a larger error does not count
    build_seconds: float = 0.0
    runs: list[Run] = field(default_factory=list)
    call_seconds: list[float] = field(default_factory=list)
    worst_error: float = 0.0

    @property
    def seconds(self) -> list[float]:
        return [run.seconds for run in self.runs]

    @property
    def nanoseconds(self) -> list[float]:
        """Per cell and step."""
        return [1e9 * run.seconds / (run.steps * run.u.shape[-1]) for run in self.runs]


def short_run(name: str, build: Callable[[], Runner], exact: Any, t_end: float) -> Contender:
    """The error must be tiny beside the change, or a run that did nothing would pass."""
    end = exact(t_end)
    return Contender(name, build, lambda run: norm(run.u - end, 1), 1e-3 * norm(end - exact(0), 1))


def race(contenders: list[Contender], rounds: int) -> None:
    """Run all in turn, `rounds` times, so that a noisy spell hits each of them alike."""
    runners = []
    for one in contenders:
        start = time.perf_counter()
        runners.append(one.build())
        one.build_seconds = time.perf_counter() - start
    for _ in range(rounds):
        for one, runner in zip(contenders, runners, strict=True):
            start = time.perf_counter()
            run = runner()
            one.call_seconds.append(time.perf_counter() - start)
            error = one.error(run)
            if not error <= one.bound:
                raise SystemExit(f"{one.name} is wrong: its error is {error:.2e} > {one.bound:.2e}")
            one.worst_error = max(one.worst_error, error)
            one.runs.append(run)


def ours(problem: fv.problems.Problem, **options: Any) -> Runner:
    """fvrelax as a runner, with its books checked. It is relaxed and on one thread by default."""
    options = {"relaxation": True, "threads": 1, **options}
    try:
        problem.solve(**options, max_steps=1)
    except fv.SolveError as stopped:
        if stopped.solution.status != "max_steps":
            raise

    def run() -> Run:
        solution = problem.solve(**options)
        stats = solution.stats
        if stats.minimum < 0 or max(stats.mass_drift, stats.entropy_drift) > 1e-13:
            raise SystemExit(f"fvrelax lost an invariant:\n{solution}")
        return Run(solution.last.u, solution.last.t, stats.steps, stats.seconds)

    return run


def norm(error: np.ndarray, length: float, p: int = 2) -> float:
    """The Lᵖ norm of the first variable, on an interval of this length."""
    return float((length * np.mean(np.abs(np.atleast_2d(error)[0]) ** p)) ** (1 / p))


def ratio(slow: list[float], fast: list[float]) -> str:
    """The median over the rounds, and the range."""
    ratios = [a / b for a, b in zip(slow, fast, strict=True)]
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def median(values: list[float], scale: float = 1.0) -> str:
    return f"{scale * statistics.median(values):.3g}"


def report(name: str, title: str, header: list[str], rows: list[list[Any]]) -> None:
    """Print a Markdown table, and keep it in results/."""
    lines = [
        "| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)
    ]
    text = "\n".join([f"## {title}", "", *lines, ""])
    print(text, flush=True)
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
