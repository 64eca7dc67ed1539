"""Side-by-side timing, and the report that the benchmarks write."""

import argparse
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from runs import Run, Runner

RESULTS = Path(__file__).parent / "results"
# Without these, PyClaw spends most of its time in the allocator.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "4000000000", "MALLOC_MMAP_MAX_": "0"}


@dataclass
class Contender:
    """A way to solve a problem, and how to tell that it did."""

    name: str
    build: Callable[[], Runner]
    error: Callable[[Run], float]
    bound: float  # a run with a larger error does not count
    runs: list[Run] = field(default_factory=list)

    @property
    def seconds(self) -> list[float]:
        return [run.seconds for run in self.runs]

    @property
    def nanoseconds(self) -> list[float]:
        """Per cell and step."""
        return [run.nanoseconds for run in self.runs]


def short_run(name: str, build: Callable[[], Runner], exact: Any, t_end: float) -> Contender:
    """The error must be tiny beside the change, or a run that did nothing would pass."""
    end = exact(t_end)
    return Contender(name, build, lambda run: norm(run.u - end, 1), 1e-3 * norm(end - exact(0), 1))


def race(contenders: list[Contender], rounds: int) -> None:
    """Run all in turn, `rounds` times, so that a noisy spell hits each of them alike."""
    runners = [one.build() for one in contenders]
    for _ in range(rounds):
        for one, runner in zip(contenders, runners, strict=True):
            run = runner()
            error = one.error(run)
            if not error <= one.bound:
                raise SystemExit(f"{one.name} is wrong: its error is {error:.2e} > {one.bound:.2e}")
            one.runs.append(run)


def norm(error: np.ndarray, length: float, p: int = 2) -> float:
    """The Lᵖ norm of the first variable, on an interval of this length."""
    return float((length * np.mean(np.abs(np.atleast_2d(error)[0]) ** p)) ** (1 / p))


def ratio(slow: list[float], fast: list[float]) -> str:
    """The median over the rounds, and the range."""
    ratios = [a / b for a, b in zip(slow, fast, strict=True)]
    return median(ratios) + (
        f" ({figure(min(ratios))} to {figure(max(ratios))})" if ratios[1:] else ""
    )


def median(values: list[float], scale: float = 1.0) -> str:
    return figure(scale * statistics.median(values))


def figure(value: float) -> str:
    """Three digits, with no exponent for thousands."""
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def report(name: str, title: str, header: list[str], rows: list[list[Any]]) -> None:
    """Print a Markdown table, and keep it in results/."""
    lines = [
        "| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)
    ]
    text = "\n".join([f"## {title}", "", *lines, ""])
    print(text, flush=True)
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")


def parse_rows(doc: str, known: list[str], rounds: int = 0) -> argparse.Namespace:
    """The command line of a script: the `rows` to run, and the number of `rounds` if it has any."""
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(known)}; all by default")
    if rounds:
        parser.add_argument("--rounds", type=int, default=rounds, help=f"{rounds} by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(known):
        parser.error(f"there is no row {unknown.pop()!r}; choose from {', '.join(known)}")
    if rounds and arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    arguments.rows = arguments.rows or known
    return arguments


def restart_with_allocator() -> None:
    """The C library reads its settings only when a process starts."""
    if not ALLOCATOR.items() <= os.environ.items():
        sys.exit(subprocess.call([sys.executable, *sys.argv], env={**os.environ, **ALLOCATOR}))
