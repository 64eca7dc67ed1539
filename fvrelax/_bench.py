"""`fvrelax bench`: what a step costs on this machine, and where the time goes."""

import dataclasses
import math
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numba
import numpy as np

from . import _checks, problems
from ._compiled.arrays import Vector
from ._compiled.jit import loop, routine
from ._errors import SolveError
from ._results.settings import Stepping
from ._running.diagnosis import explain
from ._running.engine import Engine, count_threads
from ._running.setup import DEFAULT_CFL
from ._system import model_of
from ._version import __version__
from .integrators._attempt import Attempt, begin_step
from .integrators._methods import MPRK22, MPSSPRK2, Method, table_of, updates_of
from .integrators._plans import Plan
from .integrators._relaxation import Relaxation
from .integrators._status import OK
from .integrators._tables import Table
from .problems._problem import preset_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZES = (1_000, 10_000, 100_000, 1_000_000)
SECONDS = 0.2
ROUNDS = 3
MOST_STEPS = 200  # in one timing; a longer run on a small grid would turn to noise
PARTS = ("flux", "solve", "relaxation")


class Case(NamedTuple):
    problem: Callable[..., problems.Problem]
    method: Method | None = None
    relaxation: Relaxation = Relaxation()


CASES = (
    Case(problems.advection),
    Case(problems.advection, MPSSPRK2()),
    Case(problems.advection, MPRK22()),
    *(Case(problems.advection, MPRK22(), Relaxation(u)) for u in updates_of(MPRK22())),
    *(
        Case(problems.advection, MPRK22(), Relaxation("linear", solver))
        for solver in ("newton", "regula_falsi", "bisection")
    ),
    Case(problems.euler_wave),
    Case(problems.euler_wave, MPRK22()),
    Case(problems.dam_break),
    Case(problems.barenblatt),
)


@dataclass(frozen=True)
class Timing:
    """Times are in ns per cell and step. `solve` has all stage work, explicit stages too."""

    problem: str
    system: str
    method: str
    update: str
    solver: str
    cells: int
    total: float
    flux: float
    solve: float
    relaxation: float
    memory_loop: float  # a = b + c/2 on as many cells, on one thread
    ratio: float  # total over that


@dataclass(frozen=True)
class Bench:
    timings: list[Timing]
    threads: int

    def as_dict(self) -> dict[str, Any]:
        return {
            "fvrelax": __version__,
            "numba": numba.__version__,
            "processor": processor(),
            "threads": self.threads,
            "unit": "ns per cell and step",
            "timings": [dataclasses.asdict(timing) for timing in self.timings],
        }

    def __str__(self) -> str:
        names = ("system", "method", "update", "solver")
        rows: list[tuple[str, ...]] = [(*names, "cells", "total", *PARTS, "ratio")]
        for t in self.timings:
            times = (f"{getattr(t, name):.1f}" for name in ("total", *PARTS))
            rows.append((*(getattr(t, n) for n in names), f"{t.cells:,}", *times, f"{t.ratio:.0f}"))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join(
                cell.ljust(width) if k < len(names) else cell.rjust(width)
                for k, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        )
        heading = f"ns per cell and step on {self.threads} thread(s) of {processor()}"
        note = "ratio: the total over the time of the memory-bound loop a = b + c/2"
        return "\n".join([heading, *lines, note])

    def plot(self) -> "Figure":
        from matplotlib import pyplot as plt

        sizes = sorted({t.cells for t in self.timings})
        figure, (row,) = plt.subplots(
            1, len(sizes), figsize=(4.5 + 2.4 * len(sizes), 5), sharey=True, squeeze=False
        )
        figure.set_layout_engine("constrained")
        for axes, cells in zip(row, sizes, strict=True):
            timings = [t for t in self.timings if t.cells == cells]
            labels = [f"{t.system}, {t.method}, {t.update}/{t.solver}" for t in timings]
            left = np.zeros(len(timings))
            for part in PARTS:
                widths = [getattr(t, part) for t in timings]
                axes.barh(labels, widths, left=left, label=part)
                left += widths
            axes.set(title=f"{cells:,} cells", xlabel="ns per cell and step")
        row[0].invert_yaxis()
        figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower right", ncols=3)
        return figure


