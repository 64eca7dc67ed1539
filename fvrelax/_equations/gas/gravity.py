"""A gas in the potential φ of gravity, which follows its variables in u and its primitives in q.

With β = ρ/p, an isothermal atmosphere has [log ρ] = -β[φ], and so [p] + ρ_log[φ] = 0. The force
across a face therefore takes the logarithmic mean of the density, and holds that atmosphere
exactly. Source: Chandrashekar and Klingenberg, SIAM J. Sci. Comput. 37 (2015), for the idea.
"""

import copy
import dataclasses
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, exp
from ..._compiled.tuples import State, join, minus, plus, times
from ..._mesh.boundaries.conditions import is_open
from ..._mesh.boundaries.sides import SideTable
from ..._mesh.grid import Grid, static_field
from ...fluxes._balances.forces import Force
from ...fluxes._balances.gravity import Lift
from ...fluxes._formulas.equation import Equation, Formula, no_emptier, remembered
from ...fluxes._formulas.means import log_mean
from ...fluxes._line import HELD, INFLOW, OUTFLOW
from .. import fluid
from ..water import ends


@formula
def force(left: State, right: State, p: Any) -> float:
    """B = ρ_log[φ]/2."""
    return 0.5 * log_mean(left[0], right[0]) * (right[-1] - left[-1])


def _balance(level: Equation, coldness: Formula, state_of: Formula) -> Force:
    """`coldness(u, p)` is β, and `state_of(q, p)` is u. Neither sees the potential."""
    has_energy, gradient, across = (
        level.pressure is not None,
        level.entropy_variables,
        level.components - 1,
    )
    zeros, work = (0.0,) * across, (1.0,) * has_energy

    @formula
    def terms(left: State, right: State, p: Any) -> tuple[State, State]:
        b = force(left, right, p)
        return join(b, zeros, times(b * left[1], work)), join(-b, zeros, times(-b * right[1], work))

    @formula
    def rise(own: State, other: State, p: Any) -> float:
        """{β}[φ] between two states u."""
        return 0.5 * (coldness(own[:-1], p) + coldness(other[:-1], p)) * (other[-1] - own[-1])

    @formula
    def raised(own: State, other: State, p: Any) -> float:
        return exp(-at_least(rise(own, other, p), 0.0))

    @formula
    def level_jump(left: State, right: State, p: Any) -> State:
        """All of u thins in the same proportion."""
        a, b = state_of(left[:-1], p), state_of(right[:-1], p)
        thinning = -log_mean(a[0], b[0]) * rise(join(a, left[-1]), join(b, right[-1]), p)
        return times(thinning / at_least(a[0] + b[0], TINY), plus(a, b))

    @formula
    def jumps(left: State, right: State, p: Any) -> tuple[State, State]:
        """Those of the two states at the higher level. Thinning one changes only its first w."""
        a, b = join(state_of(left[:-1], p), left[-1]), join(state_of(right[:-1], p), right[-1])
        du = minus(times(raised(b, a, p), b[:-1]), times(raised(a, b, p), a[:-1]))
        w_left, w_right = (
            gradient(no_emptier(left[:-1], p.dry), p),
            gradient(no_emptier(right[:-1], p.dry), p),
        )
        dw, shift = minus(w_right, w_left), rise(a, b, p) if has_energy else b[-1] - a[-1]
        return du, join(dw[0] + shift, dw[1:])

    fall = formula(lambda left, right, p: left[-1] - right[-1])
    return (Lift if has_energy else Force)(force, terms, fall, raised, level_jump, jumps, jumps)


@remembered
def under_gravity(level: Equation, coldness: Formula, state_of: Formula) -> Equation:
    """With an energy, the entropy stays as it is. Without one, it is the energy, and gains ρφ."""
    equation = dataclasses.replace(
        fluid.with_field(level), balance=_balance(level, coldness, state_of)
    )
    return (
        equation
        if level.pressure
        else fluid.with_potential_energy(equation, formula(lambda q, p: q[-1]))
    )


class Gas(fluid.Fluid):
    """What both gases do with a potential."""

    def __init__(self, grid: Grid, potential: Any, *variables: str) -> None:
        super().__init__(grid, *variables)
        self.potential = None if potential is None else static_field("potential", potential, grid)
        self.remembers_start = potential is not None

    def fields(self) -> dict[str, Array]:
        return {} if self.potential is None else {"potential": self.potential}

    def line_fields(self, axis: int) -> list[Array]:
        return list(self.fields().values())

    def acceleration(self) -> float:
        return 0.0 if self.potential is None else ends.steepest(self.grid, self.potential)

    def adapt_side(self, table: SideTable, start: Array | None) -> None:
        """Gas that an outflow continued would fall for ever. So the initial gas lies beyond it."""
        if self.potential is None or not is_open(table.side):
            return
        steps = -np.diff(table.inwards(self.potential, 3), axis=0)
        table.rise[:] = ends.trend(steps) * (table.kinds == INFLOW)
        table.resistance[steps[0] != 0] = np.nan
        if start is not None:
            is_held = (table.kinds == OUTFLOW) & (steps[0] != 0)
            outside = np.array([table.inwards(row, 1)[0] for row in start])
            table.kinds[is_held], table.given[:, is_held] = HELD, outside[:, is_held]

    def uniform(self) -> "Gas":
        level = copy.copy(self)
        level.potential, level.remembers_start = None, False
        return level
