"""The files that a command is to write: checked before the work, and written after it."""

import os
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks
from .._files import atomic_file, try_writing_beside
from .._results.settings import Outputs
from .._results.solution import Solution, record_of
from .._running.signals import SignalGate
from .csv_files import write_csv
from .options import given
from .report import complain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRAMES = 60


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()


def _check_writable(path: str) -> None:
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or path.endswith(os.sep):
            reason = "it is a folder"
        elif target.exists() and not os.access(target, os.W_OK):
            reason = "it is read-only"
        elif not target.parent.is_dir():
            reason = f"there is no folder {Path(path).parent}"
        else:
            if target.is_file() or not target.exists():
                try_writing_beside(target)
            return
    except OSError as error:
        reason = str(error.strerror).lower()
    raise ValueError(f"cannot write {path}: {reason}; choose another path")


def check_picture(path: str | None, may_move: bool = False) -> None:
    if path is not None:
        from .._results.plotting import check_plot_path

        check_plot_path(path)
        if _suffix(path) == ".gif" and not may_move:
            raise ValueError(f"only a run can be animated; use .png, .pdf or .svg, not {path}")
        _check_writable(path)


def save_figure(figure: "Figure", path: str) -> None:
    with atomic_file(path) as file:
        figure.savefig(file, format=_suffix(path)[1:], dpi=150)


class RunTargets:
    """The files of `run` and `resume`. `source` is the file that is resumed."""

    def __init__(self, args: Namespace, source: str | None = None) -> None:
        self._args, self._frames_only = args, False
        for path in args.output or ():
            if _suffix(path) not in (".npz", ".csv"):
                raise ValueError(f"--output is {path!r}; its name must end in .npz or .csv")
        self._paths: list[str] = args.output or ([source] if source else [])
        self._tables = [path for path in args.output or () if _suffix(path) == ".csv"]
        for path in self._paths:
            _check_writable(path)
        check_picture(args.plot, may_move=True)

    def solve_options(self, start: float, planned: Outputs) -> dict[str, Any]:
        """Which states to save, and the checkpoints."""
        args = self._args
        options = given(args, ("t_eval", "save_every"))
        chosen = options or planned.t_eval is not None or planned.save_every
        if args.plot and _suffix(args.plot) == ".gif" and not chosen:
            options["t_eval"] = np.unique(np.linspace(start, planned.t_end, FRAMES + 1))
            self._frames_only = True
        if args.checkpoint_every is not None:
            seconds = _checks.positive("--checkpoint-every", args.checkpoint_every)
            archives = [path for path in self._paths if path not in self._tables]
            if not archives:
                raise ValueError("--checkpoint-every needs a file to resume; add --output run.npz")
            options["checkpoint"] = archives[0], seconds
        return options

    def write_data(self, solution: Solution) -> bool:
        """Whether all files were written. One that fails does not cost the others."""
        outputs, complete = record_of(solution).outputs, True
        chosen = outputs.t_eval is not None or outputs.save_every is not None
        with SignalGate() as gate:
            gate.shut()  # a second Ctrl-C must not throw the run away
            for path in self._paths:
                try:
                    if path in self._tables:
                        write_csv(solution, path, all_times=chosen and not self._frames_only)
                    else:
                        solution.save(path)
                except OSError as error:
                    complain(error)
                    complete = False
        return complete
