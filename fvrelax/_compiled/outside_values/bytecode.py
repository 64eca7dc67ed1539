"""What a function's bytecode says, and which names it reads.

Its file, its line numbers and its own name do not count.
"""

import dis
import functools
import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple

LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


def short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class Code(NamedTuple):
    """Of a function and the functions inside it."""

    digest: str
    globals: list[str]
    names: tuple[str, ...]  # of globals and of attributes


def _globals_of(code: CodeType) -> Iterator[str]:
    """`dis.get_instructions` would take longer than all the rest of a short run."""
    argument = 0
    for operation, byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == LOAD_GLOBAL:
            yield code.co_names[(argument | byte) >> 1]
        argument = (argument | byte) << 8 if operation == dis.EXTENDED_ARG else 0


def _constant(value: Any) -> Any:
    """The order of a set differs from process to process."""
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return read_code(value).digest if inspect.iscode(value) else value


@functools.lru_cache(maxsize=4096)
def read_code(code: CodeType) -> Code:
    inner = [read_code(constant) for constant in code.co_consts if inspect.iscode(constant)]
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    variables = code.co_varnames, code.co_cellvars, code.co_freevars, code.co_names
    constants = list(map(_constant, code.co_consts))
    return Code(
        short_hash(code.co_code, code.co_exceptiontable, arguments, variables, constants),
        sorted({*_globals_of(code)}.union(*(one.globals for one in inner))),
        tuple(sorted({*code.co_names}.union(*(one.names for one in inner)))),
    )
