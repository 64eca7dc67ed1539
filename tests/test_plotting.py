import itertools
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import fvrelax as fv
from fvrelax import problems
from fvrelax._results.plotting import check_plot_path, plot_convergence, save_plot
from fvrelax._results.plotting._thinning import COLUMNS, envelope, image_row

matplotlib.use("agg")


def stopped(problem, **options):
    with pytest.raises(fv.SolveError) as caught:
        problem.solve(**options)
    return caught.value.solution


def decay(t, u, params, flow, source, sink):
    for i in range(len(u) - 1):
        flow[i + 1, i] = u[i]


def chain(size, **options):
    return fv.solve(fv.PDS(decay, size), np.eye(size)[0], (0, 5), **options)


def panel(figure, ylabel):
    return next(axes for axes in figure.axes if axes.get_ylabel() == ylabel)


def curves(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.lines}


RUNS = {
    "scalar": lambda: problems.advection().solve(t_eval=np.linspace(0, 1 / 3, 7)),
    "two variables": lambda: problems.dam_break(cells=50).solve(save_every=1),
    "stiff": lambda: problems.robertson().solve(rtol=1e-2, save_every=1),
    "ends only": lambda: problems.npzd().solve(rtol=1e-2),
    "large PDS": lambda: chain(30, save_every=1),
    "failed": lambda: stopped(problems.dry_dam_break(cells=50, dissipation=None)),
    "nothing saved": lambda: stopped(problems.sir(), t_eval=[19.0], max_steps=2),
    "no steps": lambda: problems.advection(t_end=0).solve(),
}


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", RUNS)
def test_panels_are_labelled_and_neither_overlap_nor_leave_the_page(name):
    figure = RUNS[name]().plot()
    figure.draw_without_rendering()
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    boxes += [text.get_window_extent() for text in figure.texts]
    assert all(axes.get_ylabel() for axes in figure.axes)
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert plt.get_fignums() == [figure.number]


def test_the_curves_are_the_state_the_exact_solution_and_gamma():
    solution = problems.advection(t_end=0.5, speed=-1.0).solve(method=fv.MPRK22())
    figure = solution.plot()
    drawn = curves(panel(figure, "u"))
    np.testing.assert_array_equal(drawn["t = 0.5"][1], solution.last.u)
    x, exact = drawn["exact"]
    np.testing.assert_allclose(exact, 2 + 1.9 * np.sin(np.pi * (x + 0.5)), rtol=1e-13)
    gamma = panel(figure, "γ").lines[0].get_ydata()
    np.testing.assert_array_equal(gamma, solution.history.gamma[1:])


def test_a_real_drift_fills_its_panel_and_agrees_with_the_summary():
    solution = problems.advection().solve(relaxation=False)
    axes = panel(solution.plot(), "relative entropy drift")
    drift = np.abs(axes.lines[0].get_ydata()).max()
    # The summary divides by the scale so far, and the plot by the final one.
    assert drift == pytest.approx(solution.stats.entropy_drift, rel=1e-2, abs=0)
    assert np.abs(axes.get_ylim()).max() < 1.3 * drift
    assert axes.get_title().startswith("entropy drifts by")
    assert not axes.texts


@pytest.mark.parametrize("name", ["mass", "entropy"])
def test_a_drift_of_rounding_errors_looks_flat_and_is_named(name):
    axes = panel(problems.advection(cells=1000).solve().plot(), f"relative {name} drift")
    assert 0 < np.ptp(axes.lines[0].get_ydata()) < 0.01 * np.ptp(axes.get_ylim())
    assert "rounding" in axes.texts[0].get_text()
    assert axes.get_title() == f"{name} is kept"


@pytest.mark.parametrize(
    ("shift", "title"), [(0, "u stays positive"), (1, "u goes below zero")], ids=["above", "below"]
)
def test_the_least_value_is_drawn_and_named_as_it_is(shift, title):
    problem = problems.advection(flux="arithmetic", positive=False)
    solution = problem.solve(u0=problem.u0 - shift)
    axes = panel(solution.plot(), "least u")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), solution.history.minimum)
    assert axes.get_title() == title


def test_on_given_axes_only_the_last_state_of_the_first_variable_is_drawn():
    figure, axes = plt.subplots()
    runs = [problems.dam_break(cells=cells).solve() for cells in (20, 40)]
    assert [run.plot(ax=axes) for run in runs] == [figure, figure]
    assert (figure.axes, plt.get_fignums(), axes.get_ylabel()) == ([axes], [figure.number], "depth")
    for line, run in zip(axes.lines, runs, strict=True):
        np.testing.assert_array_equal(line.get_xydata().T, [run.grid.x, run.last.u[0]])
    assert axes.lines[0].get_color() != axes.lines[1].get_color()
    with pytest.raises(TypeError, match="savefig"):
        runs[0].plot("dam.png")


def test_what_crosses_a_boundary_is_not_drawn_as_drift():
    solution = problems.euler_vacuum(cells=50).solve()
    assert solution.history.mass_in[-1] < -0.5
    axes = panel(solution.plot(), "relative mass drift")
    assert np.abs(axes.lines[0].get_ydata()).max() < 1e-13
    assert "net of what is supplied" in axes.get_title()


