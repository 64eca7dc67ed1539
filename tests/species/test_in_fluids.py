"""Species that a fluid carries, and that neither react nor diffuse."""

import numpy as np
import pytest

import fvrelax as fv

SPECIES = fv.Species(("even", "marker"))
LINE, PLANE = fv.Grid(0, 1, 120), fv.Grid((0, 0), (1, 1), (24, 30))
RADIUS = np.hypot(PLANE.x - 0.4, PLANE.y - 0.5)
CAN = fv.Grid((0, 0), (1, 1), (24, 30), geometry="cylindrical", solid=RADIUS < 0.15)
both = pytest.mark.parametrize("method", ["OneStep", None])

# The kind, the grid, the options, the flow, the end, and where the marker is.
CASES = {
    "blast": (fv.Euler, LINE, {}, (1, 0, np.where(LINE.x < 0.1, 1e3, 0.01)), 0.05, LINE.x < 0.5),
    "dam": (
        fv.ShallowWater,
        LINE,
        {"dissipation": "sharp", "bed": 0.3 * np.sin(9 * LINE.x) ** 2 * (LINE.x > 0.4)},
        (1.0 * (LINE.x < 0.3), 0),
        0.5,
        LINE.x < 0.2,
    ),
    "plane": (fv.Euler, PLANE, {}, (1, 0, np.where(RADIUS < 0.1, 100, 0.01)), 0.1, RADIUS < 0.25),
    "can": (fv.Euler, CAN, {}, (1, 0, np.where(CAN.x < 0.1, 100, 0.01)), 0.3, CAN.y < 0.6),
}


def carried(name, **options):
    kind, grid, own, flow, t_end, marker = CASES[name]
    alone, mixed = (kind(grid, boundary="wall", species=one, **own) for one in (None, SPECIES))
    u0 = mixed.conserved(*flow, species=(0.7, marker))
    plain, u = (fv.solve(*a, (0, t_end), **options).last.u for a in ((alone, u0[:-2]), (mixed, u0)))
    even, mark = mixed.primitive(u).species[:, u[0] > 1e-200]
    assert np.abs(even - 0.7).max() < 1e-12
    assert 0 <= mark.min() < 0.1 < 0.9 < mark.max() < 1 + 1e-12
    volume = grid.volume * (1 if grid.solid is None else ~grid.solid)
    assert np.sum(u[-1] * volume) == pytest.approx(np.sum(u0[-1] * volume), rel=1e-13)
    return plain, u[:-2]


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, m) for name in CASES for m in ("OneStep", None) if m or name != "can"],
)
def test_species_keep_their_bounds_and_leave_the_flow_alone(name, method):
    assert np.array_equal(*carried(name, method=method))


@pytest.mark.parametrize("options", [{"method": "MPRK22", "cfl": 0.4}, {"rtol": 1e-3}])
def test_they_follow_weighted_and_controlled_steps(options):
    assert np.array_equal(*carried("blast", **options))


def profile(x):
    return 1 + 0.5 * np.sin(2 * np.pi * x)


def decay(t, x, u):
    return 0.0, 0.0, 0.0, -u[3], 0.0


@both
def test_they_move_at_second_order_with_a_source(method):
    def error(cells):
        grid = fv.Grid(0, 1, cells)
        gas = fv.Euler(grid, species=SPECIES, source=decay)
        u0 = gas.conserved(
            profile(grid.x), 1, 1, species={"even": profile(2 * grid.x), "marker": 1}
        )
        u = fv.solve(gas, u0, (0, 1), method=method).last.u
        return np.abs(gas.primitive(u).species[0] - profile(2 * grid.x) / np.e).max()

    assert error(80) < min(error(40) / 3.6, 2e-3)


def test_rhs_includes_them():
    gas, x = fv.Euler(LINE, species=SPECIES, source=decay), LINE.x
    u = gas.conserved(np.full(120, 2.0), 1, 1, species=(profile(x), 1))
    rates = gas.rhs(0, u)
    np.testing.assert_allclose(rates[3], -2 * np.pi * np.cos(2 * np.pi * x) - u[3], 0, 1e-6)
    np.testing.assert_allclose(rates[[0, 1, 2, 4]], 0, 0, 1e-11)


@both
def test_an_inflow_brings_its_own_concentration(method):
    entering = fv.Euler(LINE, species=SPECIES).conserved(1.0, 3.0, 1.0, species=(0.2, 1.0))
    gas = fv.Euler(LINE, species=SPECIES, boundary=(fv.Inflow(entering), "outflow"))
    u0 = gas.conserved(np.full(120, 1.0), 3.0, 1.0, species=(0.2, 0.0))
    u = fv.solve(gas, u0, (0, 0.2), method=method).last.u
    assert u[4].mean() == pytest.approx(0.6, rel=1e-12)
    np.testing.assert_allclose(u[3], 0.2, 1e-13)
    assert u[4].max() < 1 + 1e-12


@both
def test_the_bits_do_not_depend_on_threads_or_a_stop(method, assert_same_run, stopped):
    grid, rng = fv.Grid((0, 0), (30, 1), (600, 20)), np.random.default_rng(0)
    gas = fv.Euler(grid, species=SPECIES, boundary="wall")
    u0 = gas.conserved(1, 0, 10 ** rng.uniform(-1, 1, grid.shape), species=rng.random((2, 600, 20)))
    whole = fv.solve(gas, u0, (0, 0.05), method=method, threads=1)
    half = stopped(fv.solve, gas, u0, (0, 0.05), method=method, max_steps=3)
    assert_same_run(whole, fv.resume(half, threads=2))


GAS = fv.Euler(LINE, species=SPECIES)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: GAS.conserved(1, 0, 1), "a concentration for each of even, marker"),
        (lambda: GAS.conserved(1, 0, 1, species=(1, 0, 0)), "a concentration for each"),
        (lambda: fv.Euler(LINE).conserved(1, 0, 1, species=(1,)), "has no species"),
        (lambda: fv.Euler(LINE, species=fv.Species("pressure")), "cannot be named 'pressure'"),
        (lambda: fv.Euler(LINE, species=fv.Species("a", drift=1)), "drift is for Transport"),
        (lambda: fv.ShallowWater(LINE, species=fv.Species("a", heat=1)), "heat is for Euler"),
        (
            lambda: fv.solve(GAS, GAS.conserved(1, 0, 1, species=(1, 0.99 - LINE.x)), (0, 1)),
            r"marker is -0\.00583333 in cell 119",
        ),
    ],
)
def test_bad_species_are_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_fractions_keep_their_sum_between_a_solid_and_an_open_end():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        grid, c = fv.Grid(0, 1, 12, solid=np.arange(12) % 7 == 2), rng.random(12) < 0.5
        gas = fv.Euler(grid, species=SPECIES, boundary="drain")
        u0 = gas.conserved(0.1 + rng.random(12), rng.normal(size=12), 1, species=(c, ~c))
        u = fv.solve(gas, u0, (0, 0.15)).last.u
        np.testing.assert_allclose(u[3] + u[4], u[0], 1e-13)
