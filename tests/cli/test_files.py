"""`--initial` and CSV output."""

from pathlib import Path

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._results.solution import record_of


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.parametrize("name", ["advection", "dam_break", "barenblatt", "npzd"])
@pytest.mark.parametrize("saving", ["", "--save-every 5"])
def test_a_written_table_reads_back_to_the_bit(cli, name, saving):
    cells = "" if name == "npzd" else "--cells 37"
    assert cli(f"run {name} {cells} {saving} --output a.csv --output a.npz").status == 0
    assert cli(f"run {name} --initial a.csv --output b.npz").status == 0
    first, second = fv.load("a.npz"), fv.load("b.npz")
    np.testing.assert_array_equal(second.u[0], first.last.u)
    assert record_of(second).origin.description == record_of(first).origin.description
    assert record_of(second).origin.problem is None  # its exact solution no longer applies


def test_a_table_has_the_last_state_or_all_that_were_asked_for(cli):
    problem = fv.problems.dam_break(cells=9)
    cli("run dam_break --cells 9 --output last.csv")
    assert Path("last.csv").read_text().startswith("x,depth,discharge\n")
    x = problem.system.grid.x
    np.testing.assert_array_equal(table("last.csv").T, [x, *problem.solve().last.u])

    cli("run dam_break --cells 9 --t-eval 0.25 0.5 --output all.csv")
    assert Path("all.csv").read_text().startswith("t,x,depth,discharge\n")
    states = problem.solve(t_eval=[0.25, 0.5]).u
    np.testing.assert_array_equal(table("all.csv")[:9].T, [np.full(9, 0.25), x, *states[0]])
    np.testing.assert_array_equal(table("all.csv")[9:].T, [np.full(9, 0.5), x, *states[1]])


def test_a_table_of_a_stopped_run_ends_with_the_last_good_state(cli):
    cli("run sir --dt 0.5 --t-eval 1 10 --max-steps 6 --output a.csv")
    assert table("a.csv")[:, 0].tolist() == [1, 3]


@pytest.mark.parametrize("name", ["u.npy", "u.txt"])
def test_the_file_sets_the_number_of_cells(cli, assert_same_run, name):
    u0 = np.random.default_rng(0).uniform(1, 2, 23)
    (np.save if name == "u.npy" else np.savetxt)(name, u0)
    assert cli(f"run advection --initial {name} --t-end 0.5 --output a.npz").status == 0
    assert_same_run(fv.load("a.npz"), fv.solve(fv.Advection(fv.Grid(0, 2, 23)), u0, (0, 0.5)))


def test_an_x_column_sets_the_interval_and_the_problems_own_step(cli):
    grid = fv.Grid(10, 14, 16)
    u0 = np.exp(-((grid.x - 12) ** 2))
    np.savetxt("u.csv", np.c_[grid.x, u0], delimiter=";", header="x;u", comments="")
    assert cli("run barenblatt --initial u.csv --output a.npz").status == 0
    expected = fv.solve(fv.PorousMedium(grid), u0, (1, 2), dt=grid.dx)
    np.testing.assert_allclose(fv.load("a.npz").last.u, expected.last.u, rtol=1e-13)


def test_a_rounded_x_column_keeps_the_problems_own_grid(cli):
    grid = fv.Grid(0, 2, 30)
    np.savetxt("u.txt", np.c_[grid.x, 1 + grid.x], fmt="%.4f")
    cli("run advection --initial u.txt --output a.npz")
    assert record_of(fv.load("a.npz")).origin.system.grid == grid


@pytest.mark.parametrize(
    ("line", "content", "message"),
    [
        ("advection --cells 9", "1\n2\n3\n4\n", "has 4 cells, but --cells is 9"),
        ("advection", "1\n2\n-3\n4\n", "u is -3 in cell 2 of u.csv"),
        ("advection", "1\n2\n", "at least 3"),
        ("dam_break", "1\n2\n3\n4\n", "u.csv"),
        ("sir", "1\n2\n3\n4\n", "3 numbers, for susceptible"),
        ("advection", "t,x,u\n", "no numbers"),
        ("advection", "t,x,u\n0,1,1\n0,2,1\n0,3,oops\n", "oops"),
        ("advection", "t,x,u\n0,1,1\n0,2,1\n0,4,1\n", "equal steps"),
        ("advection", "t,x,u\n0,1,1\n0,2,1\n0,3,1\n0,4,1\n1,1,1\n1,2,1\n1,3,1\n", "as many rows"),
    ],
)
def test_data_that_do_not_fit_are_refused(cli, line, content, message):
    Path("u.csv").write_text(content)
    outcome = cli(f"run {line} --initial u.csv")
    assert outcome.status == 2
    assert message in outcome.err


def test_a_run_says_how_it_read_the_file_and_keeps_its_json_clean(cli):
    Path("u.csv").write_text("x;h;v;gauge\n5;3;0.5;7\n7;2;-2;7\n9;1;0;7\n")
    outcome = cli("run dam_break --initial u.csv --t-end 0.1 --json --output a.npz")
    assert outcome.json()["cells"] == 3
    assert "3 cells on [4, 10]; x from 'x', depth from 'h', velocity from 'v'" in outcome.err
    assert "Warning: u.csv: no use is made of 'gauge'" in outcome.err
    assert fv.load("a.npz").u[0].tolist() == [[3, 2, 1], [1.5, -4, 0]]
