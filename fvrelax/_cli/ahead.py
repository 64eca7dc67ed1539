"""Filling the kernel cache ahead of time, with one process for each processor."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._compiled.caching.crew import CREW, count_kernels
from .._compiled.later import later
from .._results.catalogue import BY_NAME
from .._support.errors import SolveError
from .._support.memory import memory_limit
from .._support.processors import count_processors

# Each problem is prepared with each of these options of `solve`, unless it refuses them.
VARIANTS: tuple[dict[str, Any], ...] = ({},)
WORKER_BYTES = 2**30
WORKERS_PER_PROBLEM = 8  # more would only wait for its largest kernel
PAUSE = 0.05  # seconds


def count_workers(problems: int) -> int:
    most = min(count_processors(), memory_limit() / WORKER_BYTES, WORKERS_PER_PROBLEM * problems)
    return max(1, int(most))


def take_first_steps(name: str) -> None:
    """A run links all the kernels that it may need before its first step."""
    problem = BY_NAME[name]()
    for options in VARIANTS:
        with contextlib.suppress(SolveError, *[ValueError] * bool(options)):
            problem.solve(max_steps=1, threads=1, **options)


def work(folder: str, *names: str) -> None:
    """All that one of the processes does."""
    CREW.join(Path(folder), later)
    for name in names:
        take_first_steps(name)
        while CREW.compile_one():
            pass


def _start(folder: str, names: Sequence[str], log: Any) -> "subprocess.Popen[bytes]":
    code = f"import sys; from {__name__} import work; work(*sys.argv[1:])"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, folder, *names],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
    )


def _check(status: int, log: Any) -> None:
    if status:
        log.seek(0)
        lines = log.read().decode(errors="replace").splitlines()
        cause = lines[-1] if status == 1 and lines else f"a process ended with status {status}"
        raise ChildProcessError(f"compiling failed: {cause}")


def fill_cache(names: Sequence[str], workers: int) -> int:
    """Returns the number of kernels that the problems use."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as afterwards:
        logs = {}
        for k in range(workers):
            first = k * len(names) // workers  # far apart, they seldom need the same kernel
            log = afterwards.enter_context(open(Path(folder, f"{k}.log"), "w+b"))
            worker = afterwards.enter_context(_start(folder, [*names[first:], *names[:first]], log))
            afterwards.callback(worker.kill)
            logs[worker] = log
        while logs:
            time.sleep(PAUSE)
            for worker in [worker for worker in logs if worker.poll() is not None]:
                _check(worker.returncode, logs.pop(worker))
        return count_kernels(Path(folder))
