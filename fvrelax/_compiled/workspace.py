"""Work space as named groups of rows, all at places that the compiler knows.

    class Line(Workspace):
        u: Rows = rows(8)

A subclass adds groups of its own, so that each pass declares its buffers where it stands. No two
groups share a place, and so any work space can serve as any subclass.

In compiled code `line.u[k, i]` is entry i of row k, and `line.u[i]` that of row 0. `load` and
`store` move a whole column as a tuple. Accesses carry the name of their group, which tells LLVM
that groups do not overlap. So a loop over i vectorises, however many rows it reads and writes.
"""

import itertools
import operator
from typing import Any, ClassVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from .arrays import aligned, data_address
from .tuples import entries, floats

PITCH = 1112  # the length of a row: an odd number of cache lines, so that rows use different sets


class RowsType(types.Type):
    def __init__(self, group: str, count: int) -> None:
        self.group, self.count = group, count
        super().__init__(f"Rows({group}, {count})")

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == Rows._numba_type_ else None


class WorkspaceType(types.Type):
    def __init__(self, workspace: Any) -> None:
        self.workspace = workspace
        super().__init__(workspace.__name__)

    @property
    def key(self) -> Any:
        return self.workspace

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, WorkspaceType) else None


class Rows:
    """As an argument: any group that the kernel does not also reach by its name."""

    _numba_type_ = RowsType("argument", 2**20)

    def __getitem__(self, index: int | tuple[int, int]) -> float:
        raise TypeError("rows are for compiled code")

    def __setitem__(self, index: int | tuple[int, int], value: float) -> None:
        raise TypeError("rows are for compiled code")


def rows(count: int) -> Any:
    return count


class Workspace:
    groups: ClassVar[dict[str, tuple[int, RowsType]]] = {}  # the first row and the type of each
    _numba_type_: ClassVar[Any]
    _rows_taken: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        cls.groups = {
            name: at for base in cls.__bases__ for name, at in vars(base)["groups"].items()
        }
        for name in cls.__annotations__:
            cls.groups[name] = Workspace._rows_taken, RowsType(name, getattr(cls, name))
            Workspace._rows_taken += getattr(cls, name)
        cls._numba_type_ = WorkspaceType(cls)

    def __init__(self) -> None:
        # A row that is never touched takes no memory.
        self.memory = aligned(Workspace._rows_taken, PITCH)
        self.address = data_address(self.memory)

    @classmethod
    def first_row(cls, group: str) -> int:
        """Where a group starts in `memory`."""
        return cls.groups[group][0]


register_model(RowsType)(models.OpaqueModel)
register_model(WorkspaceType)(models.OpaqueModel)


@infer_getattr
class _GroupTyping(AttributeTemplate):
    key = WorkspaceType

    def generic_resolve(self, kind: WorkspaceType, name: str) -> Any:
        return kind.workspace.groups.get(name, (0, None))[1]


@lower_getattr_generic(WorkspaceType)
def _group(context: Any, builder: Any, kind: WorkspaceType, pointer: Any, name: str) -> Any:
    return builder.gep(pointer, [cgutils.intp_t(8 * PITCH * kind.workspace.groups[name][0])], True)


@lower_cast(WorkspaceType, WorkspaceType)
@lower_cast(RowsType, RowsType)
def _as_argument(context: Any, builder: Any, given: Any, wanted: Any, pointer: Any) -> Any:
    return pointer


def _place(
    context: Any, builder: Any, kind: Any, value: Any, row: Any, i: Any, count: Any = None
) -> Any:
    """The address of `count` entries, or one, of a group of rows or a C-contiguous matrix."""
    if isinstance(kind, RowsType):
        data = builder.bitcast(value, ir.DoubleType().as_pointer())
        shape = [cgutils.intp_t(kind.count), cgutils.intp_t(PITCH)]
    else:
        matrix = context.make_array(kind)(context, builder, value)
        data, shape = matrix.data, cgutils.unpack_tuple(builder, matrix.shape)
    row = cgutils.intp_t(row) if isinstance(row, int) else row
    if context.enable_boundscheck:
        # A run may start anywhere from which it does not reach beyond the end.
        starts = (
            shape[1] if count is None else builder.sub(shape[1], builder.sub(count, count.type(1)))
        )
        for axis, (index, bound) in enumerate(((row, shape[0]), (i, starts))):
            cgutils.do_boundscheck(context, builder, index, bound, axis)
    return builder.gep(builder.gep(data, [builder.mul(row, shape[1])], True), [i], True)


