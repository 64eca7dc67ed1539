"""PyClaw's two Fortran solvers, classic and SharpClaw, on the data of an fvrelax problem.

They run with no controller and no output. PyClaw allocates in every step, so to be fair to it,
start Python with the settings of `timing.ALLOCATOR`.
"""

import gc
from collections.abc import Callable
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np
from runs import Failure, Problem, Run, Runner, equal_steps, finished, left_inflow, sides

import fvrelax as fv

CFL = 0.9
SHARPCLAW_CFL = {1: 2.45, 2: 1.5}  # its default of 2.45 is unstable in the plane
RIEMANN_SOLVERS = {
    ("Advection", 1, "Roe"): "advection_1D",
    ("Advection", 2, "Roe"): "vc_advection_2D",
    ("ShallowWater", 1, "Roe"): "shallow_roe_with_efix_1D",
    ("ShallowWater", 1, "HLLE"): "shallow_hlle_1D",
    ("Euler", 1, "Roe"): "euler_with_efix_1D",
    ("Euler", 1, "HLLE"): "euler_hlle_1D",
    ("Euler", 2, "Roe"): "euler_4wave_2D",
    ("Euler", 2, "HLLE"): "euler_hlle_2D",
}


def pyclaw(
    problem: Problem,
    *,
    limiter: str | None = "MC",
    riemann: str = "Roe",
    fixed: bool = False,
    split: bool = False,
) -> Runner:
    """The classic second-order scheme. In the plane it is unsplit, unless `split`.

    `fixed` steps spare it a copy of the state, where the fastest wave keeps its speed.
    """
    claw, dimensions = _import_clawpack()[0], len(problem.system.grid.shape)
    # HLLE has no transverse solver, which halves its stable step in the plane.
    transverse = dimensions == 2 and riemann == "Roe" and not split
    cfl = CFL if dimensions == 1 or transverse or split else CFL / 2

    def make_solver() -> Any:
        solver = getattr(claw, f"ClawSolver{dimensions}D")(_riemann_solver(problem, riemann))
        solver.limiters = getattr(claw.limiters.tvd, limiter) if limiter else 0
        solver.cfl_desired, solver.cfl_max = cfl, cfl / CFL
        if dimensions == 2:
            solver.dimensional_split, solver.transverse_waves = split, 2 * transverse
        return solver

    return _runner(problem, make_solver, cfl, fixed)


def sharpclaw(problem: Problem, *, weno_order: int = 5, cfl: float | None = None) -> Runner:
    """WENO of an odd order, with the ten-stage SSP Runge-Kutta method of order 4."""
    claw, dimensions = _import_clawpack()[0], len(problem.system.grid.shape)
    cfl = cfl or SHARPCLAW_CFL[dimensions]

    def make_solver() -> Any:
        solver = getattr(claw, f"SharpClawSolver{dimensions}D")(_riemann_solver(problem, "Roe"))
        solver.weno_order, solver.cfl_desired = weno_order, cfl
        solver.cfl_max = min(cfl / CFL, 2.5)
        return solver

    return _runner(problem, make_solver, cfl, fixed=False)


def _import_clawpack() -> tuple[Any, Any]:
    # On import PyClaw would take over the root logger and open pyclaw.log in the working directory.
    with mock.patch("logging.config.fileConfig"):
        from clawpack import pyclaw, riemann
    return pyclaw, riemann


def _riemann_solver(problem: Problem, kind: str) -> Any:
    key = type(problem.system).__name__, len(problem.system.grid.shape), kind
    return getattr(_import_clawpack()[1], RIEMANN_SOLVERS[key])


def _constants_and_speed(problem: Problem) -> tuple[dict[str, float], float]:
    """What the Riemann solver needs to know, and the fastest wave at the start."""
    system, u = problem.system, problem.u0
    if isinstance(system, fv.Advection):
        return {"u": system.speed} if u.ndim == 1 else {}, np.abs(system.speed).max()
    if isinstance(system, fv.ShallowWater):
        h, q = u[:, u[0] > 0]
        return {"grav": system.gravity}, np.max(np.abs(q) / h + np.sqrt(system.gravity * h))
    u, inflow = u.reshape(len(u), -1), left_inflow(problem)
    u = u if inflow is None else np.hstack([u, inflow])
    v, kappa = u[1:-1] / u[0], system.heat_ratio
    sound = np.sqrt(kappa * (kappa - 1) * (u[-1] / u[0] - (v**2).sum(axis=0) / 2))
    return {"gamma": kappa}, np.max(np.abs(v) + sound)


def _set_boundaries(solver: Any, problem: Problem) -> None:
    known, inflow = _import_clawpack()[0].BC, left_inflow(problem)
    kinds = {"periodic": known.periodic, "wall": known.wall, "outflow": known.extrap}
    for axis, pair in enumerate(sides(problem)):
        solver.bc_lower[axis], solver.bc_upper[axis] = (
            known.custom if isinstance(side, fv.Inflow) else kinds[side] for side in pair
        )

    def flow_in(state: Any, dim: Any, t: float, q: np.ndarray, aux: Any, ghosts: int) -> None:
        q[:, :ghosts, ghosts:-ghosts] = inflow[:, None]

    solver.user_bc_lower = flow_in
    solver.aux_bc_lower, solver.aux_bc_upper = solver.bc_lower, solver.bc_upper


def _runner(problem: Problem, make_solver: Callable[[], Any], cfl: float, fixed: bool) -> Runner:
    claw, grid, (start, end) = _import_clawpack()[0], problem.system.grid, problem.t_span
    constants, speed = _constants_and_speed(problem)
    _, dt = equal_steps(problem, cfl * grid.dx / speed)
    extents = [np.atleast_1d(given).tolist() for given in (grid.lower, grid.upper, grid.cells)]

    # On the low faces. Each component must be constant along its own axis, as in `rotation`.
    winds = getattr(problem.system, "speed", ()) if len(grid.shape) == 2 else ()

    def refuse_to_stall(solver: Any, state: Any) -> None:
        if not solver.dt > 1e-14 * (end - start):
            raise Failure("stalls" if np.isfinite(state.q).all() else "NaN")

    def run() -> Run:
        # SharpClaw's work arrays are Fortran globals that a solver frees when it is collected.
        # So each run has its own solver, and the last one must be gone by now.
        gc.collect()
        solver = make_solver()
        _set_boundaries(solver, problem)
        solver.dt_variable = not (fixed or isinstance(problem.system, fv.Advection))
        solver.dt = solver.dt_initial = dt
        solver.max_steps, solver.before_step = 10**6, refuse_to_stall
        domain = claw.Domain(*extents)
        state = claw.State(domain, solver.num_eqn, len(winds))
        if winds:
            state.aux[:] = winds
        state.problem_data.update(constants)
        state.q[:] = problem.u0
        solution = claw.Solution(state, domain)
        solver.setup(solution)
        began = perf_counter()
        steps = solver.evolve_to_time(solution, end - start)["numsteps"]
        seconds = perf_counter() - began
        u = np.array(state.q).reshape(problem.u0.shape)
        return finished(problem, u, start + solution.t, steps, seconds)

    return run
