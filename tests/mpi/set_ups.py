"""Solids, radii, gravity, sides of two kinds and carried species, across ranks."""

import numpy as np
from on_ranks import RANK, WORLD, assert_close, run_checks

import fvrelax as fv


def speckled(x, y):
    return np.sin(1e3 * x * y) > 0.8


def agrees(build, **options):
    """`build(comm)` returns a system and its data."""
    whole = fv.solve(*build(WORLD), (0, 0.1), threads=1, **options).gather()
    if RANK == 0:
        assert_close(whole, fv.solve(*build(None), (0, 0.1), threads=1, **options), 1e-11)


def blast(comm, boundary, **shape):
    grid = fv.Grid((0, 0), (2, 1), (50, 12), comm=comm, **shape)
    gas = fv.Euler(grid, potential=grid.y, species=fv.Species("dye"), boundary=boundary)
    pressure = 1 + 20 * (abs(grid.x - 0.9) + 0.2 * grid.y < 0.2) + 9 * (grid.x < 0.1)
    return gas, gas.conserved(1.0, (0.5, 0.0), pressure, species=grid.x < 1)


def check_solids_on_a_ring():
    agrees(lambda comm: blast(comm, {"x": "periodic", "y": "wall"}, solid=speckled))


def check_a_cylinder_with_a_hole_in_its_lid():
    lid = fv.Piecewise(lambda x, y: x < 0.6, "outflow", "wall")
    sides = {"x": "wall", "y": ("wall", lid)}
    agrees(lambda comm: blast(comm, sides, geometry="cylindrical"))


def check_species_under_the_method_of_lines():
    agrees(lambda comm: blast(comm, {"x": "periodic", "y": "wall"}))


def check_a_wind_among_solids():
    def build(comm):
        grid = fv.Grid((0, 0), (2, 1), (50, 12), solid=speckled, comm=comm)
        return fv.Advection(grid, speed=(2.0, 1.0)), 1 + np.sin(7 * grid.x)

    agrees(build)


run_checks(globals())
