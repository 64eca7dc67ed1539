"""Putting one thread's `LinesSpace` together. Each feature appends a term, or a finisher."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._mesh.builder import MeshBuilder, Row
from ..._mesh.sweeps.bundles import ADD, SET
from ..._systems.model import Uses
from ...fluxes._formulas.equation import Cellwise
from ...fluxes._passes import Pass
from ...integrators._run_state import MOST_SIDES
from . import fluxes, rates, stages
from .space import Findings, Finisher, FluxRows, LinesSpace, StageWork, Term


@dataclass(frozen=True)
class TermRows:
    """Which rows the terms have; see `space.py`."""

    extent: tuple[int, ...]
    variables: int
    ways: int = 1
    of_source: int = 0  # how many
    of_friction: int = 0

    def of_flux(self, axis: int) -> int:
        return self.variables + axis * self.ways

    @property
    def source(self) -> int:
        return self.of_flux(len(self.extent))

    @property
    def friction(self) -> int:
        return self.source + self.of_source

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        cells = math.prod(self.extent)
        length = cells + 3 * (cells // min(self.extent)) + 2
        return self.friction + self.of_friction, length + -length % 8


class FluxPasses(NamedTuple):
    """What the sweep along one axis runs."""

    rates: Sequence[Pass]  # these leave du/dt in `line.result`, and the fluxes in `line.flux`
    timing: Sequence[Pass] = ()  # and these what limits the step
    self_driven: bool = False  # whether that can change within a step
    skips_uniform: bool = False


class Assembly:
    def __init__(
        self, builder: MeshBuilder, rows: TermRows, cellwise: Cellwise, positive: bool, uses: Uses
    ) -> None:
        self.builder, self.mesh, self.rows = builder, builder.mesh, rows
        self.cellwise, self.positive, self.uses = cellwise, positive, uses
        self.terms: list[Term] = []
        self.fluxes: list[FluxRows] = []
        self.explicit: list[Finisher] = []
        self.weighted: list[Finisher] = []
        self.of_denominators: list[Finisher] = []
        self.solver: Any = None

    @property
    def safe_fraction(self) -> float:
        return self.uses.safe_fraction if self.positive else math.nan

    def finish_explicit(self, kernel: Any, kind: type[Finisher] = Finisher, **fields: Any) -> None:
        if self.uses.explicit:
            self.explicit.append(kind(apply=kernel, **fields))

    def finish_weighted(self, kernel: Any, kind: type[Finisher] = Finisher, **fields: Any) -> None:
        if self.uses.patankar:
            self.weighted.append(kind(apply=self.uses.when_called(kernel), **fields))

    def finish(self, kernel: Any, kind: type[Finisher] = Finisher, **fields: Any) -> None:
        self.finish_explicit(kernel, kind, **fields)
        self.finish_weighted(kernel, kind, **fields)

    def add_sensor(self, sweeps: Sequence[tuple[Sequence[Pass], Sequence[Row]]]) -> Row:
        """From the passes and the inputs of each axis. Returns the input that holds the result."""
        made, sensed = self.builder.sensor(sweeps)
        self.terms.append(fluxes.SensorTerm(evaluate=fluxes.sense_shocks, sweeps=made))
        return sensed

    def add_fluxes(self, sweeps: Sequence[tuple[FluxPasses, Sequence[Row]]]) -> None:
        """The passes and the inputs of each axis, and the stages that add up their rates."""
        first, n = sweeps[0][0], self.rows.variables
        crossing = None  # along one axis, the fastest wave says all
        if len(sweeps) > 1 and first.timing:
            crossing = self.builder.cell_array("crossing rates")
        for index, (passes, inputs) in enumerate(sweeps):
            self._add_axis(index, passes, inputs, crossing)
        if crossing is not None:
            term = fluxes.CrossingTerm(team=self.mesh.team, self_driven=first.self_driven)
            self.terms.append(term.assign(evaluate=fluxes.find_fastest, rates=crossing))

        # With a source, only the sum is checked.
        fraction = math.nan if self.rows.of_source else self.safe_fraction
        advance: dict[str, Any] = {"kind": stages.Advance, "stop_variable": n}
        self.finish_explicit(stages.advance, **advance, safe_fraction=fraction)
        if n > 1:
            self.finish_weighted(stages.advance, **advance, first_variable=1)

    def _add_axis(
        self, index: int, passes: FluxPasses, inputs: Sequence[Row], crossing: Any
    ) -> None:
        axis, ways, meets = self.mesh.axes[index], self.rows.ways, ADD if index else SET
        rows = FluxRows(axis=axis, row=self.rows.of_flux(index), ways=ways)
        rows.sides = (axis.cells + 1) * axis.lines
        results = [
            Row("result", k, int(row), meets=meets)
            for k, row in enumerate(axis.order[: self.rows.variables])
        ]
        results = results[0 if self.uses.explicit else 1 :]  # Patankar stages read the flows
        # Two ways follow their net flux.
        flows = [Row("flux", ways - 1 + way, rows.row + way, at_faces=True) for way in range(ways)]
        timing, timed = list(passes.timing), []
        if crossing is not None:
            timing.append(fluxes.find_crossing_rates)
            timed.append(Row("crossing_rate", 0, crossing, meets=meets, owner=fluxes.Crossed))

        sweep: Callable[..., Any] = functools.partial(
            self.builder.sweep, index, inputs=inputs, skips_uniform=passes.skips_uniform
        )
        first = later = sweep([*passes.rates, *timing], outputs=results + timed + flows)
        if timing and not passes.self_driven:
            later = sweep(passes.rates, outputs=results + flows)
        term = fluxes.FluxTerm(rows=rows, first=first, later=later, self_driven=passes.self_driven)
        self.terms.append(term.assign(evaluate=fluxes.evaluate_fluxes))
        self.fluxes.append(rows)

    def complete(self, space: LinesSpace) -> None:
        work = StageWork(mesh=self.mesh, through=np.zeros(MOST_SIDES))
        space.assign(
            evaluate=rates.evaluate,
            terms=self.terms,
            findings=Findings(),
            fluxes=self.fluxes,
            work=work,
            explicit=stages.explicit if self.uses.explicit else None,
            explicit_finishers=self.explicit,
        )
        if self.uses.patankar:
            work.weights = self.builder.cell_array("weights")
            space.assign(
                patankar=self.uses.when_called(stages.patankar),
                solver=self.solver,
                weighted_finishers=self.weighted,
                denominator_finishers=self.of_denominators,
            )
