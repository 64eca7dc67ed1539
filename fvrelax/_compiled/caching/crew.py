"""Several processes that fill the cache together, and compile each kernel only once.

All of them set up the same runs. In place of each kernel's address they get a stand-in
(`later.py`), so they learn of all kernels before they compile any. Whoever first makes a kernel's
file in their common folder compiles it.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

PAUSE = 0.02  # seconds


class Crew:
    def __init__(self) -> None:
        self.stand_in: Callable[[Any], Any] | None = None  # None in all other processes
        self._folder = Path()
        self._postponed: list[Any] = []  # keeps every stand-in alive
        self._next = 0
        self._mine: set[str] = set()

    def join(self, folder: Path, stand_in: Callable[[Any], Any]) -> None:
        """For the rest of this process."""
        self._folder, self.stand_in = folder, stand_in

    def postpone(self, stand_in: Any) -> None:
        if self.stand_in:
            self._postponed.append(stand_in)

    def _claim(self, name: str) -> bool:
        with contextlib.suppress(FileExistsError):
            (self._folder / f"{name}.claimed").touch(exist_ok=False)
            self._mine.add(name)
        return name in self._mine

    def compile_one(self) -> bool:
        """Whether a postponed kernel was left that no other process had claimed."""
        while self._next < len(self._postponed):
            kernel = self._postponed[self._next].kernel
            self._next += 1
            if kernel.name and self._claim(kernel.name):
                kernel.load()
                return True
        return False

    @contextlib.contextmanager
    def turn(self, name: str) -> Iterator[None]:
        """Around loading or compiling a kernel. If another is at it, do other work meanwhile."""
        done = self._folder / f"{name}.done"
        while self.stand_in and not (self._claim(name) or done.exists()):
            if not self.compile_one():
                time.sleep(PAUSE)
        try:
            yield
        finally:
            if self.stand_in:
                done.touch()


def count_kernels(folder: Path) -> int:
    return len(list(folder.glob("*.done")))


CREW = Crew()
