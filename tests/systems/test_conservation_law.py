"""The user's own systems, through public names alone."""

import math
import pickle

import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from tests.laws import own_gas, own_water, water_flux
from tests.twins import burgers, order_of

GRID = fv.Grid(0, 1, 40)
DISSIPATIONS = [None, "rusanov", "limited", "sharp"]
conserved = fv.Euler(GRID).conserved


def gas_wave(grid):
    phase = 2 * np.pi * grid.x
    return conserved(1 + 0.3 * np.sin(phase), 0.4 + 0.2 * np.cos(phase), 1 + 0.2 * np.sin(phase))


def water_wave(grid):
    return np.array([1 + 0.3 * np.sin(7 * grid.x), 0.2 + 0.4 * np.cos(5 * grid.x)])


def assert_books_balance(solution):
    assert solution.status == "finished"
    assert solution.stats.minimum > 0
    assert max(solution.stats.mass_drift, solution.stats.entropy_drift) < 1e-13


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("boundary", ["periodic", "wall"])
def test_three_variables_keep_their_invariants(order, boundary):
    gas, u0 = own_gas(GRID, order=order, boundary=boundary), gas_wave(GRID)
    u = fv.solve(gas, u0, (0, 0.3)).last.u
    kept = [0, 2] if boundary == "wall" else [0, 1, 2]
    assert_allclose(u[kept].sum(axis=1), u0[kept].sum(axis=1), rtol=1e-13)
    entropy = fv.Euler(GRID).entropy
    assert entropy(u) == pytest.approx(entropy(u0), rel=0, abs=1e-13)
    unrelaxed = fv.solve(gas, u0, (0, 0.3), relaxation=False).last.u
    assert abs(entropy(unrelaxed) - entropy(u0)) > 1e-9


@pytest.mark.parametrize("order", [2, 4, 6])
def test_three_variables_show_their_order(order):
    errors = []
    for cells in (32, 64):
        grid = fv.Grid(0, 1, cells)
        u0, exact = (conserved(1 + 0.2 * np.sin(2 * np.pi * (grid.x - t)), 1, 1) for t in (0, 0.1))
        last = fv.solve(own_gas(grid, order=order), u0, (0, 0.1), dt=1e-4).last
        errors.append(np.abs(last.u - exact).mean())
    assert order_of(errors) == pytest.approx(order, rel=0.05)


@pytest.mark.parametrize("dissipation", DISSIPATIONS)
def test_a_wall_is_a_mirror_for_three_variables(dissipation):
    u0, options = gas_wave(GRID), {"order": 6, "dissipation": dissipation}
    walled = fv.solve(own_gas(GRID, boundary="wall", **options), u0, (0, 0.2))
    doubled = np.c_[u0, u0[:, ::-1] * [[1], [-1], [1]]]
    ring = fv.solve(own_gas(fv.Grid(0, 2, 80), **options), doubled, (0, 0.2))
    assert_allclose(walled.last.u, ring.last.u[:, :40], rtol=0, atol=1e-10)


def test_a_shock_reflects_from_a_wall_with_the_exact_pressure():
    grid, kappa = fv.Grid(0, 1, 200), 1.4
    gas = own_gas(grid, dissipation="limited", boundary=("outflow", "wall"))
    solution = fv.solve(gas, conserved(np.ones(200), 1, 1), (0, 0.5))
    assert_books_balance(solution)
    shock = (kappa + 1) / 4 + math.hypot((kappa + 1) / 4, math.sqrt(kappa))  # against the gas
    _, velocity, pressure = fv.Euler(grid).primitive(solution.last.u)
    assert_allclose(pressure[grid.x > 0.7], 1 + shock, rtol=5e-3)
    assert_allclose(velocity[grid.x > 0.7], 0, atol=5e-3)


def riemann_error(make, cells, dissipation):
    problem = make(cells=cells)
    gas = own_gas(problem.system.grid, dissipation=dissipation, boundary="outflow")
    solution = fv.solve(gas, problem.u0, problem.t_span)
    assert_books_balance(solution)
    assert problem.system.primitive(solution.last.u).pressure.min() > 0
    return np.abs(solution.last.u - problem.exact(solution.last.t))[0].mean()


@pytest.mark.parametrize("dissipation", ["limited", "sharp"])
@pytest.mark.parametrize("make", [fv.problems.sod, fv.problems.lax, fv.problems.double_rarefaction])
def test_three_variables_converge_on_a_riemann_problem(make, dissipation):
    assert order_of([riemann_error(make, n, dissipation) for n in (100, 200, 400)]) > 0.7


def test_sharp_is_sharper_than_limited_without_eigenvectors():
    sharp, limited = (riemann_error(fv.problems.sod, 200, name) for name in ("sharp", "limited"))
    assert sharp < 0.7 * limited


