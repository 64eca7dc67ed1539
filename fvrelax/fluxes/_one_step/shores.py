"""Shores in one step. They have no waves, and their flux is also what other faces fall back on."""

from ..._compiled.maths import at_least, where
from ..._compiled.tuples import choose, times
from ..._compiled.workspace import load, load_like, store
from .._balances.shores import bend_of
from .._formulas.equation import Equation, reader, remembered
from .._line import Piece, lanes, next_marked, replace
from .._passes import HERE, SIDES, Pass, around, line_pass
from .fallback import blend
from .forces import Pushed


@remembered
def still_shores(equation: Equation) -> Pass:
    n, state, example = equation.variables, reader(equation), equation.parameters
    is_shore = equation.balance.is_shore

    @line_pass("waves cut", waves=HERE, q=around(1, SIDES))
    def find_shores(line: Pushed, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            bend = bend_of(state(line, i - 2)[-1], left[-1], right[-1], state(line, i + 1)[-1])
            # A steep film needs no shore of its own, since the fallback guards it.
            shore = is_shore(left, right, 0.0, bend, p)
            store(line.strength, i, choose(shore, 0.0, load(line.strength, i, n)))
            line.cut[i] = where(shore & (left[0] + right[0] > 0), 1.0, 0.0)  # dry land has no flux

    return find_shores


@line_pass("wanted", cut=HERE)
def at_shores(line: Pushed, piece: Piece) -> None:
    for i in lanes(piece):
        line.wanted[i] = line.cut[i]


@remembered
def at_shores_and_shocks(equation: Equation) -> Pass:
    """The velocity of a film falls wherever it meets deeper water, which is no shock."""
    state, is_film = reader(equation), equation.balance.is_film

    @line_pass("wanted", wanted=HERE, cut=HERE, q=SIDES)
    def spare_films(line: Pushed, piece: Piece) -> None:
        for i in lanes(piece):
            replace(line.wanted, i, is_film(state(line, i - 1), state(line, i)), (line.cut[i],))

    return spare_films


@remembered
def shore_fluxes(equation: Equation) -> Pass:
    state, example, shore_flux = reader(equation), equation.parameters, equation.balance.shore_flux

    @line_pass("flux sides share", flux=HERE, sides=HERE, share=HERE, wanted=HERE, q=SIDES)
    def cross_shores(line: Pushed, piece: Piece) -> None:
        if not piece.unsettled:
            return
        p, scale = load_like(line.parameters, example), piece.scale
        run = next_marked(line.wanted, piece, piece.first)
        while run.first < run.stop:
            for i in lanes(run):
                flux, sides = shore_flux(state(line, i - 1), state(line, i), p)
                blend(line.flux, i, line.wanted[i], times(scale, flux))
                blend(line.sides, i, line.wanted[i], times(scale, sides))
                line.share[i] = at_least(line.share[i], line.wanted[i]) + 0.0
            run = next_marked(line.wanted, piece, run.stop)

    return cross_shores
