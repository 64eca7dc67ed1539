"""The Patankar solve in the plane, against a `PDS` and against SciPy's sparse solver."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fvrelax as fv
from tests.plane.systems import PATANKAR, SPEEDS, make, plane, rough

GRID = plane((13, 17))
CELLS = np.arange(13 * 17).reshape(13, 17)
NEIGHBOURS = np.ravel([np.roll(CELLS, shift, axis) for axis in (0, 1) for shift in (-1, 1)])


def advection_flows(t, u, params, flow, source, sink):
    """With the geometric mean. `params` has speed/spacing towards each neighbour of each cell."""
    for k in range(len(flow)):
        flow[k] = max(params[k], 0.0) * math.sqrt(u[k % len(u)] * u[NEIGHBOURS[k]])


def diffusion_flows(t, u, params, flow, source, sink):
    for k in range(len(flow)):
        own = u[k % len(u)]
        flow[k] = params[k] * 1.5 * (own**2 + u[NEIGHBOURS[k]] ** 2) * own


def as_pds(kind):
    """A system on the grid, and its flows written out."""
    pattern, widths = (NEIGHBOURS, np.tile(CELLS.ravel(), 4)), (GRID.dx, GRID.dy)
    if kind == "porous":
        inside = [
            np.abs(np.roll(CELLS, s, k) - CELLS) == (17, 1)[k] for k in (0, 1) for s in (-1, 1)
        ]
        params = np.ravel([is_open / widths[k // 2] ** 2 for k, is_open in enumerate(inside)])
        pds = fv.PDS(diffusion_flows, CELLS.size, pattern=pattern, params=params)
        return fv.PorousMedium(GRID), pds
    swirl = np.sin(5 * GRID.y + GRID.x), np.cos(4 * GRID.x) - 0.3
    a = swirl if kind == "swirl" else [np.full(GRID.shape, speed) for speed in SPEEDS]
    params = [-s * (a[k] + np.roll(a[k], s, k)) / 2 / widths[k] for k in (0, 1) for s in (-1, 1)]
    pds = fv.PDS(advection_flows, CELLS.size, pattern=pattern, params=np.ravel(params))
    return fv.Advection(GRID, speed=swirl if kind == "swirl" else SPEEDS, flux="geometric"), pds


@pytest.mark.parametrize("method", PATANKAR, ids=repr)
@pytest.mark.parametrize("kind", ["uniform", "swirl", "porous"])
def test_a_step_is_that_of_the_same_flows_as_a_pds(kind, method):
    (system, pds), (u, _) = as_pds(kind), rough("advection", GRID.shape)
    flows = system.production_matrix(0, u).toarray()
    assert_allclose(flows, pds.production_matrix(0, u.ravel()).toarray(), rtol=1e-13)
    for cfl in (0.1, 1, 10, 1000):  # the last is beyond the iteration
        dt, options = cfl / flows.sum(axis=0).max(), {"method": method, "relaxation": False}
        expected = fv.step(pds, u.ravel(), 0, dt, **options).u
        assert_allclose(fv.step(system, u, 0, dt, **options).u.ravel(), expected, rtol=1e-11)


@pytest.mark.parametrize("method", PATANKAR, ids=repr)
@pytest.mark.parametrize("law", ["advection", "field", "porous"])
@pytest.mark.parametrize("cfl", [1, 30, 1e6])
def test_a_step_over_twelve_decades_is_positive_and_keeps_mass(cfl, law, method):
    for grid in (GRID, plane((131, 7))):
        u = 10 ** np.random.default_rng(0).uniform(-12, 0, grid.shape)
        u[0, :2] = 1e-12, 1
        system = make(law, grid, rough(law, grid.shape)[1])
        dt = cfl * grid.dy ** (2 if law == "porous" else 1)
        new = fv.step(system, u, 0, dt, method=method, relaxation=False).u
        assert new.min() > 0
        assert abs(math.fsum(new.flat) / math.fsum(u.flat) - 1) < 1e-13


def sparse_solve(start, flow, source, sink):
    """The step of MPE, for terms that include Δt."""
    start, source, sink = start.ravel(), source.ravel(), sink.ravel()
    matrix = (sparse.diags_array(flow.sum(axis=0) + sink) - flow) @ sparse.diags_array(1 / start)
    return spsolve((sparse.eye_array(len(start)) + matrix).tocsc(), start + source)


def supply(t, x, u):
    return 3 * np.sin(9 * x[0] + 5 * x[1]) * u


# The last ones have several bands, one row in the last band, and rows that are longer than a block.
SHAPES = [(3, 3), (3, 8), (13, 17), (97, 67), (205, 5), (257, 5)]
SHAPES += [(47, 1031)]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("open_axes", ["", "x", "y", "xy"])
@pytest.mark.parametrize("source", [None, supply])
def test_open_ends_and_sources_are_sources_and_sinks(source, open_axes, shape):
    grid, rng = plane(shape), np.random.default_rng(1)
    # No slope is continued from a zigzag, so the fluxes through the ends are known.
    u = rng.uniform(1, 1.2, shape) + np.indices(shape).sum(axis=0) % 2
    ends = {"x": (fv.Inflow(3), "outflow"), "y": ("outflow", fv.Inflow(0.5))}
    sides = {axis: ends[axis] if axis in open_axes else "periodic" for axis in "xy"}
    system = fv.Advection(grid, speed=SPEEDS, boundary=sides, source=source)
    own = source(0, (grid.x, grid.y), u) if source else np.zeros(shape)
    gain, loss = np.maximum(own, 0), np.maximum(-own, 0)
    if "x" in open_axes:
        gain[0] += 1.3 * 3 / grid.dx
        loss[-1] += 1.3 * u[-1] / grid.dx
    if "y" in open_axes:
        gain[:, -1] += 0.7 * 0.5 / grid.dy
        loss[:, 0] += 0.7 * u[:, 0] / grid.dy
    flows = system.production_matrix(0, u)
    for dt in (0.04, 0.4, 400)[: 2 if u.size > 10_000 else 3]:
        expected = sparse_solve(u, dt * flows, dt * gain, dt * loss)
        solution = fv.solve(system, u, (0, dt), dt=dt, method=fv.MPE(), relaxation=False)
        assert_allclose(solution.last.u.ravel(), expected, rtol=1e-11)
        # In the longest step, the mass passes through a small grid thousands of times.
        assert solution.stats.mass_drift < 1e-13 * max(1, dt)


@pytest.mark.parametrize("shape", SHAPES[2:], ids=str)
@pytest.mark.parametrize("boundary", ["periodic", "wall"])
@pytest.mark.parametrize("law", ["isothermal", "field", "porous"])
def test_flows_in_all_directions_give_the_sparse_solve(law, boundary, shape):
    u, field = rough(law, shape)
    system = make(law, plane(shape), field, boundary=boundary)
    density, flows = u.reshape(-1, *shape)[0], system.production_matrix(0, u)
    for cfl in (1, 20):
        dt = cfl / flows.max()
        new = fv.step(system, u, 0, dt, method=fv.MPE(), relaxation=False).u
        expected = sparse_solve(density, dt * flows, 0 * density, 0 * density)
        assert_allclose(new.reshape(-1, density.size)[0], expected, rtol=1e-11)


def test_empty_cells_that_receive_nothing_stay_exactly_empty():
    u = np.zeros(GRID.shape)
    u[5, 7] = 1
    for dt in (1e-3, 1e3):
        new = fv.step(fv.PorousMedium(GRID), u, 0, dt, method=fv.MPE()).u
        assert np.argwhere(new).tolist() == [[4, 7], [5, 6], [5, 7], [5, 8], [6, 7]]


def test_a_step_that_is_too_long_for_a_large_grid_says_so(monkeypatch):
    monkeypatch.setattr("fvrelax._linear.plane_setup.MOST_ELIMINATED", 100)
    u, _ = rough("advection", GRID.shape)
    with pytest.raises(fv.SolveError, match="limited to 100 cells; use a shorter step"):
        fv.step(fv.Advection(GRID), u, 0, 1e6, method=fv.MPE(), relaxation=False)


@pytest.mark.parametrize("method", PATANKAR[1:], ids=repr)
def test_patankar_weights_leave_a_contact_at_its_velocity_and_pressure(method):
    grid = plane((47, 59))
    gas = fv.Euler(grid, dissipation="rusanov")
    u = gas.conserved(rough("advection", grid.shape)[0], (0.6, -0.3), 1.0)
    _, velocity, pressure = gas.primitive(
        fv.step(gas, u, 0, 0.01, method=method, relaxation=False).u
    )
    assert_allclose(velocity.T, np.broadcast_to((0.6, -0.3), velocity.T.shape), rtol=1e-12)
    assert_allclose(pressure, 1, rtol=1e-12)
