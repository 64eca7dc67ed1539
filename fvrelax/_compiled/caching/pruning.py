"""Keeping the cache within its size, by deleting the files that were used least recently."""

import contextlib
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path

LIMIT = 128 * 2**20  # bytes
SLACK = 1 / 16  # of the limit: what a process writes between two looks at the folder
BLOCK = 4096  # the least that a file takes on disk
DRAFT_SECONDS = 3600  # after which its writer must have been killed

INSTALL = re.compile(r"fvrelax-[0-9a-f]{8,}")
KERNEL = re.compile(r".+\.[0-9a-f]{8,}\.nbc")
DRAFT = re.compile(r"\..+\.[0-9a-f]{8}\.part")


def _folders_with(folder: Path) -> list[Path]:
    """Installs that share a cache share the limit, since one may long have been removed."""
    if not INSTALL.fullmatch(folder.name):
        return [folder]
    return [other for other in folder.parent.iterdir() if INSTALL.fullmatch(other.name)]


def _kernels(folder: Path) -> Iterator[tuple[float, int, str]]:
    """The last use, the size and the path of each. Abandoned drafts are deleted on the way."""
    abandoned = time.time() - DRAFT_SECONDS
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with contextlib.suppress(OSError):  # another process may be pruning too
                if KERNEL.fullmatch(entry.name):
                    facts = entry.stat()
                    yield facts.st_mtime, max(facts.st_size, BLOCK), entry.path
                elif DRAFT.fullmatch(entry.name) and entry.stat().st_mtime < abandoned:
                    os.unlink(entry.path)


def prune(folder: Path) -> None:
    """A process that has loaded a kernel needs its file no more, so any of them may go."""
    files = [file for one in _folders_with(folder) for file in _kernels(one)]
    room = LIMIT * (1 - SLACK)
    for _, size, path in sorted(files, reverse=True):
        room -= size
        if room < 0:
            with contextlib.suppress(OSError):
                os.unlink(path)


class Pruner:
    """Prunes at a process's first write, and then now and again. Loading costs it nothing."""

    def __init__(self) -> None:
        self._allowance: dict[Path, float] = {}

    def note(self, folder: Path, size: int) -> None:
        self._allowance[folder] = self._allowance.get(folder, 0) - max(size, BLOCK)
        if self._allowance[folder] < 0:
            self._allowance[folder] = LIMIT * SLACK
            with contextlib.suppress(OSError):
                prune(folder)


PRUNER = Pruner()
