"""The errors and warnings of a run."""

from typing import Any


class SolveError(RuntimeError):
    """A run could not go on, or reached `max_steps` or `max_seconds`.

    `.solution` is the `Solution` so far. Its `.last` is the last good state, and `resume` takes it.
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
    """
