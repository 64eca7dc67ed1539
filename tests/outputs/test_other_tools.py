"""Exports as other programs read them. `benchmarks/watching.py` checks them with VTK and GDAL."""

import errno
import io
import tracemalloc

import h5py
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from fvrelax._results.exports import vtkhdf

GRID = fv.Grid((100, -20), (400, 30), (12, 5), solid=lambda x, y: (x > 300) & (y < 0))


@pytest.fixture(scope="module")
def solution():
    gas = fv.Euler(GRID, species=fv.Species(("dye",)), boundary="wall")
    density, pressure, dye, *velocity = 1 + np.random.default_rng(0).random((5, *GRID.shape))
    u0 = gas.conserved(density, velocity, pressure, species=(dye,))
    return fv.solve(gas, u0, (0, 20), t_eval=[0, 5, 20], gauges=[(150, 0)], extremes=True)


def in_fluid(values):
    return np.where(GRID.solid, np.nan, values)


@pytest.mark.parametrize("cf_order", [False, True])
def test_netcdf_has_the_primitives_and_what_was_watched(solution, tmp_path, cf_order):
    solution.export(tmp_path / "run.nc", cf_order=cf_order)
    data = xarray.load_dataset(tmp_path / "run.nc")
    assert data.density.dims == (("t", "y", "x") if cf_order else ("t", "x", "y"))
    assert data.maximum_speed.dims == data.density.dims[1:]
    assert list(data)[:5] == ["density", "momentum_x", "momentum_y", "energy", "dye"]
    assert data.t.axis == "T"
    assert data.y.attrs == {"long_name": "y", "standard_name": "projection_y_coordinate"}

    data, last = data.transpose("t", "x", "y", ...), solution.system.primitive(solution.u[-1])
    assert_array_equal(data.solid, GRID.solid)
    assert_array_equal(data.dye, in_fluid(solution.u[:, 4]))
    assert_allclose(data.pressure[-1], in_fluid(last.pressure), rtol=1e-14)
    assert_array_equal(data.velocity_y[-1], in_fluid(last.velocity[1]))
    assert_array_equal(data.dye_concentration[-1], in_fluid(last.species[0]))
    assert_array_equal(data.maximum_speed, in_fluid(solution.extremes.maximum["speed"]))
    assert_array_equal(data.gauge_pressure, solution.gauges.values["pressure"])
    assert (data.gauge_x.item(), data.gauge_y.item()) == (150, 0)


def test_vtkhdf_holds_an_image_at_each_time(solution, tmp_path):
    solution.export(tmp_path / "run.vtkhdf")
    with h5py.File(tmp_path / "run.vtkhdf") as file:
        root, cells = file["VTKHDF"], file["VTKHDF/CellData"]
        assert root.attrs["Type"] == b"ImageData"
        assert root.attrs["WholeExtent"].tolist() == [0, 12, 0, 5, 0, 0]
        assert [*root.attrs["Origin"], *root.attrs["Spacing"]] == [100, -20, 0, 25, 10, 1]
        assert_array_equal(root["Steps/Values"], solution.t)
        assert_array_equal(cells["energy"], in_fluid(solution.u[:, 3]).swapaxes(1, 2))
        velocity = solution.system.primitive(solution.u[1]).velocity
        assert_array_equal(cells["velocity"][1].T[:2], in_fluid(velocity))
        assert_array_equal(cells["vtkGhostType"][0].T != 0, GRID.solid)
        assert_array_equal(root["Steps/CellDataOffsets/energy"], [0, 1, 2])
        assert_array_equal(root["Steps/CellDataOffsets/maximum_speed"], [0, 0, 0])
    with pytest.raises(ValueError, match="a PDS has none"):
        fv.problems.sir().solve().export(tmp_path / "sir.vtkhdf")


