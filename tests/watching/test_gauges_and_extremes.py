"""Gauges, extremes and the mass through each side, against NumPy on a run that saves every step."""

import pickle

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import fvrelax as fv
from fvrelax._running import records

PLANE = fv.Grid((0, -1), (3, 1), (48, 40))
POINTS = [(0.71, 0.13), (2.9, -0.6), (1.53125, 0.025), (0.0, 1.0)]
SPAN = (0.0, 0.3)


def rough_gas():
    rng, gas = np.random.default_rng(0), fv.Euler(PLANE, boundary="outflow")
    density, pressure, *velocity = 0.5 + rng.random((4, *PLANE.shape))
    return gas, gas.conserved(density, (velocity[0] - 1, velocity[1] - 0.8), pressure)


def watch_gas(**options):
    return fv.solve(*rough_gas(), SPAN, method="OneStep", gauges=POINTS, extremes=True, **options)


def assert_same_watch(one, other):
    np.testing.assert_equal(vars(one.gauges), vars(other.gauges))
    np.testing.assert_equal(vars(one.extremes), vars(other.extremes))
    np.testing.assert_equal(one.history.mass_through, other.history.mass_through)


def assert_extremes(solution, t, courses):
    assert list(solution.extremes.maximum) == list(courses)
    for name, course in courses.items():
        np.testing.assert_allclose(solution.extremes.minimum[name], course.min(0), rtol=1e-14)
        np.testing.assert_allclose(solution.extremes.maximum[name], course.max(0), rtol=1e-14)
        np.testing.assert_array_equal(solution.extremes.time_of_maximum[name], t[course.argmax(0)])


def test_the_gas_is_watched_as_numpy_would_and_keeps_its_bits():
    gas, u0 = rough_gas()
    every, watched = fv.solve(gas, u0, SPAN, method="OneStep", save_every=1), watch_gas()
    np.testing.assert_array_equal(watched.u, every.u[[0, -1]])
    density, velocity, pressure = map(np.array, zip(*map(gas.primitive, every.u), strict=True))
    speed = np.sqrt(np.sum(velocity**2, axis=1))
    assert_extremes(watched, every.t, {"density": density, "speed": speed, "pressure": pressure})
    assert watched.extremes.arrival is None

    x, y = PLANE.x[:, 0], PLANE.y[0]
    inside = np.clip(POINTS, (x[0], y[0]), (x[-1], y[-1]))
    courses = density, velocity[:, 0], velocity[:, 1], pressure
    assert list(watched.gauges.values) == ["density", "velocity_x", "velocity_y", "pressure"]
    for found, course in zip(watched.gauges.values.values(), courses, strict=True):
        expected = RegularGridInterpolator((x, y), np.moveaxis(course, 0, -1))(inside).T
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
    np.testing.assert_array_equal(watched.gauges.values["density"][:, 2], density[:, 24, 20])
    np.testing.assert_array_equal(watched.gauges.t, every.t)
    np.testing.assert_array_equal(watched.gauges.points, POINTS)
    assert_same_watch(watch_gas(threads=2), watched)
    assert_same_watch(pickle.loads(pickle.dumps(watched)), watched)


@pytest.mark.parametrize("place", ["memory", "run.npz", "run.zarr"])
def test_a_run_is_watched_on_after_a_stop_and_thinned_as_its_history(
    tmp_path, place, stopped, monkeypatch
):
    full = watch_gas()
    monkeypatch.setattr(records, "MOST_ENTRIES", 4)
    whole, path = watch_gas(), tmp_path / place
    assert len(whole.gauges.t) <= 5 < len(full.gauges.t)
    kept = full.gauges.values["pressure"][whole.history.step]
    np.testing.assert_array_equal(whole.gauges.values["pressure"], kept)

    part = stopped(watch_gas, max_steps=5, output=path if place == "run.zarr" else None)
    before = pickle.loads(pickle.dumps(part.extremes))
    if place == "run.npz":
        part.save(path)
    resumed = fv.resume(part if place == "memory" else fv.load(path))
    assert_same_watch(resumed, whole)
    np.testing.assert_equal(vars(part.extremes), vars(before))
    if place == "run.zarr":
        assert_same_watch(fv.load(path), whole)


@pytest.mark.parametrize("method", ["OneStep", None])
def test_a_flood_has_its_times_of_arrival_and_its_sides_add_up(method):
    grid = fv.Grid(0, 10, 50)
    sides = fv.Inflow((None, 0.3)), "drain"
    water = fv.ShallowWater(grid, dissipation="sharp", boundary=sides)
    u0 = water.conserved(np.where(grid.x < 2, 2.0, 0.0), 0.0)
    options = {"method": method, "gauges": [5.1], "extremes": True}
    early = fv.solve(water, u0, (0, 0.3), save_every=1, **options)
    is_wet = early.u[:, 0] >= 2e-3
    expected = np.where(is_wet.any(0), early.t[is_wet.argmax(0)], np.nan)
    np.testing.assert_array_equal(early.extremes.arrival, expected)
    assert expected[0] == 0 < expected[12]
    assert np.isnan(expected[-1])
    velocity = np.array([water.primitive(u).velocity for u in early.u])
    assert_extremes(early, early.t, {"depth": early.u[:, 0], "speed": np.abs(velocity)})
    np.testing.assert_array_equal(early.gauges.values["velocity"][:, 0], velocity[:, 25])

    history = fv.resume(early, 4.0).history
    assert history.mass_through["right"][-1] < -1 < 1 < history.mass_through["left"][-1]
    np.testing.assert_allclose(sum(history.mass_through.values()), history.mass_in, atol=1e-14)


