"""Three dimensions and viscosity at full size. taylor_green.py has the turbulent vortex.

invariants  the inviscid Taylor-Green vortex on 32³
sedov       the radius of the blast on 48³
oblique     the order of each scheme on a wave that crosses all axes
viscous     the orders on three exact solutions
stiff       the cost of a viscous limit that lies a hundred times below the CFL step
cost        a cell and step in 3D against one in 2D, on 64³; `large` is the same on 256³
memory      the peak under OneStep, on Linux
pyclaw      OneStep against PyClaw's classic solver
threads     two against one; `ranks` is the same for MPI
"""

import gc
import sys
import time
from collections.abc import Callable
from subprocess import check_output
from typing import Any
from unittest import mock

import numpy as np
from large_runs import MPIEXEC
from processes import python
from runs import Problem, first_steps
from timing import median, parse_rows, ratio, report, restart_with_allocator

import fvrelax as fv

METHODS = {"OneStep": "OneStep", "the method of lines": None}
ROUNDS = 3


def invariants() -> None:
    rows = []
    for name, end, dissipation, method in (
        ("no dissipation", 10, None, None),
        ("sharp", 20, "sharp", None),
        ("OneStep", 20, "sharp", "OneStep"),
    ):
        problem = fv.problems.taylor_green(
            cells=32, t_end=end, viscosity=0, dissipation=dissipation
        )
        solution = problem.solve(method=method, threads=1)
        stats = solution.stats
        drifts = (f"{drift:.1e}" for drift in (stats.mass_drift, stats.entropy_drift))
        rows.append([name, solution.last.t, stats.steps, *drifts])
    header = ["scheme", "reached t", "steps", "mass drift", "entropy drift"]
    report("invariants_3d", "The inviscid Taylor-Green vortex on 32³", header, rows)


def _front(r: np.ndarray, density: np.ndarray) -> float:
    """Where the density has fallen half way from its peak to that of the gas at rest."""
    ahead = slice(density.argmax(), None)
    half = (density.max() + 1) / 2
    return float(np.interp(-half, np.maximum.accumulate(-density[ahead]), r[ahead]))


def sedov() -> None:
    rows, k = [], np.arange(48)
    for name, method in METHODS.items():
        solution = fv.problems.sedov(cells=(48, 48, 48)).solve(method=method, threads=1)
        density, x = solution.last.u[0], solution.grid.x[:, 0, 0]
        rays = [(x, density[:, 0, 0]), (x, density[0, 0]), (np.sqrt(3) * x, density[k, k, k])]
        radii = [f"{_front(*ray):.3f} ({ray[0][ray[1].argmax()]:.3f})" for ray in rays]
        rows.append([name, solution.stats.steps, *radii])
    header = ["method", "steps", "along x", "along z", "along the diagonal"]
    title = "Sedov's blast on 48³, whose exact radius is 1: the front (and the densest cell)"
    report("sedov_3d", title, header, rows)


def _orders(error: Callable[[int], float], sizes: list[int]) -> str:
    errors = [error(cells) for cells in sizes]
    orders = -np.diff(np.log(errors)) / np.diff(np.log(sizes))
    return f"{', '.join(f'{order:.2f}' for order in orders)} (error {errors[-1]:.1e})"


def oblique() -> None:
    def error(cells: int, method: str | None, options: dict[str, Any]) -> float:
        gas = fv.Euler(fv.Grid((0, 0, 0), (1, 1, 1), cells), **options)
        phase = 2 * np.pi * (gas.grid.x + gas.grid.y - gas.grid.z)
        u0 = gas.conserved(2 + np.sin(phase), (1.0, 0.5, -0.25), 1.0)
        cfl = 0.9 if method else 0.6 * 16 / cells  # so that the error in time stays below
        u = fv.solve(gas, u0, (0, 0.05), method=method, cfl=cfl, threads=1).last.u
        return np.abs(u[0] - 2 - np.sin(phase - 2 * np.pi * 1.75 * 0.05)).mean()

    schemes = [(None, {"dissipation": None, "order": order}) for order in (2, 4, 6)]
    schemes += [(None, {"dissipation": name}) for name in ("rusanov", "limited", "smooth", "sharp")]
    rows = [
        [method or options, _orders(lambda n, a=method, b=options: error(n, a, b), [16, 32, 48])]
        for method, options in [*schemes, ("OneStep", {})]
    ]
    report("oblique_3d", "An oblique wave in the gas, on 16³ to 48³", ["scheme", "L¹ orders"], rows)


def _channel(cells: int, walls: Any, viscosity: float) -> fv.Euler:
    grid = fv.Grid((0, 0), (1, 1), (3, cells))
    return fv.Euler(grid, viscosity=viscosity, boundary={"x": "periodic", "y": walls})


