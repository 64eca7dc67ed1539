"""How many processors this process can keep busy."""

import contextlib
import functools
import math
import os

from ._memory import control_groups

# The files that hold a quota and its period, in versions 2 and 1 of Linux's control groups.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])


@functools.cache
def _quota() -> float:
    """The share of a container or a batch job, in processors; infinite if there is none."""
    quotas = [math.inf]
    for group in control_groups("cpu"):
        for files in _QUOTA_FILES:
            with contextlib.suppress(OSError, ValueError):  # no limit is written "max", or -1
                quota, period = " ".join((group / file).read_text() for file in files).split()
                quotas.append(int(quota) / int(period))
    return min(quota for quota in quotas if quota > 0)


def count_processors() -> int:
    """Those that the process may run on, within its quota.

    A fraction is rounded down, since threads wait for each other and one would be held back.
    """
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min(visible or 1, _quota())))
