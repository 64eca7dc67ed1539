"""What the page on large runs says of the launcher. Run these with MPICH and with Open MPI."""

import signal

import fvrelax as fv

ENDLESS = "-m fvrelax run vortex --cells 13 8 --t-end 1e9 --mpi"


def wait_for_progress(job, lines):
    """It would wait for ever on a bar that is shown only at the end."""
    for line in job.stderr:
        lines -= "steps/s]" in line
        if not lines:
            return
    raise AssertionError(job.finish())


def test_sigusr1_to_the_launcher_saves_the_run(mpiexec, tmp_path):
    job = mpiexec(2, *ENDLESS.split(), "--output", "run.npz")
    wait_for_progress(job, 1)
    job.send_signal(signal.SIGUSR1)
    status, out, _ = job.finish()
    assert (status, out.count(": interrupted")) == (130, 1)
    assert fv.load(tmp_path / "run.npz").last.t > 0


def test_sigterm_to_the_launcher_leaves_at_least_the_last_checkpoint(mpiexec, tmp_path):
    job = mpiexec(2, *ENDLESS.split(), "--output", "run.zarr", "--checkpoint-every", "0.01")
    wait_for_progress(job, 2)
    job.send_signal(signal.SIGTERM)
    job.finish()
    assert fv.load(tmp_path / "run.zarr").last.t > 0


def test_an_error_in_one_rank_of_a_script_ends_the_job(mpiexec, tmp_path):
    (tmp_path / "script.py").write_text(
        "from mpi4py import MPI\n"
        "import fvrelax as fv\n"
        "problem = fv.problems.vortex(cells=(13, 8), comm=MPI.COMM_WORLD)\n"
        "1 / MPI.COMM_WORLD.rank\n"
        "problem.solve()\n"
    )
    status, _, err = mpiexec(2, "-m", "mpi4py", "script.py").finish()
    assert (status != 0, "ZeroDivisionError" in err) == (True, True)


def test_the_ranks_of_a_machine_split_its_quota(mpiexec):
    script = """
from mpi4py import MPI
from fvrelax._parallel import channel, ranks
from fvrelax._support import processors
processors.quotas = channel.quotas = lambda: {1: 8.0, 2 + MPI.COMM_WORLD.rank: 6.0}
assert ranks.Ranks(MPI.COMM_WORLD).quotas == [4, 6]
"""
    status, _, err = mpiexec(2, "-m", "mpi4py", "-c", script).finish()
    assert status == 0, err
