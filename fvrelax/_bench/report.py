"""The timings of `fvrelax bench`, as a table, as data and as a plot."""

import dataclasses
import platform
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numba
import numpy as np

from .._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PARTS = ("flux", "solve", "relaxation")


@dataclass(frozen=True)
class Timing:
    """Times are in ns per cell and step. `solve` has all stage work, explicit stages too.

    The total and each part are timed on their own, so `sum` need not equal `total`. It leaves out
    steps and stages that were tried in vain, and a part that runs alone finds more in the cache.
    `OneStep` has its sweeps as `flux`, and no `solve`. Its `relaxation` is the check of the
    entropy; the mixing of a step that fails the check is only in the total.
    """

    problem: str
    system: str
    dimensions: int
    dissipation: str
    method: str
    update: str
    solver: str
    size: int  # the cells that were asked for; a plane has the nearest square
    cells: int
    total: float
    flux: float
    solve: float
    relaxation: float
    sum: float  # of the three parts
    memory_loop: float  # a = b + c/2 on as many cells, on one thread
    ratio: float  # total over that

    @property
    def title(self) -> str:
        return self.system + " 2D" * (self.dimensions == 2)


@dataclass(frozen=True)
class Bench:
    timings: list[Timing]
    threads: int

    def as_dict(self) -> dict[str, Any]:
        return {
            "fvrelax": __version__,
            "numba": numba.__version__,
            "processor": processor(),
            "threads": self.threads,
            "unit": "ns per cell and step",
            "timings": [dataclasses.asdict(timing) for timing in self.timings],
        }

    def __str__(self) -> str:
        names, costs = ("method", "update", "solver"), (*PARTS, "sum", "total")
        headings = ("system", "dissipation", *names)
        rows: list[tuple[str, ...]] = [(*headings, "cells", *costs, "ratio")]
        for t in self.timings:
            times = (f"{getattr(t, name):.1f}" for name in costs)
            words = (t.title, t.dissipation, *(getattr(t, name) for name in names))
            rows.append((*words, f"{t.cells:,}", *times, f"{t.ratio:.0f}"))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join(
                cell.ljust(width) if k < len(headings) else cell.rjust(width)
                for k, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        )
        heading = f"ns per cell and step on {self.threads} thread(s) of {processor()}"
        notes = (
            "sum: of the three parts, each timed alone; total: of whole steps",
            "ratio: the total over the time of the memory-bound loop a = b + c/2",
        )
        return "\n".join([heading, *lines, *notes])

    def plot(self) -> "Figure":
        from matplotlib import pyplot as plt

        sizes = sorted({t.size for t in self.timings})
        figure, (row,) = plt.subplots(
            1, len(sizes), figsize=(5.5 + 2.4 * len(sizes), 7), sharey=True, squeeze=False
        )
        figure.set_layout_engine("constrained")
        for axes, cells in zip(row, sizes, strict=True):
            timings = [t for t in self.timings if t.size == cells]
            labels = [
                f"{t.title}, {t.method}"
                + f", {t.dissipation}, {t.update}/{t.solver}" * (t.solver != "-")
                for t in timings
            ]
            left = np.zeros(len(timings))
            for part in PARTS:
                widths = [getattr(t, part) for t in timings]
                axes.barh(labels, widths, left=left, label=part)
                left += widths
            axes.plot([t.total for t in timings], labels, "k|", markersize=12, label="total")
            axes.set(title=f"{cells:,} cells", xlabel="ns per cell and step")
        row[0].invert_yaxis()
        figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower right", ncols=4)
        return figure


def processor() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{get_host_cpu_name()} ({platform.machine()})"
