"""Files, stores and exports of runs in three dimensions, and in each kind of wind."""

import numpy as np
import pytest
import xarray

import fvrelax as fv

PLANE = fv.Grid((0, 0), (1, 1), (8, 6))


def psi(t, x, y):
    return (1 + t) * x * (1 - x) * y * (1 - y)


def breeze(t, x):
    return (1.0 + t, x[0])


def on_faces():
    rng = np.random.default_rng(0)
    return rng.random((9, 6)), rng.random((8, 7))


@pytest.mark.parametrize("name", ["run.npz", "run.zarr"])
@pytest.mark.parametrize("speed", [on_faces(), breeze, fv.StreamFunction(psi)])
def test_a_run_in_each_kind_of_wind_resumes_from_its_file(
    tmp_path, speed, name, stopped, assert_same_run
):
    system, path = fv.Advection(PLANE, speed=speed, boundary="wall"), tmp_path / name
    run = system, 1 + PLANE.x * PLANE.y, (0, 1)
    whole = fv.solve(*run, method="OneStep")
    if name == "run.zarr":
        stopped(fv.solve, *run, method="OneStep", max_steps=3, output=path)
    else:
        stopped(fv.solve, *run, method="OneStep", max_steps=3).save(path)
    loaded = fv.load(path)
    assert "Advection on 8 by 6 cells" in str(loaded)
    if isinstance(speed, tuple):
        np.testing.assert_equal(loaded.system.speed, speed)
        np.testing.assert_array_equal(
            loaded.to_xarray().speed_y, (speed[1][:, 1:] + speed[1][:, :-1]) / 2
        )
        other = fv.Advection(PLANE, speed=(speed[0], 2 * speed[1]), boundary="wall")
        with pytest.raises(ValueError, match="its speed differs"):
            fv.resume(loaded, system=other)
        assert_same_run(fv.resume(loaded), whole)
    else:
        with pytest.raises(ValueError, match="system=system"):
            fv.resume(loaded)
        assert_same_run(fv.resume(loaded, system=system), whole)


def test_a_run_in_three_dimensions_is_stored_resumed_and_exported(
    tmp_path, stopped, assert_same_run
):
    grid = fv.Grid((0, 0, 0), (1, 2, 3), (6, 5, 4))
    run = fv.Advection(grid, speed=(1.0, 0.5, -2.0)), 1 + grid.x + grid.y * grid.z, (0, 1)
    whole = fv.solve(*run, method="OneStep")
    stopped(fv.solve, *run, method="OneStep", max_steps=3, output=tmp_path / "run.zarr")
    assert_same_run(fv.resume(tmp_path / "run.zarr"), whole)
    whole.save(tmp_path / "run.npz")
    assert_same_run(fv.load(tmp_path / "run.npz"), whole)
    assert "box            [0, 1] by [0, 2] by [0, 3]" in str(whole)

    whole.export(tmp_path / "run.nc")
    stored = xarray.open_zarr(tmp_path / "run.zarr")
    for data in (xarray.load_dataset(tmp_path / "run.nc"), stored):
        assert data.u.dims == ("t", "x", "y", "z")
        np.testing.assert_array_equal(data.u, whole.u)
        np.testing.assert_array_equal(data.z, grid.z[0, 0])
    whole.export(tmp_path / "run.csv")
    columns = np.loadtxt(tmp_path / "run.csv", delimiter=",", skiprows=1).T
    np.testing.assert_array_equal(columns.reshape(4, 6, 5, 4), [grid.x, grid.y, grid.z, whole.u[1]])
