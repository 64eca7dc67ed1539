"""The progress of a run, in simulated time: a bar on a screen, and whole lines in a log."""

import contextlib
import sys
from typing import Any

BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}{postfix}]"
LINE = "{percentage:3.0f}%| {desc} [{elapsed}<{remaining}{postfix}]"
# Lines stay in a log, so they get rarer: the pause is a tenth of the time so far, within these.
SHORTEST_PAUSE, LONGEST_PAUSE = 1.0, 600.0  # seconds


class Progress:
    def __init__(self, shown: bool, start: float, end: float, steps: int) -> None:
        self._start, self._end, self._first_step = start, end, steps
        self._display: _Bar | _Lines | None = None
        if shown:
            in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
            if in_notebook or sys.stderr.isatty():
                # A notebook shows standard error in red, as if something had gone wrong.
                self._display = _Bar(self._place(start), sys.stdout if in_notebook else sys.stderr)
            else:
                self._display = _Lines(self._place(start))

    def _place(self, t: float) -> str:
        return f"t = {t:.4g} of {self._end:.4g}"

    def show(self, t: float, steps: int, seconds: float) -> None:
        if self._display is not None:
            rate = (steps - self._first_step) / max(seconds, 1e-9)
            speed = f"{rate:,.0f} steps/s" if rate >= 10 else f"{rate:.2g} steps/s"
            share = min((t - self._start) / (self._end - self._start), 1.0)
            self._display.show(share, self._place(t), speed, seconds)

    def close(self) -> None:
        if self._display is not None:
            self._display.close()


class _Bar:
    def __init__(self, place: str, screen: Any) -> None:
        from tqdm import tqdm  # plain text, which needs no widgets in a notebook

        self._bar = tqdm(total=1.0, desc=place, bar_format=BAR, miniters=0, file=screen)

    def show(self, share: float, place: str, speed: str, seconds: float) -> None:
        self._bar.set_description_str(place, refresh=False)
        self._bar.set_postfix_str(speed, refresh=False)
        self._bar.update(share - self._bar.n)

    def close(self) -> None:
        self._bar.close()


class _Lines:
    """A bar never ends its line, and Open MPI's launcher passes on nothing until a line ends."""

    def __init__(self, place: str) -> None:
        self._due = 0.0
        self._unwritten: tuple[float, str, str, float] | None = None
        self.show(0.0, place, "", 0.0)

    def show(self, share: float, place: str, speed: str, seconds: float) -> None:
        self._unwritten = share, place, speed, seconds
        if seconds >= self._due:
            self._due = seconds + min(max(SHORTEST_PAUSE, seconds / 10), LONGEST_PAUSE)
            self._write()

    def close(self) -> None:
        self._write()

    def _write(self) -> None:
        from tqdm import tqdm

        if self._unwritten:
            (share, place, speed, seconds), self._unwritten = self._unwritten, None
            line = tqdm.format_meter(
                share, 1.0, seconds, prefix=place, bar_format=LINE, postfix=speed
            )
            with contextlib.suppress(OSError):  # a log on a full disk must not end the run
                print(line, file=sys.stderr, flush=True)
