"""What a second rank gains, what a store costs, and the costs behind the model of scaling.

    python benchmarks/large_runs.py [ranks] [store] [costs]

It needs Linux, two idle cores, the extras `mpi` and `zarr`, an `mpiexec`, and 2 GB of disk. Every
measurement is a process of its own, on one thread. Its memory is the peak resident size, less that
after the same run on a tiny grid, which leaves out Python, the libraries and the kernels.
"""

import collections
import ctypes
import json
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from timing import median, ratio, report

import fvrelax as fv

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
ROUNDS = 3
STEPS = 6


def resident(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return 1024 * int(found[1])


def run(cells: Any, steps: int, comm: Any = None, **options: Any) -> fv.Solution:
    try:
        fv.problems.vortex(cells=cells, t_end=1e3, comm=comm).solve(
            max_steps=steps, threads=1, **options
        )
    except fv.SolveError as stop:
        if stop.solution.status == "max_steps":
            return stop.solution
        raise
    raise SystemExit("the run ended too soon")


def measure(cells: Any, steps: int, comm: Any = None, **options: Any) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        stores = [{"output": f"{folder}/{k}.zarr"} if options else {} for k in range(2)]
        run(16, 2, comm, **stores[0])
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = resident("VmRSS")
        solution = run(cells, steps, comm, **stores[1], **options)
        peak = resident("VmHWM")
    if solution.stats.mass_drift > 1e-13:
        raise SystemExit(f"mass was lost:\n{solution}")
    return {
        "seconds": solution.stats.seconds / steps,
        "arrays": peak - before,
        "peak": peak,
        "states": len(solution.t),
        "t": solution.last.t,
    }


def count_messages(comm: Any) -> dict[str, float]:
    """Of one step, by standing between the kernels and the MPI library."""
    from fvrelax._parallel import mpi

    counts: collections.Counter[str] = collections.Counter()
    signature = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 7)

    def counted(name: str) -> Any:
        function = signature(mpi._addresses()[name])

        def call(*words: int) -> int:
            counts.update({name: 1, f"{name} numbers": words[1]})
            return function(*words)

        hook = signature(call)
        mpi._addresses()[name] = ctypes.cast(hook, ctypes.c_void_p).value
        return hook

    hooks = [counted("allgather"), counted("isend")]
    totals = []
    for steps in (10, 30):
        counts.clear()
        run((64, 64), steps, comm)
        totals.append(counts.copy())
    del hooks
    return {name: (totals[1][name] - totals[0][name]) / 20 for name in counts}


def work(task: dict[str, Any]) -> None:
    """What each rank of a launch does."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    comm = world if world.size > 1 else None
    results = world.gather(measure(comm=comm, **task) if task else count_messages(comm))
    if results:
        print(json.dumps({name: max(one[name] for one in results) for name in results[0]}))


def launch(ranks: int, **task: Any) -> dict[str, float]:
    command = [MPIEXEC, "-n", str(ranks), sys.executable, "-m", "mpi4py", __file__, "work"]
    done = subprocess.run([*command, json.dumps(task)], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def two_ranks() -> None:
    rounds = [[launch(n, cells=1024, steps=STEPS) for n in (1, 2)] for _ in range(ROUNDS)]
    one, two = (
        {k: [run[k] for run in runs] for k in runs[0]} for runs in zip(*rounds, strict=True)
    )
    if not np.allclose(one["t"], two["t"], rtol=1e-11, atol=0):
        raise SystemExit("two ranks took other steps than one")
    rows = [
        ["seconds a step", median(one["seconds"]), median(two["seconds"])],
        ["MB of arrays on a rank", median(one["arrays"], 1e-6), median(two["arrays"], 1e-6)],
    ]
    rows[0].append(f"{ratio(one['seconds'], two['seconds'])} times as fast")
    rows[1].append(f"{ratio(two['arrays'], one['arrays'])} times the memory")
    report("ranks", "The gas on 1,024² cells", ["", "one rank", "two ranks", "ratio"], rows)


def store() -> None:
    few, many = (launch(1, cells=512, steps=199, save_every=k) for k in (199, 1))
    rows = [
        [name, f"{few[key] / 1e6:.0f}", f"{many[key] / 1e6:.0f}", f"{many[key] / few[key]:.2f}"]
        for name, key in (("MB of arrays", "arrays"), ("MB in all", "peak"))
    ]
    header = ["", f"{few['states']} states", f"{many['states']} states", "ratio"]
    report("store", "Saving a gas on 512² cells to a store", header, rows)


def costs() -> None:
    """A slab of r rows of n cells takes c·n·(r + r₀) a step, before any message."""
    columns, rows = 8192, [4, 8, 16, 32, 64]
    seconds = [
        statistics.median(measure((r, columns), STEPS)["seconds"] for _ in range(ROUNDS))
        for r in rows
    ]
    slope, offset = np.polyfit(rows, seconds, 1, w=1 / np.array(seconds))
    counts = launch(2)
    table = [
        ["ns for a cell and step", f"{1e9 * slope / columns:.0f}"],
        ["rows' worth of work for the two ends of a slab", f"{offset / slope:.1f}"],
        ["reductions in a step", f"{counts['allgather']:.1f}"],
        [
            "numbers from each rank in a reduction",
            counts["allgather numbers"] / counts["allgather"],
        ],
        ["messages that a rank sends in a step", f"{counts['isend']:.1f}"],
        ["rows in a message", counts["isend numbers"] / counts["isend"] / 64],
    ]
    report("slab_costs", "The costs of a slab of the gas", ["cost", "measured"], table)


if __name__ == "__main__":
    parts = {"ranks": two_ranks, "store": store, "costs": costs}
    if sys.argv[1:2] == ["work"]:
        work(json.loads(sys.argv[2]))
    else:
        for part in sys.argv[1:] or parts:
            parts[part]()
