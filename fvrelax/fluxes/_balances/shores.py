"""A bed: a force whose faces may be *shores*, where the water is shallower than the bed's step.

No stencil crosses a shore, and it has a flux of its own.
"""

from dataclasses import dataclass

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, where
from ..._compiled.workspace import Rows, load_like, rows
from .._formulas.equation import Equation, Formula, reader, remembered
from .._line import Piece, lanes, next_marked, replace
from .._passes import HERE, SIDES, Pass, around, line_pass
from .balance import Setting
from .forces import Force, Forced


class Shores(Forced):
    wet_shore: Rows = rows(1)  # 1 or 0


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

    def at_rough_faces(self, setting: Setting) -> list[Pass]:
        *marking, interpolation = super().at_rough_faces(setting)
        return [*marking, _unmark_shores, interpolation]

    def after_sensors(self, setting: Setting) -> list[Pass]:
        return [_no_shocks_in_films(setting.equation)]

    def last(self, setting: Setting) -> list[Pass]:
        own = [_dry_land(setting.equation.variables), _shore_fluxes(setting.equation)]
        return super().last(setting) + own * setting.handles_fronts


@formula
def bend_of(before: float, left: float, right: float, after: float) -> float:
    """By how much the bed's step at a face differs from those beside it, for four heights."""
    step = right - left
    return at_least(abs(left - before - step), abs(after - right - step))


@remembered
def shores(equation: Equation) -> Pass:
    state, example, is_shore = reader(equation), equation.parameters, equation.balance.is_shore

    @line_pass("cut narrowing", q=around(1, SIDES), cut=HERE, narrowing=HERE)
    def find_shores(line: Forced, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            bend = bend_of(state(line, i - 2)[-1], left[-1], right[-1], state(line, i + 1)[-1])
            shore = where(is_shore(left, right, line.narrowing[i], bend, p), 1.0, 0.0)
            line.cut[i] = at_least(line.cut[i], shore) + 0.0
            line.narrowing[i] = at_least(line.narrowing[i], shore) + 0.0

    return find_shores


@line_pass("rough", rough=HERE, cut=HERE)
def _unmark_shores(line: Forced, piece: Piece) -> None:
    """Their flux is replaced, and all dry land on a slope consists of them."""
    for i in lanes(piece):
        line.rough[i] *= 1 - line.cut[i]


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
def _dry_land(variables: int) -> Pass:
    nothing = (0.0,) * variables

    @line_pass("flux terms wet_shore", flux=HERE, terms=HERE, cut=HERE, u=SIDES)
    def spare_dry_land(line: Shores, piece: Piece) -> None:
        for i in lanes(piece):
            is_wet = (line.u[i - 1] != 0) | (line.u[i] != 0)
            line.wet_shore[i] = where(is_wet, line.cut[i], 0.0)
            is_land = line.wet_shore[i] < line.cut[i]
            replace(line.flux, i, is_land, nothing)
            replace(line.on_left, i, is_land, (0.0,))
            replace(line.on_right, i, is_land, (0.0,))

    return spare_dry_land


@remembered
def _shore_fluxes(equation: Equation) -> Pass:
    state, example, shore_flux = reader(equation), equation.parameters, equation.balance.shore_flux

    @line_pass("flux terms", flux=HERE, terms=HERE, wet_shore=HERE, q=SIDES)
    def cross_shores(line: Shores, piece: Piece) -> None:
        p, run = (
            load_like(line.parameters, example),
            next_marked(line.wet_shore, piece, piece.first),
        )
        while run.first < run.stop:
            for i in lanes(run):
                flux, (on_left, on_right) = shore_flux(state(line, i - 1), state(line, i), p)
                replace(line.flux, i, line.wet_shore[i] > 0, flux)
                replace(line.on_left, i, line.wet_shore[i] > 0, (on_left,))
                replace(line.on_right, i, line.wet_shore[i] > 0, (on_right,))
            run = next_marked(line.wet_shore, piece, run.stop)

    return cross_shores
