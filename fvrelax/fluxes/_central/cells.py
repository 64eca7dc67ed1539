"""The passes over the cells of a tile, which come before those over its faces."""

from ..._compiled.jit import formula, routine
from ..._compiled.maths import at_least, at_most
from ..._compiled.workspace import load, load_like, store
from .._formulas.equation import Equation, no_emptier, primitives_of, reader, remembered
from .._formulas.shocks import strong_shock
from .._line import Faces, Pass, Tile, replace, widened


@remembered
def primitives(equation: Equation, with_w: bool) -> Pass:
    count, example = equation.variables + equation.fields, equation.parameters
    convert, gradient = primitives_of(equation), equation.entropy_variables
    with_q = equation.primitives is not None

    @routine
    def convert_cells(tile: Tile, cells: Faces) -> None:
        p = load_like(tile.parameters, example)
        for i in widened(cells, 0, 0):
            q = convert(load(tile.u, i, count), p)
            if with_q:
                store(tile.q, i, q)
            if with_w:
                store(tile.w, i, gradient(no_emptier(q, p.dry), p))

    return convert_cells


@remembered
def shock_sensor(equation: Equation) -> Pass:
    """For a fluid in the plane, whose rows lie `cells.stride` apart."""
    count, example = equation.variables + equation.fields, equation.parameters
    convert, sound_speed = primitives_of(equation), equation.sound_speed

    @formula
    def sense(tile: Tile, row: int, i: int, s: int) -> float:
        least = at_most(tile.q[0, i], at_most(tile.q[0, i - s], tile.q[0, i + s]))
        return strong_shock(tile.q[row, i - s] - tile.q[row, i + s], least)

    @routine
    def find_shocks(tile: Tile, cells: Faces) -> None:
        p, s = load_like(tile.parameters, example), cells.stride
        for i in widened(cells, 0, 0):
            q = convert(load(tile.u, i, count), p)
            store(tile.q, i, (sound_speed(q, p), q[1], q[2]))
        for i in widened(cells, -1, -1):
            tile.shock[i] = at_least(sense(tile, 1, i, s), sense(tile, 2, i, 1))

    return find_shocks


@remembered
def speeds(equation: Equation) -> Pass:
    """A cell's speed also covers any faster wave between it and its neighbours."""
    state, example, speed = reader(equation), equation.parameters, equation.speed
    peak_speed, has_peaks = equation.peak_speed, equation.peak_speed is not None

    @routine
    def find_speeds(tile: Tile, cells: Faces) -> None:
        p, s = load_like(tile.parameters, example), cells.stride
        for i in widened(cells, 0, 0):
            tile.speed[i] = speed(state(tile, i), p)
        if has_peaks:
            for i in widened(cells, -1, 0):
                tile.peak_speed[i] = peak_speed(state(tile, i - s), state(tile, i), p)  # type: ignore[misc]
            for i in widened(cells, -1, -1):
                peak = at_least(tile.peak_speed[i], tile.peak_speed[i + s])
                replace(tile.speed, i, peak > tile.speed[i], (peak,))

    return find_speeds
