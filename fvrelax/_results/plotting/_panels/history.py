"""Panels that show the history: the least value, the balances of mass and entropy, and γ.

The title of each says what was measured in this run, not what the scheme promises.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...._compiled.arrays import Array
from ....integrators._methods.one_step import OneStep
from ...result import record_of
from .._thinning import envelope
from .._view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROUNDING = 1e-13  # of a total, after up to 10,000 steps; it then grows like a random walk


def history_panels(view: View) -> list[Any]:
    entropy = [_draw_entropy] if record_of(view.solution).origin.description["entropy"] else []
    return [_draw_minimum, _draw_mass, *entropy, _draw_steps]


def _draw(axes: "Axes", view: View, t: Array, values: Array, label: str, title: str) -> Array:
    """Returns the finite values that were drawn."""
    t, values = envelope(t, values, view.log_time)
    axes.plot(t, values, linewidth=1.3, marker="." if len(t) <= 40 else "")
    axes.set(xlabel="t", ylabel=label, xscale="log" if view.log_time else "linear")
    axes.set_title(title)
    if view.log_time:
        axes.locator_params(axis="x", numticks=5)
    else:
        axes.locator_params(axis="x", nbins=3)
    axes.locator_params(axis="y", nbins=5)
    # Each tick carries its own exponent: a factor of 1e-16 in the corner is easily missed.
    axes.yaxis.set_major_formatter(lambda value, _: _number(value, 6))
    finite = values[np.isfinite(values)]
    if len(finite) == 0:
        axes.text(0.5, 0.5, "no steps", ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
    return finite


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("-", "−")


def _from_zero(axes: "Axes", values: Array, decades: int) -> None:
    """A scale for positive values: from zero, or logarithmic if they span more than `decades`."""
    if values.max() > 10**decades * values.min() > 0:
        axes.set(ylim=(values.min() / 2, 2 * values.max()), yscale="log")
    else:
        top = values.max() or 1.0
        axes.set_ylim(-0.06 * top, 1.15 * top)
        axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)


def _draw_minimum(axes: "Axes", view: View) -> None:
    history, stats, name = view.solution.history, view.solution.stats, view.variables[0]
    name = "concentration" if view.is_transport and len(view.species) > 1 else name
    sign = "stays positive" if stats.minimum > 0 else "is never negative"
    title = f"{name} {sign}" if stats.minimum >= 0 else f"{name} goes below zero"
    if stats.minimum > 0 and stats.minimum_pressure > 0:
        title += f";\nleast pressure {_number(stats.minimum_pressure, 3)}"
    values = _draw(axes, view, history.t, history.minimum, f"least {name}", title)
    if len(values) and values.min() >= 0:
        # Traces in an empty region are drawn on the scale of the state.
        state = [view.last[0].max()] if values.min() == 0 else []
        _from_zero(axes, np.append(values, state), decades=3)


def _draw_balance(axes: "Axes", view: View, name: str, estimated: bool = False) -> None:
    """Q - Q₀ - Q_in, in the units of the summary's drift."""
    solution = view.solution
    total, supplied = (getattr(solution.history, one) for one in (name, f"{name}_in"))
    with np.errstate(invalid="ignore"):  # an entropy may have become infinite
        balance = (total - total[0] - supplied) / (record_of(solution).clock[f"{name}_scale"] or 1)
    rounding = ROUNDING * max(1.0, math.sqrt(solution.stats.steps / 1e4))
    is_flat = np.abs(balance).max() <= rounding
    drift = getattr(solution.stats, f"{name}_drift")
    if not drift <= rounding:
        title = f"{name} {'rises' if estimated else 'drifts'} by {_number(drift, 2)}"
    elif is_flat or not estimated:
        title = f"{name} is kept"
    elif np.max(balance - np.minimum.accumulate(balance)) <= rounding:
        title = f"{name} never rises"
    else:
        title = f"{name} falls overall"
    if np.abs(supplied).max() > rounding * record_of(solution).clock[f"{name}_scale"]:
        title += ",\nnet of what is supplied"
    label = f"relative {name} {'change' if estimated else 'drift'}"
    _draw(axes, view, solution.history.t, balance, label, title)
    if is_flat:
        _show_rounding(axes, rounding)
    else:
        axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)


def _show_rounding(axes: "Axes", rounding: float) -> None:
    """An axis ten times as wide as rounding errors, so that they do not look like a leak."""
    axes.axhspan(-rounding, rounding, color="0.88", linewidth=0, zorder=0)
    edge = float(f"{10 * rounding:.0e}")
    axes.set(ylim=(-1.1 * edge, 1.1 * edge), yticks=[-edge, 0, edge])
    words: dict[str, Any] = {"color": "0.4", "fontsize": "small", "ha": "center", "va": "bottom"}
    place = axes.get_yaxis_transform()
    axes.text(0.5, 1.3 * rounding, "level of rounding errors", transform=place, **words)


def _draw_mass(axes: "Axes", view: View) -> None:
    _draw_balance(axes, view, "mass")


def _draw_entropy(axes: "Axes", view: View) -> None:
    kind = record_of(view.solution).origin.description["entropy"]
    _draw_balance(axes, view, "entropy", estimated=kind == "estimated")


def _draw_steps(axes: "Axes", view: View) -> None:
    history = view.solution.history
    t, gamma = history.t[1:], history.gamma[1:]
    stepping, stats = record_of(view.solution).stepping, view.solution.stats
    if stepping.relaxation is None or isinstance(stepping.method, OneStep):  # which has no γ
        title = f"{stats.relaxed_steps:,} of {stats.steps:,} steps\nneeded relaxing"
        title = title if stepping.relaxation else "steps are not relaxed"
        steps = _draw(axes, view, t, history.dt[1:], "Δt", title)
        if len(steps):
            _from_zero(axes, steps, decades=2)
        return
    title, departure = "relaxation scales\neach step by γ", np.abs(gamma - 1).max(initial=0)
    if ROUNDING < departure < 1e-3:  # ticks could not spell out γ itself
        _draw(axes, view, t, gamma - 1, "γ − 1", title)
        axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    elif len(_draw(axes, view, t, gamma, "γ", title)):
        axes.axhline(1, color="0.8", linewidth=0.8, zorder=0)
        if departure <= ROUNDING:
            axes.set(ylim=(0.9, 1.1), title="relaxation leaves\neach step as it is")
