"""Which solvers finish which problems, with their usual settings.

    python benchmarks/finishers.py [PROBLEM ...]

To finish is to reach the end time with finite values, and no negative density, depth or pressure.
Fortran may stop the whole program, so each run of a peer has a process of its own.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from claw import pyclaw, sharpclaw
from peers import installed, pyro2
from runs import Failure, Problem, Runner, ours
from timing import parse_rows, report, restart_with_allocator

import fvrelax as fv

PATIENCE = 120  # seconds, which is many times what any run here needs
LINE = ("sod", "lax", "shu_osher", "blast_waves", "double_rarefaction", "leblanc")
PROBLEMS: dict[str, dict[str, Any]] = {
    **{name: {"cells": 400} for name in (*LINE, "dam_break", "dry_dam_break")},
    **{name: {"cells": 48} for name in ("vortex", "quadrants", "sedov")},
    "jet": {"cells": 80},
    "kelvin_helmholtz": {"cells": 32, "t_end": 15.0},
}
PEERS = {
    "PyClaw, Roe": pyclaw,
    "PyClaw, HLLE": partial(pyclaw, riemann="HLLE"),
    "SharpClaw": sharpclaw,
    "pyro2": pyro2,
}


def outcome(build: Callable[[Problem], Runner], problem: Problem) -> str:
    try:
        with np.errstate(all="ignore"):
            build(problem)()
    except Failure as failure:
        return f"no: {failure}"
    except fv.SolveError:
        return "no: stops"
    return "yes"


def _send_outcome(pipe: Connection, build: Callable[[Problem], Runner], problem: Problem) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Fortran prints as it fails
    pipe.send(outcome(build, problem))


def outcome_apart(build: Callable[[Problem], Runner], problem: Problem) -> str:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_send_outcome, args=(sender, build, problem))
    process.start()
    process.join(PATIENCE)
    if process.is_alive():
        process.kill()
        return "no: stalls"
    if receiver.poll():
        return receiver.recv()
    if process.exitcode == 1:  # Python's own, and so a fault of this script and not of the peer
        raise SystemExit("a peer could not be run; see the error above")
    return "no: stops"


def main() -> None:
    names = parse_rows(__doc__, list(PROBLEMS)).rows
    restart_with_allocator()
    peers = {name: build for name, build in PEERS.items() if installed(build)}
    rows = []
    for name in names:
        problem = getattr(fv.problems, name)(**PROBLEMS[name])
        shape = problem.system.grid.shape
        theirs = [
            "2D only" if build is pyro2 and len(shape) == 1 else outcome_apart(build, problem)
            for build in peers.values()
        ]
        title = f"`{name}`" + (f" to t = {problem.t_span[1]:g}" * ("t_end" in PROBLEMS[name]))
        rows.append([title, " × ".join(map(str, shape)), outcome(ours, problem), *theirs])
    report("finishers", "Who finishes", ["problem", "cells", "fvrelax", *peers], rows)


if __name__ == "__main__":
    main()
