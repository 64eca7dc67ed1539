"""Shallow water over a bed, with friction, and with ends that hold one variable."""

import numpy as np
import pytest

import fvrelax as fv
from fvrelax import problems

LINE, PLANE = fv.Grid(0, 1, 60), fv.Grid((0, 0), (1, 1), (11, 13))
FRONTS = ["sharp", "limited", "rusanov"]


def assert_lake_stays(stopped, grid, level, **options):
    bed = np.random.default_rng(0).uniform(0, 1, grid.shape)
    water = fv.ShallowWater(grid, bed=bed, **options)
    u0 = water.conserved(np.maximum(level - bed, 0), 0)
    run = stopped(fv.solve, water, u0, (0, 1e3), max_steps=1000)
    assert run.status == "max_steps"
    assert np.abs(run.last.u - u0).max() < 1e-12


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("dissipation", [None, "smooth", *FRONTS])
@pytest.mark.parametrize("boundary", ["wall", "periodic"])
def test_a_lake_stays_at_rest(stopped, boundary, dissipation, order):
    assert_lake_stays(stopped, LINE, 1.3, order=order, dissipation=dissipation, boundary=boundary)


@pytest.mark.parametrize("grid", [LINE, PLANE], ids=["1D", "2D"])
@pytest.mark.parametrize("dissipation", ["sharp", "limited"])
@pytest.mark.parametrize("boundary", ["wall", "periodic", "outflow"])
@pytest.mark.parametrize("level", [0.7, 1.3], ids=["islands", "covered"])
def test_a_lake_stays_at_rest_with_islands_and_open_ends(
    stopped, level, boundary, dissipation, grid
):
    assert_lake_stays(stopped, grid, level, dissipation=dissipation, boundary=boundary)


@pytest.mark.parametrize(("dissipation", "order"), [(None, 2), (None, 4), (None, 6), ("sharp", 6)])
def test_a_smooth_wave_over_a_smooth_bed_shows_the_order(dissipation, order):
    depths = []
    for cells in (27, 81, 243):  # each centre is one of the next grid too
        grid = fv.Grid(0, 1, cells)
        bed = 0.2 * np.sin(2 * np.pi * grid.x)
        water = fv.ShallowWater(grid, bed=bed, order=order, dissipation=dissipation)
        u0 = water.conserved(1 + 0.05 * np.cos(2 * np.pi * grid.x) - bed, 0.1)
        u = fv.solve(water, u0, (0, 0.05), cfl=0.05).last.u
        depths.append(u[0])
        if dissipation is None:
            start, end = (np.sum(q * q / (2 * h) + 9.81 * h * (h / 2 + bed)) for h, q in (u0, u))
            assert end == pytest.approx(start, rel=1e-13, abs=0)
    coarse, fine = (np.abs(depths[k] - depths[k + 1][1::3]).max() for k in (0, 1))
    measured = np.log(coarse / fine) / np.log(3)
    assert 4.75 < measured < 6.3 if dissipation else measured == pytest.approx(order, rel=0.05)


def relative_error(problem, run):
    exact = problem.exact(run.last.t)[0]
    return np.abs(run.last.u[0] - exact).sum() / exact.sum()


