"""The digest of a function: a hash of its code and of everything that it reads.

Two functions with one digest compile to the same code. Line numbers, comments and the rest of the
file do not count, so an edit recompiles only the kernels that it can change.
"""

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

from numba.core.extending import _Intrinsic

from .anatomy import Anatomy, Body, Scope
from .bytecode import short_hash
from .extensions import has_hidden_helpers
from .origins import is_ours
from .values import dissect, root_of


class Digest(NamedTuple):
    text: str
    scope: Scope

    def is_lasting(self) -> bool:
        """Whether it would stand for the same code in another process."""
        if self.scope == Scope.USER:
            return not has_hidden_helpers()
        return self.scope == Scope.PACKAGE


def digest_of(root: Any, *settings: object) -> Digest:
    """`settings` are plain data that count as well."""
    labels: list[Any] = []
    seen: dict[Hashable, int] = {}
    scope = Scope.PACKAGE

    def visit(value: Any, reader: Body | None) -> None:
        nonlocal scope
        is_known = type(value) is _Intrinsic and is_ours(value) and value is not root
        anatomy = _known_intrinsic(value) if is_known else dissect(value, reader)
        if anatomy.key in seen:
            labels.append(seen[anatomy.key])
            return
        if anatomy.key is not None:
            seen[anatomy.key] = len(labels)
        labels.append((anatomy.label, len(anatomy.parts)))
        scope = max(scope, anatomy.scope)
        for part in anatomy.parts:
            visit(part, value if type(value) is Body else reader)

    visit(root, None)
    return Digest(short_hash(labels, settings), scope)


@functools.cache
def _known_intrinsic(intrinsic: Any) -> Anatomy:
    """Nearly every kernel reads some of ours, and they never change."""
    digest = digest_of(intrinsic)
    return Anatomy(digest.text, scope=digest.scope)


def fingerprint(function: Any) -> Hashable:
    """Differs whenever compiling the function, or a tuple of functions, would give other code."""
    return digest_of(
        tuple(map(root_of, function)) if type(function) is tuple else root_of(function)
    )
