"""The sharp flux skips the uniform parts of a tile. Where the tiles lie must not matter."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fvrelax as fv
from tests.twins import BURGERS


def gas(grid, patch):
    system = fv.Euler(grid)
    return system, system.conserved(1 + patch, 0.3, 1 + 5 * patch)


def water(grid, patch):
    system = fv.ShallowWater(grid, bed=0.2 * patch, dissipation="sharp")
    return system, system.conserved(1 + patch, 0.3)


def field(grid, patch):
    speed = 1 + patch if patch.ndim == 1 else (1 + patch, 0.5 - patch)
    return fv.Advection(grid, speed=speed, dissipation="sharp"), 1 + patch


def scalar(grid, patch):
    flux, *entropy, speed = BURGERS
    if patch.ndim > 1:
        flux, speed = (flux, flux), (speed, speed)
    return fv.ScalarLaw(grid, flux, *entropy, speed, dissipation="sharp"), 1 + patch


@pytest.mark.parametrize("shape", [(2500,), (75, 71)])
@pytest.mark.parametrize("make", [gas, water, field, scalar])
def test_a_patch_evolves_alike_wherever_it_lies(make, shape):
    grid = fv.Grid(0, 1, *shape) if len(shape) == 1 else fv.Grid((0, 0), (1, 1), shape)
    rng, patch, axes = np.random.default_rng(0), np.zeros(shape), range(-len(shape), 0)
    patch[(slice(4),) * len(shape)] = rng.uniform(0, 1, (4,) * len(shape))

    def evolve(shift):
        system, u = make(grid, np.roll(patch, shift, axes))
        run = fv.solve(system, u, (0, 2 * min(1 / n for n in shape)), relaxation=None)
        return np.roll(run.last.u, -shift, axes)

    first = evolve(np.zeros(len(shape), int))
    assert np.ptp(first) > 0.01
    for _ in range(12):
        assert_array_equal(evolve(rng.integers(0, shape)), first)
