"""What the public classes of all conservation laws have in common."""

from collections.abc import Callable
from typing import Any

from .._inputs import checks
from .._mesh.boundaries.conditions import (
    Boundary,
    NoSlip,
    Outlet,
    Sides,
    all_sides,
    as_inviscid,
    conditions_of,
    frozen,
)
from .._mesh.grid import Grid, check_slabs
from .._systems.system import System
from ..fluxes._central.differencing import WEIGHTS
from ..fluxes._recipes import DISSIPATIONS
from .forcing import check_call
from .law_model import LawModel
from .method_of_lines import widest_halo
from .mixture import MixtureModel
from .physics import Physics

Source = Callable[..., Any]


class Law(System):
    """u_t + div f(u) = source. A subclass supplies its `Physics`."""

    def __init__(
        self,
        physics: Physics,
        grid: Grid,
        own: dict[str, Any],
        order: int | None,
        dissipation: str | None,
        boundary: Boundary,
        source: Source | None,
        kind: type[LawModel] = LawModel,
        functions: dict[str, Any] | None = None,
    ) -> None:
        """`own` and `functions` are the subclass's other arguments. The first become attributes."""
        self.grid, dimensions = grid, len(grid.shape)
        self.dissipation = checks.choice("dissipation", dissipation, (None, *DISSIPATIONS))
        natural = DISSIPATIONS.get(self.dissipation, 2)
        self.order = natural if order is None else checks.choice("order", order, WEIGHTS)
        sides = all_sides(boundary, dimensions)
        self.boundary, self.source = frozen(boundary), source
        if source is not None:
            check_call("source", source, ("t", "x", "u"))
        check_sides(physics, sides)
        sides = tuple((as_inviscid(low), as_inviscid(high)) for low, high in sides)

        kind = MixtureModel if physics.species and kind is LawModel else kind
        model = kind(physics, grid, self.order, self.dissipation, sides, source)
        check_slabs(grid, lambda: widest_halo(model))
        for name, value in own.items():
            setattr(self, name, value)
        scheme = {
            name: getattr(self, name) for name in ("order", "dissipation", "boundary", "source")
        }
        super().__init__(model, {"grid": grid, **(functions or {}), **own, **scheme})


def check_sides(physics: Physics, sides: Sides) -> None:
    for condition in conditions_of(*(side for ends in sides for side in ends)):
        if isinstance(condition, Outlet) and not physics.equation(0).outlet:
            raise ValueError(
                "an Outlet holds the pressure of a gas, so it is for Euler and IsothermalEuler; "
                "use 'outflow' or 'drain', or hold a depth with Inflow((depth, None))"
            )
        if isinstance(condition, NoSlip) and not physics.viscosity:
            raise ValueError(
                "only a viscous gas sticks to a wall, so NoSlip needs Euler(..., viscosity=...) "
                "above 0; otherwise use 'wall'"
            )
        if condition == "drain" and physics.equation(0).variables > 1 and not physics.mirror:
            raise ValueError(
                "a 'drain' is a wall to what would enter, so it needs the sign of each variable "
                "in a wall's image, such as mirror=(1, -1)"
            )
