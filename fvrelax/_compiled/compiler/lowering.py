"""Numba's translation into LLVM, with short cuts for the commonest statements.

Each instruction is built in Python, printed, parsed and optimised, so the time to compile follows
their number. Whatever has no short cut here is left to Numba.
"""

import collections
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.callconv import RETCODE_OK
from numba.core.lowering import Lower

from . import indexing
from .inference import are_numbers, signature_on_numbers, type_of_operator
from .libraries import Part

ZERO, ONE = cgutils.intp_t(0), cgutils.intp_t(1)


class Lowering(Lower):
    """For functions with no reference counts and no `try`."""

    def emit_environment_object(self) -> None:
        """It holds Python objects, which only an entry from Python uses."""
        if not isinstance(self.library, Part):
            super().emit_environment_object()

    # Variables. One that is assigned only once needs no place on the stack.

    def init(self) -> None:
        self._assignments = collections.Counter(
            statement.target.name
            for block in self.blocks.values()
            for statement in block.find_insts(ir.Assign)
        )
        self._values: dict[str, Any] = {}
        self._operators: dict[Any, Any] = {}

    def pre_block(self, block: Any) -> None:
        """Numba looks for a `try` here."""

    def getvar(self, name: str) -> Any:
        if name not in self.varmap:
            kind = self.context.get_value_type(self.typeof(name))
            self.varmap[name] = cgutils.alloca_once(self.builder, kind, name=name)
        return self.varmap[name]

    def storevar(self, value: Any, name: str) -> None:
        if self._assignments[name] == 1 and name not in self.varmap:
            self._values[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def loadvar(self, name: str) -> Any:
        return self._values[name] if name in self._values else self.builder.load(self.getvar(name))

    def _operand(self, variable: Any) -> tuple[Any, Any]:
        return self.typeof(variable.name), self.loadvar(variable.name)

    def _field(self, variable: Any, name: str, *entry: int) -> Any:
        return indexing.field(self.context, self.builder, *self._operand(variable), name, *entry)

    # Statements and expressions.

    def lower_inst(self, statement: Any) -> None:
        if not isinstance(statement, ir.Assign):
            return super().lower_inst(statement)
        name, kind = statement.target.name, self.typeof(statement.target.name)
        if isinstance(kind, types.Dispatcher):  # its type says which function it is
            return self.storevar(self.context.get_dummy_value(), name)
        return self.storevar(self.lower_assign(kind, statement), name)

    def lower_expr(self, kind: Any, expr: Any) -> Any:
        if expr.op in ("pair_first", "pair_second"):
            return self._field(expr.value, expr.op.removeprefix("pair_"))
        if expr.op == "getiter" and self._counts_up(expr.value):
            return self._start_range(expr.value)
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            return self._advance_range(expr.value)
        return super().lower_expr(kind, expr)

    def lower_binop(self, kind: Any, expr: Any, operator: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        if not are_numbers(signature.args) or expr.static_rhs is not ir.UNDEFINED:
            return super().lower_binop(kind, expr, operator)
        if (key := (operator, signature.args)) not in self._operators:
            function = type_of_operator(operator)
            self._operators[key] = self.context.get_function(function, signature_on_numbers(*key))
        operands = tuple(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        result = self._operators[key](self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    # Calls.

    def _lower_call_normal(self, function: Any, expr: Any, signature: Any) -> Any:
        known, kinds = getattr(function, "typing_key", None), signature.args
        if known is len and len(expr.args) == 1 and isinstance(kinds[0], types.Array):
            return self._field(expr.args[0], "shape", 0)
        if known is bool and len(expr.args) == 1 and kinds == (types.boolean,):
            return self._cast_var(expr.args[0], types.boolean)
        if known is range and signature.return_type == types.range_state64_type and not expr.vararg:
            bounds = [self._cast_var(bound, types.int64) for bound in expr.args]
            bounds = [ZERO, *bounds] if len(bounds) == 1 else bounds
            return cgutils.make_anonymous_struct(self.builder, [*bounds, ONE][:3])
        may_be_none = isinstance(signature.return_type, types.Optional)  # the status would say so
        if isinstance(function, types.Dispatcher) and not may_be_none:
            arguments = self.fold_call_args(function, signature, expr.args, expr.vararg, expr.kws)
            return self._call(function.dispatcher.overloads[kinds], arguments)
        return super()._lower_call_normal(function, expr, signature)

    def _call(self, compiled: Any, arguments: list[Any]) -> Any:
        """The callee writes any exception straight to where our own caller expects it."""
        context, builder, callee = self.context, self.builder, compiled.fndesc
        self.library.add_linking_library(compiled.library)
        function = self.module.globals.get(callee.mangled_name)
        if function is None:
            kind = self.call_conv.get_function_type(callee.restype, callee.argtypes)
            function = cgutils.get_or_insert_function(self.module, kind, callee.mangled_name)
        result = cgutils.alloca_once(builder, function.args[0].type.pointee)
        words = context.get_arg_packer(callee.argtypes).as_arguments(builder, arguments)
        status = builder.call(function, [result, self.function.args[1], *words])
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", status, RETCODE_OK)):
            builder.ret(status)
        return context.get_returned_value(builder, callee.restype, builder.load(result))

    # Arrays.

    def _locate(self, array: Any, index: Any) -> indexing.Place:
        operands = *self._operand(array), *self._operand(index)
        return indexing.locate(self.context, self.builder, *operands)

    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if not indexing.is_simple(self.typeof(array.name), self.typeof(index.name)):
            return super().lower_getitem(kind, expr, array, index, signature)
        context, builder, result = self.context, self.builder, signature.return_type
        place = self._locate(array, index)
        if place.lengths:
            value = indexing.view(context, builder, *self._operand(array), place, result)
        else:
            value = context.unpack_value(builder, result, place.pointer)
        return context.cast(builder, value, result, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = self.typeof(array.name)
        if indexing.is_simple(kind, self.typeof(index.name)):
            place = self._locate(array, index)
            if not place.lengths:
                entry = self._cast_var(value, kind.dtype)
                return self.context.pack_value(self.builder, kind.dtype, entry, place.pointer)
        return super().lower_setitem(array, index, value, signature)

    # Ranges. An iterator points to the next index, and to the count of those that are left.

    def _counts_up(self, variable: Any) -> bool:
        """Whether it is a range with no step."""
        if self.typeof(variable.name) != types.range_state64_type:
            return False
        call, *others = self.func_ir._definitions[variable.name]
        if others or getattr(call, "op", None) != "call" or call.vararg or len(call.args) > 2:
            return False
        return getattr(self.typeof(call.func.name), "typing_key", None) is range

    def _start_range(self, variable: Any) -> Any:
        builder, start, stop = self.builder, *(self._field(variable, n) for n in ("start", "stop"))
        count = indexing.at_least_zero(builder, builder.sub(stop, start))
        index, left = (cgutils.alloca_once_value(builder, value) for value in (start, count))
        return cgutils.make_anonymous_struct(builder, [index, stop, ONE, left])

    def _advance_range(self, iterator: Any) -> Any:
        builder = self.builder
        index, step, left = (self._field(iterator, name) for name in ("iter", "step", "count"))
        value, count = builder.load(index), builder.load(left)
        goes_on = builder.icmp_signed(">", count, ZERO)
        with builder.if_then(goes_on):
            builder.store(builder.sub(count, ONE, flags=["nsw"]), left)
            builder.store(builder.add(value, step), index)
        return cgutils.make_anonymous_struct(builder, [value, goes_on])
