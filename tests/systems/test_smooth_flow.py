"""Accuracy on smooth data: fine grids, high orders, and the warning of grid-scale growth."""

import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax import problems
from tests.twins import error_at_end, order_of


def test_advection_is_right_on_a_fine_grid():
    assert error_at_end(problems.advection(cells=4000), norm=2) < 8e-6


def test_euler_wave_is_right_on_a_fine_grid():
    assert error_at_end(problems.euler_wave(cells=16384), norm=np.inf) < 3e-8


@pytest.mark.parametrize(("order", "bound"), [(4, 5e-8), (6, 1e-9)])
def test_high_orders_are_accurate_with_default_settings(order, bound):
    assert error_at_end(problems.advection(cells=1000, order=order), norm=2) < bound


@pytest.mark.parametrize("make", [problems.advection, problems.euler_wave])
@pytest.mark.parametrize("order", [4, 6])
def test_high_orders_show_at_small_steps(make, order):
    runs = [make(cells=n, order=order, t_end=0.1) for n in (128, 256)]
    method = fv.MPDeC(6, patankar="when_needed")
    assert order_of([error_at_end(run, method=method, cfl=0.3) for run in runs]) > order - 0.15


@pytest.mark.parametrize("make", [problems.advection, problems.euler_wave])
@pytest.mark.parametrize(
    ("dissipation", "order"), [(None, 1.95), ("smooth", 1.95), ("limited", 1.8), ("rusanov", 0.9)]
)
def test_order_with_each_dissipation(make, dissipation, order):
    errors = [error_at_end(make(cells=n, dissipation=dissipation)) for n in (400, 800, 1600)]
    assert order_of(errors) > order


def test_a_shallow_water_wave_keeps_its_invariants_and_converges():
    errors = []
    for cells in (100, 200, 400):
        grid = fv.Grid(0, 1, cells)
        h = np.ones(cells)
        for _ in range(60):  # a simple wave: each depth travels at v + √h
            h = 1 + 0.1 * np.sin(2 * np.pi * (grid.x - (3 * np.sqrt(h) - 1.5) * 0.3))
        h0 = 1 + 0.1 * np.sin(2 * np.pi * grid.x)
        u0 = [h0, h0 * (2 * np.sqrt(h0) - 1.5)]
        u = fv.solve(fv.ShallowWater(grid, gravity=1), u0, (0, 0.3), save_every=1).u
        for terms in (u[:, 0], u[:, 1], u[:, 1] ** 2 / u[:, 0] + u[:, 0] ** 2):
            assert_allclose(terms.sum(1), terms[0].sum(), rtol=1e-13)
        errors.append(np.abs(u[-1, 0] - h).max())
    assert order_of(errors) > 1.95


def start(problem, **options):
    """The warning comes before the first step."""
    with contextlib.suppress(fv.SolveError):
        problem.solve(callback=lambda t, u: True, **options)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (problems.euler_wave(cells=8192), {"method": fv.MPRK22(), "cfl": 0.5}),
        (problems.advection(cells=2000), {"method": fv.MPRK22(patankar="never")}),
        (problems.advection(cells=4000, order=4), {"method": fv.MPRK43I()}),
    ],
)
def test_growing_waves_are_announced_with_the_remedy(problem, options):
    with pytest.warns(fv.StabilityWarning, match=r"Use method=MPRK43I"):
        start(problem, **options)


def test_the_warning_is_true_and_its_remedy_works():
    problem = problems.advection(cells=2000)
    with pytest.warns(fv.StabilityWarning):
        assert error_at_end(problem, method=fv.MPRK22(patankar="never")) > 1e-2
    assert error_at_end(problem, method=fv.MPRK22()) < 1e-4


@pytest.mark.parametrize(
    "name",
    [
        "advection",
        "euler_riemann",
        "euler_wave",
        "euler_shock",
        "euler_vacuum",
        "dam_break",
        "dry_dam_break",
    ],
)
def test_default_settings_give_no_warning(name, recwarn):
    for cells in (10, 1000, 200_000):
        start(getattr(problems, name)(cells=cells))
    assert not recwarn
