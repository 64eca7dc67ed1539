"""Pyplot figures that a notebook shows once. Importing this file imports Matplotlib.

A notebook shows the value of a cell, and then every figure that pyplot still has open. So a figure
that is returned must leave pyplot at the moment that it is shown, and no sooner.
"""

import functools
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure


def _leave_pyplot(figure: Figure, **_: Any) -> dict[str, Any]:
    plt.close(figure)
    return {}  # IPython then renders the figure as it would any other


def shown_once(figure: Any) -> Figure:
    if "inline" in plt.get_backend():
        figure._repr_mimebundle_ = functools.partial(_leave_pyplot, figure)
    return figure


def new_figure(**options: Any) -> Figure:
    return shown_once(plt.figure(**options))


class Elsewhere(Figure):
    """What `plot` returns on the MPI ranks that do not draw, so that all can run one script."""

    def savefig(self, *args: Any, **options: Any) -> None:
        """Rank 0 has the picture, and a blank one must not replace its file."""
