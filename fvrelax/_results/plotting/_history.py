"""Panels that show the history: the balances of mass and entropy, γ and the step size."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._compiled.arrays import Array
from ..._compiled.maths import EPSILON
from ..solution import Solution, record_of
from ._thinning import envelope

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Series(NamedTuple):
    label: str
    t: Array
    values: Array
    ideal: float | None = 0.0  # None for the step size


def _balance(total: Array, supplied: Array, scale: float) -> Array:
    """Q - Q₀ - Q_in, in the units of the summary's drift."""
    with np.errstate(invalid="ignore"):  # an entropy may have become infinite
        return (total - total[0] - supplied) / (scale or 1.0)


def history_series(solution: Solution) -> list[Series]:
    history, clock = solution.history, record_of(solution).clock
    mass = _balance(history.mass, history.mass_in, clock["mass_scale"])
    series = [Series("relative mass drift", history.t, mass)]
    if kind := record_of(solution).origin.description["entropy"]:
        label = "relative entropy " + ("drift" if kind == "conserved" else "production")
        entropy = _balance(history.entropy, history.entropy_in, clock["entropy_scale"])
        series.append(Series(label, history.t, entropy))
    t, gamma = history.t[1:], history.gamma[1:]
    if record_of(solution).stepping.relaxation is None:
        return [*series, Series("Δt (not relaxed)", t, history.dt[1:], None)]
    if np.abs(gamma - 1).max(initial=0) < 1e-3:  # ticks could not spell out γ itself
        return [*series, Series("γ − 1", t, gamma - 1)]
    return [*series, Series("γ", t, gamma, 1.0)]


def draw_series(axes: "Axes", series: Series, log_time: bool) -> None:
    t, values = envelope(series.t, series.values, log_time)
    axes.plot(t, values, linewidth=1.0, marker="." if len(t) <= 40 else "")
    axes.set(xlabel="t", ylabel=series.label, xscale="log" if log_time else "linear")
    if log_time:
        axes.locator_params(axis="x", numticks=6)
    else:
        axes.locator_params(axis="x", nbins=4)
    finite = values[np.isfinite(values)]
    if len(finite) == 0:
        axes.text(0.5, 0.5, "no steps", ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif series.ideal is None:
        axes.set_ylim(0, 1.1 * finite.max())
        if finite.max() > 100 * finite.min() > 0:
            axes.set(ylim=(finite.min() / 2, 2 * finite.max()), yscale="log")
            return
    else:
        axes.axhline(series.ideal, color="0.8", linewidth=0.8, zorder=0)
        if np.abs(finite).max() < EPSILON:
            axes.set_ylim(-1.1 * EPSILON, 1.1 * EPSILON)
    # Each tick carries its own exponent: a factor of 1e-16 in the corner is easily missed.
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.6g}".replace("-", "−"))
