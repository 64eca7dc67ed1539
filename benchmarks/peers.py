"""The tools that one would pick instead of fvrelax, each with its best fair settings.

Every builder returns a `Runner`. Building it imports, compiles and warms up; calling it runs once
from the initial data and times the time stepping alone. All peers use one thread.

The advection problem is u = 2 + 1.9 sin π(x - t) on the periodic interval [0, 2], from point values
at cell centres. The schemes are translation invariant and close to linear there, so the finite
volume codes keep their order on point values.

PyClaw and py-pde allocate in every step. To be fair to them, start Python with
``MALLOC_TRIM_THRESHOLD_=4000000000 MALLOC_MMAP_MAX_=0``.
"""

import gc
import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from time import perf_counter
from typing import Any
from unittest import mock

import numba
import numpy as np

CFL = 0.9
SHARPCLAW_CFL = 2.45

MPDATA_VARIANTS: dict[str, dict[str, Any]] = {
    "basic": {"n_iters": 2},
    "infinite_gauge": {"n_iters": 2, "infinite_gauge": True},
    "third_order": {"n_iters": 3, "third_order_terms": True},
    "third_order_infinite_gauge": {"n_iters": 2, "third_order_terms": True, "infinite_gauge": True},
}


@dataclass(frozen=True)
class Run:
    """One finished run."""

    u: np.ndarray  # final state at cell centres, (cells,) or (2, cells)
    t: float
    steps: int
    seconds: float  # time stepping only


Runner = Callable[[], Run]


def missing() -> dict[str, str]:
    """Give the reason for each builder whose peer is not installed."""
    peers: list[tuple[str, str, list[Callable[..., Runner]]]] = [
        ("clawpack", "clawpack", [pyclaw_classic, sharpclaw, pyclaw_roe]),
        ("PyMPDATA", "PyMPDATA", [pympdata]),
        ("pde", "py-pde", [py_pde]),
    ]
    return {
        builder.__name__: f"{package} is not installed (pip install {package})"
        for module, package, builders in peers
        if find_spec(module) is None
        for builder in builders
    }


def advection_exact(cells: int, t: float) -> np.ndarray:
    """Return the solution of the advection problem at cell centres."""
    return 2 + 1.9 * np.sin(np.pi * (_centres(0, 2, cells) - t))


def roe_exact(cells: int, t: float) -> np.ndarray:
    """Return depth and discharge of a shallow-water simple wave on the periodic [0, 1], g = 1.

    The wave speed c = √h starts as 1 + 0.025 sin 2πx, and v = 2c - 3/2. Then c is constant along
    x = ξ + (3c - 3/2) t, until these lines cross at t = 1/(0.15 π) ≈ 2.12.
    """
    from scipy.optimize import newton

    if not 0 <= t <= 2:
        raise ValueError(f"t is {t}, but the wave breaks soon after 2; choose t in [0, 2]")
    x = _centres(0, 1, cells)

    def wave_speed(foot: np.ndarray) -> np.ndarray:
        return 1 + 0.025 * np.sin(2 * np.pi * foot)

    foot = newton(
        lambda foot: foot + (3 * wave_speed(foot) - 1.5) * t - x,
        x - 1.5 * t,
        fprime=lambda foot: 1 + 0.15 * np.pi * t * np.cos(2 * np.pi * foot),
        tol=1e-13,
    )
    c = wave_speed(foot)
    return np.array([c**2, c**2 * (2 * c - 1.5)])


def barenblatt_exact(cells: int, t: float, exponent: float = 3) -> np.ndarray:
    """Return Barenblatt's solution of u_t = (uᵐ)_xx at the cell centres of [-6, 6]."""
    k = 1 / (exponent + 1)
    parabola = 1 - k * (exponent - 1) / (2 * exponent) * (_centres(-6, 6, cells) / t**k) ** 2
    return np.maximum(parabola, 0) ** (1 / (exponent - 1)) / t**k


