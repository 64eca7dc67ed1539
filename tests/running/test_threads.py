import pytest

import fvrelax as fv
from fvrelax import problems
from fvrelax._parallel.team import BLOCK

CELLS = 5 * BLOCK + 37


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (problems.advection(cells=CELLS, order=6), {}),
        (problems.advection(cells=CELLS, speed=-1), {"method": fv.MPRK22()}),
        (problems.euler_wave(cells=CELLS), {"method": fv.MPRK43I(), "rtol": 1e-9}),
        (problems.euler_riemann(cells=CELLS), {"relaxation": fv.Relaxation(solver="newton")}),
        (problems.euler_shock(cells=CELLS), {}),
        (problems.dry_dam_break(cells=CELLS), {}),
        (problems.barenblatt(cells=CELLS), {}),
    ],
)
def test_the_number_of_threads_changes_no_bit(stopped, assert_same_run, problem, options):
    serial = stopped(problem.solve, threads=1, max_steps=6, **options)
    for threads in (None, 2, 3, 64):
        assert_same_run(stopped(problem.solve, threads=threads, max_steps=6, **options), serial)
    begun = stopped(problem.solve, threads=2, max_steps=3, **options)
    assert_same_run(stopped(fv.resume, begun, threads=3, max_steps=3), serial)
