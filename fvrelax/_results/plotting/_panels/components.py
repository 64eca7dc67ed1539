"""The panel of a small system with no grid: its components over time."""

from typing import TYPE_CHECKING

import numpy as np

from ...._compiled.arrays import Array
from .._thinning import envelope
from .._view import View
from .profiles import EARLIER, EXACT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    for label, values in zip(view.layout.labels, course.T, strict=True):
        axes.plot(*envelope(view.t, values, view.log_time), marker=marker, label=label)
    times = np.linspace(view.t[0], view.t[-1], 400)
    if view.log_time:
        times = np.geomspace(view.t[view.t > 0][0], view.t[-1], 400)
    if known := [(t, exact.state[0]) for t in times if (exact := view.exact(t))]:
        axes.plot(*zip(*known, strict=True), **EXACT)[0].set_label("exact")
    axes.set(xlabel="t", xscale="log" if view.log_time else "linear")


def _draw_ends(axes: "Axes", view: View, course: Array) -> None:
    width = 0.6 / len(course)
    for k, (t, u) in enumerate(zip(view.t, course, strict=True)):
        centres = view.x + (k - (len(course) - 1) / 2) * width
        colour = "C0" if k == len(course) - 1 else EARLIER
        axes.bar(centres, u, width, color=colour, label=f"t = {t:.6g}")
    if exact := view.exact(view.t[-1]):
        axes.plot(centres, exact.state[0], "kx", label="exact")
    axes.set_xticks(view.x, view.layout.labels)
    axes.set_xlabel("component (give save_every or t_eval to see the course in time)")
