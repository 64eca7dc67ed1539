"""Water at open ends: nothing is pumped in, and rivers have their right depth and discharge."""

import numpy as np
import pytest

import fvrelax as fv
from benchmarks.robustness import rough_bed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def water_on(grid, bed, boundary="outflow", **options):
    return fv.ShallowWater(grid, bed=bed, boundary=boundary, dissipation="sharp", **options)


def settled(water, depth, t_end):
    return fv.solve(water, water.conserved(depth + 0 * water.bed, 0.0), (0, t_end))


def test_a_pond_on_rough_ground_keeps_about_its_water():
    bed = 0.1 * np.random.default_rng(14).random(50)
    mass = settled(water_on(fv.Grid(0, 100, 50), bed, manning=0.03), 0.3, 120).history.mass
    assert mass[-1] == pytest.approx(mass[0], rel=0.1)


def test_a_lake_on_a_slope_returns_to_its_level():
    grid = fv.Grid(0, 1000, 100)
    water = water_on(grid, 0.002 * grid.x, ("wall", "outflow"), manning=0.03)
    run = settled(water, 5 + np.exp(-(((grid.x - 500) / 50) ** 2)) - water.bed, 2e4)
    np.testing.assert_allclose(run.last.u[0] + water.bed, 5, rtol=0.02)


def test_a_sheet_runs_off_a_valley():
    grid = fv.Grid((0, 0), (600, 600), 30)
    water = water_on(grid, 0.02 * grid.y + 0.05 * np.abs(grid.x - 300), manning=0.03)
    mass = settled(water, 0.01, 1800).history.mass
    assert mass.max() <= mass[0] * (1 + 1e-12)
    assert mass[-1] < 0.5 * mass[0]


@pytest.mark.parametrize(("dimensions", "count"), [(1, 30), (2, 3)])
def test_random_beds_gain_no_water(dimensions, count):
    for seed in range(count):
        run = rough_bed(seed, dimensions)
        assert run.gain < 1.1
        assert not run.warned
        assert rough_bed(seed, dimensions, "drain").growth < 1e-14


def test_a_lake_at_rest_and_a_uniform_river_pass_through_outflows():
    grid = fv.Grid(0, 100, 50)
    lake = water_on(grid, np.random.default_rng(0).random(50), manning=0.03)
    run = settled(lake, 2 - lake.bed, 100)
    np.testing.assert_allclose(run.last.u, run.u[0], atol=1e-12)

    river = water_on(grid, -0.001 * grid.x, manning=0.03)
    u0 = river.conserved(np.ones(50), np.sqrt(0.001) / 0.03)  # Manning's formula
    np.testing.assert_allclose(fv.solve(river, u0, (0, 100)).last.u, u0, rtol=1e-9)


def test_an_inclined_plane_carries_its_inflow():
    grid = fv.Grid(0, 10, 100)
    water = water_on(grid, -0.15 * grid.x, (fv.Inflow((0.02, 0.01)), "outflow"))
    assert np.median(settled(water, 0.0, 100).last.u[1]) == pytest.approx(0.01, rel=0.01)


def test_a_supercritical_outflow_holds_no_depth():
    ends = fv.Inflow((None, 1.53)), fv.Inflow((0.66, None))
    water = fv.problems.bump(cells=200, boundary=ends).system
    run = settled(water, 0.66 - water.bed, 100)
    np.testing.assert_allclose(run.last.u[:, -1], (0.406, 1.53), rtol=0.01)


@pytest.mark.parametrize("width", [1, 2, 10])
def test_the_flow_over_a_levee_is_critical(width):
    grid, cell = fv.Grid(0, 500, 100), np.arange(100)
    bed = 2.0 * ((cell >= 50) & (cell < 50 + width))
    water = water_on(grid, bed, (fv.Inflow((None, 0.5)), fv.Inflow((0.0, None))))
    h, q = settled(water, 2.4 * (cell < 50), 3000).last.u[:, 25]
    head = h + (q / h) ** 2 / (2 * 9.81) - 2
    assert head == pytest.approx(1.5 * (0.5**2 / 9.81) ** (1 / 3), rel=0.05)


def test_a_rough_slope_carries_its_discharge_in_every_cell():
    grid = fv.Grid(0, 1800, 60)
    bed = -0.05 * grid.x + 0.075 * np.random.default_rng(1).normal(size=60)
    water = water_on(grid, bed, (fv.Inflow((None, 0.1)), "outflow"), manning=0.05)
    np.testing.assert_allclose(settled(water, 0.0, 6000).last.u[1], 0.1, rtol=0.2)


@pytest.mark.parametrize("method", [None, "OneStep"])
@pytest.mark.parametrize("cells", [3, 4, 5])
def test_a_wall_is_tight_however_near_an_open_end_is(cells, method):
    grid = fv.Grid(0, 1, cells)
    water = water_on(grid, -0.1 * grid.x, ("wall", "outflow"))
    run = fv.solve(water, water.conserved(1 + grid.x**2, 3 * grid.x), (0, 0.3), method=method)
    assert run.stats.mass_drift < 1e-14


@pytest.mark.parametrize("method", ["OneStep", None])
@pytest.mark.parametrize("slope", [0.0, 0.0324])
def test_a_torrent_passes_an_end_that_holds_only_its_depth(slope, method):
    grid, ends = fv.Grid(0, 100, 50), (fv.Inflow((1.0, None)), "outflow")
    own = {"bed": -slope * grid.x, "manning": np.sqrt(slope) / 6, "dissipation": "sharp"}
    water = fv.ShallowWater(grid, boundary=ends, **own)
    u0 = water.conserved(np.ones(50), 6.0)
    np.testing.assert_allclose(fv.solve(water, u0, (0, 100), method=method).last.u, u0, 1e-3)
