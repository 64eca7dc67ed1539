"""The passes over the cells of a line, which come before those over its faces."""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most, lesser
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._formulas.equation import Equation, no_emptier, primitives_of, reader, remembered
from .._formulas.shocks import compression, strong_shock
from .._line import Line, Piece, lanes, replace
from .._passes import HERE, TALLY, Pass, around, line_pass


class Waves(Line):
    peak_speed: Rows = rows(1)
    sound: Rows = rows(2)  # its speed, and the velocity


@remembered
def primitives(equation: Equation, with_w: bool) -> Pass:
    count, example = equation.variables + equation.fields, equation.parameters
    convert, gradient = primitives_of(equation), equation.entropy_variables
    with_q = equation.primitives is not None

    @line_pass("q w" if with_w else "q", u=HERE)
    def convert_cells(line: Line, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            q = convert(load(line.u, i, count), p)
            if with_q:
                store(line.q, i, q)
            if with_w:
                store(line.w, i, gradient(no_emptier(q, p.dry), p))

    return convert_cells if with_q or with_w else convert_cells._replace(kernel=None)


@remembered
def speeds(equation: Equation) -> list[Pass]:
    """A cell's speed also covers any faster wave between it and its neighbours."""
    state, example, speed = reader(equation), equation.parameters, equation.speed
    peak_speed: Any = equation.peak_speed

    @line_pass("speed", q=HERE)
    def find_speeds(line: Line, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            line.speed[i] = speed(state(line, i), p)

    @line_pass("peak_speed", q=(1, 0))
    def find_peaks(line: Waves, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            line.peak_speed[i] = peak_speed(state(line, i - 1), state(line, i), p)

    return [find_speeds, find_peaks, _cover_peaks] if peak_speed else [find_speeds]


@line_pass("speed", speed=HERE, peak_speed=(0, 1))
def _cover_peaks(line: Waves, piece: Piece) -> None:
    for i in lanes(piece):
        peak = at_least(line.peak_speed[i], line.peak_speed[i + 1])
        replace(line.speed, i, peak > line.speed[i], (peak,))


@remembered
def fastest(beyond: int) -> Pass:
    """So many ghost cells count too, since the fluxes at open ends depend on them."""

    @line_pass(TALLY, speed=around(beyond))
    def note_fastest(line: Line, piece: Piece) -> None:
        negated = -piece.tally.speed
        for i in range(piece.first - beyond, piece.stop + beyond):
            negated = lesser(negated, -line.speed[i])
        piece.tally.speed = abs(negated)

    return note_fastest


@formula
def compression_at(line: Waves, i: int) -> float:
    least = at_most(line.sound[i], at_most(line.sound[i - 1], line.sound[i + 1]))
    return compression(line.sound[1, i - 1] - line.sound[1, i + 1], least)


@line_pass("shock", sound=around(1))
def _sense_shocks(line: Waves, piece: Piece) -> None:
    for i in lanes(piece):
        line.shock[i] = strong_shock(compression_at(line, i))


@remembered
def shock_sensor(equation: Equation) -> list[Pass]:
    """What a fluid's cells sense along this line. The sweep keeps the largest over the axes."""
    count, example = equation.variables + equation.fields, equation.parameters
    convert = primitives_of(equation)
    sound_speed: Any = equation.sound_speed

    @line_pass("sound", u=HERE)
    def find_sound(line: Waves, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            q = convert(load(line.u, i, count), p)
            store(line.sound, i, (sound_speed(q, p), q[1]))

    return [find_sound, _sense_shocks]
