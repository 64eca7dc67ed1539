"""The semidiscretizations against a plain NumPy twin, and the entropy that they produce."""

from typing import Any, NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fvrelax as fv
from fvrelax._parallel.team import BLOCK
from tests.twins import burgers

C, G, A = 1.3, 2.1, -0.8
DIFFERENCING = {2: [1], 4: [4 / 3, -1 / 6], 6: [3 / 2, -3 / 10, 1 / 30]}
DISSIPATIONS = [None, "smooth", "limited", "rusanov"]


class Law(NamedTuple):
    """Formulas on arrays (variable, cell)."""

    make: Any
    flux: Any
    U: Any
    w: Any
    speed: Any
    entropy_flux: Any


def log_mean(a, b):
    with np.errstate(invalid="ignore"):
        return np.where(a == b, a, (b - a) / np.log1p((b - a) / a))


def advection(name, mean, U, w):
    return Law(
        lambda grid, **options: fv.Advection(grid, speed=A, flux=name, **options),
        lambda a, b: A * mean(a, b),
        lambda u: U(u[0]),
        w,
        lambda u: abs(A) + 0 * u[0],
        lambda u: A * U(u[0]),
    )


def v(u):
    return u[1] / u[0]


def gas_flux(a, b, mean, pressure):
    velocity = (v(a) + v(b)) / 2
    mass = mean(a[0], b[0]) * velocity
    return np.array([mass, mass * velocity + (pressure(a[0]) + pressure(b[0])) / 2])


LAWS = {
    "log": advection("log", log_mean, lambda u: u * np.log(u) - u, np.log),
    "geometric": advection(
        "geometric", lambda a, b: np.sqrt(a * b), lambda u: -np.sqrt(u), lambda u: -0.5 / np.sqrt(u)
    ),
    "harmonic": advection(
        "harmonic", lambda a, b: 2 * a * b / (a + b), lambda u: 1 / u, lambda u: -1 / u**2
    ),
    "arithmetic": advection("arithmetic", lambda a, b: (a + b) / 2, lambda u: u * u / 2, np.array),
    "burgers": Law(
        burgers,
        lambda a, b: (a * a + a * b + b * b) / 6,
        lambda u: u[0] ** 2 / 2,
        np.array,
        lambda u: abs(u[0]),
        lambda u: u[0] ** 3 / 3,
    ),
    "euler": Law(
        lambda grid, **options: fv.IsothermalEuler(grid, sound_speed=C, **options),
        lambda a, b: gas_flux(a, b, log_mean, lambda rho: C * C * rho),
        lambda u: u[1] * v(u) / 2 + C * C * u[0] * np.log(u[0]),
        lambda u: np.array([C * C * (np.log(u[0]) + 1) - v(u) ** 2 / 2, v(u)]),
        lambda u: abs(v(u)) + C,
        lambda u: u[1] * (v(u) ** 2 / 2 + C * C * (np.log(u[0]) + 1)),
    ),
    "water": Law(
        lambda grid, **options: fv.ShallowWater(grid, gravity=G, **options),
        lambda a, b: gas_flux(a, b, lambda a, b: (a + b) / 2, lambda h: G * h * h / 2),
        lambda u: u[1] * v(u) / 2 + G * u[0] ** 2 / 2,
        lambda u: np.array([G * u[0] - v(u) ** 2 / 2, v(u)]),
        lambda u: abs(v(u)) + np.sqrt(G * u[0]),
        lambda u: u[1] * (v(u) ** 2 / 2 + G * u[0]),
    ),
}
GASES = ("euler", "water")


def at(u, shift):
    return np.roll(u, -shift, axis=-1)


def contrast(u):
    return abs(at(u[0], 1) - u[0]) / (at(u[0], 1) + u[0])


def twin_fluxes(law, u, order, dissipation):
    """Through the right face of each cell of a ring."""
    own, flux = law.flux(u, at(u, 1)), 0
    for k, alpha in enumerate(DIFFERENCING[order], 1):
        steepest = np.max([at(contrast(u), s) for s in range(k)], axis=0)
        narrow = np.clip(4 * steepest - 1, 0, 1) * (dissipation in ("limited", "rusanov"))
        for s in range(k):
            wide = at(law.flux(u, at(u, k)), -s)
            flux = flux + alpha * (wide + at(narrow, -s) * (own - wide))
    w, speed, jump = law.w(u), law.speed(u), at(u, 1) - u
    if dissipation == "smooth":
        steps = 1e-30j * np.eye(len(u))[:, :, None]
        hessian = np.transpose([law.w(u + step).imag * 1e30 for step in steps])
        curvature = at(w, 1) - 2 * w + at(w, -1)
        s = speed / 32 * np.linalg.solve(hessian, curvature.T[..., None])[..., 0].T
        return flux + at(s, 1) - s
    phi = float(dissipation is not None)
    if dissipation == "limited":
        before, own, after = (np.sum(at(jump, s) * (at(w, 1) - w), axis=0) for s in (-1, 0, 1))
        theta = np.minimum(before, after) / np.where(own > 0, own, np.inf)
        phi = np.maximum(1 - np.clip(theta, 0, 1), contrast(u) * (len(u) > 1))
    viscosity = np.maximum(speed, at(speed, 1)) / 2 * jump
    # At a front, a fluid takes Rusanov's own flux.
    front = np.clip((contrast(u) - 0.5) / 0.3, 0, 1) * (len(u) > 1 and dissipation is not None)
    centre = (law.flux(u, u) + at(law.flux(u, u), 1)) / 2
    return (1 - front) * (flux - phi * viscosity) + front * (centre - viscosity)


