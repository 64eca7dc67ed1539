"""Inflows and the source as Python sees them: checks before a run, and words for a fault."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.user import Snapshot, UserKernel
from .._mesh.boundaries.conditions import SIDE_NAMES, Inflow, Sides, conditions_of, entries_of
from .._mesh.boundaries.sides import SideTable, face_places
from .._mesh.grid import Grid, axes_of, name_cell, ranks_of
from . import forcing
from .physics import Physics


class Supplies:
    def __init__(self, physics: Physics, grid: Grid, sides: Sides, source: Any) -> None:
        self.physics, self.grid, self.sides, self.source = physics, grid, sides, source
        self.inflows = [
            [one for one in conditions_of(*ends) if isinstance(one, Inflow)] for ends in sides
        ]
        self.snapshots = {"source": Snapshot(source)} if source is not None else {}
        arguments = "txyz"[: 1 + len(sides) * (len(sides) > 1)]
        for inflow in (one for of_axis in self.inflows for one in of_axis):
            if callable(inflow.state):
                forcing.check_call("the function of Inflow", inflow.state, tuple(arguments))
                self.snapshots[inflow.state] = Snapshot(inflow.state)
            else:
                self.inflow_state(inflow.state)

    def __reduce__(self) -> Any:
        return Supplies, (self.physics, self.grid, self.sides, self.source)

    @property
    def has_functions(self) -> bool:
        return bool(self.snapshots)

    def has_inflow_function(self, axis: int) -> bool:
        return any(callable(inflow.state) for inflow in self.inflows[axis])

    def kernels(self) -> dict[Any, UserKernel]:
        """The user's inflows by their functions, and the source."""
        catches, dimensions = ranks_of(self.grid).size > 1, len(self.grid.shape)
        like = 0.0 if self.physics.scalar else (0.0,) * len(self.physics.names)
        return {
            key: forcing.source_kernel(snapshot, dimensions, like, catches)
            if key == "source"
            else forcing.inflow_kernel(snapshot, dimensions, catches)
            for key, snapshot in self.snapshots.items()
        }

    def inflow_state(self, value: Any, where: str = "") -> Array:
        """The checked state of an inflow, with NaN where an entry is free."""
        entries, names = entries_of(value), self.physics.names
        if len(entries) != len(names):
            wanted = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
            raise ValueError(f"Inflow needs a value for {wanted}, but has {value!r}{where}")
        state = np.array(entries, float)
        if None in entries and not self.physics.equation(0).complete_inflow:
            raise ValueError(
                f"Inflow has {value!r}{where}, but only shallow water and isothermal Euler can "
                "leave an entry free; give a number for each variable"
            )
        flow = len(self.physics.variables)
        for k in np.flatnonzero(~(state[flow:] >= 0))[:1] + flow:
            raise ValueError(
                f"{names[k]} of Inflow is {entries[k]}{where}; it must be a number of at least 0"
            )
        if objection := self.physics.objection(state[:flow, None]):
            raise ValueError(f"{objection[1]} in the state of Inflow{where}; {objection[2]}")
        if self.physics.positive and state[0] < 0:
            raise ValueError(
                f"{names[0]} of Inflow is {state[0]:g}{where}; it must not be negative"
            )
        return state

    def _inflow_faces(self) -> Iterator[tuple[Inflow, Array]]:
        """Each inflow of this rank, with the places (axis, face) where it holds."""
        for index, ends in enumerate(self.sides):
            for which, side in enumerate(ends if self.inflows[index] else ()):
                for lines, condition in SideTable(
                    self.grid, index, which, side, 1, None
                ).conditions():
                    if isinstance(condition, Inflow):
                        yield condition, face_places(self.grid, index, which)[:, lines]

    def inflow_states(self, t: float) -> list[Array]:
        states = []
        for inflow, places in self._inflow_faces():
            if not callable(inflow.state):
                states.append(self.inflow_state(inflow.state))
                continue
            for place in places.T:
                arguments = _inflow_arguments(t, place)
                states.append(self.inflow_state(inflow.state(*arguments), _at(arguments)))
        return states

    def inflow_densities(self, t: float) -> list[float]:
        return np.nan_to_num([state[0] for state in self.inflow_states(t)]).tolist()

    def check_source(self, t: float, u: Array) -> None:
        names = self.physics.names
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

    def first_fault(self, spaces: list[Any]) -> str:
        """Words for the first bad value that any of these threads has met, if one has."""
        for index, which in np.ndindex(len(self.sides), 2):
            ends = [space.mesh.axes[index].ends[which] for space in spaces]
            if faulty := [end for end in ends if end.bad_line >= 0]:
                table = spaces[0].builder.tables[index][which]
                return self.bad_inflow(table, min(faulty, key=lambda end: end.bad_line))
        calls = [space.source_call for space in spaces if self.source is not None]
        if faulty := [call for call in calls if call.bad_cell >= 0]:
            return self._bad_source(min(faulty, key=lambda call: call.bad_cell))
        return ""

    def _bad_source(self, call: Any) -> str:
        arguments = self._source_arguments(call.bad_cell, call.bad_time, call.bad_state)
        return (
            f"the source {forcing.outcome(self.source, *arguments)} at t = {call.bad_time:.9g} in "
            f"{name_cell(self.grid, call.bad_cell)}, where u is {arguments[2]}; it must be finite"
        )

    def bad_inflow(self, table: SideTable, end: Any) -> str:
        place = face_places(self.grid, table.index, table.which)[:, end.bad_line]
        arguments, outcome = _inflow_arguments(end.bad_time, place), f"is {end.bad_values.tolist()}"
        in_python = forcing.outcome(table.condition_at(end.bad_line).state, *arguments)
        outcome = in_python if in_python.startswith("raised") else outcome
        rule = f"{self.physics.names[0]} must not be negative"
        if self.physics.equation(0).pressure:
            rule = "density and pressure must be positive"
        return (
            f"the {SIDE_NAMES[table.index][table.which]} Inflow {outcome} at t = "
            f"{end.bad_time:.9g}{_at(arguments, 'and')}; it must be finite, and its {rule}"
        )

    def _source_arguments(self, cell: int, t: float, u: Array) -> tuple[Any, ...]:
        x = [
            axis.lower + (axis.first + int(i) + 0.5) * axis.spacing
            for axis, i in zip(
                axes_of(self.grid), np.unravel_index(cell, self.grid.shape), strict=True
            )
        ]
        state = tuple(u[: len(self.physics.names)].tolist())
        return t, x[0] if len(x) == 1 else tuple(x), state[0] if self.physics.scalar else state


def _inflow_arguments(t: float, place: Array) -> tuple[float, ...]:
    return (t,) if len(place) == 1 else (t, *place.tolist())


def _at(arguments: tuple[float, ...], word: str = "at") -> str:
    """The place in an inflow's arguments, if it has one."""
    names, values = "xyz"[: len(arguments) - 1], (f"{x:.9g}" for x in arguments[1:])
    return f" {word} ({', '.join(names)}) = ({', '.join(values)})" if names else ""
