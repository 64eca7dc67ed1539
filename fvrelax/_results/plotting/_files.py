"""Pictures as files, with no display and no pyplot."""

import os
from pathlib import Path

from ..._files import atomic_file
from ..solution import Solution
from ._animation import write_animation
from ._page import draw_solution
from ._view import View

IMAGES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
DPI = 130


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Raise `ValueError` unless the suffix names a format that `save_plot` writes."""
    if Path(path).suffix.lower() not in (*IMAGES, ".gif"):
        raise ValueError(
            f"cannot tell a picture format from the name {os.fspath(path)!r}; end it in "
            f"{', '.join(IMAGES)}, or in .gif for an animation"
        )


def save_plot(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write the figure of `Solution.plot`, or for `.gif` an animation of the saved states."""
    check_plot_path(path)
    from matplotlib.figure import Figure

    figure, suffix = Figure(), Path(path).suffix.lower()
    with atomic_file(path) as file:
        if suffix == ".gif":
            write_animation(figure, View(solution), file)
        else:
            draw_solution(figure, solution)
            figure.savefig(file, format=suffix[1:], dpi=DPI)
