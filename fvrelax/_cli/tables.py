"""Read a user's initial data from a `.npy` file or a text table."""

import codecs
import csv
import io
import math
import os
import re
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

# Stricter than `float`, which takes "nan" and "1_0"; wider by the comma and Fortran's D exponent.
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\d*[.,]\d+)([ed][-+]?\d{1,4})?", re.I | re.ASCII)
_TO_PYTHON = str.maketrans(",dD", ".ee")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMMA_PAIR = re.compile(r"([-+]?\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?")
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|missing|err:\d+|#.*|\W+", re.I
)
# A spreadsheet's #N/A or #DIV/0! is no comment, and neither is the sign of "50 %".
_COMMENT = re.compile(
    r"""(^["']?|\s)(\#(?!N/A|NV\b|NAME\?|[A-Z/0]+!)|//).* | ^["']?%.* | \s%\s*[^\W\d].*""", re.X
)
_UNIT = re.compile(r"\s*(\(.*?\)|\[.*?\])")
# The place of a column among x, the positive variable and the momentum, by its name.
_PLACES = {
    **dict.fromkeys(["x", "position"], 0),
    **dict.fromkeys(["u", "h", "rho", "ρ", "density", "depth"], 1),
    **dict.fromkeys(["momentum", "discharge", "hu", "hv", "rhou", "rhov", "rho_u", "rho_v"], 2),
}
_TOKEN = re.compile(r"""[^\s,;"']+""")
_SPACED = re.compile(r"\s*[-+]?\d[\d,eE+-]*(?<!,) +[-+]?\d")
# It starts as a number does, or is one word with a fraction in it, such as "l.5".
_DAMAGED = re.compile(r"\W*\d(?!D\b).*|\S*[.,]\d+\S*")


class _Line(NamedTuple):
    number: int
    text: str


