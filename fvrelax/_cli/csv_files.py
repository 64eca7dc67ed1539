"""Solutions as CSV. `docs/files.md` describes the columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._finite_volume.grid import Grid
from .._results.description import describe
from .._results.solution import Solution, record_of
from .._results.storage import atomic_file
from .._system import System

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


def last_of_series(path: str, system: System) -> tuple[Array, Array | None] | None:
    """The last state and its x, if `path` is a table of several times as `write_csv` makes them."""
    columns = ["t", *_columns(describe(system))]
    try:
        with open(path, encoding="utf-8-sig") as file:
            if file.readline(4096).strip() != ",".join(columns):
                return None
            lines = file.readlines()
    except (OSError, UnicodeError):
        return None  # the reader of tables says why
    try:
        if not any(map(str.strip, lines)):
            raise ValueError("it has a header but no numbers")
        table = np.loadtxt(lines, delimiter=",", ndmin=2, usecols=range(len(columns)))
        rows = table[table[:, 0] == table[-1, 0], 1:]
        if np.any(np.diff(table[:, 0]) < 0) or len(rows) != np.sum(table[:, 0] == table[0, 0]):
            raise ValueError("its times must rise, each with as many rows as the first")
        if columns[1] == "x" and not np.allclose(np.diff(rows[:, 0]), np.diff(rows[:2, 0]), atol=0):
            raise ValueError("x must rise in equal steps")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return (rows[:, 1:].T, rows[:, 0]) if columns[1] == "x" else (rows[-1:], None)