def test_a_full_disk_leaves_no_vtkhdf_file(solution, tmp_path, monkeypatch):
    class Small(io.FileIO):
        def write(self, data):
            if self.tell() + len(data) > 5000:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    monkeypatch.setattr(vtkhdf, "_Patient", type("Full", (vtkhdf._Patient, Small), {}))
    with pytest.raises(OSError, match="No space left"):
        solution.export(tmp_path / "run.vtkhdf")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["run.csv", "run.nc"])
def test_an_export_with_solids_and_species_is_read_back_as_initial_data(solution, cli, name):
    gas = fv.Euler(GRID, species=fv.Species(("marker",)), boundary="wall")
    fv.solve(gas, solution.last.u, (0, 0), extremes=True).export(name)
    done = cli(f"run shock_bubble --initial {name} --t-end 0 --boundary wall --output new.npz")
    assert (done.status, "warning" in done.err) == (0, False)
    assert fv.load("new.npz").grid == GRID
    assert_array_equal(fv.load("new.npz").last.u, solution.last.u)


def test_a_species_beside_primitives_is_a_concentration(cli, tmp_path):
    rows = [f"{x},{y},2,0.5,0,1,0.25" for x in range(8) for y in range(6)]
    (tmp_path / "a.csv").write_text("\n".join(["x,y,rho,u,v,p,marker", *rows]))
    assert cli("run shock_bubble --initial a.csv --t-end 0 --output a.npz").status == 0
    assert fv.load("a.npz").last.u[:, 0, 0] == pytest.approx([2, 1, 0, 2.75, 0.5])
    rows[3] = "0,3,nan,0.5,0,1,0.25"
    lines = ["x,y,rho,u,v,p,marker,solid", *(f"{row},0" for row in rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert "line 5: 'nan' is not a finite" in cli("run shock_bubble --initial a.csv").err


def test_a_terrain_file_becomes_a_map_of_the_greatest_depth(tmp_path):
    x, y = np.arange(5.0, 200, 10), np.arange(115.0, 0, -10)  # from north to south, as maps are
    valley = 0.05 * np.abs(y[:, None] - 40) - 0.01 * x
    xarray.DataArray(valley, {"y": y, "x": x}, name="height").to_netcdf(tmp_path / "terrain.nc")

    terrain = xarray.load_dataarray(tmp_path / "terrain.nc")
    grid = fv.Grid((0, 0), (200, 120), (terrain.sizes["x"], terrain.sizes["y"]))
    water = fv.ShallowWater(grid, bed=terrain, manning=0.03, boundary="drain")
    u0 = water.conserved(np.where(grid.x < 40, np.maximum(1 - water.bed, 0), 0), (0, 0))
    flood = fv.solve(water, u0, (0, 300), method="OneStep", extremes=True)
    flood.export(tmp_path / "flood.nc", cf_order=True)

    maps = xarray.load_dataset(tmp_path / "flood.nc").sel(x=155)
    assert maps.maximum_depth.idxmax("y") in (35, 45)
    assert maps.arrival.sel(y=45) < maps.time_of_maximum_depth.sel(y=45)
    assert np.isnan(maps.arrival.sel(y=115))


def test_a_run_of_one_step_holds_two_states_beside_its_data():
    gas = fv.Euler(fv.Grid((0, 0), (1, 1), 1000), boundary="outflow")
    u0 = gas.conserved(1 + gas.grid.x, (0.0, 0.0), 1 + gas.grid.y)
    before = u0.copy()
    fv.solve(gas, u0, (0, 1e-4), method="OneStep", threads=1)  # it compiles
    tracemalloc.start()
    try:
        ends = fv.solve(gas, u0, (0, 2e-3), method="OneStep", threads=1)
        assert tracemalloc.get_traced_memory()[1] < 2.6 * u0.nbytes
    finally:
        tracemalloc.stop()
    assert_array_equal(u0, before)
    assert_array_equal(ends.u, fv.solve(gas, u0, (0, 2e-3), method="OneStep", t_eval=[0, 2e-3]).u)
    changed = fv.solve(gas, u0, (0, 1e-4), method="OneStep", callback=lambda t, u: u0.fill(0))
    assert_array_equal(changed.u[0], before)
