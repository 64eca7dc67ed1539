"""Runs that write their states to a Zarr store."""

import errno
import json
import os
import pickle
import shutil
import signal
import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr

import fvrelax as fv
from fvrelax._results.store import folder, writer
from fvrelax._running import records

DAM = fv.problems.dam_break(cells=40)
TIMES = np.linspace(*DAM.t_span, 5)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (DAM, {}),
        (DAM, {"save_every": 3}),
        (DAM, {"t_eval": TIMES[1:3]}),
        (DAM, {"t_eval": []}),
        (DAM, {"rtol": 1e-3, "atol": np.linspace(1e-5, 1e-4, 80).reshape(2, 40)}),
        (fv.problems.linear_exchange(), {"dt": 0.1, "save_every": 2}),
        (fv.problems.robertson(), {"save_every": 50}),
    ],
)
def test_a_store_holds_what_memory_would(assert_same_run, problem, options):
    expected = problem.solve(**options)
    assert_same_run(problem.solve(output="run.zarr", **options), expected)
    assert_same_run(fv.load("run.zarr"), expected)
    fv.load("run.zarr").save("run.npz")
    assert_same_run(fv.load("run.npz"), expected)


@pytest.mark.parametrize("options", [{}, {"save_every": 4}, {"t_eval": TIMES}])
def test_resume_appends_in_place(stopped, assert_same_run, options):
    first = stopped(DAM.solve, output="run.zarr", max_steps=5, **options)
    assert_same_run(fv.load("run.zarr"), stopped(DAM.solve, max_steps=5, **options))
    stopped(fv.resume, first, max_steps=2)
    assert_same_run(fv.resume("run.zarr"), DAM.solve(**options))
    assert_same_run(fv.load("run.zarr"), DAM.solve(**options))
    # The earlier solution still shows its own states, but may not write over the later ones.
    assert_same_run(first, stopped(DAM.solve, max_steps=5, **options))
    with pytest.raises(ValueError, match="has changed since"):
        fv.resume(first)
    assert not list(Path("run.zarr/run").glob("last_u*"))


def test_a_tolerance_that_follows_the_run_is_kept(stopped, assert_same_run):
    problem = fv.problems.robertson()
    stopped(problem.solve, output="run.zarr", save_every=20, max_steps=30)
    assert_same_run(fv.resume("run.zarr"), problem.solve(save_every=20))


def test_a_long_history_is_thinned_as_in_memory(monkeypatch, stopped, assert_same_run):
    monkeypatch.setattr(records, "MOST_ENTRIES", 16)
    problem, options = fv.problems.linear_exchange(t_end=1), {"dt": 1 / 131, "save_every": 25}
    stopped(problem.solve, output="run.zarr", max_steps=77, **options)
    fv.resume("run.zarr")
    assert_same_run(fv.load("run.zarr"), problem.solve(**options))


@pytest.mark.parametrize("consolidated", [True, False])
def test_xarray_opens_it_with_names(stopped, consolidated):
    solution = stopped(DAM.solve, output="run.zarr", save_every=3, max_steps=7)
    data = xarray.open_zarr("run.zarr", consolidated=consolidated)
    assert data.discharge.dims == ("t", "x")
    np.testing.assert_array_equal(data.discharge, solution.u[:, 1])
    np.testing.assert_array_equal(data.t, solution.t)
    np.testing.assert_array_equal(data.x, DAM.system.grid.x)
    assert data.attrs["status"] == "max_steps"

    reaction = fv.problems.robertson().solve(output="pds.zarr")
    data = xarray.open_zarr("pds.zarr", consolidated=consolidated)
    assert list(data.component) == list(reaction.to_xarray().component)


def test_the_listing_is_the_one_that_zarr_makes():
    DAM.solve(output="run.zarr", t_eval=TIMES)
    ours = zarr.open_consolidated("run.zarr").metadata
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata("run.zarr")
    theirs = zarr.open_consolidated("run.zarr").metadata
    assert json.dumps(ours.to_dict(), sort_keys=True) == json.dumps(
        theirs.to_dict(), sort_keys=True
    )


