"""From bytes to lines and cells: encodings, comments and separators."""

import codecs
import csv
import re
from typing import NamedTuple

import numpy as np

from .model import Wanted
from .names import BRACKETS

# Stricter than `float`, which takes "nan" and "1_0"; wider by the comma and Fortran's D exponent.
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\d*[.,]\d+)([ed][-+]?\d{1,4})?", re.I | re.ASCII)
TOKEN = re.compile(r"""[^\s,;"']+""")
_COMMA_PAIR = re.compile(r"([-+]?\d+)(?:,(\d+))?(?:[ed][-+]?\d+)?", re.I)
# A spreadsheet's #N/A or #DIV/0! is no comment, and neither is the sign of "50 %".
_COMMENT = re.compile(
    r"""(^["']?|\s)(\#(?!N/A|NV\b|NAME\?|[A-Z/0]+!)|//).* | ^["']?%.* | \s%\s*[^\W\d].*""", re.X
)
_SPACED = re.compile(r"\s*[-+]?\d[\d,eE+-]*(?<!,) +[-+]?\d")
SAMPLE = 50  # lines that decide on the separator


class Line(NamedTuple):
    number: int
    text: str

    def __str__(self) -> str:
        return f"line {self.number}: {excerpt(self.text)}"


class Page(NamedTuple):
    comments: list[Line]  # those above the data
    titles: list[Line]  # any other text above the data
    data: list[Line]
    blanks: list[int]  # the numbers of empty lines
    warnings: list[str]


def excerpt(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def decode(content: bytes) -> str:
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
        raise ValueError("this is not text, NumPy or NetCDF; export the table as CSV")
    return text.replace("\N{MINUS SIGN}", "-").replace("\ufeff", "").rstrip("\x1a")


def sort_lines(text: str) -> Page:
    page, empty_cell = Page([], [], [], [], []), 0
    for number, raw in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        content = _COMMENT.sub("", raw)
        if content == '""':  # This is how a one-column CSV spells a missing value.
            empty_cell = empty_cell or number
        if first := TOKEN.search(content):
            is_data = page.data or NUMBER.fullmatch(first[0])
            (page.data if is_data else page.titles).append(Line(number, content))
            empty_cell = empty_cell if is_data else 0  # among titles, it is only a gap
        elif not TOKEN.search(raw):
            page.blanks.append(number)
        elif not page.data:
            page.comments.append(Line(number, raw.lstrip("#%/ \t")))
    if empty_cell:
        raise ValueError(f"line {empty_cell} holds an empty cell; fill it in or delete the line")
    if not page.data:
        raise ValueError(
            "it has no numbers, or no line starts with a number; write one line of plain numbers "
            "per cell"
        )
    return page


def split(text: str, delimiter: str) -> list[str]:
    """The cells of a line. Other separators at its end, as in a MATLAB literal, are dropped."""
    text = text.rstrip(";, \t".replace(delimiter, ""))
    if delimiter == " ":
        text = " ".join(text.split()).rstrip(";,")
    if '"' in text:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)
    return [cell.strip().strip("'") for cell in cells]


def choose_delimiter(page: Page, header: str, wanted: Wanted) -> str:
    """The separator that cuts the first lines into the most numbers."""
    texts, header = [line.text for line in page.data[:SAMPLE]], BRACKETS.sub("", header).strip(" ")
    numbers = {
        delimiter: sum(bool(NUMBER.fullmatch(c)) for text in texts for c in split(text, delimiter))
        for delimiter in ";\t ,"
    }
    # Commas come last: beside another separator they are decimal marks, as in "1,5;2,5".
    for delimiter in ";\t":
        is_declared = delimiter in header and "," not in header
        enough = 1 if is_declared else max(1, *numbers.values())
        if numbers[delimiter] >= enough and any(delimiter in text for text in texts):
            return delimiter
    if numbers[" "] > numbers[","] or any(map(_SPACED.match, texts)):
        return " "
    if numbers[" "] == numbers[","]:
        return "," if any("," in text for text in texts) else " "
    return " " if _is_one_decimal_column(page, header, wanted) else ","


def _is_one_decimal_column(page: Page, header: str, wanted: Wanted) -> bool:
    """Tell whether lines such as "1,5" hold one number or two."""
    pairs = []
    for line in page.data:
        if not (pair := _COMMA_PAIR.fullmatch(line.text.strip().rstrip(";"))):
            return False
        pairs.append(pair)
    line = next(line for line in page.data if "," in line.text)
    has_margin = line.text != line.text.strip().rstrip(";")
    if header:
        return "," not in header and (has_margin or len(TOKEN.findall(header)) == 1)
    # Nobody writes the whole number 5 as "05".
    if any(re.match(r"0\d", pair[2] or "") for pair in pairs):
        return True
    if wanted.axes and len(wanted.variables) > 1:
        if has_margin:
            page.warnings.append(
                f"{line} is read as two numbers; if it is one, a column is missing"
            )
        return False
    steps = np.diff([float(pair[1]) for pair in pairs])
    if line.text[0] in ";\t" or not ((steps > 0).all() or (steps < 0).all()):
        return True  # The separator is another, or what stands before the commas cannot be x.
    raise ValueError(
        f"{line} can be one number with a decimal comma, or x and a value; put the header 'u' or "
        "'x,u' above the numbers"
    )
