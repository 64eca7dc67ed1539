"""Refusing a request that cannot fit in memory, before the operating system has to."""

import contextlib
import ctypes
import functools
import itertools
import math
import os
import sys
from pathlib import Path

ROOT = Path("/")
_LIMIT_FILES = ("memory.max", "memory.limit_in_bytes")  # in versions 2 and 1 of control groups


class TooLarge(MemoryError, ValueError):
    """The arguments ask for more memory than the machine has."""


def control_groups(controller: str) -> list[Path]:
    """The folders in which a container or a batch scheduler may limit "memory" or "cpu"."""
    groups = {Path()}
    with contextlib.suppress(OSError):
        for line in (ROOT / "proc/self/cgroup").read_text().splitlines():
            controllers, _, name = line.partition(":")[2].partition(":/")
            if not controllers or controller in controllers.split(","):
                groups |= {Path(name), *Path(name).parents}
    mount = ROOT / "sys/fs/cgroup"
    return [root / group for root in (mount, mount / controller) for group in groups]


def _installed_memory() -> int:
    if sys.platform != "win32":
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    # MEMORYSTATUSEX is 64 bytes: its own length and the load, then the total physical memory.
    status = (ctypes.c_uint64 * 8)(64)
    ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
    return status[1]


@functools.cache
def _machine_limit() -> float:
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(_installed_memory())
    for group, file in itertools.product(control_groups("memory"), _LIMIT_FILES):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int((group / file).read_text()))
    return min(limit for limit in limits if limit > 0)


def _address_limit() -> float:
    """What `ulimit -v` sets."""
    with contextlib.suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            return limit
    return math.inf


def _free_addresses() -> float:
    """Python and its libraries alone take most of a gigabyte of that limit."""
    if (limit := _address_limit()) < math.inf:
        with contextlib.suppress(OSError, ValueError):
            pages = int((ROOT / "proc/self/statm").read_text().split()[0])
            return max(0, limit - pages * os.sysconf("SC_PAGE_SIZE"))
    return limit


@functools.cache
def memory_limit() -> float:
    """The machine's memory in bytes, or this process's share of it; infinite if unknown."""
    return min(_machine_limit(), _address_limit())


def memory_share(ranks: int) -> float:
    """What is there for each of the MPI ranks of this machine."""
    return min(memory_limit(), _machine_limit() / ranks)


def require_memory(size: float, what: str, remedy: str, ranks: int = 1, held: float = 0) -> None:
    """`ranks` processes on this machine need as much. `held` bytes of it are allocated already."""
    if size <= 2**20:  # small requests skip the look-up, which reads files
        return
    if size > memory_share(ranks):
        owner = f"each of the {ranks} ranks on this machine" if ranks > 1 else "this machine"
        raise TooLarge(
            f"{what} would need {size / 2**30:,.1f} GiB of memory, but {owner} has "
            f"{memory_share(ranks) / 2**30:,.1f} GiB; {remedy}"
        )
    if size > (room := held + _free_addresses()):
        raise TooLarge(
            f"{what} would need {size / 2**30:,.1f} GiB of memory, but the limit on this process "
            f"(ulimit -v) leaves {room / 2**30:,.1f} GiB; {remedy}"
        )
