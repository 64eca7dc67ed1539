"""Walls, inflows and outflows."""

import math

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import fvrelax as fv
from tests.twins import order_of

SECOND_ORDER = [None, "smooth", "limited"]
SINE = fv.Inflow(lambda t: 2 + math.sin(t))


@pytest.mark.parametrize("dissipation", SECOND_ORDER)
@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("speed", [1, -1])
def test_a_varying_inflow_keeps_second_order_and_true_books(speed, order, dissipation):
    def supplied(density):
        return quad(lambda t: density(2 + math.sin(t)) - density(2 + math.sin(t - 3)), 0, 5)[0]

    errors = []
    for cells in (100, 400):
        grid, boundary = fv.Grid(0, 3, cells), (SINE, "outflow")[::speed]
        system = fv.Advection(
            grid, speed=speed, order=order, dissipation=dissipation, boundary=boundary
        )
        x = grid.x[::speed]
        run = fv.solve(system, 2 - np.sin(x), (0, 5))
        assert max(run.stats.mass_drift, run.stats.entropy_drift) < 1e-13
        errors.append(np.abs(run.last.u - 2 - np.sin(5 - x)).mean())
    assert order_of(errors, refinement=4) > 1.85
    assert run.history.mass_in[-1] == pytest.approx(supplied(float), abs=10 * grid.dx**2)
    entropy_in = supplied(lambda u: u * math.log(u) - u)
    assert run.history.entropy_in[-1] == pytest.approx(entropy_in, abs=10 * grid.dx**2)


@numba.njit
def sound_wave(x, t, mach):
    density = 1.0
    for _ in range(30):
        density = 1 + 0.03 * math.sin(2 * math.pi * (x - (mach + 1 + math.log(density)) * t))
    return density, density * (mach + math.log(density))


ENDS = {
    0.5: (
        fv.Inflow(lambda t: sound_wave(0.0, t, 0.5)),
        fv.Inflow(lambda t: sound_wave(0.8, t, 0.5)),
    ),
    2.0: (fv.Inflow(lambda t: sound_wave(0.0, t, 2.0)), "outflow"),
}


def wave_error(cells, mach, **options):
    grid = fv.Grid(0, 0.8, cells)
    u0, exact = (np.transpose([sound_wave(x, t, mach) for x in grid.x]) for t in (0.0, 1.0))
    return np.abs(fv.solve(fv.IsothermalEuler(grid, **options), u0, (0, 1)).last.u - exact).mean()


@pytest.mark.parametrize("dissipation", SECOND_ORDER)
@pytest.mark.parametrize("mach", ENDS)
def test_a_varying_inflow_of_gas_keeps_second_order(mach, dissipation):
    errors = [wave_error(n, mach, dissipation=dissipation, boundary=ENDS[mach]) for n in (400, 800)]
    assert order_of(errors) > (1.8 if dissipation == "limited" else 1.95)


@pytest.mark.parametrize("dissipation", SECOND_ORDER)
def test_a_wave_leaves_through_a_subsonic_outflow(dissipation):
    options = {"dissipation": dissipation, "boundary": (ENDS[0.5][0], "outflow")}
    assert order_of([wave_error(n, 0.5, **options) for n in (100, 200, 400)]) > 1


@pytest.mark.parametrize("kind", [fv.IsothermalEuler, fv.ShallowWater])
@pytest.mark.parametrize("dissipation", [*SECOND_ORDER, "rusanov"])
@pytest.mark.parametrize("order", [2, 4, 6])
def test_walls_reflect_like_mirrors(kind, dissipation, order):
    def run(grid, boundary):
        x = (grid.x + 1) % 2 - 1
        system = kind(grid, order=order, dissipation=dissipation, boundary=boundary)
        t_end = 1.5 if kind is fv.IsothermalEuler else 0.5
        return fv.solve(system, [1 + 0.1 * np.exp(-100 * x * x), 0 * x], (0, t_end))

    walls, ring = run(fv.Grid(-1, 1, 200), "wall"), run(fv.Grid(-1, 3, 400), "periodic")
    u = walls.last.u
    assert_allclose(u, ring.last.u[:, :200], rtol=0, atol=1e-7)
    assert_allclose(u[:, ::-1] * [[1], [-1]], u, rtol=0, atol=1e-10)
    assert_allclose(walls.history.mass, walls.history.mass[0], rtol=1e-13)
    assert not walls.history.mass_in.any()
    assert not walls.history.entropy_in.any()


def test_the_books_balance_after_many_steps():
    grid, stream = fv.Grid(0, 1, 10), fv.Inflow((1, 10))
    system = fv.IsothermalEuler(grid, dissipation="limited", boundary=(stream, "wall"))
    stats = fv.solve(system, np.repeat([[1], [10]], 10, axis=1), (0, 8), cfl=0.02).stats
    assert stats.steps > 30_000
    assert max(stats.mass_drift, stats.entropy_drift) < 2e-14


@pytest.mark.parametrize("order", [2, 6])
def test_an_inflow_floods_a_dry_channel(order):
    grid, ends = fv.Grid(0, 1, 200), (fv.Inflow((1, 2)), "outflow")
    system = fv.ShallowWater(grid, gravity=1, order=order, dissipation="limited", boundary=ends)
    run = fv.solve(system, np.zeros((2, 200)), (0, 2), t_eval=[0.2, 2])
    fan = np.clip((4 - grid.x / 0.2) / 3, 0, 1) ** 2
    assert np.abs(run.u[0, 0] - fan).mean() < 0.02
    assert_allclose(run.u[1].T, [[1, 2]] * 200, rtol=1e-6)


def test_an_inflow_that_turns_negative_is_named_with_its_time():
    system = fv.Advection(
        fv.Grid(0, 1, 50), boundary=(fv.Inflow(lambda t: 1.0 - 2 * (t > 0.5)), "outflow")
    )
    with pytest.raises(fv.SolveError, match=r"left Inflow is \[-1.0\] at t = 0.5"):
        fv.solve(system, np.ones(50), (0, 1))


def test_an_inflow_that_numba_cannot_compile_runs_in_python():
    def run(inflow):
        system = fv.Advection(fv.Grid(0, 1, 20), boundary=(inflow, "outflow"))
        return fv.solve(system, np.full(20, 2), (0, 1)).last.u

    table = {"mean": 2}
    with pytest.warns(RuntimeWarning, match="cannot compile the function of Inflow"):
        assert_allclose(
            run(fv.Inflow(lambda t: table["mean"] + math.sin(t))), run(SINE), rtol=1e-13
        )


@pytest.mark.parametrize(
    ("kind", "boundary", "reason"),
    [
        (fv.Advection, "wall", "cannot be reflected"),
        (fv.Advection, ("outflow", fv.Inflow(1)), "leaves through the right"),
        (fv.Advection, (fv.Inflow(-1), "outflow"), "must not be negative"),
        (fv.ShallowWater, ("periodic", "wall"), "joins both ends"),
        (fv.ShallowWater, fv.Inflow(1), "depth and discharge"),
        (fv.ShallowWater, "walls", "did you mean 'wall'"),
        (fv.ShallowWater, ("wall",) * 3, "pair"),
        (fv.IsothermalEuler, (1.0, 0.0), r"Inflow\(state\)"),
        (fv.PorousMedium, "outflow", "no waves"),
    ],
)
def test_boundaries_that_make_no_sense_are_refused(kind, boundary, reason):
    with pytest.raises(ValueError, match=reason):
        kind(fv.Grid(0, 1, 10), boundary=boundary)
