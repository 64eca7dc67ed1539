"""Solid cells and sides with two conditions."""

import numpy as np
import pytest

import fvrelax as fv
from benchmarks import set_ups

N = 1 / 32
INSIDE = np.s_[..., 1:33, 3:27]


def boxes():
    """A grid, and a larger one whose fluid cells are the same."""
    outside = lambda x, y: (x < 0) | (x > 1) | (y < 0) | (y > 0.75)  # noqa: E731
    padded = fv.Grid((-N, -3 * N), (1 + 2 * N, 0.75 + N), (35, 28), solid=outside)
    return fv.Grid((0, 0), (1, 0.75), (32, 24)), padded


def embedded(values):
    whole = np.full((*values.shape[:-2], 35, 28), np.nan)
    whole[INSIDE] = values
    return whole


def gas_case(grid, spread, rng):
    gas = fv.Euler(grid, boundary="periodic" if grid.solid is not None else "wall")
    rho, v, p = 1 + rng.random((32, 24)), rng.normal(size=(2, 32, 24)), 0.1 + rng.random((32, 24))
    return gas, gas.conserved(spread(rho), spread(v), spread(p))


def water_case(grid, spread, rng):
    bed, manning, depth = rng.random((3, 32, 24))
    water = fv.ShallowWater(grid, bed=spread(bed), manning=spread(manning / 20), boundary="wall")
    return water, water.conserved(spread(np.maximum(depth - 0.3, 0)), 0)


def wind_case(grid, spread, rng):
    along_x, along_y, u = rng.random((3, 32, 24))
    wind = fv.Advection(grid, speed=(spread(along_x), spread(along_y - 0.5)), boundary="wall")
    return wind, spread(u)


@pytest.mark.parametrize("case", [gas_case, water_case, wind_case])
def test_a_box_of_solids_is_a_box_of_walls(case):
    runs = [
        fv.solve(*case(grid, spread, np.random.default_rng(0)), (0, 0.1), method="OneStep").last.u
        for grid, spread in zip(boxes(), (np.asarray, embedded), strict=True)
    ]
    np.testing.assert_allclose(runs[1][INSIDE], runs[0], 0, 1e-12)
    assert not runs[1][..., boxes()[1].solid].any()


def test_random_masks_keep_the_guarantees():
    mass, energy, entropy = np.max([set_ups.random_mask(seed) for seed in range(20)], axis=0)
    assert max(mass, energy, entropy) < 1e-13


def test_nothing_crosses_a_wall_of_one_cell():
    solid = np.eye(30, dtype=bool)  # its cells touch only at their corners
    grid = fv.Grid((0, 0), (1, 1), 30, solid=solid)
    gas, is_below = fv.Euler(grid, boundary="wall"), grid.y < grid.x - 1e-9
    u0 = gas.conserved(1.0, 0.0, np.where(is_below & (grid.x > 0.8), 1e4, 1.0))
    u = fv.solve(gas, u0, (0, 0.05)).last.u
    assert np.array_equal(u[:, ~is_below & ~solid], u0[:, ~is_below & ~solid])
    assert not np.array(gas.primitive(u).pressure)[solid].any()


def test_short_runs_between_open_ends_and_solids_keep_the_balance():
    rng = np.random.default_rng(1)
    grid = fv.Grid((0, 0), (1, 1), 20, solid=rng.random((20, 20)) < 0.3)
    inflow = fv.Inflow((1.4, 4.2, 0.0, 8.8))
    gas = fv.Euler(grid, boundary={"x": (inflow, "outflow"), "y": ("wall", "outflow")})
    u0 = gas.conserved(1 + rng.random(grid.shape), (1.0, 0.5), 1.0)
    solution = fv.solve(gas, u0, (0, 0.3))
    gain = set_ups.total(grid, solution.last.u[0] - np.where(grid.solid, 0, u0[0]))
    assert gain == pytest.approx(solution.history.mass_in[-1], abs=1e-13)


def test_the_bits_do_not_depend_on_threads_or_a_stop(assert_same_run, stopped):
    rng = np.random.default_rng(2)
    grid = fv.Grid((0, 0), (30, 1), (700, 20), solid=rng.random((700, 20)) < 0.1)
    gas = fv.Euler(grid)
    u0 = gas.conserved(1.0, 0.0, 10 ** rng.uniform(-2, 2, grid.shape))
    whole = fv.solve(gas, u0, (0, 0.03), threads=1)
    assert whole.stats.mass_drift < 1e-14
    assert_same_run(whole, fv.resume(stopped(fv.solve, gas, u0, (0, 0.03), max_steps=3), threads=2))


