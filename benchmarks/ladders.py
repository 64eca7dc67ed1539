"""The time that a solver needs for a given error, read off a ladder of grids.

Each grid of a ladder costs about twice the one before, until a last one just passes the goal. A
line through log error against log cells, on the last FITTED grids, gives the cells that meet the
goal, so that no lucky grid decides. The time of the last grid is scaled to those cells.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from runs import Failure, Problem, Run, Runner

FITTED = 4
LONGEST = 60.0  # seconds; no run is started that would take longer
REPEATED = 15.0  # a longer run evens out the noise by itself, and is not repeated
CLEARLY_SLOWER = 1.5  # than the fastest peer; such a peer need not reach the goal


class Solver(NamedTuple):
    name: str
    build: Callable[[Problem], Runner]
    options: dict = {}  # noqa: RUF012 - of the problem, and never changed
    rival: bool = True  # whether it can count as the fastest peer

    @property
    def is_ours(self) -> bool:
        return self.name.startswith("fvrelax")


class Task(NamedTuple):
    """A problem on any grid, and the error to reach."""

    title: str
    make: Callable[..., Problem]
    solvers: list[Solver]
    goal: float
    norm: int  # 1 or 2
    coarsest: int
    multiple: int = 20  # of the cells, which puts the jumps of the data on faces
    truth: Callable[[Problem], np.ndarray] | None = None  # of the first variable, if not `exact`


class Rung(NamedTuple):
    cells: int  # along an axis
    error: float
    run: Run


def error_of(task: Task, problem: Problem, run: Run) -> float:
    """The L1 or L2 norm of the error of the first variable."""
    grid = problem.system.grid
    if task.truth:
        truth = task.truth(problem)
    else:
        truth = problem.exact(problem.t_span[1]).reshape(-1, *grid.shape)[0]
    size = np.prod(np.subtract(grid.upper, grid.lower))
    return float((size * np.mean(np.abs(run.first - truth) ** task.norm)) ** (1 / task.norm))


@dataclass
class Ladder:
    task: Task
    solver: Solver
    rungs: list[Rung] = field(default_factory=list)
    repeats: list[Run] = field(default_factory=list)  # of the last rung, in later rounds
    failure: str = ""
    runner: Runner | None = None

    @property
    def last(self) -> Rung:
        return self.rungs[-1]

    @property
    def power(self) -> int:
        """The work grows as this power of the cells along an axis."""
        return self.last.run.dimensions + 1

    @property
    def cells(self) -> float:
        """Where the fitted error meets the goal. Infinite while the error does not fall."""
        if len(self.rungs) < FITTED or self.failure:
            return math.inf
        points = np.log([(rung.cells, rung.error) for rung in self.rungs[-FITTED:]])
        slope, offset = np.polyfit(*points.T, 1)
        return math.exp((math.log(self.task.goal) - offset) / slope) if slope < -0.2 else math.inf

    @property
    def arrived(self) -> bool:
        """Whether the goal lies within the ladder. If not, its time is extrapolated."""
        return self.cells < math.inf and self.cells <= self.last.cells

    @property
    def runs(self) -> list[Run]:
        return [self.last.run, *self.repeats]

    @property
    def times(self) -> list[float]:
        """The seconds to the goal, in each round."""
        return [run.seconds * (self.cells / self.last.cells) ** self.power for run in self.runs]

    @property
    def seconds(self) -> float:
        return statistics.median(self.times) if self.cells < math.inf else math.inf

    def next_cells(self) -> int:
        if not self.rungs:
            return self.task.coarsest
        growth = min(2 ** (1 / self.power), max(1.04 * self.cells / self.last.cells, 1.08))
        return self.task.multiple * math.ceil(growth * self.last.cells / self.task.multiple)

    def climb(self) -> None:
        cells = self.next_cells()
        problem = self.task.make(cells=cells, **self.solver.options)
        try:
            self.runner = self.solver.build(problem)
            run = self.runner()
        except Failure as failure:
            self.failure = f"{failure} on {cells:,} cells"
        else:
            self.rungs.append(Rung(cells, error_of(self.task, problem, run), run))


def fastest_peer(ladders: list[Ladder]) -> Ladder | None:
    peers = [one for one in ladders if one.solver.rival and not one.solver.is_ours]
    return min((p for p in peers if p.seconds < math.inf), key=lambda p: p.seconds, default=None)


def _is_outrun(ladder: Ladder, ladders: list[Ladder], share: float = 0.0) -> bool:
    """Whether a peer is clearly slower, and has run for this share of the fastest one's time."""
    best = fastest_peer(ladders)
    if ladder.solver.is_ours or best is None:
        return False
    is_slower = ladder.seconds > CLEARLY_SLOWER * best.seconds
    return is_slower and ladder.last.run.seconds > share * best.seconds


def _goes_on(ladder: Ladder, ladders: list[Ladder]) -> bool:
    if ladder.failure or ladder.arrived:
        return False
    if len(ladder.rungs) < FITTED:
        return True
    cost = ladder.last.run.seconds * (ladder.next_cells() / ladder.last.cells) ** ladder.power
    # Short runs are cheap, and the further a ladder gets, the better its extrapolation.
    return cost < LONGEST and not (cost > 1 and _is_outrun(ladder, ladders, share=0.05))


def race_to_goal(task: Task, rounds: int) -> list[Ladder]:
    """In the first round all climb, the quickest first. Later ones repeat the last grids."""
    ladders = [Ladder(task, solver) for solver in task.solvers]
    while climbing := [one for one in ladders if _goes_on(one, ladders)]:
        min(climbing, key=lambda one: one.last.run.seconds if one.rungs else 0.0).climb()
    close = [
        one
        for one in ladders
        if one.arrived and one.last.run.seconds < REPEATED and not _is_outrun(one, ladders)
    ]
    for _ in range(rounds - 1):
        for one in close:
            one.repeats.append(one.runner())
    return ladders
