"""Solutions as CSV. `docs/files.md` describes the columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._files import atomic_file
from .._finite_volume.grid import Grid
from .._results.solution import Solution, record_of

ROWS_AT_ONCE = 2**16


def _columns(description: dict[str, Any]) -> list[str]:
    on_grid = "grid" in description["arguments"]
    return ["x", *description["variables"]] if on_grid else description["components"]


def _states(solution: Solution) -> Iterator[tuple[float, Array]]:
    yield from zip(solution.t, solution.u, strict=True)
    if solution.status != "finished" and solution.last.t not in solution.t:
        yield solution.last.t, solution.last.u


def write_csv(solution: Solution, path: str, all_times: bool) -> None:
    """The last state on a grid, unless `all_times`. Without a grid, a row for each time."""
    description = record_of(solution).origin.description
    grid = description["arguments"].get("grid")
    timed = all_times or grid is None
    x = grid and Grid(**grid).x
    with atomic_file(path) as file:
        file.write((",".join(["t"] * timed + _columns(description)) + "\n").encode())
        for t, u in _states(solution) if timed else [(solution.last.t, solution.last.u)]:
            table = np.vstack([x, u]).T if grid else u[None]
            if timed:
                table = np.insert(table, 0, t, axis=1)
            for start in range(0, len(table), ROWS_AT_ONCE):
                # repr gives the shortest digits that read back as the same number.
                rows = table[start : start + ROWS_AT_ONCE].tolist()
                file.write("".join(",".join(map(repr, row)) + "\n" for row in rows).encode())
