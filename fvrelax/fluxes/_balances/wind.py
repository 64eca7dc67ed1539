"""A wind: a scalar's state is (u, a, A), with the velocity a in the cell and A at its low face.

Every flux is made to be A·u for a uniform u. A concentration then stays uniform wherever the A have
no divergence, under every dissipation. Where they have one, the wind supplies entropy.
"""

from typing import Any

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, where
from ..._compiled.tuples import State
from .._central.differencing import WEIGHTS, Pairs, padded_weights, wide_shares, wider_shares
from .._corrections.scalar_positivity import scalar_positivity
from .._formulas.equation import Formula, remembered
from .._line import Line, Piece, lanes, next_marked, replace
from .._passes import HERE, SIDES, Pass, around, line_pass
from .._upwind.interpolation import weno_z
from .._upwind.sharp import STENCIL, Upwind
from .balance import Balance, Setting


class Wind(Balance):
    def __init__(self, mean: Formula) -> None:
        self.mean = mean  # that conserves the entropy

    def after_central(self, setting: Setting) -> list[Pass]:
        narrows = setting.handles_fronts and setting.order > 2
        return [_face_velocity(self.mean, setting.order, narrows), _count_supply]

    def at_rough_faces(self, setting: Setting) -> list[Pass]:
        return [_face_velocity(_plain_mean, 6, False), _interpolate_rough]

    def scalar_limiter(self, setting: Setting) -> Pass:
        return scalar_positivity(setting.equation, _bounds)


@formula
def _plain_mean(left: float, right: float) -> float:
    return 0.5 * (left + right)


@formula
def _bounds(left: State, right: State, speed: float, p: Any) -> tuple[float, float]:
    speed = at_least(speed, abs(right[2]))
    return (right[2] - speed) * right[0], (right[2] + speed) * left[0]


@remembered
def _face_velocity(mean: Formula, order: int, narrows: bool) -> Pass:
    """Add what A differs from the velocity that a central flux of this order has implied."""
    reach, (_, alpha_2, alpha_3) = len(WEIGHTS[order]), padded_weights(order)
    shares = {"narrowing": around(2)} if narrows else {}

    @formula
    def excess(line: Line, first: int, last: int, own: float) -> float:
        return 0.5 * (line.u[1, first] + line.u[1, last]) - own

    @line_pass("flux", flux=HERE, u=(reach, reach - 1), **shares)
    def take_face_velocity(line: Pairs, piece: Piece) -> None:
        for i in lanes(piece):
            implied = own = 0.5 * (line.u[1, i - 1] + line.u[1, i])
            if reach > 1:
                a, b = wide_shares(line, i) if narrows else (1.0, 1.0)
                implied += alpha_2 * (
                    a * excess(line, i - 2, i, own) + b * excess(line, i - 1, i + 1, own)
                )
            if reach > 2:
                a, b, c = wider_shares(line, i) if narrows else (1.0, 1.0, 1.0)
                outer = a * excess(line, i - 3, i, own) + c * excess(line, i - 1, i + 2, own)
                implied += alpha_3 * (outer + b * excess(line, i - 2, i + 1, own))
            line.flux[i] += (line.u[2, i] - implied) * mean(line.u[i - 1], line.u[i])

    return take_face_velocity


@line_pass("supply", flux=HERE, w=SIDES)
def _count_supply(line: Line, piece: Piece) -> None:
    """[w]·F, which does not telescope: the work that the wind does on the entropy."""
    for i in lanes(piece):
        line.supply[i] = (line.w[i] - line.w[i - 1]) * line.flux[i]


@line_pass("flux", flux=HERE, rough=HERE, jumps=STENCIL, u=SIDES)
def _interpolate_rough(line: Upwind, piece: Piece) -> None:
    """A times the value that WENO-Z gives from the upwind side."""
    du, run = line.state_jump, next_marked(line.rough, piece, piece.first)
    while run.first < run.stop:
        for i in lanes(run):
            ahead = line.u[2, i] > 0
            far, near = where(ahead, du[i - 2], du[i + 2]), where(ahead, du[i - 1], du[i + 1])
            value = weno_z(far, near, du[i], where(ahead, du[i + 1], du[i - 1]))
            flux = line.u[2, i] * (0.5 * (line.u[i - 1] + line.u[i])) + abs(line.u[2, i]) * value
            replace(line.flux, i, line.rough[i] > 0, (flux,))
        run = next_marked(line.rough, piece, run.stop)
