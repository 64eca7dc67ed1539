"""Fixtures that several test files share."""

import dataclasses
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._cli import main

os.environ["MPLBACKEND"] = "Agg"
# A shell starts a background job with SIGINT ignored, and its children would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is no JSON"))


@pytest.fixture
def cli(capsys, tmp_path, tmp_path_factory, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path_factory.mktemp("rescued")))

    def run(line):
        status = main(line.split())
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def python(tmp_path):
    """Starts Python on the package under test, in an empty folder, and ends it after the test."""
    processes = []

    def start(*arguments, env=(), **options):
        path = {"PYTHONPATH": str(Path(fv.__file__).parent.parent)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env={k: v for k, v in {**os.environ, **path, **dict(env)}.items() if v is not None},
            text=True,
            **pipes | options,
        )
        processes.append(process)
        return process

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def assert_same_run():
    """Asserts that two solutions agree to the bit, in everything but the time they took."""

    def check(one, other):
        assert (one.status, one.last.t) == (other.status, other.last.t)
        for a, b in ((one.t, other.t), (one.u, other.u), (one.last.u, other.last.u)):
            np.testing.assert_array_equal(a, b, strict=True)
        np.testing.assert_equal(vars(one.history), vars(other.history))
        stats = [vars(dataclasses.replace(run.stats, seconds=0)) for run in (one, other)]
        np.testing.assert_equal(*stats)

    return check


@pytest.fixture
def stopped():
    """The solution so far of a call that must raise `SolveError`."""

    def call(function, *args, **kwargs):
        with pytest.raises(fv.SolveError) as caught:
            function(*args, **kwargs)
        return caught.value.solution

    return call
