"""The files that a command is to write: checked before the work, and written after it."""

import functools
import math
import os
import sys
import tempfile
import uuid
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._compiled.arrays import Array
from .._inputs import checks
from .._results.exports import export
from .._results.exports.table import write_table
from .._results.gathering import write_whole
from .._results.layout import all_states
from .._results.plotting import check_plot_path
from .._results.settings import Outputs
from .._results.solution import Solution
from .._running.signals import SignalGate
from .._support.files import atomic_file, try_writing_beside
from .options import given
from .report import complain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRAMES = 60
COURSE = 5000  # states of a reaction, at most, if its steps are fixed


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
            if _suffix(path) not in (".npz", ".zarr", *export.FORMATS):
                raise ValueError(
                    f"--output is {path!r}; its name must end in .npz, .csv, .nc or .zarr, or in "
                    ".vtkhdf for ParaView"
                )
            export.require_library(_suffix(path))
        # The run itself writes a store. One that is resumed grows, unless --output omits it.
        stores = [path for path in args.output or () if _suffix(path) == ".zarr"]
        if len(stores) > 1:
            raise ValueError("a run can write only one store; give --output one .zarr")
        resumed = [source] if source and os.path.isdir(source) else []
        self._store = next(iter(stores if args.output else resumed), None)
        self._is_new_store = bool(
            {*map(os.path.realpath, stores)} - {*map(os.path.realpath, resumed)}
        )
        named = args.output or ([source] if source else [])
        self._paths: list[str] = [path for path in named if path != self._store]
        self._exports = [path for path in args.output or () if _suffix(path) in export.FORMATS]
        for path in self._paths:
            _check_writable(path)
        check_picture(args.plot, may_move=True)
        self.written: list[str] = [self._store] if self._store else []

    def to_resume(self, solution: Solution) -> Solution:
        """A run goes on where its states are, so they leave a store that is to stay as it is."""
        if self._store is None:
            remedy = "add --output with a new .zarr, which takes them one at a time"
            solution.u = all_states(solution, remedy)
        return solution

    def solve_options(
        self, start: float, planned: Outputs, on_grid: bool, fixed_step: float | None
    ) -> dict[str, Any]:
        """Which states to save, and the checkpoints."""
        args = self._args
        if not on_grid and ".vtkhdf" in map(_suffix, self._exports):
            raise ValueError(
                "a .vtkhdf file holds a grid, and a reaction has none; use .csv or .nc"
            )
        options = given(args, ("t_eval", "save_every"))
        if not options and not planned.save_every:
            if not on_grid and planned.t_eval is None and (args.plot or self._exports):
                # The course of a reaction. Unlike output times, this leaves the steps alone.
                steps = (planned.t_end - start) / fixed_step if fixed_step else 0
                options["save_every"] = math.ceil(steps / COURSE) if 0 < steps < math.inf else 1
            elif args.plot and _suffix(args.plot) == ".gif":
                options["t_eval"] = _frames(start, planned)
                self._frames_only = planned.t_eval is None
        if self._is_new_store:
            options["output"] = self._store
        if args.checkpoint_every is not None:
            seconds = checks.positive("--checkpoint-every", args.checkpoint_every)
            archives = [path for path in self._paths if path not in self._exports]
            if not archives and not self._store:
                raise ValueError("--checkpoint-every needs a file to resume; add --output run.npz")
            options["checkpoint"] = None if self._store else archives[0], seconds
        return options

    def write_data(self, solution: Solution) -> bool:
        """Whether all files were written. One that fails does not cost the others."""
        with SignalGate() as gate:
            gate.shut()  # a second Ctrl-C must not throw the run away
            for path in self._paths:
                try:
                    self._write(solution, path)
                    self.written.append(path)
                except (OSError, MemoryError) as error:
                    complain(error)
            is_complete = set(self._paths) <= set(self.written)
            if not is_complete and set(self.written) <= set(self._exports):
                self._rescue(solution)
        return is_complete

    def _rescue(self, solution: Solution) -> None:
        """No file holds the whole run, so try the temporary folder: it may have room."""
        try:
            with self._args.ranks.together():
                path = os.path.join(tempfile.gettempdir(), f"fvrelax-{uuid.uuid4().hex[:8]}.npz")
                solution.save(path)
        except (OSError, MemoryError) as error:
            complain(error)
            return
        self.written.append(path)
        print(
            f"fvrelax: the run is kept in {path}; to write it elsewhere, give that file to "
            "`fvrelax resume` with --output",
            file=sys.stderr,
        )

    def _write(self, solution: Solution, path: str) -> None:
        if path not in self._exports:
            solution.save(path)
        elif _suffix(path) == ".csv" and self._frames_only:
            write_whole(functools.partial(write_table, last_only=True), solution, path)
        else:
            solution.export(path)


def _frames(start: float, planned: Outputs) -> Array:
    """The output times that are still to come, and evenly spaced ones from there to the end."""
    times = np.empty(0) if planned.t_eval is None else planned.t_eval
    times = times[(times > start) & (times <= planned.t_end)]
    return np.union1d(times, np.linspace(times.max(initial=start), planned.t_end, FRAMES + 1))
