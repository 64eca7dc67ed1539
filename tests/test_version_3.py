"""Files of format version 3 open whole and resume. Never write them again: users have kept such."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv

FOLDER = Path(__file__).parent / "data" / "version-3"


def gas():
    grid = fv.Grid((0, 0), (2, 1), (10, 8), solid=lambda x, y: (x > 1.4) & (y < 0.3))
    dye = fv.Species(("dye",), diffusivity=1e-3 * (1 + grid.x))
    sides = {"x": (fv.Inflow((1.0, 0.5, 0.0, 2.625, 1.0)), fv.Outlet(1.0)), "y": "wall"}
    system = fv.Euler(grid, species=dye, potential=0.1 * grid.y, boundary=sides)
    return system, system.conserved(1.0, (0.5, 0.0), 1.0, species=(grid.y,))


def water():
    grid = fv.Grid(0, 10, 12)
    sides = fv.Inflow((None, 0.3)), "drain"
    system = fv.ShallowWater(grid, bed=-0.1 * grid.x, manning=0.01 * (1 + grid.x), boundary=sides)
    return system, system.conserved(np.where(grid.x < 2, 0.5, 0.0), 0.0)


def silt():
    grid = fv.Grid((0, 0, 0), (2, 1, 1), (6, 5, 4))
    shear = np.broadcast_to(1 + grid.z[0], (7, 5, 4))
    sides = {"x": (fv.Inflow((1.0,)), "outflow"), "y": "periodic", "z": "wall"}
    system = fv.Transport(grid, fv.Species(("silt",)), speed=(shear, 0.5, 0.0), boundary=sides)
    return system, (grid.x * grid.y)[None]


def plenty(t, u):
    return u[0] - 1.5


def assert_goes_on(saved, solution):
    """The old entries are kept, and the new ones join them."""
    old, history = len(saved.history.t), solution.history
    assert (saved.status, solution.status) == ("max_steps", "finished")
    for name, values in saved.gauges.values.items():
        assert_array_equal(solution.gauges.values[name][:old], values)
    for name, greatest in saved.extremes.maximum.items():
        assert (solution.extremes.maximum[name] >= greatest).all()
    assert_allclose(sum(history.mass_through.values()), history.mass - history.mass[0], atol=1e-13)


@pytest.mark.parametrize("name", ["gas.npz", "water.npz", "events.npz"])
def test_a_file_loads_whole(name, tmp_path):
    fv.load(FOLDER / name).save(tmp_path / name)
    with np.load(FOLDER / name) as old_file, np.load(tmp_path / name) as new_file:
        old, new = dict(old_file), dict(new_file)
    old_setup, new_setup = (json.loads(str(arrays.pop("setup"))) for arrays in (old, new))
    assert old.pop("format_version") == 3
    del old_setup["written_by"]
    assert {key: new_setup[key] for key in old_setup} == old_setup
    np.testing.assert_equal({key: new[key] for key in old}, old)


@pytest.mark.parametrize("make", [gas, water])
def test_a_fluid_resumes_as_the_system_that_it_was(make):
    saved, (system, u0) = fv.load(FOLDER / f"{make.__name__}.npz"), make()
    assert saved.grid == system.grid
    assert system.mass(u0) == pytest.approx(saved.history.mass[0], rel=1e-14)
    solution = fv.resume(saved)
    assert_goes_on(saved, solution)
    assert_array_equal(solution.u, fv.resume(saved, system=system).u)


def test_a_store_loads_whole_and_resumes_in_place(tmp_path):
    shutil.unpack_archive(FOLDER / "silt-store.zip", tmp_path)
    store, (system, u0) = tmp_path / "silt.zarr", silt()
    saved = fv.load(store)
    assert_allclose(saved.u[0], u0, rtol=1e-14, strict=True)
    assert_array_equal(saved.system.speed[0], system.speed[0])
    assert_array_equal(xarray.open_zarr(store).silt, saved.u[:, 0])
    fv.resume(store, system=system)
    assert_goes_on(saved, fv.load(store))


def test_a_reaction_keeps_its_events_and_its_dense_output():
    saved = fv.load(FOLDER / "events.npz")
    solution = fv.resume(saved, events=plenty)
    assert 0 < len(saved.t_events[0]) < len(solution.t_events[0])
    assert_allclose(solution.dense(solution.t_events[0])[:, 0], 1.5, rtol=1e-4)
