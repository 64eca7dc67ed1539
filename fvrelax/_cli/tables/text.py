"""Text files, as tables: the header is matched with the rows, and cells become numbers."""

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from .arrays import unnamed_array
from .header import fit, is_header, is_list, lines_above
from .lines import NUMBER, TOKEN, Line, Page, choose_delimiter, decode, excerpt, sort_lines, split
from .model import Column, Table, Wanted, lies_in_rows
from .names import meanings

_TO_PYTHON = str.maketrans(",dD", ".ee")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|missing|err:\d+|#.*|\W+", re.I
)
# It starts as a number does, or is one word with a fraction in it, such as "l.5".
_DAMAGED = re.compile(r"\W*\d(?!D\b).*|\S*[.,]\d+\S*")
SAMPLE = 1000  # lines that show how many digits a column was printed with

Rows = list[list[str]]


def read_text(content: bytes, wanted: Wanted, has_columns: bool) -> Table:
    """`has_columns` says that the quantities stand in columns, however few the rows are."""
    text = decode(content)
    if plain := _read_plain(text):
        return plain
    page = sort_lines(text)
    above = lines_above(page)
    sure = [line for line in above if is_header(line, wanted)]
    delimiter = choose_delimiter(page, sure[0].text if sure else "", wanted)
    rows = [split(line.text, delimiter) for line in page.data]
    length, width = max(map(len, rows)), max(sum(map(bool, row)) for row in rows)
    rows = [row + [""] * (length - len(row)) for row in rows]

    header, names = None, list[str]()
    for line in sure + above[:2]:
        is_trusted = line in sure or is_list(line, delimiter, wanted)
        is_tall = len(rows) >= width or has_columns
        if (is_trusted or is_tall) and (names := fit(line, rows, delimiter, wanted)):
            header = line if is_trusted else None
            break
    names = names or _numbered_header(page, rows)
    _check_skipped_lines(page, header if header in sure else None, delimiter, width)
    table = _tabulate(names, rows, page.data, wanted, has_columns)
    _check_decimal_marks(rows, page.data, delimiter)
    if header and header.number < above[0].number:  # a row of units
        units = dict(enumerate(fit(above[0], rows, delimiter, wanted), 1))
        for column in table.columns:
            column.unit = units.get(column.number, "")
    if not (header or has_columns):
        page.warnings.extend(_lost_header(above, sure, wanted)[:1])
    table.warnings, table.has_header = page.warnings + table.warnings, header is not None
    return table


def _numbered_header(page: Page, rows: Rows) -> list[str]:
    """Where columns have no names, pandas writes 0, 1, 2. With its row numbers, that is certain."""
    if rows[0][:2] == ["", "0"] and [row[0] for row in rows[1:3]] == ["0", "1"]:
        del page.data[0]
        return rows.pop(0)
    if rows[0] == [*map(str, range(len(rows[0])))] and all("." in row[-1] for row in rows[1:]):
        page.warnings.append(f"{page.data[0]} is read as data; delete it if it numbers the columns")
    return []


def _read_plain(text: str) -> Table | None:
    """A long table of names, numbers and commas, as fvrelax writes it, is left to NumPy."""
    first, _, body = text.partition("\n")
    names, lines = first.strip().split(","), body.splitlines()
    is_plain = all(map(str.isidentifier, names)) and not re.search(r"[^-+\d.,eE\r\n]", body)
    if is_plain and len(lines) > SAMPLE and len(names) > 1:
        with contextlib.suppress(ValueError):
            values = np.loadtxt(lines, delimiter=",")
            if values.shape == (len(lines), len(names)) and np.isfinite(values).all():
                sample = zip(*(line.split(",") for line in _sample(lines)), strict=True)
                columns = [
                    Column(repr(name), values[:, k], k + 1, name, last_place=_last_place(cells))
                    for k, (name, cells) in enumerate(zip(names, sample, strict=True))
                ]
                return Table(columns, lambda row: f"line {row + 2}")
    return None


def _tabulate(names: list[str], rows: Rows, lines: list[Line], wanted: Wanted, tall: bool) -> Table:
    """Cut off the empty margins, and make a column of each quantity."""
    ends = [max((k + 1 for k, cell in enumerate(row) if cell), default=0) for row in rows]
    stop = max([Counter(ends).most_common(1)[0][0], *(k + 1 for k, n in enumerate(names) if n)])
    for line, end in zip(lines, ends, strict=True):
        if end > stop or (end < stop and not names):
            raise ValueError(
                f"{line} has {end} value(s) where other lines have {stop}; complete it, or start "
                "it with # if it is no data"
            )
    cells = [*zip(*rows, strict=True), *[("",) * len(rows)] * stop]
    numbers, names = [line.number for line in lines], names + [""] * stop
    used = [k for k in range(stop) if names[k] or any(cells[k])]
    is_bare = not any(names) or (not wanted.axes and len(used) == 1)
    used = list(range(used[0], stop)) if is_bare else used
    if is_bare and not (tall and used[1:]) and lies_in_rows(len(rows), len(used), wanted):
        series = enumerate(zip(numbers, rows, strict=True), 1)
        columns = [
            _column(f"line {n}", k, "", row[used[0] : stop], [n] * stop) for k, (n, row) in series
        ]
        is_close = wanted.axes and len(used) == len(wanted.variables) + 1
        doubt = "each line is read as a quantity, and not as a cell; if that is wrong, add a header"
        return Table(columns, lambda _: f"line {numbers[0]}", warnings=[doubt] if is_close else [])
    labels = [repr(name) if name else f"column {k}" for k, name in enumerate(names, 1)]
    columns = [_column(labels[k], k + 1, names[k], cells[k], numbers) for k in used]
    is_map = len(wanted.axes) == 2 and len(wanted.variables) == 1 and len(used) > 4
    if is_map and is_bare and not (tall or any(column.fault for column in columns)):
        return unnamed_array(np.transpose([column.values for column in columns]), wanted)
    return Table(columns, lambda row: f"line {numbers[row]}")


