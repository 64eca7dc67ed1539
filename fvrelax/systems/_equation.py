"""An equation is a handful of formulas on one or two states. This file wraps them in loops.

A state is a number, or a pair for a system. `u` is conserved, (density, momentum), and `q` is
primitive, (density, velocity); for a scalar law they are the same. `p` is the equation's parameter.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import formula, loop, named
from .._compiled.maths import at_least, lesser
from ..fluxes._dissipation import SMOOTHING
from ..fluxes._means import are_close
from ..fluxes._systems import Pair, with_velocity

Formula = Callable[..., Any]


@dataclass(frozen=True)
class Entropy:
    name: str | None  # under which the loops are cached; None for the user's own
    variables: int
    density: Formula  # U(q, p)
    gradient: Formula  # the entropy variables w(q, p) = ∂U/∂u


@dataclass(frozen=True)
class Equation:
    entropy: Entropy
    flux: Formula  # (q_left, q_right, p), with [w]·flux = [ψ]
    potential: Formula  # ψ(q, p)
    speed: Formula  # max|λ|(q, p)
    velocity: Formula  # (q, p): the mean of the characteristic speeds
    jacobian: Formula  # (q, dw, p): ∂u/∂w · dw
    close_flux: Formula | None = None  # a cheaper `flux` where the densities `are_close`


# An unsigned index spares Numba's test for a negative one, which would stop vectorisation.
@formula
def _read_one(states: Matrix, i: int) -> float:
    return states[0, np.uint64(i)]


@formula
def _read_two(states: Matrix, i: int) -> Pair:
    return states[0, np.uint64(i)], states[1, np.uint64(i)]


@formula
def _write_one(states: Matrix, i: int, value: float) -> None:
    states[0, np.uint64(i)] = value


@formula
def _write_two(states: Matrix, i: int, value: Pair) -> None:
    states[0, np.uint64(i)], states[1, np.uint64(i)] = value


@formula
def _same(u: float, dry: float) -> float:
    return u


@formula
def _denser_one(q: float, floor: float) -> float:
    return at_least(q, floor)


@formula
def _denser_two(q: Pair, floor: float) -> Pair:
    return at_least(q[0], floor), q[1]


_ACCESS: dict[int, tuple[Formula, ...]] = {
    1: (_read_one, _write_one, _same, _denser_one),
    2: (_read_two, _write_two, with_velocity, _denser_two),
}


@functools.lru_cache(maxsize=64)
def entropy_loops(entropy: Entropy) -> dict[str, Formula]:
    read, write, primitive, denser = _ACCESS[entropy.variables]
    density, gradient = entropy.density, entropy.gradient

    @loop
    @named(entropy.name)
    def entropies(u: Matrix, first: int, p: float, dry: float, out: Vector) -> None:
        for i in range(len(out)):
            out[i] = density(primitive(read(u, first + i), dry), p)

    @loop
    @named(entropy.name)
    def entropy_variables(
        u: Matrix, first: int, count: int, p: float, dry: float, floor: float, w: Matrix
    ) -> None:
        """w is infinite in vacuum, so it is taken at a density of at least `floor`."""
        for i in range(count):
            write(w, i, gradient(denser(primitive(read(u, first + i), dry), floor), p))

    return {"entropies": entropies, "entropy_variables": entropy_variables}


@functools.lru_cache(maxsize=64)
def flux_loops(equation: Equation) -> dict[str, Formula]:
    name, variables = equation.entropy.name, equation.entropy.variables
    read, write, primitive, denser = _ACCESS[variables]
    flux, close_flux = equation.flux, equation.close_flux or equation.flux
    speed, velocity = equation.speed, equation.velocity
    potential, jacobian = equation.potential, equation.jacobian

    @loop
    @named(name)
    def primitives(u: Matrix, first: int, p: float, dry: float, q: Matrix, speeds: Vector) -> float:
        """Returns the fastest speed."""
        negated = math.inf
        for i in range(len(speeds)):
            state = primitive(read(u, first + i), dry)
            write(q, i, state)
            speeds[i] = fastest = speed(state, p)
            negated = lesser(negated, -fastest)
        return -negated

    @loop
    @named(name)
    def fluxes(
        q: Matrix, first: int, reach: int, count: int, p: float, out: Matrix, at: int
    ) -> None:
        for i in range(count):
            write(out, at + i, flux(read(q, first + i), read(q, first + i + reach), p))

    @loop
    @named(name)
    def close_fluxes(
        q: Matrix, first: int, reach: int, count: int, p: float, out: Matrix, at: int
    ) -> bool:
        """Returns whether all pairs were close. If not, the result is of no use."""
        close = 0
        for i in range(count):
            left, right = first + i, first + i + reach
            write(out, at + i, close_flux(read(q, left), read(q, right), p))
            close += are_close(_read_one(q, left), _read_one(q, right))
        return close == count

    @loop
    @named(name)
    def smoothing(q: Matrix, speeds: Vector, count: int, p: float, dw: Matrix, out: Matrix) -> None:
        """λ/32 · ∂u/∂w · dw."""
        for i in range(count):
            write(out, i, jacobian(read(q, i), read(dw, i), p))
            for k in range(variables):
                out[k, i] *= SMOOTHING * speeds[i]

    @loop
    @named(name)
    def potential_and_velocity(q: Matrix, i: int, p: float, floor: float) -> tuple[float, float]:
        return potential(denser(read(q, i), floor), p), velocity(read(q, i), p)

    loops = (primitives, fluxes, close_fluxes, smoothing, potential_and_velocity)
    return {one.__name__: one for one in loops}
