"""Thin water and thin gas move no faster than their data allow, and bores converge."""

import numpy as np
import pytest

import fvrelax as fv
from benchmarks.robustness import dam_error, riemann_speed
from fvrelax.problems._exact.riemann import isothermal_riemann, shallow_water_riemann

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("is_water", [True, False])
def test_a_fluid_that_leaves_dry_land_is_a_rarefaction(is_water):
    grid = fv.Grid(0, 1, 100)
    kind, riemann, own = (
        (fv.ShallowWater, shallow_water_riemann, {"gravity": 9.81})
        if is_water
        else (fv.IsothermalEuler, isothermal_riemann, {"sound_speed": 0.1})
    )
    system = kind(grid, dissipation="sharp", boundary="outflow", **own)
    u = fv.solve(system, system.conserved(0.01 * (grid.x < 0.5), -1.0), (0, 0.1)).last.u
    exact = riemann((0.01, -0.01), (0, 0), *own.values(), (grid.x - 0.5) / 0.1)
    assert np.abs(u[0] - exact[0]).sum() < 0.02 * exact[0].sum()
    assert np.abs(system.primitive(u).velocity).max() < 1.5


def test_one_fast_wet_cell_gains_no_energy():
    water = fv.ShallowWater(fv.Grid(0, 1, 30), dissipation="sharp")
    u0 = water.conserved(0.1 * (np.arange(30) == 15), 10.0)
    u = fv.solve(water, u0, (0, 0.5)).last.u
    assert water.entropy(u) <= water.entropy(u0)
    assert np.abs(water.primitive(u).velocity).max() < 10 + 2 * np.sqrt(0.981)


def seepage(t, x, u):
    return (-1e-5 if u[0] > 0 else 0.0), 0.0


def seepage_with_discharge(t, x, u):
    return (-1e-5, -1e-5 * u[1] / u[0]) if u[0] > 0 else (0.0, 0.0)


@pytest.mark.parametrize("manning", [0.0, 0.03])
@pytest.mark.parametrize("source", [seepage, seepage_with_discharge])
def test_a_sink_does_not_speed_up_the_water_that_it_leaves(source, manning):
    grid, speeds = fv.Grid(0, 100, 50), []
    water = fv.ShallowWater(
        grid, manning=manning, dissipation="sharp", boundary="wall", source=source
    )
    fv.solve(
        water,
        water.conserved(0.1 * (grid.x < 50), 0.0),
        (0, 300),
        callback=lambda t, u: speeds.append(np.abs(water.primitive(u).velocity).max()),
    )
    assert 0.2 < max(speeds) < 2.5


def chezy(t, x, u):
    return 0.0, (-9.81 * u[1] * abs(u[1]) / (40 * u[0]) ** 2 if u[0] > 1e-6 else 0.0)


def test_friction_as_a_source_takes_about_the_steps_of_the_built_in_one():
    grid, steps = fv.Grid(0, 2000, 400), []
    for friction in ({"source": chezy}, {"manning": 0.03}):
        water = fv.ShallowWater(
            grid, bed=0 * grid.x, dissipation="sharp", boundary="outflow", **friction
        )
        run = fv.solve(water, water.conserved(6.0 * (grid.x < 1000), 0.0), (0, 40))
        steps.append(run.stats.steps + run.stats.rejected)
        assert 1200 < grid.x[run.last.u[0] > 1e-2].max() < 1450  # 1614 with no friction
    assert steps[0] <= 5 * steps[1]


def test_random_riemann_problems_keep_to_the_exact_speeds():
    assert max(riemann_speed(seed) for seed in range(120)) < 1.5


@pytest.mark.parametrize("ratio", [2, 10, 20])
def test_the_error_of_a_dam_break_falls_with_the_cell(ratio):
    assert dam_error(ratio, 4000) < dam_error(ratio, 500) / 6
