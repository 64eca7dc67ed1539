"""The names that a file, and a solution's `Record`, give to the numbers of a `RunState`.

They belong to the file format, where each has the prefix `clock_`, and so they stay as they are
when the code's own names change.
"""

import math
from typing import Any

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
    "lowest": ("stats", "minimum"),
    "lowest_pressure": ("stats", "minimum_pressure"),
}


def absent_from_version_1(start: float) -> dict[str, Any]:
    return {"start": start, "unresolved": 0, "pressureless": 0, "lowest_pressure": math.nan}


def numbers_of(run: RunState) -> dict[str, Any]:
    return {
        name: getattr(getattr(run, part) if part else run, field)
        for name, (part, field) in NAMES.items()
    }


def restore(run: RunState, numbers: dict[str, Any]) -> None:
    for name, (part, field) in NAMES.items():
        setattr(getattr(run, part) if part else run, field, numbers[name])
