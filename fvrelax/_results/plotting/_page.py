"""The figure of a solution: the state above, the history below."""

from typing import TYPE_CHECKING

from ..solution import Solution, record_of
from ..summary import title
from ._history import draw_series, history_series
from ._states import MANY_STATES, draw_components, draw_profiles, draw_space_time
from ._view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH, STATE_HEIGHT, HISTORY_HEIGHT = 11.0, 3.4, 2.4  # inches


def heading(solution: Solution) -> str:
    text = f"{title(solution)}, {record_of(solution).stepping.method!r}"
    if solution.status != "finished":
        text += f"\nended at t = {solution.last.t:.6g} with the status {solution.status!r}"
    return text


def draw_solution(figure: "Figure", solution: Solution) -> None:
    view = View(solution)
    kinds = [draw_profiles, draw_space_time] if len(view.t) >= MANY_STATES else [draw_profiles]
    panels = [(draw, k) for draw in kinds for k in range(len(view.variables))]
    columns = 1 if view.is_small else min(2, len(panels))
    rows = 1 if view.is_small else len(panels) // columns

    heights = [rows * STATE_HEIGHT, HISTORY_HEIGHT]
    figure.set_size_inches(WIDTH, sum(heights) + 0.4)
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.06)
    figure.suptitle(heading(solution))
    parts = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    grid = above.subplots(rows, columns, squeeze=False)
    if view.is_small:
        draw_components(grid[0, 0], view)
    else:
        for axes, (draw, variable) in zip(grid.flat, panels, strict=True):
            draw(axes, view, variable)
    series = history_series(solution)
    for axes, one in zip(below.subplots(1, len(series), sharex=True), series, strict=True):
        draw_series(axes, one, view.log_time)


def plot_solution(solution: Solution) -> "Figure":
    """A figure that pyplot knows, so that `plt.show()` shows it."""
    import matplotlib.pyplot as plt

    figure = plt.figure()
    draw_solution(figure, solution)
    return figure
