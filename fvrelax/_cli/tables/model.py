"""What the reader is asked for, what a file holds, and what the reader returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.arrays import Array

Interval = tuple[float, float]
AXES, TIME = ("x", "y", "z"), "t"
VECTORS = ("velocity", "speed")  # beyond one dimension, these have a column for each axis


def concentration(species: str) -> str:
    """Its name among a fluid's primitives, as in an export."""
    return f"{species}_concentration"


@dataclass(frozen=True)
class Wanted:
    """The quantities of a system.

    `variables`   the names of the state's rows, or of a reaction's components
    `bounds`      the problem's own interval on each axis; none for a reaction
    `primitives`  quantities that may stand in for the variables, such as depth and velocity
    `conserved`   takes those as keywords, a velocity's components as a tuple, and returns the state
    `fields`      static fields that the file may also hold, such as "bed" or "speed"
    `carried`     the species of a fluid. Beside its variables, such a name means the row of the
                  state. Beside its primitives, it means the concentration.
    """

    variables: tuple[str, ...]
    bounds: tuple[Interval, ...]
    primitives: tuple[str, ...] = ()
    conserved: Callable[..., Any] | None = None
    fields: tuple[str, ...] = ()
    carried: tuple[str, ...] = ()

    @property
    def axes(self) -> tuple[str, ...]:
        return AXES[: len(self.bounds)]

    @property
    def is_fluid(self) -> bool:
        return len(self.variables) > 1 and self.variables[0] in ("density", "depth")

    def parts(self, *quantities: str) -> tuple[str, ...]:
        """The columns that these primitives or fields take."""
        suffixes = [f"_{axis}" for axis in self.axes] if len(self.axes) > 1 else [""]
        return tuple(q + s for q in quantities for s in (suffixes if q in VECTORS else [""]))

    @property
    def forms(self) -> list[tuple[str, ...]]:
        """Each set of columns that makes a whole state."""
        return [self.variables, *([self.parts(*self.primitives)] if self.primitives else [])]

    @property
    def choices(self) -> str:
        return ", or ".join(map(listed, self.forms))

    @property
    def quantities(self) -> tuple[str, ...]:
        return *self.variables, *self.parts(*self.primitives, *self.fields)


class Reading(NamedTuple):
    state: Array  # (variables, *cells), or (components,)
    bounds: tuple[Interval, ...]  # the very numbers of `Wanted.bounds` where those stay
    fields: dict[str, Any]  # those that the file has; the components of a vector are a tuple
    account: str  # one line on how the file was read
    warnings: list[str]


@dataclass(eq=False)
class Column:
    label: str  # what messages call it
    values: Array
    number: int  # its place in the file, from 1
    name: str = ""
    unit: str = ""  # if the file states it apart from the name
    fault: str = ""  # why its values cannot be used; it is an error only if they are needed
    has_gaps: bool = False  # whether the fault is only that some values are missing
    is_remark: bool = False  # it holds words, and no damaged numbers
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
    has_header: bool = True  # if not, the names may be only the words of a title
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
