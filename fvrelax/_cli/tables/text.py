"""Text files, as tables: the header is matched with the rows, and cells become numbers."""

import contextlib
import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from .arrays import unnamed_array
from .lines import (
    NUMBER,
    TOKEN,
    Line,
    Page,
    choose_delimiter,
    decode,
    excerpt,
    header_names,
    is_header,
    sort_lines,
    split,
)
from .model import Column, Table, Wanted, lies_in_rows
from .names import is_familiar

_TO_PYTHON = str.maketrans(",dD", ".ee")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|missing|err:\d+|#.*|\W+", re.I
)
# It starts as a number does, or is one word with a fraction in it, such as "l.5".
_DAMAGED = re.compile(r"\W*\d(?!D\b).*|\S*[.,]\d+\S*")
LARGE = 2**16  # characters, from which on a plain table is left to NumPy
DIGITS_SAMPLE = 1000  # cells that show how many digits a column was printed with

Rows = list[list[str]]


def read_text(content: bytes, wanted: Wanted) -> Table:
    text = decode(content)
    if len(text) > LARGE and (plain := _read_plain(text, wanted)):
        return plain
    page, warnings = sort_lines(text), list[str]()
    above = page.comments + page.titles
    headers = [line for line in above if is_header(line.text, wanted, page.data[0].text)]
    header = headers[-1] if headers else None
    delimiter = choose_delimiter(page.data, header.text if header else "", wanted, warnings)
    lines = page.data
    rows = [split(line.text, delimiter) for line in lines]
    if not header and _has_numbered_header(rows, lines[0], warnings):
        names, rows, lines = rows[0], rows[1:], lines[1:]
    else:
        names = _names(page, header, rows, delimiter, wanted, warnings)
    if page.titles and page.titles[-1] != header:
        _check_title(page.titles[-1], delimiter, _width(rows), header is not None, warnings)
    table = _tabulate(names, rows, lines, wanted)
    _check_decimal_marks(rows, lines, delimiter)
    if _width(rows) == 1:
        _check_gaps(page, header, warnings)
    table.warnings = warnings
    return table


def _read_plain(text: str, wanted: Wanted) -> Table | None:
    """A header and then nothing but numbers and commas, as fvrelax writes them; else `None`."""
    first, _, body = text.partition("\n")
    names = split(first.strip(), ",")
    if len(names) < 2 or not is_header(first, wanted) or re.search(r"[^-+\d.,eE\r\n]", body):
        return None
    with contextlib.suppress(ValueError):
        values = np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2)
        lines = body.splitlines()
        if values.shape == (len(lines), len(names)) and all(names) and np.isfinite(values).all():
            sample = zip(*(line.split(",") for line in _sample(lines)), strict=True)
            names[0] = names[0].lstrip("#% ")
            columns = [
                Column(repr(name), series, name, last_place=_last_place(cells))
                for name, series, cells in zip(names, values.T, sample, strict=True)
            ]
            return Table(columns, lambda row: f"line {row + 2}")
    return None


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _width(rows: Rows) -> int:
    """How many values most rows have."""
    return Counter(len(_filled(row)) for row in rows).most_common(1)[0][0]


def _has_numbered_header(rows: Rows, first: Line, warnings: list[str]) -> bool:
    """Where columns have no names, pandas writes 0, 1, 2 in their place."""
    cells = _filled(rows[0])
    if len(rows) < 3 or cells != list(map(str, range(len(cells)))):
        return False
    if rows[0][0] == "" and [row[0] for row in rows[1:3]] == ["0", "1"]:
        return True
    if all("." in row[-1] for row in rows[1:]):
        warnings.append(f"{first} is read as data; delete it if it only numbers the columns")
    return False


