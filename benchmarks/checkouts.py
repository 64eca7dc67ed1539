"""The table of `fvrelax bench` for another checkout and for this one, side by side.

    python benchmarks/checkouts.py OTHER [--rounds N] [--cells N ...] [--seconds S] [--threads N]

The two take turns, each in its own process. Rows that only one of them has are left out.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from timing import median, ratio, report

HERE = Path(__file__).resolve().parent.parent
KEY = ("problem", "method", "update", "solver", "cells")


def bench(checkout: Path, flags: list[str]) -> dict[tuple, float]:
    """The ns per cell and step of each row."""
    done = subprocess.run(
        [sys.executable, "-m", "fvrelax", "bench", "--json", *flags],
        cwd=checkout,
        env={**os.environ, "PYTHONPATH": str(checkout)},
        stdout=subprocess.PIPE,
    )
    if done.returncode:
        raise SystemExit(f"fvrelax bench failed in {checkout}")
    timings = json.loads(done.stdout)["timings"]
    return {tuple(timing[name] for name in KEY): timing["total"] for timing in timings}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--cells", nargs="+", default=["1e3", "1e5"])
    parser.add_argument("--seconds", default="0.1")
    parser.add_argument("--threads", default="1")
    given = parser.parse_args()
    if not (given.other / "fvrelax" / "__main__.py").exists():
        parser.error(f"{given.other} is not the root of a checkout of fvrelax")
    if given.rounds < 1:
        parser.error("--rounds must be at least 1")

    flags = ["--seconds", given.seconds, "--threads", given.threads]
    rows = []
    for cells in given.cells:
        rounds = [
            [
                bench(checkout, ["--cells", cells, *flags])
                for checkout in (given.other.resolve(), HERE)
            ]
            for _ in range(given.rounds)
        ]
        for key in (key for key in rounds[0][1] if key in rounds[0][0]):
            other, this = ([tables[k][key] for tables in rounds] for k in (0, 1))
            rows.append(
                [*key[:-1], f"{key[-1]:,}", median(other), median(this), ratio(this, other)]
            )
    header = [*KEY, "other", "this", "this over other"]
    report("checkouts", "ns per cell and step in two checkouts", header, rows)


if __name__ == "__main__":
    main()