@pytest.mark.parametrize(
    ("make", "options", "holds"),
    [
        (problems.dam_break, {}, True),
        (problems.dam_break, {"t_end": 4.0}, False),
        (problems.euler_vacuum, {}, True),
        (problems.euler_vacuum, {"boundary": "wall"}, False),
        (problems.euler_shock, {"boundary": (fv.Inflow((5.0, 0.0)), "outflow")}, False),
        (problems.euler_wave, {"t_end": 3.3}, False),
        (problems.barenblatt, {}, True),
        (problems.barenblatt, {"t_end": 12.0, "boundary": "periodic"}, False),
    ],
)
def test_the_exact_solution_is_drawn_only_while_it_holds(make, options, holds):
    solution = make(cells=20, **options).solve()
    assert ("exact" in curves(solution.plot().axes[0])) == holds
    assert ("\n  error " in str(solution)) == holds


def test_axes_are_logarithmic_only_where_the_data_call_for_it():
    stiff, mild = RUNS["stiff"]().plot().axes[0], problems.sir().solve(save_every=9).plot().axes[0]
    assert (stiff.get_xscale(), stiff.get_yscale()) == ("log", "log")
    assert (mild.get_xscale(), mild.get_yscale()) == ("linear", "linear")
    assert list(curves(mild)) == ["susceptible", "infected", "recovered"]


def test_every_bar_is_visible_on_a_logarithmic_axis():
    figure = problems.stratosphere().solve(relaxation=False).plot()
    figure.canvas.draw()
    axes, pixels = figure.axes[0], np.asarray(figure.canvas.buffer_rgba())[::-1]
    assert (axes.get_yscale(), len(axes.patches)) == ("log", 12)
    for bar in axes.patches:
        x, y = axes.transData.transform((bar.get_center()[0], bar.get_height() / 2))
        np.testing.assert_allclose(pixels[int(y), int(x)] / 255, bar.get_facecolor(), atol=0.01)


def test_many_states_make_a_space_time_picture():
    solution = RUNS["two variables"]()
    images = [axes.collections[0] for axes in solution.plot().axes if axes.get_ylabel() == "t"]
    np.testing.assert_array_equal(np.stack([im.get_array() for im in images], 1), solution.u)


def test_a_stopped_run_shows_its_last_good_state_and_its_status():
    solution = stopped(problems.advection(), t_eval=[2.0], max_steps=3)
    figure = solution.plot()
    assert "max_steps" in figure.get_suptitle()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), solution.last.u)


def test_a_loaded_solution_plots_without_its_system(tmp_path):
    solution = chain(3, save_every=1)
    solution.save(tmp_path / "run.npz")
    drawn = curves(fv.load(tmp_path / "run.npz").plot().axes[0])
    np.testing.assert_array_equal(drawn["u[2]"], [solution.t, solution.u[:, 2]])


def test_thinning_a_million_cells_keeps_a_spike_and_a_sawtooth():
    x = np.linspace(0, 1, 1_000_003)
    y = np.where(x > 0.5, (-1.0) ** np.arange(len(x)), 0.0)
    y[123_457] = 5
    xs, ys = envelope(x, y)
    assert len(xs) <= 6000
    assert ys.max() == 5
    assert xs[ys.argmax()] == pytest.approx(x[123_457], abs=1e-3)
    assert (np.ptp(ys[-2800:].reshape(-1, 4), axis=1) == 2).all()
    row = image_row(y)
    assert (len(row), row.max()) == (COLUMNS, 5)
    assert (np.ptp(row[-200:].reshape(-1, 2), axis=1) == 2).all()


def test_thinning_keeps_the_long_steps_of_a_crowded_history():
    t = np.concatenate([np.linspace(0, 1e-4, 50_000), np.linspace(0.1, 1, 10)])
    assert set(t[-10:]) <= set(envelope(t, np.sin(t))[0])


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_suffix_chooses_the_format_and_no_figure_is_left(tmp_path, name, magic):
    save_plot(problems.sir().solve(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)
    assert plt.get_fignums() == []


@pytest.mark.parametrize(
    ("run", "frames"),
    [
        (lambda: problems.dam_break(cells=50).solve(t_eval=np.linspace(0, 1, 5)), 5),
        (lambda: problems.robertson().solve(rtol=1e-2, t_eval=[0, 1, 1e3, 1e7, 1e11]), 4),
    ],
)
def test_a_gif_has_a_frame_for_each_state_on_its_time_axis(tmp_path, run, frames):
    run().animate(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == frames


@pytest.mark.parametrize("name", ["nothing saved", "ends only", "no steps"])
def test_an_animation_of_too_few_states_says_how_to_get_more(tmp_path, name):
    with pytest.warns(UserWarning, match="t_eval or save_every"):
        RUNS[name]().animate(tmp_path / "run.gif")
    assert (tmp_path / "run.gif").read_bytes().startswith(b"GIF")


def test_an_animation_is_not_written_under_the_name_of_another_format(tmp_path):
    with pytest.raises(ValueError, match=r"\.gif"):
        RUNS["scalar"]().animate(tmp_path / "run.mp4")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["run.npz", "run", "run.mp4"])
def test_an_unknown_suffix_is_refused(name):
    with pytest.raises(ValueError, match=rf"'{name}'.*\.png.*\.gif"):
        check_plot_path(name)


def test_checking_a_path_imports_no_matplotlib():
    code = "import sys, fvrelax._results.plotting as p; p.check_plot_path('a.png')"
    code += "; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "matplotlib" not in done.stdout.split()


def test_a_convergence_plot_finds_the_order_and_skips_zeros():
    drawn = curves(plot_convergence([10, 20, 40, 80], [8, 1, 1 / 8, 0], "cubic").axes[0])
    np.testing.assert_allclose(drawn["order 3"], [[10, 20, 40], [4, 1 / 2, 1 / 16]], rtol=1e-14)
    assert not plot_convergence([10, 20], [0, np.nan], "exact").axes[0].lines
