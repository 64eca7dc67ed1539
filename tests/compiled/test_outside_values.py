"""A user's function is compiled again whenever a value that it reads has changed."""

import sys
import types

import numba
import numpy as np
import pytest

import fvrelax as fv
from fvrelax._compiled.jit import compile_seconds
from fvrelax._compiled.outside_values import fingerprint

config = types.ModuleType("config")
config.inner = types.ModuleType("config.inner")
config.k = config.inner.k = K = 1.0
config.table = np.ones(2)


@numba.njit
def helper(depth):
    return config.k if depth == 0 else helper(depth - 1)


@numba.njit("float64(int64)")
def typed_helper(whole):
    return K * whole


config.helper = helper


def by_attribute(t, u, params, flow, source, sink):
    source[0] = config.k


def by_inner_module(t, u, params, flow, source, sink):
    source[0] = config.inner.k


def by_array(t, u, params, flow, source, sink):
    source[0] = config.table[1]


def by_helper(t, u, params, flow, source, sink):
    source[0] = helper(2)


def by_helper_in_a_module(t, u, params, flow, source, sink):
    source[0] = config.helper(0)


def by_typed_helper(t, u, params, flow, source, sink):
    source[0] = typed_helper(1.5)  # its signature makes that 1


@numba.njit
def already_jitted(t, u, params, flow, source, sink):
    source[0] = K


@pytest.fixture
def set_k(monkeypatch):
    def assign(k):
        for owner, name in ((config, "k"), (config.inner, "k"), (sys.modules[__name__], "K")):
            monkeypatch.setattr(owner, name, k)
        config.table[1] = k

    yield assign
    config.table[1] = 1


RATES = [by_attribute, by_inner_module, by_array, by_helper, by_helper_in_a_module]


@pytest.mark.parametrize("rates", [*RATES, by_typed_helper, already_jitted])
def test_a_new_system_reads_the_new_value(rates, set_k):
    assert helper(0) == 1  # the user's own copy is compiled, and stays as it is
    for k in (1.0, 5.0):
        set_k(k)
        assert fv.PDS(rates, 1).rhs(0, [1]) == k
    spent = compile_seconds()
    fv.PDS(rates, 1)
    assert compile_seconds() == spent


def test_so_do_entropies_inflows_and_fluxes(set_k):
    grid = fv.Grid(0, 1, 4)
    law = (
        lambda a, b: config.k * (a + b) / 2,
        lambda u: u * u / 2,
        lambda u: u,
        lambda u: config.k,
    )
    entropy, inflow = lambda u, params: helper(0) * u[0], fv.Inflow(lambda t: config.k)
    for k in (1.0, 5.0):
        set_k(k)
        assert fv.PDS(by_attribute, 1, entropy=entropy).entropy([1]) == k
        assert not fv.Advection(grid, boundary=(inflow, "outflow")).rhs(0, np.full(4, k)).any()
        assert fv.ScalarLaw(grid, *law).rhs(0, [1, 2, 3, 4])[1] == pytest.approx(-4 * k)


def test_closures_defaults_and_pairs_count():
    def read():
        return scale

    def with_default(factor=1.0):
        return factor

    seen = {fingerprint((read, with_default))}  # `scale` has no value yet
    for scale in (0.0, -0.0, 0, (1, 2), np.zeros(2), np.zeros(2, int)):  # noqa: B007
        seen.add(fingerprint((read, with_default)))
    with_default.__defaults__ = (2.0,)
    seen |= {fingerprint((read, with_default)), fingerprint((read, with_default))}
    assert len(seen) == 8
