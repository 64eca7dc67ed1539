"""Read a user's initial data from text, NumPy or NetCDF. `docs/files.md` has the rules.

`text.py` and `arrays.py` turn a file into columns, `roles.py` decides which quantity each is, and
`coordinates.py` finds the grid.
"""

import csv
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from . import arrays
from .coordinates import lay_out, rows_of_last_time
from .model import TIME, Reading, Table, Wanted
from .roles import assign_roles
from .text import read_text

__all__ = ["Reading", "Wanted", "read_initial"]


def read_initial(
    path: str | os.PathLike[str], wanted: Wanted, chosen: Mapping[str, str] | None = None
) -> Reading:
    """The state and the fields in a file. `chosen` has the user's column for some quantities.

    Signs are not checked. Raises `ValueError` for a file that is unreadable, faulty or open to two
    readings. What is merely doubtful is read, and comes back among the warnings.
    """
    try:
        content = Path(path).read_bytes()
        if content.startswith(arrays.NETCDF):
            table = arrays.read_netcdf(path, wanted)
        elif arrays.is_numpy(content):
            table = arrays.read_numpy(content, wanted)
        else:
            table = read_text(content, wanted, has_columns=bool(chosen))
        return _interpret(table, wanted, chosen or {}, os.fspath(path))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _interpret(table: Table, wanted: Wanted, chosen: Mapping[str, str], path: str) -> Reading:
    roles = assign_roles(table, wanted, chosen)
    skipped = [column.label for column in table.columns if column not in roles.values()]
    account = f"read {path}"
    if TIME in roles:
        times = roles.pop(TIME).values
        rows = rows_of_last_time(times)
        roles = {name: replace(c, values=c.values[rows]) for name, c in roles.items()}
        table, account = table.only(rows), f"{account} at t = {times[-1]:g}"
    shape, bounds, order = lay_out(table, roles, wanted)
    values = {name: column.values[order].reshape(shape) for name, column in roles.items()}

    def gathered(quantity: str) -> Any:
        parts = tuple(values[part] for part in wanted.parts(quantity))
        return parts if len(parts) > 1 else parts[0]

    clauses = [", ".join(f"{name} from {column.label}" for name, column in roles.items())]
    if wanted.axes:
        cells = " × ".join(f"{count:,}" for count in shape)
        region = " × ".join(f"[{lower:g}, {upper:g}]" for lower, upper in bounds)
        whose = "" if "x" in roles else "the problem's own "
        clauses.insert(0, f"{cells} cells on {whose}{region}")
    if computed := [name for name in wanted.variables if name not in values]:
        assert wanted.conserved is not None
        state = wanted.conserved(**{name: gathered(name) for name in wanted.primitives})
        clauses.append(f"{', '.join(computed)} computed from these")
    else:
        state = [values[name] for name in wanted.variables]
    if skipped:
        clauses.append(f"skipped {', '.join(skipped)}")
    return Reading(
        np.array(state, dtype=float, order="C"),
        bounds,
        {name: gathered(name) for name in wanted.fields if wanted.parts(name)[0] in values},
        f"{account}: {'; '.join(clauses)}",
        [f"{path}: {warning}" for warning in table.warnings],
    )
