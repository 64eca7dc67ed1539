"""The cost of a cell and step on smooth flow, beside PyClaw. It is the row `step` of compare.py."""

import functools
from typing import Any

import numpy as np
from claw import CFL, pyclaw
from peers import installed
from runs import Problem, ours
from scipy.optimize import newton
from timing import Contender, median, race, ratio, report, short_run

import fvrelax as fv

CELL_STEPS = 2e7  # in one run


def _water_wave(x: np.ndarray, t: float) -> np.ndarray:
    """Return depth and discharge of a shallow-water simple wave on the periodic [0, 1], g = 1.

    The wave speed c = √h starts as 1 + 0.025 sin 2πx, and v = 2c - 3/2. Then c is constant along
    x = ξ + (3c - 3/2) t, until these lines cross at t = 1/(0.15 π) ≈ 2.12.
    """
    if not 0 <= t <= 2:
        raise ValueError(f"t is {t}, but the wave breaks soon after 2; choose t in [0, 2]")

    def wave_speed(foot: np.ndarray) -> np.ndarray:
        return 1 + 0.025 * np.sin(2 * np.pi * foot)

    foot = newton(
        lambda foot: foot + (3 * wave_speed(foot) - 1.5) * t - x,
        x - 1.5 * t,
        fprime=lambda foot: 1 + 0.15 * np.pi * t * np.cos(2 * np.pi * foot),
        tol=1e-13,
    )
    c = wave_speed(foot)
    return np.array([c**2, c**2 * (2 * c - 1.5)])


def _water_problem(cells: int, t_end: float) -> Problem:
    water = fv.ShallowWater(fv.Grid(0.0, 1.0, cells), gravity=1.0, boundary="periodic")
    exact = functools.partial(_water_wave, water.grid.x)
    return Problem(water, exact(0.0), (0.0, t_end), exact)


def _contender(name: str, builder: Any, problem: Problem, **options: Any) -> Contender:
    build = functools.partial(builder, problem, **options)
    return short_run(name, build, problem.exact, problem.t_span[1])


def _rows(work: str, problem: Problem, stand_in: Problem, rounds: int) -> list[list[Any]]:
    mine = [
        _contender(f"MPRK22 {work}", ours, problem, method=fv.MPRK22()),
        _contender(f"default {work}", ours, problem),
    ]
    # A simple wave keeps its largest speed, so fixed steps hold the CFL number.
    theirs = [
        _contender("PyClaw", pyclaw, stand_in, limiter=limiter, fixed=True)
        for limiter in ("MC", None) * installed(pyclaw)
    ]
    race(mine + theirs, rounds)
    return [
        [one.name, f"{problem.system.grid.cells:,}", median(one.nanoseconds)]
        + ([ratio(peer.nanoseconds, one.nanoseconds) for peer in theirs] or ["", ""])
        for one in mine
    ]


def step_costs(rounds: int) -> None:
    rows = []
    for cells in (10**4, 10**5, 10**6):
        steps = max(CELL_STEPS / cells, 30)
        problem = fv.problems.advection(cells=cells, t_end=steps * CFL * 2 / cells)
        rows += _rows("advection", problem, problem, rounds)
    rows.sort(key=lambda row: row[0])

    # Short enough that the growth of short waves under MPRK22 stays below the bound on the error.
    cells = 10**5
    t_end = 100 * CFL / 1.55 / cells
    problem = fv.problems.euler_wave(cells=cells, t_end=t_end)
    rows += _rows("isothermal Euler", problem, _water_problem(cells, t_end), rounds)
    header = ["work", "cells", "ns", "ratio to PyClaw, MC limiter", "ratio to PyClaw, no limiter"]
    report("step", "Cost of a step", header, rows)
