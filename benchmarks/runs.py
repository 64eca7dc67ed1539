"""What every solver in the benchmarks returns, and fvrelax as one of them.

A builder takes a `Problem` and returns a `Runner`. Building imports, compiles and warms up. Calling
the runner solves the problem once, and times the time loop alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

import fvrelax as fv

Problem = fv.problems.Problem


@dataclass(frozen=True)
class Run:
    """One finished run."""

    u: np.ndarray  # the final state at the cell centres
    t: float
    steps: int
    seconds: float  # in the time loop
    dimensions: int = 1

    @property
    def first(self) -> np.ndarray:
        """The first variable."""
        return self.u[0] if self.u.ndim > self.dimensions else self.u

    @property
    def nanoseconds(self) -> float:
        """Per cell and step."""
        return 1e9 * self.seconds / (self.steps * self.first.size)


Runner = Callable[[], Run]


class Failure(Exception):
    """A solver did not reach the end with a state that makes sense."""


def finished(problem: Problem, u: np.ndarray, t: float, steps: int, seconds: float) -> Run:
    """The run of a peer, unless it failed. Peers can return NaN and report no error."""
    system, (start, end) = problem.system, problem.t_span
    if not np.isfinite(u).all():
        raise Failure("NaN")
    if not abs(t - end) <= 1e-9 * (end - start):
        raise Failure("stalls")
    if isinstance(system, fv.Euler | fv.ShallowWater) and u[0].min() < 0:
        raise Failure("negative density" if isinstance(system, fv.Euler) else "negative depth")
    if isinstance(system, fv.Euler) and (2 * u[0] * u[-1] < (u[1:-1] ** 2).sum(axis=0)).any():
        raise Failure("negative pressure")
    return Run(u, t, steps, seconds, len(system.grid.shape))


def first_steps(problem: Problem, steps: int, **options: Any) -> fv.Solution:
    try:
        return problem.solve(**options, max_steps=steps)
    except fv.SolveError as stopped:
        if stopped.solution.status != "max_steps":
            raise
        return stopped.solution


def later_steps(problem: Problem, steps: int, **options: Any) -> float:
    """The seconds of a step, once the first two have touched all memory."""
    times: list[float] = []
    first_steps(problem, 2 + steps, callback=lambda t, u: times.append(perf_counter()), **options)
    return (times[-1] - times[-1 - steps]) / steps


def ours(problem: Problem, **options: Any) -> Runner:
    """fvrelax, with its invariants checked. It is relaxed and on one thread by default."""
    options = {"relaxation": True, "threads": 1, **options}
    first_steps(problem, 1, **options)

    def run() -> Run:
        solution = problem.solve(**options)
        stats, grid = solution.stats, solution.grid
        if stats.minimum < 0 or max(stats.mass_drift, stats.entropy_drift) > 1e-13:
            raise SystemExit(f"fvrelax lost an invariant:\n{solution}")
        dimensions = len(grid.shape) if grid else 1
        return Run(solution.last.u, solution.last.t, stats.steps, stats.seconds, dimensions)

    return run


def equal_steps(problem: Problem, longest: float) -> tuple[int, float]:
    """The number and size of the fewest equal steps that are at most `longest`."""
    span = problem.t_span[1] - problem.t_span[0]
    steps = math.ceil(span / longest * (1 - 1e-14))
    return steps, span / steps


def sides(problem: Problem) -> list[tuple[Any, Any]]:
    """The lower and upper boundary of each axis."""
    given, axes = problem.system.boundary, "xy"[: len(problem.system.grid.shape)]
    each = [given[axis] if isinstance(given, dict) else given for axis in axes]
    return [one if isinstance(one, tuple) else (one, one) for one in each]


def left_inflow(problem: Problem) -> np.ndarray | None:
    """The steady states, (variable, y), that flow in through the left side of a plane, if any."""
    inflow, grid = sides(problem)[0][0], problem.system.grid
    if not isinstance(inflow, fv.Inflow):
        return None
    return np.transpose([inflow.state(0.0, grid.lower[0], y) for y in grid.y[0]])