def random_state(name, cells, roughness):
    """A random walk, so that there are monotone stretches as well as extrema."""
    rng = np.random.default_rng(cells)
    walk = np.sin(np.cumsum(rng.normal(0, 0.7, (2, cells)), axis=1))
    density = np.exp(roughness * walk[0])
    return np.array([density, density * (0.3 + roughness * walk[1])][: 1 + (name in GASES)])


def rhs(system, u):
    return system.rhs(0, u.ravel()).reshape(u.shape)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("dissipation", DISSIPATIONS)
def test_rhs_equals_the_twin(name, dissipation):
    law = LAWS[name]
    # A ScalarLaw takes ∂u/∂w by differences.
    tolerance = 1e-8 if (name, dissipation) == ("burgers", "smooth") else 1e-12
    for order in DIFFERENCING:
        for cells, roughness in [(3, 1), (7, 2), (BLOCK + 1, 1), (3 * BLOCK + 2, 2), (99, 0.004)]:
            grid, u = fv.Grid(0, 2, cells), random_state(name, cells, roughness)
            for boundary in ["periodic", "wall"] if name in GASES else ["periodic"]:
                ring = np.c_[u, u[:, ::-1] * [[1], [-1]]] if boundary == "wall" else u
                flux = twin_fluxes(law, ring, order, dissipation) / grid.dx
                system = law.make(grid, order=order, dissipation=dissipation, boundary=boundary)
                expected = (at(flux, -1) - flux)[:, :cells]
                assert_allclose(rhs(system, u), expected, 0, tolerance * abs(flux).max())


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("dissipation", DISSIPATIONS)
def test_entropy_is_conserved_or_dissipated_but_for_what_crosses_the_ends(name, dissipation):
    law, inflow = LAWS[name], fv.Inflow((1.2, -0.4) if name in GASES else 1.2)
    boundaries = ["periodic", "outflow", ("outflow", inflow)]
    boundaries += ["wall", (inflow, "wall")] * (name in (*GASES, "burgers"))
    for order in DIFFERENCING:
        for cells in [*range(3, 13), BLOCK + 1, BLOCK + 2]:
            grid, u = fv.Grid(0, 2, cells), random_state(name, cells, 3 if cells % 2 else 0.7)
            for boundary in boundaries:
                system = law.make(grid, order=order, dissipation=dissipation, boundary=boundary)
                terms = grid.dx * law.w(u) * rhs(system, u)
                books, noise = (
                    system._model.evaluate(0, np.atleast_2d(u))[0],
                    1e-12 * abs(terms).sum(),
                )
                assert abs(terms.sum() - books.entropy_production - books.entropy_inflow) < noise, (
                    system
                )
                production = terms.sum() - books.entropy_inflow
                assert (production if dissipation else abs(production)) < noise, system
                assert dissipation != "rusanov" or production < -noise


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("order", DIFFERENCING)
def test_what_is_booked_at_the_ends_is_the_physical_flux(name, order):
    """Two constant states, whose waves stay away from the ends."""
    law, grid = LAWS[name], fv.Grid(-1, 1, 200)
    ends = np.array([[1.5, 0.7], [0.6, -0.2]])[: 1 + (name in GASES)]
    u0 = np.where(grid.x < 0, ends[:, :1], ends[:, 1:])
    for boundary in ("outflow", ("outflow", fv.Inflow(ends[:, 1]))):
        system = law.make(grid, order=order, dissipation="limited", boundary=boundary)
        for method in (None, fv.MPSSPRK2()):
            run = fv.solve(system, u0.ravel(), (0, 0.1), method=method)
            assert_allclose(run.history.mass_in[-1], -0.1 * np.diff(law.flux(ends, ends)[0]), 1e-12)
            assert_allclose(
                run.history.entropy_in[-1], -0.1 * np.diff(law.entropy_flux(ends)), 1e-11
            )


@pytest.mark.parametrize("name", LAWS)
def test_totals_and_the_production_matrix(name):
    law, grid, u = LAWS[name], fv.Grid(0, 2, 9), random_state(name, 9, 1)
    system, flux = law.make(grid), twin_fluxes(law, u, 2, None)[0] / grid.dx
    rightward = np.roll(np.diag(np.maximum(flux, 0)), 1, axis=0)
    leftward = np.roll(np.diag(np.maximum(-flux, 0)), 1, axis=1)
    assert_allclose(system.production_matrix(0, u.ravel()).toarray(), rightward + leftward, 1e-13)
    assert system.mass(u.ravel()) == pytest.approx(grid.dx * u[0].sum(), rel=1e-14)
    assert system.entropy(u.ravel()) == pytest.approx(grid.dx * law.U(u).sum(), rel=1e-14)


@pytest.mark.parametrize("name", ["log", "arithmetic", "burgers", *GASES])
@pytest.mark.parametrize("dissipation", ["limited", "rusanov"])
def test_nothing_is_drawn_from_a_nearly_empty_cell(name, dissipation):
    rng = np.random.default_rng(0)
    density = 10 ** rng.uniform(-1, 0, 3000) * np.where(rng.random(3000) < 0.4, 1e-9, 1)
    u = np.array([density, density * rng.normal(0, 10, 3000)][: 1 + (name in GASES)])
    for order in DIFFERENCING:
        system = LAWS[name].make(fv.Grid(0, 3000, 3000), order=order, dissipation=dissipation)
        assert np.min(rhs(system, u)[0] / density) > -10 * LAWS[name].speed(u).max()
