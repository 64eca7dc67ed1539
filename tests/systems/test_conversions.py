"""`conserved` and `primitive` of the fluids."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv

LINE, PLANE = fv.Grid(0, 1, 5), fv.Grid((0, 0), (1, 1), (4, 5))
FIELDS = {
    fv.Euler: ("density", "velocity", "pressure"),
    fv.IsothermalEuler: ("density", "velocity"),
    fv.ShallowWater: ("depth", "velocity"),
}


@pytest.mark.parametrize("kind", FIELDS)
@pytest.mark.parametrize("grid", [LINE, PLANE], ids=["line", "plane"])
def test_primitive_is_the_inverse_of_conserved(kind, grid):
    rng, system = np.random.default_rng(0), kind(grid)
    given = {name: rng.uniform(0.5, 2, grid.shape) for name in FIELDS[kind]}
    given["velocity"] = rng.normal(size=(2, 4, 5) if grid is PLANE else 5)
    u = system.conserved(**given)
    assert u.shape == (len(given) + (grid is PLANE), *grid.shape)
    back = system.primitive(u)
    assert back._fields == FIELDS[kind]
    for name, values in given.items():
        assert_allclose(getattr(back, name), values, rtol=1e-13, strict=True)
        assert not np.shares_memory(getattr(back, name), u)
    assert_allclose(system.conserved(*back), u, rtol=1e-13)


def test_numbers_give_one_state():
    assert fv.ShallowWater(LINE).conserved(2, 3).tolist() == [2, 6]
    assert fv.IsothermalEuler(PLANE).conserved(2, 3).tolist() == [2, 6, 6]
    assert fv.Euler(LINE, heat_ratio=1.5).conserved(2, 3, 4).tolist() == [2, 6, 17]
    gas = fv.Euler(PLANE, heat_ratio=1.5)
    assert gas.conserved(2, (3, -1), 4).tolist() == [2, 6, -2, 18]
    assert fv.Inflow(gas.conserved(2, (3, -1), 4)).state == (2, 6, -2, 18)
    density, velocity, pressure = gas.primitive([2, 6, -2, 18])
    assert (density, velocity.tolist(), pressure) == (2, [3, -1], 4)


def test_a_pair_may_mix_a_number_and_an_array():
    u = fv.ShallowWater(PLANE).conserved(2, (0.5, PLANE.y))
    assert_array_equal(u, [np.full((4, 5), 2), np.ones((4, 5)), 2 * PLANE.y])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [fv.ShallowWater, fv.IsothermalEuler])
def test_vacuum_is_at_rest(kind):
    assert kind(LINE).primitive([[0, 1, 2, 0, 4], [0, 1, 1, 0, 1]]).velocity.tolist() == [
        *(0, 1, 0.5, 0, 0.25)
    ]


@pytest.mark.parametrize("kind", FIELDS)
def test_bad_arguments_are_named(kind):
    pressure = [1.0] * (kind is fv.Euler)
    with pytest.raises(ValueError, match=r"do not broadcast.*\(5,\).*velocity \(4,\)"):
        kind(LINE).conserved(np.ones(5), np.ones(4), *pressure)
    with pytest.raises(ValueError, match="it is a pair"):
        kind(PLANE).conserved(1, PLANE.x, *pressure)
    with pytest.raises((TypeError, ValueError), match="velocity"):
        kind(LINE).conserved(1, "fast", *pressure)
    with pytest.raises(ValueError, match=r"solution\.last\.u"):
        kind(LINE).primitive(np.ones((7, 2, 5)))
