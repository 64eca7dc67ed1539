"""What all fluids share: a state that starts with a density and a momentum.

A *barotropic* fluid has no more than that, since its pressure follows from its density. Its waves
travel at v_n ± c for the speed of sound c, and in the plane a shear wave travels with the flow.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._compiled.jit import formula
from .._compiled.maths import at_least, at_most, or_else, where
from .._compiled.tuples import (
    State,
    dot,
    each,
    filled,
    join,
    largest,
    magnitudes,
    mean,
    minus,
    plus,
    times,
)
from .._inputs.arrays import cell_array, without_labels
from .._laws.physics import Physics
from .._mesh.grid import Grid, per_axis
from .._species.species import check_species
from ..fluxes._formulas.equation import Equation, Formula
from ..fluxes._formulas.limiters import share_above
from ..fluxes._formulas.two_point import velocity

DERIVED = ("velocity", "speed", "pressure", "surface", "bed", "potential", "manning")


@formula
def wave_speeds(v: State, c: float) -> State:
    return join(v[0] - c, filled(v[1:], v[0]), v[0] + c)


@formula
def roe_velocity(root_left: float, v_left: State, root_right: float, v_right: State) -> State:
    """The mean that is weighted by the square roots of the densities."""
    share = 1 / at_least(root_left + root_right, 1e-300)
    return plus(times(root_left * share, v_left), times(root_right * share, v_right))


@formula
def split_waves(du: State, basis: State) -> State:
    """The amplitudes of the waves (1, v ± cn) and of the shear. `basis` is (c, 1/c, v)."""
    slowness, v = basis[1], basis[2:]
    rho_dv = minus(du[1:], times(du[0], v))
    return join(
        0.5 * (du[0] - slowness * rho_dv[0]), rho_dv[1:], 0.5 * (du[0] + slowness * rho_dv[0])
    )


@formula
def merge_waves(amplitudes: State, basis: State) -> State:
    c, v = basis[0], basis[2:]
    d_rho = amplitudes[0] + amplitudes[-1]
    rho_dv = join(c * (amplitudes[-1] - amplitudes[0]), amplitudes[1:-1])
    return join(d_rho, plus(times(d_rho, v), rho_dv))


@formula
def _velocity_range(
    v_left: State, c_left: float, v_right: State, c_right: float
) -> tuple[State, State]:
    """The middle and the half-width of the velocities that can arise between two states.

    By expanding, the left one can gain 2c towards the right, and the right one towards the left.
    Along the face, both get that room either way.
    """
    highest = at_least(v_left[0] + 2 * c_left, v_right[0])
    lowest = at_most(v_right[0] - 2 * c_right, v_left[0])
    along, shear = mean(v_left[1:], v_right[1:]), magnitudes(minus(v_right[1:], v_left[1:]))
    room = plus(times(0.5, shear), 2 * at_least(c_left, c_right))
    return join(0.5 * (highest + lowest), along), join(0.5 * (highest - lowest), room)


@formula
def _overshoot(middle: float, width: float, rho: float, m: float, d_rho: float, dm: float) -> float:
    """By how much the momentum of (ρ ± dρ, m ± dm) leaves its range, at worst."""
    m, dm = m - middle * rho, dm - middle * d_rho
    return at_least(abs(m + dm) - width * (rho + d_rho), abs(m - dm) - width * (rho - d_rho))


@formula
def _shortfall(middle: float, width: float, rho: float, m: float, d_rho: float, dm: float) -> float:
    """1 - θ, for the largest θ at which (ρ ± θ·dρ, m ± θ·dm) keep to the range."""
    worst = -_overshoot(middle, width, rho, m, d_rho, dm)
    return 1 - share_above(0.0, width * rho - abs(m - middle * rho), worst)


@formula
def bounded_velocity(
    u: State, du: State, v_left: State, c_left: float, v_right: State, c_right: float
) -> float:
    """The share of du that keeps the velocity within its range, so that thin water cannot race."""
    middle, width = _velocity_range(v_left, c_left, v_right, c_right)
    return 1 - largest(each(_shortfall, (middle, width, u[0], u[1:], du[0], du[1:])))


@formula
def is_slow(
    u: State, du: State, v_left: State, c_left: float, v_right: State, c_right: float
) -> bool:
    """Whether all of du keeps to that range."""
    middle, width = _velocity_range(v_left, c_left, v_right, c_right)
    return largest(each(_overshoot, (middle, width, u[0], u[1:], du[0], du[1:]))) < 0


@formula
def _keeps_to(m: float, rho: float, left: float, own: float, right: float, room: float) -> float:
    lowest, highest = at_most(at_most(left, right), own), at_least(at_least(left, right), own)
    return where(((lowest - room) * rho <= m) & (m <= (highest + room) * rho), 0.0, 1.0)


@formula
def is_among(u: State, left: State, own: State, right: State, room: float) -> bool:
    """Whether each component of the velocity is within `room` of the range of three others."""
    return largest(each(_keeps_to, (u[1:], u[0], left, own, right, room))) == 0


@formula
def kinetic_separation(left: State, right: State, dry: float) -> float:
    """ρ|[v]|² between two states u. ρ is the harmonic mean, since vacuum brakes nothing."""
    dv = minus(velocity(right[0], right[1:], dry), velocity(left[0], left[1:], dry))
    return 2 * left[0] * (right[0] / at_least(left[0] + right[0], 1e-300)) * dot(dv, dv)


@formula
def with_held_density(
    held: float, held_c: float, rho: float, v: State, c: float, outward: float, fastest: float
) -> State:
    """The state outside an end that holds a density, beside the fluid (ρ, v, c).

    It takes the velocity that leaves the outgoing wave as it is, but enters no faster than sound.
    Only a flow that does so already keeps its speed, up to `fastest`.
    """
    leaving = outward * v[0]
    sucked = (c + held_c) * (rho - held) / at_least(rho + held, 1e-300)
    normal = at_least(leaving + sucked, at_most(at_least(leaving, -fastest), -held_c))
    return times(held, join(1.0, outward * normal, v[1:]))


@formula
def complete_inflow(
    given: State,
    inner: tuple[float, State, float],
    held_c: float,
    least: float,
    after_jump: float,
    outward: float,
    fastest: float,
) -> State:
    """Fill in the free entries of an inflow from the fluid (ρ, v, c) just inside.

    A held momentum takes the inner density, but at least `least`, and cannot draw more than flows
    out at the speed of sound. A held density, whose speed of sound is `held_c`, holds nothing while
    the fluid leaves faster than sound, unless it exceeds `after_jump`, and so drives a jump in.
    """
    rho, v, c = inner
    leaving = outward * v[0]
    if math.isnan(given[0]):
        density = at_least(rho, where(outward * given[1] < 0, least, 0.0))
        normal = at_most(or_else(outward * given[1], rho * leaving), rho * at_least(c, leaving))
        return join(density, outward * normal, each(or_else, (given[2:], times(density, v[1:]))))
    if math.isnan(given[1]) and leaving > c and given[0] <= after_jump:
        return times(rho, join(1.0, v))
    return each(or_else, (given, with_held_density(given[0], held_c, rho, v, c, outward, fastest)))


def with_field(level: Equation) -> Equation:
    """The same formulas, for states and primitives that end with a static field."""
    assert level.waves
    own: Any = level
    primitives, speeds, average = own.primitives, own.waves.speeds, own.waves.average

    def of_one(f: Any) -> Any:
        return f and formula(lambda q, p: f(q[:-1], p))

    def of_two(f: Any) -> Any:
        return formula(lambda left, right, p: f(left[:-1], right[:-1], p))

    def after_two(f: Any) -> Any:
        return formula(lambda u, du, left, right, p: f(u, du, left[:-1], right[:-1], p))

    jacobian, plausible, of_mean = own.jacobian, own.is_plausible, own.flux_of_mean
    complete, outlet = own.complete_inflow, own.outlet
    cellwise = "entropy entropy_variables entropy_noise pressure carried physical_flux potential"
    return dataclasses.replace(
        level,
        fields=1,
        primitives=formula(lambda u, p: join(primitives(u[:-1], p), u[-1])),
        primitive_count=level.primitive_count + 1,
        wave_primitives=level.primitive_count + 1,
        **{
            name: of_one(getattr(level, name))
            for name in [*cellwise.split(), "speed", "sound_speed"]
        },
        flux=of_two(level.flux),
        flux_of_mean=of_mean and formula(lambda rho, a, b, p: of_mean(rho, a[:-1], b[:-1], p)),
        jacobian=formula(lambda q, dw, p: jacobian(q[:-1], dw, p)),
        waves=level.waves._replace(speeds=of_one(speeds), average=of_two(average)),
        admissible_share=after_two(level.admissible_share),
        has_room=after_two(level.has_room),
        is_plausible=formula(
            lambda u, a, b, c, room, p: plausible(u, a[:-1], b[:-1], c[:-1], room, p)
        ),
        complete_inflow=complete
        and formula(lambda u, q, out, resistance, p: complete(u, q[:-1], out, resistance, p)),
        outlet=outlet and formula(lambda held, q, out, p: outlet(held, q[:-1], out, p)),
    )


def with_potential_energy(equation: Equation, potential: Formula) -> Equation:
    """A barotropic fluid's entropy is its energy, which gains ρφ for φ = `potential(q, p)`."""
    energy, gradient = equation.entropy, equation.entropy_variables
    noise = equation.entropy_noise or formula(lambda q, p: 0.0)
    return dataclasses.replace(
        equation,
        entropy=formula(lambda q, p: energy(q, p) + q[0] * potential(q, p)),
        entropy_variables=formula(
            lambda q, p: join(gradient(q, p)[0] + potential(q, p), gradient(q, p)[1:])
        ),
        entropy_noise=formula(lambda q, p: noise(q, p) + abs(q[0] * potential(q, p))),
    )


