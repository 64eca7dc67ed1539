"""The porous medium equation, against its formula and Barenblatt's solution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax import problems
from tests.twins import error_at_end


@pytest.mark.parametrize("exponent", [1.01, 1.5, 2, 3, 5, 12])
@pytest.mark.parametrize("boundary", ["wall", "periodic"])
@pytest.mark.parametrize("cells", [3, 513, 1100])
def test_rhs_equals_the_formula(exponent, boundary, cells):
    grid, u = fv.Grid(0, 2, cells), np.maximum(np.random.default_rng(0).normal(0.5, 1, cells), 0)
    padded = np.pad(u, 1, "edge" if boundary == "wall" else "wrap")
    a = exponent * padded ** (exponent - 1)
    expected = np.diff((a[1:] + a[:-1]) * np.diff(padded)) / (2 * grid.dx**2)
    computed = fv.PorousMedium(grid, exponent=exponent, boundary=boundary).rhs(0, u)
    assert_allclose(computed, expected, rtol=0, atol=1e-13 * abs(expected).max())


@pytest.mark.parametrize("exponent", [3, 5])
@pytest.mark.parametrize("method", [fv.MPSSPRK2(), fv.MPRK43I()], ids=repr)
def test_barenblatt_takes_few_steps_and_keeps_its_invariants(exponent, method):
    u = problems.barenblatt(exponent=exponent).solve(method=method, max_steps=50, save_every=1).u
    assert u.min() == 0
    assert_allclose(u.sum(1), u[0].sum(), rtol=1e-13)
    assert np.diff(np.sum(u * u, axis=1)).max() < 0


def test_barenblatt_is_right_on_a_fine_grid():
    assert error_at_end(problems.barenblatt(cells=20_000), method=fv.MPRK43I()) < 1.2e-5


@pytest.mark.parametrize("alpha", [1 / 2, 2 / 3, 1, 2])
def test_a_ring_keeps_its_mass_for_every_alpha(alpha):
    grid = fv.Grid(0, 1, 80)
    system, u0 = fv.PorousMedium(grid, boundary="periodic"), 1 + 0.5 * np.sin(2 * np.pi * grid.x)
    u = fv.solve(system, u0, (0, 0.1), method=fv.MPRK22(alpha), save_every=1).u
    assert_allclose(u.mean(1), 1, rtol=1e-13)


def test_an_entropy_rate_that_overflows_asks_for_other_units():
    with pytest.raises(fv.SolveError, match="units"):
        fv.solve(fv.PorousMedium(fv.Grid(0, 1, 3)), [1e100, 2e100, 3e100], (0, 1e-200))
