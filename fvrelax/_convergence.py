"""Errors and orders on a sequence of grids."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._compiled.arrays import Array, Indices
from ._inputs import checks
from ._results.exact import l2_norm
from ._results.layout import Box, fluid_volumes
from ._results.plotting import plot_convergence
from ._systems.system import model_of
from .problems._problem import Problem, preset_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.figure import Figure

SPLINE_DEGREE = 7  # of order 8, above that of any scheme


@dataclass(frozen=True, eq=False)
class Convergence:
    """What `convergence` returns. It prints as a table.

    `cells`    the grids, coarsest first, without one that served as the reference; in 2D, nx
    `errors`   sqrt(Δx Σ e²) of the positive variable at the end time, on each grid; in 2D with ΔxΔy
    `orders`   log(errors[k]/errors[k+1]) / log(cells[k+1]/cells[k]), so one entry fewer

    >>> import fvrelax as fv
    >>> fv.convergence(fv.problems.advection, [40, 80], method="OneStep").cells.tolist()
    [40, 80]
    """

    cells: Indices
    errors: Array
    _title: str = field(default="L2 error", repr=False)
    _counted: str = field(default="cells", repr=False)

    @property
    def orders(self) -> Array:
        """The order between each grid and the next; NaN where both errors are 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return -np.diff(np.log(self.errors)) / np.diff(np.log(self.cells))

    def plot(self) -> "Figure":
        """Draw the errors over the cells, on logarithmic axes. Returns the Matplotlib figure."""
        return plot_convergence(self.cells, self.errors, self._title, self._counted)

    def __str__(self) -> str:
        orders = ["", *(f"{order:.2f}" for order in self.orders)]
        rows = zip(self.cells, self.errors, orders, strict=True)
        lines = [f"{cells:>12,}{error:>12.3e}{order:>8}".rstrip() for cells, error, order in rows]
        return "\n".join([self._title, f"{self._counted:>12}{'L2 error':>12}{'order':>8}", *lines])

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """A notebook shows the table."""
        return {"text/plain": str(self)}


class _Result(NamedTuple):
    kind: str
    box: Box
    t: float
    u: Array  # the positive variable
    volume: Array  # of each cell, and 0 for a solid one
    error: float | None  # None if no exact solution is known


def convergence(
    make_problem: Callable[..., Problem],
    cells: Iterable[int],
    *,
    executor: "Executor | None" = None,
    **solve_options: Any,
) -> Convergence:
    """Solve `make_problem(cells=n)` for each n in `cells`, and measure errors and orders.

    On a 2D grid, n is the number of cells along x.

    Errors are taken against the problem's exact solution. Where it has none at the end time, they
    are taken against the finest grid, interpolated by a spline of degree 7. That grid has an error
    too, which makes the last order too high: by 0.3 at order 2 if it is twice as fine as the next,
    and by 0.07 if it is four times as fine.

    `executor` is any `concurrent.futures` executor; by default the runs take turns. For a process
    pool, `make_problem` must pickle, as a module's function or a `functools.partial` of one does.

    >>> import fvrelax as fv
    >>> study = fv.convergence(fv.problems.advection, [40, 80], method="OneStep")
    >>> bool(study.errors[1] < study.errors[0] / 64)
    True
    """
    checks.function("make_problem", make_problem)
    sizes = _check_cells(cells)
    for name in solve_options.keys() & {"system", "u0", "t_span"}:
        raise TypeError(f"{name} belongs to the problem; set it in make_problem")
    if executor is None:
        results = [_solve_on(make_problem, n, solve_options) for n in sizes]
    elif not hasattr(executor, "submit") or isinstance(executor, type):
        raise TypeError(f"executor must be one such as ProcessPoolExecutor(), not {executor!r}")
    else:
        # The longest run goes first, so that the short ones fill the other workers.
        futures = [executor.submit(_solve_on, make_problem, n, solve_options) for n in sizes[::-1]]
        try:
            results = [future.result() for future in futures[::-1]]
        finally:
            for future in futures:
                future.cancel()

    finest = results[-1]
    errors, against = [result.error for result in results], "the exact solution"
    if None in errors:
        errors = list(_errors_against(finest, results[:-1]))
        against = " by ".join(f"{n:,}" for n in finest.box.shape) + " cells"
    title = f"{finest.kind} at t = {finest.t:.6g}, against {against}"
    counted = "cells" if len(finest.box.shape) == 1 else "cells in x"
    return Convergence(np.array(sizes[: len(errors)]), np.array(errors), title, counted)


def _check_cells(cells: Any) -> list[int]:
    if isinstance(cells, str) or not np.iterable(cells):
        raise TypeError(f"cells must be a list, such as [100, 200, 400], not {cells!r}")
    sizes = sorted(checks.count(f"cells[{k}]", n, least=3) for k, n in enumerate(cells))
    if len(sizes) < 2 or len(set(sizes)) < len(sizes):
        raise ValueError(f"cells is {sizes}; give at least two grids, and each only once")
    return sizes


def _solve_on(make_problem: Callable[..., Problem], cells: int, options: dict[str, Any]) -> _Result:
    problem = make_problem(cells=cells)
    if not isinstance(problem, Problem):
        raise TypeError(
            f"make_problem must return a problems.Problem(system, u0, t_span), not {problem!r}"
        )
    system = problem.system
    model = model_of(system)
    if model.grid is None or (box := Box.of(model.grid)).shape[0] != cells:
        raise ValueError(f"make_problem(cells={cells}) must give a grid of that size: {system!r}")
    try:
        solution = problem.solve(**options)
    except Exception as failure:
        failure.add_note(f"This was the run on {cells:,} cells.")
        raise
    if solution.status != "finished":
        raise ValueError(f"the callback stopped the run on {cells:,} cells; all must reach the end")

    def first_variable(state: Any, name: str) -> Array:
        """On the whole grid, also if that is split among ranks."""
        own = model.state(name, state)[0].reshape(model.extent)
        return np.concatenate(model.ranks.everyone(own))

    t, u, error = solution.last.t, first_variable(solution.last.u, "the last state"), None
    volume = np.concatenate(model.ranks.everyone(fluid_volumes(model.grid)))
    if (exact := _exact_state(problem, t)) is not None:
        error = l2_norm(u - first_variable(exact, "exact(t)"), volume)
    return _Result(type(system).__name__, box, t, u, volume, error)


def _exact_state(problem: Problem, t: float) -> Array | None:
    if problem.exact is None:
        return None
    try:
        return problem.exact(t)
    except ValueError:
        if preset_of(problem).identity is None:  # a fault in the user's own function must show
            raise
        return None  # a named problem's exact solution has ended


def _errors_against(finest: _Result, results: list[_Result]) -> Iterable[float]:
    from scipy.interpolate import make_interp_spline

    fine = finest.box
    for result in results:
        if (result.box.bounds, result.t) != (fine.bounds, finest.t):
            raise ValueError(
                "with no exact solution, make_problem must give the same interval and end time "
                "for every number of cells"
            )
        if not finest.volume.all():
            raise ValueError(
                "a grid with solid cells needs an exact solution, since a spline through the "
                "finest grid would take their zeros for data; give the Problem one"
            )
        reference = finest.u
        for axis, cells in enumerate(fine.shape):
            degree = min(SPLINE_DEGREE, cells - 1)
            spline = make_interp_spline(fine.centres(axis), reference, k=degree, axis=axis)
            reference = spline(result.box.centres(axis))
        yield l2_norm(result.u - reference, result.volume)
