"""A copy of a function, with its own copy of all that it reads.

A kernel may be compiled long after its digest was taken. It is compiled from the copy, which no one
can change, so that the digest stays true.
"""

from collections.abc import Callable, Hashable
from typing import Any

from .anatomy import Body
from .values import dissect


def frozen_copy(root: Any, replace: Callable[[Any], Any] = lambda value: None) -> Any:
    """Whatever `replace(value)` returns, but None, stands in place of that value's copy."""
    copies: dict[Hashable, Any] = {}
    last_steps: dict[Hashable, Callable[[], Any]] = {}

    def copy(value: Any, reader: Body | None) -> Any:
        if (replacement := replace(value)) is not None:
            return replacement
        _, parts, rebuild, _, key, fill, finish = dissect(value, reader)
        if key in copies or rebuild is None:
            return copies.get(key, value)
        new_parts = (copy(part, value if type(value) is Body else reader) for part in parts)
        if key is None:
            return rebuild(*new_parts)
        if fill:  # it comes before its parts, so that a recursive helper finds itself
            copies[key] = rebuild()
            fill(copies[key], *new_parts)
            return copies[key]
        whole = list(new_parts)
        if key not in copies:  # else it was met among its own parts
            copies[key] = rebuild(*whole)
        if finish:
            last_steps.pop(key, None)  # those of the helpers that it calls come first
            last_steps[key] = lambda: finish(copies[key], *whole)
        return copies[key]

    result = copy(root, None)
    for step in last_steps.values():
        step()
    return result
