"""Runs across ranks, under a real mpiexec."""

import json
import os
import signal
import sys
import time

import numpy as np
import pytest

import fvrelax as fv

ENDLESS = "run vortex --cells 13 8 --t-end 1e9 --save-every 3 --output run.zarr"


def test_slabs_agree_with_one_process(checks):
    checks(4, "agreement.py")


def test_solids_radii_and_species_agree_with_one_process(checks):
    checks(2, "set_ups.py")


def test_three_dimensions_and_viscosity(checks):
    checks(3, "space.py")


def test_all_ranks_end_together(checks):
    checks(2, "endings.py")


def test_files_stores_and_pictures(checks):
    checks(3, "files.py")


def command(line):
    return "-m", "fvrelax", *line.split()


def test_the_command_line_speaks_once(mpiexec, tmp_path, cli):
    line = "run vortex --cells 21 10 --json"
    status, out, err = mpiexec(2, *command(f"{line} --mpi --plot a.png --output a.npz")).finish()
    assert status == 0, err
    assert (err.count("  0%|"), "Warning" in err) == (1, False)
    assert json.loads(out)["error"] == pytest.approx(cli(line).json()["error"], rel=1e-11)
    assert sorted(os.listdir(tmp_path)) == ["a.npz", "a.png"]

    status, out, err = mpiexec(2, *command(line)).finish()
    assert (status, err.count("add --mpi"), out.count('"finished"')) == (0, 1, 2)
    status, out, err = mpiexec(2, *command("run sod --mpi")).finish()
    assert (status, err.count("--mpi splits a 2D grid")) == (2, 1)


def wait_for_states(job, store, count):
    while job.poll() is None and not (
        (store / "zarr.json").exists() and len(fv.load(store).t) >= count
    ):
        time.sleep(0.05)
    assert job.poll() is None, job.finish()


def test_a_run_outlives_sigterm_and_sigkill(mpiexec, tmp_path, assert_same_run, stopped):
    store = tmp_path / "run.zarr"
    # Each rank says who it is. Open MPI's launcher would follow a SIGTERM with SIGKILL at once.
    named = r"import os, fvrelax._cli as c; os.write(1, b'%d\n' % os.getpid()); exit(c.main())"
    job = mpiexec(2, "-c", named, *ENDLESS.split(), "--mpi", "--checkpoint-every", "0.01")
    ranks = [int(job.stdout.readline()) for _ in range(2)]
    wait_for_states(job, store, 3)
    os.kill(ranks[1], signal.SIGTERM)
    status, out, err = job.finish()
    assert (status, err.count("Interrupted at t ="), out.count(": interrupted")) == (130, 1, 1)

    count = len(fv.load(store).t)
    job = mpiexec(2, "-c", named, "resume", "run.zarr", "--mpi", "--checkpoint-every", "0.01")
    ranks = [int(job.stdout.readline()) for _ in range(2)]
    wait_for_states(job, store, count + 3)
    os.kill(ranks[0], signal.SIGKILL)
    assert job.finish()[0] != 0

    steps = fv.load(store).stats.steps + 5
    mpiexec(2, *command("resume run.zarr --mpi --max-steps 5")).finish()
    mpiexec(2, *command(f"{ENDLESS[:-8]}unbroken.npz --mpi --max-steps {steps}")).finish()
    assert_same_run(fv.load(store), fv.load(tmp_path / "unbroken.npz"))
    assert np.isfinite(stopped(fv.resume, store, max_steps=2).u).all()


def test_without_mpi4py_the_extra_is_named(cli, monkeypatch):
    for name in ("mpi4py", "mpi4py.MPI"):
        monkeypatch.setitem(sys.modules, name, None)
    assert "fvrelax[mpi]" in cli("run vortex --mpi").err
    with pytest.raises((ImportError, TypeError), match=r"fvrelax\[mpi\]"):
        fv.Grid((0, 0), (1, 1), (8, 8), comm="world")
    assert cli("run vortex --cells 8").status == 0


def test_neither_extra_is_imported_unless_it_is_used(python):
    code = "import sys, fvrelax._cli; print({'mpi4py', 'zarr'} & set(sys.modules))"
    assert python("-c", code).communicate()[0].strip() == "set()"
