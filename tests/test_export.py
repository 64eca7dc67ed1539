import sys

import numpy as np
import pytest
import xarray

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
    solution.to_xarray().to_netcdf(tmp_path / "run.nc", engine="scipy")
    data = xarray.load_dataset(tmp_path / "run.nc", engine="scipy")
    np.testing.assert_array_equal(data.u.sel(component="infected"), solution.u[:, 1])


def test_a_solution_with_no_saved_state_keeps_its_shape():
    solution = problems.advection(cells=20).solve(t_eval=[2.0], callback=lambda t, u: True)
    assert solution.to_xarray().u.shape == (0, 20)


def test_a_missing_xarray_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r"fvrelax\[xarray\]"):
        problems.sir().solve().to_xarray()
