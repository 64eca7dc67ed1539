"""Telling the user that the wait is for the compiler."""

import contextlib
import os
import sys
import time

MESSAGE = "fvrelax: compiling kernels; later runs load them from disk."


class Notice:
    """On a terminal, a line that counts the functions as they compile. Elsewhere, one fixed line.

    Nothing knows which kernel is a run's last, so the line is wiped after each, and whatever is
    printed next finds the cursor at the margin.
    """

    def __init__(self) -> None:
        self._announced = self._live = False
        self._functions = self._width = 0
        self._seconds = self._since = 0.0

    def begin(self) -> None:
        if sys.stderr is None or self._live:
            return
        if sys.stderr.isatty():
            self._live, self._since = True, time.perf_counter()
        elif not self._announced:
            print(MESSAGE, file=sys.stderr)
        self._announced = True

    def count_function(self) -> None:
        if self._live:
            self._functions += 1
            seconds = self._seconds + time.perf_counter() - self._since
            self._draw(f"{MESSAGE} {self._functions} done, {seconds:.0f} s")

    def end(self) -> None:
        if self._live:
            self._live = False
            self._seconds += time.perf_counter() - self._since
            self._draw("")

    def _draw(self, text: str) -> None:
        # A line that wraps cannot be overwritten. The counts stand at its end.
        with contextlib.suppress(OSError, ValueError):
            text = text[1 - (os.get_terminal_size(sys.stderr.fileno()).columns or 80) :]
        print(f"\r{text:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)