def test_gauges_and_extremes_know_solids_and_species():
    grid = fv.Grid((0, 0), (8, 6), (8, 6), solid=lambda x, y: (x > 4) & (y < 2))
    gas = fv.Euler(grid, species=fv.Species(("dye",)), boundary="wall")
    u0 = gas.conserved(1 + grid.x, (0.5, 0.0), 1.0, species=(grid.y / 10,))
    points = [(4.0, 0.5), (4.0, 2.0)]  # on a wall, and on its corner
    solution = fv.solve(gas, u0, (0, 2), gauges=points, extremes=True, save_every=1)
    values = solution.gauges.values
    assert values["density"][0] == pytest.approx([4.5, (4.5 + 4.5 + 5.5) / 3])
    assert values["dye"][0] == pytest.approx([0.05, (0.15 + 0.25 + 0.25) / 3])
    density, velocity, pressure, dye = map(
        np.array, zip(*map(gas.primitive, solution.u), strict=True)
    )
    courses = {"density": density, "speed": np.sqrt(np.sum(velocity**2, axis=1))}
    assert_extremes(solution, solution.t, courses | {"pressure": pressure, "dye": dye[:, 0]})
    with pytest.raises(ValueError, match=r"gauges\[0\], at x = 4.1, y = 1.9, lies inside a solid"):
        fv.solve(gas, u0, (0, 2), gauges=[(4.1, 1.9)])


def test_the_sides_add_up_where_species_sink_and_diffuse():
    grid = fv.Grid(0, 1, 20)
    silt = fv.Species(("silt", "salt"), diffusivity=0.05, drift=(-0.5, 0.0))
    column = fv.Transport(grid, silt, boundary=("outflow", fv.Inflow((1.0, 2.0))))
    history = fv.solve(column, np.zeros((2, 20)), (0, 4)).history
    assert history.mass_through["left"][-1] < -0.5
    np.testing.assert_allclose(sum(history.mass_through.values()), history.mass_in, atol=1e-13)


def test_steady_rain_leaves_through_the_drain():
    grid = fv.Grid(0, 100, 50)
    options = {
        "manning": 0.03,
        "boundary": ("wall", "drain"),
        "source": lambda t, x, u: (1e-4, 0.0),
    }
    water = fv.ShallowWater(grid, bed=-0.02 * grid.x, **options)
    history = fv.solve(water, np.zeros((2, 50)), (0, 2000), method="OneStep").history
    before, after = np.interp([1900, 2000], history.t, history.mass_through["right"])
    assert (before - after) / 100 == pytest.approx(1e-4 * 100, rel=1e-3)


def test_the_plot_has_a_panel_for_each_quantity():
    titles = {axes.get_title() for axes in watch_gas().plot().axes}
    assert {"velocity_y at the gauges", "greatest pressure"} <= titles


def test_only_open_sides_are_listed_and_a_gauge_reaches_across_a_periodic_one():
    grid = fv.Grid((0, 0, 0), (1, 2, 3), (6, 5, 4))
    sides = {"x": "periodic", "y": "periodic", "z": (fv.Inflow(2.0), "outflow")}
    wind, u0 = fv.Advection(grid, speed=(1.0, 0.5, 2.0), boundary=sides), 1 + grid.x
    solution = fv.solve(wind, u0, (0, 0.2), method="OneStep", gauges=(0.0, 1.0, 1.0))
    assert solution.gauges.values["u"][0] == pytest.approx(1.5)
    through = {side: mass[-1] for side, mass in solution.history.mass_through.items()}
    assert through == pytest.approx({"back": 2 * 2 * 2 * 0.2, "front": -1.5 * 2 * 2 * 0.2})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gauges": [(1, 0), (3.5, 0.25)]}, r"gauges\[1\], at x = 3.5, y = 0.25, lies outside"),
        ({"gauges": [(1, np.nan)]}, "y = nan, lies outside"),
        ({"gauges": [1, 2, 2.5]}, r"give a list of points \(x, y\)"),
        ({"dense_output": True}, "for a PDS"),
        ({"events": lambda t, u: t}, "for a PDS"),
    ],
)
def test_what_cannot_be_watched_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fv.solve(*rough_gas(), SPAN, **options)


def test_the_command_line_watches_a_run(cli):
    done = cli("run --gauge 0.6 --gauge 0.1 --extremes sod --method OneStep --output a.npz --json")
    facts, solution = done.json(), fv.load("a.npz")
    assert facts["gauges"]["points"] == [0.6, 0.1]
    assert facts["gauges"]["values"]["pressure"] == pytest.approx([0.30313, 1], rel=1e-3)
    assert facts["extremes"]["density"]["maximum"] == solution.extremes.maximum["density"].max()
    assert "gauge 1        at 0.1, in the end: density 1," in str(solution)
    for line, words in {
        "run sir --extremes": "need a grid",
        "run quadrants --gauge 0.5": "--gauge X,Y for each point",
        "run sod --method OneStep --patankar always": "OneStep has no parameter patankar",
        "run quadrants --cells 8 8 8": "is in 2D",
    }.items():
        refused = cli(line)
        assert (refused.status, words in refused.err) == (2, True)
