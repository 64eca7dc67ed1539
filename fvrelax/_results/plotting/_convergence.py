"""Errors against the number of cells."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_convergence(
    cells: ArrayLike, errors: ArrayLike, title: str, place: str = "cells"
) -> "Figure":
    """A log-log plot, with the whole or half order nearest to the last measured one as a guide."""
    from ._figure import new_figure

    counts, sizes = np.asarray(cells, float), np.asarray(errors, float)
    shown = np.isfinite(sizes) & (sizes > 0)
    n, e = counts[shown], sizes[shown]
    figure = new_figure(figsize=(7, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log", xlabel=place, ylabel="L2 error")
    axes.set_title(title, wrap=True)
    if len(n) == 0:
        axes.text(0.5, 0.5, "no error above zero", ha="center", transform=axes.transAxes)
        return figure
    axes.plot(n, e, "o-", label="measured")
    if len(n) > 1 and n[-1] != n[-2]:
        measured = np.log(e[-2] / e[-1]) / np.log(n[-1] / n[-2])
        axes.lines[0].set_label(f"measured, order {measured:.2f} at the end")
        if (order := round(2 * measured) / 2) > 0:
            axes.plot(n, e[-1] / 2 * (n[-1] / n) ** order, "k--", lw=1, label=f"order {order:g}")
    # Label the grids themselves, but for those too close to the one before.
    ticks = [n.min()]
    for count in np.unique(n)[1:]:
        if np.log(count / ticks[-1]) > np.log(n.max() / n.min()) / 8.5:
            ticks.append(count)
    axes.set_xticks(ticks, [f"{count:,.0f}" for count in ticks])
    axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure
