import itertools
import sys

import numpy as np
import pytest
import xarray

import fvrelax as fv
from fvrelax import problems


def test_variables_and_coordinates_have_their_names():
    problem = problems.dam_break(cells=20)
    solution = problem.solve(t_eval=[0.5, 1.0])
    data = solution.to_xarray()
    assert data.depth.dims == ("t", "x")
    np.testing.assert_array_equal(data.x, problem.system.grid.x)
    np.testing.assert_array_equal(data.discharge.sel(t=0.5), solution.u[0, 1])
    np.testing.assert_array_equal(data.gamma, solution.history.gamma)
    np.testing.assert_array_equal(data.gamma.step_t, solution.history.t)
    assert data.attrs["steps"] == solution.stats.steps


def test_components_are_selected_by_name_and_survive_netcdf(tmp_path):
    solution = problems.sir().solve(save_every=100)
    solution.export(tmp_path / "run.nc")
    data = xarray.load_dataset(tmp_path / "run.nc")
    np.testing.assert_array_equal(data.u.sel(component="infected"), solution.u[:, 1])


def test_a_solution_with_no_saved_state_keeps_its_shape():
    solution = problems.advection(cells=20).solve(t_eval=[2.0], callback=lambda t, u: True)
    assert solution.to_xarray().u.shape == (0, 20)


def test_a_missing_xarray_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r"fvrelax\[xarray\]"):
        problems.sir().solve().to_xarray()


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_netcdf_opens_with_named_variables_and_coordinates(tmp_path, engine):
    solution = problems.dam_break(cells=20).solve(t_eval=[0.5, 1.0])
    with xarray.set_options(netcdf_engine_order=[engine]):
        solution.export(tmp_path / "run.nc")
    data = xarray.load_dataset(tmp_path / "run.nc", engine=engine)
    np.testing.assert_array_equal(data.x, solution.grid.x)
    np.testing.assert_array_equal(data.depth.sel(t=1.0), solution.last.u[0])
    np.testing.assert_array_equal(data.discharge.transpose("t", "x"), solution.u[:, 1])
    assert [path.name for path in tmp_path.iterdir()] == ["run.nc"]


def test_a_table_of_a_system_with_no_names_numbers_its_components(tmp_path):
    def decay(t, u, params, flow, source, sink):
        flow[1, 0] = u[0]

    solution = fv.solve(fv.PDS(decay, 2), [1, 0], (0, 1), save_every=1)
    solution.export(tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_text().startswith("t,u[0],u[1]\n")
    table = np.loadtxt(tmp_path / "run.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table, np.c_[solution.t, solution.u])
    solution.save(tmp_path / "run.npz")
    loaded = fv.load(tmp_path / "run.npz")
    assert (solution.grid, loaded.grid, loaded.system) == (None, None, None)


def test_a_solution_knows_its_grid_and_system_also_from_a_file(tmp_path):
    problem = problems.dam_break(cells=20)
    solution = problem.solve()
    solution.save(tmp_path / "run.npz")
    loaded = fv.load(tmp_path / "run.npz")
    assert solution.system is problem.system
    assert solution.grid == loaded.grid == fv.Grid(-4, 4, 20)
    assert loaded.system.gravity == 1


@pytest.mark.parametrize("name", ["a.csv", "a.NC"])
def test_save_keeps_its_format_under_the_name_of_an_export_and_warns(tmp_path, name):
    solution = problems.sir().solve()
    with pytest.warns(UserWarning, match=r"call export\(") as caught:
        solution.save(tmp_path / name)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(fv.load(tmp_path / name).u, solution.u)


def test_export_refuses_other_names_and_points_to_save(tmp_path):
    with pytest.raises(ValueError, match=r"\.csv.*\.nc.*save"):
        problems.sir().solve().export(tmp_path / "a.npz")


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_netcdf_in_two_dimensions_has_the_variables_the_bed_and_both_axes(tmp_path, engine):
    solution = problems.bowl(cells=(8, 5), t_end=0.2).solve()
    with xarray.set_options(netcdf_engine_order=[engine]):
        solution.export(tmp_path / "run.nc")
    data = xarray.load_dataset(tmp_path / "run.nc", engine=engine)
    assert (data.depth.dims, data.bed.dims) == (("t", "x", "y"), ("x", "y"))
    np.testing.assert_array_equal(data.discharge_y, solution.u[:, 2])
    np.testing.assert_array_equal(data.y, solution.grid.y[0])
    np.testing.assert_allclose(data.bed, ((data.x - 2) ** 2 + (data.y - 2) ** 2 - 1) / 10)


@pytest.mark.parametrize("kind", ["line", "pair", "half a pair", "both axes"])
def test_a_field_is_exported_also_where_a_file_cannot_rebuild_the_system(tmp_path, kind):
    grid = fv.Grid(0, 1, 6) if kind == "line" else fv.Grid((0, 0), (1, 1), (6, 5))
    a = 1 + grid.x
    speed, expected = {
        "line": (a, {"speed": a}),
        "pair": ((a, -a), {"speed_x": a, "speed_y": -a}),
        "half a pair": ((a, 2.0), {"speed_x": a, "speed_y": 2.0}),
        "both axes": (a, {"speed_x": a, "speed_y": a}),
    }[kind]
    system = fv.Advection(grid, speed=speed, source=lambda t, x, u: 0.0)
    solution = fv.solve(system, a, (0, 0))
    solution.save(tmp_path / "run.npz")
    loaded = fv.load(tmp_path / "run.npz")
    assert (loaded.system, loaded.grid) == (None, grid)
    for data, name in itertools.product((solution.to_xarray(), loaded.to_xarray()), expected):
        np.testing.assert_array_equal(data[name], expected[name])
