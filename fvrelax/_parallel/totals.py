"""The one reduction: sums, minima and maxima over all blocks of all ranks.

A kernel declares what it totals as a named tuple, whose fields are a `Total`, a `Least` or a
`Most`. It posts one such tuple for each block, and then gathers. Every thread combines the parts in
the same order, so the bits of the result do not depend on the number of threads.
"""

import math
from typing import Annotated, Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._compiled.arrays import Matrix, Vector
from .._compiled.bundle import hints, numba_type
from .._compiled.jit import formula, routine
from .._compiled.maths import add_exactly, at_least, at_most
from .mpi import all_gather
from .team import MOST_TOTALS, Team, meet

SUM, MINIMUM, MAXIMUM = 1, 2, 3
Total = Annotated[float, types.float64, SUM]
Least = Annotated[float, types.float64, MINIMUM]
Most = Annotated[float, types.float64, MAXIMUM]


@intrinsic
def _operations(context: Any, kind: Any) -> Any:
    """How the fields of a named tuple combine, as the digits of a number in base 4."""
    fields = hints(kind.instance_class).values()
    assert len(fields) <= MOST_TOTALS
    digits = sum(field.__metadata__[1] * 4**k for k, field in enumerate(fields))
    return types.int64(kind), lambda c, b, s, args: c.get_constant(types.int64, digits)


@intrinsic
def _as_tuple(context: Any, kind: Any, values: Any) -> Any:
    result = numba_type(kind.instance_class)

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        data = context.make_array(values)(context, builder, args[1]).data
        entries = [builder.load(builder.gep(data, [cgutils.intp_t(k)])) for k in range(len(result))]
        return context.make_tuple(builder, result, entries)

    return result(kind, values), build


@routine
def _combine(parts: Matrix, count: int, operations: int, totals: Vector) -> None:
    k = 0
    while operations:
        operation, total, lost = operations % 4, parts[0, k], 0.0
        for row in range(1, count):
            if operation == SUM:
                total, lost = add_exactly(total, lost, parts[row, k])
            elif math.isnan(parts[row, k]):
                total = math.nan
            elif operation == MINIMUM:
                total = at_most(total, parts[row, k])
            else:
                total = at_least(total, parts[row, k])
        totals[k] = total + lost
        k, operations = k + 1, operations >> 2


@routine
def _reduce(team: Team, parts: int, operations: int) -> None:
    meet(team)
    _combine(team.block_parts, parts, operations, team.totals)
    if team.ranks > 1 and team.member == 0:
        all_gather(team.mpi, team.totals, team.rank_parts[0])
    meet(team)  # nobody posts again before all have read
    if team.ranks > 1:
        _combine(team.rank_parts, team.ranks, operations, team.totals)


@formula
def post(team: Team, block: int, totals: Any) -> None:
    """Hand in a block's part of the totals."""
    parts = team.block_parts
    for k in range(len(totals)):
        parts[block, k] = totals[k]


@formula
def gather(team: Team, kind: Any) -> Any:
    """The totals of what was posted, as a named tuple of this `kind`. Sums are compensated."""
    return gather_parts(team, kind, team.blocks)


@formula
def gather_parts(team: Team, kind: Any, parts: int) -> Any:
    """The same for work that is cut into so many parts, and not into the blocks."""
    _reduce(team, parts, _operations(kind))
    return _as_tuple(kind, team.totals)
