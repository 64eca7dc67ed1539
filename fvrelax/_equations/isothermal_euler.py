"""The isothermal Euler equations. The primitives are (ρ, v), and c is the speed of sound."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._compiled.jit import formula
from .._compiled.maths import TINY, at_least, log, or_else, x_log_x
from .._compiled.tuples import State, dot, join, plus, times
from .._inputs import checks
from .._laws.law import Law, Source
from .._mesh.boundaries.conditions import Boundary
from .._mesh.grid import Grid, check_grid
from .._species.species import Species
from ..fluxes._formulas import two_point
from ..fluxes._formulas.equation import Equation, Waves
from ..fluxes._formulas.means import log_mean
from . import fluid
from .gas import gravity


class Parameters(NamedTuple):
    dry: float
    c: float


@formula
def primitives(u: State, p: Parameters) -> State:
    return join(u[0], two_point.velocity(u[0], u[1:], p.dry))


@formula
def entropy(q: State, p: Parameters) -> float:
    rho, v = q[0], q[1:]
    return 0.5 * rho * dot(v, v) + p.c * p.c * x_log_x(rho)


@formula
def entropy_variables(q: State, p: Parameters) -> State:
    rho, v = q[0], q[1:]
    return join(p.c * p.c * (log(rho) + 1) - 0.5 * dot(v, v), v)


@formula
def jacobian(q: State, dw: State, p: Parameters) -> State:
    rho, v = q[0], q[1:]
    d_rho = rho / (p.c * p.c) * (dw[0] + dot(v, dw[1:]))
    return join(d_rho, plus(times(d_rho, v), times(rho, dw[1:])))


@formula
def roe_average(left: State, right: State, p: Parameters) -> tuple[State, State]:
    v = fluid.roe_velocity(math.sqrt(abs(left[0])), left[1:], math.sqrt(abs(right[0])), right[1:])
    return fluid.wave_speeds(v, p.c), join(p.c, 1 / p.c, v)


@formula
def complete_inflow(
    given: State, q: State, outward: float, resistance: float, p: Parameters
) -> State:
    """Gas enters at the speed of sound at most."""
    least, after_jump = abs(given[1]) / p.c, q[0] * (q[1] / p.c) ** 2
    fastest = or_else(resistance, 0.0)
    return fluid.complete_inflow(
        given, (q[0], q[1:], p.c), p.c, least, after_jump, outward, fastest
    )


@formula
def outlet(pressure: float, q: State, outward: float, p: Parameters) -> State:
    """Where the held pressure would draw gas in, the gas outside is at rest."""
    held = fluid.with_held_density(pressure / (p.c * p.c), p.c, q[0], q[1:], p.c, outward, 0.0)
    return join(held[0], outward * at_least(outward * held[1], 0.0), held[2:])


@formula
def separation(left: State, right: State, p: Parameters) -> tuple[float, float]:
    jump = right[0] - left[0]
    of_density = p.c * p.c * jump * (2 * jump / at_least(left[0] + right[0], TINY))
    d = of_density + fluid.kinetic_separation(left, right, p.dry)
    return d, d


@functools.cache
def equation(dimensions: int) -> Equation:
    return Equation(
        parameters=Parameters(0.0, 0.0),
        variables=1 + dimensions,
        components=dimensions,
        primitives=primitives,
        primitive_count=1 + dimensions,
        entropy=entropy,
        entropy_variables=entropy_variables,
        entropy_noise=formula(lambda q, p: p.c * p.c * abs(q[0])),
        carried=formula(lambda q, p: q[1:]),
        physical_flux=formula(lambda q, p: two_point.transport(q[0], q[1:], p.c * p.c * q[0])),
        flux=formula(lambda a, b, p: two_point.isothermal_euler(log_mean(a[0], b[0]), a, b, p.c)),
        flux_of_mean=formula(lambda rho, a, b, p: two_point.isothermal_euler(rho, a, b, p.c)),
        potential=formula(lambda q, p: p.c * p.c * q[0] * q[1]),
        speed=formula(lambda q, p: abs(q[1]) + p.c),
        sound_speed=formula(lambda q, p: p.c),
        jacobian=jacobian,
        waves=Waves(
            formula(lambda q, p: fluid.wave_speeds(q[1:], p.c)),
            roe_average,
            fluid.split_waves,
            fluid.merge_waves,
            basis_size=2 + dimensions,
        ),
        admissible_share=formula(
            lambda u, du, a, b, p: fluid.bounded_velocity(u, du, a[1:], p.c, b[1:], p.c)
        ),
        has_room=formula(lambda u, du, a, b, p: fluid.is_slow(u, du, a[1:], p.c, b[1:], p.c)),
        wave_primitives=1 + dimensions,
        is_plausible=formula(
            lambda u, a, b, c, room, p: fluid.is_among(u, a[1:], b[1:], c[1:], room + 2 * p.c)
        ),
        separation=separation,
        complete_inflow=complete_inflow,
        outlet=outlet,
    )


@formula
def coldness(u: State, p: Parameters) -> float:
    return 1 / (p.c * p.c)


@formula
def conserved(q: State, p: Parameters) -> State:
    return times(q[0], join(1.0, q[1:]))


class IsothermalGas(gravity.Gas):
    is_barotropic = True

    def __init__(self, grid: Grid, sound_speed: float, potential: Any) -> None:
        super().__init__(grid, potential, "density", "momentum")
        self.sound_speed = sound_speed

    def equation(self, axis: int) -> Equation:
        level = equation(self.dimensions)
        return (
            level if self.potential is None else gravity.under_gravity(level, coldness, conserved)
        )

    def parameters(self, axis: int, scales: dict[str, float]) -> tuple[float, ...]:
        return (self.sound_speed,)

    def front_speed(self, u: Array) -> float:
        return float(np.abs(fluid.velocity_of(u[0], u[1:])).max() + 2 * self.sound_speed)


class Primitive(NamedTuple):
    density: Array
    velocity: Array


class PrimitiveMixture(NamedTuple):
    density: Array
    velocity: Array
    species: Array


class IsothermalEuler(Law):
    """ρ_t + div(ρv) = 0 and (ρv)_t + div(ρv⊗v) + c² grad ρ = 0. The state is density, momentum.

    The entropy is ρ|v|²/2 + c²ρ log ρ. Its conservative flux has the logarithmic mean of the
    density, and so keeps that positive. A cell with at most 1e-12 of the largest initial or inflow
    density counts as vacuum and has velocity 0; its state is never altered for that.

    `potential` is that of gravity in each cell, and adds density·potential to the entropy.

    With `species`, the state gains a row for each: density times its concentration.

    `order` is 2, 4 or 6. `dissipation` is None, "sharp", "smooth", "limited" or "rusanov"; shocks
    and vacuum need "sharp" or one of the last two. `boundary` is "periodic", "wall", "outflow", an
    `Inflow`, or a pair (left, right) of the last three. `source(t, x, u)` adds to du/dt.
    Source: Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.5.

    >>> import fvrelax as fv
    >>> import numpy as np
    >>> gas = fv.IsothermalEuler(fv.Grid(0, 1, 100))
    >>> u0 = gas.conserved(1 + 0.1 * np.sin(2 * np.pi * gas.grid.x), 0)
    >>> fv.solve(gas, u0, (0, 0.5)).stats.entropy_drift < 1e-14
    True
    """

    sound_speed: float
    potential: Array | None
    species: Species | None

    def __init__(
        self,
        grid: Grid,
        *,
        sound_speed: float = 1.0,
        potential: ArrayLike | None = None,
        species: Species | None = None,
        order: int | None = None,
        dissipation: str | None = None,
        boundary: Boundary = "periodic",
        source: Source | None = None,
    ) -> None:
        own: dict[str, Any] = {"sound_speed": checks.positive("sound_speed", sound_speed)}
        self._gas = IsothermalGas(check_grid(grid), own["sound_speed"], potential)
        own["potential"] = self._gas.potential
        self._gas.carry(species)
        own["species"] = species
        super().__init__(self._gas, grid, own, order, dissipation, boundary, source)

    def conserved(self, density: ArrayLike, velocity: ArrayLike, species: Any = None) -> Array:
        """The state. The arguments broadcast, so that numbers give one state for an `Inflow`.

        `species` has the concentration of each, if the system has any.
        """
        v, (rho,) = self._gas.broadcast(velocity, density=density)
        return self._gas.state([rho, *(rho * v)], species)

    def primitive(self, u: ArrayLike) -> Primitive | PrimitiveMixture:
        """The density and the velocity of a state. Vacuum is at rest."""
        state, rho, v = self._gas.density_and_velocity(u)
        flow = rho, self._gas.as_given(v)
        if self.species is None:
            return Primitive(*flow)
        return PrimitiveMixture(*flow, self._gas.concentrations(state))