def _shock(cells: int, method: str | None) -> float:
    problem = fv.problems.viscous_shock(cells=cells)
    return np.abs(problem.solve(method=method).last.u - problem.u0).max()


def _shear(cells: int, method: str | None) -> float:
    gas = fv.Euler(fv.Grid((0, 0), (1, 1), cells), viscosity=0.01)
    wave = 1e-6 * np.sin(2 * np.pi * (gas.grid.x + gas.grid.y))
    u = fv.solve(gas, gas.conserved(1.0, (wave, -wave), 1.0), (0, 0.5), method=method).last.u
    return np.abs(u[1] - wave * np.exp(-8 * np.pi**2 * 0.01 * 0.5)).max() / 1e-6


def _couette(cells: int, method: str | None) -> float:
    gas = _channel(cells, (fv.NoSlip(temperature=1), fv.NoSlip((1.5, 0), temperature=1.2)), 0.2)
    y = gas.grid.y
    u = fv.solve(gas, gas.conserved(np.ones_like(y), 0, 1), (0, 20), method=method).last.u
    exact = 1 + 0.2 * y + 0.72 * 0.4 / 1.4 * 1.5**2 / 2 * y * (1 - y)
    return np.abs(gas.primitive(u).pressure / u[0] - exact).max()


def viscous() -> None:
    cases = {
        "viscous_shock": (_shock, [100, 200, 400, 800]),
        "an oblique shear wave": (_shear, [16, 32, 64, 128]),
        "the temperature of Couette flow": (_couette, [8, 16, 32, 64]),
    }
    rows = [
        [name, sizes, *(_orders(lambda n, f=f, m=m: f(n, m), sizes) for m in METHODS.values())]
        for name, (f, sizes) in cases.items()
    ]
    report("viscous", "Orders of the largest error", ["case", "cells", *METHODS], rows)


def _wave(dimensions: int, cells: int, comm: Any = None, **options: Any) -> Problem:
    """Smooth, and uniform along no axis."""
    grid = fv.Grid(
        *((0, 1) if dimensions == 1 else ((0,) * dimensions, (1,) * dimensions)), cells, comm=comm
    )
    wave = np.sin(2 * np.pi * sum(getattr(grid, axis) for axis in "xyz"[:dimensions]))
    gas = fv.Euler(grid, **options)
    return Problem(gas, gas.conserved(1 + 0.1 * wave, 0.5, 1 + 0.01 * wave), (0.0, 1e3))


def _step_cost(
    problem: Problem, steps: int, skipped: int = 2, **options: Any
) -> tuple[float, float]:
    """Nanoseconds for a cell and step, and Δt. The first steps touch new memory, and are short."""
    times: list[float] = []
    options = {"threads": 1, "callback": lambda t, u: times.append(time.perf_counter())} | options
    solution = first_steps(problem, steps + skipped, **options)
    cost = 1e9 * np.median(np.diff(times[-steps - 1 :])) / np.prod(problem.system.grid.cells)
    return float(cost), solution.history.dt[-1]


def stiff() -> None:
    rows = []
    for dimensions, cells in ((1, 20_000), (2, 160), (3, 32)):
        for name, method in METHODS.items():
            plain = _wave(dimensions, cells)
            dt = _step_cost(plain, 2, method=method)[1]
            # Heat diffuses fastest: with 1.4/0.72 times the kinematic viscosity.
            viscosity = 100 / dt * 0.9 / (2 * dimensions * cells**2 * 1.4 / 0.72)
            problems = _wave(dimensions, cells, viscosity=viscosity), plain
            costs = [
                [np.divide(*_step_cost(one, 4, 8, method=method)) for one in problems]
                for _ in range(ROUNDS)
            ]
            rows.append([f"{dimensions}D", name, ratio(*zip(*costs, strict=True))])
    title = "A viscous limit a hundred times below the CFL step"
    report("stiff", title, ["grid", "method", "time over that with no viscosity"], rows)


def cost(cells: int = 64, steps: int = 6, rounds: int = ROUNDS) -> None:
    rows, problems = [], (_wave(3, cells), _wave(2, round(cells**1.5)))
    for name, method in list(METHODS.items())[: 1 if cells > 200 else 2]:  # for want of memory
        costs = [
            [_step_cost(one, steps, method=method)[0] for one in problems] for _ in range(rounds)
        ]
        box, plane = zip(*costs, strict=True)
        rows.append([name, median(box), median(plane), ratio(box, plane)])
    title = f"A cell and step of the gas on {cells}³, and on a square of as many cells"
    report(f"cost_3d_{cells}", title, ["method", "3D, ns", "2D, ns", "ratio"], rows)


