"""The mass and the entropy Σ(c log c - c) of species in a wind."""

import math

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.jit import reduction, routine
from ..._compiled.maths import at_most, lesser, where, x_log_x
from ..._compiled.workspace import part, view
from ..._mesh.mesh import Mesh, Stretch
from ..._mesh.totals import CellTotals


@reduction
def _measure_row(c: Vector, volumes: Vector) -> tuple[float, float, float, float]:
    minimum, mass, entropy, terms, is_plain = math.inf, 0.0, 0.0, 0.0, len(volumes) == 0
    for i in range(len(c)):
        volume = 1.0 if is_plain else volumes[i]
        density = volume * (x_log_x(c[i]) - c[i])
        minimum = lesser(minimum, where(volume > 0, c[i], math.inf))
        mass += volume * c[i]
        entropy += density
        terms += abs(density)
    return minimum, mass, entropy, terms


@routine
def measure_species(mesh: Mesh, u: Matrix, cells: Stretch) -> CellTotals:
    volumes = part(mesh.volumes, cells.start, cells.count) if len(mesh.volumes) else mesh.volumes
    minimum, mass, entropy, terms = math.inf, 0.0, 0.0, 0.0
    for k in range(len(u)):
        row = _measure_row(view(u, k, cells.start, cells.count), volumes)
        minimum = at_most(minimum, row[0])
        mass, entropy, terms = mass + row[1], entropy + row[2], terms + row[3]
    return CellTotals(minimum, math.inf, mass, abs(mass), entropy, terms, abs(mass), 0.0)
