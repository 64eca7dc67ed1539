"""Timing whole steps, and then their parts."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import problems
from .._compiled.arrays import Array, Vector
from .._compiled.jit import loop
from .._inputs import checks
from .._results.settings import Stepping
from .._running.advice.diagnosis import explain
from .._running.engine import Engine, count_threads
from .._support.errors import SolveError
from .._systems.system import model_of
from ..integrators._status import OK
from ..problems._problem import preset_of
from .cases import CASES, Case
from .parts import parts_of, try_again
from .report import PARTS, Bench, Timing

SIZES = (1_000, 10_000, 100_000, 1_000_000)
SECONDS = 0.2
ROUNDS = 3
MOST_STEPS = 200  # in one timing; a longer run on a small grid would turn to noise


@loop
def _memory_loop(b: Vector, c: Vector, a: Vector) -> None:
    for i in range(len(a)):
        a[i] = b[i] + c[i] / 2


def _seconds(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def _time_steps(
    engine: Engine, u0: Array, t0: float, seconds: float, threads: int
) -> dict[str, float]:
    """The least seconds a step, in total and for each of PARTS."""

    def check(status: int) -> None:
        if status != OK:
            raise SolveError(explain(engine, status))

    def advance(steps: int) -> None:
        check(engine.advance(1e300, steps, threads, t_end=t0))

    def on_threads(task: Callable[..., int]) -> None:
        check(engine.on_threads(threads, task))

    engine.start(u0, t0)
    advance(1)
    half = max(1, min(MOST_STEPS, int(seconds / ROUNDS / _seconds(advance, 1))) // 2)
    least = dict.fromkeys(("total", *PARTS), math.inf)
    for _ in range(ROUNDS):
        engine.start(u0, t0)
        times = {"total": _seconds(advance, half)}
        # The parts are those of the step in the middle of the run.
        on_threads(try_again)
        plan = engine.plans["patankar" if engine.attempt.outcome.used_patankar else "classical"]
        for part, task in parts_of(plan, half).items():
            times[part] = _seconds(on_threads, task)
            on_threads(try_again)
        times["total"] = (times["total"] + _seconds(advance, half)) / 2
        least = {name: min(least[name], times[name] / half) for name in least}
    return least


def _time_case(case: Case, size: int, seconds: float, threads: int, memory: float) -> Timing:
    problem = case.problem(cells=max(3, round(size ** (1 / case.dimensions))))
    model, t0 = model_of(problem.system), problem.t_span[0]
    u0 = model.state("u0", problem.u0)
    method, dt = case.method or model.default_method, preset_of(problem).defaults.get("dt")
    cfl, scales = None if dt else model.default_cfl(method), model.calibrate(u0, problem.t_span)
    threads = count_threads(model, threads)
    stepping = Stepping(method, case.relaxation, "", dt, cfl, scales=scales)
    with contextlib.closing(Engine(model, stepping, threads)) as engine:
        times = _time_steps(engine, u0, t0, seconds, threads)
    costs = {name: 1e9 * value / model.unknowns for name, value in times.items()}
    mode = "" if method.patankar == "always" else f" {method.patankar}"
    return Timing(
        problem=case.problem.__name__,
        system=model.kind,
        dimensions=case.dimensions,
        dissipation=getattr(problem.system, "dissipation", None) or "none",
        method=type(method).__name__ + mode,
        **dataclasses.asdict(case.relaxation),
        size=size,
        cells=model.unknowns,
        total=costs["total"],
        flux=costs["flux"],
        solve=costs["solve"],
        relaxation=costs["relaxation"],
        sum=sum(costs[part] for part in PARTS),
        memory_loop=memory,
        ratio=costs["total"] / memory,
    )


def run_bench(
    cells: list[int] | None = None, seconds: float | None = None, threads: int = 1
) -> Bench:
    """Time every case at each size, for about `seconds` each. The best of three rounds counts."""
    sizes = [checks.count("cells", size, least=3) for size in cells or SIZES]
    seconds = SECONDS if seconds is None else checks.positive("seconds", seconds)
    threads = checks.count("threads", threads)
    timings = []
    for size in sizes:
        problems.advection(cells=size)  # refuses a size that does not fit in memory
        arrays = np.ones((3, size))
        memory = min(_seconds(_memory_loop, *arrays) for _ in range(20)) * 1e9 / size
        timings += [_time_case(case, size, seconds, threads, memory) for case in CASES]
    return Bench(timings, threads)
