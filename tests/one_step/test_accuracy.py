"""`OneStep` against a NumPy twin and exact solutions. benchmarks/one_step.py has the full sizes."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from tests.one_step.twin import gas_step

REFERENCES = Path(__file__).parent.parent / "data" / "gas-references.npz"
RING = fv.Grid(0.0, 1.0, 50)


def final(system, u0, t_end, **options):
    return fv.solve(system, u0, (0.0, t_end), method="OneStep", **options).last.u


def error_of(problem):
    """The mean over the cells, of the first variable."""
    error = problem.solve(method="OneStep").last.u - problem.exact(problem.t_span[1])
    return np.abs(error.reshape(-1, *problem.system.grid.shape)[0]).mean()


def orders(errors):
    return -np.diff(np.log2(errors))


@pytest.mark.parametrize("roughness", [0.0, 0.3])
def test_the_gas_takes_the_steps_of_its_twin(roughness):
    gas, noise = fv.Euler(RING), roughness * np.random.default_rng(0).uniform(-1, 1, (3, 50))
    wave = np.sin(2 * np.pi * RING.x)
    u = u0 = gas.conserved(1 + 0.5 * wave + noise[0], 1.5 * wave + noise[1], 1 + noise[2])
    for _ in range(5):
        u = gas_step(u, 0.2)
    assert np.abs(u - u0).max() > 0.1
    assert_allclose(final(gas, u0, RING.dx, dt=0.2 * RING.dx, relaxation=False), u, 0, 1e-12)


@pytest.mark.parametrize(
    ("name", "bound"),
    [("sod", 8.5e-4), ("lax", 3.4e-3), ("leblanc", 1.5e-3), ("double_rarefaction", 2.8e-3)],
)
def test_shock_tubes(name, bound):
    assert error_of(getattr(fv.problems, name)()) <= bound


@pytest.mark.parametrize(("name", "bound"), [("shu_osher", 0.1), ("blast_waves", 5.7e-2)])
def test_shocks_beside_a_fine_run_of_pyclaw(name, bound):
    solution = getattr(fv.problems, name)().solve(method="OneStep")
    assert np.abs(solution.last.u[0] - np.load(REFERENCES)[name]).sum() * solution.grid.dx <= bound


def test_moving_shores():
    problem = fv.problems.thacker()
    assert error_of(problem) <= 3e-3 * problem.u0[0].mean()


def test_advected_shapes():
    problem = fv.problems.advection_shapes(cells=400)
    assert error_of(problem) * 400 * problem.system.grid.dx <= 1e-2


def test_a_rotation_and_a_swirl():
    assert error_of(fv.problems.rotation(cells=100)) <= 1.3e-2
    assert error_of(fv.problems.swirl()) <= 6e-5
    assert error_of(fv.problems.swirl(t_end=0.75)) <= 2e-4


def test_an_implosion():
    problem = fv.problems.noh(cells=50)
    assert error_of(problem) <= 0.08 * problem.exact(2.0)[0].mean()


def test_smooth_advection_is_of_seventh_order():
    assert orders([error_of(fv.problems.advection(cells=n)) for n in (40, 80)]) > 6.7


def test_a_vortex_is_of_second_order():
    assert orders([error_of(fv.problems.vortex(cells=n)) for n in (80, 160)]) > 1.9


def heating(t, x, u):
    return 0.3 * np.sin(2 * np.pi * x + 5 * t), -2 * u[1], np.cos(3 * t) * u[0]


def test_a_source_leaves_the_order_at_two():
    """Against the method of lines at order 6, whose own error is far smaller."""
    errors = []
    for cells in (200, 400, 800):
        gas = fv.Euler(fv.Grid(0, 1, cells), source=heating, order=6, dissipation=None)
        u0 = gas.conserved(1 + 0.2 * np.sin(2 * np.pi * gas.grid.x), 0.5, 1.0)
        truth = fv.solve(gas, u0, (0, 0.2), cfl=0.3, relaxation=False).last.u
        errors.append(np.abs(final(gas, u0, 0.2) - truth).mean())
    assert_allclose(orders(errors), 2, atol=0.15)


def test_friction_slows_a_uniform_flow_at_second_order():
    """m' = -κm² has the solution m/(1 + κmt)."""
    water = fv.ShallowWater(RING, gravity=1.0, bed=np.zeros(50), manning=2.0)
    ends = [final(water, water.conserved(np.ones(50), 1.0), 0.5, dt=dt) for dt in (4e-3, 2e-3)]
    assert_allclose(orders([np.abs(u[1] - 1 / 3).max() for u in ends]), 2, atol=0.1)


