"""The command line on the gas, on beds and fields, and in two dimensions."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from fvrelax import problems

STREAM = fv.Inflow((1, 0.5, 0, 3))
SAME = [
    ("sod --cells 30 --heat-ratio 5/3", "sod", {"cells": 30, "heat_ratio": 5 / 3}),
    (
        "dam_break --cells 30 --dissipation sharp",
        "dam_break",
        {"cells": 30, "dissipation": "sharp"},
    ),
    (
        "bump --cells 20 --t-end 1 --manning 0.03 --boundary inflow=none,4 inflow=2.1,None",
        "bump",
        {
            "cells": 20,
            "t_end": 1,
            "manning": 0.03,
            "boundary": (fv.Inflow((None, 4)), fv.Inflow((2.1, None))),
        },
    ),
    ("--cells 12 vortex", "vortex", {"cells": 12}),
    (
        "--cells 12 7 --speed 1 -2 rotation --t-end 0.1",
        "rotation",
        {"cells": (12, 7), "speed": (1, -2), "t_end": 0.1},
    ),
    (
        "vortex --cells 9,8 --boundary inflow=1,0.5,0,3 outflow periodic periodic",
        "vortex",
        {"cells": (9, 8), "boundary": {"x": (STREAM, "outflow"), "y": "periodic"}},
    ),
    (
        "vortex --cells 9 --boundary wall,wall,wall,outflow",
        "vortex",
        {"cells": 9, "boundary": {"x": "wall", "y": ("wall", "outflow")}},
    ),
]


@pytest.mark.parametrize(("line", "name", "options"), SAME, ids=[case[0] for case in SAME])
def test_a_command_gives_what_python_gives(cli, assert_same_run, line, name, options):
    outcome = cli(f"run {line} --output run.npz")
    assert outcome.status == 0, outcome.err
    assert_same_run(fv.load("run.npz"), getattr(problems, name)(**options).solve())


MISTAKES = {
    "run sod --gamma 1.4": "--heat-ratio",
    "run sod --heat-ration 1.4": "did you mean --heat-ratio?",
    "run sod --manning 0.1": "no option --manning",
    "run vortex --cells 8 8 8": "one, or two for x and y",
    "run vortex --boundary wall outflow": "four: left, right, bottom and top",
    "run vortex --boundary wall wall periodic wall": "both sides in y",
    "run sod --boundary wall wall wall wall": "a pair for left and right",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_is_named(cli, line):
    outcome = cli(line)
    assert outcome.status == 2
    assert MISTAKES[line] in outcome.err


def test_gamma_stays_the_parameter_of_its_method_on_a_gas(cli):
    facts = cli("run sod --cells 20 --method MPRK43II --gamma 0.5 --json").json()
    assert facts["method"] == repr(fv.MPRK43II(0.5))


def test_the_list_offers_only_flags_that_exist(cli):
    offered = {
        flag for one in cli("list --json").json()["problems"].values() for flag in one["options"]
    }
    assert (
        {"--heat-ratio", "--manning"}
        <= offered
        <= set(cli("run --help").out.split()) | {"--positive"}
    )


def test_the_summary_and_the_json_in_two_dimensions(cli):
    problem = problems.vortex(cells=(16, 10))
    solution = problem.solve()
    error = np.abs(solution.last.u[0] - problem.exact(1.0)[0]).mean() * 20**2
    facts = cli("run vortex --cells 16 10 --json").json()
    assert (facts["cells"], facts["error"]) == ([16, 10], pytest.approx(error, rel=1e-12))
    assert facts["minimum_pressure"] == solution.stats.minimum_pressure
    out = cli("run vortex --cells 16 10").out
    for words in ("16 by 10 cells", "[-10, 10] by [-10, 10]", "heat_ratio = 1.4", "least pressure"):
        assert words in out


def test_converge_takes_a_list_of_nx(cli):
    facts = cli("converge --cells 8 16 vortex --json").json()
    assert facts["cells"] == [8, 16]
    assert facts["errors"] == fv.convergence(problems.vortex, [8, 16]).errors.tolist()


@pytest.mark.parametrize("saving", [{}, {"save_every": 2}], ids=["last", "series"])
@pytest.mark.parametrize(
    ("name", "cells", "columns"),
    [
        ("sod", 21, "x,density,momentum,energy"),
        ("thacker", 21, "x,depth,discharge,bed"),
        ("vortex", (9, 7), "x,y,density,momentum_x,momentum_y,energy"),
        ("bowl", (9, 7), "x,y,depth,discharge_x,discharge_y,bed"),
        ("rotation", (9, 7), "x,y,u,speed_x,speed_y"),
    ],
)
def test_an_exported_table_is_read_back_to_the_bit(cli, name, cells, columns, saving):
    first = getattr(problems, name)(cells=cells, t_end=0.1).solve(**saving)
    first.export("a.csv")
    assert Path("a.csv").read_text().startswith(f"{'t,' * bool(saving)}{columns}\n")
    outcome = cli(f"run {name} --initial a.csv --t-end 0.1 --output b.npz")
    assert (outcome.status, outcome.err.count("\n")) == (0, 1), outcome.err
    second = fv.load("b.npz")
    assert second.grid == first.grid
    assert_array_equal(second.u[0], first.last.u)
    assert_array_equal(second.last.u, fv.solve(first.system, first.last.u, (0, 0.1)).last.u)


def write(header, *columns):
    table = np.column_stack([np.ravel(column) for column in np.broadcast_arrays(*columns)])
    np.savetxt("u.csv", table, delimiter=",", header=header, comments="")


def test_a_gas_is_read_as_primitive_variables_with_the_heat_ratio_of_the_run(cli):
    x = fv.Grid(2, 4, 8).x
    write("x,p,rho,u", x, 3.0, x**2, -0.5)
    assert cli("run sod --initial u.csv --heat-ratio 3 --t-end 0 --output a.npz").status == 0
    solution = fv.load("a.npz")
    assert_allclose(solution.last.u, [x**2, -(x**2) / 2, 1.5 + x**2 / 8], rtol=1e-15)
    assert_allclose(solution.grid.x, x, rtol=1e-15)


def test_a_gas_in_the_plane_is_read_from_named_arrays(cli):
    grid = fv.Grid((1, 2), (3, 3), (6, 5))
    velocity = np.array([grid.y, -grid.x])
    np.savez("u.npz", x=grid.x, y=grid.y, density=2 + 0 * grid.x, velocity=velocity, pressure=1.0)
    assert cli("run vortex --initial u.npz --t-end 0 --output a.npz").status == 0
    solution = fv.load("a.npz")
    assert_allclose(solution.last.u[1:], [*2 * velocity, 2.5 + grid.x**2 + grid.y**2], rtol=1e-14)
    assert_allclose([solution.grid.x, solution.grid.y], [grid.x, grid.y], rtol=1e-14)


def test_a_state_in_the_plane_is_read_from_an_array(cli):
    u0 = problems.vortex(cells=(6, 5)).u0[:, ::-1]
    np.save("u.npy", u0)
    assert cli("run vortex --initial u.npy --t-end 0 --output a.npz").status == 0
    assert_array_equal(fv.load("a.npz").last.u, u0)


def test_a_bed_from_a_column_holds_a_lake_at_rest(cli):
    x = fv.Grid(0, 10, 20).x
    bed = np.random.default_rng(0).uniform(0, 1, 20)
    write("x,depth,velocity,bed", x, 2 - bed, 0.0, bed)
    assert cli("run dam_break --initial u.csv --output a.npz").status == 0
    solution = fv.load("a.npz")
    assert_array_equal(solution.to_xarray().bed, bed)
    assert_allclose(solution.last.u, [2 - bed, 0 * bed], atol=1e-13)


def test_a_speed_from_a_column_becomes_the_field(cli, assert_same_run):
    grid = fv.Grid(0, 2, 20)
    u0, speed = 2 + np.cos(np.pi * grid.x), 2 + np.sin(np.pi * grid.x)
    write("x,u,speed", grid.x, u0, speed)
    assert cli("run advection --initial u.csv --t-end 0.2 --output a.npz").status == 0
    assert_same_run(fv.load("a.npz"), fv.solve(fv.Advection(grid, speed=speed), u0, (0, 0.2)))


@pytest.mark.parametrize(
    ("line", "header", "values", "message"),
    [
        ("advection --speed 2", "x,u,speed", (1, 1), "leave --speed out"),
        ("thacker", "x,depth,discharge", (1, 0), "add the bed to the file"),
        ("sod", "x,density,velocity,pressure", (1, 0, -1), "pressure is -1 in cell 0"),
        ("sod", "x,density,momentum,energy", (1, 3, 1), "in cell 0 of u.csv"),
    ],
)
def test_data_that_do_not_fit_are_refused(cli, line, header, values, message):
    write(header, fv.Grid(0, 1, 5).x, *values)
    outcome = cli(f"run {line} --initial u.csv")
    assert outcome.status == 2
    assert message in outcome.err
