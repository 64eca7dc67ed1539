"""The four means against 60-digit arithmetic, and the system fluxes against Tadmor's condition."""

from decimal import Decimal, localcontext

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fvrelax import fluxes
from fvrelax.fluxes._formulas import means

EXACT = {
    "log_mean": lambda a, b: a if a == b else (a - b) / (a / b).ln(),
    "geometric_mean": lambda a, b: (a * b).sqrt(),
    "harmonic_mean": lambda a, b: 2 * a * b / (a + b),
    "arithmetic_mean": lambda a, b: (a + b) / 2,
}


def pairs():
    """Unrelated, nearly equal and equal numbers of every size."""
    rng = np.random.default_rng(0)
    a, b = 10 ** rng.uniform(-323, 308, (2, 500))
    near = a * (1 + 10 ** rng.uniform(-16, -0.2, 500))
    extremes = [5e-324, 1e-310, np.finfo(float).tiny, 1, 1e308, np.finfo(float).max]
    c, d = np.reshape(np.meshgrid(extremes, extremes), (2, -1))
    return np.r_[a, a, a, c], np.r_[b, near, a, d]


@pytest.mark.parametrize("name", EXACT)
def test_means_are_accurate_to_a_few_ulp_and_symmetric(name):
    mean, (a, b) = getattr(fluxes, name), pairs()
    with localcontext(prec=60):
        truth = np.array(list(map(EXACT[name], map(Decimal, a), map(Decimal, b))), float)
    assert np.max(np.abs(mean(a, b) - truth) / (truth - np.nextafter(truth, 0))) <= 4
    assert_array_equal(mean(a, b), mean(b, a))
    assert_array_equal(mean(a, a), a)


def test_the_cheap_forms_of_the_log_mean_are_exact_to_rounding():
    @numba.njit
    def cheap(a, b):
        above, below = means.log_mean_fraction(a, b, np.log(a), np.log(b))
        return means.are_within(a, b, means.CLOSE), means.close_log_mean(a, b), above / below

    for b in [1.0, 1 + 1e-9, *np.linspace(1.001, 1.999, 200)]:
        exact = float(EXACT["log_mean"](Decimal(1), Decimal(b)))
        assert cheap(1.0, b) == (True, *[pytest.approx(exact, rel=6e-16, abs=0)] * 2)
    assert not cheap(1.0, 2.001)[0]


def test_the_two_series_of_the_log_mean_give_the_same_bits():
    @numba.njit
    def both(a, b):
        applies = means.are_within(a, b, means.VERY_CLOSE)
        return applies, means.very_close_log_mean(a, b) - means.close_log_mean(a, b)

    assert {both(1.0, b) for b in np.linspace(0.981, 1.02, 200)} == {(True, 0.0)}


def test_log_mean_where_the_textbook_formula_fails():
    computed = fluxes.log_mean([1, 1e-300, 1e200, 0], [1 + 2.0**-40, 1, 1e200, 1])
    assert_allclose(computed, [1.0000000000004547, 1.4476482730108394e-3, 1e200, 0], rtol=5e-16)


@pytest.mark.parametrize("name", ["log_mean", "geometric_mean", "harmonic_mean"])
def test_positive_means_vanish_at_zero_and_are_nan_below(name):
    mean = getattr(fluxes, name)
    assert_array_equal(mean([0, 2, 0], [2, 0, 0]), 0)
    assert np.isnan(mean([-1, 1, -1, np.nan, 1], [1, -1, -1, 1, np.nan])).all()


@pytest.mark.parametrize("name", EXACT)
def test_means_broadcast_and_give_a_float_for_numbers(name):
    mean = getattr(fluxes, name)
    assert type(mean(1, 4)) is float
    table = mean([[1], [2]], [3, 4, 5])
    assert table.shape == (2, 3)
    assert table[0, 1] == mean(1, 4)


def euler(rho, v, c):
    """w, ψ and the physical flux."""
    w = np.array([c * c * np.log(rho) - v * v / 2, v])
    return w, c * c * rho * v, [rho * v, rho * (v * v + c * c)]


def water(h, v, g):
    w = np.array([g * h - v * v / 2, v])
    return w, g * h * h * v / 2, [h * v, h * (v * v + g * h / 2)]


@pytest.mark.parametrize(
    ("flux", "physics"), [(fluxes.isothermal_euler_flux, euler), (fluxes.shallow_water_flux, water)]
)
def test_system_fluxes_are_consistent_and_meet_tadmors_condition(flux, physics):
    rng = np.random.default_rng(2)
    rho, v = 10 ** rng.uniform(-3, 3, (2, 1000)), rng.normal(0, 3, (2, 1000))
    left, right = np.stack([rho, rho * v], axis=1)
    (w_left, psi_left, physical), (w_right, psi_right, _) = map(physics, rho, v, [1.7, 1.7])
    terms = np.array([*(w_right - w_left) * flux(left, right, 1.7), psi_left, -psi_right])
    assert np.max(np.abs(terms.sum(0)) / np.abs(terms).sum(0)) < 1e-13
    assert_allclose(flux(left, left, 1.7), physical, rtol=2e-15)
    assert_array_equal(flux([0, 0], [0, 0]), 0)
