"""Reading the inflows that are functions."""

import math

from ..._compiled.jit import routine
from ..._compiled.vectors import copy
from ...fluxes._formulas.equation import remembered
from ...fluxes._line import INFLOW, End, Line, Piece
from ...fluxes._passes import TALLY, Pass, line_pass


@routine
def record_fault(end: End, piece: Piece) -> None:
    """Keep the values that the end's function gave last, if they are its first bad ones."""
    piece.tally.faults += 1
    if end.bad_line < 0:
        end.bad_line, end.bad_time = end.line, piece.t
        copy(end.values, end.bad_values)


@remembered
def inflows(positive: int) -> Pass:
    """`positive` is the number of leading variables that must not be negative."""

    @line_pass(TALLY)
    def read_inflows(line: Line, piece: Piece) -> None:
        for end in piece.ends:
            if end.kind != INFLOW or end.function_of[end.line] < 0:
                continue
            values, n, at = end.values, len(end.order), end.line
            x, y, z = end.places[0, at], end.places[1, at], end.places[2, at]
            end.functions[end.function_of[at]](piece.t, x, y, z, values)
            good = True
            for k in range(n):
                row = end.order[k]
                good = good and abs(values[row]) < math.inf
                good = good and not (row < positive and values[row] < 0)
                end.given[k, at] = math.nan if values[n + row] else values[row]
            if not good:
                record_fault(end, piece)

    return read_inflows
