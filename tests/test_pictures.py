"""Pictures of the gas, of beds and fields, and of two dimensions."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.quiver import Quiver
from matplotlib.transforms import Bbox
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import fvrelax as fv
from fvrelax import problems
from fvrelax._results.plotting._thinning import PIXELS, image

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def curves(figure, ylabel):
    axes = next(axes for axes in figure.axes if axes.get_ylabel() == ylabel and axes.lines)
    return {line.get_label(): line.get_xydata().T for line in axes.lines}


def maps(figure):
    """By the label of the bar; the last state comes first."""
    pictures = [picture for axes in figure.axes for picture in axes.images]
    return {picture.colorbar.ax.get_ylabel(): picture for picture in pictures[::-1]}


def scalar(u0, upper=(2, 1), t_end=0.0):
    system = fv.Advection(fv.Grid((0, 0), upper, u0.shape), dissipation="sharp")
    return fv.solve(system, u0, (0, t_end))


RANDOM = np.random.default_rng(0).uniform(1, 2, (12, 7))
RUNS = {
    "gas": lambda **saving: problems.sod(cells=30).solve(**saving),
    "gas over time": lambda: problems.leblanc(cells=30).solve(save_every=1),
    "bed": lambda **saving: problems.thacker(cells=30, t_end=0.5).solve(**saving),
    "bed over time": lambda: problems.thacker(cells=30, t_end=0.5).solve(save_every=1),
    "gas in 2D": lambda **saving: problems.vortex(cells=(12, 9)).solve(**saving),
    "bed in 2D": lambda **saving: problems.bowl(cells=12, t_end=0.5).solve(**saving),
    "field in 2D": lambda: problems.rotation(cells=12, t_end=0.1).solve(),
    "wide": lambda: scalar(RANDOM, (500, 1), 0.1),
    "tall": lambda: scalar(RANDOM, (1, 4), 0.1),
}


@pytest.mark.parametrize("name", RUNS)
def test_panels_are_labelled_and_neither_overlap_nor_leave_the_page(name):
    figure = RUNS[name]().plot()
    figure.draw_without_rendering()
    bars = {picture.axes: picture.colorbar.ax for axes in figure.axes for picture in axes.images}
    panels = [(axes, bars.get(axes, axes)) for axes in figure.axes if axes not in bars.values()]
    boxes = [Bbox.union([axes.get_tightbbox() for axes in panel]) for panel in panels]
    boxes += [text.get_window_extent() for text in figure.texts]
    assert all(axes.get_ylabel() for axes in figure.axes)
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_gas_shows_its_primitive_variables_and_the_exact_ones():
    solution = RUNS["gas"]()
    figure = solution.plot()
    for name, values in solution.system.primitive(solution.last.u)._asdict().items():
        assert_allclose(curves(figure, name)["t = 0.2"][1], values, rtol=1e-13)
    for name, star in {"velocity": 0.92745, "pressure": 0.30313}.items():
        assert np.interp(0.6, *curves(figure, name)["exact"]) == pytest.approx(star, abs=1e-5)


@pytest.mark.parametrize("options", [{"t_end": 0.4}, {"boundary": "periodic"}])
def test_the_exact_gas_is_not_drawn_once_the_boundary_matters(options):
    assert "exact" not in curves(problems.sod(cells=30, **options).solve().plot(), "density")


@pytest.mark.parametrize(("make", "scale"), [(problems.sod, "linear"), (problems.leblanc, "log")])
def test_a_thin_gas_gets_a_logarithmic_axis(make, scale):
    assert make(cells=100).solve().plot().axes[0].get_yscale() == scale


def test_water_is_drawn_as_a_surface_over_its_bed_and_ends_at_the_shore():
    solution = RUNS["bed"]()
    x, surface = curves(solution.plot(), "surface and bed")["t = 0.5"]
    depth = solution.last.u[0]
    assert_allclose(
        surface[depth > 0.01], (depth + ((x - 2) ** 2 - 1) / 2)[depth > 0.01], atol=1e-14
    )
    assert np.isnan(surface[[0, -1]]).all()


def test_the_rounding_errors_of_a_lake_at_rest_look_flat():
    grid = fv.Grid(0, 1, 30)
    bed = np.sin(2 * np.pi * grid.x) / 3
    lake = fv.ShallowWater(grid, bed=bed, dissipation="sharp", boundary="wall")
    figure = fv.solve(lake, [1 - bed, 0 * bed], (0, 1)).plot()
    axes = next(axes for axes in figure.axes if axes.get_ylabel() == "discharge")
    assert np.ptp(axes.lines[-1].get_ydata()) < 1e-6 * np.ptp(axes.get_ylim())


def test_a_map_has_x_to_the_right_y_upwards_and_true_proportions():
    u0 = np.ones((12, 7))
    u0[9, 1] = 2
    figure = scalar(u0).plot()
    figure.canvas.draw()
    picture, pixels = maps(figure)["u"], np.asarray(figure.canvas.buffer_rgba())[::-1]
    column, row = picture.axes.transData.transform((9.5 / 6, 1.5 / 7)).astype(int)
    assert_allclose(pixels[row, column] / 255, picture.cmap(1.0), atol=0.01)
    assert picture.axes.bbox.width == pytest.approx(2 * picture.axes.bbox.height)


def test_the_gas_in_the_plane_shows_density_velocity_and_pressure():
    solution = RUNS["gas in 2D"]()
    drawn = maps(solution.plot())
    density, velocity, pressure = solution.system.primitive(solution.last.u)
    expected = {"density": density, "speed": np.hypot(*velocity), "pressure": pressure}
    for name, values in expected.items():
        assert_allclose(drawn[name].get_array().T, values, rtol=1e-13)


def test_arrows_follow_the_velocity_field():
    axes = RUNS["field in 2D"]().plot().axes
    (arrows,) = (one for a in axes for one in a.collections if isinstance(one, Quiver))
    angles = np.angle((arrows.U + 1j * arrows.V) / (arrows.X - 0.5 + 1j * (arrows.Y - 0.5)))
    assert_allclose(angles, np.pi / 2, rtol=1e-12)


@pytest.mark.parametrize(
    ("u0", "log"),
    [(RANDOM, False), (10 ** (8 * RANDOM), True), (np.where(RANDOM > 1.5, RANDOM, 1e-9), False)],
    ids=["mild", "eight decades", "a thin background"],
)
def test_colours_are_logarithmic_only_where_the_data_call_for_it(u0, log):
    assert isinstance(maps(scalar(u0).plot())["u"].norm, LogNorm) == log


def test_thinning_a_large_map_keeps_a_spike_and_a_checkerboard():
    i, j = np.indices((2503, 1801))
    values = np.where(i > 1250, (-1.0) ** (i + j), 0.0)
    values[625, 1350] = 5
    thin = image(values)
    assert thin.shape == (PIXELS, PIXELS)
    assert_allclose(np.argwhere(thin == 5) / PIXELS, [[0.25, 0.75]], atol=0.005)
    assert (np.ptp(thin[-300:].reshape(150, 2, -1, 2), axis=(1, 3)) == 2).all()


def test_on_given_axes_a_plane_is_one_map():
    figure, axes = plt.subplots()
    solution = RUNS["gas in 2D"]()
    solution.plot(ax=axes)
    assert list(maps(figure)) == ["density"]
    assert_array_equal(axes.images[0].get_array().T, solution.last.u[0])


@pytest.mark.parametrize("name", ["gas", "bed", "gas in 2D", "bed in 2D"])
def test_an_animation_moves_below_its_clock(tmp_path, name):
    RUNS[name](t_span=(0, 0.2), t_eval=[0, 0.1, 0.2]).animate(tmp_path / "run.gif")
    frames = []
    with Image.open(tmp_path / "run.gif") as gif:
        for k in range(gif.n_frames):
            gif.seek(k)
            frames.append(np.asarray(gif.convert("L"), float)[gif.height // 5 :])
    assert len(frames) == 3
    assert all((np.abs(a - b) > 8).sum() > 200 for a, b in itertools.pairwise(frames))


def test_a_small_error_beside_a_flat_exact_solution_does_not_fill_its_panel():
    period = 2 * np.pi / np.sqrt(9.81)  # the water is then at rest
    figure = problems.thacker(cells=200, t_end=period).solve().plot()
    axes = next(axes for axes in figure.axes if axes.get_ylabel() == "discharge")
    computed = curves(figure, "discharge")[f"t = {period:.6g}"][1]
    assert 0 < np.ptp(computed) < 0.2 * np.ptp(axes.get_ylim())


def test_an_undershoot_of_a_thin_background_does_not_make_an_axis_logarithmic():
    problem = problems.advection_shapes(t_end=0)
    u0 = np.where(np.arange(400) == 5, 1e-6, problem.u0)
    assert problem.solve(u0=u0).plot().axes[0].get_yscale() == "linear"
