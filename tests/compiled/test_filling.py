"""Filling the cache from several processes, and keeping it within its size."""

import os
import time

import pytest

from fvrelax._cli import ahead
from fvrelax._compiled.caching import cache, pruning
from fvrelax._compiled.jit import routine

KERNELS = """
import sys
from pathlib import Path
from fvrelax._compiled.caching.crew import CREW
from fvrelax._compiled.jit import routine
from fvrelax._compiled.later import later

def scaling(factor):
    def kernel(x: float) -> float:
        return factor * x
    return routine(kernel)

kernels = [scaling(factor) for factor in range(12)]
"""
TOGETHER = """
print("ready", flush=True)
sys.stdin.readline()
assert [kernel(2.0) for kernel in kernels] == list(range(0, 24, 2))
print(sum(not kernel._entry.stats.cache_hits for kernel in kernels))
"""


def count_compiled(python, tmp_path, script, processes):
    """By each of several processes that start at the same moment."""
    options = {"env": {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "stdin": -1}
    started = [python("-c", script, **options) for _ in range(processes)]
    for process in started:
        assert process.stdout.readline() == "ready\n", process.stderr.read()
    for process in started:
        print(file=process.stdin, flush=True)
    results = [process.communicate(timeout=250) for process in started]
    assert [process.returncode for process in started] == [0] * processes, results
    return [int(out) for out, _ in results]


def test_two_processes_may_fill_the_cache_at_once(python, tmp_path):
    assert sum(count_compiled(python, tmp_path, KERNELS + TOGETHER, 2)) >= 12
    assert [path.suffix for path in tmp_path.glob("cache/*/*")] == [".nbc"] * 12
    assert count_compiled(python, tmp_path, KERNELS + TOGETHER, 1) == [0]


def test_a_crew_compiles_each_kernel_once_even_if_it_is_deferred(python, tmp_path):
    work = """
CREW.join(Path("."), later)
stand_ins = [later(kernel) for kernel in kernels]
"""
    rest = """
while CREW.compile_one():
    pass
built = [vars(kernel).get(name) for kernel in kernels for name in ("_entry", "_pointee")]
print(sum(not one.stats.cache_hits for one in built if one))
"""
    script = KERNELS + work + TOGETHER.rpartition("print")[0] + rest
    assert sum(count_compiled(python, tmp_path, script, 2)) == 24
    assert len(list(tmp_path.glob("cache/*/*.nbc"))) == 24


def test_a_run_after_fvrelax_compile_compiles_nothing(cli, python, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(ahead, "count_processors", lambda: 2)
    facts = cli("compile linear-exchange linear_exchange --json").json()
    files = set(tmp_path.glob("*/*.nbc"))
    assert (facts["problems"], facts["kernels"]) == (["linear_exchange"], len(files))
    run = python("-m", "fvrelax", "run", "linear_exchange")
    assert run.communicate(timeout=250)[1] == ""
    assert (run.returncode, set(tmp_path.glob("*/*.nbc"))) == (0, files)


def test_compile_refuses_an_unknown_problem_and_a_cache_that_it_cannot_write(cli, monkeypatch):
    outcome = cli("compile sod sodd")
    assert (outcome.status, "'sodd'" in outcome.err) == (2, True)
    with open("file", "w"):
        monkeypatch.setenv("NUMBA_CACHE_DIR", "file")
    monkeypatch.setattr(ahead, "count_processors", lambda: 1)
    outcome = cli("compile linear_exchange")
    assert (outcome.status, "set NUMBA_CACHE_DIR" in outcome.err) == (1, True)


def test_a_variant_that_a_problem_refuses_is_left_out(monkeypatch):
    times = []
    variants = {"method": "none such"}, {"callback": lambda t, u: times.append(t)}
    monkeypatch.setattr(ahead, "VARIANTS", variants)
    ahead.take_first_steps("linear_exchange")
    assert times


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A cache with room for 16 small files."""
    folder = tmp_path / f"fvrelax-{'a' * 16}"
    monkeypatch.setattr(cache, "_folders", lambda: [folder])
    monkeypatch.setattr(pruning, "LIMIT", 16 * pruning.BLOCK)
    return folder


def age(path, hours):
    path.parent.mkdir(exist_ok=True)
    path.touch()
    os.utime(path, (time.time() - 3600 * hours,) * 2)
    return path


def test_the_files_that_were_used_least_recently_go_first(folder):
    for k in range(60):
        cache.write(f"kernel{k}", b"code")
        age(cache.paths_of(f"kernel{k}")[0], hours=100 - k)
        assert cache.read("kernel0") == b"code"
        assert len(list(folder.iterdir())) <= 16
    assert [k for k in range(48) if cache.read(f"kernel{k}")] in ([0, 46, 47], [0, 45, 46, 47])
    assert all(cache.read(f"kernel{k}") for k in range(48, 60))


def test_what_other_releases_and_killed_writers_left_counts_but_nothing_else(folder, tmp_path):
    removed_install, suffix = tmp_path / f"fvrelax-{'b' * 16}", f"{'0' * 16}.nbc"
    old = [age(folder / f"sweep.evaluate.{suffix}", 9), age(removed_install / f"run.{suffix}", 8)]
    old += [age(folder / f".run.{suffix}.0123abcd.part", 2)]
    others = [folder / "jit.cpython-311.pyc", folder / "script.f-3.py311.1.nbc"]
    others += [tmp_path / "project" / f"run.{suffix}"]
    others = [age(path, 99) for path in others] + [age(folder / f".new.{suffix}.0123abcd.part", 0)]
    for k in range(17):
        cache.write(f"kernel{k}", b"code")
    assert [path for path in old + others if path.exists()] == others


def test_a_kernel_that_calls_what_the_process_lacks_is_compiled_again(folder, monkeypatch):
    def double(x: float) -> float:
        return 2 * x

    with monkeypatch.context() as patch:
        patch.setattr("fvrelax._compiled.compiler.libraries.Kernel.imports", lambda _: ["lacking"])
        routine(double)(1.0)
    for is_loaded in (False, True):
        kernel = routine(double)
        assert (kernel(1.0), bool(kernel._entry.stats.cache_hits)) == (2, is_loaded)
