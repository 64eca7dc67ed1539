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


def time_steps(engine: Engine, u0: Array, t0: float, seconds: float) -> dict[str, float]:
    """The least seconds a step, in total and for each of the PARTS that it has."""
    threads = len(engine.team)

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
    least: dict[str, float] = {}
    for _ in range(ROUNDS):
        engine.start(u0, t0)
        times = {"total": _seconds(advance, half)}
        # The parts are those of the step in the middle of the run.
        on_threads(try_again)
        for part, task in parts_of(engine, half).items():
            times[part] = _seconds(on_threads, task)
            on_threads(try_again)
        times["total"] = (times["total"] + _seconds(advance, half)) / 2
        least = {name: min(least.get(name, math.inf), times[name] / half) for name in times}
    return least


def engine_of(case: Case, problem: problems.Problem, threads: int) -> Engine:
    model = model_of(problem.system)
    method, dt = case.method or model.default_method, preset_of(problem).defaults.get("dt")
    model = model.under(method)
    scales = model.calibrate(model.state("u0", problem.u0), problem.t_span)
    cfl = None if dt else model.default_cfl(method)
    stepping = Stepping(method, case.relaxation, "", dt, cfl, scales=scales)
    return Engine(model, stepping, count_threads(model, threads))


def _time_case(case: Case, size: int, seconds: float, threads: int, memory: float) -> Timing:
    problem = case.problem(cells=max(3, round(size ** (1 / case.dimensions))))
    with contextlib.closing(engine_of(case, problem, threads)) as engine:
        model, method = engine.model, engine.stepping.method
        times = time_steps(engine, model.state("u0", problem.u0), problem.t_span[0], seconds)
    costs = {name: 1e9 * times.get(name, 0.0) / model.unknowns for name in ("total", *PARTS)}
    words = {
        "dissipation": getattr(problem.system, "dissipation", None) or "none",
        "method": type(method).__name__ + f" {method.patankar}" * (method.patankar != "always"),
        **dataclasses.asdict(case.relaxation),
    }
    if model.is_one_step:  # which has none of these choices
        words = dict.fromkeys(words, "-") | {"method": "OneStep"}
    return Timing(
        problem=case.problem.__name__,
        system=model.kind,
        dimensions=case.dimensions,
        **words,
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
