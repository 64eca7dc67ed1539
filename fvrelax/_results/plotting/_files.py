"""Pictures as files, with no display and no pyplot."""

import os
from pathlib import Path

from ..._support.errors import warn
from ..._support.files import atomic_file
from ..result import Result, record_of
from ._animation import FRAMES, write_animation
from ._page import draw_solution
from ._view import View, view_of

IMAGES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
DPI = 130


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Raise `ValueError` unless the suffix names a format that `save_plot` writes."""
    if Path(path).suffix.lower() not in (*IMAGES, ".gif"):
        raise ValueError(
            f"cannot tell a picture format from the name {os.fspath(path)!r}; end it in "
            f"{', '.join(IMAGES)}, or in .gif for an animation"
        )


def save_plot(solution: Result, path: str | os.PathLike[str]) -> None:
    """Write the figure of `Solution.plot`, or for `.gif` an animation of the saved states."""
    check_plot_path(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".gif":
        save_animation(solution, path)
        return
    from matplotlib.figure import Figure

    with record_of(solution).ranks.together():
        if view := view_of(solution):
            figure = Figure()
            with atomic_file(path) as file:
                draw_solution(figure, view)
                figure.savefig(file, format=suffix[1:], dpi=DPI)


def save_animation(solution: Result, path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".gif":
        raise ValueError(f"an animation is written as a GIF; end {os.fspath(path)!r} in .gif")
    with record_of(solution).ranks.together():
        if view := view_of(solution, FRAMES):
            _write_frames(view, path)


def _write_frames(view: View, path: str | os.PathLike[str]) -> None:
    from matplotlib.figure import Figure

    if len(view.t) <= 2:
        warn(
            f"the run has saved only {len(view.t)} state(s) to animate; run it again with t_eval "
            "or save_every",
            UserWarning,
        )
    with atomic_file(path) as file:
        write_animation(Figure(), view, file)
