"""What pictures show of slices, solids and species."""

import numpy as np
import pytest
from PIL import Image

import fvrelax as fv


def maps(figure):
    return {axes.get_title(): axes for axes in figure.axes if axes.images}


def shown(axes):
    return np.ma.filled(axes.images[0].get_array().T, np.nan)


def test_the_slices_pass_through_what_there_is_to_see(tmp_path):
    grid = fv.Grid((0, 0, 0), (10, 8, 6), (10, 8, 6))
    u0 = np.exp(-((grid.x - 2.5) ** 2 + (grid.y - 6.5) ** 2 + (grid.z - 1.5) ** 2))
    times = [0, 0.005, 0.01]
    solution = fv.solve(fv.Advection(grid), u0, (0, 0.01), method="OneStep", t_eval=times)
    found, u = maps(solution.plot()), solution.last.u
    expected = {"z = 1.5": (u[:, :, 1], "xy"), "y = 6.5": (u[:, 6], "xz"), "x = 2.5": (u[2], "yz")}
    for place, (values, names) in expected.items():
        axes = found[f"u at t = 0.01, {place}"]
        np.testing.assert_array_equal(shown(axes), values)
        assert axes.get_xlabel() + axes.get_ylabel() == names
    solution.animate(tmp_path / "run.gif")
    assert Image.open(tmp_path / "run.gif").n_frames == 3


def test_solids_are_masked_and_a_species_shows_its_concentration():
    grid = fv.Grid((0, 0), (2, 1), (16, 8), solid=lambda x, y: np.hypot(x - 1, y - 0.3) < 0.25)
    gas = fv.Euler(grid, species=fv.Species(("dye",)), boundary="wall")
    u0 = gas.conserved(2 + grid.x, 0.0, 1 + grid.y, species=(0.25 * grid.x,))
    solution = fv.solve(gas, u0, (0, 0.1))
    found, state = maps(solution.plot()), gas.primitive(solution.last.u)
    for name, values in (("pressure", state.pressure), ("dye", state.species[0])):
        axes = found[f"{name} at t = 0.1"]
        np.testing.assert_allclose(shown(axes), np.where(grid.solid, np.nan, values), rtol=1e-13)
        assert axes.images[0].norm.vmin > 0
        (bodies,) = (one for one in axes.collections if one.get_label() == "solid")
        area = sum(np.ptp(path.vertices, axis=0).prod() for path in bodies.get_paths())
        assert area == pytest.approx(grid.solid.sum() * grid.dx * grid.dy)


def test_a_slow_viscous_flow_shows_its_vorticity():
    gas = fv.Euler(fv.Grid((0, 0), (1, 1), 32), viscosity=1e-6)
    u0 = gas.conserved(1.0, (0.0, np.sin(2 * np.pi * gas.grid.x)), 100.0)
    axes = maps(fv.solve(gas, u0, (0, 0.001), method="OneStep").plot())["vorticity at t = 0.001"]
    np.testing.assert_allclose(shown(axes), 2 * np.pi * np.cos(2 * np.pi * gas.grid.x), atol=0.2)


def test_a_column_is_drawn_as_depth_against_time():
    grid = fv.Grid(-10, 0, 20)
    column = fv.Transport(grid, fv.Species(("salt", "silt"), drift=(0.0, -1.0)), boundary="wall")
    solution = fv.solve(column, np.ones((2, 20)), (0, 4), t_eval=np.linspace(0, 4, 9))
    panels = [
        axes for axes in solution.plot().axes if axes.get_xlabel() + axes.get_ylabel() == "tx"
    ]
    assert [axes.collections[0].colorbar.ax.get_ylabel() for axes in panels] == ["salt", "silt"]
    np.testing.assert_array_equal(panels[1].collections[0].get_array(), solution.u[:, 1].T)


def test_gauges_are_marked_on_the_first_map():
    points = [(0.5, 0.2), (0.1, 0.9)]
    solution = fv.problems.explosion(cells=16).solve(method="OneStep", gauges=points)
    marks = maps(solution.plot())["density at t = 0.25"].collections[-1]
    np.testing.assert_array_equal(marks.get_offsets(), points)
