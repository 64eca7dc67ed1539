"""The processes that share a grid, as Python sees them. One process alone is a case of that."""

import contextlib
import pickle
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class Ranks:
    """Every method is collective: all ranks must call it, in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.size: int = 1 if comm is None else comm.Get_size()
        self.rank: int = 0 if comm is None else comm.Get_rank()
        # Our own copy, so that our messages cannot be taken for the user's.
        self.comm = comm.Dup() if self.size > 1 else None

    def everyone(self, value: T) -> list[T]:
        """The value of each rank, in rank order."""
        return [value] if self.comm is None else self.comm.allgather(value)

    def total(self, value: Any) -> Any:
        return value if self.comm is None else np.sum(self.everyone(value), axis=0)

    def largest(self, value: Any) -> Any:
        return value if self.comm is None else np.max(self.everyone(value), axis=0)

    def smallest(self, value: Any) -> Any:
        return value if self.comm is None else np.min(self.everyone(value), axis=0)

    def first(self, value: T | None) -> T | None:
        """The value of the lowest rank that has one, such as a complaint."""
        return next((one for one in self.everyone(value) if one), None)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """If the body raises on any rank, raise on all. The body itself must not be collective."""
        if self.comm is None:
            yield
            return
        own = None
        try:
            yield
        except BaseException as error:
            own = error
        errors = self.everyone(None if own is None else _portable(own))
        for rank, first in enumerate(errors):
            if first is not None:
                raise own if own is not None and rank == self.rank else first


def _portable(error: BaseException) -> BaseException:
    """The error, or one with its words if it cannot be sent to another process."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


ALONE = Ranks()