def read_initial(
    path: str | os.PathLike[str], variables: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the state, of shape (variables, cells), and the x column if there is one.

    The file holds one column per conserved variable, after an optional x column, or the same in
    rows: the longer direction counts the cells. x must rise in equal steps, to the precision it was
    saved with, and is returned as saved. Signs are not checked.

    Text may be separated by commas, semicolons, tabs or spaces, with decimal points or commas,
    quotes, empty rows, comments (#, % or //), and titles and a header above the numbers. A header
    of familiar names (x, u, density, depth, momentum, discharge) may give the columns in any order.

    Raises `ValueError` for a file that is unreadable, faulty or open to two readings.
    """
    try:
        content = Path(path).read_bytes()
        if content.startswith(np.lib.format.MAGIC_PREFIX):
            return _read_array(content, variables)
        return _read_text(_decode(content), variables)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _read_array(content: bytes, variables: int) -> tuple[np.ndarray, np.ndarray | None]:
    remedy = "save an array of real numbers with numpy.save"
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header raises anything from TokenError to MemoryError.
        raise ValueError(f"the array is damaged or holds objects ({error}); {remedy}") from None
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise ValueError(f"the array has type {array.dtype} and shape {array.shape}; {remedy}")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"entry {index} is {array[tuple(index)]}; every value must be finite")
    table = np.atleast_2d(array).astype(float)
    in_rows = table.shape[0] <= table.shape[1]
    state, x = _split_x(table, in_rows, variables)
    if x is not None and (cell := _uneven_cell(x, 0.0)) is not None:
        raise _uneven_error(f"cell {cell}", str(x[cell]), variables)
    return state, x


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content:
        # With no mark, UTF-16 shows in the zero byte of each digit.
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    # Numbers are ASCII in every code page, and a replaced character never passes for a digit.
    text = content.decode(encoding, errors="replace")
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"MATLAB 5", b"MATLAB 7")) or (
        re.search(r"[\0-\x08]", text)
    ):
        raise ValueError("this is neither text nor a .npy array; export the table as CSV")
    return text.replace("\N{MINUS SIGN}", "-").replace("\ufeff", "").rstrip("\x1a")


def _read_text(text: str, variables: int) -> tuple[np.ndarray, np.ndarray | None]:
    titles, comments, lines = _sort_lines(text)
    heading = _heading(titles, comments)
    delimiter = _delimiter(lines, heading, variables)
    rows = _rows(lines, delimiter)
    table = _numbers(rows, lines, delimiter)
    height, width = table.shape
    if titles:
        _check_title(titles[-1], delimiter, width, below_header=titles[-1].text != heading)
    names = _names(heading, delimiter)
    if len(names) != width:
        if len(names) > width and _is_header(heading) and height >= width:
            raise ValueError(
                f"the header names {', '.join(names)}, but only {width} column(s) hold numbers; "
                "fill in the others or correct the header"
            )
        names = []
    elif not _is_header(heading) and delimiter == " ":
        names = []  # Any title of as many words as there are columns would pass for a header.
    order = _column_order(names, variables) if names else list(range(width))
    if height == width > 1 and width in (variables, variables + 1) and not names:
        raise ValueError(
            f"a table of {height} by {width} can hold its cells in lines or in columns; "
            "write one line per cell, under a header that names the columns"
        )
    in_rows = height < width and not names
    state, x = _split_x(table[:, order], in_rows, variables)
    if x is not None:
        printed = rows[0] if in_rows else [row[order[0]] for row in rows]
        if (cell := _uneven_cell(x, _last_place(printed))) is not None:
            line = lines[0 if in_rows else cell]
            raise _uneven_error(f"line {line.number}", printed[cell], variables)
    return state, x


def _sort_lines(text: str) -> tuple[list[_Line], list[str], list[_Line]]:
    """Return the titles and the comments above the data, and the lines of data."""
    titles: list[_Line] = []
    comments: list[str] = []
    lines: list[_Line] = []
    for number, raw in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        content = _COMMENT.sub("", raw)
        if content == '""':  # This is how a one-column CSV spells a missing value.
            raise ValueError(f"line {number} holds an empty cell; fill it in or delete the line")
        if first := _TOKEN.search(content):
            is_data = lines or _NUMBER.fullmatch(first[0])
            (lines if is_data else titles).append(_Line(number, content))
        elif not lines and _TOKEN.search(raw):
            comments.append(raw.lstrip("#%/ \t"))
    if not lines:
        raise ValueError("no line starts with a number; write one line of plain numbers per cell")
    return titles, comments, lines


def _heading(titles: list[_Line], comments: list[str]) -> str:
    """Return the line most likely to name the columns. NumPy writes it as a comment."""
    texts = [title.text for title in titles]
    headers = [text for text in comments + texts if _is_header(text)]
    return (headers or texts or [""])[-1]


def _is_header(text: str) -> bool:
    """Tell whether a line surely names columns: it is short, and at most one name is unknown."""
    names = _TOKEN.findall(_UNIT.sub("", text).lower())
    known = sum(name in _PLACES for name in names)
    if "=" in text or not 0 < len(names) <= 3 or any(map(_NUMBER.fullmatch, names)):
        return False
    if names[1:-1] in (["and"], ["vs"]):
        return False
    return known >= len(names) - (names[0] == "x" or "velocity" in names[1:])


def _names(heading: str, delimiter: str) -> list[str]:
    return [name for name in _cells(_UNIT.sub("", heading).lower(), delimiter) if name]


def _cells(text: str, delimiter: str) -> list[str]:
    """Split a line, without its trailing empty cells."""
    text = text.rstrip(";, \t")
    if delimiter == " ":
        text = " ".join(text.split())
    if '"' in text:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[_Line], heading: str, variables: int) -> str:
    """Choose the separator that cuts the first lines into the most numbers and the least else."""

    def score(delimiter: str) -> int:
        cells = (cell for line in lines[:50] for cell in _cells(line.text, delimiter) if cell)
        return sum(1 if _NUMBER.fullmatch(cell) else -1 for cell in cells)

    # Commas come last: beside another separator they are decimal marks, as in "1,5;2,5".
    for delimiter in ";\t":
        if (
            any(len(_cells(line.text, delimiter)) > 1 for line in lines[:50])
            and score(delimiter) > 0
        ):
            return delimiter
    if score(" ") >= score(",") or any(_SPACED.match(line.text) for line in lines[:50]):
        return " "
    return " " if _is_one_decimal_column(lines, heading, variables) else ","


def _is_one_decimal_column(lines: list[_Line], heading: str, variables: int) -> bool:
    """Tell whether lines such as "1,5" hold one number or two."""
    pairs = []
    for line in lines:
        if not (pair := _COMMA_PAIR.fullmatch(line.text.strip().rstrip(";"))):
            return False
        pairs.append(pair)
    if _is_header(heading):
        return len(_TOKEN.findall(_UNIT.sub("", heading))) == 1
    # Nobody writes the whole number 5 as "05".
    if any(re.match(r"0\d", pair[2] or "") for pair in pairs):
        return True
    if variables > 1:
        return False
    steps = np.diff([float(pair[1]) for pair in pairs])
    if not ((steps > 0).all() or (steps < 0).all()):
        return True  # What stands before the commas cannot be x.
    line = next(line for line in lines if "," in line.text)
    raise ValueError(
        f"line {line.number}: {line.text.strip()!r} can be one number with a decimal comma, or x "
        "and a value; put the header 'u' or 'x,u' above the numbers"
    )


def _rows(lines: list[_Line], delimiter: str) -> list[list[str]]:
    """Split the lines into rows of equal length, without the empty columns of a left margin."""
    rows = [_cells(line.text, delimiter) for line in lines]
    while all(row and not row[0] for row in rows):
        rows = [row[1:] for row in rows]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise ValueError(
                f"line {line.number}: {_excerpt(line.text)} has {len(row)} value(s) where other "
                f"lines have {width}; complete it, or start it with # if it is no data"
            )
    return rows


def _numbers(rows: list[list[str]], lines: list[_Line], delimiter: str) -> np.ndarray:
    """Convert the cells, which must agree on one decimal mark."""
    values = []
    first_with: dict[str, str] = {}
    comma_is_decimal = delimiter == ";"
    for line, row in zip(lines, rows, strict=True):
        for cell in row:
            value = float(cell.translate(_TO_PYTHON)) if _NUMBER.fullmatch(cell) else math.nan
            if not math.isfinite(value):
                raise ValueError(
                    f"line {line.number}: {_excerpt(cell) if cell else 'an empty cell'} is not a "
                    "finite number; write one such as 1234.5, or start a line of text with #"
                )
            values.append(value)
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
    return np.reshape(values, (len(rows), -1))


def _check_title(line: _Line, delimiter: str, width: int, *, below_header: bool) -> None:
    """Refuse to skip the line above the data if it may be a damaged row of them."""
    cells = [cell for cell in _cells(line.text, delimiter) if cell]
    has_words = any(
        re.search(r"[^\W\d]{2}", cell) and not _MISSING.fullmatch(cell) for cell in cells
    )
    numeric = any(_DAMAGED.fullmatch(cell) for cell in cells)
    if (
        (numeric and (len(cells) == width or not has_words))
        or all(map(_MISSING.fullmatch, cells))
        or (below_header and width == 1 and any(map(_NUMBER.fullmatch, cells)))
    ):
        raise ValueError(
            f"line {line.number}: {_excerpt(line.text)} looks like data but is not all finite "
            "numbers; correct it, or start it with # if it is a title"
        )


def _column_order(names: list[str], variables: int) -> list[int]:
    """Put named columns in their places; refuse a header that contradicts what they would mean."""
    order = list(range(len(names)))
    if len(names) not in (variables, variables + 1):
        return order
    if all(name in _PLACES for name in names):
        order.sort(key=lambda column: _PLACES[names[column]])
    for place, column in enumerate(order, start=variables + 1 - len(names)):
        name = names[column]
        if _PLACES.get(name, place) != place or (place == 2 and name.startswith("velocity")):
            wanted = "u" if variables == 1 else "density and momentum, or depth and discharge"
            raise ValueError(
                f"the header names {', '.join(names)}; the columns must be an optional x, "
                f"then {wanted}"
            )
    return order


def _split_x(
    table: np.ndarray, in_rows: bool, variables: int
) -> tuple[np.ndarray, np.ndarray | None]:
    series = np.ascontiguousarray(table if in_rows else table.T)
    if len(series) not in (variables, variables + 1) or series.shape[1] < 2:
        raise ValueError(
            f"the table has {table.shape[0]} row(s) and {table.shape[1]} column(s); give a row for "
            f"each of two or more cells, and {variables} column(s), or {variables + 1} with x first"
        )
    return series[-variables:], series[0] if len(series) > variables else None


def _last_place(printed: list[str]) -> float:
    """Return the value of the last printed digit of the coarsest of these numbers.

    Trailing zeros may have been dropped, so the longest number shows the format, be that a fixed
    count of decimals or of significant digits.
    """
    numbers = [number for cell in printed if (number := Decimal(cell.translate(_TO_PYTHON)))]
    digits = max((len(number.as_tuple().digits) for number in numbers), default=1)
    return 10.0 ** (max((number.adjusted() for number in numbers), default=0) - digits + 1)


def _uneven_cell(x: np.ndarray, last_place: float) -> int | None:
    """Return a cell at which x does not rise uniformly, if there is one."""
    steps = np.diff(x)
    if (steps <= 0).any():
        return int(np.argmax(steps <= 0)) + 1
    # Coarse printing must not hide a missing row, which doubles a step.
    if steps.max() > 1.75 * steps.min():
        return int(np.argmax(np.abs(steps - np.quantile(steps, 0.5, method="lower")))) + 1
    with np.errstate(over="ignore"):
        single = (x.astype(np.float32) == x).all()
    # x may have been summed step by step, or have passed through single precision.
    rounding = max((x.size + 4) * 2.0**-52, 2.0**-21 if single else 0.0) * np.abs(x).max()
    error = np.abs(x - np.linspace(x[0], x[-1], x.size))
    return int(np.argmax(error)) if error.max() > last_place + rounding else None


def _uneven_error(place: str, value: str, variables: int) -> ValueError:
    return ValueError(
        f"{place}: x is {value}, but it must rise in equal steps. The first of {variables + 1} "
        "columns or rows is taken as x; correct it, save it with more digits, or leave it out"
    )


def _excerpt(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
