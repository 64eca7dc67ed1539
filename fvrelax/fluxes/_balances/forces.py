"""The passes that balance a bed's force against the flux, so that a lake at rest stays at rest.

A face has two fluxes of momentum: the one that its left cell sees, and the one that its right cell
does. They are the conservative flux plus `tile.push`. A pair of cells adds the force B to the first
and subtracts it from the second (Fjordholm, Mishra and Tadmor, J. Comput. Phys. 230, 2011). No wide
pair crosses a shore or an open end, and a shore has a flux of its own.
"""

from ..._compiled.jit import routine
from ..._compiled.maths import at_least, where
from ..._compiled.workspace import load_like, store
from .._central.differencing import narrowing_of, padded_weights, wide_shares, wider_shares
from .._formulas.equation import Equation, reader, remembered
from .._line import Faces, Pass, Tile, next_marked, replace, widened

HALO = 4  # whether a face two away is a shore depends on the bed at its neighbours


@remembered
def shores(equation: Equation, wets_and_dries: bool) -> Pass:
    assert equation.bed
    state, example, narrowing = reader(equation), equation.parameters, narrowing_of(equation)
    force, is_shore = equation.bed.force, equation.bed.is_shore

    @routine
    def find_shores(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 2, 2):
            left, right = state(tile, i - s), state(tile, i)
            share, shore = 0.0, tile.open_end[i] > 0
            if wets_and_dries:
                step = right[-1] - left[-1]
                before, after = (
                    left[-1] - state(tile, i - 2 * s)[-1],
                    state(tile, i + s)[-1] - right[-1],
                )
                bend = at_least(abs(before - step), abs(after - step))
                share = narrowing(left, right, p)
                shore |= is_shore(left, right, share, bend, p)
            tile.shore[i], tile.narrowing[i] = where(shore, 1.0, 0.0), where(shore, 1.0, share)
            tile.force[i] = force(left, right, p)

    return find_shores


@remembered
def wide_pressure(equation: Equation, order: int, sign: int) -> Pass:
    """Add or remove the part of the wide pairs' pressure that the bed holds.

    Without that part, the flux of a lake at rest is the mean of its two cells' fluxes, as the
    upwind flux and the limiter have it.
    """
    _, alpha_2, alpha_3 = padded_weights(order)

    @routine
    def shift_pressure(tile: Tile, faces: Faces) -> None:
        s = faces.stride
        for i in widened(faces, 0, 0):
            left, right = tile.force[i - s], tile.force[i + s]
            far_left, far_right = left + tile.force[i - 2 * s], right + tile.force[i + 2 * s]
            a, b = wide_shares(tile, i, s)
            c, d, e = wider_shares(tile, i, s)
            wider = (c * far_left - e * far_right) + d * (left - right)
            tile.flux[1, i] += sign * (alpha_2 * (a * left - b * right) + alpha_3 * wider)

    return shift_pressure


@remembered
def pushes(equation: Equation, order: int) -> Pass:
    assert equation.bed
    state, example = reader(equation), equation.parameters
    force, has_wide_pairs = equation.bed.force, order > 2
    _, alpha_2, alpha_3 = padded_weights(order)

    @routine
    def push_momentum(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            left, right = state(tile, i - s), state(tile, i)
            on_left = on_right = tile.force[i]
            if has_wide_pairs:
                a, b = wide_shares(tile, i, s)
                c, d, e = wider_shares(tile, i, s)
                # What is narrowed of any pair pushes here, and the rest at the pair's two ends.
                on_left = on_right = on_left * (1 - alpha_2 * (a + b) - alpha_3 * (c + e + d))
                on_left += alpha_2 * b * force(left, state(tile, i + s), p)
                on_left += alpha_3 * e * force(left, state(tile, i + 2 * s), p)
                on_right += alpha_2 * a * force(state(tile, i - 2 * s), right, p)
                on_right += alpha_3 * c * force(state(tile, i - 3 * s), right, p)
            store(tile.push, i, (on_left, -on_right))

    return push_momentum


@remembered
def shore_fluxes(equation: Equation) -> Pass:
    assert equation.bed
    state, example, shore_flux = reader(equation), equation.parameters, equation.bed.shore_flux

    @routine
    def cross_shores(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        run = next_marked(tile.shore, faces, faces.first)
        while run.first < run.stop:
            for i in widened(run, 0, 0):
                flux, push = shore_flux(state(tile, i - s), state(tile, i), p)
                replace(tile.flux, i, tile.shore[i] > 0, flux)
                replace(tile.push, i, tile.shore[i] > 0, push)
            run = next_marked(tile.shore, faces, run.stop)

    return cross_shores
