"""Which column is which quantity: as the user says, else by its name, else by its position."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..._inputs import checks
from .coordinates import is_even
from .model import TIME, Column, Table, Wanted, concentration, listed
from .names import NOT_SI, Meaning, may_be, meanings, own_name, parse

Roles = dict[str, Column]
Rest = dict[Column, Meaning]  # the columns with no role so far
INDICES = {"index", "idx", "i", "j", "id", "row", "cell", "n", "no", "nr", "unnamed0"}


def assign_roles(table: Table, wanted: Wanted, chosen: Mapping[str, str]) -> Roles:
    """The column for each axis, variable or primitive, field and time that the table has."""
    given = _by_choice(table, wanted, chosen)
    columns = [c for c in table.columns if c in given.values() or not _is_index(c, table, wanted)]
    roles, rest = _by_name(columns, table, wanted, given)
    if time := next((column for column in rest if _is_time(column, roles, table, wanted)), None):
        columns.remove(time)
        roles, rest = _by_name(columns, table, wanted, {TIME: time} | given)
    flow = roles.keys() - {*wanted.carried, *map(concentration, wanted.carried)}
    form = max(wanted.forms, key=lambda f: (len(given.keys() & flow & {*f}), len(flow & {*f})))
    for name in wanted.carried:
        if name in roles and name not in form and concentration(name) not in roles:
            roles[concentration(name)] = roles.pop(name)
            given.pop(name, None)
    if "solid" in roles and "solid" in wanted.fields:
        _ignore_solids(roles, wanted)
    kept = (TIME, *wanted.axes, *form, *wanted.parts(*wanted.fields))
    if not given.keys() <= {*kept}:
        raise ValueError(f"--columns mixes two forms of the state; give {wanted.choices}")
    roles |= _by_position(table, wanted, form, roles, rest)

    for group in (wanted.axes, *map(wanted.parts, wanted.fields)):
        if 0 < len(absent := [name for name in group if name not in roles]) < len(group):
            raise ValueError(f"{listed(group)} go together; add what is absent, or {_flag(absent)}")
    if unused := [c.label for c in rest if c not in roles.values() and not (c.fault or chosen)]:
        table.warnings.append(f"no use is made of {listed(unused)}")
    roles = {name: roles[name] for name in kept if name in roles}
    for role, column in roles.items():
        if column.fault:
            raise ValueError(column.fault)
        if role != "u" and NOT_SI.search(unit := parse(f"{column.name} [{column.unit}]")[1]):
            table.warnings.append(
                f"units are not converted, and {column.label} is in {unit!r}; give all columns and "
                "the problem's parameters in one system of units"
            )
    return roles


def _ignore_solids(roles: Roles, wanted: Wanted) -> None:
    """A solid cell needs no data, and an export has none there."""
    marks = roles["solid"]
    if not (marks.fault or np.isin(marks.values, (0, 1)).all()):
        marks.fault = f"{marks.label} must hold 1 for a solid cell and 0 for the others"
    for role, column in roles.items():
        gaps = ~np.isfinite(column.values)
        if role not in (TIME, *wanted.axes) and column.has_gaps and (marks.values[gaps] == 1).all():
            column.values, column.fault = np.where(gaps, 0.0, column.values), ""


def _flag(quantities: Iterable[str]) -> str:
    return "say which is which, with --columns " + ",".join(f"{q}=COLUMN" for q in quantities)


def _by_choice(table: Table, wanted: Wanted, chosen: Mapping[str, str]) -> Roles:
    roles: Roles = {}
    known = dict.fromkeys((TIME, *wanted.axes, *wanted.quantities))
    for key, word in chosen.items():
        found = [c for c in table.columns if word == (str(c.number) if word.isdigit() else c.name)]
        found = found or [c for c in table.columns if parse(c.name)[0] == parse(word)[0]]
        if len(found) != 1 or found[0] in roles.values():
            present = ", ".join(f"{c.number} {c.name}".strip() for c in table.columns)
            raise ValueError(
                f"--columns has {key}={word}, but each quantity needs one column of its own, and "
                f"the file has these: {present}"
            )
        roles[checks.choice("a key of --columns", own_name(key, wanted) or key, known)] = found[0]
    return roles


def _is_index(column: Column, table: Table, wanted: Wanted) -> bool:
    """Whether a column numbers the rows, as pandas and R write it."""
    spare, is_first = len(table.columns) - len(wanted.variables), column is table.columns[0]
    if column.name:
        is_named = "".join(parse(column.name)[0]) in INDICES and not own_name(column.name, wanted)
        return is_named and spare > (0 if is_first else 1) and column.counts_rows
    has_names = any(other.name for other in table.columns)
    return is_first and (has_names or 0 < len(wanted.axes) == spare - 1) and column.counts_rows


def _is_time(column: Column, roles: Roles, table: Table, wanted: Wanted) -> bool:
    """A column t is the time, and no temperature, if the cells start again where it changes."""
    if parse(column.name)[0] not in (["t"], ["time"]) or not roles.keys() >= {*wanted.axes}:
        return False
    k = np.argmax(column.values != column.values[0])
    repeats = np.all([roles[axis].values[:k] == roles[axis].values[k] for axis in wanted.axes], 0)
    is_spare = len(table.columns) > len(wanted.axes) + len(wanted.variables)
    return bool(is_spare and (k == 0 or repeats.any()))


def _by_name(
    columns: list[Column], table: Table, wanted: Wanted, given: Roles
) -> tuple[Roles, Rest]:
    found = meanings([column.name if table.has_header else "" for column in columns], wanted)
    rest = {c: one for c, one in zip(columns, found, strict=True) if c not in given.values()}
    roles = dict(given)
    for role in (*wanted.axes, *wanted.quantities):
        rivals = [column for column in rest if rest[column].quantity == role]
        if role in wanted.axes:  # beside x, a distance may well be the data
            rest |= dict.fromkeys(rivals, Meaning())
        if role not in roles and rivals:
            roles[role], *others = [c for c in rivals if own_name(c.name, wanted)] or rivals
            if others:
                labels = listed(column.label for column in (roles[role], *others))
                raise ValueError(f"{labels} would each be {role}; {_flag([role])}")
            del rest[roles[role]]
    return roles, rest


def _by_position(
    table: Table, wanted: Wanted, form: tuple[str, ...], roles: Roles, rest: Rest
) -> Roles:
    """Columns of unknown names take the roles that are left, if they are as many and in order."""
    unknown = [c for c in rest if rest[c].quantity is None and not c.is_remark]
    missing = [name for name in form if name not in roles]
    slots = [name for name in (*wanted.axes, *form) if name not in roles]
    if not missing:  # only x may be left, which stands in front or is called y
        start = min(column.number for role, column in roles.items() if role != TIME)
        unknown = [c for c in unknown if (c.number < start or c.name in ("y", "Y")) and is_even(c)][
            :1
        ]
        slots = slots if slots == ["x"] and unknown and table.is_ordered else []
    elif len(unknown) == len(missing):
        slots = missing
    guessed = dict(zip(slots, unknown, strict=False))
    order = [(roles | guessed)[n].number for n in (*wanted.axes, *form) if n in roles | guessed]
    doubts = [f"{c.label} means another quantity" for c in rest if rest[c].quantity]
    if len(unknown) == len(slots):
        unfit = (role for role, c in guessed.items() if not may_be(rest[c], role, wanted))
        doubts += [f"{guessed[role].label} need not be {role}" for role in unfit]
    is_clear = table.is_ordered and order == sorted(order) and not doubts
    if missing and not (is_clear and len(unknown) == len(slots)):
        faults = [column.fault for column in (*roles.values(), *unknown) if column.fault]
        raise ValueError(faults[0] if faults else _what_is_missing(table, wanted, missing, doubts))

    doubts, x, first = [], guessed.get("x"), guessed.get(wanted.variables[0])
    if guessed and any(column.name for column in table.columns):
        pairs = listed(f"{column.label} as {role}" for role, column in guessed.items())
        doubts.append(f"unknown names are read by position, {pairs}")
    if wanted.axes == ("x",) and x and x.counts_rows:
        doubts.append(f"{x.label} is taken for x, but may only number the rows")
    if wanted.axes == ("x",) and not (x or "x" in roles) and first and is_even(first):
        doubts.append(f"{first.label} looks like a coordinate, but is read as {form[0]}")
    table.warnings += [f"{doubt}; if that is wrong, {_flag(guessed)}" for doubt in doubts]
    return guessed


def _what_is_missing(table: Table, wanted: Wanted, missing: list[str], doubts: list[str]) -> str:
    if not wanted.axes:
        return f"give one row or column of {len(wanted.variables)} numbers, for {wanted.choices}"
    header = ", ".join(column.name for column in table.columns if column.name)
    size = f"it has {len(table.columns[0].values)} row(s) and {len(table.columns)} column(s)"
    facts = listed([f"the header names {header}" if header else size, *doubts])
    return (
        f"{facts}, so {listed(missing)} {'are' if missing[1:] else 'is'} missing. After an "
        f"optional {listed(wanted.axes)}, give {wanted.choices}; or {_flag(missing)}"
    )
