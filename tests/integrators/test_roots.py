"""The root finders, on functions whose roots are known."""

import math

import numpy as np
import pytest

from fvrelax._compiled.jit import routine
from fvrelax.integrators._relaxation.roots import (
    BISECTION,
    NEWTON,
    REGULA_FALSI,
    SECANT,
    Search,
    find_root,
)

SOLVERS = [NEWTON, SECANT, REGULA_FALSI, BISECTION]


class Curve(Search):
    """(x - root)(x - other)·exp(bend·x), undefined above `edge`."""

    root: float
    other: float
    bend: float
    edge: float
    calls: int
    latest: float


def compile_curve():
    @routine
    def value(curve: Curve, x: float) -> float:
        curve.calls, curve.latest = curve.calls + 1, x
        product = (x - curve.root) * (x - curve.other) * math.exp(curve.bend * x)
        return product if x <= curve.edge else math.nan

    @routine
    def derivative(curve: Curve, x: float) -> float:
        a, b = x - curve.root, x - curve.other
        return (a + b + curve.bend * a * b) * math.exp(curve.bend * x)

    return {"function": value, "derivative": derivative}


KERNELS = compile_curve()


def search(solver, root, other=-5.0, bend=0.0, edge=math.inf):
    curve = Curve(solver=solver, lower=0.1, upper=2.0, tolerance=1e-13, **KERNELS)
    curve.assign(root=root, other=other, bend=bend, edge=edge)
    return find_root(curve, 1.0, (1 - root) * (1 - other) * math.exp(bend)), curve


@pytest.mark.parametrize("solver", SOLVERS)
def test_any_root_in_range_is_found_and_was_evaluated_last(solver):
    rng = np.random.default_rng(0)
    for root, bend in zip(rng.uniform(0.1, 2, 300), rng.uniform(-3, 3, 300), strict=True):
        found, curve = search(solver, root, bend=bend)
        assert found == pytest.approx(root, abs=1e-11)
        assert found == curve.latest


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("near", "far"), [(0.95, 1.6), (1.1, 0.3), (0.9, 0.2), (1.02, 1.9)])
def test_the_nearer_of_two_roots_is_found(solver, near, far):
    assert search(solver, near, far)[0] == pytest.approx(near, abs=1e-11)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_root_is_found_close_to_where_the_function_ends(solver):
    assert search(solver, 1.3, bend=-2, edge=1.35)[0] == pytest.approx(1.3, abs=1e-11)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", [{"root": 0.09}, {"root": 2.1}, {"root": 1.5, "edge": 1.2}])
def test_a_missing_root_is_reported_after_few_evaluations(solver, shape):
    found, curve = search(solver, **shape)
    assert math.isnan(found)
    assert curve.calls < 30


def test_each_solver_converges_at_its_own_pace():
    newton, secant, falsi, bisection = (search(s, 0.9, bend=1)[1].calls for s in SOLVERS)
    assert newton < secant < falsi < 15 < 30 < bisection
