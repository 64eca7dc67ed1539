"""Numba's inference of types, with a memory.

Numba goes over a function until no type changes, and each time tries every meaning of every call,
NumPy's among them. The same call on the same types has the same answer, so it is looked up.
"""

import contextlib
import functools
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import typeinfer
from numba.core.registry import cpu_target

# Numba would set up a filter of warnings for each statement, only to sort them afterwards.
UNCAUGHT_WARNINGS = SimpleNamespace(catch_warnings=lambda **place: contextlib.nullcontext())


def are_numbers(kinds: Any) -> bool:
    return all(isinstance(kind, types.Number | types.Boolean) for kind in kinds)


@functools.cache
def type_of_operator(operator: Any) -> Any:
    return cpu_target.typing_context.resolve_value_type(operator)


@functools.cache
def signature_on_numbers(operator: Any, kinds: tuple[Any, ...]) -> Any:
    return cpu_target.typing_context.resolve_function_type(type_of_operator(operator), kinds, {})


class _Inferer(typeinfer.TypeInferer):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._known: dict[Any, Any] = {}

    def resolve_value_type(self, statement: Any, value: Any) -> Any:
        if statement is None:  # which is how Numba asks for that of an operator
            return type_of_operator(value)
        return super().resolve_value_type(statement, value)

    def resolve_call(self, function: Any, kinds: Any, keywords: Any) -> Any:
        operator = getattr(function, "typing_key", None)
        if getattr(operator, "__module__", None) == "_operator" and are_numbers(kinds):
            return signature_on_numbers(operator, tuple(kinds))
        # Other answers hold for this function only, since they can depend on its flags.
        call = function, *kinds, *keywords.items()
        if call not in self._known:
            self._known[call] = super().resolve_call(function, kinds, keywords)
        return self._known[call]


def infer_types(state: Any) -> tuple[Any, Any, Any]:
    """The types of a function's variables, of its result, and of its calls."""
    code, stack = state.func_ir, state.typingctx.callstack
    inferer = _Inferer(state.typingctx, code, UNCAUGHT_WARNINGS)
    with stack.register(state.targetctx.target, inferer, code.func_id, state.args):
        for index, (name, kind) in enumerate(zip(code.arg_names, state.args, strict=True)):
            inferer.seed_argument(name, index, kind)
        if state.return_type is not None:
            inferer.seed_return(state.return_type)
        inferer.build_constraint()
        inferer.propagate()
        return inferer.unify()
