"""`fvrelax run`: every option reaches the solver, and every mistake gets a message."""

import inspect
import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

import fvrelax as fv
from fvrelax import problems
from fvrelax._cli import main, parser
from fvrelax._systems.system import model_of
from fvrelax.problems._problem import BY_NAME

SAME = [
    ("advection", "advection", {}, {}),
    (
        "advection --cells 5e1 --t-end 1/4 --flux harmonic --method MPRK22 --solver bisection",
        "advection",
        {"cells": 50, "t_end": 0.25, "flux": "harmonic"},
        {"method": fv.MPRK22(), "relaxation": fv.Relaxation(solver="bisection")},
    ),
    (
        "advection --speed -1e-1 --flux arithmetic --no-positive --order 4 --dt 0.05",
        "advection",
        {"speed": -0.1, "flux": "arithmetic", "positive": False, "order": 4},
        {"dt": 0.05},
    ),
    (
        "advection --boundary inflow=2 outflow --dissipation rusanov --t-eval 0.5,1 1.5",
        "advection",
        {"boundary": (fv.Inflow(2), "outflow"), "dissipation": "rusanov"},
        {"t_eval": [0.5, 1, 1.5]},
    ),
    (
        "dam-break --cells 40 --gravity 2 --boundary inflow=2,0.5,wall --save-every 3",
        "dam_break",
        {"cells": 40, "gravity": 2, "boundary": (fv.Inflow((2, 0.5)), "wall")},
        {"save_every": 3},
    ),
    (
        "euler_shock --dissipation none --sound-speed 2 --t-end 0.01 --cfl 0.3 --no-relaxation",
        "euler_shock",
        {"dissipation": None, "sound_speed": 2, "t_end": 0.01},
        {"cfl": 0.3, "relaxation": False},
    ),
    (
        "euler_wave --patankar always --update patankar --rtol 1e-4 --atol 1e-6 1e-7",
        "euler_wave",
        {},
        {
            "method": fv.MPRK43I(),
            "relaxation": fv.Relaxation("patankar"),
            "rtol": 1e-4,
            "atol": [1e-6, 1e-7],
        },
    ),
    (
        "barenblatt --exponent 5 --method mpssprk2 --alpha 0.25 --beta 1.5",
        "barenblatt",
        {"exponent": 5},
        {"method": fv.MPSSPRK2(0.25, 1.5)},
    ),
    ("sir --method MPRK43II --gamma 0.5", "sir", {}, {"method": fv.MPRK43II(0.5)}),
    ("sir --method MPDeC --method-order 4", "sir", {}, {"method": fv.MPDeC(4)}),
    ("sir --method MPDeC --order 4", "sir", {}, {"method": fv.MPDeC(4)}),
    (
        "sir --method MPDeC(3,patankar='when_needed') --dt 0.5",
        "sir",
        {},
        {"method": fv.MPDeC(3, patankar="when_needed"), "dt": 0.5},
    ),
    (
        "stratosphere --t-end 5e4 --solver secant",
        "stratosphere",
        {"t_end": 5e4},
        {"relaxation": fv.Relaxation("patankar_frozen", "secant")},
    ),
]


@pytest.mark.parametrize(("line", "name", "options", "overrides"), SAME, ids=[c[0] for c in SAME])
def test_a_command_gives_what_python_gives(cli, assert_same_run, line, name, options, overrides):
    outcome = cli(f"run {line} --output run.npz --json")
    assert outcome.status == 0, outcome.err
    expected = getattr(problems, name)(**options).solve(**overrides)
    assert_same_run(fv.load("run.npz"), expected)
    facts = outcome.json()
    assert (facts["steps"], facts["t_end"]) == (expected.stats.steps, expected.last.t)
    assert facts["mass_drift"] == expected.stats.mass_drift
    assert facts["minimum"] == expected.stats.minimum


def test_every_option_of_python_has_a_flag():
    makers = BY_NAME.values()
    names = {name for make in makers for name in inspect.signature(make).parameters}
    for model in (model_of(make().system) for make in makers):
        names |= set(model.arguments if model.grid else ())
    needs_python = {"options", "grid", "comm", "bed", "potential", "source", "species"}
    assert names - needs_python == set(parser.PROBLEM)
    options = set(inspect.signature(fv.solve).parameters) - {"system", "u0", "t_span", "callback"}
    options -= {"events", "dense_output", "gauges"}  # the last is --gauge, once for each
    assert options <= {*parser.STEPPING, *parser.SUPERVISION, *parser.SAVING, *parser.WATCHING}


