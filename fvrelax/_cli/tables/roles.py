"""Which column is which quantity: by its name if that tells, and else by its position."""

import numpy as np

from . import names
from .coordinates import is_anchored, is_even
from .model import Column, Table, Wanted, listed


def assign_roles(table: Table, wanted: Wanted) -> dict[str, Column]:
    """The column for each axis, variable or primitive, field and time that the table has."""
    columns = [column for column in table.columns if not _is_index(column, table, wanted)]
    roles, unknown, foreign = _by_name(columns, wanted)
    # Text under an unknown name is a remark.
    unknown = [column for column in unknown if not column.is_text]
    last = table.columns[-1]
    if "u" not in roles and foreign == [last] and names.may_be_scalar(last.name, wanted):
        unknown, foreign = unknown + foreign, []
    form = max(wanted.forms, key=lambda form: sum(name in roles for name in form))
    missing = [name for name in form if name not in roles]
    axes = [axis for axis in wanted.axes if axis not in roles]

    guessed: dict[str, Column] = {}
    if missing:
        slots = missing if len(unknown) == len(missing) else axes + missing
        guessed = dict(zip(slots, unknown, strict=False))
        both = roles | guessed
        places = [columns.index(both[name]) for name in (*wanted.axes, *form) if name in both]
        if (
            foreign
            or len(unknown) != len(slots)
            or places != sorted(places)
            or not table.is_ordered
        ):
            raise _missing_error(table, wanted, roles, unknown, foreign, missing)
    elif axes == ["x"] and columns[0] in unknown and table.is_ordered:
        guessed = {"x": columns[0]}
        if columns[0].fault or not is_even(columns[0]):
            guessed = {}
    roles |= guessed

    for column in roles.values():
        if column.fault:
            raise ValueError(column.fault)
    for group in (wanted.axes, *map(wanted.parts, wanted.fields)):
        if 0 < sum(name in roles for name in group) < len(group):
            raise ValueError(f"only one of {listed(group)} is given; give both or neither")
    if guessed:
        _doubt_positions(table, wanted, guessed, roles)
    unused = [c for c in columns if c not in roles.values() and not (c.name and c.fault)]
    if unused:
        table.warnings.append(f"no use is made of {listed(c.label for c in unused)}")
    kept = (names.TIME, *wanted.axes, *form, *wanted.parts(*wanted.fields))
    return {name: roles[name] for name in kept if name in roles}


def _is_index(column: Column, table: Table, wanted: Wanted) -> bool:
    """Whether a column numbers the rows, as pandas and R write it."""
    if column.name:
        is_own = names.own_name(column.name, wanted) is not None
        is_spare = len(table.columns) > 1 and not is_own
        return is_spare and names.is_index(column.name) and column.counts_rows
    if column is not table.columns[0] or column.fault:
        return False
    if not any(other.name for other in table.columns):
        is_spare = len(table.columns) == len(wanted.variables) + len(wanted.axes) + 1
        return is_spare and bool(wanted.axes) and column.counts_rows
    if column.is_whole and not column.counts_rows:
        table.warnings.append("column 1 has no name, and is dropped as row numbers; or name it x")
    return column.is_whole


def _by_name(
    columns: list[Column], wanted: Wanted
) -> tuple[dict[str, Column], list[Column], list[Column]]:
    """The columns that are named as wanted, those of unknown names, and those of other things."""
    claims: dict[str | None, list[Column]] = {}
    meanings = names.meanings([column.name for column in columns], wanted)
    for column, meaning in zip(columns, meanings, strict=True):
        claims.setdefault(meaning, []).append(column)
    unknown, roles = claims.pop(None, []), {}
    for name in (names.TIME, *wanted.axes, *wanted.quantities):
        rivals = claims.get(name, [])
        rivals = [column for column in rivals if names.own_name(column.name, wanted)] or rivals
        if len(rivals) > 1:
            raise ValueError(
                f"{listed(column.label for column in rivals)} would each be {name}; keep one"
            )
        if rivals:
            roles[name] = rivals[0]
    return roles, unknown, [c for c in columns if c not in unknown and c not in roles.values()]


def _layouts(wanted: Wanted) -> str:
    forms = ", or ".join(map(listed, wanted.forms))
    return f"{forms}, after an optional {listed(wanted.axes)}" if wanted.axes else forms


def _missing_error(
    table: Table,
    wanted: Wanted,
    roles: dict[str, Column],
    unknown: list[Column],
    foreign: list[Column],
    missing: list[str],
) -> ValueError:
    if faults := [column.fault for column in (*roles.values(), *unknown) if column.fault]:
        return ValueError(faults[0])
    if not wanted.axes:
        return ValueError(
            f"it must hold one row or column of {len(wanted.variables)} numbers, for "
            + ", ".join(wanted.variables)
        )
    header = [column.name for column in table.columns if column.name]
    if not header:
        return ValueError(
            f"the table has {len(table.columns[0].values)} row(s) and {len(table.columns)} "
            f"column(s); give a row for each of two or more cells, with {_layouts(wanted)}"
        )
    reasons = [f"{column.label} means another quantity" for column in foreign]
    if len(unknown) < len(missing):
        missing = missing[len(unknown) :]
        if "x" in roles and not names.own_name(roles["x"].name, wanted):
            which = "the first column, " if roles["x"] is table.columns[0] else ""
            reasons.append(f"{which}{roles['x'].label}{',' * bool(which)} looks like a coordinate")
    because = f"{listed(reasons)}, so " if reasons else "so "
    return ValueError(
        f"the header names {', '.join(header)}{';' if reasons else ','} {because}{listed(missing)} "
        f"{'is' if len(missing) == 1 else 'are'} missing. Give {_layouts(wanted)}"
    )


def _doubt_positions(
    table: Table, wanted: Wanted, guessed: dict[str, Column], roles: dict[str, Column]
) -> None:
    """Object where a name or the values speak against what a column's position made of it."""
    remedy = f"name the columns {_layouts(wanted)}"
    has_header = any(column.name for column in table.columns)
    if has_header:
        pairs = listed(f"{column.label} as {name}" for name, column in guessed.items())
        table.warnings.append(f"unknown names are read by position, {pairs}; {remedy}")
    if len(wanted.axes) != 1:
        return
    if "x" in guessed and guessed["x"].is_whole and guessed["x"].counts_rows:
        table.warnings.append(
            f"{guessed['x'].label} is taken for x, but may only number the rows; {remedy}"
        )
    if "x" in roles:
        return
    name, first = next(iter(guessed.items()))
    if name == wanted.variables[0] and len(first.values) > 2 and is_even(first):
        doubt = f"the first column, {first.label}, looks like a coordinate"
        is_short = (has_header and len(roles) > 1) or table.empty_margins[1]
        if is_short and is_anchored(np.sort(first.values), wanted.bounds[0]):
            raise ValueError(f"{doubt}, and {wanted.variables[-1]} is then missing; {remedy}")
        table.warnings.append(f"{doubt}, but is read as {name}; {remedy}")
    elif any(table.empty_margins) and not has_header:
        table.warnings.append(f"an empty column at the edge of the table is passed over; {remedy}")
