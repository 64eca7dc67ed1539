"""Solutions as CSV. `docs/files.md` describes the columns."""

import csv
import io
import math
import os
from collections.abc import Iterable
from typing import IO

import numpy as np

from ..._support.files import atomic_file
from ..layout import Layout
from ..result import Result, record_of
from .contents import masked, states_of
from .names import distinct, for_spreadsheets

ROWS_AT_ONCE = 2**16


def write_table(solution: Result, path: str | os.PathLike[str], last_only: bool = False) -> None:
    """On a grid, a row for each cell of the last state, or of all states if they were chosen.

    Without a grid there is a row for each time.
    """
    layout, outputs = Layout(solution), record_of(solution).outputs
    chosen = outputs.t_eval is not None or outputs.save_every is not None
    with atomic_file(path) as file:
        if layout.box is None:
            _write_header(file, ["t"], layout.labels, [])
            _write_rows(file, ([float(t), *u.tolist()] for t, u in states_of(solution)))
            return
        box, fields, timed = layout.box, layout.fields, chosen and not last_only
        fields |= {} if layout.solid is None else {"solid": layout.solid}
        _write_header(file, [*["t"] * timed, *box.names], layout.variables, [*fields])
        places = np.meshgrid(*map(box.centres, range(len(box.shape))), indexing="ij", copy=False)
        for t, u in states_of(solution) if timed else [(solution.last.t, solution.last.u)]:
            time = [np.broadcast_to(t, box.shape)] * timed
            columns = [*time, *places, *masked(layout, layout.by_variable(u)), *fields.values()]
            for start in range(0, math.prod(box.shape), ROWS_AT_ONCE):
                block = [column.flat[start : start + ROWS_AT_ONCE] for column in columns]
                _write_rows(file, np.transpose(block).tolist())


def _write_header(file: IO[bytes], before: list[str], own: list[str], after: list[str]) -> None:
    """The user's `own` names may need quotes, and may clash with the others."""
    line = io.StringIO()
    csv.writer(line).writerow([*before, *distinct(own, before + after, for_spreadsheets), *after])
    file.write(line.getvalue().removesuffix("\r\n").encode() + b"\n")


def _write_rows(file: IO[bytes], rows: Iterable[list[float]]) -> None:
    # repr gives the shortest digits that read back as the same number.
    file.writelines((",".join(map(repr, row)) + "\n").encode() for row in rows)
