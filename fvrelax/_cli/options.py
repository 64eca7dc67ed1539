"""From parsed options to the arguments of a problem and of `solve`."""

import ast
import dataclasses
import inspect
import re
import sys
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from typing import Any

from .._inputs import checks
from .._mesh.boundaries.conditions import Inflow, NoSlip, Outlet, Side
from .._results.catalogue import BY_NAME
from .._support.errors import warn
from .._systems.system import model_of
from ..integrators._methods.methods import METHODS, Method, MPDeC
from ..integrators._methods.one_step import OneStep
from ..integrators._relaxation.relaxation import Relaxation
from ..problems._problem import Problem, preset_of
from .parser import PROBLEM, SUPERVISION, flag, real

EACH_SIDE = (
    "a pair for left and right",
    "four: left, right, bottom and top",
    "six: left, right, bottom, top, back and front",
)


def given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _word(text: str) -> str:
    """A Python name, which may have been typed with hyphens."""
    return text.replace("-", "_")


def option_names(make: Callable[..., Problem]) -> list[str]:
    """What a named problem takes: its own keywords, and those that it passes to its system.

    What a flag cannot carry is left out, such as a bed or a source.
    """
    names = list(inspect.signature(make).parameters)
    if "options" in names:
        names += model_of(make().system).arguments
    return [name for name in names if name in PROBLEM]


def dimensions(make: Callable[..., Problem]) -> int:
    """Of a named problem's grid, or 0 if it has none."""
    model = model_of(make().system)
    return 0 if model.grid is None else len(model.extent)


def problem_name(text: str) -> str:
    return checks.choice("the problem", _word(text), BY_NAME)


def chosen_problem(args: Namespace) -> tuple[Callable[..., Problem], dict[str, Any]]:
    """The problem's function and its options."""
    make = BY_NAME[problem_name(args.problem)]
    known = option_names(make)
    if "order" not in known and args.method_order is None and _method_class(args) is MPDeC:
        args.method_order, args.order = args.order, None  # there is no other order to mean
    options = given(args, PROBLEM)
    for name in options:
        if name not in known:
            own = ", ".join(map(flag, known))
            raise ValueError(f"{args.problem} has no option {flag(name)}; it takes {own}")
    if options.get("dissipation") in ("none", "None"):
        options["dissipation"] = None
    axes = dimensions(make)
    if "cells" in options and args.command != "converge":
        # Some problems of the plane also take three numbers; the others refuse them.
        axes = 3 if axes == 2 and len(options["cells"]) == 3 else axes
        options["cells"] = _for_each_axis("cells", options["cells"], args.problem, axes)
        if axes != dimensions(make):
            _require_space(make, args.problem)
    if "speed" in options:
        options["speed"] = _for_each_axis("speed", options["speed"], args.problem, axes)
    if "boundary" in options:
        options["boundary"] = _boundary(options["boundary"], args.problem, axes)
    if getattr(args, "mpi", False):
        if axes < 2:
            raise ValueError(
                f"--mpi splits a 2D grid or a 3D one among ranks, and {args.problem} has none; "
                "leave it out, and use --threads"
            )
        options["comm"] = args.ranks.given
    return make, options


def _require_space(make: Callable[..., Problem], problem: str) -> None:
    try:
        make(cells=(8, 8, 8))
    except ValueError:
        raise ValueError(
            f"--cells has 3 numbers, but {problem} is in 2D; give one, or two for x and y"
        ) from None


def _for_each_axis(name: str, numbers: list[float], problem: str, axes: int) -> Any:
    if len(numbers) not in (1, axes):
        remedy = ("one", "one, or two for x and y", "one, or three for x, y and z")[axes - 1]
        raise ValueError(
            f"{flag(name)} has {len(numbers)} numbers, but {problem} is in {axes}D; give {remedy}"
        )
    return numbers[0] if len(numbers) == 1 else tuple(numbers)


def _boundary(words: list[str], problem: str, axes: int) -> Any:
    # A comma parts two conditions if a word follows it, and else two entries of a state.
    texts = re.split(r",? +|,(?!none)(?=[a-z])", " ".join(words), flags=re.IGNORECASE)
    sides = [_side(text) for text in texts]
    if len(sides) == 1:
        return sides[0]
    if len(sides) != 2 * axes:
        remedy = EACH_SIDE[axes - 1]
        raise ValueError(
            f"--boundary has {len(sides)} conditions, but {problem} is in {axes}D; give one, or "
            + remedy
        )
    if axes == 1:
        return tuple(sides)
    boundary: dict[str, Any] = {}
    for axis, (lower, upper) in zip("xyz", zip(sides[::2], sides[1::2], strict=True), strict=False):
        if lower != upper and "periodic" in (lower, upper):
            raise ValueError(
                f"periodic joins both sides in {axis}, so --boundary needs it for both"
            )
        boundary[axis] = lower if lower == upper else (lower, upper)
    return boundary


