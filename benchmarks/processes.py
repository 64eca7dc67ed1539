"""The rows of scaling.py that need a new process: peak memory, compiling and starting."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import median, report

ROUNDS = 5


def python(code: str, **environment: str) -> tuple[float, str]:
    """Run a script in a new process. Returns its time, start to exit, and what it printed."""
    start = time.perf_counter()
    command = [sys.executable, *([code] if code.endswith(".py") else ["-c", code])]
    done = subprocess.run(
        command, env={**os.environ, **environment}, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done.stdout


PEAK = """
import re, fvrelax as fv
def peak(cells):
    grid = {grid}
    wave = 1 + 0.1 * (grid.x - 0.5) ** 2
    system = fv.{system}(grid)
    u0 = {u0}
    del wave
    stats = fv.solve(system, u0, (0, {span} * grid.dx), method={method}).stats
    assert {method} in (None, fv.OneStep()) or stats.patankar_steps
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = peak(100)
print((peak({cells}) - before) / {cells})
"""
LINE = {"grid": "fv.Grid(0, 1, cells)", "span": 3, "cells": 2_250_000}
PLANE = {**LINE, "grid": "fv.Grid((0, 0), (1, 1), round(cells**0.5))", "span": 0.7}
GAS = {"system": "Euler", "u0": "system.conserved(wave, 0.5, 1.0)"}


def memory() -> None:
    """On Linux only. `getrusage` would report the peak of this parent process."""
    systems = {
        "advection": {**LINE, "system": "Advection", "u0": "wave"},
        "isothermal Euler": {**LINE, "system": "IsothermalEuler", "u0": "wave * [[1.0], [0.5]]"},
        "the gas in 2D": {**PLANE, **GAS},
    }
    rows = []
    for name, parts in systems.items():
        peaks = []
        for method in ("None", "fv.MPRK22()", "fv.MPRK43I()", "fv.OneStep()"):
            # A small run fills the cache, so that no peak of the compiler hides ours.
            python(PEAK.format(**{**parts, "cells": 100}, method=method))
            peaks.append(f"{float(python(PEAK.format(**parts, method=method))[1]):.0f}")
        rows.append([name, *peaks])
    title = "Peak bytes per cell, with the grid, the input and the output"
    report("memory", title, ["system", "default", "MPRK22", "MPRK43I", "OneStep"], rows)


def _run(problem: str, options: str = "cells=100", method: str | None = None) -> str:
    return f"import fvrelax as fv; print(fv.problems.{problem}({options}).solve(method={method!r}))"


def compile_times() -> None:
    """`jet` and `bowl` need the most kernels: the plane, with an inflow or with a bed."""
    rows = []
    for problem, method in itertools.product(
        ("advection", "sod", "jet", "bowl"), (None, "OneStep")
    ):
        with tempfile.TemporaryDirectory() as cache:
            first, later = (
                python(_run(problem, "cells=24", method), NUMBA_CACHE_DIR=cache)[0]
                for _ in range(2)
            )
        rows.append([f"`{problem}`", method or "default", f"{first:.1f}", f"{later:.2f}"])
    header = ["problem", "method", "first run, s", "second run, s"]
    report("compile", "From an empty cache, start to exit", header, rows)


TRIVIAL = "import numba\n@numba.njit(cache=True)\ndef add(a):\n    return a + 1\nadd(1.0)\n"
RATES = """
import fvrelax as fv
def rates(t, u, params, flow, source, sink):
    flow[1, 0], flow[0, 1] = 5 * u[0], u[1]
fv.solve(fv.PDS(rates, 2), [0.9, 0.1], (0, 2))
"""


def start() -> None:
    with tempfile.TemporaryDirectory() as folder:
        trivial = Path(folder, "trivial.py")
        trivial.write_text(TRIVIAL)
        scripts = (str(trivial), _run("advection"), _run("linear_exchange", ""), RATES)
        times = np.array([[python(script)[0] for script in scripts] for _ in range(1 + ROUNDS)])[1:]
    rows = [
        ["a script with one trivial cached Numba function", median(times[:, 0])],
        ["a later run of `advection`", median(times[:, 1])],
        ["a new `rates` function, beyond a built-in one", median(times[:, 3] - times[:, 2])],
    ]
    report("start", "A later start", ["what", "s"], rows)
