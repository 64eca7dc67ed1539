"""Slabs give what one process gives. It needs four ranks."""

import functools

import numpy as np
from on_ranks import RANK, WORLD, all_raise, assert_close, on_first, run_checks

import fvrelax as fv

CELLS = (25, 11)  # no number of ranks divides it


def agree(make, sizes=(1, 2, 3, 4), **options):
    """The gathered solutions, on rank 0."""
    for _ in on_first(1):
        alone = make(cells=CELLS).solve(**options)
    solutions = []
    for size in sizes:
        for comm in on_first(size):
            solution = make(cells=CELLS, comm=comm).solve(**options)
            assert len(set(comm.allgather(repr(solution.stats)))) == 1
            whole = solution.gather()
            assert (whole is None) == (RANK > 0)
            if whole is not None:
                assert_close(whole, alone, 1e-11)
                solutions.append(whole)
    return solutions


def check_the_vortex():
    agree(functools.partial(fv.problems.vortex, t_end=1.5), t_eval=[0.4, 1.5])


def check_patankar_steps():
    rotation = functools.partial(fv.problems.rotation, t_end=0.03)
    for solution in agree(rotation, method=fv.MPRK43I(patankar="always")):
        assert solution.stats.patankar_steps == solution.stats.steps > 2
        assert solution.stats.minimum >= 0


def check_patankar_steps_of_a_gas_and_long_ones():
    agree(functools.partial(fv.problems.vortex, t_end=0.5), sizes=[2], method=fv.MPRK22())
    rotation = functools.partial(fv.problems.rotation, t_end=0.2)
    agree(rotation, sizes=[2], method=fv.MPE(), cfl=20)
    with all_raise(fv.SolveError, "sparse elimination"):
        fv.problems.rotation(cells=CELLS, t_end=1e5, comm=WORLD).solve(method=fv.MPE(), dt=1e5)


def check_invariants():
    for make, end in ((fv.problems.sedov, 0.04), (fv.problems.bowl, 0.5)):
        for size in (1, 2, 3, 4):
            for comm in on_first(size):
                problem = make(cells=CELLS, t_end=end, comm=comm)
                solution, system = problem.solve(), problem.system
                stats, (first, last) = solution.stats, solution.u
                assert stats.steps > 2
                assert stats.minimum >= 0
                assert not stats.minimum_pressure <= 0
                assert max(stats.mass_drift, stats.entropy_drift) < 1e-13
                before, after = (comm.allreduce(u.sum(axis=(1, 2))) for u in (first, last))
                conserved = [0, 3] if make is fv.problems.sedov else [0]
                np.testing.assert_allclose(after[conserved], before[conserved], rtol=1e-13)
                assert system.entropy(last) < system.entropy(first)


def check_a_bed_an_inflow_and_error_control():
    agree(functools.partial(fv.problems.bowl, t_end=0.3), sizes=[2])
    agree(functools.partial(fv.problems.jet, t_end=1e-4), sizes=[2])
    agree(functools.partial(fv.problems.vortex, t_end=0.5), sizes=[2], rtol=1e-4)


def check_threads_within_ranks():
    for comm in on_first(2):
        problem = fv.problems.vortex(cells=(130, 128), t_end=0.05, comm=comm)
        assert_close(problem.solve(threads=2), problem.solve(threads=1))


def check_totals_and_rates():
    own, whole = fv.problems.vortex(cells=CELLS, comm=WORLD), fv.problems.vortex(cells=CELLS)
    assert own.system.grid.cells == CELLS
    np.testing.assert_array_equal(
        np.vstack(WORLD.allgather(own.system.grid.x)), whole.system.grid.x
    )
    for name in ("mass", "entropy"):
        ours, theirs = (getattr(one.system, name)(one.u0) for one in (own, whole))
        np.testing.assert_allclose(ours, theirs, rtol=1e-13, atol=1e-13)
    rates = np.concatenate(WORLD.allgather(own.system.rhs(0, own.u0)), axis=1)
    np.testing.assert_allclose(rates, whole.system.rhs(0, whole.u0), rtol=0, atol=1e-13)


def check_what_cannot_be_split():
    with all_raise(ValueError, "4 ranks are too many for 9 cells"):
        fv.Grid((0, 0), (1, 1), (9, 100), comm=WORLD)
    with all_raise(ValueError, "1D grid"):
        fv.Grid(0, 1, 100, comm=WORLD)
    with all_raise(ValueError, "sparse elimination"):
        fv.PorousMedium(fv.Grid((0, 0), (1, 1), CELLS, comm=WORLD))


def check_that_grids_do_not_use_up_communicators():
    grids = [fv.Grid((0, 0), (1, 1), CELLS, comm=WORLD) for _ in range(3000)]
    assert sum(WORLD.allgather(grids[-1].shape[0])) == CELLS[0]


run_checks(globals())
