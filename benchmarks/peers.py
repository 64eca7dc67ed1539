"""PyMPDATA, pyro2 and SciPy's LSODA, on the data of an fvrelax problem and on one thread."""

import contextlib
import functools
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import numba
import numpy as np
from claw import CFL, pyclaw, sharpclaw
from runs import Failure, Problem, Run, Runner, equal_steps, finished, left_inflow, sides


def installed(builder: Callable[..., Runner]) -> bool:
    """Whether a builder, with or without options bound to it, can run. If not, say so."""
    modules = {pyclaw: "clawpack", sharpclaw: "clawpack", pympdata: "PyMPDATA", pyro2: "pyro"}
    module = modules.get(getattr(builder, "func", builder))
    return module is None or _has(module)


@functools.cache
def _has(module: str) -> bool:
    if not (found := find_spec(module) is not None):
        print(f"Skipping {module}, which is not installed; see docs/performance.md.")
    return found


@functools.cache
def _mpdata_stepper(nonoscillatory: bool, dimensions: int) -> Any:
    from PyMPDATA import Options, Stepper

    options = Options(
        n_iters=2, third_order_terms=True, infinite_gauge=True, nonoscillatory=nonoscillatory
    )
    # Told the grid, it would compile anew for each one.
    return Stepper(options=options, n_dims=dimensions, n_threads=1)


def pympdata(problem: Problem, *, nonoscillatory: bool = False) -> Runner:
    """Periodic advection by two passes of MPDATA, with third-order terms and infinite gauge.

    Each component of the wind must be constant along its own axis, as in `rotation`.
    """
    from PyMPDATA import ScalarField, Solver, VectorField
    from PyMPDATA.boundary_conditions import Periodic

    grid, axes = problem.system.grid, range(problem.u0.ndim)
    winds = np.broadcast_to(problem.system.speed, (len(axes), *grid.shape))
    steps, dt = equal_steps(problem, CFL * grid.dx / np.abs(winds).sum(axis=0).max())
    stepper = _mpdata_stepper(nonoscillatory, len(axes))
    layout = {"halo": stepper.options.n_halo, "boundary_conditions": (Periodic(),) * len(axes)}
    faces = [np.append(winds[k], winds[k].take([0], k), k) for k in axes]

    def advance(count: int) -> tuple[np.ndarray, float]:
        courant = VectorField(tuple(a * dt / grid.dx for a in faces), **layout)
        solver = Solver(stepper, ScalarField(problem.u0, **layout), courant)
        # Every call spends some 10 ms on typing its arguments. PyMPDATA's own clock, read around
        # the compiled time loop, gives nanoseconds a step without that.
        seconds = 1e-9 * count * solver.advance(n_steps=count)
        return solver.advectee.get().copy(), seconds

    def run() -> Run:
        u, seconds = advance(steps)
        return finished(problem, u, problem.t_span[0] + steps * dt, steps, seconds)

    advance(1)
    return run


PYRO_VARIABLES = ("density", "x-momentum", "y-momentum", "energy")


def _pyro_simulation(problem: Problem) -> Any:
    from pyro import Pyro

    grid, (start, end) = problem.system.grid, problem.t_span
    settings = {
        "eos.gamma": problem.system.heat_ratio,
        "driver.tmax": end - start,
        "driver.max_steps": 10**5,
        "driver.init_tstep_factor": 1.0,  # by default it spends seven steps on reaching its CFL
    }
    for k, (axis, pair) in enumerate(zip("xy", sides(problem), strict=True)):
        settings[f"mesh.n{axis}"] = grid.cells[k]
        settings[f"mesh.{axis}min"], settings[f"mesh.{axis}max"] = grid.lower[k], grid.upper[k]
        for letter, side in zip("lr", pair, strict=True):
            kind = "reflect" if side == "wall" else "periodic" if side == "periodic" else "outflow"
            settings[f"mesh.{axis}{letter}boundary"] = kind

    def fill(data: Any, parameters: Any) -> None:
        for name, values in zip(PYRO_VARIABLES, problem.u0, strict=True):
            data.get_var(name).v()[:] = values

    # It writes its settings to the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        driver = Pyro("compressible")
        driver.add_problem("given", fill)
        driver.initialize_problem("given", inputs_dict=settings)
    return driver.get_sim()


def pyro2(problem: Problem) -> Runner:
    """The gas in the plane by the unsplit solver `compressible`, with its default settings."""
    inflow = left_inflow(problem)

    def step(simulation: Any) -> None:
        data, ghosts = simulation.cc_data, simulation.cc_data.grid.ng
        data.fill_BC_all()
        if inflow is not None:
            for name, values in zip(PYRO_VARIABLES, inflow, strict=True):
                data.get_var(name)[:ghosts, ghosts:-ghosts] = values
        simulation.compute_timestep()
        try:
            simulation.evolve()
        except AssertionError as error:  # its own check of density and internal energy
            raise Failure("invalid state") from error

    def run() -> Run:
        simulation = _pyro_simulation(problem)
        start = perf_counter()
        while not simulation.finished():
            step(simulation)
        seconds, data = perf_counter() - start, simulation.cc_data
        u = np.array([data.get_var(name).v() for name in PYRO_VARIABLES])
        return finished(problem, u, problem.t_span[0] + data.t, simulation.n, seconds)

    step(_pyro_simulation(problem))
    return run


def lsoda(problem: Problem, *, tolerance: float) -> Runner:
    """The porous medium equation by banded LSODA, with rtol = atol = tolerance."""
    from scipy.integrate import odeint

    u0, end, exponent = problem.u0, problem.t_span[1], problem.system.exponent
    cells, scale = len(u0), exponent / (2 * problem.system.grid.dx**2)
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
            problem.t_span,
            args=(work,),
            ml=1,
            mu=1,
            rtol=tolerance,
            atol=tolerance,
            mxstep=10**8,
            full_output=True,
        )
        seconds = perf_counter() - start
        if not info["tcur"][-1] >= end:
            raise Failure("stalls")
        return finished(problem, u[-1], end, int(info["nst"][-1]), seconds)

    return run
