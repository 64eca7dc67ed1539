"""Random runs with a scheme for shocks and its own steps: each must finish, and keep its balances.

With NUMBA_BOUNDSCHECK=1 they also check every index of the sweeps.
"""

import math
import warnings

import numpy as np
import pytest

import fvrelax as fv
from tests.test_properties import pick, profile

LINES = [3, 4, 5, 7, 16, 53, 100, 513, 1031]
PLANES = [(3, 3), (3, 17), (5, 4), (16, 9), (23, 31), (70, 3), (4, 530)]
STEPS = 20


def rough(rng, grid):
    """Non-negative, at most 2, and rough along each axis."""
    values = profile(rng, grid.shape[0])
    if len(grid.shape) == 2:
        values = np.minimum(np.outer(values, profile(rng, grid.shape[1])), 2)
    return values


def velocity(rng, grid):
    mach, dimensions = pick(rng, [0, 0.3, 3, 20]), len(grid.shape)
    parts = [mach * (rough(rng, grid) - rng.random()) for _ in range(dimensions)]
    return parts[0] if dimensions == 1 else tuple(parts)


def boundary(rng, grid, ends):
    pairs = [
        pick(rng, ["periodic", "wall", *[(pick(rng, ends), pick(rng, ends))] * 3])
        for _ in grid.shape
    ]
    return pairs[0] if len(pairs) == 1 else dict(zip("xy", pairs, strict=True))


def rain_and_drag(t, x, u):
    return 0.1 - 0.5 * u[0], -30 * u[1]


def drag_in_the_plane(t, x, u):
    return 0.0, -u[1], -u[2], -(u[1] * u[1] + u[2] * u[2]) / u[0]


def barotropic(rng, grid, kind, **options):
    inflow = fv.Inflow((1.0, 0.5, 0.2)[: 1 + len(grid.shape)])
    # A held depth is too little for water that rough ground speeds up beyond its waves.
    held = (None, 0.0, None) if "bed" in options else (0.5, None, None)
    held = fv.Inflow(held[: 1 + len(grid.shape)])
    ends = boundary(rng, grid, ["wall", "outflow", "outflow", "drain", inflow, held])
    system = kind(grid, dissipation="sharp", boundary=ends, **options)
    return system, system.conserved(rough(rng, grid), velocity(rng, grid))


def isothermal(rng, grid):
    return barotropic(rng, grid, fv.IsothermalEuler, sound_speed=1.0)


def flat_water(rng, grid):
    return barotropic(rng, grid, fv.ShallowWater, gravity=1.0)


def water_on_a_bed(rng, grid, **options):
    bed, manning = pick(rng, [0.1, 1, 3]) * rough(rng, grid), pick(rng, [0.0, 0.03, 0.5])
    return barotropic(rng, grid, fv.ShallowWater, gravity=1.0, bed=bed, manning=manning, **options)


def water_with_a_source(rng, grid):
    return water_on_a_bed(rng, grid, source=rain_and_drag)


def gas(rng, grid, **options):
    inflow = fv.Inflow((1.0, *(0.5, 0.2)[: len(grid.shape)], 3.0))
    ends = boundary(rng, grid, ["wall", "outflow", "drain", fv.Outlet(0.7), inflow])
    system = fv.Euler(grid, heat_ratio=pick(rng, [1.1, 1.4, 3.0]), boundary=ends, **options)
    density, pressure = 1e-4 + rough(rng, grid), 1e-6 + rough(rng, grid)
    return system, system.conserved(density, velocity(rng, grid), pressure)


def gas_with_a_source(rng, grid):
    return gas(rng, grid, source=drag_in_the_plane)


def tracer(rng, grid):
    wind = [rough(rng, grid) - rng.random() for _ in grid.shape]
    ends = boundary(rng, grid, ["wall", "outflow", "drain", fv.Inflow(1.0)])
    speed = wind[0] if len(wind) == 1 else tuple(wind)
    return fv.Advection(grid, speed=speed, dissipation="sharp", boundary=ends), rough(rng, grid)


def draw(make, dimensions, seed):
    rng = np.random.default_rng([dimensions, seed])
    cells = np.array(pick(rng, LINES if dimensions == 1 else PLANES))
    upper = cells * rng.uniform(0.05, 0.2, cells.shape)
    system, u0 = make(rng, fv.Grid((0 * upper).tolist(), upper.tolist(), cells.tolist()))
    # About STEPS steps, if no wave is faster than those of the data.
    fastest = 1.0
    if make is not tracer:
        fastest += np.abs(system.primitive(u0).velocity).max()
    if isinstance(system, fv.Euler):
        fastest += np.sqrt(system.heat_ratio * system.primitive(u0).pressure / u0[0]).max()
    return system, u0, STEPS * 0.1 / fastest


def check(make, dimensions, method, seed):
    system, u0, t_end = draw(make, dimensions, seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The 'outflow' sides have let in")
        run = fv.solve(system, u0, (0, t_end), method=method, max_steps=200 * STEPS)
    grid, history = system.grid, run.history
    first, last = (u if make is tracer else u[0] for u in (u0, run.last.u))
    assert np.isfinite(run.last.u).all()
    assert min(last.min(), history.minimum.min()) >= 0
    if isinstance(system, fv.Euler):
        assert system.primitive(run.last.u).pressure.min() > 0
    size = grid.dx * (grid.dy if dimensions == 2 else 1)
    gained = size * (math.fsum(last.flat) - math.fsum(first.flat))
    assert abs(gained - history.mass_in[-1]) <= 1e-11 * history.mass.max()
    assert run.stats.entropy_drift < 1e-10


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", [None, "OneStep"])
@pytest.mark.parametrize(
    ("make", "dimensions"),
    [
        *((make, 1) for make in (isothermal, flat_water, water_with_a_source, gas, tracer)),
        *((make, 2) for make in (water_on_a_bed, gas_with_a_source, tracer)),
    ],
)
def test_no_admissible_run_fails(make, dimensions, method):
    failures = []
    for seed in range(60 // dimensions):
        try:
            check(make, dimensions, method, seed)
        except (fv.SolveError, RuntimeWarning, AssertionError) as error:
            failures.append(f"seed {seed}: {error}")
    assert not failures, "\n".join(failures)
