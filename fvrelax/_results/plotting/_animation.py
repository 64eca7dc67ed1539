"""The saved states as an animated GIF."""

from collections.abc import Callable
from typing import IO, TYPE_CHECKING

import numpy as np

from ..._compiled.arrays import Array, Indices
from ._page import heading, heading_height
from ._panels.components import draw_components
from ._panels.maps import add_bar, draw_quantity, proportion
from ._panels.profiles import EXACT, LATEST, fill_water, frame_profile
from ._placing import row_of_maps
from ._scales import scale_of
from ._slices import as_plane
from ._thinning import envelope, evenly_spaced, image
from ._view import Curve, View

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FRAMES = 100
FRAME_MS, PAUSE_MS = 50, 1000
WIDTH = 8.0  # inches

# Moves a panel to the state at a time, and returns what must be drawn again, from back to front.
Mover = Callable[[float, Array], list["Artist"]]


def _moving_profile(
    axes: "Axes", view: View, name: str, frames: Indices, exact: dict[float, Curve]
) -> Mover:
    truths = [curve.state for curve in exact.values()]
    states = (state for group in (truths, map(view.state, frames)) for state in group)
    frame_profile(axes, view, name, scale_of(view, name, states))
    bed = list(axes.collections)
    (line,) = axes.plot([], [], label="computed", **LATEST)
    (truth,) = axes.plot([], [], label=view.exact_label if exact else "", **EXACT)

    def move(t: float, state: Array) -> list["Artist"]:
        values = view.values(name, state)
        line.set_data(*envelope(view.x, values))
        truth.set_data([], [])
        if known := exact.get(t):
            truth.set_data(*envelope(known.x, view.values(name, known.state)))
        if not view.is_surface(name):
            return [line, truth]
        for old in axes.collections[len(bed) :]:
            old.remove()
        water = fill_water(axes, view.x, values, view.fields["bed"])
        return [water, *bed, line, truth, *axes.spines.values()]

    return move


def _moving_map(figure: "Figure", view: View, frames: Indices) -> Mover:
    (place,) = row_of_maps(1, proportion(view), WIDTH, heading_height(view))
    figure.set_size_inches(WIDTH, place.end)
    axes, name = place.add_to(figure), view.quantities[0]
    axes.set_title(view.where, loc="left", fontsize="medium")
    scale = scale_of(view, name, map(view.state, frames))
    picture = draw_quantity(axes, view, name, view.last, scale)
    add_bar(axes, place)

    def move(t: float, state: Array) -> list["Artist"]:
        picture.set_data(image(view.values(name, state)).T)
        return [axes.patch, picture, *axes.collections, *axes.spines.values()]

    return move


def _moving_cursor(axes: "Axes", view: View) -> Mover:
    draw_components(axes, view)
    if len(view.t) <= 2:  # there is no time axis
        return lambda t, state: []
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    (cursor,) = axes.plot([], [], "ko", fillstyle="none")

    def move(t: float, state: Array) -> list["Artist"]:
        cursor.set_data(np.full(len(view.x), t), state[0])
        return [cursor]

    return move


def _set_stage(figure: "Figure", view: View, frames: Indices) -> list[Mover]:
    figure.suptitle(heading(view), fontsize="medium")
    if view.is_plane:
        return [_moving_map(figure, view, frames)]
    figure.set_layout_engine("constrained", w_pad=0.1)
    if view.is_small:
        figure.set_size_inches(WIDTH, 4.2)
        return [_moving_cursor(figure.subplots(), view)]
    names = view.quantities
    figure.set_size_inches(WIDTH, 1.8 + 2.1 * len(names))
    panels = figure.subplots(len(names), squeeze=False, sharex=True)[:, 0]
    exact = {t: curve for t in view.t[frames] if (curve := view.exact(t))}
    movers = []
    for axes, name in zip(panels, names, strict=True):
        movers.append(_moving_profile(axes, view, name, frames, exact))
        axes.label_outer()
    if exact:
        panels[0].legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.1
        )
    return movers


def write_animation(figure: "Figure", view: View, file: IO[bytes]) -> None:
    """Time runs evenly, however the states are spaced, and the axes stand still."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    view = as_plane(view)
    frames, repeats = evenly_spaced(view.t, FRAMES, view.log_time)
    movers = _set_stage(figure, view, frames)
    clock = figure.axes[0].set_title("t", loc="right", fontsize="medium")

    # All that stands still is drawn once.
    canvas = FigureCanvasAgg(figure)
    clock.set_alpha(0)
    canvas.draw()
    clock.set_alpha(1)
    background = canvas.copy_from_bbox(figure.bbox)
    images = []
    for k in frames:
        canvas.restore_region(background)
        t, state = view.t[k], view.state(k)
        clock.set_text(f"t = {t:.4g}")
        for artist in [clock, *(moved for move in movers for moved in move(t, state))]:
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(picture.quantize(method=Image.Quantize.MAXCOVERAGE))
    durations = FRAME_MS * repeats
    durations[-1] += PAUSE_MS
    images[0].save(
        file, "GIF", save_all=True, append_images=images[1:], duration=durations.tolist(), loop=0
    )
