"""The waves that leave through an outflow, for a system whose eigenvectors are not known.

With the flux's Jacobian A, the projection on the waves that move right is (1 + sign A)/2. A is
taken by differences, and its sign by the Newton-Schulz iteration S ← S(3 - S²)/2, which takes every
eigenvalue in (0, 1] to 1 and needs only products (Higham, Functions of Matrices, 2008, chapter 5).
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._compiled.arrays import Matrix
from .._compiled.jit import formula, routine
from .._compiled.maths import TINY, at_least
from .._compiled.tuples import (
    State,
    choose,
    filled,
    largest,
    magnitudes,
    minus,
    plus,
    plus_times,
    times,
    total,
)
from .._compiled.workspace import load, store
from ..fluxes._formulas.equation import Formula
from ..fluxes._line import MOST_VARIABLES

STEP = 1e-5  # relative
ITERATIONS = 24  # enough for a wave that is a thousand times slower than the fastest


@intrinsic
def _square_matrix(context: Any, n: Any) -> Any:
    """On the caller's stack, and not initialised."""
    matrix = types.float64[:, ::1]

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        array, word = context.make_array(matrix)(context, builder), cgutils.intp_t(8)
        data = cgutils.alloca_once(builder, context.get_data_type(matrix.dtype), MOST_VARIABLES**2)
        shape, strides = [args[0], args[0]], [builder.mul(args[0], word), word]
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=word, meminfo=None
        )
        return array._getvalue()

    return matrix(types.intp), build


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
        sign, moves = _square_matrix(n), _square_matrix(n)
        for k in range(n):
            store(moves, k, filled(u, 0.0))
            moves[k, k] = STEP * at_least(abs(u[k]), 1e-3 * largest(magnitudes(u)))
            move = load(moves, k, n)
            change = minus(flux(plus(u, move), p), flux(minus(u, move), p))
            store(sign, k, times(outward / at_least(2 * moves[k, k] * speed(u, p), TINY), change))
        _take_sign(sign, _square_matrix(n), _square_matrix(n))
        part = du
        for k in range(n):
            part = plus_times(part, du[k], load(sign, k, n))
        # A wave speed that is too small, or a state at the edge of the domain, leaves no waves.
        return choose(total(magnitudes(part)) < 1e300, times(0.5, part), 0.0)

    return leaving
