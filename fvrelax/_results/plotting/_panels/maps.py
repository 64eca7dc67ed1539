"""Panels of a state in the plane: colour maps in true proportion, and a section through water."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...._compiled.arrays import Array
from .._placing import Frame
from .._scales import Scale, scale_of, spanning
from .._thinning import envelope, image
from .._view import View
from .profiles import EXACT, FIRST, LAND, LATEST, SOLID, draw_bed, fill_water, set_scale
from .watched import NAMED_GAUGES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

ARROWS = 14  # along the longer side
SLENDER = 20  # a rectangle beyond this proportion would be a mere line, and is stretched
COLOURS = {"speed": "YlGnBu", "pressure": "inferno", "temperature": "plasma", "surface": "PuBu"}
SPECIES_COLOURS = "magma"


def proportion(view: View) -> float:
    """Of a map: its height over its width."""
    width, height = (upper - lower for lower, upper in view.box.bounds)
    return float(np.clip(height / width, 1 / SLENDER, SLENDER))


def draw_map(axes: "Axes", view: View, values: Array, label: str, scale: Scale) -> "AxesImage":
    (left, right), (bottom, top) = view.box.bounds
    stretch = proportion(view) * (right - left) / (top - bottom)
    picture = axes.imshow(
        image(values).T,
        label=label,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect=stretch if proportion(view) in (1 / SLENDER, SLENDER) else "equal",
        **scale.colours(
            SPECIES_COLOURS if label in view.species else COLOURS.get(label, "viridis")
        ),
    )
    axes.set(xlabel=view.axis_name(0), ylabel=view.axis_name(1))
    axes.set_facecolor(LAND if "depth" in view.variables else "white")
    if not np.isclose(stretch, 1):
        axes.set_xlabel(f"{view.axis_name(0)} (not to scale)")
    if view.solid is not None:
        _draw_solids(axes, view, view.solid)
    return picture


def _draw_solids(axes: "Axes", view: View, solid: Array) -> None:
    """Grey, with a dark line along the faces that are walls."""
    from matplotlib.collections import LineCollection, PolyCollection

    mask = image(1.0 * solid) > 0
    x, y = (np.linspace(*ends, n + 1) for ends, n in zip(view.box.bounds, mask.shape, strict=True))
    i, j = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    left, right, low, high = x[i[::2]], x[i[::2] + 1], y[j[::2]], y[j[1::2]]
    runs = np.transpose([(left, low), (right, low), (right, high), (left, high)], (2, 0, 1))
    style: dict[str, Any] = {"linewidths": 0, "antialiased": False}
    axes.add_collection(PolyCollection(list(runs), color=SOLID, label="solid", **style), False)
    i, j = np.nonzero(np.diff(mask, axis=0))
    walls = list(np.transpose([(x[i + 1], y[j]), (x[i + 1], y[j + 1])], (2, 0, 1)))
    i, j = np.nonzero(np.diff(mask, axis=1))
    walls += list(np.transpose([(x[i], y[j + 1]), (x[i + 1], y[j + 1])], (2, 0, 1)))
    lines = LineCollection(walls, colors="0.15", linewidths=0.7, capstyle="projecting")
    axes.add_collection(lines, False)


def add_bar(axes: "Axes", frame: Frame | None = None) -> None:
    """The labelled bar of the map on these axes: beside its frame, or else taken from the axes."""
    figure: Any = axes.figure
    picture = axes.images[-1]
    place = {"cax": frame.bar.add_to(figure)} if frame else {"ax": axes}
    extend = "both" if picture.norm.clip else "neither"
    figure.colorbar(picture, label=picture.get_label(), extend=extend, **place)


def draw_quantity(axes: "Axes", view: View, name: str, state: Array, scale: Scale) -> "AxesImage":
    """A map of one quantity, with the bed under a surface."""
    if name == "speed" and view.is_fluid:
        scale = scale._replace(low=0.0)
    picture = draw_map(axes, view, view.values(name, state), name, scale)
    if view.is_surface(name) and np.ptp(view.fields["bed"]) > 0:
        every = tuple(slice(None, None, -(-n // 300)) for n in view.box.shape)
        x, y = (view.box.centres(axis)[every[axis]] for axis in range(2))
        style: dict[str, Any] = {"colors": "#4a3820", "linewidths": 0.5, "linestyles": "solid"}
        axes.contour(x, y, view.fields["bed"][every].T, levels=10, alpha=0.5, **style)
    return picture


def _draw_arrows(axes: "Axes", view: View, velocity: Array, colour: str) -> None:
    flat = proportion(view)
    counts = ARROWS * min(1, 1 / flat), ARROWS * min(1, flat)
    i, j = (
        np.unique(((np.arange(count) + 0.5) * cells / count).astype(int))
        for count, cells in zip(np.ceil(counts), view.box.shape, strict=True)
    )
    x, y = np.meshgrid(view.box.centres(0)[i], view.box.centres(1)[j], indexing="ij")
    u, v = (part[np.ix_(i, j)] for part in velocity)
    speed = np.hypot(u, v)
    if (fastest := np.nanmax(speed, initial=0.0)) > 0:
        shown = speed > 0.02 * fastest
        size: dict[str, Any] = {
            "scale": 1.35 * counts[0],
            "scale_units": "width",
            "width": 0.06 / counts[0],
        }
        arrows = x[shown], y[shown], u[shown] / fastest, v[shown] / fastest
        axes.quiver(*arrows, color=colour, pivot="middle", **size)


def draw_last(axes: "Axes", view: View, name: str, scale: Scale | None = None) -> None:
    state = view.last
    scale = scale or scale_of(view, name, [state])
    draw_quantity(axes, view, name, state, scale)
    title = f"{name} at t = {view.t[-1]:.6g}"
    if name == "speed" and view.is_fluid:
        title = f"velocity at t = {view.t[-1]:.6g}"
        if np.nanmax(view.values(name, state), initial=0.0) > 0.05 * scale.high:  # not at rest
            _draw_arrows(axes, view, view.velocity(state)[list(view.plane)], "#d9480f")
    title += f", {view.where}" if view.where else ""
    axes.set_title(title + (", with contours of the bed" if view.is_surface(name) else ""))


def mark_gauges(axes: "Axes", view: View) -> None:
    """In the colours and with the numbers of their curves."""
    if not (gauges := view.solution.gauges):
        return
    is_few = len(gauges.points) <= NAMED_GAUGES
    colours = [f"C{k}" for k in range(len(gauges.points))] if is_few else "white"
    size = 36 if is_few else 8
    axes.scatter(
        gauges.points[:, 0],
        gauges.points[:, 1],
        size,
        colours,
        edgecolors="white" if is_few else "black",
        zorder=4,
    )
    axes.set(xlim=view.box.bounds[0], ylim=view.box.bounds[1])
    label = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
    for k, point in enumerate(gauges.points if is_few else ()):
        axes.annotate(str(k), point, (5, 5), textcoords="offset points", size="small", bbox=label)


def _draw_first(axes: "Axes", view: View) -> None:
    name, state = view.variables[0], view.state(0)
    draw_quantity(axes, view, name, state, scale_of(view, name, [state]))
    title = f"{name} at t = {view.t[0]:.6g}"
    if "speed_x" in view.fields:
        _draw_arrows(axes, view, np.array([view.fields[f"speed_{a}"] for a in "xy"]), "white")
        title += ", and the velocity field"
    axes.set_title(title)


def _draw_error(axes: "Axes", view: View, exact: Array) -> None:
    error = view.values(view.variables[0], view.last) - exact[0]
    largest = np.nanmax(np.abs(error))
    draw_map(axes, view, error, "error", spanning(-largest, largest, np.abs(exact[0]).max()))
    axes.set_title(f"{view.variables[0]} less the exact solution")


def draw_section(axes: "Axes", view: View) -> None:
    """Water over its bed, along the middle row of cells."""
    row = view.box.shape[1] // 2
    lines = [(view.state(0), f"t = {view.t[0]:.4g}", FIRST)] if len(view.t) > 1 else []
    lines.append((view.last, f"t = {view.t[-1]:.4g}", LATEST))
    if exact := view.exact(view.t[-1]):
        lines.append((exact.state, view.exact_label, EXACT))
    for state, label, style in lines:
        axes.plot(*envelope(view.x, view.values("surface", state)[:, row]), label=label, **style)
    bed = view.fields["bed"][:, row]
    fill_water(axes, view.x, view.values("surface", view.last)[:, row], bed)
    water = scale_of(view, "surface", [state for state, _, _ in lines])
    set_scale(axes, draw_bed(axes, view.x, bed, water))
    axes.set(xlabel="x", ylabel="surface and bed", xlim=view.box.bounds[0])
    axes.set_title(f"section at y = {view.box.centres(1)[row]:.4g}")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def map_panels(view: View) -> list[Callable[["Axes", View], None]]:
    """The quantities of the last state, and where there is room, what helps to read them."""
    panels: list[Callable[[Axes, View], None]]
    panels = [functools.partial(draw_last, name=name) for name in view.quantities]
    if len(view.species) > 1 and len(panels) < 3:
        return panels  # the start of only one of them would mislead
    start = view.values(view.variables[0], view.state(0))
    tells = len(view.t) > 1 and np.nanmin(start) < np.nanmax(start)
    if len(panels) < 3 and (tells or "speed_x" in view.fields):
        panels.append(_draw_first)
    if len(panels) < 3 and (exact := view.exact(view.t[-1])):
        panels.append(functools.partial(_draw_error, exact=exact.state))
    return panels
