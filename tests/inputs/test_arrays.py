"""Arrays with masks or with named dimensions, wherever a user can bring one."""

import collections

import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import fvrelax as fv
from fvrelax._inputs.arrays import cell_array

GRID = fv.Grid((0, 0), (1, 1), (6, 6))
A, B, C = np.random.default_rng(0).uniform(1, 2, (3, 6, 6))
X, Y = GRID.x[:, 0], GRID.y[0]


def turned(values, *leading):
    """As most files have it, with y before x."""
    return xarray.DataArray(np.swapaxes(values, -1, -2), dims=(*leading, "y", "x"))


@pytest.mark.parametrize(
    "terrain",
    [
        turned(A),
        xarray.DataArray(A, dims=("x", "y")),
        xarray.DataArray(A),
        xarray.DataArray(A.T, dims=("lat", "lon")),
        xarray.DataArray(A.T, dims=("z", "X")),
        xarray.DataArray(A.T, dims=("j", "x")),
        xarray.DataArray(A.T, [("row", Y, {"axis": "Y"}), ("column", X, {"axis": "X"})]),
        xarray.DataArray(A.T[None, ::-1], [("band", [1]), ("y", 5e6 + Y[::-1]), ("x", X)]),
    ],
    ids=lambda terrain: ",".join(terrain.dims),
)
def test_a_terrain_is_aligned_by_its_names_and_coordinates(terrain):
    assert_array_equal(fv.ShallowWater(GRID, bed=terrain).bed, A)


def test_so_are_winds():
    stacked = turned([A, B], "component").transpose("y", "x", "component")
    for wind in ((turned(A), turned(B)), stacked):
        assert_array_equal(fv.Advection(GRID, speed=wind).speed, (A, B))
    assert_array_equal(fv.Advection(GRID, speed=turned(A)).speed, (A, A))


def test_so_are_data_and_tolerances():
    water = fv.ShallowWater(GRID)
    u = water.conserved(A, (B, C))
    assert_array_equal(water.conserved(turned(A), (turned(B), turned(C))), u)
    rows = dict(zip(("depth", "discharge_x", "discharge_y"), map(turned, u), strict=True))
    shuffled = xarray.Dataset(dict(reversed(rows.items()))).to_dataarray()
    for given in (turned(u, "row"), list(rows.values()), shuffled):
        assert_array_equal(fv.solve(water, given, (0, 0)).u[0], u)
        assert_array_equal(water.rhs(0, given), water.rhs(0, u))
        assert_array_equal(water.primitive(given).depth, A)
    runs = (fv.solve(water, u, (0, 0.05), atol=a) for a in (u**8 / 1e9, turned(u**8 / 1e9, "row")))
    assert_array_equal(*(run.history.t for run in runs))


def test_a_profile_lies_along_the_axis_that_it_names():
    profile = xarray.DataArray(X, dims="x")
    assert_array_equal(fv.Euler(GRID).conserved(profile, 0, 1)[0], GRID.x)


def test_an_oblong_grid_and_a_third_axis():
    values = np.arange(60.0).reshape(3, 4, 5)
    given = xarray.DataArray(values, dims=("x", "y", "z")).transpose("z", "x", "y")
    assert_array_equal(cell_array("u", given, values.shape), values)
    system = fv.Advection(fv.Grid((0, 0), (1, 1), (3, 4)))
    assert_array_equal(system.rhs(0, turned(1 + values[..., 0])), system.rhs(0, 1 + values[..., 0]))


def test_coordinates_that_cannot_be_those_of_a_grid_are_reported():
    with pytest.warns(UserWarning, match="coordinate y of bed has unequal steps"):
        fv.ShallowWater(GRID, bed=turned(A).assign_coords(y=Y**3))
    with pytest.raises(ValueError, match="'lon' and 'x', which are both x"):
        fv.ShallowWater(GRID, bed=xarray.DataArray(A, dims=("lon", "x")))


def test_a_mask_is_refused_however_deep_it_lies():
    water, masked = fv.ShallowWater(GRID), np.ma.masked_greater(A, 1.9)
    calls = {
        "u0": lambda a: fv.solve(water, [a, B, C], (0, 0)),
        "bed": lambda a: fv.ShallowWater(GRID, bed=list(a)),
        "speed": lambda a: fv.Advection(GRID, speed=(B, a)),
        "velocity": lambda a: water.conserved(1, ([list(row) for row in a], 0)),
    }
    for name, call in calls.items():
        with pytest.raises(ValueError, match=f"{name} has masked entries; fill them"):
            call(masked)
        call(np.ma.masked_greater(A, 2))  # it hides nothing


Table = collections.namedtuple("Table", "values")


@pytest.mark.parametrize("size", [4, 300_000], ids=["a view", "a large array"])
def test_an_array_that_a_source_reads_is_frozen(size):
    whole = np.ones((size, 2)) if size == 4 else np.ones((2, size)).T
    rates = whole[:, 0]
    table = Table(rates)

    def source(t, x, u):
        return rates[1] + table.values[2]

    system = fv.Advection(fv.Grid(0, 1, 4), source=source)
    whole[:] = 5
    assert_array_equal(system.rhs(0, np.ones(4)), 2)
    assert_array_equal(fv.Advection(fv.Grid(0, 1, 4), source=source).rhs(0, np.ones(4)), 10)


@pytest.mark.filterwarnings("error")
def test_a_source_may_read_a_name_that_is_defined_after_the_system():
    system = fv.Advection(fv.Grid(0, 1, 4), source=lambda t, x, u: rates[0])
    rates = np.array([3.0])
    assert_array_equal(system.rhs(0, np.ones(4)), 3)
