"""A wind as the carrier, and the entropy of what it carries.

Each step starts with ρ = 1, and a sweep finds ρ as the earlier sweeps have left it (Easter, Mon.
Weather Rev. 121, 1993). So a uniform concentration stays uniform wherever the wind has no
divergence. Where it has one, μ = λv(1 - Δt div v/2) is of second order, and the entropy that the
compression brings counts as supplied.
"""

from typing import Any

from ..._compiled.jit import formula, reduction
from ..._compiled.maths import TINY, at_least, at_most, lesser, where
from ..._compiled.workspace import Rows, load_like, rows, store
from ...fluxes._formulas.equation import Equation, Formula, remembered
from ...fluxes._line import CLOSED, Piece, Span, end_face, lanes, own_cells
from ...fluxes._one_step.geometry import Geometry
from ...fluxes._one_step.mixing import MOST_MIXING, Mixed
from ...fluxes._passes import FACES, HERE, SIDES, TALLY, Pass, line_pass
from .cargo import Cargo, Loaded


class Blown(Loaded, Mixed):
    wind: Rows = rows(2)  # at the low face of a cell, and at its high one
    divergence: Rows = rows(1)
    spreading: Rows = rows(2)  # the parts of the divergence along the axes that were swept before
    mixed: Rows = rows(1)


@remembered
def steady_flow(equation: Equation) -> Pass:
    example = equation.parameters

    @line_pass("flux")
    def blow_evenly(line: Blown, piece: Piece) -> None:
        mu = piece.scale * load_like(line.parameters, example).a
        for i in lanes(piece):
            line.flux[i] = mu

    return blow_evenly


@remembered
def flow(diverges: bool, is_open: bool) -> Pass:
    @line_pass("flux", wind=SIDES, **{"divergence": SIDES} if diverges else {})
    def blow(line: Blown, piece: Piece) -> None:
        scale, quarter, high = piece.scale, 0.25 * piece.scale * piece.spacing, piece.ends[1]
        if high.kind >= CLOSED:
            line.wind[end_face(high)] = line.wind[1, high.cell] if is_open else 0.0
        for i in lanes(piece):
            line.flux[i] = scale * line.wind[i]
            if diverges:
                line.flux[i] *= 1 - quarter * (line.divergence[i - 1] + line.divergence[i])

    return blow


@remembered
def carrier(earlier: int) -> Pass:
    @line_pass("u", **{"spreading": HERE} if earlier else {})
    def find_carrier(line: Blown, piece: Piece) -> None:
        dt = piece.scale * piece.spacing
        for i in lanes(piece):
            rho = 1.0
            for k in range(earlier):
                rho -= dt * line.spreading[k, i]
            line.u[i] = rho

    return find_carrier


@remembered
def fastest_wind(geometry: Geometry) -> Pass:
    shares = geometry.shares

    @line_pass(TALLY, u=HERE, flux=FACES, **dict(geometry.reads))
    def note_fastest_wind(line: Blown, piece: Piece) -> None:
        """As a speed that is above 1/λ if a cell would lose more than it holds."""
        negated = 0.0
        for i in own_cells(piece):
            low, high = shares(line, i)
            leaving = high * at_least(line.flux[i + 1], 0.0) - low * at_most(line.flux[i], 0.0)
            negated = lesser(negated, (line.u[i] - 1) - leaving)
        piece.tally.speed = at_least(piece.tally.speed, abs(negated) / piece.scale)

    return note_fastest_wind


@remembered
def _entropy_in(equation: Equation) -> Formula:
    entropy = equation.entropy

    @formula
    def entropy_in(amount: float, carrier: float, p: Any) -> float:
        return where(carrier != 0, carrier * entropy((amount / carrier,), p), 0.0)

    return entropy_in


@remembered
def crossings(equation: Equation) -> Pass:
    example, entropy_in = equation.parameters, _entropy_in(equation)

    @line_pass(TALLY, sent=HERE, carried=HERE, flux=FACES)
    def note_crossings(line: Blown, piece: Cargo) -> None:
        p, tally = load_like(line.parameters, example), piece.tally
        for end in piece.ends:
            for k in range(len(piece.species) if end.kind > CLOSED else 0):
                sent = line.sent[k, end_face(end)]
                tally.entropy_in -= end.outward * entropy_in(sent, line.flux[end_face(end)], p)
                tally.mass_low += where(end.outward < 0, sent, 0.0)
                tally.mass_high -= where(end.outward > 0, sent, 0.0)

    return note_crossings


@remembered
def compression(equation: Equation, geometry: Geometry) -> Pass:
    example, volume, entropy_in = equation.parameters, geometry.volume, _entropy_in(equation)

    @line_pass(TALLY, reduction, amount=HERE, carried=HERE, u=HERE, flux=FACES)
    def note_compression(line: Blown, piece: Cargo) -> None:
        """The sweep dissipates ρ·U(c). What U(ρc) gains beyond that is the wind's doing."""
        p, supplied = load_like(line.parameters, example), 0.0
        for k in range(len(piece.species)):
            for i in own_cells(piece):
                old, new, rho = line.amount[k, i], line.carried[k, i], line.u[i]
                supplied -= entropy_in(old, volume(line, i), p) - entropy_in(old, rho, p)
                rho = at_least(rho + (line.flux[i] - line.flux[i + 1]), TINY)
                supplied += entropy_in(new, volume(line, i), p) - entropy_in(new, rho, p)
        piece.tally.entropy_in += supplied

    return note_compression


@remembered
def mixing(equation: Equation) -> Pass:
    """That of `fluxes/_one_step/mixing.py`, with one share for all species."""
    example = equation.parameters
    separation: Any = equation.separation

    @line_pass("weight", amount=SIDES)
    def separate(line: Blown, piece: Cargo) -> None:
        p, kappa = load_like(line.parameters, example), piece.scale
        for k in range(len(piece.species)):
            for i in lanes(piece):
                d = separation((line.amount[k, i - 1],), (line.amount[k, i],), p)[0]
                d += line.weight[1, i] if k else 0.0
                store(line.weight, i, (kappa * d, d))

    return separate


@remembered
def mix(geometry: Geometry) -> Pass:
    shares = geometry.shares

    @line_pass("carried", weight=FACES, amount=(1, 1), **dict(geometry.reads))
    def mix_species(line: Blown, piece: Cargo) -> None:
        for i in lanes(Span(piece.first, piece.stop + 1)):
            line.mixed[i] = at_most(line.weight[i], MOST_MIXING)
        for k in range(len(piece.species)):
            for i in lanes(piece):
                own, (a, b) = line.amount[k, i], shares(line, i)
                low, high = line.amount[k, i - 1] - own, line.amount[k, i + 1] - own
                line.carried[k, i] = own + (a * line.mixed[i] * low + b * line.mixed[i + 1] * high)

    return mix_species