def large() -> None:
    cost(256, 2, 1)


PEAK = """
import re, fvrelax as fv
def peak(cells):
    problem = fv.problems.taylor_green(cells=cells, t_end=1 / cells, viscosity={viscosity})
    assert problem.solve(method="OneStep", threads=1).stats.steps > 2
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = peak(8)
print((peak({cells}) - before) / {cells}**3)
"""


def memory() -> None:
    rows = []
    for cells, viscosity in ((160, 0), (256, 0), (160, 1 / 1600)):
        # A small run fills the cache, so that no peak of the compiler hides ours.
        peaks = [python(PEAK.format(cells=n, viscosity=viscosity))[1] for n in (9, cells)]
        rows.append([f"{cells}³", viscosity, f"{float(peaks[1]):.1f}"])
    title = "Peak bytes per cell under OneStep, with the input and the output"
    report("memory_3d", title, ["grid", "viscosity", "bytes"], rows)


def _claw(problem: Problem, dt: float, splits: bool) -> tuple[float, np.ndarray]:
    with mock.patch("logging.config.fileConfig"):  # it would open pyclaw.log
        from clawpack import pyclaw, riemann

    gc.collect()
    grid, solver = problem.system.grid, pyclaw.ClawSolver3D(riemann.euler_3D)
    solver.dimensional_split, solver.transverse_waves = splits, 0 if splits else 22
    solver.limiters, solver.all_bcs = pyclaw.limiters.tvd.MC, pyclaw.BC.periodic
    solver.dt_variable, solver.dt = False, dt
    solver.dt_initial = dt
    domain = pyclaw.Domain(grid.lower, grid.upper, grid.cells)
    state = pyclaw.State(domain, 5)
    state.problem_data["gamma"], state.q[:] = 1.4, problem.u0
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    began = time.perf_counter()
    solver.evolve_to_time(solution, problem.t_span[1])
    return time.perf_counter() - began, state.q


def pyclaw() -> None:
    wave, dt = _wave(3, 64), 0.45 / 64
    problem = Problem(wave.system, wave.u0, (0.0, 12 * dt))
    times: list[list[float]] = []
    for _ in range(ROUNDS):
        ours = problem.solve(method="OneStep", dt=dt, threads=1)
        times.append([ours.stats.seconds])
        for splits in (True, False):
            seconds, theirs = _claw(problem, dt, splits)
            if not np.abs(theirs - ours.last.u).max() < 0.05 * np.abs(theirs - wave.u0).max():
                raise SystemExit("PyClaw and fvrelax disagree")
            times[-1].append(seconds)
    own, *others = zip(*times, strict=True)
    rows = [
        [name, median(seconds, 1e9 / 12 / 64**3), ratio(seconds, own)]
        for name, seconds in zip(
            ("OneStep", "PyClaw, split", "PyClaw, unsplit"), (own, *others), strict=True
        )
    ]
    header = ["solver", "ns per cell and step", "time over that of OneStep"]
    report("pyclaw_3d", "The gas on 64³, in the same steps", header, rows)


def _speed_up(name: str, cost_on: Callable[[int, str | None], float]) -> None:
    rows = []
    for label, method in METHODS.items():
        costs = [[cost_on(count, method) for count in (1, 2)] for _ in range(ROUNDS)]
        rows.append([label, ratio(*zip(*costs, strict=True))])
    report(f"{name}_3d", f"Two {name} against one, on 96³", ["method", "speed-up"], rows)


def threads() -> None:
    problem = _wave(3, 96)
    _speed_up("threads", lambda n, method: _step_cost(problem, 4, method=method, threads=n)[0])


def ranks() -> None:
    def cost_on(count: int, method: str | None) -> float:
        launcher = [MPIEXEC, "-n", str(count)]
        return float(check_output([*launcher, sys.executable, __file__, "--rank", method or ""]))

    _speed_up("ranks", cost_on)


def _on_a_rank(method: str | None) -> None:
    from mpi4py.MPI import COMM_WORLD

    nanoseconds = _step_cost(_wave(3, 96, COMM_WORLD), 4, method=method)[0]
    if COMM_WORLD.rank == 0:
        print(nanoseconds)


ROWS = (invariants, sedov, oblique, viscous, stiff, cost, large, memory, pyclaw, threads, ranks)

if __name__ == "__main__" and sys.argv[1:2] == ["--rank"]:
    _on_a_rank(sys.argv[2] or None)
elif __name__ == "__main__":
    known = {row.__name__: row for row in ROWS}
    chosen = parse_rows(__doc__, list(known)).rows
    if "pyclaw" in chosen:
        restart_with_allocator()
    for name in chosen:
        known[name]()
