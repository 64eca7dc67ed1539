"""Time to a given error: fvrelax beside PyClaw, SharpClaw, PyMPDATA, pyro2 and SciPy's LSODA.

    python benchmarks/compare.py [--rounds N] [ROW ...]

Two rows are not races to an error: `quadrants` compares whole runs on one grid, and `step` the cost
of a step. Tables and work-precision plots go to benchmarks/results/. A peer that is not installed
is named and skipped. The first run of `shu_osher` or `blast_waves` computes its reference.
"""

import dataclasses
import functools
import itertools
import math
import warnings
from typing import Any

import numpy as np
from ladders import Ladder, Task, error_of, fastest_peer, race_to_goal
from matplotlib.figure import Figure
from peers import installed
from references import SOLVERS
from runs import Run
from step_cost import step_costs
from tasks import IN_THE_PLANE, OURS, TASKS, reference, rippled
from timing import RESULTS, figure, median, parse_rows, ratio, report, restart_with_allocator

import fvrelax as fv

SUMMARY = ["work", "error", "solver", "s", "fastest peer", "peer's s", "ratio"]
DETAILS = ["solver", "cells", "s", "finest grid", "its steps", "its error", "ns per cell and step"]
LEGS = 8  # of `quadrants`


def _seconds(ladder: Ladder) -> str:
    if ladder.seconds == math.inf:
        return f"fails: {ladder.failure}" if ladder.failure else "does not converge yet"
    return figure(ladder.seconds) + ("" if ladder.arrived else ", extrapolated")


def _details(ladder: Ladder) -> list[Any]:
    if not ladder.rungs:
        return [ladder.solver.name, "", _seconds(ladder), "", "", "", ""]
    last, square = ladder.last, "²" * (ladder.last.run.dimensions - 1)
    return [
        ladder.solver.name,
        figure(ladder.cells) + square if ladder.cells < math.inf else "",
        _seconds(ladder),
        f"{last.cells:,}{square}",
        f"{last.run.steps:,}",
        f"{last.error:.2e}",
        median([run.nanoseconds for run in ladder.runs]),
    ]


