"""How a value is described: by a label, its parts, and a way to put copies of them together."""

import enum
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .origins import is_ours


class Scope(enum.IntEnum):
    """Whose a value is, and so for how long its description holds."""

    PACKAGE = 0
    USER = 1
    PROCESS = 2  # it has an address, or a content that cannot be told


class Anatomy(NamedTuple):
    label: Any  # plain data, which with the parts tells the value from all others
    parts: Sequence[Any] = ()
    rebuild: Callable[..., Any] | None = None  # (*parts) → a copy; without, it is not copied
    scope: Scope = Scope.PACKAGE
    key: Hashable = None  # of a value that can be met again among its own parts
    fill: Callable[..., Any] | None = None  # (copy, *parts), if `rebuild()` gives an empty copy
    finish: Callable[..., Any] | None = None  # (copy, *parts), once all copies are whole


@dataclass(frozen=True)
class Body:
    """A function's own code. It is to be compiled, or else Python runs it to guide the compiler."""

    function: Any
    by_python: bool = False

    @property
    def scope(self) -> Scope:
        """Python can read what no name leads to, such as a file."""
        if is_ours(self.function):
            return Scope.PACKAGE
        return Scope.PROCESS if self.by_python else Scope.USER


def unknown(value: Any) -> Anatomy:
    return Anatomy(id(value), scope=Scope.PROCESS)