def test_a_users_gas_survives_the_blast_waves():
    problem = fv.problems.blast_waves(cells=200)
    gas = own_gas(problem.system.grid, dissipation="sharp", boundary="wall")
    solution = fv.solve(gas, problem.u0, problem.t_span)
    assert_books_balance(solution)
    built_in = problem.solve().last.u[0]
    assert np.abs(solution.last.u[0] - built_in).mean() < 0.1 * built_in.mean()


INFLOW = fv.Inflow((1.1, 0.5))
WATER_ENDS = ["periodic", "wall", "outflow", (INFLOW, "outflow"), ("wall", INFLOW)]


@pytest.mark.parametrize("dissipation", [None, "rusanov", "limited"])
@pytest.mark.parametrize("boundary", WATER_ENDS[:3])
def test_own_water_gives_the_built_in_result(boundary, dissipation):
    # The waves that leave through an outflow are found by differences.
    tolerance = 1e-9 if "outflow" in boundary else 1e-12
    for order, method in ((2, None), (4, fv.MPRK22()), (6, None)):
        options = {"order": order, "dissipation": dissipation, "boundary": boundary}
        own, built_in = (
            fv.solve(make(GRID, **options), water_wave(GRID), (0, 0.05), method=method, cfl=0.5)
            for make in (own_water, fv.ShallowWater)
        )
        assert_allclose(own.last.u, built_in.last.u, rtol=0, atol=tolerance)
        assert_allclose(own.history.entropy_in, built_in.history.entropy_in, rtol=0, atol=tolerance)


@pytest.mark.parametrize("boundary", WATER_ENDS[3:], ids=str)
def test_at_an_inflow_it_converges_to_the_built_in_result(boundary):
    """There only the built-in law knows the speed of each wave."""
    differences = []
    for grid in (GRID, fv.Grid(GRID.lower, GRID.upper, 8 * GRID.cells)):
        options = {"dissipation": "limited", "boundary": boundary}
        own, built_in = (
            fv.solve(make(grid, **options), water_wave(grid), (0, 0.05)).last.u
            for make in (own_water, fv.ShallowWater)
        )
        differences.append(np.abs(own - built_in).mean())
    assert differences[1] < differences[0] / 4


def rain_and_drag(t, x, u):
    return 0.5 * x * math.cos(t), -2 * u[1]


def test_a_source_acts_as_on_the_built_in_law():
    own, built_in = (
        fv.solve(make(GRID, source=rain_and_drag), water_wave(GRID), (0, 0.05))
        for make in (own_water, fv.ShallowWater)
    )
    assert_allclose(own.last.u, built_in.last.u, rtol=0, atol=1e-12)
    assert own.history.mass_in[-1] == pytest.approx(0.25 * math.sin(0.05), rel=1e-6)


def test_new_params_compile_nothing():
    def run(make, **options):
        system = make(GRID, dissipation="limited", boundary=("wall", "outflow"), **options)
        return fv.solve(system, water_wave(GRID), (0, 0.05)).last.u

    earth, expected = run(own_water), run(fv.ShallowWater, gravity=2)
    with event.install_recorder("numba:compile") as compiles:
        other = run(own_water, params=[2])
    assert compiles.buffer == []
    assert_allclose(other, expected, rtol=0, atol=1e-9)
    assert np.abs(other - earth).max() > 0.01


def test_a_run_pickles_and_resumes_from_a_file(tmp_path, stopped, assert_same_run):
    water = own_water(GRID, dissipation="limited", boundary=(INFLOW, "outflow"))
    whole = fv.solve(water, water_wave(GRID), (0, 0.05))
    begun = stopped(fv.solve, water, water_wave(GRID), (0, 0.05), max_steps=3)
    assert_same_run(fv.resume(pickle.loads(pickle.dumps(begun))), whole)
    begun.save(tmp_path / "run.npz")
    loaded = fv.load(tmp_path / "run.npz")
    assert_same_run(fv.resume(loaded, system=water), whole)
    with pytest.raises(ValueError, match="system="):
        fv.resume(loaded)
    with pytest.raises(ValueError, match="params"):
        fv.resume(loaded, system=own_water(GRID, params=(1,), dissipation="limited"))


ONE = (
    lambda a, b, params: ((a[0] * a[0] + a[0] * b[0] + b[0] * b[0]) / 6,),
    lambda u, params: u[0] * u[0] / 2,
    lambda u, params: u,
    lambda u, params: u[0],
)


