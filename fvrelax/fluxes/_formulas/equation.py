"""What the numerical fluxes need to know of an equation: a handful of formulas on states.

States are tuples. `u` holds the conserved variables and then any static fields. `q` holds the
primitives: whatever the equation likes to compute once for each cell, with the positive variable
first. `left` and `right` are primitives too. `p` is a named tuple of parameters, whose first is
`dry`: the density up to which a cell counts as empty. Formulas know only the direction normal to a
face, and a vector has that component first.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._compiled.jit import formula
from ..._compiled.maths import at_least
from ..._compiled.tuples import State, join
from ..._compiled.workspace import load

Formula = Callable[..., Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Cellwise:
    """The formulas on the state of one cell."""

    parameters: Any  # an example of `p`
    variables: int = 1
    fields: int = 0
    components: int = 0  # of the momentum, which follows the positive variable in the state
    primitives: Formula | None = None  # (u, p) → q; by default q = u
    primitive_count: int = 0

    entropy: Formula  # (q, p) → U
    entropy_variables: Formula  # (q, p) → w = ∂U/∂u
    entropy_noise: Formula | None = None  # (q, p) → how far rounding moves U, over ε, beyond |U|
    pressure: Formula | None = None  # (q, p), where it must stay positive
    carried: Formula | None = None  # (q, p) → what a unit of mass carries of the other variables
    friction: Formula | None = (
        None  # (density, roughness, p) → κ in the force -κ|m|m on the momentum m
    )


class Waves(NamedTuple):
    """The eigensystem of the flux's Jacobian."""

    speeds: Formula  # (q, p) → the eigenvalues
    average: Formula  # (left, right, p) → the eigenvalues at Roe's average, and a `basis`
    split: Formula  # (du, basis) → the amplitudes of the waves in du
    merge: Formula  # (amplitudes, basis) → du
    basis_size: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Equation(Cellwise):
    """The formulas of u_t + f(u)_x = 0."""

    physical_flux: Formula  # (q, p) → f
    flux: Formula  # (left, right, p), with [w]·flux = [ψ]
    flux_of_mean: Formula | None = None  # (log mean of the densities, left, right, p) → `flux`
    potential: Formula | None  # (q, p) → ψ; None if the flux does work on the entropy
    speed: Formula  # (q, p) → max|λ|
    sound_speed: Formula | None = None  # (q, p), of a fluid; its velocity follows the density in q
    peak_speed: Formula | None = None  # (left, right, p): of a faster wave in between, else 0
    jacobian: Formula | None = None  # (q, dw, p) → ∂u/∂w · dw
    waves: Waves | None = None
    balance: Any = None  # what a static field does at a face; see `_balances`

    # (u, du, left, right, p) → the largest θ ≤ 1 at which u ± θ·du keep any bounds other than the
    # density's. With `strict_bounds`, the formulas are not defined beyond them.
    admissible_share: Formula | None = None
    strict_bounds: bool = False
    # The same arguments, in any common unit → True only if that θ is surely 1. It should be cheap.
    has_room: Formula | None = None

    # For `OneStep`.
    wave_primitives: int = 0  # how many of the primitives the waves and the physical flux read
    has_pressure: Formula | None = None  # (u) → whether it is positive
    # (u, left, own, right, room, p) → whether a cell that had the primitives `own` between those of
    # its neighbours can have come to u, if a force adds at most `room` to its velocity
    is_plausible: Formula | None = None
    # (u_left, u_right, p) → about [w]·[u], and the weight of mixing there. Neither is negative.
    separation: Formula | None = None

    leaving: Formula | None = None  # (u, du, outward, p) → du less the waves that enter
    inflow_flux: Formula | None = None  # (left, right, p), in place of Rusanov's
    # (given, inner, outward, resistance, p) → an inflow's state with its free entries filled in
    complete_inflow: Formula | None = None
    outlet: Formula | None = None  # (pressure, inner, outward, p) → the state outside an `Outlet`


# Kernels are made once for each equation. The bound lets go of a user's old ones.
remembered = functools.lru_cache(maxsize=256)


@formula
def _unchanged(u: State, p: Any) -> State:
    return u


def primitives_of(equation: Cellwise) -> Formula:
    return equation.primitives or _unchanged


@formula
def no_emptier(q: State, floor: float) -> State:
    """w is infinite in vacuum, so it is taken at a density of at least `floor`."""
    return join(at_least(q[0], floor), q[1:])


@remembered
def reader(equation: Cellwise) -> Formula:
    """(line, i) → q of cell i."""
    conserved, primitive = equation.variables + equation.fields, equation.primitive_count
    if equation.primitives:
        return formula(lambda line, i: load(line.q, i, primitive))
    return formula(lambda line, i: load(line.u, i, conserved))


@remembered
def admissibility(equation: Equation) -> Formula:
    """(u, p) → whether the formulas are defined at u, as far as more than its density decides."""
    primitives, speed = primitives_of(equation), equation.speed
    pressure: Any = equation.pressure
    if equation.pressure:
        return formula(lambda u, p: (u[0] > 0) & (pressure(primitives(u, p), p) > 0))
    if equation.strict_bounds:  # of the user's own bounds we know only that the speed is NaN beyond
        return formula(lambda u, p: speed(u, p) < math.inf)
    return formula(lambda u, p: True)
