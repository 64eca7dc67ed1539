"""The commands. Each returns its exit status."""

import functools
import inspect
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._convergence import convergence
from .._inputs import checks
from .._results.catalogue import BY_NAME
from .._results.files.storage import load
from .._results.plotting import save_plot
from .._results.settings import Outputs
from .._results.solution import Solution, record_of
from .._running.start import resume_run, start_run
from .._support.errors import Interrupted, SolveError
from .._systems.system import model_of
from ..integrators._methods.methods import METHODS
from ..problems._problem import run_arguments
from .initial import with_initial_data
from .options import (
    chosen_problem,
    dimensions,
    option_names,
    problem_name,
    stepping_options,
    supervision_options,
    watching_options,
)
from .parser import flag
from .report import DONE, FAILED, INTERRUPTED, complain, show, show_solution, show_written
from .targets import RunTargets, check_picture, save_figure

DEFAULT_GRIDS = {
    1: [100, 200, 400, 800, 1600],
    2: [25, 50, 100, 200],
    3: [8, 16, 32, 64],
}  # by dimensions
KINDS = ("Reactions", "Problems in 1D", "Problems in 2D", "Problems in 3D")


def _first_line(documented: object) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0]


def list_names(args: Namespace) -> int:
    problems: dict[str, dict[str, Any]] = {
        name: {"summary": _first_line(make), "options": list(map(flag, option_names(make)))}
        for name, make in sorted(BY_NAME.items())
    }
    methods = {name: {"summary": _first_line(method)} for name, method in METHODS.items()}
    width = 2 + max(map(len, [*problems, *methods]))
    groups: dict[tuple[int, str], list[str]] = {}
    for name, facts in problems.items():
        key = dimensions(BY_NAME[name]), " ".join(facts["options"])
        groups.setdefault(key, []).append(f"  {name:<{width}}{facts['summary']}")
    parts = [
        [f"{KINDS[axes]}, with {flags}:", *groups[axes, flags]] for axes, flags in sorted(groups)
    ]
    parts += [
        ["Methods:", *(f"  {name:<{width}}{one['summary']}" for name, one in methods.items())]
    ]
    show(args, "\n\n".join(map("\n".join, parts)), {"problems": problems, "methods": methods})
    return DONE


def run(args: Namespace) -> int:
    make, options = chosen_problem(args)
    targets = RunTargets(args)
    if args.initial is None:
        if args.columns:
            raise ValueError("--columns describes a file of initial data; add --initial FILE")
        problem = make(**options)
    else:
        problem = with_initial_data(make, options, args.initial, args.columns or [])
    start, end = problem.t_span
    overrides = stepping_options(args, problem) | supervision_options(args)
    overrides |= watching_options(args, problem)
    arguments = run_arguments(problem, overrides)
    fixed_step = None if arguments.get("rtol") else arguments.get("dt")
    on_grid = model_of(problem.system).grid is not None
    arguments |= targets.solve_options(start, Outputs(end), on_grid, fixed_step)
    return _see_through(args, targets, lambda: start_run(**arguments))


def resume(args: Namespace) -> int:
    solution = _load(args.file, args.ranks.given)
    targets = RunTargets(args, source=args.file)
    planned, stepping = record_of(solution).outputs, record_of(solution).stepping
    if args.t_end is not None:
        planned = replace(planned, t_end=checks.number("--t-end", args.t_end))
    fixed_step = None if stepping.rtol else stepping.dt
    options = targets.solve_options(solution.last.t, planned, bool(solution.grid), fixed_step)
    options |= supervision_options(args)
    solution = targets.to_resume(solution)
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
    show_solution(args, solution, ending)
    show_written(args, targets.written)
    if args.plot and status != INTERRUPTED:
        try:
            save_plot(solution, args.plot)
        except ValueError as error:  # say, too few frames; the arguments were not at fault
            complain(error)
            return FAILED
        show_written(args, [args.plot])
    return status


def _load(path: str, comm: Any = None) -> Solution:
    try:
        return load(path, comm=comm)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}; check the path") from None


def plot(args: Namespace) -> int:
    solution = _load(args.file)
    path = args.output or str(Path(args.file).with_suffix(".png"))
    check_picture(path, may_move=True)
    save_plot(solution, path)
    print(f"wrote {path}")
    return DONE


def converge(args: Namespace) -> int:
    make, options = chosen_problem(args)
    if "cells" not in option_names(make):
        raise ValueError(f"{args.problem} has no grid to refine; choose a problem with --cells")
    check_picture(args.plot)
    cells = options.pop("cells", DEFAULT_GRIDS[dimensions(make)])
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
        None if args.cells is None else [checks.count("--cells", n, least=3) for n in args.cells],
        None if args.seconds is None else checks.positive("--seconds", args.seconds),
        checks.count("--threads", args.threads),
    )
    show(args, result, result.as_dict())
    if args.plot:
        save_figure(result.plot(), args.plot)
    return DONE


def compile_ahead(args: Namespace) -> int:
    from .ahead import count_workers, fill_cache

    names = list(dict.fromkeys(map(problem_name, args.problems))) or list(BY_NAME)
    start, workers = time.perf_counter(), count_workers(len(names))
    print(f"fvrelax: compiling in {workers} process{'es' * (workers > 1)}", file=sys.stderr)
    kernels = fill_cache(names, workers)
    facts = {"problems": names, "kernels": kernels, "seconds": time.perf_counter() - start}
    subject = names[0] if len(names) == 1 else f"{len(names)} problems"
    show(args, f"{kernels} kernels are ready for {subject}, after {facts['seconds']:.0f} s", facts)
    return DONE


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "list": list_names,
    "run": run,
    "resume": resume,
    "plot": plot,
    "converge": converge,
    "bench": bench,
    "compile": compile_ahead,
}
