"""The figure of a solution: the state above, the history below."""

import math
from typing import TYPE_CHECKING, Any

from ...integrators._methods.one_step import OneStep
from ..result import Result, record_of
from ..summary import scheme, title
from ._panels.components import draw_components
from ._panels.history import history_panels
from ._panels.maps import (
    SLENDER,
    add_bar,
    draw_last,
    draw_map,
    draw_section,
    map_panels,
    mark_gauges,
    proportion,
)
from ._panels.profiles import MANY_STATES, draw_profiles, draw_space_time, draw_speed_field
from ._panels.watched import draw_watched, watched_height
from ._placing import ABOVE, LEFT, RIGHT, Frame, place_maps, row_of_slices
from ._scales import common_scale, scale_of
from ._slices import as_plane, slices_of
from ._thinning import envelope
from ._view import View, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

WIDTH, ROW_HEIGHT, SECTION_HEIGHT, HISTORY_HEIGHT = 12.0, 3.5, 1.7, 2.6  # inches


def heading(view: View) -> str:
    solution = view.original
    record = record_of(solution)
    problem = record.origin.problem
    name = f"{problem['name']}: " if problem else ""
    if title(solution).lower().startswith(name[:-2]):
        name = ""
    method = record.stepping.method
    methods = filter(
        None, [scheme(view.layout.arguments) * (not isinstance(method, OneStep)), repr(method)]
    )
    text = f"{name}{title(solution)}\n{', '.join(methods)}"
    if solution.status != "finished":
        text += f"\nended at t = {solution.last.t:.6g} with the status {solution.status!r}"
    return text


def heading_height(view: View) -> float:
    return 0.1 + 0.21 * len(heading(view).splitlines())


def _foot_height(view: View) -> float:
    return watched_height(view.solution) + HISTORY_HEIGHT


def _grid_of_panels(part: "SubFigure", count: int, columns: int) -> list["Axes"]:
    cells = part.add_gridspec(math.ceil(count / columns), columns)
    return [part.add_subplot(cells[k]) for k in range(count)]


def _draw_line(part: "SubFigure", view: View) -> float:
    """Returns the height that its part of the page needs."""
    names = view.quantities
    panels = [(draw_profiles, name) for name in names]
    panels += [(draw_speed_field, "speed")] if "speed" in view.fields else []
    panels += [(draw_space_time, name) for name in names] if len(view.t) >= MANY_STATES else []
    across = len(names) if len(names) > 1 else len(panels)
    columns = across if across <= 4 else 3 if across <= 6 else 4
    rows: float = math.ceil(len(panels) / columns)
    if view.is_transport and len(names) > 2 and len(view.t) >= MANY_STATES:
        # The course of a column needs a wider panel than its last profile.
        above, below = math.ceil((len(panels) - len(names)) / columns), math.ceil(len(names) / 2)
        parts: Any = part.subfigures(2, height_ratios=[above, below])
        grid = _grid_of_panels(parts[0], len(panels) - len(names), columns)
        grid += _grid_of_panels(parts[1], len(names), 2)
        rows = 0.8 * (above + below)
    else:
        grid = _grid_of_panels(part, len(panels), columns)
    for axes, (draw, name) in zip(grid, panels, strict=True):
        draw(axes, view, name)
    handles, labels = grid[0].get_legend_handles_labels()
    part.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    return 0.3 + ROW_HEIGHT * rows


def _draw_plane(figure: "Figure", view: View) -> float:
    """It places its axes on the page itself, so it first gives the page its size."""
    panels, top = map_panels(view), heading_height(view)
    frames = place_maps(len(panels), proportion(view), WIDTH, top, equal=view.is_transport)
    if "bed" in view.fields:
        panels.append(draw_section)
        frames.append(Frame(LEFT, frames[-1].end + ABOVE, WIDTH - LEFT - RIGHT, SECTION_HEIGHT))
    figure.set_size_inches(WIDTH, frames[-1].end + _foot_height(view))
    for frame, draw in zip(frames, panels, strict=True):
        axes = frame.add_to(figure)
        draw(axes, view)
        if axes.images:
            add_bar(axes, frame)
        if frame is frames[0]:
            mark_gauges(axes, view)
    return frames[-1].end - top