def test_stored_states_act_as_an_array(stopped):
    u = stopped(DAM.solve, output="run.zarr", save_every=2, max_steps=7).u
    plain = stopped(DAM.solve, save_every=2, max_steps=7).u
    keys = np.s_[
        -1, 1:, ::-2, 3:1, [4, 0, 0], ..., (), (2, 1), (..., 3), (None, 1), plain > 1,
        np.arange(5) > 2, ([0, 1], [1, 0]), (1, ..., [2, 3]), np.s_[1:, 0, ::3], np.s_[[1], :, 2],
    ]  # fmt: skip
    for key in keys:
        np.testing.assert_array_equal(u[key], plain[key], strict=True)
    np.testing.assert_array_equal(list(u), plain)
    np.testing.assert_array_equal(2 * u - pickle.loads(pickle.dumps(u)), plain)
    assert (u.min(), np.max(u), u.shape, len(u)) == (plain.min(), plain.max(), plain.shape, 5)
    with pytest.raises(IndexError):
        u[5]
    with pytest.raises(ValueError, match="read-only"):
        u += 1


def test_states_take_no_memory(monkeypatch):
    problem = fv.problems.advection(cells=2**16, t_end=1e-3)
    problem.solve(output="first.zarr")

    def peak(name, **options):
        tracemalloc.start()
        solution = problem.solve(output=name, **options)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, solution

    few, many = peak("few.zarr"), peak("many.zarr", save_every=1)
    assert many[1].u.nbytes > few[0]
    # A table of Python's own may happen to grow by megabytes in one run, but not in both.
    assert many[0] < 1.2 * few[0] or peak("again.zarr", save_every=1)[0] < 1.2 * few[0]
    monkeypatch.setattr("fvrelax._support.memory.memory_limit", lambda: 2**22)
    assert many[1].u[:, 7].shape == many[1].t.shape
    with pytest.raises(MemoryError, match="one at a time"):
        np.asarray(many[1].u)


def test_nothing_is_overwritten():
    Path("other.zarr/notes").mkdir(parents=True)
    with pytest.raises(FileExistsError, match=r"other\.zarr exists"):
        DAM.solve(output="other.zarr")
    with pytest.raises(ValueError, match="not an fvrelax solution"):
        fv.load("other.zarr")
    solution = DAM.solve(output="run.zarr")
    with pytest.raises(ValueError, match="resume"):
        DAM.solve(output=Path("run.zarr"))
    shutil.rmtree("run.zarr")
    DAM.solve(output="run.zarr", cfl=0.5)
    with pytest.raises(ValueError, match="replaced"):
        solution.u[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"output": "run.npz"}, "must name a store"),
        ({"output": 3}, "must be a path"),
        ({"output": "absent/run.zarr"}, "cannot write absent"),
        ({"output": "run.zarr", "cfl": -1}, "cfl"),
    ],
)
def test_bad_arguments_leave_no_folder(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        DAM.solve(**options)
    assert not os.listdir()


def test_without_zarr_the_extra_is_named(monkeypatch):
    DAM.solve(output="run.zarr")
    monkeypatch.setitem(sys.modules, "zarr", None)
    for call in (lambda: DAM.solve(output="new.zarr"), lambda: fv.load("run.zarr")):
        with pytest.raises(ImportError, match=r"fvrelax\[zarr\]"):
            call()


@pytest.mark.parametrize("part", ["depth/c/0/0", "t/c/0", "run/history/c/0/0"])
@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda file: file.write_bytes(file.read_bytes()[::-1])]
)
def test_damage_is_reported(part, harm):
    DAM.solve(output="run.zarr")
    harm(Path("run.zarr", part))
    with pytest.raises(ValueError, match="truncated or damaged"):
        fv.load("run.zarr")


