"""Real launches of mpiexec. Each does many checks, since starting is what takes the time."""

import contextlib
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fvrelax as fv

HERE = Path(__file__).parent
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
ENVIRONMENT = {
    "PYTHONPATH": os.pathsep.join([str(Path(fv.__file__).parent.parent), str(HERE)]),
    # With more ranks than cores, one that waits should sleep and not spin.
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "100",
    # Open MPI would refuse more ranks than cores, and root in a container.
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
PATIENCE = 400  # seconds, enough to compile on a cold cache


class Job(subprocess.Popen):
    def finish(self):
        """The exit status, and what was printed."""
        out, err = self.communicate(timeout=PATIENCE)
        return self.returncode, out, err


@pytest.fixture
def mpiexec(tmp_path):
    """Starts Python on several ranks in an empty folder, and ends them after the test."""
    if not (MPIEXEC and importlib.util.find_spec("mpi4py")):
        pytest.skip("needs mpi4py and mpiexec")
    jobs = []

    def start(ranks, *arguments):
        command = [MPIEXEC, "-n", str(ranks), sys.executable, *arguments]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        jobs.append(Job(command, cwd=tmp_path, env=os.environ | ENVIRONMENT, text=True, **pipes))
        return jobs[-1]

    yield start
    for job in jobs:
        with job, contextlib.suppress(ProcessLookupError):
            job.send_signal(signal.SIGKILL)  # its ranks end when they lose it


@pytest.fixture
def checks(mpiexec):
    """Runs every `check_*` of a script beside this file on several ranks."""

    def run(ranks, script):
        # With "-m mpi4py", an error on one rank aborts the others.
        status, out, err = mpiexec(ranks, "-m", "mpi4py", HERE / script).finish()
        assert status == 0, out + err
        assert out.count("passed") == (HERE / script).read_text("utf-8").count("\ndef check_") > 0

    return run