def _draw_box(figure: "Figure", view: View) -> float:
    """A row of slices for each quantity, with one scale. It too gives the page its size."""
    slices, top = slices_of(view), heading_height(view)
    names = view.quantities if not view.is_fluid else view.quantities[:2] + view.species
    longest = max(upper - lower for lower, upper in view.box.bounds)
    lengths = [max(upper - lower, longest / SLENDER) for lower, upper in view.box.bounds]
    sizes = [(lengths[one.plane[0]], lengths[one.plane[1]]) for one in slices]
    rows: list[list[Frame]] = []
    for _ in names:
        rows.append(row_of_slices(sizes, WIDTH, rows[-1][-1].end if rows else top))
    figure.set_size_inches(WIDTH, rows[-1][-1].end + _foot_height(view))
    for name, frames in zip(names, rows, strict=True):
        scale = common_scale([scale_of(one, name, [one.last]) for one in slices])
        for frame, one in zip(frames, slices, strict=True):
            draw_last(axes := frame.add_to(figure), one, name, scale)
        add_bar(axes, frame)
    return rows[-1][-1].end - top


def draw_solution(figure: "Figure", view: View) -> None:
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.06)
    figure.suptitle(heading(view))
    parts = figure.add_gridspec(2)
    above, below = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    if view.dimensions == 3:
        height = _draw_box(figure, view)
    elif view.is_plane:
        height = _draw_plane(figure, view)
    elif view.is_small:
        height = ROW_HEIGHT + 0.5
        draw_components(above.subplots(), view)
    else:
        height = _draw_line(above, view)
    below = draw_watched(below, view.solution, HISTORY_HEIGHT)
    panels = history_panels(view)
    for axes, draw in zip(below.subplots(1, len(panels), sharex=True), panels, strict=True):
        draw(axes, view)
    for axes in figure.axes:
        axes.title.set_fontsize("medium")
    parts.set_height_ratios([height, _foot_height(view)])
    figure.set_size_inches(WIDTH, heading_height(view) + height + _foot_height(view))


def _draw_first_variable(axes: "Axes", view: View) -> None:
    """With no fixed colour or limits, so that several runs can share the axes."""
    view = as_plane(view)
    name, state, label = view.variables[0], view.last, f"t = {view.t[-1]:.6g}"
    if view.is_plane:
        draw_map(axes, view, view.values(name, state), name, scale_of(view, name, [state]))
        add_bar(axes)
        if view.where:
            axes.set_title(view.where)
        return
    if view.is_small:
        axes.plot(view.x, state[0], "o", label=label)
        axes.set_xticks(view.x, view.layout.labels)
    else:
        axes.plot(*envelope(view.x, view.values(name, state)), label=label)
    axes.set(xlabel=view.axis_name(0), ylabel=name)


def plot_solution(solution: Result, ax: Any = None) -> "Figure":
    """A figure that pyplot knows, so that `plt.show()` shows it."""
    from matplotlib.axes import Axes

    from ._figure import Elsewhere, new_figure, shown_once

    with record_of(solution).ranks.together():
        if not (ax is None or isinstance(ax, Axes)):
            raise TypeError(
                f"ax must be Matplotlib axes, not {ax!r}; for a file, call plot().savefig"
            )
        if (view := view_of(solution, everywhere=ax is not None)) is None:
            return Elsewhere()
        if ax is None:
            figure = new_figure()
            draw_solution(figure, view)
            return figure
        _draw_first_variable(ax, view)
        return shown_once(ax.figure.figure)  # the whole figure, if the axes lie in a part of one
