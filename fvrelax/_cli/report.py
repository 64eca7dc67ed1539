"""What the command line prints."""

import dataclasses
import json
import math
import sys
from argparse import Namespace
from typing import Any

import numpy as np

from .._results.exact import errors_of
from .._results.solution import Solution, record_of
from .._results.summary import ranges_of, row, summary
from .._support.memory import TooLarge

DONE, FAILED, BAD_ARGUMENTS, INTERRUPTED = 0, 1, 2, 130


def complain(error: BaseException) -> None:
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.filename:
        text = f"{error.filename}: {error.strerror}"
    elif isinstance(error, MemoryError) and not isinstance(error, TooLarge):
        text = f"the memory ran out ({text}); use fewer cells, or save fewer states"
    print("fvrelax: error:", text, *getattr(error, "__notes__", ()), file=sys.stderr)


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(args: Namespace, text: object, facts: dict[str, Any]) -> None:
    print(json.dumps(_strict(facts), allow_nan=False) if args.json else text)


def show_solution(args: Namespace, solution: Solution, ending: BaseException | None) -> None:
    facts = facts_of(solution) | {"message": ending and str(ending)} if args.json else {}
    show(args, "" if args.json else summary(solution, collective=True), facts)


def show_written(args: Namespace, paths: list[str]) -> None:
    """More rows of the summary."""
    for path in [] if args.json else paths:
        print(row("wrote", path))


def facts_of(solution: Solution) -> dict[str, Any]:
    record = record_of(solution)
    origin, stepping, clock = record.origin, record.stepping, record.clock
    return {
        "status": solution.status,
        "problem": origin.problem["name"] if origin.problem else None,
        "system": origin.description["kind"],
        "cells": origin.description["arguments"].get("grid", {}).get("cells"),
        "method": repr(stepping.method),
        "relaxation": stepping.relaxation and dataclasses.asdict(stepping.relaxation),
        "t_start": solution.history.t[0],
        "t_end": solution.last.t,
        **dataclasses.asdict(solution.stats),
        "error": errors.l1 if (errors := errors_of(solution)) else None,
        "gamma_min": clock["smallest_gamma"],
        "gamma_max": clock["largest_gamma"],
        "mass_in": clock["mass_in"],
        "entropy_in": clock["entropy_in"],
        "compile_seconds": record.compile_seconds,
        "mass_through": {side: mass[-1] for side, mass in solution.history.mass_through.items()},
        **_watched(solution),
    }


def _watched(solution: Solution) -> dict[str, Any]:
    """What the gauges show at the end, and the extremes over the whole grid. Collective."""
    facts: dict[str, Any] = {}
    if gauges := solution.gauges:
        last = {name: values[-1] for name, values in gauges.values.items()}
        facts["gauges"] = {"points": gauges.points, "values": last}
    if solution.extremes:
        ranges = ranges_of(solution, collective=True).items()
        facts["extremes"] = {name: {"minimum": a, "maximum": b} for name, (a, b) in ranges}
    return facts
