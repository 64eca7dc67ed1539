"""Calling the user's source on a stretch of cells."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._compiled.arrays import Matrix, Vector, aligned
from ..._compiled.bundle import Bundle
from ..._compiled.jit import routine
from ..._compiled.vectors import copy, sums
from ..._compiled.workspace import view
from ..._mesh.mesh import Mesh, Stretch, find_centres, stretch_in_row
from ..._parallel.team import BLOCK


class SourceCall(Bundle):
    mesh: Mesh
    # (t, start, count, places, u, out). Such kernels take all their numbers as floats.
    function: Callable[[float, float, float, Matrix, Matrix, Matrix], None]
    places: Matrix
    values: Matrix

    bad_cell: int  # the first where the source was not finite, or -1
    bad_time: float
    bad_state: Vector


def make_call(mesh: Mesh, function: Any, variables: int) -> SourceCall:
    return SourceCall(
        mesh=mesh,
        function=function,
        places=aligned(3, BLOCK),
        values=aligned(variables, BLOCK),
        bad_cell=-1,
        bad_state=np.zeros(variables),
    )


@routine
def call_source(call: SourceCall, t: float, u: Matrix, cells: Stretch, out: Matrix) -> None:
    """At the places that were read last."""
    call.function(t, float(cells.start), float(cells.count), call.places, u, out)


@routine
def read_source(call: SourceCall, t: float, u: Matrix, cells: Stretch) -> bool:
    """Fill `call.values` for a stretch in one row. Returns whether they are all finite."""
    find_centres(call.mesh, cells, call.places)
    call_source(call, t, u, cells, call.values)
    for k in range(len(call.values)):
        values = view(call.values, k, 0, cells.count)
        if not sums(values)[1] < math.inf:
            bad = 0
            while bad < cells.count - 1 and abs(values[bad]) < math.inf:
                bad += 1
            if call.bad_cell < 0:
                call.bad_cell, call.bad_time = cells.start + bad, t
                for variable in range(len(call.values)):
                    call.bad_state[variable] = u[variable, cells.start + bad]
            return False
    return True


@routine
def read_everywhere(call: SourceCall, t: float, u: Matrix, out: Matrix) -> None:
    start = 0
    while start < u.shape[1]:
        cells = stretch_in_row(call.mesh, start, u.shape[1])
        read_source(call, t, u, cells)
        for k in range(len(out)):
            copy(view(call.values, k, 0, cells.count), view(out, k, start, cells.count))
        start += cells.count
