"""Invariants, orders and exact solutions in the plane."""

import math

import numpy as np
import pytest

import fvrelax as fv
from tests.plane.systems import LAWS, SCHEMES, boundaries, make, plane, rough
from tests.twins import order_of


def wave(kind, cells, order):
    """A system and its exact solution, which travels obliquely."""
    grid = fv.Grid((0, 0), (1, 2), (cells, 3 * cells // 2))

    def density(t):
        return 1 + 0.2 * np.sin(2 * np.pi * (grid.x - t)) * np.cos(np.pi * (grid.y + 0.5 * t))

    if kind == "advection":
        return fv.Advection(grid, speed=(1, -0.5), order=order), density
    gas = fv.Euler(grid, order=order, dissipation=None)
    return gas, lambda t: gas.conserved(density(t), (1, -0.5), 1)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("kind", ["advection", "gas"])
def test_a_wave_shows_the_order(kind, order):
    errors = []
    for cells in (24, 48):
        system, exact = wave(kind, cells, order)
        last = fv.solve(system, exact(0), (0, 0.03), dt=2e-4).last
        errors.append(np.abs(last.u - exact(last.t)).mean())
    assert order_of(errors) == pytest.approx(order, rel=0.05)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("kind", ["advection", "gas"])
@pytest.mark.parametrize("method", [None, fv.MPRK22()], ids=repr)
@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
def test_mass_and_entropy_are_kept(kind, order, method):
    system, exact = wave(kind, 20, order)
    u0 = exact(0) if kind == "advection" else exact(0) * (1 + 0.1 * np.sin(np.pi * system.grid.y))

    def totals(u):
        if kind == "advection":
            return np.array([u.mean(), (u * np.log(u) - u).mean()])
        density, _, pressure = system.primitive(u)
        return np.array([*u.mean(axis=(1, 2)), (density * np.log(pressure / density**1.4)).mean()])

    relaxed, plain = (
        totals(fv.solve(system, u0, (0, 0.5), method=method, relaxation=relaxation).last.u)
        for relaxation in (True, False)
    )
    assert np.abs(relaxed - totals(u0)).max() < 1e-13
    assert abs(plain - totals(u0))[-1] > 1e-9


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("dissipation", [None, "limited", "sharp"])
def test_the_books_balance_with_every_boundary(law, dissipation):
    grid = plane((13, 17))
    u, field = rough(law, grid.shape)
    for k in range(len(boundaries(law))):
        sides = {"x": boundaries(law, 2, 0)[k], "y": boundaries(law, 2, 1)[k - 1]}
        system = make(law, grid, field, dissipation=dissipation, boundary=sides)
        solution = fv.solve(system, u, (0, 0.03))
        gained = (solution.last.u - u).reshape(-1, 13 * 17)[0].sum() * grid.dx * grid.dy
        assert gained == pytest.approx(solution.history.mass_in[-1], rel=0, abs=1e-13), system
        inside = np.diff(solution.history.entropy - solution.history.entropy_in)
        assert inside.max() < 1e-13 * max(1, abs(solution.history.entropy[0])), system


@pytest.mark.parametrize(("law", "dissipation"), [s for s in SCHEMES if s[0] != "field"])
def test_the_fluxes_conserve_or_dissipate_the_entropy(law, dissipation):
    grid = plane((13, 17))
    u, field = rough(law, grid.shape)
    system = make(law, grid, field, dissipation=dissipation, order=6)
    move = 1e-6 * system.rhs(0, u)
    rate = (system.entropy(u + move) - system.entropy(u - move)) / 2e-6
    assert rate < -1e-3 if dissipation else abs(rate) < 1e-7


def test_the_vortex_is_accurate_with_default_settings():
    problem = fv.problems.vortex(cells=160)
    grid, last = problem.system.grid, problem.solve().last
    error = (last.u - problem.exact(last.t))[0]
    assert math.sqrt((error**2).sum() * grid.dx * grid.dy) < 2e-4


@pytest.mark.parametrize("dissipation", ["rusanov", "limited", "sharp"])
@pytest.mark.parametrize("method", [None, fv.MPRK22()], ids=repr)
@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
def test_a_round_dam_breaks_onto_a_dry_bed(dissipation, method):
    grid = fv.Grid((-1, -1), (1, 1), 48)
    water = fv.ShallowWater(grid, dissipation=dissipation, boundary="wall")
    u0 = water.conserved(np.where(np.hypot(grid.x, grid.y) < 0.4, 1.0, 0.0), 0.0)
    solution = fv.solve(water, u0, (0, 0.3), method=method, save_every=1)
    depth = solution.u[:, 0]
    assert depth.min() == 0
    assert depth[-1].min() > 0.01  # the water has reached the corners
    assert np.abs(depth.sum(axis=(1, 2)) / u0[0].sum() - 1).max() < 1e-13
    assert np.diff(solution.history.entropy).max() < 1e-13
    assert np.abs(depth[-1] - depth[-1].T).max() < 1e-3
    assert solution.stats.steps < 400


@pytest.mark.parametrize("m", [2, 3])
def test_barenblatts_solution_converges(m):
    errors = []
    for cells in (16, 32, 64):
        grid = fv.Grid((-6, -6), (6, 6), (cells, 3 * cells // 4))
        medium, squared = fv.PorousMedium(grid, exponent=m), grid.x**2 + grid.y**2
        u0, exact = (
            t ** (-1 / m)
            * np.maximum(1 - (m - 1) / (4 * m * m) * squared / t ** (1 / m), 0) ** (1 / (m - 1))
            for t in (1, 2)
        )
        solution = fv.solve(medium, u0, (1, 2), dt=grid.dx / 4)
        assert solution.stats.minimum == 0
        assert solution.stats.mass_drift < 1e-13
        errors.append(np.abs(solution.last.u - exact).mean())
    assert order_of(errors) > 1


def test_sedovs_shock_is_round():
    """A carbuncle would put it several cells further back along the axes."""
    problem = fv.problems.sedov(cells=96)
    grid, solution = problem.system.grid, problem.solve()
    density = solution.last.u[0]
    assert abs(grid.x[density[:, 0].argmax(), 0] - 1) < 2 * grid.dx
    assert abs(math.sqrt(2) * grid.x[density.diagonal().argmax(), 0] - 1) < 2 * grid.dx
    assert density[:, 0].max() == pytest.approx(density.max(), rel=0.1)
    assert np.abs(density - density.T).max() < 1e-10


def test_the_quadrants_are_symmetric():
    density = fv.problems.quadrants(cells=70).solve().last.u[0]
    assert np.abs(density - density.T).max() < 1e-10


@pytest.mark.parametrize(("name", "cells"), [("jet", (60, 30)), ("kelvin_helmholtz", 24)])
def test_hard_flows_stay_positive_and_gain_no_entropy(name, cells):
    problem = getattr(fv.problems, name)(cells=cells)
    solution = problem.solve(save_every=1)
    for u in solution.u:
        density, _, pressure = problem.system.primitive(u)
        assert min(density.min(), pressure.min()) > 0
    inside = solution.history.entropy - solution.history.entropy_in
    assert np.diff(inside).max() < 1e-13 * np.abs(solution.history.entropy).max()
