"""Letting one process compile a kernel, while the other MPI ranks wait and then load it.

They take turns by a lock on a file, and not by messages. So it does not matter which kernels each
rank needs, or whether they share a disk.
"""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

HEAD_START = 0.25  # seconds. The rank that has compiled one kernel has parts of the next already.


class Turns:
    def __init__(self) -> None:
        self.rank: int | None = None  # None while this process is not known to be one of several
        self._has_turn = False

    @contextlib.contextmanager
    def wait(self, folders: list[Path]) -> Iterator[None]:
        """Where files cannot be locked, every rank compiles for itself."""
        if self.rank is None or self._has_turn:
            yield
            return
        if self.rank > 0:
            time.sleep(HEAD_START)
        with contextlib.ExitStack() as held:
            for folder in folders:
                with contextlib.suppress(OSError, ImportError):
                    import fcntl

                    folder.mkdir(parents=True, exist_ok=True)
                    fcntl.flock(held.enter_context(open(folder / "lock", "ab")), fcntl.LOCK_EX)
                    break
            self._has_turn = True
            try:
                yield
            finally:
                self._has_turn = False


TURNS = Turns()
