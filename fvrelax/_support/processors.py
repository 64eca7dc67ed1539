"""How many processors this process can keep busy."""

import contextlib
import functools
import math
import os
from collections.abc import Sequence

from .memory import control_groups

# The files that hold a quota and its period, in versions 2 and 1 of Linux's control groups.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])

Quotas = dict[int, float]  # the number of processors that each control group may keep busy


@functools.cache
def quotas() -> Quotas:
    """Those of the container or batch job. A group is known by its inode, as paths can differ."""
    found = {}
    for group in control_groups("cpu"):
        for files in _QUOTA_FILES:
            with contextlib.suppress(OSError, ValueError):  # no limit is written "max", or -1
                quota, period = " ".join((group / file).read_text() for file in files).split()
                if int(quota) > 0:
                    found[group.stat().st_ino] = int(quota) / int(period)
    return found


def shared_quotas(everyone: Sequence[Quotas]) -> list[float]:
    """This process's share of each of its quotas, given those of all ranks on its machine."""
    return [size / sum(group in theirs for theirs in everyone) for group, size in quotas().items()]


def count_processors() -> int:
    """Those that the process may run on, within its quota.

    A fraction is rounded down, since threads wait for each other and one would be held back.
    """
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min([visible or 1, *quotas().values()])))


def thread_allowance(shares: Sequence[float]) -> float:
    """The most threads that a run takes unasked, by its `shares` of quotas and the user's setting.

    Batch scripts and Dask set NUMBA_NUM_THREADS to keep each of their processes to its own cores.
    """
    setting = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return max(1, min([int(setting) if setting.isdecimal() else math.inf, *shares]))
