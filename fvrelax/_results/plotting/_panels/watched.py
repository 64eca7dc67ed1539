"""Rows of panels for what was watched: the course at each gauge, and the extremes of each cell."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...._compiled.arrays import Array
from ...layout import Layout
from ...result import Result
from .._thinning import envelope, image

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

ROW_HEIGHT = 2.7  # inches
ACROSS, MOST_PANELS = 4, 8
NAMED_GAUGES = 10  # as many as there are colours to tell apart

Section = tuple[Callable[["SubFigure", Result], None], float]  # what draws it, and its height


def _sections(solution: Result) -> list[Section]:
    sections: list[Section] = []
    if solution.extremes:
        sections.append((_draw_extremes, ROW_HEIGHT * _rows(len(_extremes_to_draw(solution)))))
    if solution.gauges:
        sections.append((_draw_gauges, 0.3 + ROW_HEIGHT * _rows(len(solution.gauges.values))))
    return sections


def watched_height(solution: Result) -> float:
    return sum(height for _, height in _sections(solution))


def draw_watched(part: "SubFigure", solution: Result, rest: float) -> "SubFigure":
    """Fill the top of this part of a page. Returns what is left, which is `rest` inches high."""
    if not (sections := _sections(solution)):
        return part
    heights = [*(height for _, height in sections), rest]
    *own, below = np.ravel(np.array(part.subfigures(len(heights), height_ratios=heights)))
    for section, (draw, _) in zip(own, sections, strict=True):
        draw(section, solution)
    return below


def _rows(panels: int) -> int:
    return math.ceil(min(panels, MOST_PANELS) / ACROSS)


def _panels(part: "SubFigure", count: int) -> list[Any]:
    count, rows = min(count, MOST_PANELS), _rows(count)
    cells = part.add_gridspec(rows, math.ceil(count / rows))
    return [part.add_subplot(cells[k]) for k in range(count)]


def _draw_gauges(part: "SubFigure", solution: Result) -> None:
    from matplotlib import colormaps

    assert solution.gauges
    gauges, count = solution.gauges, len(solution.gauges.points)
    is_few = count <= NAMED_GAUGES
    colours = (
        colormaps["tab10"](range(count))
        if is_few
        else colormaps["viridis"](np.linspace(0, 1, count))
    )
    panels = _panels(part, len(gauges.values))
    for axes, (name, values) in zip(panels, gauges.values.items(), strict=False):
        for course, colour in zip(values.T, colours, strict=True):
            axes.plot(*envelope(gauges.t, course), color=colour, linewidth=1.3 if is_few else 0.6)
        axes.set(xlabel="t", ylabel=name, title=f"{name} at the gauges")
    shown = range(count) if is_few else np.linspace(0, count - 1, 5).astype(int)
    places = (", ".join(f"{x:.4g}" for x in np.ravel(gauges.points[k])) for k in shown)
    labels = [f"{k}: ({place})" for k, place in zip(shown, places, strict=True)]
    lines = [panels[0].lines[k] for k in shown]
    part.legend(lines, labels, loc="outside upper center", ncols=5, frameon=False, title=None)


def _extremes_to_draw(solution: Result) -> dict[str, tuple[Array | None, Array]]:
    """The least values, if there are any, and the greatest, by the title of their panel."""
    assert solution.extremes
    extremes = solution.extremes
    found: dict[str, tuple[Array | None, Array]] = {
        name: (extremes.minimum[name], greatest) for name, greatest in extremes.maximum.items()
    }
    if extremes.arrival is not None:
        found["time of arrival"] = None, extremes.arrival
    return found


def _draw_extremes(part: "SubFigure", solution: Result) -> None:
    layout, found = Layout(solution), _extremes_to_draw(solution)
    assert layout.box
    hidden = np.where(False if layout.solid is None else layout.solid, np.nan, 0.0)
    for axes, (name, (least, greatest)) in zip(
        _panels(part, len(found)), found.items(), strict=False
    ):
        if greatest.ndim == 1:
            x = layout.box.centres(0)
            axes.plot(*envelope(x, greatest + hidden), label="greatest")
            if least is not None:
                axes.plot(*envelope(x, least + hidden), label="least")
                axes.legend(frameon=False, fontsize="small")
            title = name if least is None else f"range of {name}"
            axes.set(xlabel="x", ylabel=name, title=title, xlim=layout.box.bounds[0])
            continue
        title = name if least is None else f"greatest {name}"
        values = greatest + hidden
        if values.ndim == 3:
            values, title = np.fmax.reduce(values, axis=2), f"{title} over z"
        corners = np.ravel(layout.box.bounds[:2])
        colours = "plasma" if least is None else "viridis"
        picture = axes.imshow(image(values).T, origin="lower", extent=corners, cmap=colours)
        width, height = np.diff(corners)[::2]
        axes.set(xlabel="x", ylabel="y", title=title, facecolor="0.8")
        if not 0.25 <= height / width <= 4:
            axes.set(aspect="auto", xlabel="x (not to scale)")
        part.colorbar(picture, ax=axes, shrink=0.8)
