"""Inflows and the source as Python sees them: checks before a run, and words for a fault."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.user import Snapshot, UserKernel
from .._mesh.boundaries.conditions import SIDE_NAMES, Inflow, entries_of
from .._mesh.grid import Grid, axes_of, name_cell, ranks_of
from .._operators.method_of_lines.space import SOURCE_FAULT
from . import forcing
from .physics import Physics


@dataclass(frozen=True)
class Supplies:
    physics: Physics
    grid: Grid
    inflows: dict[tuple[int, int], Inflow]  # by axis and side
    source: Any
    snapshots: dict[Any, Snapshot] = field(default_factory=dict)  # by the keys of `kernels`

    def __post_init__(self) -> None:
        given: dict[Any, Any] = {place: side.state for place, side in self.inflows.items()}
        given["source"] = self.source
        self.snapshots.update({key: Snapshot(f) for key, f in given.items() if callable(f)})

    def __reduce__(self) -> Any:
        return Supplies, (self.physics, self.grid, self.inflows, self.source)

    @property
    def has_functions(self) -> bool:
        return self.source is not None or any(callable(s.state) for s in self.inflows.values())

    def kernels(self) -> dict[Any, UserKernel]:
        """The user's inflows by (axis, side), and the source."""
        catches, dimensions = ranks_of(self.grid).size > 1, len(self.grid.shape)
        kernels: dict[Any, UserKernel] = {
            place: forcing.inflow_kernel(self.snapshots[place], dimensions, catches)
            for place, side in self.inflows.items()
            if callable(side.state)
        }
        if self.source is not None:
            like = 0.0 if self.physics.scalar else (0.0,) * len(self.physics.variables)
            source = self.snapshots["source"]
            kernels["source"] = forcing.source_kernel(source, dimensions, like, catches)
        return kernels

    def inflow_state(self, value: Any, where: str = "") -> Array:
        """The checked state of an inflow, with NaN where an entry is free."""
        entries, names = entries_of(value), self.physics.variables
        if len(entries) != len(names):
            wanted = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
            raise ValueError(f"Inflow needs a value for {wanted}, but has {value!r}{where}")
        state = np.array(entries, float)
        if None in entries and not self.physics.equation(0).complete_inflow:
            raise ValueError(
                f"Inflow has {value!r}{where}, but only shallow water and isothermal Euler can "
                "leave an entry free; give a number for each variable"
            )
        if objection := self.physics.objection(state[:, None]):
            raise ValueError(f"{objection[1]} in the state of Inflow{where}; {objection[2]}")
        if self.physics.positive and state[0] < 0:
            raise ValueError(
                f"{names[0]} of Inflow is {state[0]:g}{where}; it must not be negative"
            )
        return state

    def inflow_densities(self, t: float) -> list[float]:
        densities, shape = [], self.grid.shape
        for (index, which), side in self.inflows.items():
            if not callable(side.state):
                densities.append(self.inflow_state(side.state)[0])
                continue
            for line in range(shape[1 - index] if len(shape) > 1 else 1):
                arguments = self._inflow_arguments(index, which, line, t)
                densities.append(self.inflow_state(side.state(*arguments), _at(arguments))[0])
        return np.nan_to_num(densities).tolist()

    def check_source(self, t: float, u: Array) -> None:
        names = self.physics.variables
        try:
            with np.errstate(all="ignore"):
                value = self.source(*self._source_arguments(0, t, u[:, 0]))
        except (ArithmeticError, ValueError):
            return  # compiled, it may give a number after all, and else the run says what it raised
        if value is None or np.size(value) != len(names):
            raise ValueError(
                f"source must return du/dt in the form of u, with a value for each of "
                f"{', '.join(names)}, but it returned {value!r}"
            )

    def describe(self, fault: Any) -> str:
        when, names = f"at t = {fault.time:.9g}", self.physics.variables
        if fault.side == SOURCE_FAULT:
            arguments = self._source_arguments(fault.place, fault.time, fault.values)
            return (
                f"the source {forcing.outcome(self.source, *arguments)} {when} in "
                f"{name_cell(self.grid, fault.place)}, where u is {arguments[2]}; it must be finite"
            )
        index, which = divmod(fault.side, 2)
        arguments = self._inflow_arguments(index, which, fault.place, fault.time)
        outcome = f"is {fault.values[: len(names)].tolist()}"
        if callable(state := self.inflows[index, which].state):
            in_python = forcing.outcome(state, *arguments)
            outcome = in_python if in_python.startswith("raised") else outcome
        rule = f"{names[0]} must not be negative"
        if self.physics.equation(0).pressure:
            rule = "density and pressure must be positive"
        return (
            f"the {SIDE_NAMES[index][which]} Inflow {outcome} {when}{_at(arguments, 'and')}; "
            f"it must be finite, and its {rule}"
        )

    def _inflow_arguments(self, index: int, which: int, line: int, t: float) -> tuple[float, ...]:
        axes = axes_of(self.grid)
        if len(axes) == 1:
            return (t,)
        own, other = axes[index], axes[1 - index]
        place = [
            own.upper if which else own.lower,
            other.lower + (other.first + line + 0.5) * other.spacing,
        ]
        return t, *(place[::-1] if index else place)

    def _source_arguments(self, cell: int, t: float, u: Array) -> tuple[Any, ...]:
        x = [
            axis.lower + (axis.first + int(i) + 0.5) * axis.spacing
            for axis, i in zip(
                axes_of(self.grid), np.unravel_index(cell, self.grid.shape), strict=True
            )
        ]
        state = tuple(u[: len(self.physics.variables)].tolist())
        return t, x[0] if len(x) == 1 else tuple(x), state[0] if self.physics.scalar else state


def _at(arguments: tuple[float, ...], word: str = "at") -> str:
    """The place in an inflow's arguments, if it has one."""
    _, *place = arguments
    return f" {word} (x, y) = ({place[0]:.9g}, {place[1]:.9g})" if place else ""
