"""`solve` and `resume`."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ._compiled.arrays import Array
from ._results.solution import Solution
from ._running.start import resume_run, start_run
from ._systems.system import System
from .integrators._methods.methods import Method
from .integrators._relaxation.relaxation import Relaxation

Event = Callable[[float, Array], float]


def solve(
    system: System,
    u0: ArrayLike,
    t_span: tuple[float, float],
    *,
    method: Method | str | None = None,
    relaxation: Relaxation | bool | None = None,
    dt: float | None = None,
    cfl: float | None = None,
    rtol: float | None = None,
    atol: ArrayLike | None = None,
    dt_max: float | None = None,
    breaks: ArrayLike | None = None,
    t_eval: ArrayLike | None = None,
    save_every: int | None = None,
    callback: Callable[[float, Array], Any] | None = None,
    progress: bool = False,
    max_steps: int | None = None,
    max_seconds: float | None = None,
    threads: int | None = None,
    output: str | os.PathLike[str] | None = None,
    gauges: ArrayLike | None = None,
    extremes: bool = False,
    events: Event | Sequence[Event] | None = None,
    dense_output: bool = False,
) -> Solution:
    """Integrate `system` from `u0` over `t_span`, keeping positivity, mass and entropy.

    method       a method or its name. The default is `Rodas3()` under error control for a `PDS`
                 with no entropy and at most 100 components, and else `system.default_method`.
    relaxation   None relaxes wherever that can be done; True or a `Relaxation` raises where it
                 cannot; False turns it off
    dt           the step. A relaxed step advances γ·dt, and one with no γ is halved.
    cfl          Δt = cfl·Δx/max|λ| at each step. The default for conservation laws is 0.9. Under
                 "sharp" it is 0.6 for advection, and 1.2 for a 2D fluid with the default method.
    rtol, atol   error control, with `dt` as the first step and `cfl` as a cap. The default for
                 other systems is rtol=1e-3. `atol` is a number or one per variable, by default
                 1e-3·rtol times the largest initial value. With `Rodas3`, each component has
                 its own, which follows its largest value so far.
    dt_max       the longest step. Where rates, inflows or sources are functions and the step is not
                 fixed, the default is 2% of the time from the start to the next output.
    breaks       times at which such functions jump. Steps land on them and read each side from
                 within. A pulse that is shorter than half of `dt_max` needs them.
    t_eval       save exactly these times, by landing steps on them
    save_every   save every k-th step and both ends. By default only the ends are saved.
    callback     `callback(t, u)` runs after each step on a read-only view, which the next step
                 overwrites. Returning True stops the run.
    progress     show a progress bar
    max_steps, max_seconds   stop with a `SolveError` at this limit
    threads      by default as many as help. The result does not depend on it.
    output       a new Zarr store, such as "run.zarr". Each saved state goes there as it comes, and
                 `solution.u[k]` reads it back. It needs the extra `zarr`.
    gauges       points on the grid, at which `solution.gauges` has the primitive variables and the
                 species after each step
    extremes     keep the least and the greatest values of each cell, as `solution.extremes`
    events       for a `PDS`, functions of (t, u) whose zeros go to `solution.t_events` and
                 `solution.u_events`. As in SciPy's `solve_ivp`, one may have the attributes
                 `terminal`, which ends the run with the status "event", and `direction`. Two zeros
                 within one step are not seen.
    dense_output for a `PDS`, keep what `solution.dense(t)` needs

    Rates are not evaluated beyond the end time, with two exceptions: a landing step with γ < 1,
    and a method with a stage beyond its step, such as MPRK22 with alpha > 1.

    Bad arguments raise `ValueError` or `TypeError`. A run that cannot go on raises `SolveError`,
    and Ctrl-C raises a `KeyboardInterrupt`; both carry the `.solution` so far.

    >>> import fvrelax as fv
    >>> tube = fv.problems.sod().solve(gauges=[0.6], extremes=True)
    >>> round(float(tube.gauges.values["pressure"][-1, 0]), 2)
    0.3
    """
    return start_run(**locals())


def resume(
    solution: Solution | str | os.PathLike[str],
    t_end: float | None = None,
    *,
    system: System | None = None,
    t_eval: ArrayLike | None = None,
    save_every: int | None = None,
    callback: Callable[[float, Array], Any] | None = None,
    progress: bool = False,
    max_steps: int | None = None,
    max_seconds: float | None = None,
    threads: int | None = None,
    events: Event | Sequence[Event] | None = None,
) -> Solution:
    """Continue a run to `t_end`, by default to the end that it was asked for.

    Returns a new solution for the whole run. On the same machine it equals, bit for bit, an
    unbroken run with the same output times. The other options are those of `solve`; limits count
    from here, and `t_eval` and `save_every` carry over unless one is given.

    A run whose states are in a store goes on in that store. `solution` may also be its path.

    A file holds no code, so a loaded solution whose system has your own functions needs `system`,
    and one with events needs `events`. Gauges, extremes and dense output go on as they were.

    >>> import fvrelax as fv
    >>> fv.resume(fv.problems.sod(t_end=0.1).solve(), 0.2).last.t
    0.2
    """
    return resume_run(**locals())
