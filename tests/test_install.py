"""The kernel cache, and machines unlike the one that runs the tests."""

import builtins
import ctypes
import errno
import io
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from numba.core.callconv import CPUCallConv

import fvrelax as fv
from fvrelax._compiled import jit
from fvrelax._compiled.caching import cache, notice, self_test
from fvrelax._running.engine import count_threads
from fvrelax._support import memory, processors
from fvrelax._systems.system import model_of


def triple(x: float) -> float:
    return 3 * x


def compiles():
    """Whether `triple`, used as a new process would use it, had to be compiled."""
    kernel = jit.routine(triple)
    assert kernel(2.0) == 6
    return not kernel._entry.stats.cache_hits


@pytest.fixture
def folders(tmp_path, monkeypatch):
    folders = [tmp_path / "first", tmp_path / "second"]
    monkeypatch.setattr(cache, "_folders", lambda: folders)
    return folders


@pytest.fixture
def deny(monkeypatch):
    """Refuses new files in a folder as Windows does, where `os.access` still says yes."""

    def deny(folder):
        folder.mkdir()
        attempts = []

        def guarded(function):
            def call(path, *args, **keywords):
                if not isinstance(path, int) and folder in (Path(path), *Path(path).parents):
                    attempts.append(path)
                    assert len(attempts) < 20, "it tries name after name"
                    raise PermissionError(errno.EACCES, "Permission denied", str(path))
                return function(path, *args, **keywords)

            return call

        for owner, name in ((builtins, "open"), (os, "open"), (os, "mkdir")):
            monkeypatch.setattr(owner, name, guarded(getattr(owner, name)))
        windows = SimpleNamespace(**vars(os) | {"name": "nt"})
        monkeypatch.setattr("tempfile._os", windows)

    return deny


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, at: data[:at] + bytes(512) + data[at + 512 :],
        lambda data, at: data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :],
        lambda data, at: data[:at],
        lambda data, at: b"",
    ],
    ids=["zeros", "bit", "cut", "empty"],
)
def test_a_damaged_kernel_is_compiled_again(folders, damage):
    assert compiles()
    (file,) = folders[0].iterdir()
    file.write_bytes(damage(file.read_bytes(), 300))
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize(
    ("setting", "value"),
    [("OPT", type(numba.config.OPT)(0)), ("LOOP_VECTORIZE", 0), ("SLP_VECTORIZE", 1)],
)
def test_kernels_compiled_with_other_settings_are_kept_apart(folders, monkeypatch, setting, value):
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, setting, value)
        assert [compiles(), compiles()] == [True, False]
    assert [compiles(), compiles()] == [True, False]


def test_every_setting_in_the_key_is_one_of_numbas():
    assert [name for name in cache.SETTINGS if not hasattr(numba.config, name)] == []


def test_a_new_stamp_replaces_the_kernel(folders, monkeypatch):
    assert compiles()
    monkeypatch.setattr(cache, "STAMP", b"edited")
    assert [compiles(), compiles()] == [True, False]
    assert len(list(folders[0].iterdir())) == 1


def test_a_kernel_is_known_by_what_it_is_closed_over(folders):
    def scaling(factor):
        scaled = jit.formula(lambda x: factor * x)

        def kernel(x: float) -> float:
            return scaled(x)

        kernel = jit.routine(kernel)
        return kernel(1.0), bool(kernel._entry.stats.cache_hits)

    assert list(map(scaling, [2, 3, 2, 3])) == [(2, False), (3, False), (2, True), (3, True)]


def test_kernels_go_to_the_next_folder_if_windows_denies_the_first(folders, deny):
    deny(folders[0])
    assert [compiles(), compiles()] == [True, False]
    assert [len(list(folder.iterdir())) for folder in folders] == [0, 1]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_compiling_shows_a_count_on_a_terminal_and_wipes_it(folders, monkeypatch):
    monkeypatch.setattr(jit, "_notice", notice.Notice())
    monkeypatch.setattr(sys, "stderr", Terminal())
    for stamp in (b"one", b"two", b"two"):
        monkeypatch.setattr(cache, "STAMP", stamp)
        compiles()
    shown = sys.stderr.getvalue()
    counts = list(map(int, re.findall(r"compiling.*?(\d+) done", shown)))
    assert len(counts) >= 2
    assert counts == list(range(1, len(counts) + 1))
    *_, last, wipe = filter(None, shown.split("\r"))
    assert wipe == " " * len(last)
    assert "\n" not in shown


def test_compiling_prints_one_line_to_a_log(folders, monkeypatch, capsys):
    monkeypatch.setattr(jit, "_notice", notice.Notice())
    for stamp in (b"one", b"two"):
        monkeypatch.setattr(cache, "STAMP", stamp)
        assert compiles()
    assert capsys.readouterr().err == notice.MESSAGE + "\n"


