"""The saved states as an animated GIF."""

from collections.abc import Callable
from typing import IO, TYPE_CHECKING

import numpy as np

from ..._compiled.arrays import Indices
from ._page import heading
from ._states import EXACT, draw_components, label_profile, legend_above
from ._thinning import envelope, evenly_spaced
from ._view import View

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FRAMES = 100
FRAME_MS, PAUSE_MS = 50, 1000

Mover = Callable[[int], list["Artist"]]  # moves to a state, and returns what it has moved


def _moving_profile(axes: "Axes", view: View, variable: int, frames: Indices) -> Mover:
    lines = {k: envelope(view.x, view.state(k)[variable]) for k in frames}
    exact = {k: view.exact(view.t[k]) for k in frames}
    curves = {k: (known[0], known[1][variable]) for k, known in exact.items() if known}
    (line,) = axes.plot([], [], linewidth=1.8, label="computed")
    (truth,) = axes.plot([], [], label="exact", **EXACT)
    for x, y in [*lines.values(), *curves.values()]:
        axes.update_datalim([(x[0], y.min()), (x[-1], y.max())])
    axes.autoscale_view()
    label_profile(axes, view, variable)
    if curves and variable == 0:
        legend_above(axes)

    def move(k: int) -> list["Artist"]:
        line.set_data(*lines[k])
        truth.set_data(*curves.get(k, ([], [])))
        return [line, truth]

    return move


def _moving_cursor(axes: "Axes", view: View) -> Mover:
    draw_components(axes, view)
    if len(view.t) <= 2:  # there is no time axis
        return lambda k: []
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    (cursor,) = axes.plot([], [], "ko", fillstyle="none")

    def move(k: int) -> list["Artist"]:
        cursor.set_data(np.full(len(view.x), view.t[k]), view.state(k)[0])
        return [cursor]

    return move


def write_animation(figure: "Figure", view: View, file: IO[bytes]) -> None:
    """Time runs evenly, however the states are spaced, and the axes stand still."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    frames, repeats = evenly_spaced(view.t, FRAMES, view.log_time)
    figure.set_size_inches(8, 1.4 + 2.4 * len(view.variables))
    figure.set_layout_engine("constrained", w_pad=0.1)
    figure.suptitle(heading(view.solution), fontsize="medium")
    panels = figure.subplots(len(view.variables), squeeze=False)[:, 0]
    if view.is_small:
        movers = [_moving_cursor(panels[0], view)]
    else:
        movers = [_moving_profile(axes, view, k, frames) for k, axes in enumerate(panels)]
    clock = panels[0].set_title("t", loc="right", fontsize="medium")

    # All that stands still is drawn once.
    canvas = FigureCanvasAgg(figure)
    clock.set_alpha(0)
    canvas.draw()
    clock.set_alpha(1)
    background = canvas.copy_from_bbox(figure.bbox)
    images = []
    for k in frames:
        canvas.restore_region(background)
        clock.set_text(f"t = {view.t[k]:.4g}")
        for artist in [clock, *(moved for move in movers for moved in move(k))]:
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(picture.quantize(method=Image.Quantize.MAXCOVERAGE))
    durations = FRAME_MS * repeats
    durations[-1] += PAUSE_MS
    images[0].save(
        file, "GIF", save_all=True, append_images=images[1:], duration=durations.tolist(), loop=0
    )
