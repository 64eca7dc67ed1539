"""The six commands. Each returns its exit status."""

import functools
import inspect
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _checks
from .._convergence import convergence
from .._errors import Interrupted, SolveError
from .._results.catalogue import BY_NAME
from .._results.settings import Outputs
from .._results.solution import Solution, record_of
from .._results.storage import load
from .._running.start import resume_run, start_run
from ..integrators._methods import METHODS
from ..problems._problem import run_arguments
from .initial import with_initial_data
from .options import chosen_problem, option_names, stepping_options, supervision_options
from .parser import flag
from .report import DONE, FAILED, INTERRUPTED, complain, facts_of, show
from .targets import RunTargets, check_picture, save_figure

DEFAULT_GRIDS = [100, 200, 400, 800, 1600]


def _first_line(documented: object) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0]


def list_names(args: Namespace) -> int:
    problems: dict[str, dict[str, Any]] = {
        name: {"summary": _first_line(make), "options": list(map(flag, option_names(make)))}
        for name, make in sorted(BY_NAME.items())
    }
    methods = {name: {"summary": _first_line(method)} for name, method in METHODS.items()}
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, facts in problems.items():
        groups.setdefault(tuple(facts["options"]), []).append(f"  {name:<17}{facts['summary']}")
    parts = [[f"Problems that take {' '.join(flags)}:", *rows] for flags, rows in groups.items()]
    parts += [["Methods:", *(f"  {name:<17}{one['summary']}" for name, one in methods.items())]]
    show(args, "\n\n".join(map("\n".join, parts)), {"problems": problems, "methods": methods})
    return DONE


def run(args: Namespace) -> int:
    make, options = chosen_problem(args)
    targets = RunTargets(args)
    if args.initial is None:
        problem = make(**options)
    else:
        problem = with_initial_data(make, options, args.initial)
    start, end = problem.t_span
    overrides = stepping_options(args, problem) | supervision_options(args)
    overrides |= targets.solve_options(start, Outputs(end))
    return _see_through(args, targets, lambda: start_run(**run_arguments(problem, overrides)))


def resume(args: Namespace) -> int:
    solution = _load(args.file)
    targets = RunTargets(args, source=args.file)
    planned = record_of(solution).outputs
    if args.t_end is not None:
        planned = replace(planned, t_end=_checks.number("--t-end", args.t_end))
    options = supervision_options(args) | targets.solve_options(solution.last.t, planned)
    return _see_through(args, targets, lambda: resume_run(solution, args.t_end, **options))


def _see_through(args: Namespace, targets: RunTargets, work: Callable[[], Solution]) -> int:
    """Do a run, and deliver its result however it ends."""
    ending: BaseException | None = None
    try:
        solution, status = work(), DONE
    except (SolveError, Interrupted) as error:
        solution, ending = error.solution, error
        status = FAILED if isinstance(error, SolveError) else INTERRUPTED
    # Files come first: the terminal may be gone, and a scheduler will not wait long.
    if not targets.write_data(solution):
        status = status or FAILED
    if ending:
        complain(ending)
    show(args, solution, facts_of(solution) | {"message": ending and str(ending)})
    if args.plot and status != INTERRUPTED:
        try:
            _draw(solution, args.plot)
        except ValueError as error:  # say, too few frames; the arguments were not at fault
            complain(error)
            return FAILED
    return status


def _load(path: str) -> Solution:
    try:
        return load(path)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}; check the path") from None


def _draw(solution: Solution, path: str) -> None:
    from .._results.plotting import save_plot

    save_plot(solution, path)


def plot(args: Namespace) -> int:
    solution = _load(args.file)
    path = args.output or str(Path(args.file).with_suffix(".png"))
    check_picture(path, may_move=True)
    _draw(solution, path)
    print(f"wrote {path}")
    return DONE


def converge(args: Namespace) -> int:
    make, options = chosen_problem(args)
    if "cells" not in option_names(make):
        raise ValueError(f"{args.problem} has no grid to refine; choose a problem with --cells")
    check_picture(args.plot)
    cells = options.pop("cells", DEFAULT_GRIDS)
    make = functools.partial(make, **options)
    study = convergence(make, cells, **stepping_options(args, make()), **supervision_options(args))
    show(args, study, {"cells": study.cells, "errors": study.errors, "orders": study.orders})
    if args.plot:
        save_figure(study.plot(), args.plot)
    return DONE


def bench(args: Namespace) -> int:
    from .._bench import run_bench

    check_picture(args.plot)
    result = run_bench(
        None if args.cells is None else [_checks.count("--cells", n, least=3) for n in args.cells],
        None if args.seconds is None else _checks.positive("--seconds", args.seconds),
        _checks.count("--threads", args.threads),
    )
    show(args, result, result.as_dict())
    if args.plot:
        save_figure(result.plot(), args.plot)
    return DONE


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "list": list_names,
    "run": run,
    "resume": resume,
    "plot": plot,
    "converge": converge,
    "bench": bench,
}