@pytest.mark.parametrize(
    "line",
    [
        "--cells 30 --speed -1/2 advection --boundary outflow inflow=2 --t-eval 0.5 1",
        "--speed -1/2 --t-eval 0.5 1 --boundary outflow inflow=2 --cells 30 advection",
        "--cells=30 --t-eval 0.5,1 --speed -.5 --boundary outflow inflow=2 advection",
    ],
)
def test_options_may_stand_before_the_problem(cli, assert_same_run, line):
    assert cli(f"run {line} --output a.npz").status == 0
    problem = problems.advection(cells=30, speed=-0.5, boundary=("outflow", fv.Inflow(2)))
    assert_same_run(fv.load("a.npz"), problem.solve(t_eval=[0.5, 1]))


def test_the_summary_gives_the_set_up_the_error_and_the_files(cli):
    problem = problems.dam_break(cells=50)
    error = np.abs(problem.solve().last.u[0] - problem.exact(1.0)[0]).sum() * 8 / 50
    out = cli("run dam_break --cells 50 --output a.csv --output a.nc --plot a.png").out
    rows = [line.split(maxsplit=1) for line in out.splitlines()]
    assert (dict(rows)["interval"], dict(rows)["parameters"]) == ("[-4, 4]", "gravity = 1")
    assert dict(rows)["error"].startswith(f"{error:.2e} in L1")
    assert rows[-3:] == [["wrote", name] for name in ("a.csv", "a.nc", "a.png")]
    assert cli("run dam_break --cells 50 --json").json()["error"] == pytest.approx(error, rel=1e-13)
    assert cli("run euler_riemann --json").json()["error"] is None


@pytest.mark.parametrize(("options", "rows"), [("", None), ("--t-end 20 --dt 1e-3", 5001)])
def test_a_table_of_a_reaction_holds_its_course_and_changes_no_step(cli, options, rows):
    cli(f"run sir {options} --output plain.npz")
    cli(f"run sir {options} --output a.csv")
    plain, table = fv.load("plain.npz"), np.loadtxt("a.csv", delimiter=",", skiprows=1)
    assert len(table) == (rows or plain.stats.steps + 1)
    np.testing.assert_array_equal(table[-1, 1:], plain.last.u)


