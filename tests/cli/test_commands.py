"""The commands beside `run`, and the command line as a process."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fvrelax as fv
from fvrelax.integrators._methods.methods import METHODS
from fvrelax.problems._problem import BY_NAME


def test_list_names_every_problem_and_method(cli):
    first_words = {line.split()[0] for line in cli("list").out.splitlines() if line}
    assert first_words >= {*BY_NAME, *METHODS}
    assert "--gravity" in cli("list --json").json()["problems"]["dam_break"]["options"]


@pytest.mark.parametrize("command", ["", "list", "run", "resume", "plot", "converge", "bench"])
def test_help_exits_with_0(cli, command):
    outcome = cli(f"{command} --help")
    assert outcome.status == 0
    assert outcome.out.startswith(f"usage: fvrelax {command}")


def test_resume_finishes_the_run_in_its_file(cli, assert_same_run):
    assert cli("run stratosphere --t-end 5e4 --max-steps 40 --output run.npz").status == 1
    assert cli("resume run.npz").status == 0
    assert_same_run(fv.load("run.npz"), fv.problems.stratosphere(t_end=5e4).solve())


def test_resume_to_another_file_leaves_the_first_alone(cli, assert_same_run):
    cli("run advection --t-end 1 --output a.npz")
    before = Path("a.npz").read_bytes()
    assert cli("resume a.npz --t-end 2 --output b.npz --json").json()["t_end"] == 2
    assert Path("a.npz").read_bytes() == before
    assert_same_run(fv.load("b.npz"), fv.problems.advection().solve(t_eval=[0, 1, 2]))


@pytest.mark.parametrize("command", ["resume", "plot"])
def test_a_foreign_file_is_a_bad_argument(cli, command):
    np.savez("other.npz", u=[1.0])
    outcome = cli(f"{command} other.npz")
    assert outcome.status == 2
    assert "not an fvrelax solution" in outcome.err


def test_run_and_plot_draw_the_same_picture_size(cli):
    assert cli("run advection --output run.npz --plot direct.png").status == 0
    assert cli("plot run.npz").status == 0
    with Image.open("direct.png") as direct, Image.open("run.png") as later:
        assert direct.size == later.size


def test_a_gif_has_the_run_save_frames_that_stay_out_of_the_table(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr("fvrelax._cli.commands.save_plot", lambda run, path: drawn.append(run.t))
    assert cli("run advection --plot a.gif --output a.csv").status == 0
    assert cli("run advection --plot a.gif --t-eval 0 1 2").status == 0
    assert [len(times) for times in drawn] == [61, 3]
    assert Path("a.csv").read_text().startswith("x,u\n")


@pytest.mark.parametrize("first", ["", "--plot a.gif", "--plot a.gif --max-steps 30"])
def test_a_resumed_animation_has_frames_for_the_new_part(cli, monkeypatch, first):
    drawn = []
    monkeypatch.setattr("fvrelax._cli.commands.save_plot", lambda run, path: drawn.append(run.t))
    cli(f"run advection --t-end 1 --output a.npz {first}")
    assert cli("resume a.npz --t-end 3 --plot b.gif").status == 0
    times = drawn[-1]
    assert times[-1] == 3
    assert 0 < np.diff(times[times >= (0 if first else 1)]).max() < 0.034


def test_converge_gives_what_python_gives(cli):
    line = "converge advection --cells 20,40 80 --order 4 --t-end 0.5 --cfl 0.2"
    facts = cli(f"{line} --json --plot orders.png").json()
    study = fv.convergence(
        lambda cells: fv.problems.advection(cells=cells, order=4, t_end=0.5), [20, 40, 80], cfl=0.2
    )
    assert facts == {name: getattr(study, name).tolist() for name in ("cells", "errors", "orders")}
    assert cli(line).out == f"{study}\n"
    assert Path("orders.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_study_names_the_grid(cli):
    outcome = cli("converge advection --cells 10 1000 --max-steps 100")
    assert outcome.status == 1
    assert "1,000 cells" in outcome.err


def test_the_module_prints_in_any_code_page(python):
    process = python("-m", "fvrelax", "list", env={"PYTHONIOENCODING": "ascii"})
    out, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (0, "")
    assert "MPDeC" in out


def start_long_run(python, path, seconds):
    """A run that would take hours, once it has written a checkpoint."""
    line = f"run advection --cells 20000 --t-end 1e4 --output {path} --checkpoint-every {seconds}"
    process = python("-m", "fvrelax", *line.split())
    while not path.exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.005)
    return process


def assert_resumes_like_an_unbroken_run(path, stopped, assert_same_run):
    saved = fv.load(path)
    problem = fv.problems.advection(cells=20000, t_end=1e4)
    unbroken = stopped(problem.solve, max_steps=saved.stats.steps + 5)
    assert_same_run(stopped(fv.resume, saved, max_steps=5), unbroken)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_exits_with_130_and_the_output_is_written(
    python, tmp_path, stopped, assert_same_run, number
):
    path = tmp_path / "run.npz"
    process = start_long_run(python, path, 0.2)
    process.send_signal(number)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Traceback" not in err
    assert f"after {fv.load(path).stats.steps:,} steps" in err
    assert "interrupted" in out
    assert_resumes_like_an_unbroken_run(path, stopped, assert_same_run)


def test_a_kill_in_the_middle_of_a_checkpoint_leaves_a_file_that_resumes(
    python, tmp_path, stopped, assert_same_run
):
    path = tmp_path / "run.npz"
    process = start_long_run(python, path, 1e-6)
    while process.poll() is None:
        if any(tmp_path.glob(".*.part")):
            process.kill()
    assert process.returncode == -signal.SIGKILL
    assert_resumes_like_an_unbroken_run(path, stopped, assert_same_run)
