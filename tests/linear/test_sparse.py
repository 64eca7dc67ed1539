"""The solve on a sparse pattern, seen through steps of a PDS."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import fvrelax as fv
from fvrelax._linear.sparse import analyse
from tests.twins import order_of, patankar_solve


def given_terms(t, u, params, flow, source, sink):
    for k in range(len(flow)):
        flow[k] = params[k]
    for i in range(len(u)):
        source[i], sink[i] = params[len(flow) + i], params[len(flow) + len(u) + i]


def diffusion(t, u, params, flow, source, sink):
    for k in range(len(flow)):
        flow[k] = u[int(params[k])]


def neighbours(n):
    """Of an n by n square."""
    line = sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])
    return sparse.coo_array(sparse.kronsum(line, line))


@pytest.fixture(scope="module")
def square():
    links = neighbours(100)
    system = fv.PDS(diffusion, 100**2, pattern=links.coords, params=links.col)
    return system, sparse.csr_array(links - sparse.diags_array(links.sum(axis=0)))


@pytest.mark.parametrize("size", [1, 2, 5, 16, 17, 60, 200])
@pytest.mark.parametrize("links_each", [0, 1, 3, 20])
def test_a_step_equals_the_dense_solve_on_random_patterns(size, links_each):
    """They are not symmetric, and have repeated pairs, diagonal entries and loose components."""
    rng = np.random.default_rng(size + links_each)
    rows, columns = rng.integers(size, size=(2, links_each * size))
    flow, (source, sink, u) = rng.random(len(rows)), rng.uniform(0.1, 1, (3, size))
    system = fv.PDS(given_terms, size, pattern=(rows, columns), params=np.r_[flow, source, sink])
    matrix = np.zeros((size, size))
    np.add.at(matrix, (rows, columns), flow)
    np.fill_diagonal(matrix, 0)
    expected = patankar_solve(u, 7 * matrix, 7 * source, 7 * sink, u)
    assert_allclose(fv.step(system, u, 0, 7, method=fv.MPE()).u, expected, rtol=1e-12)
    assert_allclose(system.production_matrix(0, u).toarray(), matrix, rtol=1e-14)
    assert_allclose(system.rhs(0, u), source - sink + matrix.sum(1) - matrix.sum(0), atol=1e-13)


def test_the_order_of_elimination_keeps_the_fill_small():
    rows, columns = np.array(neighbours(100).coords, np.int64)
    assert len(analyse(100**2, rows, columns).later) < 100**3 / 4  # a quarter of the band
    shuffled = np.random.default_rng(0).permutation(1000)
    assert len(analyse(1000, shuffled[1:], shuffled[:-1]).later) < 2 * 1000


@pytest.mark.parametrize("method", [fv.MPRK22(), fv.MPRK43I()], ids=repr)
def test_diffusion_on_a_square_converges_to_the_matrix_exponential(square, method):
    system, laplacian = square
    wave = np.cos(20 * np.pi * (np.arange(100) + 0.5) / 100)
    u0 = 2 + np.outer(wave, wave).ravel()
    exact = expm_multiply(0.2 * laplacian, u0)
    ends = [fv.solve(system, u0, (0, 0.2), method=method, dt=0.2 / n).last.u for n in (8, 16)]
    assert order_of([np.abs(u - exact).max() for u in ends]) > method.order - 0.1


@pytest.mark.parametrize("dt", [1e6, 1e12, 1e18])
def test_a_huge_step_on_a_square_is_non_negative_and_keeps_mass(square, dt):
    u = 10 ** np.random.default_rng(0).uniform(-12, 0, 100**2)
    u[::7] = 0
    new = fv.step(square[0], u, 0, dt).u
    assert new.min() >= 0
    assert abs(math.fsum(new) / math.fsum(u) - 1) < 1e-13
