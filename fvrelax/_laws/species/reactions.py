"""The reactions of species: their operators, their share of du/dt, and words for a fault."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.arrays import Array, Vector, aligned
from ..._compiled.bundle import Bundle
from ..._compiled.jit import routine
from ..._compiled.later import later
from ..._compiled.user import Snapshot, UserKernel
from ..._mesh.grid import Grid, name_cell, ranks_of
from ..._operators.reactions import calls, explicit, reacting, stiff
from ..._operators.species.medium import Medium
from ..._operators.species.ranges import Accuracy
from ..._reactions.model import Reactions
from ..._species.species import Species, takes_cell
from ...integrators import _loop, _status
from ...integrators._attempt import Operator, nothing


class Fluid(NamedTuple):
    """What the reactions need to know of a fluid."""

    first_row: int  # of the species in its state
    fields: tuple[str, ...]  # that `cell` has beside the coordinates: `calls.GAS` or `calls.WATER`
    heat_ratio: float = 0.0  # of a gas whose energy is the row before the species
    temperature: float = 0.0  # of an isothermal gas


WIND = Fluid(0, ())


class _Cell(Reactions):
    """One cell, as a `PDS` whose kernel is at hand."""

    def __init__(self, kernel: UserKernel, species: Species, params: Array) -> None:
        self._kernels = {"rates": kernel}
        super().__init__({"rates": kernel}, len(species), species.pattern, params, False)


class _Reader(Bundle):
    read: Callable[[float, Vector, Vector], None]


@routine
def _read(own: _Reader, count: float, params: Vector, table: Vector) -> None:
    own.read(count, params, table)


class Chemistry:
    def __init__(self, species: Species, grid: Grid, fluid: Fluid) -> None:
        self.species, self.grid, self.fluid = species, grid, fluid
        pattern = species.pattern and tuple(tuple(side.tolist()) for side in species.pattern)
        cell = (*"xyz"[: len(grid.shape)], *fluid.fields) * takes_cell(species)
        catches = ranks_of(grid).size > 1
        self.shape = calls.Shape(len(species), pattern, len(species.params), cell, catches)  # type: ignore[arg-type]
        self.expansion = fluid.heat_ratio - 1 if fluid.heat_ratio else 0.0
        self.params = np.concatenate([species.params, self.expansion * np.array(species.heat)])
        self._snapshot = Snapshot(species.rates)

    def __reduce__(self) -> Any:
        return Chemistry, (self.species, self.grid, self.fluid)

    @functools.cached_property
    def kernels(self) -> list[UserKernel]:
        """For many cells, and for one."""
        makers = (calls.many_cells_kernel, calls.one_cell_kernel)
        return [make(self._snapshot, self.shape) for make in makers]

    def _table(self) -> Array:
        return aligned(calls.STATE + 2 * len(self.species), calls.PITCH)

    def _cell_run(self, space: Any, rtol: float) -> stiff.CellRun:
        params = np.concatenate([self.params, np.zeros(calls.STATE - calls.PLACE)])
        loop = space.small_run(_Cell(self.kernels[1], self.species, params), rtol)
        tolerances = loop.attempt.stepper.space.tolerances
        loop.assign(span_share=math.inf, stride=2 * stiff.MOST_STEPS)
        return stiff.CellRun(
            loop=loop, advance=later(_loop.advance), tolerances=tolerances, params=params
        )

    def operators(self, space: Any, medium: Medium, accuracy: Accuracy) -> list[Operator]:
        """The early half step and the late one."""
        n, table, fluid = len(self.species), self._table(), self.fluid
        batch = explicit.Batch(
            read=self.kernels[0],
            params=self.params,
            table=table,
            flat_table=table.reshape(-1),
            rtol=accuracy.rtol,
            atol=accuracy.atol,
            lanes=aligned(explicit.WANTS + 1, calls.PITCH),
            origin=np.arange(calls.LANES),
            **{name: aligned(n, calls.PITCH) for name in ("values", "slopes", "new")},
        )
        warmth = reacting.Warmth(
            energy_row=(fluid.first_row - 1) * bool(fluid.heat_ratio),
            expansion=self.expansion,
            temperature=fluid.temperature,
            heat=np.array(self.species.heat * any(self.species.heat), float),
        )
        space.reactor = reacting.Reactor(
            mesh=space.mesh,
            medium=medium,
            warmth=warmth,
            batch=batch,
            stiff=self._cell_run(space, accuracy.rtol),
            reads_place=bool(self.shape.cell),
            start=aligned(n, calls.PITCH),
            bad_cell=-1,
        )
        own = {"begin": nothing, "apply": reacting.react, "reactor": space.reactor}
        return [reacting.Reacting(is_late=is_late, **own) for is_late in (False, True)]

    def temperature(self, u: Array) -> Array:
        """Of a state (variable, cell)."""
        if not self.expansion:
            return np.full(u.shape[1], self.fluid.temperature)
        density, *momentum, energy = u[: self.fluid.first_row]
        with np.errstate(all="ignore"):  # in solids
            return (
                self.expansion * (energy - 0.5 * sum(m * m for m in momentum) / density) / density
            )

    def rates(self, t: float, carrier: Array, c: Array, temperature: Array) -> Array:
        """dc/dt for the concentrations (species, cell). It is NaN where a term is not allowed."""
        n, table, reader = len(c), self._table(), _Reader(read=self.kernels[0])
        places = [getattr(self.grid, axis).ravel() for axis in "xyz"[: len(self.grid.shape)]]
        warmth, rates = temperature + self.params[-n:] @ c, np.zeros(c.shape)
        wet = np.flatnonzero(carrier > 0)
        for cells in np.array_split(wet, len(wet) // calls.LANES + 1):
            own = table[:, : len(cells)]
            own[calls.TRAFFIC], own[calls.TIME] = math.nan, t
            own[calls.PLACE : calls.PLACE + len(places)] = [x[cells] for x in places]
            own[calls.CARRIER], own[calls.WARMTH] = carrier[cells], warmth[cells]
            own[calls.STATE : -n] = c[:, cells]
            _read(reader, float(len(cells)), self.params, table.reshape(-1))
            rates[:, cells] = np.where(np.isnan(own[calls.TRAFFIC]), math.nan, own[-n:])
        return rates

    def fault(self, spaces: list[Any]) -> str:
        failed = [space.reactor for space in spaces if space.reactor.bad_cell >= 0]
        if not failed:
            return ""
        reactor = min(failed, key=lambda one: one.bad_cell)
        attempt, cell = reactor.stiff.loop.attempt, name_cell(self.grid, reactor.bad_cell)
        if reactor.bad_status == reacting.TOO_COLD:
            return (
                f"the reactions in {cell} take up more heat than the gas has; let their rates "
                "fall with cell.temperature"
            )
        stepper, t = attempt.stepper, attempt.run.clock.t
        u = stepper.states[stepper.slots[0], 0]
        state = ", ".join(f"{k} = {v:.6g}" for k, v in zip(self.species.names, u, strict=True))
        if reactor.bad_status != _status.BAD_RATE:
            return (
                f"the reactions in {cell} need steps as short as {stepper.dt:.3g} at t = {t:.9g}, "
                f"where {state}; they may blow up there, and if not, raise rtol or atol"
            )
        network = stepper.space.rates
        if raised := self._raised(network.bad_time, u, reactor.stiff.params):
            return f"rates raised {raised} at t = {network.bad_time:.9g} in {cell}, where {state}"
        value = "NaN" if np.isnan(network.bad_value) else f"{network.bad_value:g}"
        return (
            f"{self._name_term(network.bad_term)} is {value} at t = {network.bad_time:.9g} in "
            f"{cell}, where {state}; rates must be finite and not negative (write a negative flow "
            "as a positive one in the other direction)"
        )

    def _raised(self, t: float, u: Array, params: Array) -> str:
        """Under MPI an exception has become a NaN, so Python must find it again."""
        n, pattern = len(u), self.species.pattern
        terms = np.zeros((n, n) if pattern is None else len(pattern[0])), np.zeros(n), np.zeros(n)
        try:
            with np.errstate(all="ignore"):
                calls.in_python(self.species.rates, self.shape)(t, u.copy(), params, *terms)
        except IndexError as error:
            return f"IndexError: {error}"
        except ArithmeticError:
            return ""  # compiled, it gives a number that is not finite
        except Exception as error:
            return f"{type(error).__name__}: {error}" * self.shape.catches
        return ""

    def _name_term(self, term: int) -> str:
        names, pattern = self.species.names, self.species.pattern
        flows = len(names) ** 2 if pattern is None else len(pattern[0])
        if term >= flows:
            kind, k = divmod(term - flows, len(names))
            return f"{('source', 'sink')[kind]}[{k}], of {names[k]},"
        i, j = divmod(term, len(names)) if pattern is None else (side[term] for side in pattern)
        return f"flow[{f'{i}, {j}' if pattern is None else term}], from {names[j]} into {names[i]},"
