"""Panels that show the state: profiles and space-time pictures, or components over time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._compiled.arrays import Array
from ._thinning import envelope, evenly_spaced, image_row
from ._view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MANY_STATES = 8
IMAGE_ROWS = 300
EXACT: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 1.0}


def legend_above(axes: "Axes") -> None:
    """Outside the frame, where it covers no data."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.1)


def label_profile(axes: "Axes", view: View, variable: int) -> None:
    axes.set(xlabel=view.place, ylabel=view.variables[variable], xlim=view.ends)


def draw_profiles(axes: "Axes", view: View, variable: int) -> None:
    """The last state over the earlier ones, or over the first alone if there are many."""
    from matplotlib import colormaps

    last = len(view.t) - 1
    earlier = range(last if len(view.t) < MANY_STATES else 1)
    colours = [*(colormaps["Oranges"](0.45 + 0.5 * k / last) for k in earlier), "C0"]
    for k, colour in zip([*earlier, last], colours, strict=True):
        line = envelope(view.x, view.state(k)[variable])
        width = 1.8 if k == last else 1.0
        axes.plot(*line, color=colour, linewidth=width, label=f"t = {view.t[k]:.6g}")
    if exact := view.exact(view.t[last]):
        axes.plot(exact[0], exact[1][variable], label="exact", **EXACT)
    label_profile(axes, view, variable)
    if variable == 0:
        legend_above(axes)


def draw_space_time(axes: "Axes", view: View, variable: int) -> None:
    rows = np.arange(len(view.t))
    if len(rows) > IMAGE_ROWS:
        rows = evenly_spaced(view.t, IMAGE_ROWS)[0]
    image, t = np.array([image_row(view.state(k)[variable]) for k in rows]), view.t[rows]
    colours: dict[str, Any] = {"cmap": "viridis"}
    if image.min() < -1e-3 * image.max():
        largest = np.abs(image).max()
        colours = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
    x_edges = np.linspace(*view.ends, image.shape[1] + 1)
    t_edges = np.concatenate([t[:1], (t[:-1] + t[1:]) / 2, t[-1:]])
    mesh = axes.pcolormesh(x_edges, t_edges, image, rasterized=True, **colours)
    axes.figure.colorbar(mesh, ax=axes, label=view.variables[variable], pad=0.02)
    axes.set(xlabel=view.place, ylabel="t")


def _scale_amounts(axes: "Axes", course: Array) -> None:
    """Logarithmic, if a linear axis would flatten a component."""
    peaks = course.max(axis=0)
    peaks = peaks[peaks > 0]
    if len(peaks) and peaks.max() > 1e3 * peaks.min():
        # What decays towards underflow must not squeeze the rest.
        lowest = max(course[course > 0].min(), 1e-9 * peaks.min())
        margin = (peaks.max() / lowest) ** 0.04
        axes.set_yscale("log")
        axes.set_ylim(lowest / margin, peaks.max() * margin)


def draw_components(axes: "Axes", view: View) -> None:
    """A small system over time, or component by component if only its ends were saved."""
    course = view.course()
    if len(view.t) > 2:
        _draw_course(axes, view, course)
        _scale_amounts(axes, course)
    else:
        _draw_ends(axes, view, course)
        _scale_amounts(axes, course.reshape(1, -1))  # every bar should show
    axes.set_ylabel(view.variables[0])
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_course(axes: "Axes", view: View, course: Array) -> None:
    marker = "." if len(view.t) <= 40 else ""
    for label, values in zip(view.labels, course.T, strict=True):
        axes.plot(*envelope(view.t, values, view.log_time), marker=marker, label=label)
    times = np.linspace(view.t[0], view.t[-1], 400)
    if view.log_time:
        times = np.geomspace(view.t[view.t > 0][0], view.t[-1], 400)
    if known := [(t, exact[1][0]) for t in times if (exact := view.exact(t))]:
        axes.plot(*zip(*known, strict=True), **EXACT)[0].set_label("exact")
    axes.set(xlabel="t", xscale="log" if view.log_time else "linear")


def _draw_ends(axes: "Axes", view: View, course: Array) -> None:
    width = 0.6 / len(course)
    for k, (t, u) in enumerate(zip(view.t, course, strict=True)):
        centres = view.x + (k - (len(course) - 1) / 2) * width
        colour = "C0" if k == len(course) - 1 else "C1"
        axes.bar(centres, u, width, color=colour, label=f"t = {t:.6g}")
    if exact := view.exact(view.t[-1]):
        axes.plot(centres, exact[1][0], "kx", label="exact")
    axes.set_xticks(view.x, view.labels)
    axes.set_xlabel("component (give save_every or t_eval to see the course in time)")