def _names(
    page: Page, header: Line | None, rows: Rows, delimiter: str, wanted: Wanted, warnings: list[str]
) -> list[str]:
    """A name, which may be empty, for each cell of a row; or none at all."""
    above = page.titles or page.comments  # NumPy writes a header as a comment
    if not above:
        return []
    line = header or above[-1]
    names, width = header_names(line.text, delimiter), _width(rows)
    given, length = _filled(names), Counter(map(len, rows)).most_common(1)[0][0]
    if not header and (delimiter not in line.text or delimiter == " "):
        # Any title of as many words as there are columns would pass for a header.
        if len(given) == width == 1 and page.titles:
            return [given[0] if cell else "" for cell in rows[0]]
        if len(given) == width and page.titles:
            warnings.append(f"{line} has no names that are known, so columns are read by position")
        return []
    if not header and names[0] and len(given) != width:
        return []
    if header and delimiter == " " and len(given) > width:
        # Names of several words, such as "water depth", have been cut apart.
        nouns = [name for name in given if is_familiar(name, wanted)]
        if len(nouns) == width and given[-1] in nouns:
            return nouns
        if len(given) > 3 and len(set(nouns)) < len(given):
            warnings.append(f"{line} does not fit the columns, so they are read by position")
            return []
    is_lone = given == names[:1] and sum(bool(NUMBER.fullmatch(cell)) for cell in rows[0]) > 1
    if len(names) == length and given and not is_lone:  # A lone first cell may be a padded title.
        return names
    is_numbered = [row[0] for row in rows[:3]] in (["0", "1", "2"], ["1", "2", "3"])
    if len(given) == width and not (is_numbered and not names[0]):  # the margins differ
        remaining = iter(given)
        model = next(row for row in rows if len(_filled(row)) == width)
        return [next(remaining) if cell else "" for cell in model]
    if not header:
        return []
    if len(names) == length - 1 and is_numbered and (len(names) > 1 or '"' in line.text):
        return ["", *names]  # R gives its row numbers no place in the header
    if len(given) > width and len(rows) >= width:
        if delimiter != " " and any(len(row) == len(names) for row in rows):
            return names  # some rows end before a column of remarks
        raise ValueError(
            f"the header names {', '.join(given)}, but only {width} column(s) hold numbers; "
            "fill in the empty ones or correct the header"
        )
    if delimiter != " " and not is_lone and all(not any(row[len(names) :]) for row in rows):
        return names
    if len(rows) >= width:
        warnings.append(f"{line} does not name all {width} columns, so they are read by position")
    return []


def _tabulate(names: list[str], rows: Rows, lines: list[Line], wanted: Wanted) -> Table:
    """Cut off the empty margins, and make a column of each quantity."""
    ends = [max((k + 1 for k, cell in enumerate(row) if cell), default=0) for row in rows]
    last_name = max((k + 1 for k, name in enumerate(names) if name), default=0)
    stop = max(last_name, Counter(ends).most_common(1)[0][0])
    for line, row, end in zip(lines, rows, ends, strict=True):
        if end > stop or (end < stop and not names):
            raise ValueError(
                f"{line} has {len(_filled(row))} value(s) where other lines have {_width(rows)}; "
                "complete it, or start it with # if it is no data"
            )
    names = (names + [""] * stop)[:stop]
    cells = list(zip(*((row + [""] * stop)[:stop] for row in rows), strict=True))
    start = next(k for k in range(stop) if names[k] or any(cells[k]))
    margins = (start > 0, all(len(row) > stop for row in rows))
    numbers = [line.number for line in lines]
    if any(names) and not wanted.axes and len(rows) > 1 and sum(map(bool, names)) == 1:
        names, start = [""] * stop, stop - 1  # a reaction's components, down a single column

    if not any(names) and lies_in_rows(len(rows), stop - start, wanted):
        columns = [
            _column(f"line {number}", "", row[start:stop], [number] * (stop - start))
            for number, row in zip(numbers, rows, strict=True)
        ]
        return Table(columns, lambda _: f"line {numbers[0]}", empty_margins=margins)
    columns = [
        _column(repr(names[k]) if names[k] else f"column {k + 1}", names[k], cells[k], numbers)
        for k in range(start, stop)
        if any(cells[k]) or names[k] or not any(names)
    ]
    if not any(names) and len(wanted.axes) == 2 and len(wanted.variables) == 1 and len(columns) > 4:
        if faults := [column.fault for column in columns if column.fault]:
            raise ValueError(faults[0])
        return unnamed_array(np.transpose([column.values for column in columns]), wanted)
    return Table(columns, lambda row: f"line {numbers[row]}", empty_margins=margins)


