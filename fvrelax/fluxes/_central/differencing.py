"""The entropy-conservative flux of order 2, 4 or 6, by flux differencing.

    F = Σ_k α_k Σ f(u_j, u_{j+k}),    over all pairs of cells, k apart, that span the face.

Source: LeFloch, Mercier and Rohde, SIAM J. Numer. Anal. 40 (2002).

A *front* is a face across which density or pressure changes by a large factor. A wide pair would
draw on the empty cells behind it. So a pair that spans a front is *narrowed*: on each of its faces
it uses that face's own two-point flux. Both carry [w]·f = [ψ] from one end of the pair to the
other, so any blend of the two still conserves the entropy.
"""

from collections.abc import Callable
from typing import Any

from ..._compiled.jit import formula, routine
from ..._compiled.maths import at_least, at_most
from ..._compiled.tuples import State, minus, plus, plus_times, times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.limiters import steepness
from .._formulas.means import CLOSE, VERY_CLOSE, are_within, close_log_mean, very_close_log_mean
from .._line import LANES, MOST_VARIABLES, Line, Piece, Span, lanes, replace
from .._passes import HERE, SIDES, Pass, around, line_pass

WEIGHTS = {2: (1.0,), 4: (4 / 3, -1 / 6), 6: (3 / 2, -3 / 10, 1 / 30)}  # α_k, by order
STRETCH = 16 * LANES  # pairs that take the same formula


class Pairs(Line):
    two_apart: Rows = rows(MOST_VARIABLES)  # the two-point flux between cell i - 2 and cell i
    three_apart: Rows = rows(MOST_VARIABLES)
    narrowing: Rows = rows(1)


def padded_weights(order: int) -> tuple[float, ...]:
    return (*WEIGHTS[order], 0.0, 0.0)[:3]


@remembered
def _any_pairs(equation: Equation) -> Callable[[Line, Span, int, Rows], None]:
    """Pairs that are close keep what `_close_pairs` gave them, if the equation has that."""
    state, example, flux = reader(equation), equation.parameters, equation.flux
    keeps_close = equation.flux_of_mean is not None

    @routine
    def of_pairs(line: Line, span: Span, apart: int, out: Rows) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(span):
            left, right = state(line, i - apart), state(line, i)
            is_done = keeps_close and are_within(left[0], right[0], CLOSE)
            replace(out, i, not is_done, flux(left, right, p))

    return of_pairs


def _close_pairs(equation: Equation, very: bool) -> Callable[[Line, Span, int, Rows], bool]:
    state, example = reader(equation), equation.parameters
    flux: Any = equation.flux_of_mean
    bound, log_mean = (VERY_CLOSE, very_close_log_mean) if very else (CLOSE, close_log_mean)

    @routine
    def of_close_pairs(line: Line, span: Span, apart: int, out: Rows) -> bool:
        """Returns whether all pairs were close. For the others, the result is of no use."""
        p, far = load_like(line.parameters, example), 0
        for i in lanes(span):
            left, right = state(line, i - apart), state(line, i)
            store(out, i, flux(log_mean(left[0], right[0]), left, right, p))
            far += (not are_within(left[0], right[0], bound)) & (span.first <= i) & (i < span.stop)
        return far == 0

    return of_close_pairs


@remembered
def _cheapest_pairs(equation: Equation) -> Callable[[Line, Span, int, Rows], None]:
    """The shortest series for the logarithmic mean serves until it fails."""
    very_close, close = _close_pairs(equation, True), _close_pairs(equation, False)
    general = _any_pairs(equation)

    @routine
    def of_cheapest_pairs(line: Line, span: Span, apart: int, out: Rows) -> None:
        is_done, first = True, span.first
        while first < span.stop:
            stretch = Span(first, min((first & -LANES) + STRETCH, span.stop))
            is_done = is_done and very_close(line, stretch, apart, out)
            if not is_done and not close(line, stretch, apart, out):
                general(line, stretch, apart, out)
            first = stretch.stop

    return of_cheapest_pairs