def test_a_plot_of_a_reaction_holds_its_course(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr("fvrelax._cli.commands.save_plot", lambda run, path: drawn.append(run))
    cli("run sir --plot a.png")
    np.testing.assert_array_equal(drawn[0].t, drawn[0].history.t)


def test_netcdf_without_xarray_is_refused_before_the_run(cli, monkeypatch):
    monkeypatch.setattr("fvrelax._cli.commands.start_run", lambda **_: pytest.fail("it ran"))
    monkeypatch.setitem(sys.modules, "xarray", None)
    assert "fvrelax[xarray]" in cli("run advection --output a.nc").err


def test_json_has_null_for_what_is_not_a_number(cli):
    facts = cli("run sir --t-end 0 --json").json()
    assert (facts["entropy_drift"], facts["gamma_min"], facts["steps"]) == (None, None, 0)


MISTAKES = {
    "": "required",
    "walk": "invalid choice",
    "run advektion": "did you mean 'advection'",
    "run advection --cell 10": "did you mean --cells?",
    "run --cels 10 advection": "did you mean --cells?",
    "run advection --t_end=1": "did you mean --t-end?",
    "run advection -cells 10": "did you mean --cells?",
    "resume a.npz --xyzzy": "no option --xyzzy; --help",
    "run advection --flux logarithmic": "did you mean 'log'",
    "run advection --cells 10 20": "is in 1D; give one",
    "run advection --speed 1 2": "is in 1D; give one",
    "run advection --cells ten": "not a whole number",
    "run advection --cells 10.5": "not a whole number",
    "run advection --cells inf": "not a whole number",
    "run advection --cells -4": "cells is -4",
    "run advection --cells 1e14": "GiB",
    "run advection --t-end nan": "t_end is nan",
    "run advection --t-end 1/0": "not a number",
    "run advection --t-end -1": "starts at t = 0",
    "run advection --gravity 1": "no option --gravity",
    "run robertson --cells 10": "no option --cells",
    "run advection --flux logg": "did you mean 'log'",
    "run advection --boundary inflow": "inflow=2",
    "run advection --boundary outflow outflow outflow": "pair",
    "run advection --method RK4": "choose from",
    "run advection --method MPRK22(": "cannot read --method",
    "run advection --method MPRK22(1,2)": "cannot read --method",
    "run advection --method MPRK22 --alpha 0.3": "at least 1/2",
    "run advection --method MPRK22 --beta 1": "no parameter beta",
    "run advection --method MPDeC --order 4": "--method-order",
    "run advection --method MPE --relaxation": "order 1",
    "run advection --patankar sometimes": "when_needed",
    "run advection --no-relaxation --solver newton": "--solver has no effect",
    "run advection --dt 0.1 --cfl 0.5": "not both",
    "run advection --dt 0": "dt is 0",
    "run advection --t-eval 1 x": "not a number",
    "run advection --t-eval 3": "t_eval[0]",
    "run advection --threads 0": "threads",
    "run advection --checkpoint-every 5": "--output",
    "run advection --checkpoint-every 5 --output a.csv": "--output",
    "run advection --checkpoint-every 0 --output a.npz": "positive",
    "run advection --output a.xlsx": ".npz, .csv, .nc or .zarr",
    "run advection --plot a.docx": "docx",
    "run advection --initial absent.csv": "absent.csv",
    "resume absent.npz": "absent.npz",
    "plot absent.npz": "absent.npz",
    "plot .": "some other folder",
    "converge sir": "no grid",
    "converge advection --cells 100": "at least two",
    "converge advection --plot a.gif": "only a run",
    "bench --cells 1": "--cells",
    "bench --seconds 0": "--seconds",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_is_named_and_exits_with_2(cli, line):
    outcome = cli(line)
    assert (outcome.status, outcome.out, os.listdir()) == (2, "", [])
    assert MISTAKES[line] in outcome.err


@pytest.mark.parametrize("flag", ["--output {}.npz", "--output {}.csv", "--plot {}.png"])
@pytest.mark.parametrize("path", ["absent/run", "file/run", "folder", "x" * 300])
def test_an_unwritable_file_is_reported_before_the_run(cli, monkeypatch, flag, path):
    monkeypatch.setattr("fvrelax._cli.commands.start_run", lambda **_: pytest.fail("it ran"))
    Path("file").touch()
    Path(flag.format("folder").split()[1]).mkdir()
    outcome = cli(f"run advection {flag.format(path)}")
    assert outcome.status == 2
    assert f"cannot write {path}" in outcome.err


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("advection --max-steps 7", "max_steps", "max_steps=7"),
        ("robertson --dt 1 --max-seconds 0.05", "max_seconds", "max_seconds=0.05"),
        ("robertson --t-end 10 --dt 0.1 --patankar never", "failed", "negative"),
    ],
)
def test_a_run_that_stops_exits_with_1_and_is_still_written(cli, line, status, cause):
    outcome = cli(f"run {line} --output run.npz --output run.csv --json")
    solution = fv.load("run.npz")
    assert (outcome.status, outcome.json()["status"], solution.status) == (1, status, status)
    assert cause in outcome.err
    assert np.loadtxt("run.csv", delimiter=",", skiprows=1).flat[-1] == solution.last.u[-1]


def test_a_file_that_fails_after_the_run_does_not_cost_the_others(cli, monkeypatch):
    def fill_disk(solution, path):
        raise OSError(28, "No space left on device", path)

    monkeypatch.setattr(fv.Solution, "save", fill_disk)
    outcome = cli("run advection --output run.npz --output run.csv --checkpoint-every 1e-9")
    assert (outcome.status, os.listdir()) == (1, ["run.csv"])
    assert "a checkpoint was not written" in outcome.err
    assert "run.npz: No space left" in outcome.err
    assert "finished" in outcome.out


@pytest.mark.filterwarnings("default::fvrelax.StabilityWarning")
def test_warnings_and_progress_stay_off_standard_output(cli):
    outcome = cli("run euler_wave --cells 8192 --method MPRK22 --t-end 0.05 --json --progress")
    assert outcome.json()["status"] == "finished"
    assert "fvrelax: StabilityWarning: MPRK22" in outcome.err
    assert "100%" in outcome.err


@pytest.mark.parametrize(
    ("terminal", "flag", "shown"),
    [(True, "", True), (True, "--no-progress", False), (0, "", False)],
)
def test_progress_is_the_default_on_a_terminal(cli, monkeypatch, terminal, flag, shown):
    monkeypatch.setattr("sys.stderr.isatty", lambda: bool(terminal))
    assert ("steps/s" in cli(f"run advection {flag}").err) == shown


def test_the_method_of_the_summary_can_be_pasted(capsys):
    method = fv.MPRK43I(0.55, 0.7, patankar="when_needed")
    assert main(shlex.split(f'run advection --method "{method!r}"')) == 0
    assert repr(method) in capsys.readouterr().out
