"""Files of format version 2 open whole and resume. Never write them again: users have kept such."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from tests.reactions import STIFF

FOLDER = Path(__file__).parent / "data" / "version-2"


@pytest.mark.parametrize("name", ["robertson.npz", "water-over-a-bed.npz"])
def test_a_file_loads_whole(name, tmp_path):
    fv.load(FOLDER / name).save(tmp_path / name)
    with np.load(FOLDER / name) as old_file, np.load(tmp_path / name) as new_file:
        old, new = dict(old_file), dict(new_file)
    old_setup, new_setup = (json.loads(str(arrays.pop("setup"))) for arrays in (old, new))
    assert old.pop("format_version") == 2
    del old_setup["written_by"]
    assert {key: new_setup[key] for key in old_setup} == old_setup
    np.testing.assert_equal({key: new[key] for key in old}, old)


def test_a_reaction_resumes_with_its_breaks_and_its_cap():
    saved = fv.load(FOLDER / "robertson.npz")
    assert (saved.status, saved.stats.steps) == ("max_steps", 120)
    solution = fv.resume(saved)
    assert solution.t.tolist() == [0, 1e-3, 1e11]
    assert saved.last.t < 1e6
    assert 1e6 in solution.history.t
    assert solution.history.dt.max() == pytest.approx(1e9)
    assert_allclose(solution.last.u, STIFF["robertson"].right, rtol=1e-4)


def test_water_in_the_plane_resumes_with_its_bed_and_its_friction():
    saved = fv.load(FOLDER / "water-over-a-bed.npz")
    solution = fv.resume(saved)
    assert solution.t.tolist() == [0, 0.01, 0.2]

    grid = fv.Grid((0, 0), (1, 0.8), cells=(10, 8))
    options = {"manning": 0.03, "dissipation": "sharp", "boundary": "wall"}
    water = fv.ShallowWater(grid, bed=0.3 * grid.x * grid.y, **options)
    afresh = fv.solve(water, saved.last.u, (saved.last.t, 0.2))
    assert_allclose(solution.last.u, afresh.last.u, rtol=0, atol=1e-10)


def test_a_store_loads_whole_and_resumes_in_place(tmp_path):
    shutil.unpack_archive(FOLDER / "gas-store.zip", tmp_path)
    store, vortex = tmp_path / "gas.zarr", fv.problems.vortex(cells=(10, 8))
    saved = fv.load(store)
    assert (saved.status, saved.stats.steps, saved.t.tolist()) == ("max_steps", 3, [0, 0.3])
    states, last = np.array(saved.u), saved.last
    assert_allclose(states[0], vortex.u0, rtol=0, atol=1e-14)
    assert_array_equal(xarray.open_zarr(store).energy, states[:, 3])

    fv.resume(store)
    solution = fv.load(store)
    assert solution.t.tolist() == [0, 0.3, 3]
    assert_array_equal(solution.u[:2], states)
    assert_array_equal(solution.history.t[:4], saved.history.t)
    afresh = fv.solve(vortex.system, last.u, (last.t, 3))
    assert_allclose(solution.u[2], afresh.last.u, rtol=0, atol=1e-10)
