"""The errors and warnings of a run."""

import inspect
import warnings
from typing import Any


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, however many calls inside the package lie between."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("fvrelax", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class SolveError(RuntimeError):
    """A run could not go on, or reached `max_steps` or `max_seconds`.

    `.solution` is the `Solution` so far. Its `.last` is the last good state, and `resume` takes it.

    >>> import fvrelax as fv
    >>> try:
    ...     fv.problems.sod().solve(max_steps=10)
    ... except fv.SolveError as error:
    ...     print(error.solution.stats.steps)
    10
    """

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `.solution` is the `Solution` so far."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution


class StabilityWarning(UserWarning):
    """The method, CFL number and length of a run let grid-scale waves grow from rounding errors.

    It is given when linear analysis predicts a growth by more than 1e8. Such a run can keep mass
    and entropy exactly and still end as noise.

    >>> import fvrelax as fv
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", fv.StabilityWarning)  # a doubtful run then raises
    ...     solution = fv.problems.sod().solve()
    """