def _named(builder: Any, kind: Any, access: Any) -> Any:
    if isinstance(kind, RowsType):
        node, zero = builder.module.add_metadata, cgutils.intp_t(0)
        group = node([kind.group, node(["workspace"]), zero])
        access.set_metadata("tbaa", node([group, group, zero]))
    return access


def _indexed(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    row, i = cgutils.unpack_tuple(builder, args[1]) if sig.args[1] != types.intp else (0, args[1])
    return _place(context, builder, sig.args[0], args[0], row, i)


def _index_type(index: Any) -> Any:
    return types.UniTuple(types.intp, 2) if isinstance(index, types.BaseTuple) else types.intp


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if isinstance(args[0], RowsType):
            return types.float64(args[0], _index_type(args[1]))


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if isinstance(args[0], RowsType):
            return types.none(args[0], _index_type(args[1]), types.float64)


@lower_builtin(operator.getitem, RowsType, types.Any)
def _get(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return _named(builder, sig.args[0], builder.load(_indexed(context, builder, sig, args)))


@lower_builtin(operator.setitem, RowsType, types.Any, types.Any)
def _set(context: Any, builder: Any, sig: Any, args: Any) -> None:
    _named(builder, sig.args[0], builder.store(args[2], _indexed(context, builder, sig, args)))


@intrinsic(prefer_literal=True)
def load(context: Any, group: Any, i: Any, count: Any) -> Any:
    """Column i of the first `count` rows of a group or a matrix. `count` is a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        places = (_place(context, builder, group, args[0], k, args[1]) for k in range(len(result)))
        values = [_named(builder, group, builder.load(place)) for place in places]
        return context.make_tuple(builder, result, values)

    result = floats(count.literal_value)
    return result(group, types.intp, count), build


@intrinsic
def store(context: Any, group: Any, i: Any, column: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> None:
        for k, value in enumerate(entries(context, builder, column, args[2])):
            place = _place(context, builder, group, args[0], k, args[1])
            _named(builder, group, builder.store(value, place))

    return types.none(group, types.intp, column), build


@intrinsic
def load_like(context: Any, group: Any, template: Any) -> Any:
    """The start of a group, in the form of a tuple of floats and tuples, which may have names."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        places = ((k // PITCH, cgutils.intp_t(k % PITCH)) for k in itertools.count())

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(part) for part in kind])
            place = _place(context, builder, group, args[0], *next(places))
            return _named(builder, group, builder.load(place))

        return read(template)

    return template(group, template), build


@intrinsic
def view(context: Any, group: Any, row: Any, first: Any, count: Any) -> Any:
    """Part of a row of a group or a matrix, as a vector. It compiles far sooner than a slice."""
    vector = types.float64[::1]

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        array = context.make_array(vector)(context, builder)
        data, word = (
            _place(context, builder, group, args[0], args[1], args[2], args[3]),
            cgutils.intp_t(8),
        )
        context.populate_array(
            array, data=data, shape=[args[3]], strides=[word], itemsize=word, meminfo=None
        )
        return array._getvalue()

    return vector(group, types.intp, types.intp, types.intp), build


@intrinsic
def part(context: Any, vector: Any, first: Any, count: Any) -> Any:
    """`vector[first : first + count]`, for a range that lies within it."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        whole, array = (context.make_array(vector)(context, builder, v) for v in (args[0], None))
        if context.enable_boundscheck:
            starts = builder.sub(whole.nitems, builder.sub(args[2], args[2].type(1)))
            cgutils.do_boundscheck(context, builder, args[1], starts, 0)
        data, word = builder.gep(whole.data, [args[1]], True), cgutils.intp_t(8)
        context.populate_array(
            array, data=data, shape=[args[2]], strides=[word], itemsize=word, meminfo=None
        )
        return array._getvalue()

    return vector(vector, types.intp, types.intp), build
