"""A bed: a force whose faces may be *shores*, where the water is shallower than the bed's step.

No stencil crosses a shore, and it has a flux of its own.
"""

from dataclasses import dataclass

from ..._compiled.maths import at_least, where
from ..._compiled.workspace import load_like
from .._formulas.equation import Equation, Formula, reader, remembered
from .._line import Piece, lanes, next_marked, replace
from .._passes import HERE, SIDES, Pass, around, line_pass
from .balance import Setting
from .forces import Force, Forced


@dataclass(frozen=True, eq=False)
class Bed(Force):
    is_shore: Formula  # (left, right, narrowing, bend, p)
    is_film: Formula  # (left, right)
    shore_flux: Formula  # (left, right, p) → the flux, and what each side adds to that of momentum
    inflow_slope: Formula

    has_dry_cells = True

    def end_slope(self) -> Formula:
        return self.inflow_slope

    def stencils(self, setting: Setting) -> list[Pass]:
        return super().stencils(setting) + [shores(setting.equation)] * setting.handles_fronts

    def after_sensors(self, setting: Setting) -> list[Pass]:
        return [_no_shocks_in_films(setting.equation)]

    def last(self, setting: Setting) -> list[Pass]:
        return super().last(setting) + [_shore_fluxes(setting.equation)] * setting.handles_fronts


@remembered
def shores(equation: Equation) -> Pass:
    state, example, is_shore = reader(equation), equation.parameters, equation.balance.is_shore

    @line_pass("cut narrowing", q=around(1, SIDES), cut=HERE, narrowing=HERE)
    def find_shores(line: Forced, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            step, before = right[-1] - left[-1], left[-1] - state(line, i - 2)[-1]
            bend = at_least(abs(before - step), abs(state(line, i + 1)[-1] - right[-1] - step))
            shore = where(is_shore(left, right, line.narrowing[i], bend, p), 1.0, 0.0)
            line.cut[i] = at_least(line.cut[i], shore) + 0.0
            line.narrowing[i] = at_least(line.narrowing[i], shore) + 0.0

    return find_shores


@remembered
def _no_shocks_in_films(equation: Equation) -> Pass:
    """The velocity of a film falls wherever it meets deeper water."""
    state, is_film = reader(equation), equation.balance.is_film

    @line_pass("damping", damping=HERE, q=SIDES)
    def spare_films(line: Forced, piece: Piece) -> None:
        for i in lanes(piece):
            replace(line.damping, i, is_film(state(line, i - 1), state(line, i)), (0.0,))

    return spare_films


@remembered
def _shore_fluxes(equation: Equation) -> Pass:
    state, example, shore_flux = reader(equation), equation.parameters, equation.balance.shore_flux

    @line_pass("flux terms", flux=HERE, terms=HERE, cut=HERE, q=SIDES)
    def cross_shores(line: Forced, piece: Piece) -> None:
        p, run = load_like(line.parameters, example), next_marked(line.cut, piece, piece.first)
        while run.first < run.stop:
            for i in lanes(run):
                flux, (on_left, on_right) = shore_flux(state(line, i - 1), state(line, i), p)
                replace(line.flux, i, line.cut[i] > 0, flux)
                replace(line.on_left, i, line.cut[i] > 0, (on_left,))
                replace(line.on_right, i, line.cut[i] > 0, (on_right,))
            run = next_marked(line.cut, piece, run.stop)

    return cross_shores
