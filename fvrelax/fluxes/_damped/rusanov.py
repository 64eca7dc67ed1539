"""`dissipation="rusanov"`: D = (λ/2)[u], which is of first order."""

from ..._compiled.jit import routine
from ..._compiled.workspace import load_like
from .._formulas.equation import Equation, remembered
from .._line import Faces, Pass, Tile, widened
from .viscosity import Dissipation, viscous_flux


@remembered
def _passes(equation: Equation, positive: bool) -> list[Pass]:
    example, add_viscosity = equation.parameters, viscous_flux(equation)

    @routine
    def rusanov(tile: Tile, faces: Faces) -> None:
        p, s = load_like(tile.parameters, example), faces.stride
        for i in widened(faces, 0, 0):
            add_viscosity(tile, i, s, 1.0, p)

    return [rusanov]


RUSANOV = Dissipation(halo=1, keeps_positivity=True, passes=_passes)
