"""Bad input and bad rates are named, and a failed run keeps its work."""

import pickle
import warnings

import numpy as np
import pytest

import fvrelax as fv
from tests.species.mixtures import NAMES, reacting

LINE = fv.Grid(0.0, 1.0, 10)
ONES = np.ones((3, 10))
DENT = np.where(np.arange(10) == 4, -1.0, 1.0)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fv.Species(("a", "a")), "two species are named 'a'"),
        (lambda: fv.Species(("x",)), "as a coordinate is"),
        (lambda: fv.Species([f"s{k}" for k in range(65)]), "between 1 and 64"),
        (lambda: fv.Species(NAMES, drift=(1, 2)), "each of the 3 species a, b, c"),
        (lambda: fv.Species(NAMES, diffusivity=(1, 2)), "each of the 3 species a, b, c"),
        (lambda: fv.Species(NAMES, diffusivity=(1, -2, 0)), "diffusivity of b is -2"),
        (lambda: fv.Species(NAMES, heat=(1, np.nan, 0)), "heat of b is nan"),
        (lambda: fv.Species(NAMES, rates=lambda t, u: 0), "rates must take the arguments"),
        (lambda: fv.Transport(LINE, NAMES), "must be a Species"),
        (lambda: fv.Transport(LINE, fv.Species(NAMES, heat=1.0)), "heat is for Euler"),
        (lambda: fv.Transport(LINE, fv.Species(NAMES), speed=1, boundary="wall"), "into a wall"),
        (
            lambda: fv.Transport(LINE, fv.Species(NAMES, diffusivity=(0, 0, DENT))),
            "diffusivity of c is -1 in cell 4",
        ),
        (
            lambda: fv.Transport(LINE, fv.Species(NAMES), boundary=fv.Inflow((1, -1, 0))),
            "b is -1 in the state of Inflow",
        ),
    ],
)
def test_bad_arguments_are_refused(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()


@pytest.mark.parametrize(
    ("u0", "options", "words"),
    [
        (ONES * [[1], [0], [1]] + [0 * DENT, DENT, 0 * DENT], {}, "b is -1 in cell 4"),
        (ONES[:2], {}, "rows a, b and c"),
        (ONES, {"method": "MPRK22"}, "only under OneStep"),
        (ONES, {"rtol": 1e-3}, "nothing here reacts or diffuses"),
    ],
)
def test_bad_runs_are_refused(u0, options, words):
    with pytest.raises(ValueError, match=words):
        fv.solve(fv.Transport(LINE, fv.Species(NAMES), speed=1.0), u0, (0, 1), **options)


def faulty(t, u, p, flow, source, sink, cell):
    flow[2, 1] = p[0] if t > 0.5 and cell.x > 0.7 else u[1]
    source[0] = p[1] * u[0] * u[0]


@pytest.mark.parametrize("diffusivity", [0.0, 1e-3])
@pytest.mark.parametrize(
    ("params", "words"),
    [
        ((np.finfo(float).min, 0), r"flow\[2, 1\], from b into c, is -1.* in cell 7"),
        ((0, 1 / 0.55), "reactions in cell 0 need steps as short as .* where a = "),
    ],
)
def test_a_bad_rate_is_named_and_the_work_is_kept(params, words, diffusivity):
    species = fv.Species(NAMES, rates=faulty, params=params, diffusivity=diffusivity)
    with pytest.raises(fv.SolveError, match=words) as caught:
        fv.solve(fv.Transport(LINE, species), ONES, (0, 1), dt=0.02)
    last = caught.value.solution.last
    assert 0.45 < last.t < 0.56
    assert last.u[1, 0] == pytest.approx(np.exp(-last.t), rel=1e-3)


def test_a_reaction_cannot_take_more_heat_than_there_is():
    gas = fv.Euler(LINE, species=reacting([1, 0, 0, 0, 0, 0], heat=(0, 10, 0)))
    u0 = gas.conserved(np.ones(10), 0.0, 1.0, species=(1, 0, 0))
    with pytest.raises(fv.SolveError, match="cell 0 take up more heat than the gas has"):
        fv.solve(gas, u0, (0, 1), method="OneStep")


def test_rates_that_numba_cannot_compile_run_in_python():
    table = {"rate": object()}

    def decay(t, u, p, flow, source, sink, cell):
        sink[0] = len(table) * cell.x * u[0]

    with pytest.warns(RuntimeWarning, match="plain Python"):
        system = fv.Transport(LINE, fv.Species(("dye",), rates=decay))
    u = fv.solve(system, ONES[:1], (0, 1)).last.u
    np.testing.assert_allclose(u[0], np.exp(-LINE.x), rtol=1e-5)


def test_a_system_pickles():
    system = fv.Transport(LINE, reacting([1, 2, 3, 4, 5, 6], diffusivity=0.01), speed=1.0)
    runs = [fv.solve(one, ONES, (0, 1)) for one in (system, pickle.loads(pickle.dumps(system)))]
    np.testing.assert_array_equal(runs[0].u, runs[1].u)


def spread(t, u, p, flow, source, sink):
    flow[:] = 0.0


def test_a_large_sparse_pds_says_that_its_default_is_slow():
    cells = np.arange(64 * 64).reshape(64, 64)
    others = np.concatenate([np.roll(cells, k, axis).ravel() for k in (1, -1) for axis in (0, 1)])
    system = fv.PDS(spread, cells.size, pattern=(np.tile(cells.ravel(), 4), others))
    with pytest.warns(RuntimeWarning, match="when_needed"):
        fv.solve(system, np.ones(cells.size), (0, 1), dt=1.0)
    chain = fv.PDS(spread, 4096, pattern=(np.arange(4095), np.arange(1, 4096)))
    with warnings.catch_warnings(action="error"):
        fv.solve(system, np.ones(cells.size), (0, 1), dt=1.0, method="MPRK43I")
        fv.solve(chain, np.ones(4096), (0, 1), dt=1.0)
