"""Species against py-pde and SciPy, the cost of a passive one, and random closed set-ups.

    NUMBA_NUM_THREADS=1 python benchmarks/species.py [gray_scott] [npzd] [passive] [random]

Each race gives a solver its cheapest setting that reaches an error of 1e-3. Times are processor
seconds on one thread, without compiling.
"""

import math
import sys
import warnings
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import fvrelax as fv

sys.path.append(str(Path(__file__).parent.parent))
from tests.species import mixtures, references

ERROR = 1e-3
Trial = Callable[[Any], tuple[float, float]]  # from a setting to the error and the seconds


def timed(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = process_time()
    return call(*arguments, **options), process_time() - start


def cheapest(name: str, trial: Trial, settings: Iterable[Any]) -> float:
    """The seconds of the first setting that is accurate enough."""
    for setting in settings:
        error, seconds = trial(setting)
        if error <= ERROR:
            seconds = min([seconds, *(trial(setting)[1] for _ in range(2))])
            print(f"  {name}, with {setting}: error {error:.1e} in {seconds:.3f} s", flush=True)
            return seconds
    raise SystemExit(f"{name} does not reach {ERROR}")


def gray_scott() -> None:
    """On 256² cells, by the largest difference from SciPy on the same grid."""
    problem = fv.problems.gray_scott(cells=256)
    truth = references.gray_scott(problem.u0, 1000.0)

    def own(rtol: float) -> tuple[float, float]:
        solution, seconds = timed(problem.solve, rtol=rtol, threads=1)
        return np.abs(solution.last.u - truth).max(), seconds

    seconds = cheapest("fvrelax", own, [1e-3, 1e-4, 1e-5])
    if not find_spec("pde"):
        print("  Skipping py-pde, which is not installed.")
        return
    import pde

    grid = pde.CartesianGrid([[0, 2.5]] * 2, 256, periodic=True)
    equations = pde.PDE(
        {"u": "2e-5*laplace(u) - u*v**2 + 0.04*(1 - u)", "v": "1e-5*laplace(v) + u*v**2 - 0.1*v"}
    )
    start = pde.FieldCollection([pde.ScalarField(grid, row) for row in problem.u0])
    # Its fastest solver here is the classical Runge-Kutta method, at the limit of its stability.
    steppers: dict[float, Any] = {}

    def peer(dt: float) -> tuple[float, float]:
        if dt not in steppers:
            steppers[dt] = pde.RungeKuttaSolver(equations, adaptive=False).make_stepper(start, dt)
            steppers[dt](start.copy(), 0.0, dt)
        state = start.copy()
        seconds = timed(steppers[dt], state, 0.0, 1000.0)[1]
        return np.abs(state.data - truth).max(), seconds

    theirs = cheapest("py-pde", peer, [1000 / 650, 1.25, 1.0])
    print(f"  fvrelax is {theirs / seconds:.2f} times as fast")


def food_chain(t: float, u: Any, p: Any, flow: Any, source: Any, sink: Any) -> None:
    flow[1, 0] = u[0] * u[1] / (0.01 + u[0])
    flow[2, 1] = -0.5 * u[2] * math.expm1(-1.21 * u[1] * u[1])
    flow[0, 1], flow[0, 2], flow[0, 3] = 0.01 * u[1], 0.01 * u[2], 0.003 * u[3]
    flow[3, 1], flow[3, 2] = 0.05 * u[1], 0.02 * u[2]


def bloom(cells: int) -> tuple[Any, np.ndarray, Callable[[np.ndarray], float]]:
    """The swirl, the data of `npzd` with its bell added to the algae, and the error of a result.

    The wind brings each parcel back, so the truth is that of the reactions alone. The error is the
    root mean square over the largest value, of the worst species.
    """
    swirl = fv.problems.swirl(cells=cells)
    u0 = np.multiply.outer([8.0, 2.0, 1.0, 4.0], np.ones((cells, cells)))
    u0[1] += 2 * swirl.u0

    def react(t: float, y: np.ndarray) -> np.ndarray:
        return references.food_chain(y.reshape(u0.shape)).ravel()

    path = solve_ivp(react, (0, 1.5), u0.ravel(), t_eval=[1.5], rtol=1e-7, atol=1e-9)
    truth = path.y.reshape(u0.shape)
    scale = truth.max(axis=(1, 2), keepdims=True)
    return swirl, u0, lambda u: np.sqrt((((u - truth) / scale) ** 2).mean(axis=(1, 2))).max()


def swirling_rhs(cells: int) -> Callable[[float, np.ndarray], np.ndarray]:
    """Upwind fluxes of order 5, which need far fewer cells than those of order 2 or 3."""
    corners = np.sin(np.linspace(0, np.pi, cells + 1)) ** 2
    psi = np.outer(corners, corners) * cells**2 / np.pi
    winds = np.diff(psi, axis=1), -np.diff(psi, axis=0).T

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        c, strength = y.reshape(4, cells, cells), math.cos(math.pi * t / 1.5)
        rates = references.food_chain(np.maximum(c, 0))
        for axis, wind in enumerate(winds, 1):
            line = np.pad(c.swapaxes(1, axis), ((0, 0), (3, 3), (0, 0)), "edge")
            a, b, c0, d, e, f = (line[:, k : k + cells + 1] for k in range(6))
            mean = 37 * (c0 + d) - 8 * (b + e) + (a + f)
            jump = 10 * (d - c0) - 5 * (e - b) + (f - a)
            flux = (strength / 60 * wind) * mean - np.abs(strength / 60 * wind) * jump
            rates.swapaxes(1, axis)[...] -= np.diff(flux, axis=1)
        return rates.ravel()

    return rhs


def npzd() -> None:
    """In the wind of `swirl`. Each solver also takes the coarsest grid that will do."""
    species, ladder = fv.Species(tuple("NPZD"), rates=food_chain), range(96, 300, 16)

    def own(cells: int) -> tuple[float, float]:
        swirl, u0, error = bloom(cells)
        system = fv.Transport(swirl.system.grid, species, speed=swirl.system.speed, boundary="wall")
        solution, seconds = timed(fv.solve, system, u0, (0, 1.5), cfl=0.9, threads=1)
        return error(solution.last.u), seconds

    def peer(setting: tuple[int, float]) -> tuple[float, float]:
        (cells, rtol), (_, u0, error) = setting, bloom(setting[0])
        rhs = swirling_rhs(cells)
        path, seconds = timed(solve_ivp, rhs, (0, 1.5), u0.ravel(), t_eval=[1.5], rtol=rtol)
        return error(path.y.reshape(u0.shape)), seconds

    seconds = cheapest("fvrelax", own, ladder)
    theirs = cheapest("solve_ivp", peer, [(n, r) for n in ladder for r in (1e-4, 1e-5)])
    print(f"  fvrelax is {theirs / seconds:.1f} times as fast")


def passive() -> None:
    """`kelvin_helmholtz` on 200² cells under `OneStep`, with species that vary everywhere."""
    plain = fv.problems.kelvin_helmholtz(cells=200)
    grid, runs = plain.system.grid, {0: (plain.system, plain.u0)}
    for count in (1, 4, 16):
        gas = fv.Euler(grid, species=fv.Species([f"s{k}" for k in range(count)]))
        waves = [2 + np.sin(2 * np.pi * (grid.x + grid.y) + k**2) for k in range(count)]
        runs[count] = gas, np.concatenate([plain.u0, plain.u0[0] * waves])
    best = dict.fromkeys(runs, math.inf)
    for _ in range(4):
        for count, run in runs.items():
            solution, seconds = timed(fv.solve, *run, (0, 0.4), method="OneStep", threads=1)
            best[count] = min(best[count], seconds / solution.stats.steps)
    for count in list(runs)[1:]:
        print(f"  each of {count} species adds {(best[count] / best[0] - 1) / count:.0%}")


def random() -> None:
    """Rates up to 1e8, diffusion numbers up to 1e4, and exact zeros."""
    kinds: list[tuple[Any, ...]] = [(mixtures.random_transport, d) for d in (1, 1, 2, 3)]
    for make in (mixtures.random_gas, mixtures.random_water):
        kinds += [(make, 1, "OneStep"), (make, 1, None), (make, 2, "OneStep")]
    warnings.filterwarnings("ignore", "The grid does not resolve")
    found = []
    for seed in range(500):
        make, *arguments = kinds[seed % len(kinds)]
        found.append(mixtures.defects(*make(np.random.default_rng(seed), *arguments)))
    least, change = np.transpose(found)
    print(f"  all 500 finish; least amount {least.min():g}; largest change {change.max():.1e}")


PARTS = {part.__name__: part for part in (gray_scott, npzd, passive, random)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        print(name, flush=True)
        PARTS[name]()
