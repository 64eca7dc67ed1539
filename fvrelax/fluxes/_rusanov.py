"""`dissipation="rusanov"`: D = (λ/2)[u], which is of first order."""

from .._compiled.jit import routine
from .._compiled.tuples import times
from .._compiled.workspace import load, load_like
from ._dissipation import Dissipation, face_speed, subtract
from ._equation import Equation, jumps_of, remembered
from ._tile import Faces, Pass, Tile, widened


@remembered
def _passes(equation: Equation, positive: bool) -> list[Pass]:
    n, example, jumps = equation.variables, equation.parameters, jumps_of(equation, damped=True)

    @routine
    def rusanov(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            du, dw, _ = jumps(tile, i, s, p)
            subtract(tile, i, load(tile.flux, i, n), times(0.5 * face_speed(tile, i, s), du), dw)

    return [rusanov]


RUSANOV = Dissipation(halo=1, keeps_positivity=True, passes=_passes)
