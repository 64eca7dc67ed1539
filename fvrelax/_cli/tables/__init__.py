"""Read a user's initial data from a text table or a NumPy file. `docs/files.md` has the rules.

`text.py` and `arrays.py` turn a file into columns, `roles.py` decides which quantity each is, and
`coordinates.py` finds the grid.
"""

import csv
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import is_numpy, read_numpy
from .coordinates import Layout, lay_out
from .model import Column, Reading, Table, Wanted
from .names import TIME
from .roles import assign_roles
from .text import read_text

__all__ = ["Reading", "Wanted", "read_initial"]


def read_initial(path: str | os.PathLike[str], wanted: Wanted) -> Reading:
    """The state and the fields in a file, with an account of how it was read.

    Signs are not checked. Raises `ValueError` for a file that is unreadable, faulty or open to two
    readings. What is merely doubtful is read, and comes back among the warnings.
    """
    try:
        content = Path(path).read_bytes()
        table = (read_numpy if is_numpy(content) else read_text)(content, wanted)
        return _interpret(table, wanted, os.fspath(path))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _interpret(table: Table, wanted: Wanted, path: str) -> Reading:
    roles = assign_roles(table, wanted)
    used, moment = list(roles.values()), ""
    skipped = [column.label for column in table.columns if column not in used]
    if TIME in roles:
        times = roles.pop(TIME).values
        rows = _rows_of_last_time(times)
        roles = {name: replace(c, values=c.values[rows]) for name, c in roles.items()}
        table, moment = table.only(rows), f" at t = {times[-1]:g}"
    layout = lay_out(table, roles, wanted)
    arrays = {name: c.values[layout.order].reshape(layout.shape) for name, c in roles.items()}

    def gathered(quantity: str) -> Any:
        parts = tuple(arrays[part] for part in wanted.parts(quantity))
        return parts if len(parts) > 1 else parts[0]

    account = f"read {path}{moment}: {_describe(layout, roles, wanted)}"
    if computed := [name for name in wanted.variables if name not in arrays]:
        assert wanted.conserved is not None
        state = wanted.conserved(**{name: gathered(name) for name in wanted.primitives})
        account += f"; {', '.join(computed)} computed from these"
    else:
        state = [arrays[name] for name in wanted.variables]
    return Reading(
        np.array(state, dtype=float, order="C"),
        layout.bounds,
        {name: gathered(name) for name in wanted.fields if wanted.parts(name)[0] in arrays},
        account + (f"; skipped {', '.join(skipped)}" if skipped else ""),
        [f"{path}: {warning}" for warning in table.warnings],
    )


def _rows_of_last_time(times: Any) -> Any:
    rows = np.flatnonzero(times == times[-1])
    if (np.diff(times) < 0).any() or len(rows) != np.sum(times == times[0]):
        raise ValueError("its times must rise, each with as many rows as the first")
    return rows


def _describe(layout: Layout, roles: dict[str, Column], wanted: Wanted) -> str:
    sources = ", ".join(f"{name} from {column.label}" for name, column in roles.items())
    if not wanted.axes:
        return sources
    cells = " × ".join(f"{count:,}" for count in layout.shape)
    region = " × ".join(f"[{lower:g}, {upper:g}]" for lower, upper in layout.bounds)
    whose = "" if "x" in roles else "the problem's own "
    return f"{cells} cells on {whose}{region}; {sources}"
