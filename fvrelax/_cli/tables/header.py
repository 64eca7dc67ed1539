"""Which line above the numbers names the columns, and which name belongs to which."""

import re

from .lines import NUMBER, Line, Page, split
from .model import Wanted
from .names import BRACKETS, FILLER, meanings, own_name

# What solvers put before their names: "VARIABLES =", and "1:", "[1]=", "(1)" or "column 1:".
_LABEL = re.compile(r"^\s*(variables|columns|fields)\s*[:=]\s*", re.I)
_COUNT = re.compile(r"(?<![^\s,;])(?:col(?:umn)? ?)?(?:[(\[]\d+[)\]][:=]?|\d+[:=)])\s*", re.I)
_PROSE = re.compile(r"\s(and|vs|of|the|with|for|over|along|from|at)\s", re.I)
# Where blanks part the names, these words belong to the next one.
_ADJECTIVE = re.compile(
    rf"\b(?=\w)({FILLER}|averaged|total|static|unit|mass(?= d)|specific|internal|gauge) (?=\w)",
    re.I,
)


def lines_above(page: Page) -> list[Line]:
    """Those that may be the header, the likeliest first. NumPy writes it as a comment."""
    lines = [Line(0, "")]
    for number, text in sorted(page.comments + page.titles):
        if re.search(r"\b(F|DATAPACKING)\s*=\s*BLOCK", text, re.I):
            raise ValueError(f"line {number} announces blocks; save them with DATAPACKING=POINT")
        # A list may go on over several lines, with a numbered or quoted name in each.
        is_numbered = _COUNT.match(lines[-1].text) and _COUNT.match(text)
        is_quoted = re.match(r"\s*variables\s*=", lines[-1].text, re.I) and re.match(r'\s*"', text)
        lines.append(
            Line(number, f"{lines.pop().text} {text}" if is_numbered or is_quoted else text)
        )
    bare = [Line(number, _without_labels(text)) for number, text in lines[:0:-1]]
    return sorted(bare, key=lambda line: line.number not in dict(page.titles))


def _without_labels(text: str) -> str:
    lead, *names = _COUNT.split(text := _LABEL.sub("", text))
    return ";".join(n.strip(" \t,;") for n in names) if names[1:] and not lead.strip() else text


def cut(text: str, delimiter: str = "") -> tuple[list[str], str]:
    """The names in a line and their separator, which need not be that of the numbers."""
    hidden = BRACKETS.sub(lambda unit: re.sub(r"[\s,;]+", "\0", unit[0]), text)
    own = next((d for d in (*delimiter.strip(" "), *";,\t") if d in hidden.strip(" ")), " ")
    return [name.replace("\0", " ").strip() for name in split(hidden, own)], own


def is_header(line: Line, wanted: Wanted) -> bool:
    """Whether a line surely names columns, where a title might mention one."""
    names, own = cut(line.text.rstrip(";, \t"))  # a spreadsheet pads a title with empty cells
    names, bare = [name for name in names if name], BRACKETS.sub("", line.text)
    is_prose = bool(_PROSE.search(bare))
    if not names or "=" in bare or any(map(NUMBER.fullmatch, names)) or (is_prose and own == " "):
        return False
    found = meanings(names, wanted)
    if len(names) == 1:
        return found[0].quantity in wanted.quantities
    known = sum(bool(one.quantity or (one.hints and not is_prose)) for one in found)
    starts_with_x = found[0].quantity == "x" and (
        own_name(names[0], wanted) or not (is_prose or own == " ")
    )
    return bool(known >= max(2, len(names) / 2) or starts_with_x)


def is_list(line: Line, delimiter: str, wanted: Wanted) -> bool:
    """Whether a line of unknown names may be a header. Cut at its blanks, any title would be."""
    names, own = cut(BRACKETS.sub("", line.text), delimiter)
    unknown = [n for n, one in zip(names, meanings(names, wanted), strict=True) if not any(one)]
    return (own == delimiter != " " or line.text.count('"') > 2) and " " not in "".join(unknown)


def fit(line: Line, rows: list[list[str]], delimiter: str, wanted: Wanted) -> list[str]:
    """A name, which may be empty, for each cell of a row; or none if the line does not fit."""
    (given, own), is_sure = cut(line.text, delimiter), is_header(line, wanted)
    filled = [k for k in range(len(rows[0])) if any(row[k] for row in rows)]
    names = [name for name in given if name]
    if own == " " and len(names) > len(filled):  # names of several words have been cut apart
        spaced = re.split(r"\s{2,}", line.text.strip())
        names = spaced if len(spaced) == len(filled) else cut(_ADJECTIVE.sub(r"\1_", line.text))[0]
    covers = own == delimiter != " " and all(any(given[k : k + 1]) for k in filled[1:])
    if covers and len(given) == len(rows[0]) and (is_sure or len(names) <= len(filled)):
        return given
    if is_sure and len(names) == len(filled) - 1 > 1 and all(row[filled[-1]] for row in rows):
        names = ["", *names]  # R gives its row numbers no place in the header
    if len(names) == len(filled):
        return [names[filled.index(k)] if k in filled else "" for k in range(len(rows[0]))]
    # The rows may end before a column of remarks, or lack a column that is needed.
    known = {meaning.quantity for meaning in meanings(names, wanted)} - {None}
    is_short = is_sure and len(rows) >= len(filled) < len(names)
    return [""] * filled[0] + names if is_short and (covers or len(known) == len(names)) else []
