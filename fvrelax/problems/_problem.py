"""A problem: a system, its data, and how it is usually solved."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ParamSpec

from .._compiled.arrays import Array
from .._inputs import checks
from .._results.catalogue import BY_NAME
from .._results.files.description import plain
from .._results.solution import Solution
from .._running.start import start_run
from .._solve import solve
from .._systems.system import System

P = ParamSpec("P")

SOLVE_OPTIONS = tuple(inspect.signature(solve).parameters)
EXAMPLE = """

>>> import fvrelax as fv
>>> problem = fv.problems.{}()  # problem.solve() runs it
>>> system, u0, t_span = problem.system, problem.u0, problem.t_span
"""


@dataclass(frozen=True, eq=False)
class Problem:
    """A `system` with its initial state `u0` and its `t_span`.

    `exact` is a function of t that returns the exact state, or None if that is not known. To make
    a problem of your own for `convergence`, call `Problem(system, u0, t_span, exact)`.

    >>> import fvrelax as fv
    >>> grid = fv.Grid(0, 1, 100)
    >>> fv.problems.Problem(fv.Advection(grid), 1 + grid.x * (1 - grid.x), (0, 1)).solve().status
    'finished'
    """

    system: System
    u0: Array = field(repr=False)
    t_span: tuple[float, float]
    exact: Callable[[float], Array] | None = field(default=None, repr=False)
    _defaults: dict[str, Any] = field(default_factory=dict, repr=False, kw_only=True)
    _identity: dict[str, Any] | None = field(default=None, repr=False, kw_only=True)

    def solve(self, **overrides: Any) -> Solution:
        """Call `fvrelax.solve` with the problem's own options, and `overrides` on top of them.

        `dt` or `cfl` with no tolerance asks for fixed steps, and so drops the problem's tolerances.
        """
        for name in overrides:
            if name not in SOLVE_OPTIONS:
                raise TypeError(
                    f"solve has no option {name!r}; it takes {', '.join(SOLVE_OPTIONS[3:])}"
                )
        return start_run(**run_arguments(self, overrides))


@dataclass(frozen=True)
class Preset:
    """What the package knows of a problem, beyond its public members."""

    defaults: dict[str, Any]  # options of `solve`
    identity: dict[str, Any] | None  # {"name", "options"}, if it is a named problem


def preset_of(problem: Problem) -> Preset:
    return Preset(problem._defaults, problem._identity)


def with_preset(problem: Problem, **changes: Any) -> Problem:
    """The same problem with other `defaults` or another `identity`."""
    preset = dataclasses.replace(preset_of(problem), **changes)
    return dataclasses.replace(problem, _defaults=preset.defaults, _identity=preset.identity)


def run_arguments(problem: Problem, overrides: dict[str, Any]) -> dict[str, Any]:
    """For `start_run`."""
    defaults, given = problem._defaults, {k for k, v in overrides.items() if v is not None}
    if given & {"dt", "cfl"} and not given & {"rtol", "atol"}:
        defaults = {k: v for k, v in defaults.items() if k not in ("dt", "rtol", "atol")}
    own = {"system": problem.system, "u0": problem.u0, "t_span": problem.t_span}
    # With other data, the exact solution no longer applies.
    identity = None if own.keys() & overrides.keys() else problem._identity
    return {**own, **defaults, **overrides, "problem": identity}


def named_problem(make: Callable[P, Problem]) -> Callable[P, Problem]:
    """List a problem, and let its solutions remember it, so that plots can show the exact one."""

    @functools.wraps(make)
    def make_named(*args: P.args, **kwargs: P.kwargs) -> Problem:
        problem = make(*args, **kwargs)
        options = {name: plain(value) for name, value in kwargs.items() if name != "comm"}
        identity = {"name": make.__name__, "options": options}
        return dataclasses.replace(problem, _identity=identity)

    make_named.__doc__ = inspect.cleandoc(make.__doc__ or "") + EXAMPLE.format(make.__name__)
    BY_NAME[make.__name__] = make_named
    return make_named


def with_defaults(options: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    return defaults | options


def holds_for(options: dict[str, Any], *fixed: str) -> bool:
    """Whether an exact solution still holds: no option adds a force, or changes what is `fixed`."""
    changed = (options.get(name) is not None for name in ("source", "bed", "potential", *fixed))
    return not (any(changed) or options.get("manning"))


def span(start: float, t_end: float) -> tuple[float, float]:
    if checks.number("t_end", t_end) < start:
        raise ValueError(f"t_end is {t_end}, but this problem starts at t = {start:g}")
    return start, float(t_end)
