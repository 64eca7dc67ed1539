"""A species' own velocity, such as sinking, as a sweep of its own. It stops at walls."""

from ...fluxes._line import CLOSED, end_face, lanes
from ...fluxes._passes import line_pass
from .cargo import Cargo, Loaded


class Drifting(Cargo):
    velocity: float


@line_pass("flux")
def drift(line: Loaded, piece: Drifting) -> None:
    for i in lanes(piece):
        line.flux[i] = piece.scale * piece.velocity
    for end in piece.ends:
        if end.kind == CLOSED:
            line.flux[end_face(end)] = 0.0
