"""Refusing a request that cannot fit in memory, before the operating system has to."""

import contextlib
import functools
import itertools
import math
import os
from pathlib import Path

_LIMIT_FILES = {"/sys/fs/cgroup": "memory.max", "/sys/fs/cgroup/memory": "memory.limit_in_bytes"}


class TooLarge(MemoryError, ValueError):
    """The arguments ask for more memory than the machine has."""


def _control_groups() -> set[Path]:
    """Those that this process is in, as a container or a batch scheduler sets them up."""
    groups = {Path()}
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            controllers, _, name = line.partition(":")[2].partition(":/")
            if controllers in ("", "memory"):
                groups |= {Path(name), *Path(name).parents}
    return groups


@functools.cache
def memory_limit() -> float:
    """The machine's memory in bytes, or this process's share of it; infinite if unknown."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for group, (root, file) in itertools.product(_control_groups(), _LIMIT_FILES.items()):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(root, group, file).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(size: float, what: str, remedy: str) -> None:
    # Small requests skip the look-up, which reads files.
    if size > 2**20 and size > memory_limit():
        raise TooLarge(
            f"{what} would need {size / 2**30:,.1f} GiB of memory, but this machine has "
            f"{memory_limit() / 2**30:,.1f} GiB; {remedy}"
        )
