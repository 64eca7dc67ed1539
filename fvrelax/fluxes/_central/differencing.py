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
from ..._compiled.tuples import State, dot, minus, plus, plus_times, times
from ..._compiled.workspace import Rows, load, load_like, store
from .._formulas.equation import Equation, Formula, reader, remembered
from .._formulas.limiters import steepness
from .._formulas.means import CLOSE, VERY_CLOSE, are_within, close_log_mean, very_close_log_mean
from .._line import Faces, Pass, Tile, replace, widened

WEIGHTS = {2: (1.0,), 4: (4 / 3, -1 / 6), 6: (3 / 2, -3 / 10, 1 / 30)}  # α_k, by order


def padded_weights(order: int) -> tuple[float, ...]:
    return (*WEIGHTS[order], 0.0, 0.0)[:3]


@remembered
def pair_fluxes(equation: Equation) -> Callable[[Tile, Faces, int, Rows], None]:
    """Pairs that are close keep what `close_pair_fluxes` gave them, if the equation has that."""
    state, example, flux = reader(equation), equation.parameters, equation.flux
    keeps_close = equation.flux_of_mean is not None

    @routine
    def of_pairs(tile: Tile, faces: Faces, apart: int, out: Rows) -> None:
        p, back = load_like(tile.parameters, example), apart * faces.stride
        for i in widened(faces, 0, 0):
            left, right = state(tile, i - back), state(tile, i)
            is_done = keeps_close and are_within(left[0], right[0], CLOSE)
            replace(out, i, not is_done, flux(left, right, p))

    return of_pairs


@remembered
def close_pair_fluxes(equation: Equation, very: bool) -> Callable[[Tile, Faces, int, Rows], bool]:
    state, example = reader(equation), equation.parameters
    flux: Any = equation.flux_of_mean
    bound, log_mean = (VERY_CLOSE, very_close_log_mean) if very else (CLOSE, close_log_mean)

    @routine
    def of_close_pairs(tile: Tile, faces: Faces, apart: int, out: Rows) -> bool:
        """Returns whether all pairs were close. For the others, the result is of no use."""
        p, back = load_like(tile.parameters, example), apart * faces.stride
        far = 0
        for i in widened(faces, 0, 0):
            left, right = state(tile, i - back), state(tile, i)
            store(out, i, flux(log_mean(left[0], right[0]), left, right, p))
            far += (not are_within(left[0], right[0], bound)) & (tile.column[i] >= 0)
        return far == 0

    return of_close_pairs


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
def fronts(equation: Equation, order: int) -> Pass:
    state, example, narrowing = reader(equation), equation.parameters, narrowing_of(equation)
    beside = len(WEIGHTS[order]) - 1

    @routine
    def find_fronts(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, beside, beside):
            tile.narrowing[i] = narrowing(state(tile, i - s), state(tile, i), p)

    return find_fronts


@formula
def wide_shares(tile: Tile, i: int, s: int) -> tuple[float, float]:
    """What is not narrowed of the two pairs, two cells apart, that span face i; the left first."""
    own = tile.narrowing[i]
    return 1 - at_least(own, tile.narrowing[i - s]), 1 - at_least(own, tile.narrowing[i + s])


@formula
def wider_shares(tile: Tile, i: int, s: int) -> tuple[float, float, float]:
    """The same, of the three pairs that are three cells apart."""
    left, right = wide_shares(tile, i, s)
    far_left, far_right = 1 - tile.narrowing[i - 2 * s], 1 - tile.narrowing[i + 2 * s]
    return at_most(left, far_left), at_most(left, right), at_most(right, far_right)


@remembered
def differencing(equation: Equation, order: int, narrows: bool) -> Pass:
    """Replace each face's own flux by the sum over all pairs.

    Σ k·α_k = 1, so that is its own flux plus what the wide pairs differ from it.
    """
    n, has_three = equation.variables, order == 6
    _, alpha_2, alpha_3 = padded_weights(order)

    @routine
    def add_wide_pairs(tile: Tile, faces: Faces) -> None:
        s = faces.stride
        for i in widened(faces, 0, 0):
            own = load(tile.flux, i, n)
            a, b = wide_shares(tile, i, s) if narrows else (1.0, 1.0)
            left = times(a, minus(load(tile.two_apart, i, n), own))
            right = times(b, minus(load(tile.two_apart, i + s, n), own))
            flux = plus_times(own, alpha_2, plus(left, right))
            if has_three:
                a, b, c = wider_shares(tile, i, s) if narrows else (1.0, 1.0, 1.0)
                left = times(a, minus(load(tile.three_apart, i, n), own))
                middle = times(b, minus(load(tile.three_apart, i + s, n), own))
                right = times(c, minus(load(tile.three_apart, i + 2 * s, n), own))
                flux = plus_times(flux, alpha_3, plus(plus(left, right), middle))
            store(tile.flux, i, flux)

    return add_wide_pairs


@remembered
def supply(equation: Equation) -> Pass:
    """[w]·F, where that does not telescope: the work that a velocity field does on the entropy."""
    n = equation.variables

    @routine
    def count_supply(tile: Tile, faces: Faces) -> None:
        for i in widened(faces, 0, 0):
            dw = minus(load(tile.w, i, n), load(tile.w, i - faces.stride, n))
            tile.supply[i] = dot(dw, load(tile.flux, i, n))

    return count_supply


@remembered
def uniform_flux(equation: Equation) -> Pass:
    """The flux of every scheme at a face whose whole stencil holds one state."""
    state, example, flux = reader(equation), equation.parameters, equation.physical_flux
    has_bed, has_supply = equation.bed is not None, equation.potential is None

    @routine
    def copy_physical_flux(tile: Tile, faces: Faces) -> None:
        p = load_like(tile.parameters, example)
        for i in widened(faces, 0, 0):
            store(tile.flux, i, flux(state(tile, i), p))
            if has_bed:
                store(tile.push, i, (0.0, 0.0))
            if has_supply:
                tile.supply[i] = 0.0

    return copy_physical_flux
