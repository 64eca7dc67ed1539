"""The user's names for variables survive in every format."""

import csv

import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import fvrelax as fv

# The name, and what it is in a table, in NetCDF and in a store.
NAMES = [
    ("flow m3/s", "flow m3/s", "flow m3_s", "flow_m3_s"),
    ("x", "x__", "x__", "x_"),
    ("x_", "x_", "x_", "x__"),
    ("=1+1", "'=1+1", "_=1+1", "1_1"),
    ("1e3", "'1e3", "1e3", "1e3"),
    ("mass", "mass", "mass", "mass"),
    ("history_mass", "history_mass", "history_mass", "history_mass"),
    ("ρ,\r$_$ ", "ρ,\r$_$ ", "ρ,_$_$_", "ρ______"),
]
OWN, IN_A_TABLE, IN_NETCDF, IN_A_STORE = zip(*NAMES, strict=True)
U0 = np.random.default_rng(0).uniform(1, 2, (len(NAMES), 4))


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    def flux(a, b, params):
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0

    def entropy(u, params):
        return sum(u)

    def gradient(u, params):
        return 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0

    law = fv.ConservationLaw(fv.Grid(0, 1, 4), OWN, flux, entropy, gradient, lambda u, params: 1.0)
    return fv.solve(law, U0, (0, 0), output=tmp_path_factory.mktemp("names") / "run.zarr")


def test_in_a_table(solution, tmp_path):
    solution.export(tmp_path / "run.csv")
    with open(tmp_path / "run.csv", encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["x", *IN_A_TABLE]
    assert_array_equal(np.array(rows, float).T[1:], U0)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf", "scipy"])
def test_in_netcdf(solution, tmp_path, engine):
    with xarray.set_options(netcdf_engine_order=[engine]):
        solution.export(tmp_path / "run.nc")
    data = xarray.load_dataset(tmp_path / "run.nc")
    names = [name.replace("ρ", "_") if engine == "scipy" else name for name in IN_NETCDF]
    assert_array_equal([data[name][0] for name in names], U0)
    assert tuple(data[name].attrs.get("long_name", name) for name in names) == OWN
    assert_array_equal(data.history_mass_, solution.history.mass)
    assert_array_equal(data.x, solution.grid.x)
    assert_array_equal(solution.to_xarray()["flow m3/s"][0], U0[0])


def test_in_a_store(solution):
    data = xarray.open_zarr(solution.u.folder.path)
    assert_array_equal([data[name][0] for name in IN_A_STORE], U0)
