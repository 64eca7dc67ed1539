"""The result of a run, with all that can be done with it."""

import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._mesh.grid import Grid
from .._support.errors import warn
from .._systems.system import System
from . import plotting
from .catalogue import SERVICES
from .exports import dataset, export
from .gathering import gather, write_whole
from .layout import grid_of
from .result import Origin, Result, record_of
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Origin", "Solution", "record_of"]


class Solution(Result):
    """What `solve`, `resume` and `load` return. `print(solution)` gives a summary.

    `t`, `u`   the saved times and states, time first
    `last`     the last good state, with `.t` and `.u`, whether it was saved or not
    `status`   "finished", "event", "callback", "max_steps", "max_seconds", "interrupted" or
               "failed"
    `grid`, `system`   what was solved
    `history`  the arrays `step`, `t`, `dt`, `gamma`, `minimum`, `mass`, `entropy`, `mass_in` and
               `entropy_in`, and in `mass_through` one for each open side. Beyond 2²⁰ entries it
               keeps every 2ᵏ-th step and the last.
    `stats`    `steps`, `rejected`, `patankar_steps`, `linear_solves`, `entropy_evaluations`,
               `seconds`, `minimum`, `mass_drift`, `entropy_drift`, `minimum_pressure` and
               `relaxed_steps`

    These are None unless `solve` was asked for them:

    `gauges`   `points`, the times `t` of the history, and `values`: a dict of (time, gauge) arrays
    `extremes` `minimum`, `maximum` and `time_of_maximum`: dicts of arrays on the grid. For water,
               `arrival` is when each cell first held 0.1% of the greatest initial depth, or 1e-3
               after a dry start, and NaN if it never did.
    `t_events`, `u_events`   for each event function, the times and states of its zeros

    >>> import fvrelax as fv
    >>> solution = fv.problems.sod().solve(t_eval=[0.1, 0.2])
    >>> solution.status, solution.u.shape
    ('finished', (2, 3, 400))
    """

    @property
    def system(self) -> System | None:
        """The system that was solved. A file holds no code, so it may be None after `load`."""
        return self._record.origin.system

    @property
    def grid(self) -> Grid | None:
        """The grid of the states, or None for a `PDS`."""
        return grid_of(self)

    def dense(self, t: ArrayLike) -> Array:
        """The state of a `PDS` at any time of a run with `dense_output=True`.

        It is a shorter step of the same method, so it is non-negative and keeps the mass. For
        several times, it has the time first, as `u` does.

        >>> import fvrelax as fv
        >>> fv.problems.sir().solve(dense_output=True).dense([10.0, 20.0]).shape
        (2, 3)
        """
        return SERVICES["dense"](self, t)

    def gather(self) -> "Solution | None":
        """Of a run on several ranks, the solution on the whole grid on rank 0, and None elsewhere.

        All ranks must call it, as they must `save`, `export`, `plot` and `animate`.
        """
        return gather(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy `.npz` file that `load` opens and `resume` continues.

        The file is replaced atomically, and holds no pickle and no code. Its format does not
        depend on its name: for a table or NetCDF, use `export`.
        """
        from .files.storage import save

        if kind := export.FORMATS.get(Path(path).suffix.lower()):
            warn(
                f"save writes a NumPy archive under any name, so {os.fspath(path)} will not be "
                f"{kind}; for that, call export({os.fspath(path)!r})",
                UserWarning,
            )
        write_whole(save, self, path)

    def export(self, path: str | os.PathLike[str], *, cf_order: bool = False) -> None:
        """Write the states for other programs: as `.csv`, `.nc` or, for ParaView, `.vtkhdf`.

        NetCDF holds what `to_xarray` returns, with the axes (t, x, y, z). With `cf_order` they are
        (t, z, y, x), as GIS tools need. A table has the last state on a grid, or all saved
        states if `t_eval` or `save_every` chose them. Only a file from `save` can be resumed.
        """
        write_whole(functools.partial(export.export, cf_order=cf_order), self, path)

    def to_xarray(self) -> Any:
        """The saved states, their primitive variables and all that was watched, for xarray."""
        return dataset.to_xarray(self)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the state above its least value, the drift of mass and entropy, and γ.

        With a Matplotlib `ax`, draw only the last state of the first variable there. Returns the
        figure.
        """
        return plotting.plot_solution(self, ax)

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Write the saved states as an animated `.gif`. Choose them by `t_eval` or `save_every`."""
        plotting.save_animation(self, path)

    def __str__(self) -> str:
        return summary(self)

    def __repr__(self) -> str:
        return (
            f"<Solution of {self._record.origin.description['kind']}: {self.status} at "
            f"t = {self.last.t:.6g} after {self.stats.steps:,} steps, u.shape = {self.u.shape}>"
        )

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """A notebook shows the summary."""
        return {"text/plain": str(self)}
