"""What the scripts that run under mpiexec have in common."""

import contextlib
import dataclasses
import re
import time
import warnings

import numpy as np
from mpi4py import MPI

import fvrelax as fv

WORLD = MPI.COMM_WORLD
RANK, LAST = WORLD.rank, WORLD.size - 1


def wait():
    """A barrier that leaves the cores to the ranks that work."""
    request = WORLD.Ibarrier()
    while not request.Test():
        time.sleep(0.002)


def on_first(size):
    """Yields a communicator of the first ranks, on those ranks."""
    comm = WORLD.Split(0 if size > RANK else MPI.UNDEFINED)
    if comm:
        yield comm
        comm.Free()
    wait()


@contextlib.contextmanager
def all_raise(kind, words):
    """Every rank must raise the same error. It is appended to the list that this yields."""
    caught = []
    try:
        yield caught
    except kind as error:
        caught.append(error)
    messages = WORLD.allgather([str(error) for error in caught])
    assert all(message == messages[0] != [] for message in messages), messages
    assert re.search(words, messages[0][0]), messages


def so_far(function, *args, **options):
    try:
        function(*args, **options)
    except fv.SolveError as error:
        if error.solution is None:
            raise
        return error.solution
    raise AssertionError("the run did not stop")


def assert_close(one, other, tolerance=0.0):
    """Two solutions agree, relative to their largest value; by default to the bit."""
    assert (one.status, one.stats.steps) == (other.status, other.stats.steps)
    arrays = [(one.t, other.t), (one.u, other.u), (one.last.u, other.last.u)]
    arrays += [(one.history.t, other.history.t), (one.history.mass, other.history.mass)]
    for a, b in arrays:
        np.testing.assert_allclose(a, b, 0, tolerance * np.abs(b).max(), strict=True)
    if not tolerance:
        np.testing.assert_equal(vars(one.history), vars(other.history))
        np.testing.assert_equal(
            *(vars(dataclasses.replace(s.stats, seconds=0)) for s in (one, other))
        )


def run_checks(namespace):
    warnings.simplefilter("error", fv.StabilityWarning)
    for name, check in list(namespace.items()):
        if name.startswith("check_"):
            began = time.perf_counter()
            check()
            wait()
            if RANK == 0:
                print(f"{name} passed in {time.perf_counter() - began:.1f} s", flush=True)
