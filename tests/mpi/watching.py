"""Watched runs on slabs, with their files. It runs under mpiexec."""

import numpy as np
from on_ranks import RANK, WORLD, all_raise, run_checks, so_far

import fvrelax as fv

# The first lies between two slabs, and the second beside a solid on another rank.
POINTS = [(2.0, 0.4), (1.95, 1.7), (3.9, 0.1)]


def flow(comm):
    grid = fv.Grid((0, 0), (4, 2), (24, 10), solid=lambda x, y: (x > 2) & (y > 1.5), comm=comm)
    dye = fv.Species(("dye",), diffusivity=1e-3 * (1 + grid.x))
    gas = fv.Euler(
        grid, species=dye, potential=0.1 * grid.y, boundary={"x": "outflow", "y": "wall"}
    )
    u0 = gas.conserved(1 + 0.3 * np.sin(3 * grid.x), (0.7, 0.1), 1.0, species=(grid.y / 2,))
    return (gas, u0, (0, 1)), {"gauges": POINTS, "extremes": True}


def wind_in_space(comm):
    grid = fv.Grid((0, 0, 0), (4, 2, 1), (24, 5, 4), comm=comm)
    faces = np.append(grid.x[:, 0, 0] - grid.dx / 2, grid.x[-1, 0, 0] + grid.dx / 2)
    speed = np.broadcast_to(1 + np.round(6 * faces)[:, None, None] / 24, (len(faces), 5, 4))
    sides = {"x": (fv.Inflow(1.0), "outflow"), "y": "periodic", "z": "periodic"}
    system = fv.Advection(grid, speed=(speed, 0.5, 0.25), boundary=sides)
    gauges = [(*point, 0.3) for point in POINTS]
    options = {"gauges": gauges, "extremes": True, "method": "OneStep"}
    return (system, 1 + grid.x * grid.y + grid.z, (0, 1)), options


def assert_same(split, alone):
    if (whole := split.gather()) is None:
        return
    assert whole.grid == alone.grid
    pairs = [(whole.u[:], alone.u), (whole.gauges.t, alone.gauges.t)]
    for one, other in (
        (whole.gauges.values, alone.gauges.values),
        (whole.extremes.minimum, alone.extremes.minimum),
        (whole.extremes.maximum, alone.extremes.maximum),
        (whole.extremes.time_of_maximum, alone.extremes.time_of_maximum),
    ):
        pairs += zip(one.values(), other.values(), strict=True)
    for one, other in pairs:
        np.testing.assert_array_equal(one, other)
    for side, mass in alone.history.mass_through.items():
        np.testing.assert_allclose(whole.history.mass_through[side], mass, rtol=1e-13)


def check_slabs_are_watched_as_one_process_is_also_after_a_stop():
    for make in (flow, wind_in_space):
        (run, options), name = make(WORLD), make.__name__
        alone = fv.solve(*make(None)[0], **options)
        assert_same(fv.solve(*run, **options), alone)
        so_far(fv.solve, *run, max_steps=3, **options).save(f"{name}.npz")
        so_far(fv.solve, *run, max_steps=3, output=f"{name}.zarr", **options)
        if RANK == 0:
            assert_same(fv.resume(fv.load(f"{name}.npz")), alone)
        for suffix in ("npz", "zarr"):
            assert_same(solution := fv.resume(fv.load(f"{name}.{suffix}", comm=WORLD)), alone)
        solution.export(f"{name}.vtkhdf")
        solution.export(f"{name}.nc", cf_order=True)


def check_all_ranks_refuse_a_gauge_in_a_solid():
    with all_raise(ValueError, "x = 3, y = 1.9, lies inside a solid"):
        fv.solve(*flow(WORLD)[0], gauges=[(3, 1.9)])


if __name__ == "__main__":
    run_checks(globals())
