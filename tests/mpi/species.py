"""Species that react and diffuse on slabs take the steps of one process."""

import numpy as np
from on_ranks import RANK, WORLD, all_raise, run_checks

import fvrelax as fv


def agrees(make, **options):
    split = make(comm=WORLD, **options).solve().gather()
    if RANK == 0:
        whole = make(**options).solve()
        assert split.stats.steps == whole.stats.steps
        np.testing.assert_allclose(split.last.u, whole.last.u, 0, 1e-9 * whole.last.u.max())
        np.testing.assert_allclose(split.history.mass_in, whole.history.mass_in, 1e-8, 1e-11)


def check_a_ring_with_a_wind():
    agrees(fv.problems.plume, cells=(31, 20), t_end=0.3)


def sediment(comm=None):
    grid = fv.Grid((0, 0), (1, 1), (31, 14), comm=comm)
    species = fv.Species(("silt", "salt"), diffusivity=(1 + grid.x * grid.y, 0.1), drift=(-1, 0))
    spring = fv.Piecewise(lambda x, y: y > 0.5, fv.Inflow((1.0, 2.0)), "wall")
    system = fv.Transport(grid, species, boundary={"x": ("wall", spring), "y": "wall"})
    return fv.problems.Problem(system, np.array([grid.x, 1 - grid.y]), (0.0, 0.1))


def check_a_held_end_and_a_field_with_drift():
    agrees(sediment)


def check_unsplit_steps():
    agrees(fv.problems.gray_scott, cells=(31, 20), t_end=100.0)
    agrees(fv.problems.gray_scott, cells=(31, 20), t_end=100.0, boundary="wall")


def rod_in_water(comm=None):
    grid = fv.Grid(
        (0, 0), (1, 1), (40, 14), solid=lambda x, y: np.hypot(x - 0.6, y) < 0.3, comm=comm
    )
    water = fv.ShallowWater(grid, species=fv.Species(("dye",), diffusivity=0.1), boundary="wall")
    u0 = water.conserved(1.0 * (grid.x < 0.5), 0.0, species=[grid.y])
    return fv.problems.Problem(water, u0, (0.0, 0.05))


def check_a_carrier_with_dry_and_solid_cells():
    agrees(rod_in_water)


def beyond(t, u, p, flow, source, sink, cell):
    sink[0] = u[int(cell.x > 0.9)]


def check_an_exception_on_one_rank_stops_all():
    grid = fv.Grid((0, 0), (1, 1), (30, 3), comm=WORLD)
    system = fv.Transport(grid, fv.Species(("dye",), rates=beyond))
    with all_raise(fv.SolveError, "IndexError.* in cell .27, 0"):
        fv.solve(system, [1 + 0 * grid.x], (0, 1))


run_checks(globals())
