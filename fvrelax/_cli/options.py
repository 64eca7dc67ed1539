"""From parsed options to the arguments of a problem and of `solve`."""

import ast
import dataclasses
import inspect
import re
import sys
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from typing import Any

from .. import _checks
from .._finite_volume.boundaries import Inflow
from .._results.catalogue import BY_NAME
from .._system import model_of
from ..integrators._methods import METHODS, Method, MPDeC
from ..integrators._relaxation import Relaxation
from ..problems._problem import Problem, preset_of
from .parser import PROBLEM, SUPERVISION, flag, real


def given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _word(text: str) -> str:
    """A Python name, which may have been typed with hyphens."""
    return text.replace("-", "_")


def option_names(make: Callable[..., Problem]) -> list[str]:
    """What a named problem takes: its own keywords, and those that it passes to its system."""
    names = list(inspect.signature(make).parameters)
    if "options" in names:
        names += model_of(make().system).arguments
    return [name for name in names if name not in ("options", "grid")]


def chosen_problem(args: Namespace) -> tuple[Callable[..., Problem], dict[str, Any]]:
    """The problem's function and its options."""
    make = BY_NAME[_checks.choice("the problem", _word(args.problem), BY_NAME)]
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
    if "boundary" in options:
        sides = [_side(text) for text in re.split(r" |,(?=[a-zA-Z])", " ".join(args.boundary))]
        options["boundary"] = sides[0] if len(sides) == 1 else tuple(sides)
    return make, options


def _side(text: str) -> str | Inflow:
    if not text.lower().startswith("inflow"):
        return text
    try:
        return Inflow([real(value) for value in text.partition("=")[2].split(",")])
    except ArgumentTypeError:
        raise ValueError(
            f"--boundary has {text!r}; give an inflow with its state, as inflow=2 or inflow=1,0.5"
        ) from None


def _method_class(args: Namespace) -> type[Method] | None:
    if args.method is None:
        return None
    name = args.method.partition("(")[0].strip()
    spelled = {known.lower(): known for known in METHODS}.get(name.lower(), name)
    return METHODS[_checks.choice("--method", spelled, METHODS)]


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


def _method(args: Namespace, default: Method) -> Method:
    kind = _method_class(args)
    parameters = _written_parameters(args.method, kind) if kind else dataclasses.asdict(default)
    kind = kind or type(default)
    parameters |= given(args, ("alpha", "beta", "gamma"))
    if args.method_order is not None:
        parameters["order"] = args.method_order
    if args.patankar is not None:
        parameters["patankar"] = _word(args.patankar)
    known = [*kind.__match_args__, "patankar"]
    for name in parameters:
        if name not in known:
            raise ValueError(f"{kind.__name__} has no parameter {name}; it has {', '.join(known)}")
    if kind is MPDeC and "order" not in parameters:
        raise ValueError("MPDeC needs its order in time; add --method-order, from 2 to 10")
    return kind(**parameters)


def _relaxation(args: Namespace, default: Relaxation | None) -> Relaxation | bool | None:
    choices = {name: _word(value) for name, value in given(args, ("update", "solver")).items()}
    if args.relaxation is False:
        for name in choices:
            raise ValueError(f"{flag(name)} has no effect with --no-relaxation; drop one of them")
        return False
    if choices or args.relaxation:
        return dataclasses.replace(default or Relaxation(), **choices)
    return default


def stepping_options(args: Namespace, problem: Problem) -> dict[str, Any]:
    """An option changes its own part of the problem's method or relaxation, and no more."""
    defaults = preset_of(problem).defaults
    return {
        "method": _method(args, defaults.get("method") or problem.system.default_method),
        "relaxation": _relaxation(args, defaults.get("relaxation")),
        **given(args, ("dt", "cfl", "rtol", "atol")),
    }


def supervision_options(args: Namespace) -> dict[str, Any]:
    return {"progress": sys.stderr.isatty(), **given(args, SUPERVISION)}
