"""What the reader is asked for, what a file holds, and what the reader returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.arrays import Array

Interval = tuple[float, float]
VECTORS = ("velocity", "speed")  # in two dimensions, these have a column for each axis


@dataclass(frozen=True)
class Wanted:
    """The quantities of a system.

    `variables`   the names of the state's rows, or of a reaction's components
    `bounds`      the problem's own interval on each axis; none for a reaction
    `primitives`  quantities that may stand in for the variables, such as depth and velocity
    `conserved`   takes those as keywords, a 2D velocity as a pair, and returns the state
    `fields`      static fields that the file may also hold, such as "bed" or "speed"
    """

    variables: tuple[str, ...]
    bounds: tuple[Interval, ...]
    primitives: tuple[str, ...] = ()
    conserved: Callable[..., Any] | None = None
    fields: tuple[str, ...] = ()

    @property
    def axes(self) -> tuple[str, ...]:
        return ("x", "y")[: len(self.bounds)]

    def parts(self, *quantities: str) -> tuple[str, ...]:
        """The columns that these primitives or fields take."""
        suffixes = ("_x", "_y") if len(self.bounds) == 2 else ("",)
        return tuple(q + s for q in quantities for s in (suffixes if q in VECTORS else ("",)))

    @property
    def forms(self) -> list[tuple[str, ...]]:
        """Each set of columns that makes a whole state."""
        return [self.variables, *([self.parts(*self.primitives)] if self.primitives else [])]

    @property
    def quantities(self) -> tuple[str, ...]:
        return *self.variables, *self.parts(*self.primitives, *self.fields)


class Reading(NamedTuple):
    state: Array  # (variables, nx), (variables, nx, ny), or (components,)
    bounds: tuple[Interval, ...]  # the very numbers of `Wanted.bounds` where those stay
    fields: dict[str, Any]  # those that the file has; in 2D, `speed` is a pair
    account: str  # one line on how the file was read
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Column:
    label: str  # what messages call it
    values: Array
    name: str = ""
    fault: str = ""  # why its values cannot be used; it is an error only if they are needed
    is_text: bool = False
    is_whole: bool = False  # printed without decimals, as row numbers are
    last_place: float = 0.0  # the value of the last printed digit

    @property
    def counts_rows(self) -> bool:
        values = self.values
        return not self.fault and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


@dataclass
class Table:
    columns: list[Column]
    place: Callable[[int], str]  # where in the file an entry of a column stands
    shape: tuple[int, ...] | None = None  # of the grid, if the file says so
    is_ordered: bool = True  # whether the position of a column may tell what it is
    empty_margins: tuple[bool, bool] = (False, False)  # left and right
    warnings: list[str] = field(default_factory=list)

    def only(self, rows: Any) -> "Table":
        """The same columns, cut to the rows at these indices."""
        columns = [replace(column, values=column.values[rows]) for column in self.columns]
        return replace(self, columns=columns, place=lambda row: self.place(rows[row]))


def lies_in_rows(height: int, width: int, wanted: Wanted) -> bool:
    """Whether a table with no names has a row for each quantity, and not a column."""
    if len(wanted.axes) != 1:
        return not wanted.axes and height > 1 == width
    fitting = (len(wanted.variables), len(wanted.variables) + 1)
    if height == width > 1 and width in fitting:
        raise ValueError(
            f"a table of {height} by {width} can hold its cells in lines or in columns; "
            "write one line per cell, under a header that names the columns"
        )
    return height < width and (height in fitting or width not in fitting)


def listed(words: Any) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
