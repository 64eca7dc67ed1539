"""The names that a file, and a solution's `Record`, give to the numbers of a `RunState`.

They belong to the file format, where each has the prefix `clock_`, and so they stay as they are
when the code's own names change.
"""

import math
from typing import Any

from ..._mesh.boundaries.conditions import SIDE_NAMES
from ...integrators._run_state import RunState


def _same(part: str, *fields: str) -> dict[str, tuple[str, str]]:
    return {field: (part, field) for field in fields}


def _balance(part: str) -> dict[str, tuple[str, str]]:
    return {
        part: (part, "total"),
        f"initial_{part}": (part, "initial"),
        f"{part}_in": (part, "supplied"),
        f"{part}_in_rest": (part, "supplied_rest"),
        f"{part}_scale": (part, "scale"),
        f"{part}_drift": (part, "drift"),
    }


NEW_IN_VERSION_3 = {
    **_same("step_size", "left"),
    **_same("hints", "speed", "compression"),
    **_same("stats", "relaxed_steps"),
}
# The name in a file: the part of the `RunState` that holds the number, and its field there.
NAMES = {
    **_same("", "minimum", "entropy_noise"),
    **_same("clock", "start", "t", "t_rest", "steps", "dt", "gamma"),
    **_same("step_size", "wanted", "last_error", "ceiling", "unresolved"),
    **_balance("mass"),
    **_balance("entropy"),
    **_same("hints", "slope", "slope_dt"),
    "grace": ("hints", "pause"),
    **_same("pace", "attempts", "advanced", "expected", "data_speed"),
    "rootless": ("pace", "halved"),
    "pressureless": ("pace", "pressure_failures"),
    **_same("stats", "rejected", "patankar_steps", "linear_solves", "entropy_evaluations"),
    **_same("stats", "smallest_gamma", "largest_gamma"),
    **NEW_IN_VERSION_3,
    "lowest": ("stats", "minimum"),
    "lowest_pressure": ("stats", "minimum_pressure"),
}


# The mass that has entered through each side, and what rounding has taken from it.
THROUGH = {
    f"through_{side}{part}": (row, column)
    for row, part in enumerate(("", "_rest"))
    for column, side in enumerate(name for pair in SIDE_NAMES for name in pair)
}


def absent_from(version: int, start: float) -> dict[str, Any]:
    """What a file of an older format lacks."""
    absent: dict[str, Any] = dict.fromkeys(THROUGH | NEW_IN_VERSION_3, 0) if version < 3 else {}
    if version < 2:
        absent |= {"start": start, "unresolved": 0, "pressureless": 0, "lowest_pressure": math.nan}
    return absent


def numbers_of(run: RunState) -> dict[str, Any]:
    numbers = {
        name: getattr(getattr(run, part) if part else run, field)
        for name, (part, field) in NAMES.items()
    }
    return numbers | dict(zip(THROUGH, run.through.ravel().tolist(), strict=True))


def restore(run: RunState, numbers: dict[str, Any]) -> None:
    for name, (part, field) in NAMES.items():
        setattr(getattr(run, part) if part else run, field, numbers[name])
    for name, place in THROUGH.items():
        run.through[place] = numbers[name]
