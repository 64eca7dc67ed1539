"""Bundles: named, mutable groups of values that Python and compiled code share.

A bundle is declared like a dataclass. Its fields are numbers, named tuples of floats, arrays, other
bundles, kernels, and lists of bundles or kernels, which are annotated `tuple[Kind, ...]`.

Compiled code receives one pointer, however many fields there are. A subclass appends fields and
may stand in for its base, and a kernel field is called through its address. That is how one
compiled time loop serves every system, and why it can be loaded from disk.

Numba's `jitclass` cannot be cached, and its `structref` needs reference counts and compiled
accessors. Named tuples are passed by value, which multiplies the compile time.
"""

import collections.abc
import functools
import typing
from typing import Any, ClassVar, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_builtin, lower_cast, models, register_model, unbox

from .arrays import data_address

WORD = 8
_NUMBERS = {float: types.float64, int: types.int64, bool: types.boolean}


class _Field:
    """The Python side of a field that holds an address: that of a bundle or a kernel.

    A call of `solve` sets hundreds of fields, and on a small system that is much of its time. So
    each kind of field has its own short path.
    """

    words = 1

    def __init__(self, name: str, hint: Any, word: int) -> None:
        self.name, self.hint, self.word, self.offset = name, hint, word, word * WORD

    def __get__(self, bundle: "Bundle", owner: type) -> Any:
        return bundle._objects[self.name]

    def __set__(self, bundle: "Bundle", value: Any) -> None:
        bundle._objects[self.name] = value  # keeps the memory alive
        bundle._integers[self.word] = 0 if value is None else value.address
        if hasattr(value, "waiting"):  # see `later.py`
            value.waiting.setdefault(bundle, set()).add(self.name)


class _Float(_Field):
    def __get__(self, bundle: "Bundle", owner: type) -> Any:
        return bundle._floats[self.word]

    def __set__(self, bundle: "Bundle", value: Any) -> None:
        bundle._floats[self.word] = value


class _Integer(_Field):
    def __get__(self, bundle: "Bundle", owner: type) -> Any:
        return bundle._integers[self.word]

    def __set__(self, bundle: "Bundle", value: Any) -> None:
        # A handle of a C library may come as an unsigned word.
        bundle._integers[self.word] = value - 2**64 if value >= 2**63 else value


class _Boolean(_Field):
    def __get__(self, bundle: "Bundle", owner: type) -> Any:
        return bundle._bytes[self.offset] != 0

    def __set__(self, bundle: "Bundle", value: Any) -> None:
        bundle._bytes[self.offset] = bool(value)


class _Floats(_Field):
    """A named tuple of floats."""

    def __init__(self, name: str, hint: Any, word: int) -> None:
        super().__init__(name, hint, word)
        self.words = len(hints(hint))

    def __get__(self, bundle: "Bundle", owner: type) -> Any:
        return self.hint(*bundle._floats[self.word : self.word + self.words])

    def __set__(self, bundle: "Bundle", value: Any) -> None:
        for k, number in zip(range(self.words), value, strict=True):
            bundle._floats[self.word + k] = number


class _Array(_Field):
    """The address of an array, and its shape."""

    def __init__(self, name: str, hint: Any, word: int) -> None:
        super().__init__(name, hint, word)
        kind = numba_type(hint)
        self.kind, self.words = (np.dtype(kind.dtype.name), kind.ndim), 1 + kind.ndim

    def __set__(self, bundle: "Bundle", value: Any) -> None:
        if (value.dtype, value.ndim) != self.kind or not value.flags.c_contiguous:
            raise TypeError(f"{self.name} must be a contiguous array of {self.kind}")
        bundle._objects[self.name], integers = value, bundle._integers
        integers[self.word] = data_address(value)
        for word, length in enumerate(value.shape, self.word + 1):
            integers[word] = length


class _List(_Field):
    """An array of addresses, and its length."""

    words = 2

    def __set__(self, bundle: "Bundle", value: Any) -> None:
        items = tuple(value)
        addresses = np.array([item.address for item in items], np.uint64)
        bundle._objects[self.name], bundle._objects[self] = items, addresses
        bundle._integers[self.word] = data_address(addresses)
        bundle._integers[self.word + 1] = len(items)


def _is_list(hint: Any) -> bool:
    return typing.get_origin(hint) is tuple and typing.get_args(hint)[-1] is Ellipsis


def _kind_of_field(hint: Any) -> type[_Field]:
    if hint in _NUMBERS:
        return {float: _Float, int: _Integer, bool: _Boolean}[hint]
    if hasattr(hint, "__metadata__"):
        return _Array
    if _is_list(hint):
        return _List
    return _Floats if isinstance(hint, type) and issubclass(hint, tuple) else _Field


