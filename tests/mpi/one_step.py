"""`OneStep` on slabs takes the steps of one process."""

import numpy as np
from on_ranks import RANK, WORLD, run_checks

import fvrelax as fv


def agrees(make, **options):
    """Only the order of the sums differs, which relaxation feeds back into the state."""
    split = make(comm=WORLD, **options).solve(method="OneStep").gather()
    if RANK == 0:
        whole = make(**options).solve(method="OneStep")
        assert split.stats.steps == whole.stats.steps
        np.testing.assert_allclose(split.last.u, whole.last.u, 0, 1e-10 * whole.last.u.max())
        for name in ("mass_in", "entropy_in"):
            np.testing.assert_allclose(
                *(getattr(s.history, name) for s in (split, whole)), 1e-9, 1e-12
            )


def check_strong_shocks_and_open_ends():
    agrees(fv.problems.noh, cells=(31, 20), t_end=1.0)
    agrees(fv.problems.sedov, cells=30)


def check_a_ring():
    agrees(fv.problems.vortex, cells=(32, 20), t_end=4.0)


def check_shores_and_friction():
    agrees(fv.problems.bowl, cells=31, t_end=1.0, manning=0.02)


def check_winds():
    agrees(fv.problems.swirl, cells=(31, 20))
    agrees(fv.problems.rotation, cells=31, t_end=0.2)


run_checks(globals())