@pytest.mark.parametrize(
    ("make", "cells", "bound"), [(problems.thacker, 400, 4e-3), (problems.bowl, 100, 5e-2)]
)
def test_water_in_a_basin_converges_to_thackers_solution(make, cells, bound):
    errors = []
    for problem in (make(cells=cells // 2), make(cells=cells)):
        run = problem.solve()
        errors.append(relative_error(problem, run))
        assert run.stats.minimum == 0
        assert max(run.stats.mass_drift, run.stats.entropy_drift) < 1e-13
    assert run.stats.steps <= 5000
    assert errors[1] < min(bound, errors[0] / 2)


def test_the_height_of_the_datum_does_not_matter():
    problem = problems.thacker()
    raised = problems.thacker(bed=problem.system.bed + 1000)
    assert np.abs(raised.solve().last.u[0] - problem.solve().last.u[0]).max() < 1e-9


def test_a_river_settles_over_the_bump():
    problem = problems.bump(cells=200)
    h, q = problem.solve().last.u
    # Bernoulli's head is that of the depth 2 downstream.
    exact = problem.exact(200)[0]
    head = 4.42**2 / (2 * 9.81 * exact**2) + exact + problem.system.bed
    np.testing.assert_allclose(head, 4.42**2 / (8 * 9.81) + 2, rtol=1e-12)
    assert np.abs(h - exact).mean() < 1e-4
    assert np.abs(q / 4.42 - 1).max() < 3e-3


@pytest.mark.parametrize("dissipation", ["sharp", "limited"])
@pytest.mark.parametrize("holds_depth", [False, True])
@pytest.mark.parametrize(
    ("slope", "manning", "q", "length"),
    [(1e-3, 0.03, 2.0, 1000), (0.02, 0.03, 1e-3, 100), (0.05, 0.02, 2e-3, 100)],
    ids=["river", "film", "fast film"],
)
def test_a_dry_channel_fills_to_the_normal_depth(
    slope, manning, q, length, holds_depth, dissipation
):
    normal, grid = (manning * q / slope**0.5) ** 0.6, fv.Grid(0, length, 50)
    ends = fv.Inflow((None, q)), fv.Inflow((normal, None)) if holds_depth else "outflow"
    water = fv.ShallowWater(
        grid, bed=-slope * grid.x, manning=manning, dissipation=dissipation, boundary=ends
    )
    run = fv.solve(water, np.zeros((2, 50)), (0, 12 * length * normal / q))
    np.testing.assert_allclose(run.last.u, np.tile([[normal], [q]], 50), rtol=1e-3)
    assert max(run.stats.mass_drift, run.stats.entropy_drift) < 1e-12


def rain(t, x, u):
    return 1e-5, 0.0


def test_rain_on_a_dry_slope_reaches_the_kinematic_depth():
    grid = fv.Grid(0, 100, 100)
    options = {"manning": 0.03, "dissipation": "sharp", "boundary": ("wall", "outflow")}
    water = fv.ShallowWater(grid, bed=-0.02 * grid.x, source=rain, **options)
    run = fv.solve(water, np.zeros((2, 100)), (0, 4000))
    kinematic = (0.03 * 1e-5 * grid.x / 0.02**0.5) ** 0.6
    np.testing.assert_allclose(run.last.u[0, 2:], kinematic[2:], rtol=0.01)
    assert run.last.u[0].sum() * grid.dx == pytest.approx(run.history.mass_in[-1], rel=1e-12)


@pytest.mark.parametrize("grid", [fv.Grid(0, 1, 4), fv.Grid((0, 0), (1, 1), 4)], ids=["1D", "2D"])
def test_friction_is_of_third_order_and_never_turns_the_flow(grid):
    """A uniform flow slows as v₀/(1 + κ h |v₀| t)."""
    velocity = 1.0 if len(grid.shape) == 1 else (0.6, -0.8)

    def slowed(h, **options):
        water = fv.ShallowWater(grid, manning=0.1, dissipation="sharp")
        u0 = water.conserved(np.full(grid.shape, h), velocity)
        run = fv.solve(water, u0, (0, 1), **options)
        rate = 9.81 * 0.1**2 * h ** (-4 / 3)
        np.testing.assert_allclose(water.rhs(0, u0)[1:], -rate * u0[1:], rtol=1e-12)
        return run, run.last.u[1].flat[0] / u0[1].flat[0], 1 / (1 + rate)

    errors = [abs(np.subtract(*slowed(0.1, dt=dt)[1:])) for dt in (0.01, 0.005)]
    assert np.log2(errors[0] / errors[1]) > 2.85
    run, kept, _ = slowed(1e-7, dt=0.1)
    assert run.stats.steps == 10
    assert 0 < kept < 1e-6


def opening(t):
    return None, min(t, 1.0)


@pytest.mark.parametrize("kind", [fv.ShallowWater, fv.IsothermalEuler])
def test_a_discharge_that_is_held_enters_exactly(kind):
    grid = fv.Grid(0, 10, 50)
    system = kind(grid, dissipation="limited", boundary=(fv.Inflow(opening), "wall"))
    run = fv.solve(system, system.conserved(np.full(50, 2.0), 0), (0, 3), breaks=[1.0])
    assert system.mass(run.last.u) == pytest.approx(20 + 2.5, rel=1e-4)


@pytest.mark.parametrize("kind", [fv.ShallowWater, fv.IsothermalEuler])
def test_a_depth_that_is_held_drains_a_basin_to_it(kind):
    grid = fv.Grid(0, 1, 10)
    system = kind(grid, dissipation="rusanov", boundary=("wall", fv.Inflow((1.0, None))))
    u = fv.solve(system, system.conserved(np.full(10, 1.5), 0), (0, 150)).last.u
    np.testing.assert_allclose(u, system.conserved(np.ones(10), 0), rtol=0, atol=1e-3)


def test_a_bad_bed_is_refused_with_its_cell():
    bed = np.zeros(PLANE.shape)
    bed[3, 5] = np.nan
    with pytest.raises(ValueError, match=r"bed is nan in cell \(3, 5\)"):
        fv.ShallowWater(PLANE, bed=bed)
    with pytest.raises(ValueError, match=r"shape \(13, 11\), but .* \(11, 13\)"):
        fv.ShallowWater(PLANE, bed=bed.T)
    with pytest.raises(ValueError, match="manning"):
        fv.ShallowWater(PLANE, manning=-0.1)


@pytest.mark.parametrize("make", [problems.bump, problems.rotation, problems.jet])
def test_a_file_keeps_the_fields_and_the_ends(make, tmp_path, stopped, assert_same_run):
    problem = make(cells=20, t_end=make(cells=20).t_span[1] / 4)
    stopped(problem.solve, max_steps=5).save(tmp_path / "run.npz")
    assert_same_run(fv.resume(fv.load(tmp_path / "run.npz")), problem.solve())


def test_another_bed_cannot_resume_a_run():
    run = problems.thacker(cells=20, t_end=0.1).solve()
    with pytest.raises(ValueError, match="its bed differs"):
        fv.resume(run, 0.2, system=problems.thacker(cells=20, bed=np.zeros(20)).system)


def test_a_cell_that_is_emptied_keeps_no_discharge():
    """On this grid the first step empties a cell, and a thin film reaches it at t = 1.5."""
    solution = problems.bowl(cells=150, t_end=1.6).solve()
    depth, *discharge = solution.last.u
    assert solution.stats.patankar_steps > 0
    assert not np.hypot(*discharge)[depth < 1e-14].any()
    assert solution.stats.rejected <= 0.02 * solution.stats.steps