def _column(label: str, name: str, cells: Sequence[str], lines: list[int]) -> Column:
    values = np.array(
        [
            float(cell.translate(_TO_PYTHON)) if NUMBER.fullmatch(cell) else math.nan
            for cell in cells
        ]
    )
    if np.isfinite(values).all():
        is_whole = all(cell.isdigit() for cell in cells)
        last_place = _last_place(_sample(cells))
        return Column(label, values, name, is_whole=is_whole, last_place=last_place)
    if not any(cells):
        fault = f"{'the column ' + name if name else label} is empty; fill it in or delete it"
        return Column(label, values, name, fault)
    bad = int(np.argmin(np.isfinite(values)))
    fault = (
        f"line {lines[bad]}: {excerpt(cells[bad]) if cells[bad] else 'an empty cell'} is not a "
        "finite number; write one such as 1234.5, or start a line of text with #"
    )
    is_text = not any(map(_DAMAGED.fullmatch, cells)) and not all(
        map(_MISSING.fullmatch, _filled(cells))
    )
    return Column(label, values, name, fault, is_text)


def _sample(cells: Sequence[str]) -> list[str]:
    return [*cells[:: 1 + len(cells) // DIGITS_SAMPLE], cells[-1]]


def _last_place(printed: Sequence[str]) -> float:
    """Return the value of the last printed digit of the coarsest of these numbers.

    Trailing zeros may have been dropped, so the longest number shows the format, be that a fixed
    count of decimals or of significant digits.
    """
    numbers = [number for cell in printed if (number := Decimal(cell.translate(_TO_PYTHON)))]
    digits = max((len(number.as_tuple().digits) for number in numbers), default=1)
    return 10.0 ** (max((number.adjusted() for number in numbers), default=0) - digits + 1)


def _check_decimal_marks(rows: Rows, lines: list[Line], delimiter: str) -> None:
    """The numbers must agree on one decimal mark, which must not be a thousands separator."""
    first_with: dict[str, str] = {}
    comma_is_decimal = delimiter == ";"
    for line, row in zip(lines, rows, strict=True):
        for cell in filter(NUMBER.fullmatch, row):
            for mark in ".,":
                if mark in cell and mark not in first_with:
                    first_with[mark] = f"line {line.number}: {cell!r}"
            if not comma_is_decimal and "," in cell:
                comma_is_decimal = not _GROUPED.fullmatch(cell)
    remedy = "save the table with decimal points and no thousands separators"
    if len(first_with) == 2:
        raise ValueError(f"{first_with[',']} has a comma, but {first_with['.']} a point; {remedy}")
    if "," in first_with and not comma_is_decimal:
        raise ValueError(f"{first_with[',']} can have a decimal or a thousands comma; {remedy}")


def _check_title(
    line: Line, delimiter: str, width: int, below_header: bool, warnings: list[str]
) -> None:
    """Never skip the line above the data in silence if it may be a damaged row of them."""
    cells = _filled(split(line.text, delimiter))
    has_words = any(
        re.search(r"[^\W\d]{2}", cell) and not _MISSING.fullmatch(cell) for cell in cells
    )
    numeric = any(_DAMAGED.fullmatch(cell) for cell in cells)
    numbers = sum(bool(NUMBER.fullmatch(token)) for token in TOKEN.findall(line.text))
    are_units = below_header and width > 1 and all(re.fullmatch(r"[(\[]?-[)\]]?", c) for c in cells)
    if (
        (numeric and (len(cells) == width or not has_words))
        or (all(map(_MISSING.fullmatch, cells)) and not are_units)
        or (below_header and width == 1 and numbers)
    ):
        raise ValueError(
            f"{line} looks like data but is not all finite numbers; correct it, or start it with "
            "# if it is a title"
        )
    if numbers >= width or (below_header and width == 1):
        warnings.append(
            f"{line} is skipped as a title; correct it if it is a row of data, or else start it "
            "with #"
        )


def _check_gaps(page: Page, header: Line | None, warnings: list[str]) -> None:
    """In a single column, an empty cell is an empty line."""
    first, last = (header if header in page.titles else page.data[0]), page.data[-1]
    gaps = [number for number in page.blanks if first and first.number < number < last.number]
    if 0 < len(gaps) < len(page.data) - 1:  # a gap after every line is only double spacing
        warnings.append(f"line {gaps[0]} is empty and is skipped; fill it in if it is a cell")