@pytest.mark.parametrize("manning", [0.03, 1.0])
def test_a_river_keeps_its_normal_depth(manning):
    grid, slope = fv.Grid(0.0, 500.0, 50), 1e-3
    discharge, ends = (
        np.sqrt(slope) / manning,
        (fv.Inflow((None, np.sqrt(slope) / manning)), fv.Inflow((1.0, None))),
    )
    water = fv.ShallowWater(grid, bed=-slope * grid.x, manning=manning, boundary=ends)
    u0 = water.conserved(np.ones(50), discharge)
    assert_allclose(final(water, u0, 2000.0), u0, rtol=1e-3)


def test_a_contact_stays_at_rest():
    gas = fv.Euler(RING)
    u0 = gas.conserved(10 ** np.random.default_rng(0).uniform(-2, 2, 50), 0.0, 1.0)
    assert_allclose(final(gas, u0, 0.5), u0, 1e-13, 1e-13)


@pytest.mark.parametrize("boundary", ["wall", "outflow"])
@pytest.mark.parametrize("grid", [RING, fv.Grid((0, 0), (1, 1), (14, 11))])
def test_a_lake_with_islands_stays_at_rest(grid, boundary):
    bed = np.random.default_rng(1).random(grid.shape)
    water = fv.ShallowWater(grid, bed=bed, manning=0.03, boundary=boundary)
    u0 = water.conserved(np.maximum(0.7 - bed, 0), 0.0)
    assert_allclose(final(water, u0, 2.0), u0, 0, 1e-13)


@pytest.mark.parametrize("make", [fv.problems.rotation, fv.problems.swirl])
def test_a_uniform_concentration_stays_so(make):
    assert_allclose(final(make(cells=24).system, np.full((24, 24), 0.7), 1.0), 0.7, 1e-13)


@pytest.mark.parametrize("name", ["blast_waves", "leblanc", "dry_dam_break", "euler_vacuum"])
def test_a_mirrored_run_agrees(name):
    problem = getattr(fv.problems, name)(cells=100)
    signs = np.array([[1], [-1], [1]])[: len(problem.u0)]
    u, image = (
        final(problem.system, u0, problem.t_span[1])
        for u0 in (problem.u0, signs * problem.u0[:, ::-1])
    )
    assert_allclose(signs * image[:, ::-1], u, 0, 1e-8 * np.abs(u).max())


@pytest.mark.parametrize("name", ["blast_waves", "double_rarefaction"])
def test_a_gas_in_other_units_agrees(name):
    problem, (density, length, speed) = getattr(fv.problems, name)(cells=100), (3e-7, 5e4, 7e2)
    gas = fv.Euler(fv.Grid(0.0, length, 100), boundary=problem.system.boundary)
    units, t_end = density * speed ** np.arange(3.0)[:, None], problem.t_span[1]
    u = final(problem.system, problem.u0, t_end)
    scaled = final(gas, units * problem.u0, t_end * length / speed)
    assert_allclose(scaled / units, u, 0, 1e-8 * np.abs(u).max())


@pytest.mark.parametrize("unit", [2.0**-660, 2.0**660])
def test_relaxation_works_where_the_square_of_the_data_is_out_of_range(unit):
    system, u0 = fv.Advection(RING), 1.0 * (np.abs(RING.x - 0.5) < 0.2)
    solution = fv.solve(system, unit * u0, (0, 1), method="OneStep")
    assert solution.stats.relaxed_steps > 0 == solution.stats.rejected
    assert_allclose(solution.last.u / unit, final(system, u0, 1.0), 0, 1e-8)


def test_water_in_other_units_agrees():
    problem, feet = fv.problems.thacker(cells=60, t_end=1.0), 1 / 0.3048
    grid, units = fv.Grid(0.0, 4 * feet, 60), np.array([[feet], [feet**2]])
    water = fv.ShallowWater(
        grid, gravity=9.81 * feet, bed=feet * problem.system.bed, boundary="wall"
    )
    assert_allclose(
        final(water, units * problem.u0, 1.0) / units,
        final(problem.system, problem.u0, 1.0),
        0,
        1e-8,
    )
