"""Slabs of a 3D grid, and of a viscous gas, give what one process gives. It needs three ranks."""

import numpy as np
from on_ranks import WORLD, assert_close, run_checks

import fvrelax as fv


def agree(make, **options):
    whole = make(WORLD).solve(**options).gather()
    if whole is not None:
        assert_close(whole, make(None).solve(**options), 1e-12)


def vortex(comm):
    return fv.problems.taylor_green(cells=(25, 6, 5), t_end=0.2, viscosity=0.01, comm=comm)


def cavity(comm):
    def block(x, y, z):
        return (abs(x - 0.35) < 0.1) & (y < 0.5)

    grid = fv.Grid((0, 0, 0), (1, 1, 1), (25, 6, 5), solid=block, comm=comm)
    lid = fv.Piecewise(lambda x, y, z: x < 0.6, fv.NoSlip((0.3, 0.0, 0.1), 1.2), "wall")
    sides = {"x": (fv.NoSlip(temperature=0.9), "wall"), "y": (fv.NoSlip(), lid), "z": "periodic"}
    gas = fv.Euler(grid, viscosity=0.2, boundary=sides)
    return fv.problems.Problem(gas, gas.conserved(1 + 0.1 * grid.z, 0.0, 1.0), (0.0, 0.1))


def check_the_periodic_vortex():
    agree(vortex, method="OneStep")
    agree(vortex)


def check_walls_and_solids_with_stiff_viscosity():
    agree(cavity)


def check_the_rates():
    own, whole = vortex(WORLD), vortex(None)
    rates = np.concatenate(WORLD.allgather(own.system.rhs(0, own.u0)), axis=1)
    np.testing.assert_allclose(rates, whole.system.rhs(0, whole.u0), rtol=0, atol=1e-11)


def check_the_picture():
    figure = cavity(WORLD).solve().plot()
    assert sum(len(axes.images) for axes in figure.axes) == 6 * (WORLD.rank == 0)


run_checks(globals())
