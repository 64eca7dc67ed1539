"""The progress bar, in simulated time."""

import sys
from typing import Any


class Progress:
    def __init__(self, shown: bool, start: float, end: float, steps: int) -> None:
        self._start, self._length, self._first_step = start, end - start, steps
        self._bar: Any = None
        if shown:
            from tqdm import tqdm  # plain text, which needs no widgets in a notebook

            # A notebook shows standard error in red, as if something had gone wrong.
            in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
            self._to_log = not in_notebook and not sys.stderr.isatty()
            layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}{postfix}]"
            self._bar = tqdm(
                total=1.0,
                desc=f"t = {start:.4g} of {end:.4g}",
                bar_format=layout,
                miniters=0,
                file=sys.stdout if in_notebook else sys.stderr,
            )

    def show(self, t: float, steps: int, seconds: float) -> None:
        if self._bar is not None:
            end = self._start + self._length
            if self._to_log:  # every update stays in a batch job's log, so they get rarer
                self._bar.mininterval = max(0.1, seconds / 100)
            self._bar.set_description_str(f"t = {t:.4g} of {end:.4g}", refresh=False)
            rate = (steps - self._first_step) / max(seconds, 1e-9)
            self._bar.set_postfix_str(
                f"{rate:,.0f} steps/s" if rate >= 10 else f"{rate:.2g} steps/s", refresh=False
            )
            self._bar.update(min((t - self._start) / self._length, 1.0) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
