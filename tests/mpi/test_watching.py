"""Gauges and extremes across ranks, under a real mpiexec."""


def test_slabs_are_watched_as_one_process_is(checks):
    checks(2, "watching.py")
