"""What a batch job needs, as far as one process can show it. `tests/mpi` has real launches."""

import io
import os
import signal
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

import fvrelax as fv
from fvrelax._parallel import channel
from fvrelax._running import start
from fvrelax._running.progress import Progress
from fvrelax._running.run import Supervision
from fvrelax._support import memory, processors
from fvrelax._systems.system import model_of

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGUSR1")
def test_sigusr1_stops_a_run_in_good_order(tmp_path):
    with pytest.raises(KeyboardInterrupt) as caught:
        fv.problems.dam_break(cells=40).solve(
            output=tmp_path / "a.zarr", callback=lambda t, u: signal.raise_signal(signal.SIGUSR1)
        )
    assert fv.load(tmp_path / "a.zarr").last.t == caught.value.solution.last.t > 0
    assert signal.getsignal(signal.SIGUSR1) is signal.SIG_DFL


def test_a_log_gets_whole_lines_as_the_run_goes_and_ever_fewer(monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    progress = Progress(True, 0.0, 4.0, 0)
    for second in range(1, 4 * 3600 + 1):
        progress.show(second / 3600, 20 * second, second)
        if second == 1:
            assert log.getvalue().endswith("t = 0.0002778 of 4 [00:01<3:59:59, 20 steps/s]\n")
    progress.close()
    lines = log.getvalue().split("\n")
    assert lines[-2:] == ["100%| t = 4 of 4 [4:00:00<00:00, 20 steps/s]", ""]
    assert 50 < len(lines) < 100
    assert "\r" not in log.getvalue()


@pytest.fixture
def threads(tmp_path, monkeypatch):
    """Of a rank that is bound to 16 cores of its own, in a job whose quota is 8."""
    (tmp_path / "sys/fs/cgroup").mkdir(parents=True)
    (tmp_path / "sys/fs/cgroup/cpu.max").write_text("800000 100000\n")
    monkeypatch.setattr(memory, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    processors.quotas.cache_clear()
    model = model_of(fv.Advection(fv.Grid(0, 1, 10**6)))

    def count(in_the_job, elsewhere=0, asked=None):
        shares = processors.shared_quotas([processors.quotas()] * in_the_job + [{}] * elsewhere)
        model.ranks = SimpleNamespace(sharing_processors=1, quotas=shares)
        return start._count_threads(model, Supervision(threads=asked))

    yield count
    processors.quotas.cache_clear()


def test_ranks_share_the_quota_of_their_job(threads):
    assert [threads(ranks) for ranks in (1, 2, 3, 16)] == [8, 4, 2, 1]
    assert threads(2, elsewhere=5) == 4


def test_numba_num_threads_caps_the_default_only(threads, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert [threads(1), threads(4), threads(4, asked=5)] == [3, 2, 5]


@pytest.mark.parametrize("error", [ImportError, RuntimeError])
def test_windows_is_told_that_mpi_is_not_supported(cli, monkeypatch, error):
    def absent(*_):
        raise error("cannot load MPI library")

    monkeypatch.setattr(channel, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(channel, "import_extra", absent)
    assert "not supported on Windows; use threads" in cli("run vortex --mpi").err
    with pytest.raises(ImportError, match="not supported on Windows"):
        channel.Channel(None)


def test_the_requirements_exclude_releases_that_cannot_work():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["xarray"]

    def allows(name, version, platform="linux", machine="x86_64"):
        environment = {"sys_platform": platform, "platform_machine": machine}
        own = (one for one in map(Requirement, lines) if one.name == name)
        return all(
            version in r.specifier for r in own if not r.marker or r.marker.evaluate(environment)
        )

    assert [allows("numba", version, "darwin") for version in ("0.62.1", "0.63.0")] == [True, False]
    assert [allows("numba", "0.63.0"), allows("numba", "0.63.0", "darwin", "arm64")] == [True, True]
    assert [allows("xarray", version) for version in ("2024.9.0", "2024.10.0")] == [False, True]
