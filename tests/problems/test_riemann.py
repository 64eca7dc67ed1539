from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fvrelax.problems._exact.riemann import isothermal_riemann, shallow_water_riemann


class Law(NamedTuple):
    solve: Callable
    pressure: Callable
    sound: Callable
    invariant: Callable  # v ± this is constant through a fan

    def flux(self, u):
        return np.array([u[1], u[1] * (u[1] / u[0]) + self.pressure(u[0]) if u[0] else 0.0])


GAS = Law(
    lambda left, right, xi: isothermal_riemann(left, right, 1.5, xi),
    lambda rho: 2.25 * rho,
    lambda rho: 1.5 + 0 * rho,
    lambda rho: 1.5 * np.log(rho),
)
WATER = Law(
    lambda left, right, xi: shallow_water_riemann(left, right, 9.81, xi),
    lambda h: 9.81 * h**2 / 2,
    lambda h: np.sqrt(9.81 * h),
    lambda h: 2 * np.sqrt(9.81 * h),
)
both_laws = pytest.mark.parametrize("law", [GAS, WATER], ids=["gas", "water"])

HARD = [
    ((1, 0), (1e-6, 0)),
    ((1, 40), (1, -40)),
    ((1, -20), (2, 30)),
    ((1, 3), (0, 0)),
    ((0, 0), (2, 9)),
    ((1, 0), (1e-200, 0)),
    ((1, 2), (1, 2)),
]


def random_pairs(count):
    rng = np.random.default_rng(7)
    density = 10 ** rng.uniform(-4, 1, (count, 2))
    return list(np.stack([density, density * rng.normal(0, 5, (count, 2))], axis=-1))


def right_shock(law, left, right):
    """Find the rightmost wave from samples alone; give its speed and the state behind it."""
    low, high = -1e4, 1e4
    for _ in range(70):
        middle = (low + high) / 2
        if law.solve(left, right, [middle])[0, 0] == right[0]:
            high = middle
        else:
            low = middle
    return low, law.solve(left, right, [low])[:, 0]


def test_dam_break_has_the_known_middle_depth():
    assert shallow_water_riemann((2, 0), (1, 0), 1, [0])[0, 0] == pytest.approx(1.4538409, abs=5e-8)


@pytest.mark.parametrize("mach", [5, 600])
def test_parting_gas_thins_exponentially(mach):
    u = isothermal_riemann((1, -mach), (1, mach), 1, [-0.9, 0, 0.9])
    assert_allclose(u, [[np.exp(-mach)] * 3, [0] * 3], rtol=1e-12)


@pytest.mark.parametrize("mach", [1e-3, 10, 1e8])
def test_colliding_gas_matches_the_closed_form(mach):
    root = (mach + np.sqrt(mach**2 + 4)) / 2
    u = isothermal_riemann((1, mach), (1, -mach), 1, np.array([0, 1 - 1e-9, 1 + 1e-9]) / root)
    assert_allclose(u, [[root**2, root**2, 1], [0, 0, -mach]], rtol=1e-13)


@pytest.mark.parametrize("film", [0, 1e-100, 5e-324])
def test_dry_dam_break_is_ritters(film):
    xi = np.linspace(-2, 3, 101)
    fan = np.clip(xi, -1, 2)
    depth = (2 - fan) ** 2 / 9
    u = shallow_water_riemann((1, 0), (film, 0), 1, xi)
    assert_allclose(u, [depth, depth * 2 * (1 + fan) / 3], rtol=0, atol=1e-14)


def test_gas_expands_into_vacuum_without_end():
    xi = np.array([-1, 0, 5, 500])
    density = np.exp(-1 - xi)
    assert_allclose(isothermal_riemann((1, 0), (0, 0), 1, xi), [density, density * (xi + 1)], 1e-13)


def test_parting_water_leaves_the_middle_dry():
    u = shallow_water_riemann((1, -3), (4, 24), 1, [-1.001, -0.999, 0, 1.999, 2.001])
    assert_array_equal(u[:, 1:4], 0)
    assert (u[0, [0, 4]] > 0).all()


@both_laws
@pytest.mark.parametrize(
    ("left", "right"), [((3, 0), (1, 0)), ((1, 0), (1e-6, 0)), ((1, 40), (2, -90))]
)
def test_shocks_are_compressive_and_obey_rankine_hugoniot(law, left, right):
    speed, behind = right_shock(law, left, right)
    assert behind[0] > right[0]
    assert_allclose(speed * (behind - right), law.flux(behind) - law.flux(right), rtol=1e-11)


@both_laws
@pytest.mark.parametrize("thin", [1e-6, 1e-30])
def test_fans_keep_their_invariant(law, thin):
    xi = np.linspace(-law.sound(2.0), 2, 50)
    density, momentum = law.solve((2, 0), (thin, 0), xi)
    velocity = momentum / density
    assert_allclose(velocity + law.invariant(density), law.invariant(2.0), rtol=1e-13)
    assert_allclose(velocity - law.sound(density), xi, rtol=0, atol=1e-13)


@both_laws
def test_integrals_change_by_the_boundary_fluxes(law):
    edge, points = 80, 200_000
    dx = 2 * edge / points
    xi = -edge + (np.arange(points) + 0.5) * dx
    for left, right in HARD + random_pairs(30):
        u = law.solve(left, right, xi)
        expected = edge * np.add(left, right) + law.flux(left) - law.flux(right)
        # The midpoint rule errs by at most dx/2 times the variation.
        bound = dx / 2 * np.abs(np.diff(u)).sum(axis=1) + 1e-12 * np.abs(expected)
        assert (u[0] >= 0).all()
        assert (np.abs(u.sum(axis=1) * dx - expected) <= bound).all(), (left, right)


@both_laws
def test_mirrored_data_give_the_mirrored_solution(law):
    xi = np.linspace(-30, 30, 601)
    flip = np.array([1, -1])
    for left, right in HARD + random_pairs(50):
        mirrored = law.solve(flip * right, flip * left, -xi)
        assert_array_equal(flip[:, None] * mirrored, law.solve(left, right, xi))


@both_laws
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_units_do_not_matter(law, scale):
    xi = np.linspace(-30, 30, 200)
    speed = law.sound(scale) / law.sound(1.0)
    units = np.array([scale, scale * speed])
    for left, right in HARD + random_pairs(20):
        scaled = law.solve(units * left, units * right, speed * xi)
        assert_allclose(scaled / units[:, None], law.solve(left, right, xi), 1e-10, 1e-13)


@both_laws
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("left", "right"), [*HARD, ((0, 0), (0, 0)), ((1e150, 0), (1e-300, 0)), ((1, -1e9), (1, 1e9))]
)
def test_time_zero_gives_the_data(law, left, right):
    u = law.solve(left, right, [-np.inf, 0, np.inf])
    assert_array_equal(u[:, ::2].T, [left, right])


@pytest.mark.parametrize("solve", [isothermal_riemann, shallow_water_riemann])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((-1, 0), (1, 0), 1, [0]), "left is"),
        (((1, 0), (1, np.nan), 1, [0]), "right is"),
        (((1, 0, 0), (1, 0), 1, [0]), "two finite numbers"),
        (((1, 0), (0, 1), 1, [0]), "no momentum"),
        (((1, 0), (1, 0), 0, [0]), "must be positive"),
        (((1, 0), (1, 0), 1, [np.nan]), "xi holds NaN"),
        (((1e-300, 1e300), (1, 0), 1, [0]), "overflows"),
        (((1e-300, 1e300), (0, 0), 1, [0]), "overflows"),
    ],
)
def test_bad_input_is_refused(solve, arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(*arguments)
