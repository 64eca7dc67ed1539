"""Grids, boundaries and states in the plane, and what is said of bad ones."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fvrelax as fv
from tests.plane.systems import rough

GRID = fv.Grid((0, -1), (2, 0.25), (4, 5))


def test_the_coordinates_are_read_only_and_take_no_memory():
    assert (GRID.shape, GRID.cells, GRID.dx, GRID.dy) == ((4, 5), (4, 5), 0.5, 0.25)
    expected = np.meshgrid(np.arange(0.25, 2, 0.5), np.arange(-0.875, 0.25, 0.25), indexing="ij")
    assert_array_equal([GRID.x, GRID.y], expected)
    for coordinate in (GRID.x, GRID.y):
        assert 0 in coordinate.strides
        assert not coordinate.flags.writeable


def test_a_grid_is_a_value():
    same = fv.Grid([0, -1], np.array([2, 0.25]), np.array([4, 5]))
    assert len({GRID, same, pickle.loads(pickle.dumps(GRID))}) == 1
    assert repr(same) == "Grid(lower=(0.0, -1.0), upper=(2.0, 0.25), cells=(4, 5))"
    assert fv.Grid((0, 0), (1, 1), 7).shape == (7, 7)
    assert fv.Grid(0, 1, 7).shape == (7,)
    assert not hasattr(fv.Grid(0, 1, 7), "y")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((0, 1, (4, 5)), ValueError, "lower and upper are pairs"),
        (((0, 0), 1, 4), ValueError, "lower and upper are pairs"),
        (((0, 0, 0, 0), (1, 1, 1, 1), 4), ValueError, "length 4"),
        (((0, 0), (1, 1), (4,)), ValueError, "cells has length 1"),
        (((0, 0), (1, 1), (4, 2)), ValueError, "cells"),
        (((0, 0), (1, 1), (4, 4.5)), (TypeError, ValueError), "cells"),
        (((0, 1), (1, 1), 4), ValueError, "must lie above"),
        (((0, math.nan), (1, 1), 4), ValueError, "lower"),
        (((0, 0), (1, 1), 10**7), MemoryError, "fewer cells"),
        ((0, 1, "40"), TypeError, "cells"),
        (("0", "10", 40), TypeError, "lower"),
    ],
)
def test_a_bad_grid_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        fv.Grid(*arguments)


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (("wall", "outflow"), "dict with the keys 'x' and 'y'"),
        ({"x": "wall"}, "dict with the keys 'x' and 'y'"),
        ({"x": "wall", "y": "wall", "z": "wall"}, "dict with the keys 'x' and 'y'"),
        ({"x": "wall", "y": ("periodic", "wall")}, "joins both ends"),
        ({"x": "wall", "y": "walls"}, "walls"),
        ({"x": "wall", "y": (1.0, 0.0, 0.0)}, "one condition or a pair"),
        (fv.Inflow((1, 0)), "depth, discharge_x and discharge_y"),
    ],
)
def test_a_bad_boundary_is_refused(boundary, message):
    with pytest.raises(ValueError, match=message):
        fv.ShallowWater(GRID, boundary=boundary)


def test_boundaries_are_refused_where_they_do_not_apply():
    with pytest.raises(ValueError, match="for 2D grids"):
        fv.ShallowWater(fv.Grid(0, 1, 5), boundary={"x": "wall"})
    with pytest.raises(ValueError, match="diffusion has no waves"):
        fv.PorousMedium(GRID, boundary={"x": "wall", "y": "outflow"})
    with pytest.raises(TypeError, match=r"\(t, x, y\)"):
        fv.Advection(GRID, boundary=fv.Inflow(lambda t: 1.0))


def test_a_bad_state_is_located():
    water, (u, _) = fv.ShallowWater(GRID), rough("water", GRID.shape)
    with pytest.raises(ValueError, match=r"shape \(3, 5, 4\).*needs \(3, 4, 5\)"):
        fv.solve(water, u.swapaxes(1, 2), (0, 1))
    u[0, 3, 1] = -1
    with pytest.raises(ValueError, match=r"depth is -1 in cell \(3, 1\) of u0"):
        fv.solve(water, u, (0, 1))
    with pytest.raises(ValueError, match=r"not finite in cell \(3, 1\)"):
        fv.solve(fv.Advection(GRID, flux="harmonic"), np.maximum(u[0], 0), (0, 1))


def test_the_order_in_memory_does_not_matter():
    water, (u, _) = fv.ShallowWater(GRID), rough("water", GRID.shape)
    assert_array_equal(water.rhs(0, np.asfortranarray(u)), water.rhs(0, u))
    assert_array_equal(water.rhs(0, u.ravel()), water.rhs(0, u).ravel())
    assert water.mass(u) == pytest.approx(u[0].sum() * 0.5 * 0.25, rel=1e-15)
