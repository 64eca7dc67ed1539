"""Full disks, kills, power cuts and locked files."""

import errno
import os
import re
import shutil
import stat
import sys
from pathlib import Path

import pytest

import fvrelax as fv
from fvrelax._results.store import folder
from fvrelax._support import files

DAM = fv.problems.dam_break(cells=40)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(store):
    return {path: path.read_bytes() for path in Path(store).rglob("*") if path.is_file()}


@pytest.mark.parametrize("saving", ["", "--save-every 4"])
def test_resume_leaves_a_store_alone_if_the_output_is_elsewhere(cli, assert_same_run, saving):
    cli(f"run dam_break --cells 40 {saving} --output whole.npz")
    cli(f"run dam_break --cells 40 {saving} --max-steps 6 --output a.zarr")
    before = contents("a.zarr")
    for output in ("b.npz --checkpoint-every 1e-9", "b.csv", "b.zarr"):
        outcome = cli(f"resume a.zarr --output {output}")
        assert (outcome.status, "a.zarr" in outcome.out) == (0, False)
        assert contents("a.zarr") == before
    assert_same_run(fv.load("b.npz"), fv.load("whole.npz"))


@posix_only
def test_netcdf_beyond_a_size_limit_is_an_error_that_names_it_and_spares_the_solution(python):
    script = """
import os, resource, xarray, fvrelax as fv
solution = fv.problems.dam_break(cells=2000, t_end=0.01).solve()
_, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
for engine in ("netcdf4", "h5netcdf", "scipy"):
    xarray.set_options(netcdf_engine_order=[engine])
    resource.setrlimit(resource.RLIMIT_FSIZE, (20 * 1024, hard))
    try:
        solution.export("f.nc")
    except OSError as error:
        print(error.strerror, os.listdir())
    resource.setrlimit(resource.RLIMIT_FSIZE, (hard, hard))
    solution.export("f.nc")
    assert (xarray.load_dataset("f.nc", engine=engine).depth == solution.u[:, 0]).all()
    os.remove("f.nc")
"""
    process = python("-c", script)
    out, err = process.communicate(timeout=250)
    assert (process.returncode, out.splitlines()) == (0, ["File too large []"] * 3), err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_run_whose_only_file_fails_is_kept_in_the_temporary_folder(cli, assert_same_run):
    os.symlink("/dev/full", "full.csv")
    outcome = cli("run dam_break --cells 40 --output full.csv")
    assert (outcome.status, "No space left" in outcome.err) == (1, True)
    kept = re.search("the run is kept in (.*); to write", outcome.err)[1]
    assert cli(f"resume {kept} --output again.npz").status == 0
    assert_same_run(fv.load("again.npz"), DAM.solve())
    assert "kept in" not in cli("run dam_break --cells 40 --output full.csv --output a.npz").err


def test_after_a_kill_before_the_first_commit_the_run_starts_again(monkeypatch, assert_same_run):
    """A copy after each write shows all that a kill can leave."""
    write, copies = folder._write, []

    def write_and_copy(path, content):
        write(path, content)
        if not Path("job/run.zarr").exists():
            copies.append(Path(shutil.copytree("job", f"killed{len(copies)}")))

    os.mkdir("job")
    with monkeypatch.context() as patch:
        patch.setattr(folder, "_write", write_and_copy)
        expected = DAM.solve(output="job/run.zarr")
    assert len(copies) > 5
    os.makedirs("empty/run.zarr")
    for copy in (copies[0], copies[len(copies) // 2], copies[-1], Path("empty")):
        assert_same_run(DAM.solve(output=copy / "run.zarr"), expected)
        assert os.listdir(copy) == ["run.zarr"]


@posix_only
def test_all_names_are_on_disk_before_a_commit_and_before_the_old_checkpoint_goes(monkeypatch, cli):
    """A model of a power cut, which loses the new names of a folder that was not flushed."""
    unflushed, files, commits, removals = set(), set(), [], []
    real = {name: getattr(os, name) for name in ("fsync", "replace", "mkdir")}
    rmtree = shutil.rmtree

    def fsync(descriptor):
        status = os.fstat(descriptor)
        (unflushed.discard if stat.S_ISDIR(status.st_mode) else files.add)(status.st_ino)

    def mkdir(path, *args):
        real["mkdir"](path, *args)
        if not str(path).endswith(".part"):  # a draft may be lost
            unflushed.add(Path(path).parent.stat().st_ino)

    def replace(draft, target):
        assert draft.is_dir() or draft.stat().st_ino in files
        if target.name == "zarr.json" and ".zarr" in target.parent.name:
            commits.append(set(unflushed))
        real["replace"](draft, target)
        unflushed.add(target.parent.stat().st_ino)

    for function in (fsync, mkdir, replace):
        monkeypatch.setattr(os, function.__name__, function)
    monkeypatch.setattr(shutil, "rmtree", lambda p: (removals.append(set(unflushed)), rmtree(p)))
    line = "run dam_break --cells 40 --output a.zarr --output a.npz --checkpoint-every 1e-9"
    cli(f"{line} --t-eval 0.5 --max-steps 9")
    assert min(len(commits), len(removals)) > 0
    assert not any([*commits, *removals, unflushed])


def test_a_folder_that_cannot_be_flushed_is_no_error_but_a_failing_disk_is(monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(number, os.strerror(number))

    solution = DAM.solve()
    monkeypatch.setattr(os, "fsync", fsync)
    number = errno.EINVAL
    solution.save("a.npz")
    number = errno.EIO
    with pytest.raises(OSError, match=r"a\.npz"):
        solution.save("a.npz")


def test_a_file_that_a_reader_holds_on_windows_is_tried_again(monkeypatch, assert_same_run):
    replace, refusals = os.replace, {}

    def held_for_a_while(draft, target):
        refusals[draft] = refusals.get(draft, 0) + 1
        if refusals[draft] <= attempts:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, target)

    expected, attempts = DAM.solve(), 3
    monkeypatch.setattr(files, "PAUSES", [0] * len(files.PAUSES))
    monkeypatch.setattr(os, "replace", held_for_a_while)
    DAM.solve(output="a.zarr")
    assert_same_run(fv.load("a.zarr"), expected)
    attempts = 100
    with pytest.raises(PermissionError, match=r"a\.npz"):
        expected.save("a.npz")
    assert os.listdir() == ["a.zarr"]