def test_a_wind_is_the_same_however_its_lines_are_cut():
    rng = np.random.default_rng(3)
    solid, u = rng.random((2, 600, 5))
    runs = []
    for turn, speed in ((np.asarray, (1.0, 0.0)), (np.transpose, (0.0, 1.0))):
        grid = fv.Grid((0, 0), turn(u).shape, turn(u).shape, solid=turn(solid < 0.1))
        runs.append(turn(fv.solve(fv.Advection(grid, speed=speed), turn(u), (0, 6)).last.u))
    np.testing.assert_allclose(*runs, 1e-12)
    assert runs[0].sum() == pytest.approx(u[solid >= 0.1].sum(), rel=1e-14)


def test_shocks_stand_where_theory_and_the_literature_have_them():
    angle, theory = set_ups.wedge(90)
    assert angle == pytest.approx(theory, abs=1.5)
    assert set_ups.forward_step(90) == pytest.approx((0.3, 0.6), abs=0.06)
    assert set_ups.double_mach(160) == pytest.approx(2.78, abs=0.05)


@pytest.mark.parametrize("method", ["OneStep", None])
def test_each_part_of_a_side_has_its_own_condition(method):
    grid = fv.Grid((0, 0), (2, 1), (40, 20))
    fast, slow = fv.Inflow((1.4, 4.2, 0.0, 8.8)), fv.Inflow((1.4, 2.8, 0.0, 5.3))
    lower = fv.Piecewise(lambda x, y: y < 0.25, slow, "wall")
    left = fv.Piecewise(lambda x, y: y > 0.7, fast, lower)
    gas = fv.Euler(grid, boundary={"x": (left, "outflow"), "y": "wall"})
    u0 = gas.conserved(np.full(grid.shape, 0.1), (2.0, 0.0), 0.05)
    solution = fv.solve(gas, u0, (0, 0.2), method=method)
    entered = solution.history.mass_in[-1] + 0.2 * 0.2  # and what has left on the right
    assert entered == pytest.approx(0.2 * (0.3 * 4.2 + 0.25 * 2.8), rel=2e-3)
    assert solution.stats.mass_drift < 1e-14


SQUARE = (0, 0), (1, 1), 8
BLOCKED = fv.Grid(*SQUARE, solid=lambda x, y: x > 0.5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: fv.Grid(*SQUARE, solid=np.zeros((8, 7), bool)),
            r"shape \(8, 7\), but needs \(8, 8\)",
        ),
        (lambda: fv.Grid(*SQUARE, solid=lambda x, y: x > -1), "there is no fluid"),
        (lambda: fv.Grid(*SQUARE, solid=lambda x, y: x - y), "only True and False"),
        (lambda: fv.Grid(*SQUARE, solid=lambda x, y: 0 < x < 1), "Join conditions with &"),
        (lambda: fv.Piecewise(lambda x: x > 0, "periodic", "wall"), "joins two whole sides"),
        (lambda: fv.Euler(BLOCKED).rhs(0, np.ones((4, 8, 8))), "runs only under OneStep"),
        (lambda: fv.Advection(BLOCKED).production_matrix(0, BLOCKED.x), "only under OneStep"),
        (lambda: fv.solve(fv.Advection(BLOCKED), BLOCKED.x, (0, 1), method="MPE"), "='OneStep'"),
        (lambda: fv.PorousMedium(fv.Grid(0, 1, 8, solid=lambda x: x > 0.5)), "use a plain grid"),
    ],
)
def test_what_is_not_offered_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_stream_runs_off_past_a_rock_beside_its_outflow():
    grid = fv.Grid((0, 0), (400, 30), (40, 6), solid=lambda x, y: (abs(x - 355) < 1) & (y > 25))
    depth = (0.03 / np.sqrt(0.002)) ** 0.6
    sides = {"x": (fv.Inflow((None, 1.0, 0.0)), "outflow"), "y": "wall"}
    bed = np.where(grid.solid, 1e3, -0.002 * grid.x)
    water = fv.ShallowWater(grid, bed=bed, manning=0.03, boundary=sides)
    u0 = water.conserved(np.full(grid.shape, depth), (1 / depth, 0))
    assert fv.solve(water, u0, (0, 2000)).last.u[0, -1] == pytest.approx(depth, rel=0.1)
