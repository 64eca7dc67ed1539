"""Refusing a request that cannot fit in memory, before the operating system has to."""

import contextlib
import functools
import math
import os
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLarge(MemoryError, ValueError):
    """The arguments ask for more memory than the machine has."""


@functools.cache
def memory_limit() -> float:
    """The machine's memory in bytes, or the container's if that is less; infinite if unknown."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(size: float, what: str, remedy: str) -> None:
    # Small requests skip the look-up, which reads files.
    if size > 2**20 and size > memory_limit():
        raise TooLarge(
            f"{what} would need {size / 2**30:,.1f} GiB of memory, but this machine has "
            f"{memory_limit() / 2**30:,.1f} GiB; {remedy}"
        )