@pytest.mark.parametrize("dissipation", [None, "limited", "sharp"])
@pytest.mark.parametrize("boundary", ["periodic", "outflow", (fv.Inflow(1.0), "outflow")], ids=str)
def test_one_variable_is_a_scalar_law(boundary, dissipation):
    u0, options = 1 + 0.3 * np.sin(6 * GRID.x), {"dissipation": dissipation, "boundary": boundary}
    own = fv.solve(fv.ConservationLaw(GRID, ("u",), *ONE, **options), u0, (0, 0.1), dt=0.01)
    assert_books_balance(own)
    # At an inflow a system has Rusanov's flux, and a scalar law Godunov's.
    tolerance = 1e-10 if isinstance(boundary, str) else 1e-4
    expected = fv.solve(burgers(GRID, **options), u0, (0, 0.1), dt=0.01).last.u
    assert_allclose(own.last.u, expected, rtol=0, atol=tolerance, strict=True)


def test_one_signed_variable_can_be_odd_in_a_wall():
    ring, options = fv.Grid(0, 2, 80), {"dissipation": "limited", "positive": False}
    law = fv.ConservationLaw(GRID, ("u",), *ONE, mirror=(-1,), boundary="wall", **options)
    walled = fv.solve(law, np.sin(np.pi * GRID.x), (0, 0.6), dt=0.01).last.u
    expected = fv.solve(burgers(ring, **options), np.sin(np.pi * ring.x), (0, 0.6), dt=0.01).last.u
    assert_allclose(walled, expected[:40], rtol=0, atol=1e-11)


def dyed_flux(left, right, params):
    """Water that carries six dyes, each with the entropy h c²/2."""
    v = (left[1] / left[0] + right[1] / right[0]) / 2
    mass = (left[0] + right[0]) / 2 * v
    a, b = mass / left[0] / 2, mass / right[0] / 2
    return (
        mass,
        mass * v + 9.81 * (left[0] ** 2 + right[0] ** 2) / 4,
        a * left[2] + b * right[2],
        a * left[3] + b * right[3],
        a * left[4] + b * right[4],
        a * left[5] + b * right[5],
        a * left[6] + b * right[6],
        a * left[7] + b * right[7],
    )


def dyed_entropy(u, params):
    squares = 0.0
    for amount in u[1:]:
        squares += amount * amount
    return (squares / u[0] + 9.81 * u[0] * u[0]) / 2


def dyed_variables(u, params):
    h = u[0]
    squares = u[1] ** 2 + u[2] ** 2 + u[3] ** 2 + u[4] ** 2 + u[5] ** 2 + u[6] ** 2 + u[7] ** 2
    first = 9.81 * h - squares / (2 * h * h)
    return first, u[1] / h, u[2] / h, u[3] / h, u[4] / h, u[5] / h, u[6] / h, u[7] / h


def dyed_speed(u, params):
    return abs(u[1] / u[0]) + math.sqrt(9.81 * u[0])


SIGNS = (1, -1, 1, -1, 1, 1, -1, 1)


def dyed_water(grid, **options):
    functions = dyed_flux, dyed_entropy, dyed_variables, dyed_speed
    return fv.ConservationLaw(grid, tuple("hqabcdef"), *functions, mirror=SIGNS, **options)


def dyed_wave(grid):
    """The last dye is a copy of the first."""
    h, q = water_wave(grid)
    return np.array([h, q, *(0.3 * h * np.cos(k * grid.x) for k in (3, 4, 5, 6, 7, 3))])


@pytest.mark.parametrize("dissipation", DISSIPATIONS)
@pytest.mark.parametrize("boundary", WATER_ENDS, ids=str)
def test_eight_variables_are_all_treated_alike(boundary, dissipation):
    inflow = fv.Inflow((*INFLOW.state, 0.3, 0.1, 0.2, 0.4, 0.5, 0.3))
    is_pair = isinstance(boundary, tuple)
    ends = tuple(inflow if end == INFLOW else end for end in boundary) if is_pair else boundary
    options = {"order": 6, "dissipation": dissipation}
    solution = fv.solve(dyed_water(GRID, boundary=ends, **options), dyed_wave(GRID), (0, 0.05))
    assert_books_balance(solution)
    assert_allclose(solution.last.u[7], solution.last.u[2], rtol=0, atol=1e-9)
    assert np.abs(solution.last.u - dyed_wave(GRID)).max(axis=1).min() > 0.01

    if dissipation in (None, "rusanov"):  # the others choose one limiter for all variables
        rates = dyed_water(GRID, boundary=ends, **options).rhs(0, dyed_wave(GRID))
        expected = fv.ShallowWater(GRID, boundary=boundary, **options).rhs(0, water_wave(GRID))
        cells = slice(1, -1) if is_pair else slice(None)  # the two differ at an inflow
        assert_allclose(rates[:2, cells], expected[:, cells], rtol=0, atol=1e-8)