def processor() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{get_host_cpu_name()} ({platform.machine()})"


@loop
def _memory_loop(b: Vector, c: Vector, a: Vector) -> None:
    for i in range(len(a)):
        a[i] = b[i] + c[i] / 2


@routine
def _repeat_flux(attempt: Attempt, times: int) -> None:
    for _ in range(times):
        begin_step(attempt, math.inf)


@routine
def _repeat_stages(attempt: Attempt, plan: Plan, times: int) -> None:
    for _ in range(times):
        attempt.stepper.run(attempt.stepper, plan.program, 1.0)


def _seconds(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def _time_case(case: Case, cells: int, seconds: float, threads: int, memory: float) -> Timing:
    problem = case.problem(cells=cells)
    model, t0 = model_of(problem.system), problem.t_span[0]
    u0 = model.state("u0", problem.u0)
    method, dt = case.method or model.default_method, preset_of(problem).defaults.get("dt")
    cfl, scales = None if dt else DEFAULT_CFL, model.calibrate(u0, problem.t_span)
    threads = count_threads(model, threads)
    engine = Engine(model, Stepping(method, case.relaxation, "", dt, cfl, scales=scales), threads)

    def advance(steps: int) -> None:
        if (status := engine.advance(1e300, steps, threads, t_end=t0)) != OK:
            raise SolveError(explain(engine, status))

    engine.start(u0, t0)
    advance(1)
    steps = max(2, min(MOST_STEPS, int(seconds / ROUNDS / _seconds(advance, 1))))
    plan = engine.plans["patankar" if engine.attempt.used_patankar else "classical"]
    rounds = []
    for _ in range(ROUNDS):
        engine.start(u0, t0)
        step = _seconds(advance, steps)
        flux = _seconds(engine.on_threads, threads, lambda one: _repeat_flux(one.attempt, steps))
        stages = _seconds(
            engine.on_threads, threads, lambda one: _repeat_stages(one.attempt, plan, steps)
        )
        rounds.append((step, flux, stages))
    engine.close()

    total, one_flux, stages = np.min(rounds, axis=0) * 1e9 / (steps * cells)
    table = cast(Table, table_of(method))
    evaluations = len({at for name in table.rows for at in table.rates(name)})
    # The stages evaluate all fluxes but the first. Noise must not make a part negative.
    flux = min(evaluations * one_flux, total)
    solve = min(max(stages + one_flux - flux, 0.0), total - flux)
    mode = "" if method.patankar == "always" else f" {method.patankar}"
    return Timing(
        problem=case.problem.__name__,
        system=model.kind,
        method=type(method).__name__ + mode,
        **dataclasses.asdict(case.relaxation),
        cells=cells,
        total=total,
        flux=flux,
        solve=solve,
        relaxation=total - flux - solve,
        memory_loop=memory,
        ratio=total / memory,
    )


def run_bench(
    cells: list[int] | None = None, seconds: float | None = None, threads: int = 1
) -> Bench:
    """Time every case at each size, for about `seconds` each. The best of three rounds counts."""
    sizes = [_checks.count("cells", size, least=3) for size in cells or SIZES]
    seconds = SECONDS if seconds is None else _checks.positive("seconds", seconds)
    threads = _checks.count("threads", threads)
    timings = []
    for size in sizes:
        problems.advection(cells=size)  # refuses a size that does not fit in memory
        arrays = np.ones((3, size))
        memory = min(_seconds(_memory_loop, *arrays) for _ in range(20)) * 1e9 / size
        timings += [_time_case(case, size, seconds, threads, memory) for case in CASES]
    return Bench(timings, threads)
