"""The errors and the times of the named problems, in another checkout and in this one.

    python benchmarks/whole_runs.py OTHER [PROBLEM ...] [--rounds N] [--planar-cells N]

Each problem runs to its end with its defaults, on one thread. The two checkouts take turns, each in
its own process. Times are those of the processor, and the least of the rounds.
"""

import argparse
import inspect
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from timing import figure, report

HERE = Path(__file__).resolve().parent.parent


def serve(planar_cells: int) -> None:
    """For each name on the standard input, print the seconds and the relative L1 error."""
    import fvrelax as fv

    warnings.simplefilter("ignore")
    print(json.dumps([name for name in fv.problems.__all__ if name.islower()]), flush=True)
    for line in sys.stdin:
        make = getattr(fv.problems, line.strip())
        is_planar = "comm" in inspect.signature(make).parameters
        problem = make(cells=planar_cells) if is_planar else make()
        start = time.process_time()
        last = problem.solve(threads=1).last
        seconds, error = time.process_time() - start, None
        if problem.exact:
            exact = problem.exact(last.t)
            error = np.abs(last.u - exact).sum() / np.abs(exact).sum()
        print(json.dumps([seconds, error]), flush=True)


def ask(worker: subprocess.Popen, name: str) -> list:
    print(name, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("problems", nargs="*", help="by default all that both have")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--planar-cells", type=int, default=200)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.serve:
        return serve(given.planar_cells)

    workers = [
        subprocess.Popen(
            [sys.executable, *sys.argv, "--serve"],
            env={**os.environ, "PYTHONPATH": str(checkout)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for checkout in (given.other.resolve(), HERE)
    ]
    rows = []
    with workers[0], workers[1]:
        known = set.intersection(*(set(json.loads(one.stdout.readline())) for one in workers))
        if unknown := set(given.problems) - known:
            parser.error(f"{unknown.pop()!r} is not a problem of both checkouts")
        for name in given.problems or sorted(known):
            rounds = [[ask(one, name) for one in workers] for _ in range(given.rounds)]
            other, this = (min(one[k][0] for one in rounds) for k in (0, 1))
            errors = [error for _, error in rounds[0]]
            grown = f"{errors[1] / errors[0]:.3f}" if all(errors) else ""
            rows.append([name, figure(1e3 * other), f"{this / other:.2f}", grown])
    header = ["problem", "ms of the other", "time, this over other", "error, this over other"]
    report("whole_runs", "The named problems in two checkouts", header, rows)


if __name__ == "__main__":
    main()
