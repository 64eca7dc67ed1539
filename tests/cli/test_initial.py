"""`--columns`, and NetCDF as initial data."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from fvrelax._cli import main


def test_the_flag_that_a_refusal_shows_mends_it(cli):
    Path("u.csv").write_text("x,rho_mean,u,gauge pressure\n0.5,1,2,4\n1.5,2,0,2\n2.5,3,0,8\n")
    refusal = cli("run sod --initial u.csv")
    assert (refusal.status, "--columns density=COLUMN,pressure=COLUMN" in refusal.err) == (2, True)
    for words in (
        ["sod", "--columns", "density=rho_mean,pressure=4"],
        ["--columns", "density=2", "pressure=gauge pressure", "sod"],
        ["sod", "--columns", "Density = 2", "--columns", "pressure=4"],
    ):
        assert main(["run", *words, "--initial", "u.csv", "--t-end", "0", "--output", "a.npz"]) == 0
        assert_allclose(fv.load("a.npz").last.u, [[1, 2, 3], [2, 0, 0], [12, 5, 20]])
    assert "add --initial" in cli("run sod --columns density=2").err
    for mistake in ("density", "density=2,density=3"):
        assert "give each quantity once" in cli(f"run sod --initial u.csv --columns {mistake}").err


@pytest.mark.parametrize(("name", "cells"), [("sod", "9"), ("bowl", "7,5"), ("sir", "")])
def test_a_run_starts_from_the_last_state_of_its_own_netcdf(cli, name, cells):
    size = f"--cells {cells}" if cells else ""
    cli(f"run {name} {size} --t-end 0.1 --save-every 2 --output a.nc --output a.npz")
    outcome = cli(f"run {name} --initial a.nc --t-end 0 --output b.npz")
    assert (outcome.status, "Warning" in outcome.err) == (0, False), outcome.err
    first, second = fv.load("a.npz"), fv.load("b.npz")
    assert_array_equal(second.last.u, first.last.u)
    assert second.grid == first.grid


def test_the_netcdf_of_a_map_is_aligned_by_its_dimensions(cli):
    grid = fv.Grid((10, 20), (14, 24), 4)
    bed = grid.x + 2 * grid.y
    fields = {"terrain": bed, "depth": 99 - bed, "u": 0 * bed, "v": 0 * bed}
    data = xarray.Dataset(
        {name: (("time", "lat", "lon"), [values.T[::-1]]) for name, values in fields.items()},
        coords={"lon": grid.x[:, 0], "lat": grid.y[0, ::-1]},
    )
    data.depth.attrs["units"] = "cm"
    data.to_netcdf("map.nc")
    outcome = cli("run bowl --initial map.nc --t-end 0 --output a.npz")
    assert "'depth' is in 'cm'" in outcome.err
    solution = fv.load("a.npz")
    assert solution.grid == grid
    assert_array_equal(np.array([solution.system.bed, solution.last.u[0]]), [bed, 99 - bed])
    assert "but the problem needs x;" in cli("run dam_break --initial map.nc").err
    Path("cut.nc").write_bytes(Path("map.nc").read_bytes()[:200])
    assert cli("run bowl --initial cut.nc").status == 2
