"""The third axis, against one dimension and against exact solutions."""

import math

import numpy as np
import pytest

import fvrelax as fv

CUBE = fv.Grid((0, 0, 0), (1, 1, 1), 6)


def laid_along(axis, cells, **options):
    shape = tuple(cells if k == axis else 3 + k for k in range(3))
    return fv.Grid((0, 0, 0), (1, 1, 1), shape, **options)


def spread(values, grid, axis):
    return np.broadcast_to(values.reshape([-1 if k == axis else 1 for k in range(3)]), grid.shape)


def sides(axis, ends):
    return {name: ends if k == axis else "periodic" for k, name in enumerate("xyz")}


def along(axis, value):
    return tuple(value if k == axis else 0.0 for k in range(3))


def gas_in(grid, axis, wave):
    if axis is None:
        gas = fv.Euler(grid, viscosity=1e-3, potential=0.3 * wave, boundary=("wall", "outflow"))
        return gas, gas.conserved(1 + 0.2 * wave, 0.1 * wave, 1.0)
    gas = fv.Euler(
        grid, viscosity=1e-3, potential=0.3 * wave, boundary=sides(axis, ("wall", "outflow"))
    )
    return gas, gas.conserved(1 + 0.2 * wave, along(axis, 0.1 * wave), 1.0)


def isothermal_in(grid, axis, wave):
    gas = fv.IsothermalEuler(grid, dissipation="limited")
    return gas, gas.conserved(
        1 + 0.2 * wave, 0.1 * wave if axis is None else along(axis, 0.1 * wave)
    )


def advection_in(grid, axis, wave):
    return fv.Advection(grid, speed=0.7 if axis is None else along(axis, 0.7), order=4), 2 + wave


def transport_in(grid, axis, wave):
    species = fv.Species(("salt",), diffusivity=0.01)
    system = fv.Transport(grid, species, speed=0.7 if axis is None else along(axis, 0.7))
    return system, [2 + wave]


@pytest.mark.parametrize(
    ("make", "method"),
    [
        (gas_in, "OneStep"),
        (gas_in, None),
        (isothermal_in, "OneStep"),
        (advection_in, "OneStep"),
        (transport_in, "OneStep"),
        (advection_in, fv.MPRK22()),
    ],
)
def test_a_line_along_any_axis_gives_the_result_of_one_dimension(make, method):
    line = fv.Grid(0, 1, 24)
    wave, options = np.sin(2 * np.pi * line.x), {"dt": 0.005, "relaxation": False, "method": method}
    expected = np.atleast_2d(fv.solve(*make(line, None, wave), (0, 0.1), **options).last.u)
    for axis in range(3):
        grid = laid_along(axis, 24)
        u = fv.solve(*make(grid, axis, spread(wave, grid, axis)), (0, 0.1), **options).last.u
        u = u.reshape(-1, *grid.shape)
        rows = [0, 1 + axis, 4][: len(expected)]
        for row, values in zip(rows, expected, strict=True):
            assert np.abs(u[row] - spread(values, grid, axis)).max() < 1e-12
        assert np.abs(np.delete(u, rows, axis=0)).max(initial=0) < 1e-12


@pytest.mark.parametrize(
    ("options", "method", "order"),
    [({"order": 4}, None, 4), ({}, "OneStep", 2)],
)
def test_an_oblique_wave_shows_the_order(options, method, order):
    def error(cells):
        grid = fv.Grid((0, 0, 0), (1, 1, 1), cells)
        system = fv.Advection(grid, speed=(1.0, 0.5, -0.25), **options)
        phase, cfl = 2 * np.pi * (grid.x + grid.y - grid.z), 0.8 if method else 0.2
        u = fv.solve(system, 2 + np.sin(phase), (0, 0.2), method=method, cfl=cfl).last.u
        return np.abs(u - 2 - np.sin(phase - 2 * np.pi * 1.75 * 0.2)).mean()

    assert math.log2(error(20) / error(40)) > 0.95 * order


def test_the_inviscid_vortex_keeps_its_entropy():
    problem = fv.problems.taylor_green(cells=12, t_end=2.0, viscosity=0.0, dissipation=None)
    stats = problem.solve().stats
    assert max(stats.entropy_drift, stats.mass_drift) < 1e-13
    assert problem.solve(relaxation=False).stats.entropy_drift > 1e-12


def test_the_viscous_vortex_first_loses_energy_as_theory_says():
    problem = fv.problems.taylor_green(cells=24, t_end=0.3, viscosity=0.01, dissipation=None)
    first, last = (np.mean(np.sum(u[1:4] ** 2, axis=0) / u[0]) / 2 for u in problem.solve().u)
    assert first == pytest.approx(1 / 8, rel=1e-12)
    assert math.log(first / last) == pytest.approx(6 * 0.01 * 0.3, rel=0.03)


