"""Positive, conservative and entropy-stable solvers for conservation laws and reaction systems.

The names listed here, and those of `fvrelax.fluxes` and `fvrelax.problems`, are the public
interface. Everything else is private.
"""

from . import fluxes, problems
from ._convergence import Convergence, convergence
from ._equations.advection import Advection
from ._equations.conservation_law import ConservationLaw
from ._equations.euler import Euler
from ._equations.isothermal_euler import IsothermalEuler
from ._equations.porous_medium import PorousMedium
from ._equations.scalar_law import ScalarLaw
from ._equations.shallow_water import ShallowWater
from ._equations.transport import Transport
from ._equations.winds import StreamFunction
from ._mesh.boundaries.conditions import Inflow, NoSlip, Outlet, Piecewise
from ._mesh.grid import Grid
from ._reactions.pds import PDS
from ._results.files.storage import load
from ._results.solution import Solution
from ._solve import resume, solve
from ._species.species import Species
from ._step import Step, step
from ._support.errors import SolveError, StabilityWarning
from ._version import __version__
from .integrators._methods.methods import (
    MPE,
    MPRK22,
    MPRK43I,
    MPRK43II,
    MPSSPRK2,
    MPSSPRK3,
    MPDeC,
    Rodas3,
)
from .integrators._methods.one_step import OneStep
from .integrators._relaxation.relaxation import Relaxation

__all__ = [
    "MPE",
    "MPRK22",
    "MPRK43I",
    "MPRK43II",
    "MPSSPRK2",
    "MPSSPRK3",
    "PDS",
    "Advection",
    "ConservationLaw",
    "Convergence",
    "Euler",
    "Grid",
    "Inflow",
    "IsothermalEuler",
    "MPDeC",
    "NoSlip",
    "OneStep",
    "Outlet",
    "Piecewise",
    "PorousMedium",
    "Relaxation",
    "Rodas3",
    "ScalarLaw",
    "ShallowWater",
    "Solution",
    "SolveError",
    "Species",
    "StabilityWarning",
    "Step",
    "StreamFunction",
    "Transport",
    "__version__",
    "convergence",
    "fluxes",
    "load",
    "problems",
    "resume",
    "solve",
    "step",
]