class Bundle:
    """The base of all bundles. A field that is not given is zero, empty or null."""

    _fields: ClassVar[dict[str, _Field]] = {}
    _words: ClassVar[int] = 0
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        cls._fields = dict(cls._fields)
        for name, hint in cls.__annotations__.items():
            field = cls._fields[name] = _kind_of_field(hint)(name, hint, cls._words)
            cls._words += field.words
            setattr(cls, name, field)
        cls._numba_type_ = BundleType(cls)

    def __init__(self, **values: Any) -> None:
        memory = bytearray(WORD * (self._words or 1))
        self._bytes = view = memoryview(memory)
        self._floats, self._integers = view.cast("d"), view.cast("q")
        self._objects: dict[Any, Any] = {}
        self.address = data_address(memory)
        if values:
            self.assign(**values)

    def assign(self, **values: Any) -> Self:
        fields = self._fields
        for name, value in values.items():
            fields[name].__set__(self, value)
        return self

    def copy_from(self, other: Self) -> None:
        """Take over the numbers of `other`, and those of the bundles in it."""
        for name, field in self._fields.items():
            if field.hint in _NUMBERS or isinstance(field, _Floats):
                setattr(self, name, getattr(other, name))
            elif isinstance(field, _Array):
                getattr(self, name)[:] = getattr(other, name)
            else:
                getattr(self, name).copy_from(getattr(other, name))


def numba_type(hint: Any) -> Any:
    """The Numba type that a Python annotation stands for."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is None or hint is type(None):
        return types.none
    if origin is typing.Annotated:
        return arguments[1]
    if origin is collections.abc.Callable:
        return KernelType(numba_type(arguments[1])(*map(numba_type, arguments[0])))
    if _is_list(hint):
        return types.Array(numba_type(arguments[0]), 1, "C")
    if origin is tuple:
        return types.Tuple([numba_type(argument) for argument in arguments])
    if hint in _NUMBERS:
        return _NUMBERS[hint]
    if issubclass(hint, tuple):
        return types.BaseTuple.from_types([numba_type(h) for h in hints(hint).values()], hint)
    return hint._numba_type_


@functools.cache
def hints(owner: Any) -> dict[str, Any]:
    return typing.get_type_hints(owner, include_extras=True)


class BundleType(types.Type):
    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle
        super().__init__(bundle.__name__)

    @property
    def key(self) -> Any:
        return self.bundle

    def can_convert_to(self, context: Any, other: Any) -> Any:
        is_base = isinstance(other, BundleType) and issubclass(self.bundle, other.bundle)
        return Conversion.safe if is_base else None

    def field_type(self, name: str) -> Any:
        return numba_type(hints(self.bundle)[name]) if name in self.bundle._fields else None


class KernelType(types.Callable):
    """The address of a compiled function with a known signature."""

    def __init__(self, signature: Any) -> None:
        self.signature = signature
        super().__init__(f"Kernel({signature})")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        pairs = zip(args, self.signature.args, strict=True)
        fits = all(context.can_convert(given, declared) for given, declared in pairs)
        return self.signature.replace(recvr=self) if fits else None

    def get_call_signatures(self) -> Any:
        return [self.signature], False

    def get_impl_key(self, sig: Any) -> Any:
        return KernelType


register_model(BundleType)(models.OpaqueModel)
register_model(KernelType)(models.OpaqueModel)


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        return bundle.field_type(name)


def _word(builder: Any, pointer: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [cgutils.intp_t(offset)]), kind.as_pointer())


@lower_getattr_generic(BundleType)
def _load_field(context: Any, builder: Any, bundle: BundleType, pointer: Any, name: str) -> Any:
    kind, offset = bundle.field_type(name), bundle.bundle._fields[name].offset
    if not isinstance(kind, types.Array):
        word = _word(builder, pointer, offset, context.get_data_type(kind))
        return context.unpack_value(builder, kind, word)
    data = builder.load(
        _word(builder, pointer, offset, context.get_data_type(kind.dtype).as_pointer())
    )
    shape = [
        builder.load(_word(builder, pointer, offset + WORD * (1 + axis), cgutils.intp_t))
        for axis in range(kind.ndim)
    ]
    strides = [cgutils.intp_t(WORD)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(length, strides[0]))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=WORD, meminfo=None
    )
    return array._getvalue()


@lower_setattr_generic(BundleType)
def _store_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    bundle, given = sig.args
    kind, offset = bundle.field_type(name), bundle.bundle._fields[name].offset
    value = context.cast(builder, args[1], given, kind)
    if not isinstance(kind, types.Array):
        word = _word(builder, args[0], offset, context.get_data_type(kind))
        return context.pack_value(builder, kind, value, word)
    array = context.make_array(kind)(context, builder, value)
    for k, part in enumerate([array.data, *cgutils.unpack_tuple(builder, array.shape)]):
        builder.store(part, _word(builder, args[0], offset + WORD * k, part.type))


@lower_cast(BundleType, BundleType)
def _to_base(context: Any, builder: Any, given: Any, wanted: Any, pointer: Any) -> Any:
    return pointer


@lower_builtin(KernelType, KernelType, types.VarArg(types.Any))
def _call_kernel(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    convention, result, parameters = context.call_conv, sig.return_type, sig.args[1:]
    pointer = ir.PointerType(convention.get_function_type(result, parameters))
    status, value = convention.call_function(
        builder, builder.bitcast(args[0], pointer), result, parameters, args[1:]
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return value


@unbox(BundleType)
def _unbox_bundle(bundle: BundleType, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)