def velocity_of(density: Array, momentum: Array) -> Array:
    """It is 0 in vacuum."""
    return np.divide(momentum, density, out=np.zeros_like(momentum), where=density != 0)


class Fluid(Physics):
    scalar = False
    no_one_step = ""

    def __init__(self, grid: Grid, density: str, momentum: str, *others: str) -> None:
        self.grid, self.shape, self.dimensions = grid, grid.shape, len(grid.shape)
        momenta = (
            [momentum]
            if self.dimensions == 1
            else [f"{momentum}_{axis}" for axis in "xyz"[: self.dimensions]]
        )
        self.variables = (density, *momenta, *others)
        signs = 1.0 - 2.0 * np.eye(len(self.variables))
        self.mirror = tuple(map(tuple, signs[1 : 1 + self.dimensions].tolist()))

    def carry(self, species: Any) -> None:
        """Take the user's `species`, which may be None."""
        if species is None:
            return
        along = [f"velocity_{axis}" for axis in "xyz"]
        taken = [
            *self.variables,
            *along,
            *DERIVED,
        ]
        self.species = check_species(species, taken)
        if any(species.drift):
            raise ValueError("drift is for Transport; the species of a fluid move with its mass")
        if any(species.heat) and "energy" not in self.variables:
            raise ValueError("heat is for Euler, since this fluid has no energy to take it")

    def state(self, flow: list[Array], species: Any) -> Array:
        """The rows of the flow, and then the amounts of the species at these concentrations."""
        if self.species is None:
            if species is not None:
                raise ValueError("this system has no species; build it with species=Species(...)")
            return np.array(flow)
        names = self.species.names
        if isinstance(species, Mapping) and set(species) == set(names):
            species = [species[name] for name in names]
        is_listed = isinstance(species, list | tuple) or np.ndim(species) not in (
            0,
            self.dimensions,
        )
        if len(names) == 1 and species is not None and not (is_listed and len(species) == 1):
            species = [species]
        species = without_labels("species", species, self.shape, names)
        is_sequence = np.iterable(species) and not isinstance(species, Mapping)
        if not is_sequence or len(species) != len(names):
            raise ValueError(
                f"species= needs a concentration for each of {', '.join(names)}, in that order"
            )
        arrays = self._broadcast([(self.variables[0], flow[0]), *zip(names, species, strict=True)])
        return np.array([*np.broadcast_arrays(arrays[0], *flow)[1:], *(arrays[0] * arrays[1:])])

    def concentrations(self, state: Array) -> Array:
        """They are 0 where there is no fluid."""
        return velocity_of(state[0], state[len(self.variables) :])

    def broadcast(self, velocity: Any, **scalars: ArrayLike) -> tuple[Array, list[Array]]:
        """The velocity with its components in front, and the other quantities, all of one shape."""
        velocity = without_labels("velocity", velocity, self.shape)
        components = per_axis("velocity", velocity, self.dimensions)
        named = [*scalars.items(), *(("velocity", one) for one in components)]
        arrays = self._broadcast(named)
        return np.array(arrays[len(scalars) :]), arrays[: len(scalars)]

    def _broadcast(self, named: list[tuple[str, Any]]) -> list[Array]:
        solid = self.grid.solid
        arrays = [cell_array(name, value, self.shape, solid=solid) for name, value in named]
        try:
            return list(np.broadcast_arrays(*arrays))
        except ValueError:
            shapes = ", ".join(
                f"{name} {a.shape}" for (name, _), a in zip(named, arrays, strict=True)
            )
            raise ValueError(f"the shapes do not broadcast: {shapes}") from None

    def density_and_velocity(self, u: ArrayLike) -> tuple[Array, Array, Array]:
        """The checked state, its density, and its velocity, which is 0 in vacuum."""
        state = cell_array("u", u, self.shape, self.names, self.grid.solid)
        rows = (len(self.names),)
        # `solution.u` has the times in front, and there may be as many of those as of variables.
        is_series = state.ndim == self.dimensions + 2 and state.shape[1:2] == rows
        if is_series or state.shape[:1] != rows:
            raise ValueError(
                f"u has shape {state.shape}, but needs the rows {', '.join(self.names)} in "
                "front; pass one state, such as solution.last.u"
            )
        if self.grid.solid is not None and state.shape[1:] == self.shape:
            state = np.where(self.grid.solid, 0.0, state)
        momentum = state[1 : 1 + self.dimensions]
        velocity = velocity_of(state[0], momentum)
        return state, state[0].copy(), velocity

    def as_given(self, velocity: Array) -> Array:
        """In 1D a velocity has no axis for its components."""
        return velocity[0] if self.dimensions == 1 else velocity
