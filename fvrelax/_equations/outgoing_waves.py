"""The waves that leave through an outflow, for a system whose eigenvectors are not known.

With the flux's Jacobian A, the projection on the waves that move right is (1 + sign A)/2. A is
taken by differences, and its sign by the Newton-Schulz iteration S ← S(3 - S²)/2, which takes every
eigenvalue in (0, 1] to 1 and needs only products (Higham, Functions of Matrices, 2008, chapter 5).
"""

from typing import Any

from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic

from .._compiled.arrays import Matrix
from .._compiled.jit import formula, routine
from .._compiled.maths import TINY, at_least
from .._compiled.tuples import (
    State,
    choose,
    largest,
    magnitudes,
    minus,
    plus,
    plus_times,
    times,
    total,
)
from .._compiled.workspace import load, store
from ..fluxes._equation import Formula
from ..fluxes._tile import MOST_VARIABLES

STEP = 1e-5  # relative
ITERATIONS = 24  # enough for a wave that is a thousand times slower than the fastest


@intrinsic
def _stack_memory(context: Any) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        number = context.get_data_type(types.float64)
        return cgutils.alloca_once(builder, number, size=4 * MOST_VARIABLES**2)

    return types.CPointer(types.float64)(), build


@routine
def _multiply(a: Matrix, b: Matrix, out: Matrix) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            total = 0.0
            for k in range(len(a)):
                total += a[i, k] * b[k, j]
            out[i, j] = total


@routine
def _take_sign(s: Matrix, square: Matrix, cube: Matrix) -> None:
    for _ in range(ITERATIONS):
        _multiply(s, s, square)
        _multiply(square, s, cube)
        for i in range(len(s)):
            for j in range(len(s)):
                s[i, j] = 1.5 * s[i, j] - 0.5 * cube[i, j]


def outgoing_part(flux: Formula, speed: Formula, n: int) -> Formula:
    @formula
    def leaving(u: State, du: State, outward: float, p: Any) -> State:
        work = carray(_stack_memory(), (4, n, n))
        sign, moves = work[0], work[3]
        moves[:] = 0.0
        for k in range(n):
            moves[k, k] = STEP * at_least(abs(u[k]), 1e-3 * largest(magnitudes(u)))
            move = load(moves, k, n)
            change = minus(flux(plus(u, move), p), flux(minus(u, move), p))
            store(sign, k, times(outward / at_least(2 * moves[k, k] * speed(u, p), TINY), change))
        _take_sign(sign, work[1], work[2])
        part = du
        for k in range(n):
            part = plus_times(part, du[k], load(sign, k, n))
        # A wave speed that is too small, or a state at the edge of the domain, leaves no waves.
        return choose(total(magnitudes(part)) < 1e300, times(0.5, part), 0.0)

    return leaving
