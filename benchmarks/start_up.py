"""How long a user waits for the compiler.

python benchmarks/start_up.py cold OTHER   `fvrelax run sod` with no cache, in two checkouts
python benchmarks/start_up.py warm         a second process with the user's own functions
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import median, ratio, report

HERE = Path(__file__).resolve().parent.parent

OPENING = """
import math, numpy as np, fvrelax as fv
grid = fv.Grid(0, 1, 100)
u0 = np.array([1 + 0.1 * np.sin(2 * np.pi * grid.x), 0 * grid.x])
"""
SCRIPTS = {
    "built in": "fv.solve(fv.ShallowWater(grid), u0, (0, 0.01))",
    "ConservationLaw": """
from own_law import flux, energy, entropy_variables, wave_speed
law = fv.ConservationLaw(grid, ("h", "q"), flux, energy, entropy_variables, wave_speed, params=[1])
fv.solve(law, u0, (0, 0.01))
""",
    "source": """
fv.solve(fv.ShallowWater(grid, source=lambda t, x, u: (math.cos(x), -u[1])), u0, (0, 0.01))
""",
    "PDS": """
def rates(t, u, params, flow, source, sink):
    flow[1, 0] = math.exp(-t) * u[0]
fv.solve(fv.PDS(rates, 2), [1, 1], (0, 1))
""",
}


def seconds(checkout: Path, arguments: list[str], **environment: str) -> float:
    path = os.pathsep.join([str(checkout), str(HERE / "benchmarks")])
    environment = {**os.environ, "PYTHONPATH": path, **environment}
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def cold(other: Path, rounds: int) -> None:
    times: dict[Path, list[float]] = {other: [], HERE: []}
    for _ in range(rounds):
        for checkout, own in times.items():
            with tempfile.TemporaryDirectory() as cache:
                command = ["-m", "fvrelax", "run", "sod"]
                own.append(seconds(checkout, command, NUMBA_CACHE_DIR=cache))
    row = [median(times[other]), median(times[HERE]), ratio(times[HERE], times[other])]
    report("cold_start", "Seconds of a first run", ["other", "this", "this over other"], [row])


def warm(rounds: int) -> None:
    times: dict[str, list[float]] = {name: [] for name in SCRIPTS}
    for _ in range(1 + rounds):  # the first fills the cache
        for name, script in SCRIPTS.items():
            times[name].append(seconds(HERE, ["-c", OPENING + script]))
    rows = [[name, median(own[1:])] for name, own in times.items()]
    report("warm_start", "Seconds of a second process", ["system", "seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cache", choices=["cold", "warm"])
    parser.add_argument("other", type=Path, nargs="?", help="the root of the other checkout")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    if given.cache == "warm":
        return warm(given.rounds)
    if not (given.other and (given.other / "fvrelax" / "__main__.py").exists()):
        parser.error("cold needs the root of another checkout of fvrelax")
    cold(given.other.resolve(), given.rounds)


if __name__ == "__main__":
    main()