@pytest.mark.parametrize("dissipation", DISSIPATIONS)
def test_a_wall_gives_each_of_eight_variables_its_own_sign(dissipation):
    u, options = dyed_wave(GRID), {"order": 6, "dissipation": dissipation}
    doubled = np.c_[u, u[:, ::-1] * np.c_[list(SIGNS)]]
    expected = dyed_water(fv.Grid(0, 2, 80), **options).rhs(0, doubled)[:, :40]
    assert_array_equal(dyed_water(GRID, boundary="wall", **options).rhs(0, u), expected)


def central_flux(left, right, params):
    momentum = left[1] ** 2 / left[0] + right[1] ** 2 / right[0]
    return (left[1] + right[1]) / 2, momentum / 2 + params[0] * (left[0] ** 2 + right[0] ** 2) / 4


def test_a_flux_that_fails_tadmors_condition_is_named_and_not_relaxed():
    with pytest.warns(UserWarning, match="flux is not entropy-conservative.*Tadmor"):
        water = own_water(GRID, flux=central_flux)
    assert set(fv.solve(water, water_wave(GRID), (0, 0.02)).history.gamma[1:]) == {1}
    with pytest.raises(ValueError, match="Tadmor"):
        fv.solve(water, water_wave(GRID), (0, 0.02), relaxation=True)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"flux": lambda a, b, p: (a[1], a[0], 0.0)}, ValueError, r"flux\(.*of 2 .*length 3"),
        ({"flux": lambda a, b, p: a[1]}, ValueError, r"flux\(.*tuple of 2"),
        ({"flux": lambda a, b, p: [a[1], a[0]]}, ValueError, r"flux\(.*tuple of 2"),
        ({"entropy_variables": lambda u, p: u[:1]}, ValueError, r"entropy_variables\(.*length 1"),
        ({"entropy": lambda u, p: u}, ValueError, r"entropy\(u, params\) must return one number"),
        ({"wave_speed": lambda u, p: GRID.dx}, TypeError, "Numba cannot compile wave_speed.*GRID"),
        ({"flux": lambda a, b, p: water_flux(a, b, p)}, TypeError, "compile flux.*numba.njit"),
        ({"flux": lambda a, b: a}, TypeError, r"flux\(left, right, params\)"),
        ({"entropy": lambda u, p: u[2]}, TypeError, r"entropy\(u, params\)"),
        ({"params": ()}, TypeError, r"flux\(left, right, params\)"),
        ({"flux": 3}, TypeError, "flux"),
        ({"flux": (water_flux, water_flux)}, TypeError, "flux"),
        ({"entropy_variables": lambda u, p: u}, ValueError, "must be the derivative of entropy"),
        ({"variables": "hq"}, TypeError, "tuple of names"),
        ({"variables": ()}, TypeError, "tuple of names"),
        ({"variables": ("h", "h")}, ValueError, "must differ"),
        ({"variables": tuple("abcdefghi")}, ValueError, "at most 8"),
        ({"params": (math.nan,)}, ValueError, "params"),
        ({"mirror": None, "boundary": "wall"}, ValueError, "mirror="),
        ({"mirror": (1, -1, 1)}, ValueError, "1 or -1 for each of h, q"),
        ({"mirror": (1, 0)}, ValueError, "1 or -1"),
        ({"mirror": (-1, -1)}, ValueError, "reverses h"),
        ({"mirror": (1, 1)}, ValueError, "not the image of their flux"),
        ({"dissipation": "smooth"}, ValueError, "Hessian.*'sharp'"),
        ({"dissipation": "weno"}, ValueError, "dissipation"),
        ({"positive": False, "entropy": lambda u, p: u[0] ** 1.5}, ValueError, "for every u"),
        ({"order": 3}, ValueError, "order"),
        ({"boundary": fv.Inflow(1)}, ValueError, "a value for h and q"),
        ({"boundary": fv.Inflow((None, 1))}, ValueError, "give a number for each variable"),
        ({"boundary": fv.Inflow((-1, 1))}, ValueError, "must not be negative"),
    ],
)
def test_a_bad_argument_is_named(changes, error, message):
    with pytest.raises(error, match=message):
        own_water(GRID, **changes)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"flux": water_flux}, TypeError, "flux is a pair of functions"),
        ({"flux": (water_flux,) * 3}, ValueError, "flux has length 3"),
        ({"mirror": (1, -1, 1)}, ValueError, "mirror.*pair"),
        ({"mirror": ((1, -1, 1), (1, -1, 1))}, ValueError, "not the image of their flux"),
    ],
)
def test_the_plane_needs_pairs(changes, error, message):
    with pytest.raises(error, match=message):
        own_water(fv.Grid((0, 0), (1, 1), 8), **changes)


def test_a_state_outside_the_domain_of_the_entropy_is_located():
    u0 = gas_wave(GRID)
    u0[2, 17] = 0.0
    with pytest.raises(ValueError, match=r"not finite in cell 17, where rho is .* E is 0"):
        fv.solve(own_gas(GRID), u0, (0, 0.1))
