"""The digest of one of the package's types, with the layout of every bundle that it leads to."""

import functools
import typing
from typing import Any

from ..bundle import hints
from .bytecode import short_hash


@functools.cache
def layout_digest(hint: Any) -> str:
    found, waiting = {}, [hint]
    while waiting:
        if (one := waiting.pop()) not in found:
            found[one], parts = _layout(one)
            waiting += parts
    return short_hash(*found.values())


@functools.cache
def _layout(hint: Any) -> tuple[str, list[Any]]:
    """What a type says itself, and the types that it is made of."""
    if not isinstance(hint, type) or typing.get_origin(hint):
        arguments = typing.get_args(hint) * (typing.get_origin(hint) is not typing.Annotated)
        parts = [part for one in arguments for part in (one if type(one) is list else [one])]
        return repr(hint), parts
    fields = hints(hint)
    extras = [getattr(hint, name, None) for name in ("groups", "_field_defaults")]
    return repr((hint, hint.__bases__, fields, extras)), [*fields.values(), *hint.__bases__]