def _column(label: str, number: int, name: str, cells: Sequence[str], lines: list[int]) -> Column:
    numbers = [cell.translate(_TO_PYTHON) if NUMBER.fullmatch(cell) else "nan" for cell in cells]
    column = Column(label, np.array(numbers, float), number, name)
    if np.isfinite(column.values).all():
        column.last_place = _last_place(_sample(cells))
    elif not any(cells):
        column.fault = f"{label} is empty; fill it in or delete it"
    else:
        bad = int(np.argmin(np.isfinite(column.values)))
        column.fault = (
            f"line {lines[bad]}: {excerpt(cells[bad]) if cells[bad] else 'an empty cell'} is not a "
            "finite number; write one such as 1234.5, or start a line of text with #"
        )
        has_words = not all(map(_MISSING.fullmatch, filter(None, cells)))
        gaps = (cell for cell, x in zip(cells, column.values, strict=True) if not np.isfinite(x))
        column.has_gaps = all(map(_MISSING.fullmatch, filter(None, gaps)))
        column.is_remark = has_words and not any(map(_DAMAGED.fullmatch, cells))
    return column


def _sample(cells: Sequence[str]) -> list[str]:
    return [*cells[:: 1 + len(cells) // SAMPLE], cells[-1]]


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
    cells = [(line.number, cell) for line, row in zip(lines, rows, strict=True) for cell in row]
    commas = [(number, cell) for number, cell in cells if "," in cell and NUMBER.fullmatch(cell)]
    for number, cell in commas[:1]:
        remedy = "save the table with decimal points and no thousands separators"
        place = f"line {number}: {cell!r}"
        for other, point in ((n, c) for n, c in cells if "." in c and NUMBER.fullmatch(c)):
            raise ValueError(f"{place} has a comma, but line {other}: {point!r} a point; {remedy}")
        if delimiter != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas):
            raise ValueError(f"{place} can have a decimal or a thousands comma; {remedy}")


def _check_skipped_lines(page: Page, header: Line | None, delimiter: str, width: int) -> None:
    """Never skip a line in silence if it may be a damaged row of data."""
    first = (header or page.data[0]).number
    gaps = [number for number in page.blanks if first < number < page.data[-1].number]
    if width == 1 and 0 < len(gaps) < len(page.data) - 1:  # or else it is only double spacing
        page.warnings.append(f"line {gaps[0]} is empty and is skipped; fill it in if it is a cell")
    if not page.titles or "=" in (line := page.titles[-1]).text or line.number == first:
        return
    cells = [cell for cell in split(re.sub(r"(?<=\w)\(.*?\)", "", line.text), delimiter) if cell]
    has_words = any(re.search(r"[^\W\d]{2}", c) and not _MISSING.fullmatch(c) for c in cells)
    numbers = sum(bool(NUMBER.fullmatch(token)) for token in TOKEN.findall(line.text))
    is_damaged = any(map(_DAMAGED.fullmatch, cells)) and (len(cells) == width or not has_words)
    is_below = first < line.number
    are_units = is_below and width > 1 and all(re.fullmatch(r"[(\[]?-[)\]]?", c) for c in cells)
    is_cell = is_below and width == 1
    remedy = "correct it, or start it with # if it is a title"
    if (
        is_damaged
        or (all(map(_MISSING.fullmatch, cells)) and not are_units)
        or (is_cell and numbers)
    ):
        raise ValueError(f"{line} looks like data but is not all finite numbers; {remedy}")
    if numbers >= width or is_cell:
        page.warnings.append(f"{line} is skipped, but may be data; {remedy}")


def _lost_header(above: list[Line], sure: list[Line], wanted: Wanted) -> list[str]:
    """Position gives the conserved variables, so a line that speaks of others must not be lost."""
    others = {*wanted.parts(*wanted.primitives)} - {*wanted.variables}
    return [
        f"{line} does not fit as a header, so the columns are read by position, as "
        f"{', '.join(wanted.variables)}; if they are others, name them with --columns"
        for line in above
        if len(words := re.findall(r"[^\W\d_]\w*", line.text)) > 1
        and (line in sure or others & {one.quantity for one in meanings(words, wanted)})
    ]