def _ratio(peer: Ladder, mine: Ladder) -> str:
    """Round by round. A solver that ran once has that time in every round."""
    rounds = max(len(peer.times), len(mine.times))
    return ratio(*(one.times * (rounds // len(one.times)) for one in (peer, mine)))


def _summary(task: Task, mine: Ladder, peer: Ladder | None) -> list[Any]:
    own = [task.title, f"L{task.norm} {task.goal:.1e}", mine.solver.name, _seconds(mine)]
    if peer is None or mine.seconds == math.inf:
        return [*own, "", "", ""]
    return [*own, peer.solver.name, _seconds(peer), _ratio(peer, mine)]


def _judged_by(ladder: Ladder, task: Task) -> Ladder:
    """The same runs, with the errors that another task gives them."""
    rungs = [
        rung._replace(error=error_of(task, task.make(cells=rung.cells), rung.run))
        for rung in ladder.rungs
    ]
    return dataclasses.replace(ladder, rungs=rungs)


def _show_bias(name: str, mine: Ladder, peer: Ladder) -> None:
    """A reference flatters the solver that made it. Show how far each would move the ratio."""
    for solver in SOLVERS:
        task = mine.task._replace(truth=functools.partial(reference, name, (solver,)))
        found = _ratio(_judged_by(peer, task), _judged_by(mine, task))
        print(f"With {solver} alone as the reference, the ratio is {found}.\n")


def plot(name: str, task: Task, ladders: list[Ladder]) -> None:
    drawing = Figure(figsize=(8, 4.5), layout="constrained")
    axes = drawing.subplots()
    for one in ladders:
        seconds, errors = [r.run.seconds for r in one.rungs], [r.error for r in one.rungs]
        style = "o-" if one.solver.is_ours else "s--"
        (line,) = axes.loglog(seconds, errors, style, markersize=4, label=one.solver.name)
        if one.arrived:
            axes.plot(one.seconds, task.goal, "|", markersize=16, color=line.get_color())
    axes.axhline(task.goal, color="gray", linewidth=1, label="goal")
    title = task.title.strip("`")
    axes.set(title=title, xlabel="seconds of stepping", ylabel=f"L{task.norm} error")
    axes.grid(alpha=0.3)
    drawing.legend(loc="outside right upper", fontsize="small")
    drawing.savefig(RESULTS / f"{name}.png", dpi=100)


def time_to_error(name: str, rounds: int) -> list[list[Any]]:
    task = TASKS[name]
    task = task._replace(solvers=[solver for solver in task.solvers if installed(solver.build)])
    ladders = race_to_goal(task, rounds)
    title = f"{task.title} to an L{task.norm} error of {task.goal:.1e}"
    report(name, title, DETAILS, [_details(one) for one in ladders])
    plot(name, task, ladders)
    peer, mine = fastest_peer(ladders), [one for one in ladders if one.solver.is_ours]
    if name in ("shu_osher", "blast_waves") and peer:
        _show_bias(name, mine[0], peer)
    others = [one for one in ladders if not one.solver.rival]
    return [_summary(task, one, peer) for one in mine] + [
        _summary(task, mine[0], o) for o in others
    ]


def quadrants(row: str, cells: int = 400) -> list[list[Any]]:
    """One whole run of each. They take turns, and each goes on from the state that it reached."""
    make, title = fv.problems.quadrants, "`quadrants`"
    if row.endswith("_rippled"):
        make, title = functools.partial(rippled, make), f"{title}, rippled"
    problem = make(cells=cells)
    builds = {solver.name: solver.build for solver in IN_THE_PLANE if installed(solver.build)}
    legs: dict[str, list[Run]] = {name: [] for name in builds}
    for span in itertools.pairwise(np.linspace(*problem.t_span, LEGS + 1).tolist()):
        for name, build in builds.items():
            u = legs[name][-1].u if legs[name] else problem.u0
            legs[name].append(build(fv.problems.Problem(problem.system, u, span))())
    whole = {
        name: dataclasses.replace(
            runs[-1], steps=sum(r.steps for r in runs), seconds=sum(r.seconds for r in runs)
        )
        for name, runs in legs.items()
    }
    rows = [[n, figure(r.seconds), f"{r.steps:,}", figure(r.nanoseconds)] for n, r in whole.items()]
    header = ["solver", "s", "steps", "ns per cell and step"]
    report(row, f"{title} on {cells}² cells", header, rows)

    # There is no exact solution, so show that both solved the same problem.
    drawing = Figure(figsize=(16, 4.5), layout="constrained")
    for k, (name, run) in enumerate(whole.items(), 1):
        axes = drawing.add_subplot(1, len(whole), k, title=name)
        image = axes.imshow(run.first.T, origin="lower", extent=(0, 1, 0, 1), vmin=0.1, vmax=1.8)
    drawing.colorbar(image, label="density")
    drawing.savefig(RESULTS / f"{row}.png", dpi=100)

    mine = {solver.name: whole.pop(solver.name).seconds for solver in OURS}
    peer, seconds = min(
        ((n, r.seconds) for n, r in whole.items()), key=lambda p: p[1], default=("", 0)
    )
    return [
        [title, f"both on {cells}²", name, figure(own), peer]
        + ([figure(seconds), figure(seconds / own)] if peer else ["", ""])
        for name, own in mine.items()
    ]


def main() -> None:
    arguments = parse_rows(__doc__, [*TASKS, "quadrants", "quadrants_rippled", "step"], rounds=3)
    restart_with_allocator()
    # Results are checked against the truth, which says more than the prediction.
    warnings.simplefilter("ignore", fv.StabilityWarning)
    rows = []
    for name in arguments.rows:
        if name == "step":
            step_costs(arguments.rounds)
        else:
            rows += (
                quadrants(name)
                if name.startswith("quadrants")
                else time_to_error(name, arguments.rounds)
            )
    if rows:
        report("summary", "Time to a given error", SUMMARY, rows)


if __name__ == "__main__":
    main()