def pyclaw_classic(cells: int, t_end: float, *, limited: bool = False) -> Runner:
    """Advect with PyClaw's second-order Fortran scheme, with the MC limiter or with none."""
    pyclaw, riemann = _import_clawpack()

    def make_solver() -> Any:
        solver = pyclaw.ClawSolver1D(riemann.advection_1D)
        solver.limiters = pyclaw.limiters.tvd.MC if limited else 0
        return solver

    steps = _steps(t_end, CFL * 2 / cells)
    return _pyclaw_runner(make_solver, advection_exact(cells, 0), 2, {"u": 1.0}, t_end, steps)


def sharpclaw(
    cells: int, t_end: float, *, weno_order: int = 7, cfl: float = SHARPCLAW_CFL
) -> Runner:
    """Advect with WENO of an odd order from 5 to 17 and the ten-stage SSP Runge-Kutta method.

    From order 7 on the time error dominates. A higher order at a lower `cfl` then needs fewer cells
    but as many steps, and on small grids the steps are the cost.
    """
    if weno_order not in range(5, 18, 2):
        raise ValueError(f"weno_order is {weno_order}; choose an odd number from 5 to 17")
    pyclaw, riemann = _import_clawpack()

    def make_solver() -> Any:
        solver = pyclaw.SharpClawSolver1D(riemann.advection_1D)
        solver.weno_order = weno_order
        return solver

    steps = _steps(t_end, cfl * 2 / cells)
    return _pyclaw_runner(make_solver, advection_exact(cells, 0), 2, {"u": 1.0}, t_end, steps)


def pyclaw_roe(cells: int, t_end: float, *, limited: bool = False) -> Runner:
    """Run the wave of `roe_exact` with PyClaw's Roe solver, with the MC limiter or with none."""
    pyclaw, riemann = _import_clawpack()

    def make_solver() -> Any:
        solver = pyclaw.ClawSolver1D(riemann.shallow_roe_with_efix_1D)
        solver.limiters = pyclaw.limiters.tvd.MC if limited else 0
        return solver

    u0 = roe_exact(cells, 0)
    # A simple wave keeps its largest speed, so fixed steps hold the CFL number.
    speed = float(np.max(u0[1] / u0[0] + np.sqrt(u0[0])))
    steps = _steps(t_end, CFL / (cells * speed))
    return _pyclaw_runner(make_solver, u0, 1, {"grav": 1.0}, t_end, steps)


def pympdata(cells: int, t_end: float, *, variant: str = "third_order_infinite_gauge") -> Runner:
    """Advect with one of `MPDATA_VARIANTS`. Each variant and cell count compiles anew."""
    if variant not in MPDATA_VARIANTS:
        raise ValueError(f"variant is {variant!r}; choose one of {', '.join(MPDATA_VARIANTS)}")
    from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
    from PyMPDATA.boundary_conditions import Periodic

    dx = 2 / cells
    steps = _steps(t_end, CFL * dx)
    dt = t_end / steps
    u0 = advection_exact(cells, 0)
    options = Options(**MPDATA_VARIANTS[variant])
    layout = {"halo": options.n_halo, "boundary_conditions": (Periodic(),)}
    # Giving the grid makes the loop bounds compile-time constants.
    stepper = Stepper(options=options, grid=(cells,), n_threads=1)

    def advance(count: int) -> Run:
        courant = VectorField((np.full(cells + 1, dt / dx),), **layout)
        solver = Solver(stepper, ScalarField(u0, **layout), courant)
        # Every call spends some 10 ms on typing its arguments, far more than a small run takes.
        # PyMPDATA's own clock, read inside the compiled loop, gives nanoseconds a step without it.
        seconds = 1e-9 * count * solver.advance(n_steps=count)
        return Run(solver.advectee.get().copy(), count * dt, count, seconds)

    advance(1)
    return lambda: advance(steps)


def py_pde(cells: int, t_end: float) -> Runner:
    """Advect with py-pde's central differences and classical Runge-Kutta method."""
    import pde

    steps = _steps(t_end, CFL * 2 / cells)
    grid = pde.CartesianGrid([(0, 2)], cells, periodic=True)
    initial = pde.ScalarField(grid, advection_exact(cells, 0))
    solver = pde.RungeKuttaSolver(pde.PDE({"u": "-d_dx(u)"}), backend="numba", adaptive=False)
    with pde.config({"backend.numba.multithreading": "never"}):
        # The bare stepper: `solve` would add trackers and compile again on every call.
        stepper = solver.make_stepper(initial, t_end / steps)
        stepper(initial.copy(), 0.0, t_end / steps)

    def run() -> Run:
        state = initial.copy()
        solver.info["steps"] = 0
        start = perf_counter()
        t = stepper(state, 0.0, float(t_end))
        seconds = perf_counter() - start
        return Run(state.data, t, solver.info["steps"], seconds)

    return run


