import functools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import fvrelax as fv
from fvrelax.problems import Problem, advection, euler_wave


def without_exact(cells, **options):
    problem = advection(cells=cells, t_end=0.25, **options)
    return Problem(problem.system, problem.u0, problem.t_span)


def test_errors_are_the_l2_errors_of_the_positive_variable():
    study = fv.convergence(euler_wave, np.array([90, 30, 60]), cfl=0.5)
    expected = []
    for cells in (30, 60, 90):
        problem = euler_wave(cells=cells)
        error = problem.solve(cfl=0.5).last.u[0] - problem.exact(2 / 3)[0]
        expected.append(np.sqrt(np.sum(error**2) / cells))
    assert study.cells.tolist() == [30, 60, 90]
    np.testing.assert_allclose(study.errors, expected, rtol=1e-13)
    np.testing.assert_allclose(study.orders, [2, 2], rtol=0.05)
    last_row = ["90", f"{expected[2]:.3e}", f"{study.orders[1]:.2f}"]
    assert str(study).splitlines()[-1].split() == last_row


@pytest.mark.parametrize("order", [2, 4, 6])
def test_the_finest_grid_stands_in_for_the_exact_solution_at_every_order(order):
    options = {"order": order, "flux": "arithmetic"}
    cells = [20, 31, 160]
    study = fv.convergence(functools.partial(without_exact, **options), cells, dt=2e-4)
    exact = fv.convergence(functools.partial(advection, t_end=0.25, **options), cells, dt=2e-4)
    assert study.cells.tolist() == [20, 31]
    np.testing.assert_allclose(
        study.errors, exact.errors[:2], rtol=1.1 * (31 / 160) ** order + 1e-3
    )
    assert study.orders[0] == pytest.approx(order, rel=0.05)
    assert "against 160 cells" in str(study)


def plane_wave(cells, known=True):
    """On cells that are not square, and a rectangle whose area is not 1."""
    grid = fv.Grid((0, 0), (2, 3), (cells, cells // 2))
    system = fv.Advection(grid, speed=(1, 0.5), order=4)

    def exact(t):
        return 3 + np.sin(np.pi * (grid.x - t)) + np.cos(2 * np.pi / 3 * (grid.y - t / 2))

    return Problem(system, exact(0), (0, 0.1), exact if known else None)


def test_in_two_dimensions_cells_count_along_x_and_errors_are_weighted_by_area():
    study = fv.convergence(plane_wave, [24, 48], dt=1e-3)
    problem = plane_wave(24)
    error = problem.solve(dt=1e-3).last.u - problem.exact(0.1)
    assert study.cells.tolist() == [24, 48]
    assert study.errors[0] == pytest.approx(np.sqrt(6 * np.mean(error**2)), rel=1e-12)
    assert study.orders[0] == pytest.approx(4, rel=0.05)

    blind = fv.convergence(functools.partial(plane_wave, known=False), [24, 48, 150], dt=1e-3)
    np.testing.assert_allclose(blind.errors, study.errors, rtol=1.2 * (48 / 150) ** 4)
    assert "against 150 by 75 cells" in str(blind)


def test_an_exact_solution_that_has_ended_gives_way_to_the_finest_grid():
    broken = functools.partial(euler_wave, t_end=3.5, dissipation="limited")
    assert fv.convergence(broken, [16, 32, 64]).cells.tolist() == [16, 32]


def test_errors_of_tiny_data_do_not_underflow():
    def tiny(cells):
        one = advection(cells=cells)
        return Problem(one.system, 1e-200 * one.u0, one.t_span, lambda t: 1e-200 * one.exact(t))

    scaled, plain = (fv.convergence(f, [20, 40], relaxation=False) for f in (tiny, advection))
    np.testing.assert_allclose(scaled.errors, 1e-200 * plain.errors, rtol=1e-9)


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        distributed = pytest.importorskip("distributed")
        local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
        local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client.get_executor()
    elif request.param == "processes":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        with ThreadPoolExecutor(3) as pool:
            yield pool


def test_every_executor_gives_the_serial_numbers_and_the_serial_error(executor):
    make = functools.partial(advection, order=4)
    options = {"method": fv.MPRK22(), "relaxation": fv.Relaxation("linear"), "cfl": 0.3}
    serial = fv.convergence(make, [20, 40, 80], **options)
    spread = fv.convergence(make, [20, 40, 80], executor=executor, **options)
    np.testing.assert_array_equal(spread.errors, serial.errors)
    with pytest.raises(fv.SolveError, match="max_steps=30") as caught:
        fv.convergence(make, [20, 400], executor=executor, max_steps=30)
    assert caught.value.solution.last.u.shape == (400,)


@pytest.mark.parametrize(
    ("make", "cells", "options", "error", "message"),
    [
        (advection(), [10, 20], {}, TypeError, "make_problem must be a function"),
        (advection, 100, {}, TypeError, "cells must be a list"),
        (advection, [10, 10], {}, ValueError, "only once"),
        (advection, [10, 20.5], {}, ValueError, r"cells\[1\]"),
        (advection, [10, 20], {"clf": 1}, TypeError, "no option 'clf'"),
        (advection, [10, 20], {"t_span": (0, 1)}, TypeError, "make_problem"),
        (advection, [10, 20], {"executor": ThreadPoolExecutor}, TypeError, "executor"),
        (advection, [10, 20], {"callback": lambda t, u: True}, ValueError, "callback stopped"),
        (lambda cells: advection(), [10, 20], {}, ValueError, "grid of that size"),
        (lambda cells: advection().solve(), [10, 20], {}, TypeError, "must return"),
    ],
)
def test_a_bad_study_is_refused(make, cells, options, error, message):
    with pytest.raises(error, match=message):
        fv.convergence(make, cells, **options)
