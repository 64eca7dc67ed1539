"""Densities of `shu_osher`, `blast_waves` and `explosion`, which have no exact solution.

    python benchmarks/references.py

writes tests/data/gas-references.npz. For the first two it holds the density at the end time at the
centres of 400 cells, from PyClaw's classic solver (Roe, MC limiter) on 10,800 cells. PyClaw is
described by Ketcheson and others, SIAM J. Sci. Comput. 34 (2012), and is part of Clawpack.
"""

from functools import partial
from pathlib import Path

import numpy as np
from claw import pyclaw
from runs import Problem, ours

import fvrelax as fv

TEST_DATA = Path(__file__).parent.parent / "tests" / "data" / "gas-references.npz"
CACHE = Path(__file__).parent / "results"
FINE = 24_000  # about ten times the grids whose errors are measured against it
SOLVERS = {"PyClaw": pyclaw, "fvrelax": partial(ours, method="OneStep")}


def fine_densities(name: str) -> dict[str, np.ndarray]:
    """The density on FINE cells by each of SOLVERS. It takes minutes, and so is kept on disk."""
    densities = {}
    for solver, build in SOLVERS.items():
        path = CACHE / f"{name}-{solver}-{FINE}.npy"
        if not path.exists():
            print(f"Computing {path.name}, once.", flush=True)
            CACHE.mkdir(exist_ok=True)
            np.save(path, build(getattr(fv.problems, name)(cells=FINE))().first)
        densities[solver] = np.load(path)
    return densities


def _spreading(t: float, r: float, u: tuple[float, ...]) -> tuple[float, ...]:
    """What the radius of a plane adds to the equations on a line, at a heat ratio of 1.4."""
    v = u[1] / u[0]
    return -u[1] / r, -u[1] * v / r, -(u[2] + 0.4 * (u[2] - 0.5 * u[1] * v)) * v / r


def explosion_density(problem: Problem) -> np.ndarray:
    """From the method of lines along the radius, on a grid far finer than any in the plane."""
    grid, path = fv.Grid(0.0, 1.0, 10_000), CACHE / "explosion.npy"
    if not path.exists():
        gas, inside = fv.Euler(grid, boundary="wall", source=_spreading), grid.x < 0.4
        u0 = gas.conserved(np.where(inside, 1.0, 0.125), 0.0, np.where(inside, 1.0, 0.1))
        CACHE.mkdir(exist_ok=True)
        np.save(path, fv.solve(gas, u0, problem.t_span).last.u[0])
    return np.interp(np.hypot(problem.system.grid.x, problem.system.grid.y), grid.x, np.load(path))


def at_centres(fine: np.ndarray, cells: int) -> np.ndarray:
    """Values at the centres of a coarser grid on the same interval."""
    coarse, given = ((np.arange(n) + 0.5) / n for n in (cells, len(fine)))
    return np.interp(coarse, given, fine)


if __name__ == "__main__":
    # 10,800 is 27 × 400, so every coarse centre is also a fine one.
    problems = (fv.problems.shu_osher, fv.problems.blast_waves)
    np.savez(TEST_DATA, **{p.__name__: pyclaw(p(cells=10_800))().first[13::27] for p in problems})