def lsoda_barenblatt(cells: int, tolerance: float, exponent: float = 3) -> Runner:
    """Run the porous medium equation from t = 1 to 2 with banded LSODA, rtol = atol = tolerance."""
    from scipy.integrate import odeint

    u0 = barenblatt_exact(cells, 1, exponent)
    scale = exponent / (2 * (12 / cells) ** 2)
    # A whole power known at compile time becomes a few multiplications.
    power = int(exponent - 1) if exponent == int(exponent) else exponent - 1

    @numba.njit
    def rhs(u: np.ndarray, t: float, out: np.ndarray) -> np.ndarray:
        # Summation by parts, with no flux through the ends. LSODA lets u dip below zero.
        behind = 0.0
        for i in range(u.size - 1):
            ahead = scale * (abs(u[i]) ** power + abs(u[i + 1]) ** power) * (u[i + 1] - u[i])
            out[i] = ahead - behind
            behind = ahead
        out[-1] = -behind
        return out

    work = np.empty(cells)
    rhs(u0, 1.0, work)

    def run() -> Run:
        start = perf_counter()
        # Unlike `solve_ivp`, `odeint` does not return to Python after each step.
        u, info = odeint(
            rhs,
            u0,
            [1.0, 2.0],
            args=(work,),
            ml=1,
            mu=1,
            rtol=tolerance,
            atol=tolerance,
            mxstep=10**8,
            full_output=True,
        )
        seconds = perf_counter() - start
        if not info["tcur"][-1] >= 2:
            raise RuntimeError(f"LSODA stopped early; try another tolerance. {info['message']}")
        return Run(u[-1], 2.0, int(info["nst"][-1]), seconds)

    return run


def _centres(lower: float, upper: float, cells: int) -> np.ndarray:
    return lower + (np.arange(cells) + 0.5) * (upper - lower) / cells


def _steps(t_end: float, longest: float) -> int:
    """Count the fewest equal steps to `t_end` that are at most `longest`, up to rounding."""
    if not t_end > 0:
        raise ValueError(f"t_end is {t_end}; it must be positive")
    return math.ceil(t_end / longest * (1 - 1e-14))


def _import_clawpack() -> tuple[Any, Any]:
    # On import PyClaw would take over the root logger and open pyclaw.log in the working directory.
    with mock.patch("logging.config.fileConfig"):
        from clawpack import pyclaw, riemann
    return pyclaw, riemann


def _pyclaw_runner(
    make_solver: Callable[[], Any],
    u0: np.ndarray,
    length: float,
    constants: dict[str, float],
    t_end: float,
    steps: int,
) -> Runner:
    """Drive a solver with no controller, and with fixed steps, which need no backup copy."""
    pyclaw, _ = _import_clawpack()
    dt = t_end / steps

    def advance(count: int) -> Run:
        # SharpClaw's work arrays are Fortran globals that a solver frees when it is collected.
        # So each run has its own solver, and the last one must be gone by now.
        gc.collect()
        solver = make_solver()
        solver.all_bcs = pyclaw.BC.periodic
        solver.dt_variable = False
        solver.dt = solver.dt_initial = dt
        domain = pyclaw.Domain(pyclaw.Dimension(0.0, length, u0.shape[-1], name="x"))
        state = pyclaw.State(domain, solver.num_eqn)
        state.problem_data.update(constants)
        state.q[:] = u0
        solution = pyclaw.Solution(state, domain)
        solver.setup(solution)
        start = perf_counter()
        status = solver.evolve_to_time(solution, count * dt)
        seconds = perf_counter() - start
        return Run(state.q.reshape(u0.shape).copy(), solution.t, status["numsteps"], seconds)

    advance(1)
    return lambda: advance(steps)
