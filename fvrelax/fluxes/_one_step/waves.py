"""The flux of a fluid, from Roe's waves: λF = λ{f} + Σ (e - qα/2) r.

Each face splits its jump [u] = Σ α r in its own basis. With q = a and e = 0 this is Roe's upwind
flux, and `formulas.py` has e. Where a sound wave spreads by δ = λ[s] > a, q rises towards δ, or a
shock that expands would stand still (Harten and Hyman, J. Comput. Phys. 50, 1983).
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_most, lesser, muladd, where
from ..._compiled.tuples import join, magnitudes, mean, minus, plus_times, times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._formulas.equation import Equation, primitives_of, reader, remembered
from .._line import MOST_VARIABLES, Line, Piece, Span, lanes, own_cells
from .._passes import HERE, SIDES, TALLY, Pass, around, line_pass
from .formulas import curvature, monotone, seventh_order, upwind


class Waves(Line):
    strength: Rows = rows(MOST_VARIABLES)  # α
    courant: Rows = rows(MOST_VARIABLES)  # ν
    viscosity: Rows = rows(MOST_VARIABLES)  # q
    basis: Rows = rows(MOST_VARIABLES)
    amplitude: Rows = rows(MOST_VARIABLES)  # e - qα/2
    share: Rows = rows(1)  # of the flux that is of first order

    # Of one wave at a time.
    z: Rows = rows(1)
    bend: Rows = rows(1)  # M
    behind: Rows = rows(2)  # (1 - a)α and (1 - a)M


@remembered
def cell_states(equation: Equation) -> Pass:
    count, example = equation.variables + equation.fields, equation.parameters
    convert, speed, needed = primitives_of(equation), equation.speed, equation.wave_primitives

    @line_pass("q speed", u=HERE)
    def convert_cells(line: Line, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            q = convert(load(line.u, i, count), p)
            store(line.q, i, q[:needed])
            line.speed[i] = speed(q, p)

    return convert_cells


@formula
def _spread(a: float, delta: float) -> float:
    return where(delta > a, (a * a + delta * delta) / (2 * delta), a)


@remembered
def roe_waves(equation: Equation) -> Pass:
    assert equation.waves
    n, example, state = equation.variables, equation.parameters, reader(equation)
    speeds, average, split, _, _ = equation.waves

    @line_pass("waves", u=SIDES, q=SIDES)
    def split_jumps(line: Waves, piece: Piece) -> None:
        p, scale = load_like(line.parameters, example), piece.scale
        for i in lanes(piece):
            left, right = state(line, i - 1), state(line, i)
            between, basis = average(left, right, p)
            nu, delta = (
                times(scale, between),
                times(scale, minus(speeds(right, p), speeds(left, p))),
            )
            a = magnitudes(nu)
            store(line.strength, i, split(minus(load(line.u, i, n), load(line.u, i - 1, n)), basis))
            store(line.courant, i, nu)
            store(
                line.viscosity, i, join(_spread(a[0], delta[0]), a[1:-1], _spread(a[-1], delta[-1]))
            )
            store(line.basis, i, basis)

    return split_jumps


@remembered
def amplitudes(n: int) -> Pass:
    @line_pass("amplitude", waves=around(3))
    def raise_order(line: Waves, piece: Piece) -> None:
        for k in range(n):
            for i in lanes(Span(piece.first - 3, piece.stop + 3)):
                alpha, a = line.strength[k, i], abs(line.courant[k, i])
                bend = curvature(line.strength[k, i - 1], alpha, line.strength[k, i + 1])
                line.z[i], line.bend[i] = a * ((1 - a) * alpha), bend
                store(line.behind, i, ((1 - a) * alpha, (1 - a) * bend))
            for i in lanes(piece):
                alpha, nu = line.strength[k, i], line.courant[k, i]
                a, forwards = abs(nu), nu > 0
                bend_behind = where(forwards, line.behind[1, i - 1], -line.behind[1, i + 1])
                behind = upwind(line.behind, i, forwards, 1)
                e = seventh_order(line.z, i, forwards, a)
                e = monotone(e, a * alpha, nu * line.bend[i], behind, bend_behind)
                line.amplitude[k, i] = muladd(-0.5 * line.viscosity[k, i], alpha, e)

    return raise_order


@remembered
def wave_fluxes(equation: Equation) -> Pass:
    assert equation.waves
    n, example, state = equation.variables, equation.parameters, reader(equation)
    merge, size, f = equation.waves.merge, equation.waves.basis_size, equation.physical_flux

    @line_pass("flux share", amplitude=HERE, waves=HERE, q=SIDES)
    def merge_waves(line: Waves, piece: Piece) -> None:
        p, scale = load_like(line.parameters, example), piece.scale
        for i in lanes(piece):
            waves = merge(load(line.amplitude, i, n), load(line.basis, i, size))
            centre = mean(f(state(line, i - 1), p), f(state(line, i), p))
            store(line.flux, i, plus_times(waves, scale, centre))
            line.share[i] = 0.0
        piece.unsettled = True

    return merge_waves


@remembered
def compressions(equation: Equation) -> Pass:
    """Notes whether the sensor of strong shocks would answer, so that the next step reads it."""
    example, state = equation.parameters, reader(equation)
    sound_speed: Any = equation.sound_speed

    @line_pass(TALLY, q=around(1))
    def note_compression(line: Line, piece: Piece) -> None:
        p, negated = load_like(line.parameters, example), -piece.tally.compression
        for i in own_cells(piece):
            left, right = state(line, i - 1), state(line, i + 1)
            least = at_most(sound_speed(left, p), sound_speed(right, p))
            negated = lesser(
                negated, at_most(least, sound_speed(state(line, i), p)) - (left[1] - right[1])
            )
        piece.tally.compression = abs(negated)

    return note_compression
