"""Panels of a state along one axis: profiles, water over its bed, and space-time pictures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...._compiled.arrays import Array
from .._scales import Scale, scale_of, spanning
from .._thinning import envelope, evenly_spaced, image_row
from .._view import View

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

MANY_STATES = 8
SPIKE = 100
IMAGE_ROWS = 300
EARLIER, WATER, LAND, SOLID = "0.8", "#cfe6f5", "#c9b18f", "0.62"
FIRST: dict[str, Any] = {"color": EARLIER, "linewidth": 4.5, "solid_joinstyle": "miter"}
LATEST: dict[str, Any] = {"color": "C0", "linewidth": 1.9}
EXACT: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 1.0}


def frame_profile(axes: "Axes", view: View, name: str, scale: Scale) -> None:
    """Fix the axes and their labels, and lay the bed under a surface."""
    if view.is_surface(name):
        scale = draw_bed(axes, view.x, view.fields["bed"], scale)
    set_scale(axes, scale)
    label = "surface and bed" if view.is_surface(name) else name
    axes.set(xlabel=view.axis_name(0), ylabel=label, xlim=view.box.bounds[0])
    if view.solid is not None:
        ends = np.flatnonzero(np.diff(view.solid, prepend=False, append=False))
        ends = view.box.bounds[0][0] + view.box.steps[0] * ends
        spans = list(zip(ends[::2], ends[1::2] - ends[::2], strict=True))
        place = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=place, color=SOLID, label="solid", zorder=3)


def set_scale(axes: "Axes", scale: Scale) -> None:
    low, high, log, _ = scale
    if log:
        margin = (high / low) ** 0.05
        axes.set(yscale="log", ylim=(low / margin, high * margin))
    else:
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def draw_bed(axes: "Axes", x: Array, bed: Array, water: Scale) -> Scale:
    """Returns a scale that holds the bed and the water."""
    scale = Scale(min(water.low, bed.min()), max(water.high, bed.max()))
    floor = scale.low - (scale.high - scale.low)
    half = (x[1] - x[0]) / 2  # the outer half cells
    line = envelope(np.r_[x[0] - half, x, x[-1] + half], np.pad(bed, 1, "edge"))
    axes.fill_between(*line, floor, label="bed", facecolor=LAND, edgecolor="#7a6142", zorder=1.5)
    return scale


def fill_water(axes: "Axes", x: Array, surface: Array, bed: Array) -> "Artist":
    """It reaches down behind the bed, so that a shore leaves no gap."""
    x, top = envelope(x, np.where(np.isnan(surface), bed, surface))
    return axes.fill_between(x, top, bed.min(), color=WATER, linewidth=0, zorder=1)


def draw_profiles(axes: "Axes", view: View, name: str) -> None:
    """The last state over the earlier ones, or over the first alone if there are many."""
    from matplotlib import colormaps

    last = len(view.t) - 1
    states = {k: view.state(k) for k in (range(last + 1) if last + 1 < MANY_STATES else (0, last))}
    exact = view.exact(view.t[last])
    truth = [exact.state] if exact else []
    scale = scale_of(view, name, [*truth, *states.values()])
    if last and view.is_gas and not scale.log:  # the spike that starts a blast would hide the rest
        later = scale_of(view, name, [*truth, *(state for k, state in states.items() if k)])
        scale = later if 0 < SPIKE * later.high < scale.high and name == "pressure" else scale
    if truth and not scale.log:  # where the truth is flat, a small error must not fill the panel
        least = scale_of(view, name, truth)
        scale = Scale(min(scale.low, least.low), max(scale.high, least.high))
    frame_profile(axes, view, name, scale)
    for k, state in states.items():
        between = {"color": colormaps["Oranges"](0.3 + 0.65 * k / max(last, 1)), "linewidth": 1.1}
        style = LATEST if k == last else FIRST if k == 0 else between
        axes.plot(
            *envelope(view.x, view.values(name, state)), label=f"t = {view.t[k]:.6g}", **style
        )
    if exact:
        line = envelope(exact.x, view.values(name, exact.state))
        axes.plot(*line, label=view.exact_label, **EXACT)
    if view.is_surface(name):
        fill_water(axes, view.x, view.values(name, states[last]), view.fields["bed"])


def draw_speed_field(axes: "Axes", view: View, name: str) -> None:
    field = view.fields[name]
    axes.plot(*envelope(view.x, field), color="C2", linewidth=1.5)
    frame_profile(axes, view, name, spanning(field.min(), field.max(), np.abs(field).max()))


def draw_space_time(axes: "Axes", view: View, name: str) -> None:
    rows = np.arange(len(view.t))
    if len(rows) > IMAGE_ROWS:
        rows = evenly_spaced(view.t, IMAGE_ROWS)[0]
    image = np.array([image_row(view.values(name, view.state(k))) for k in rows])
    colours = scale_of(view, name, map(view.state, rows)).colours()
    t = view.t[rows]
    x_edges = np.linspace(*view.box.bounds[0], image.shape[1] + 1)
    t_edges = np.concatenate([t[:1], (t[:-1] + t[1:]) / 2, t[-1:]])
    if view.is_transport:  # a column stands upright, as oceanographers draw it
        mesh = axes.pcolormesh(t_edges, x_edges, image.T, rasterized=True, **colours)
        axes.set(xlabel="t", ylabel=view.axis_name(0))
    else:
        mesh = axes.pcolormesh(x_edges, t_edges, image, rasterized=True, **colours)
        axes.set(xlabel=view.axis_name(0), ylabel="t")
    axes.figure.colorbar(mesh, ax=axes, label=name, pad=0.02)
    axes.set_facecolor(LAND if view.is_surface(name) else "white" if view.solid is None else SOLID)
