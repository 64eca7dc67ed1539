"""The mass and the entropy Σ(c log c - c) of species in a wind."""

import math
from collections.abc import Callable

from ..._compiled.arrays import Matrix
from ..._compiled.jit import reduction
from ..._compiled.maths import lesser, where, x_log_x
from ..._compiled.workspace import part, view
from ..._mesh.mesh import Mesh, Stretch
from ..._mesh.totals import CellTotals
from ...fluxes._formulas.equation import remembered


@remembered
def species_totals(is_plain: bool) -> Callable[[Mesh, Matrix, Stretch], CellTotals]:
    @reduction
    def measure_species(mesh: Mesh, u: Matrix, cells: Stretch) -> CellTotals:
        minimum, mass, entropy, terms = math.inf, 0.0, 0.0, 0.0
        volumes = mesh.volumes if is_plain else part(mesh.volumes, cells.start, cells.count)
        for k in range(len(u)):
            c = view(u, k, cells.start, cells.count)
            for i in range(len(c)):
                volume = 1.0 if is_plain else volumes[i]
                density = volume * (x_log_x(c[i]) - c[i])
                minimum = lesser(minimum, where(volume > 0, c[i], math.inf))
                mass += volume * c[i]
                entropy += density
                terms += abs(density)
        return CellTotals(minimum, math.inf, mass, abs(mass), entropy, terms, abs(mass), 0.0)

    return measure_species
