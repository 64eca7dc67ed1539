"""A viscous gas: what may be asked for, and where its half steps stand among the operators."""

from typing import Any

from .._inputs import checks
from .._mesh.boundaries.conditions import Boundary, NoSlip, all_sides, conditions_of
from .._mesh.builder import MeshBuilder
from .._mesh.grid import Grid, is_radial
from .._operators.around import around
from .._operators.one_step.relaxation import Relaxing
from .._operators.viscosity.assembly import Viscosity, wall_velocity
from ..integrators._attempt import Operator


def checked(viscosity: Any, prandtl: Any) -> dict[str, float]:
    if checks.number("viscosity", viscosity) < 0:
        raise ValueError(f"viscosity is {viscosity}; it must not be negative")
    return {"viscosity": float(viscosity), "prandtl": checks.positive("prandtl", prandtl)}


def viscosity_of(
    grid: Grid, boundary: Boundary, heat_ratio: float, viscosity: float, prandtl: float
) -> Viscosity | None:
    if not viscosity:
        return None
    if is_radial(grid):
        raise ValueError(
            f"viscosity is not offered in {grid.geometry} geometry, where the stress has further "
            "terms; leave it out, or use a Cartesian grid"
        )
    sides = all_sides(boundary, len(grid.shape))
    for axis, ends in enumerate(sides):
        for condition in conditions_of(*ends):
            if isinstance(condition, NoSlip):
                wall_velocity(condition, len(sides), axis)
    return Viscosity(grid, sides, viscosity, prandtl, heat_ratio)


def around_sweeps(
    viscosity: Viscosity, builder: MeshBuilder, transport: list[Operator]
) -> list[Operator]:
    """Relaxation comes after both halves, so it mixes only if the whole step has gained entropy."""
    early, late = viscosity.halves(builder, measures=False)
    end = next(k for k, operator in enumerate(transport) if isinstance(operator, Relaxing))
    return [early, *transport[:end], late, *transport[end:]]


def around_stages(
    viscosity: Viscosity, builder: MeshBuilder, core: list[Operator]
) -> list[Operator]:
    early, late = viscosity.halves(builder, measures=True)
    return around([early], core, [late])
