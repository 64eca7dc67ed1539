"""A wind with no divergence makes no new extremes, or the run says that it did."""

import numpy as np
import pytest

import fvrelax as fv

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GRID = fv.Grid((0, 0), (1, 1), 50)
X, Y = np.pi * GRID.x, np.pi * GRID.y
SWIRL = np.sin(X) ** 2 * np.sin(2 * Y), -(np.sin(Y) ** 2) * np.sin(2 * X)


def eddies():
    """The central differences of a rough stream function."""
    psi = np.random.default_rng(0).random(GRID.shape)
    return np.roll(psi, -1, 1) - np.roll(psi, 1, 1), np.roll(psi, 1, 0) - np.roll(psi, -1, 0)


@pytest.mark.parametrize("dissipation", [None, "sharp", "smooth", "limited", "rusanov"])
@pytest.mark.parametrize(("speed", "boundary"), [(SWIRL, "wall"), (eddies(), "periodic")])
def test_a_uniform_concentration_stays_so(speed, boundary, dissipation):
    system = fv.Advection(GRID, speed=speed, dissipation=dissipation, boundary=boundary)
    u = fv.solve(system, np.ones(GRID.shape), (0, 0.5)).last.u
    np.testing.assert_allclose(u, 1, rtol=1e-11)


@pytest.mark.parametrize("amplitude", [0, 0.01])
def test_a_small_wave_on_a_large_background_keeps_its_range(amplitude):
    system = fv.Advection(GRID, speed=SWIRL, dissipation="sharp", order=2, boundary="wall")
    u = fv.solve(system, 35 + amplitude * np.sin(2 * X), (0, 0.5)).last.u
    assert np.abs(u - 35).max() <= 1.01 * amplitude + 1e-10


def test_an_overshoot_with_no_dissipation_is_warned_of():
    problem = fv.problems.rotation(cells=50, dissipation=None, boundary="outflow")
    with pytest.warns(RuntimeWarning, match="has reached .* use dissipation='sharp'"):
        run = fv.solve(problem.system, 1.0 * (problem.u0 == 1), (0, 1))
    assert run.last.u.max() > 1.5


@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
def test_a_failure_does_not_advise_the_scheme_in_use():
    problem = fv.problems.advection_shapes(cells=50, dissipation="sharp")
    with pytest.raises(fv.SolveError) as caught:
        problem.solve(method=fv.MPRK43I(patankar="never"), dt=0.5)
    assert "smaller step" in str(caught.value)
    assert "sharp" not in str(caught.value)