def test_the_blast_of_sedov_is_a_sphere():
    solution = fv.problems.sedov(cells=(20, 20, 20)).solve(method="OneStep")
    density, r, k = solution.last.u[0], solution.grid.x[:, 0, 0], np.arange(20)
    peaks = [r[density[:, 0, 0].argmax()], r[density[0, 0].argmax()]]
    peaks.append(math.sqrt(3) * r[density[k, k, k].argmax()])
    np.testing.assert_allclose(peaks, 1, atol=0.1)
    assert solution.last.u[4].sum() * 0.055**3 == pytest.approx(0.851072 / 8, rel=1e-9)


def test_the_explosion_agrees_with_the_spherical_grid():
    solution = fv.problems.explosion(cells=(32, 32, 32)).solve(method="OneStep")
    grid, radii = solution.grid, fv.Grid(0, 2, 400, geometry="spherical")
    gas = fv.Euler(radii, boundary=("wall", "outflow"))
    u0 = gas.conserved(np.where(radii.x < 0.4, 1, 0.125), 0.0, np.where(radii.x < 0.4, 1, 0.1))
    profile = fv.solve(gas, u0, (0, 0.25)).last.u[0]
    exact = np.interp(np.sqrt(grid.x**2 + grid.y**2 + grid.z**2), radii.x, profile)
    assert np.abs(solution.last.u[0] - exact).mean() < 0.2 * np.abs(0.125 - exact).mean()


def test_a_law_of_the_user_is_advection_if_it_says_so():
    fluxes = lambda a, b: 0.5 * (a + b), lambda a, b: 0.25 * (a + b), lambda a, b: -(a + b)
    speeds = lambda u: 1.0, lambda u: 0.5, lambda u: 2.0
    law = fv.ScalarLaw(CUBE, fluxes, lambda u: u * u / 2, lambda u: u, speeds)
    u = 1 + np.random.default_rng(0).random(CUBE.shape)
    differences = [(np.roll(u, -1, k) - np.roll(u, 1, k)) * 3 for k in range(3)]
    exact = -(differences[0] + 0.5 * differences[1] - 2 * differences[2])
    np.testing.assert_allclose(law.rhs(0, u), exact, atol=1e-13)
    with pytest.raises(ValueError, match="triple"):
        fv.ScalarLaw(CUBE, fluxes[:2], lambda u: u * u / 2, lambda u: u, speeds)


def test_a_system_of_the_user_carries_oblique_sound():
    def along(axis):
        x, y, z = np.eye(3)[axis].tolist()

        def flux(a, b, params):
            p = (a[0] + b[0]) / 2
            normal = x * (a[1] + b[1]) + y * (a[2] + b[2]) + z * (a[3] + b[3])
            return normal / 2, x * p, y * p, z * p

        return flux

    grid = fv.Grid((0, 0, 0), (1, 1, 1), 16)
    sound = fv.ConservationLaw(
        grid,
        ("density", "m_x", "m_y", "m_z"),
        tuple(map(along, range(3))),
        lambda u, params: (u[0] ** 2 + u[1] ** 2 + u[2] ** 2 + u[3] ** 2) / 2,
        lambda u, params: (u[0], u[1], u[2], u[3]),
        (lambda u, params: 1.0,) * 3,
        order=6,
    )

    def wave(t):
        phase = np.sin(2 * np.pi * (grid.x + grid.y - grid.z - np.sqrt(3) * t))
        return np.array([2 + phase, *np.multiply.outer([1, 1, -1], phase / np.sqrt(3))])

    solution = fv.solve(sound, wave(0), (0, 0.3))
    np.testing.assert_allclose(solution.last.u, wave(0.3), 0, 1e-3)
    assert solution.stats.entropy_drift < 1e-14


def test_patankar_steps_keep_zeros_positive_and_refuse_an_elimination():
    system, u0 = (
        fv.Advection(CUBE, speed=(1, 0.5, 0.25), dissipation="rusanov"),
        np.zeros(CUBE.shape),
    )
    u0[2:4, 2:4, 2:4] = 1.0
    stats = fv.solve(system, u0, (0, 1), method=fv.MPRK22(), relaxation=False).stats
    assert stats.patankar_steps == stats.steps
    assert stats.minimum >= 0
    assert stats.mass_drift < 1e-13
    with pytest.raises(fv.SolveError, match="three dimensions"):
        fv.solve(system, u0 + 1e-3, (0, 1e7), method=fv.MPE(), dt=1e7)


def test_what_has_no_third_axis_is_refused():
    with pytest.raises(ValueError, match="one or two dimensions"):
        fv.ShallowWater(CUBE)
    with pytest.raises(ValueError, match="sparse elimination"):
        fv.PorousMedium(CUBE)
    with pytest.raises(MemoryError, match="fewer cells"):
        fv.problems.taylor_green(cells=20_000)