def test_a_kill_after_any_write_leaves_a_store_that_resumes(monkeypatch, cli, assert_same_run):
    """Files are replaced whole, so a copy after each write shows all that a kill can leave."""
    monkeypatch.setattr(writer, "CHUNK", 20)
    monkeypatch.setattr(writer, "SMALL_CHUNK", 80)
    write, copies = folder._write, []

    def write_and_copy(path, content):
        write(path, content)
        if folder.is_store("run.zarr"):
            copies.append(shutil.copytree("run.zarr", f"{len(copies)}.zarr"))

    problem = fv.problems.advection(cells=40, t_end=0.2)
    expected = problem.solve(save_every=2)
    with monkeypatch.context() as patch:
        patch.setattr(folder, "_write", write_and_copy)
        options = "--checkpoint-every 1e-9 --max-steps 3"
        cli(f"run advection --cells 40 --t-end 0.2 --save-every 2 --output run.zarr {options}")
        assert cli(f"resume run.zarr {options}").status == 0
    assert len(copies) > 30
    for copy in copies:
        solution = fv.load(copy)
        np.testing.assert_array_equal(xarray.open_zarr(copy, chunks=None).u, solution.u)
        assert_same_run(fv.resume(solution), expected)


def test_a_full_disk_ends_the_run_and_loses_nothing(monkeypatch, assert_same_run):
    def full(path, content):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:

        def fill_disk(t, u):
            if t > TIMES[1]:
                patch.setattr(folder, "_write", full)

        with pytest.raises(fv.SolveError, match=f"No space.*up to t = {TIMES[1]:.9g}") as caught:
            DAM.solve(output="run.zarr", t_eval=TIMES, callback=fill_disk)
        with pytest.raises(OSError, match="No space"):
            DAM.solve(output="never.zarr")
    assert os.listdir() == ["run.zarr"]
    assert caught.value.solution.last.t == TIMES[2]
    shutil.copytree("run.zarr", "copy.zarr")
    assert_same_run(fv.resume("copy.zarr"), DAM.solve(t_eval=TIMES))
    fv.resume(caught.value.solution)
    assert_same_run(fv.load("run.zarr"), DAM.solve(t_eval=TIMES))


def test_a_run_gives_way_to_another_that_has_resumed_its_store(assert_same_run):
    with pytest.raises(fv.SolveError, match="another run"):
        DAM.solve(output="run.zarr", save_every=2, callback=lambda t, u: fv.resume("run.zarr"))
    assert_same_run(fv.load("run.zarr"), DAM.solve(save_every=2))


def test_sigterm_saves_the_last_state():
    with pytest.raises(KeyboardInterrupt) as caught:
        DAM.solve(output="run.zarr", callback=lambda t, u: signal.raise_signal(signal.SIGTERM))
    assert fv.load("run.zarr").last.t == caught.value.solution.last.t > 0
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_the_command_line_moves_runs_between_files_and_stores(cli, assert_same_run):
    expected = DAM.solve(save_every=4)
    cli("run dam_break --cells 40 --save-every 4 --max-steps 3 --output a.npz")
    assert cli("resume a.npz --output b.zarr --max-steps 3").status == 1
    assert cli("resume b.zarr --output c.zarr --output c.npz --output c.csv").status == 0
    assert fv.load("b.zarr").stats.steps == 6
    assert cli("resume b.zarr --output b.zarr/ --plot b.png").status == 0
    assert cli("plot c.zarr/").status == 0
    assert Path("c.png").is_file()
    for name in ("b.zarr", "c.zarr", "c.npz"):
        assert_same_run(fv.load(name), expected)
    refusal = cli("run dam_break --output b.zarr")
    assert (refusal.status, "fvrelax resume b.zarr" in refusal.err) == (2, True)
    assert "one store" in cli("run dam_break --output d.zarr --output e.zarr").err