@routine
def _either(condition: bool, one: Rows, other: Rows) -> Rows:
    """Each group of rows has a type of its own, and as arguments they get a common one."""
    return one if condition else other


@remembered
def pair_fluxes(equation: Equation, order: int) -> Pass:
    of_pairs = (_cheapest_pairs if equation.flux_of_mean else _any_pairs)(equation)
    reach = len(WEIGHTS[order])

    @line_pass("flux pairs", q=(reach, reach - 1))
    def find_pair_fluxes(line: Pairs, piece: Piece) -> None:
        for apart in range(1, reach + 1):
            wide = _either(apart == 2, line.two_apart, line.three_apart)
            span = Span(piece.first, piece.stop + apart - 1)
            of_pairs(line, span, apart, _either(apart == 1, line.flux, wide))

    return find_pair_fluxes


@remembered
def narrowing_of(equation: Equation) -> Formula:
    """(left, right, p) → the share of a face's own flux in the pairs that span it.

    It rises from 0 to 1 between ratios of 5/3 and 3. With a sharp switch, the solution could settle
    right on it, and relaxation would find no root.
    """
    has_pressure = equation.pressure is not None
    pressure: Any = equation.pressure

    @formula
    def narrowing(left: State, right: State, p: Any) -> float:
        delta = steepness(left[0], right[0])
        if has_pressure:
            delta = at_least(delta, steepness(pressure(left, p), pressure(right, p)))
        return at_least(at_most(4 * delta - 1, 1.0), 0.0)

    return narrowing


@remembered
def fronts(equation: Equation) -> Pass:
    state, example, narrowing = reader(equation), equation.parameters, narrowing_of(equation)

    @line_pass("narrowing", q=SIDES)
    def find_fronts(line: Pairs, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            line.narrowing[i] = narrowing(state(line, i - 1), state(line, i), p)

    return find_fronts


@formula
def wide_shares(line: Pairs, i: int) -> tuple[float, float]:
    """What is not narrowed of the two pairs, two cells apart, that span face i; the left first."""
    own = line.narrowing[i]
    return 1 - at_least(own, line.narrowing[i - 1]), 1 - at_least(own, line.narrowing[i + 1])


@formula
def wider_shares(line: Pairs, i: int) -> tuple[float, float, float]:
    """The same, of the three pairs that are three cells apart."""
    left, right = wide_shares(line, i)
    far_left, far_right = 1 - line.narrowing[i - 2], 1 - line.narrowing[i + 2]
    return at_most(left, far_left), at_most(left, right), at_most(right, far_right)


@remembered
def differencing(n: int, order: int, narrows: bool) -> Pass:
    """Replace each face's own flux by the sum over all pairs.

    Σ k·α_k = 1, so that is its own flux plus what the wide pairs differ from it.
    """
    has_three, (_, alpha_2, alpha_3) = order == 6, padded_weights(order)
    shares = {"narrowing": around(1 + has_three)} if narrows else {}

    @line_pass("flux", flux=HERE, pairs=HERE, **shares)
    def add_wide_pairs(line: Pairs, piece: Piece) -> None:
        for i in lanes(piece):
            own = load(line.flux, i, n)
            a, b = wide_shares(line, i) if narrows else (1.0, 1.0)
            left = times(a, minus(load(line.two_apart, i, n), own))
            right = times(b, minus(load(line.two_apart, i + 1, n), own))
            flux = plus_times(own, alpha_2, plus(left, right))
            if has_three:
                a, b, c = wider_shares(line, i) if narrows else (1.0, 1.0, 1.0)
                left = times(a, minus(load(line.three_apart, i, n), own))
                middle = times(b, minus(load(line.three_apart, i + 1, n), own))
                right = times(c, minus(load(line.three_apart, i + 2, n), own))
                flux = plus_times(flux, alpha_3, plus(plus(left, right), middle))
            store(line.flux, i, flux)

    return add_wide_pairs