def another_convention(patch):
    real = CPUCallConv.get_function_type
    patch.setattr(
        CPUCallConv,
        "get_function_type",
        lambda self, result, arguments: real(self, result, [numba.int64, *arguments]),
    )


def other_strides(patch):
    real = numba.core.base.BaseContext.populate_array
    patch.setattr(
        numba.core.base.BaseContext,
        "populate_array",
        lambda self, array, **fields: real(self, array, **fields | {"strides": fields["shape"]}),
    )


@pytest.mark.parametrize("change", [another_convention, other_strides])
def test_a_numba_with_other_internals_is_refused(folders, monkeypatch, change):
    jit._check_numba_once.cache_clear()
    with monkeypatch.context() as patch:
        change(patch)
        with pytest.raises(self_test.UnknownNumba, match=r"self-test.*0\.62\.1.*known to work"):
            compiles()
    assert not folders[0].exists()
    assert compiles()


def test_it_works_with_the_jit_disabled(python, tmp_path):
    script = """
import numba, fvrelax as fv
from fvrelax._compiled.user import user_kernel
signature, helper = numba.float64(numba.float64), numba.njit(lambda u: u)
user_kernel("f", lambda u: max(u, fv.fluxes.log_mean(u, 1.0)), signature)
print(fv.fluxes.log_mean(2, 2), numba.config.DISABLE_JIT)
user_kernel("g", lambda u: helper(u), signature)
"""
    env = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    out, err = python("-W", "error", "-c", script, env=env).communicate(timeout=250)
    assert out.split() == ["2.0", "1"], err
    assert re.search("compile g.*NUMBA_DISABLE_JIT.*unset it", err)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Stands files in for those of Linux, on a machine with 64 processors."""

    def forget():
        memory.memory_limit.cache_clear()
        memory._machine_limit.cache_clear()
        processors.quotas.cache_clear()

    def build(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content + "\n")
        monkeypatch.setattr(memory, "ROOT", tmp_path)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
        forget()

    yield build
    forget()


def version_1(quota):
    folder = "sys/fs/cgroup/cpu/job"
    return {
        "proc/self/cgroup": "4:cpu,cpuacct:/job",
        f"{folder}/cpu.cfs_quota_us": quota,
        f"{folder}/cpu.cfs_period_us": "50000",
    }


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"sys/fs/cgroup/cpu.max": "max 100000"}, 64),
        ({"sys/fs/cgroup/cpu.max": "200000 100000"}, 2),
        ({"sys/fs/cgroup/cpu.max": "50000 100000"}, 1),
        ({"proc/self/cgroup": "0::/job/step", "sys/fs/cgroup/job/cpu.max": "35000 10000"}, 3),
        (version_1("100000"), 2),
        (version_1("-1"), 64),
    ],
)
def test_processors_are_counted_within_the_quota(machine, files, expected):
    machine(files)
    assert count_threads(model_of(fv.Advection(fv.Grid(0, 1, 10**6))), None) == expected


def test_memory_is_counted_within_the_limit_of_a_job(machine):
    machine({"proc/self/cgroup": "0::/job", "sys/fs/cgroup/job/memory.max": "5000000"})
    assert memory.memory_limit() == 5e6


def test_windows_refuses_a_request_beyond_its_memory(machine, monkeypatch):
    class Status(ctypes.Structure):
        _fields_ = (
            ("dwLength", ctypes.c_uint32),
            ("dwMemoryLoad", ctypes.c_uint32),
            ("ullTotalPhys", ctypes.c_uint64),
            ("others", ctypes.c_uint64 * 6),
        )

    def fill(memory):
        status = Status.from_buffer(memory)
        assert status.dwLength == ctypes.sizeof(Status)
        status.dwMemoryLoad, status.ullTotalPhys = 40, 3 * 2**30

    machine({})
    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "resource", None)
    with pytest.raises(MemoryError, match=r"this machine has 3\.0 GiB"):
        fv.solve(fv.Advection(fv.Grid(0, 1, 10**10)), 1.0, (0, 1))


def test_a_run_is_saved_under_a_long_name_in_japanese(tmp_path):
    path = tmp_path / ("波" * 80 + ".npz")
    solution = fv.problems.advection(cells=20).solve()
    solution.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert (fv.load(path).u == solution.u).all()


def test_an_output_that_windows_denies_is_refused_before_the_run(cli, deny, tmp_path):
    deny(tmp_path / "locked")
    outcome = cli("run advection --output locked/run.npz")
    assert outcome.status == 2
    assert "cannot write locked/run.npz: permission denied" in outcome.err


@pytest.mark.parametrize(
    "method", [fv.MPE(), fv.MPRK22(), fv.MPRK43I(), fv.MPSSPRK3(), fv.MPDeC(3)]
)
def test_a_method_prints_in_any_code_page(method):
    assert str(method).isascii()