def _side(text: str) -> Side:
    if text.lower() == "noslip":
        return NoSlip()
    if text.lower().startswith("outlet"):
        try:
            return Outlet(real(text.partition("=")[2]))
        except ArgumentTypeError:
            raise ValueError(
                f"--boundary has {text!r}; give an outlet with its pressure, as outlet=1"
            ) from None
    if not text.lower().startswith("inflow"):
        return text
    entries = text.partition("=")[2].split(",")
    try:
        state: Any = [None if entry.lower() == "none" else real(entry) for entry in entries]
    except ArgumentTypeError:
        raise ValueError(
            f"--boundary has {text!r}; give an inflow with its state, as inflow=2, inflow=1,0.5 "
            "or inflow=none,4.42"
        ) from None
    return Inflow(state)


def _method_class(args: Namespace) -> type[Method] | None:
    if args.method is None:
        return None
    name = args.method.partition("(")[0].strip()
    spelled = {known.lower(): known for known in METHODS}.get(name.lower(), name)
    return METHODS[checks.choice("--method", spelled, METHODS)]


def _written_parameters(text: str, kind: type[Method]) -> dict[str, Any]:
    """Those of a method that is written as the summary prints it."""
    if "(" not in text:
        return {}
    try:
        call: Any = ast.parse(text.strip(), mode="eval").body
        names = kind.__match_args__[: len(call.args)]
        pairs = [*zip(names, call.args, strict=True), *((k.arg, k.value) for k in call.keywords)]
        return {name: ast.literal_eval(value) for name, value in pairs}
    except (SyntaxError, ValueError, AttributeError):
        raise ValueError(
            f"cannot read --method {text!r}; write it as MPRK22 or as 'MPRK22(alpha=0.5)'"
        ) from None


def _method(args: Namespace, default: Method, is_gas: bool) -> Method:
    kind = _method_class(args)
    parameters = _written_parameters(args.method, kind) if kind else dataclasses.asdict(default)
    kind = kind or type(default)
    parameters |= given(args, ("alpha", "beta", "gamma"))
    if args.method_order is not None:
        parameters["order"] = args.method_order
    if args.patankar is not None:
        parameters["patankar"] = _word(args.patankar)
    if kind is OneStep and parameters:
        raise ValueError(
            f"OneStep has no parameter {next(iter(parameters))}: it has no stages and no Patankar "
            "weights; leave that out, or choose a method such as --method MPRK43I"
        )
    known = [*kind.__match_args__, "patankar"]
    for name in parameters:
        if name not in known:
            remedy = f"it has {', '.join(known)}"
            if name == "gamma" and is_gas:
                remedy = "--gamma belongs to MPRK43II. For the γ of the gas, use --heat-ratio"
            raise ValueError(f"{kind.__name__} has no parameter {name}; {remedy}")
    if kind is MPDeC and "order" not in parameters:
        raise ValueError("MPDeC needs its order in time; add --method-order, from 2 to 10")
    return kind(**parameters)


def _relaxation(args: Namespace, default: Relaxation | None) -> Relaxation | bool | None:
    choices = {name: _word(value) for name, value in given(args, ("update", "solver")).items()}
    if args.relaxation is False:
        for name in choices:
            raise ValueError(f"{flag(name)} has no effect with --no-relaxation; drop one of them")
        return False
    if args.relaxation and not (choices or default):
        return True
    if choices or args.relaxation:
        return dataclasses.replace(default or Relaxation(), **choices)
    return default


def stepping_options(args: Namespace, problem: Problem) -> dict[str, Any]:
    """An option changes its own part of the problem's method or relaxation, and no more."""
    defaults = preset_of(problem).defaults
    method = defaults.get("method")  # None leaves the choice to `solve`
    if given(args, ("method", "alpha", "beta", "gamma", "method_order", "patankar")):
        has_pressure = model_of(problem.system).has_pressure
        method = _method(args, method or problem.system.default_method, has_pressure)
    if isinstance(method, OneStep):
        for name in given(args, ("order", "dissipation")):
            warn(f"{flag(name)} has no effect under OneStep, which has its own fluxes", UserWarning)
    return {
        "method": method,
        "relaxation": _relaxation(args, defaults.get("relaxation")),
        **given(args, ("dt", "cfl", "rtol", "atol", "dt_max", "breaks")),
    }


def watching_options(args: Namespace, problem: Problem) -> dict[str, Any]:
    grid, points = model_of(problem.system).grid, args.gauge
    if grid is None and (points or args.extremes):
        raise ValueError(
            f"--gauge and --extremes need a grid, and {args.problem} has none; --output run.csv "
            "writes its whole course"
        )
    if points and len(grid.shape) == 1:
        points = [[x] for point in points for x in point]
    for point in points or ():
        if len(point) != len(grid.shape):
            raise ValueError(
                f"--gauge has {len(point)} number(s), but the grid is in {len(grid.shape)}D; give "
                f"--gauge {','.join('XYZ'[: len(grid.shape)])} for each point"
            )
    return {"gauges": points, "extremes": args.extremes}


def supervision_options(args: Namespace) -> dict[str, Any]:
    # A launcher stands between a rank and the terminal, so a rank cannot tell if there is one.
    return {"progress": sys.stderr.isatty() or args.ranks.size > 1, **given(args, SUPERVISION)}
