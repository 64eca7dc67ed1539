"""The compiled side of any system on a grid: cells in a row.

    face      i         i + 1
              |  cell i   |            u_i' = -(F[i + 1] - F[i])/Δx
            F[i]        F[i + 1]

The terms are fluxes (row, face). A flux of mass is the flow max(0, F)/Δx to the right and the flow
max(0, -F)/Δx to the left; at an open end these are a source and a sink. Diffusion has flows both
ways at once, and so has two rows of mass flux.
"""

from collections.abc import Callable
from typing import NamedTuple

from .._compiled.arrays import Matrix, Vector
from .._linear.chain import (
    Chain,
)
from .._parallel.totals import Least, Total
from ..integrators._space import Space

HALO = 3  # cells beyond each end of a block


class Five(NamedTuple):
    a: Total
    b: Total
    c: Total
    d: Total
    e: Least


class CellSpace(Space):
    near_vacuum: float
    emptied: float
    inflow_speed: float
    dx: float
    periodic: bool
    mass_rows: int
    parameter: float
    dry: float
    entropy_per_mass: float  # by how much |w·u| exceeds the entropy's own terms
    left_w: float  # ∂U/∂ρ in the end cells
    right_w: float
    entropies: Callable[[Matrix, int, float, float, Vector], None]
    entropy_variables: Callable[[Matrix, int, int, float, float, float, Matrix], None]
    chain: Chain
    w: Matrix  # work space for one block, as is `scratch`
    scratch: Matrix
