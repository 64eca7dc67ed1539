"""What the public classes of all conservation laws have in common."""

from collections.abc import Callable
from typing import Any

from .._inputs import checks
from .._mesh.boundaries.conditions import Boundary, all_sides, frozen
from .._mesh.grid import Grid, check_slabs
from .._systems.system import System
from ..fluxes._central.differencing import WEIGHTS
from ..fluxes._recipes import DISSIPATIONS
from .forcing import check_call
from .law_model import LawModel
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
        chosen = DISSIPATIONS[self.dissipation] if self.dissipation else None
        natural = chosen.order if chosen else 2
        self.order = natural if order is None else checks.choice("order", order, WEIGHTS)
        sides = all_sides(boundary, dimensions)
        self.boundary, self.source = frozen(boundary), source
        if source is not None:
            check_call("source", source, ("t", "x", "u"))

        model = kind(physics, grid, self.order, chosen, sides, source)
        check_slabs(grid, model.halo)
        for side in model.inflows.values():
            if callable(side.state):
                check_call(
                    "the function of Inflow", side.state, ("t", "x", "y")[: 2 * dimensions - 1]
                )
            else:
                model.supplies.inflow_state(side.state)
        for name, value in own.items():
            setattr(self, name, value)
        scheme = {
            name: getattr(self, name) for name in ("order", "dissipation", "boundary", "source")
        }
        super().__init__(model, {"grid": grid, **(functions or {}), **own, **scheme})
