"""Random and hard runs, whose results must be right or come with a warning.

    python benchmarks/robustness.py [ROW ...] [--method OneStep]

The tests call the same functions with fewer runs and smaller grids.
"""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np

import fvrelax as fv
from fvrelax.problems._exact.riemann import isothermal_riemann, shallow_water_riemann


class BedRun(NamedTuple):
    gain: float  # the water at the end, over that at the start
    growth: float  # the largest gain of one step, in the same unit
    warned: bool


def rough_bed(seed: int, dimensions: int, end: str = "outflow", **options: Any) -> BedRun:
    """A sheet or a lake at rest, or a reservoir between a wall and a dam, on random ground."""
    rng = np.random.default_rng([seed, dimensions])
    grid = fv.Grid(0, 100, 50) if dimensions == 1 else fv.Grid((0, 0), (100, 100), 24)
    places = [grid.x] if dimensions == 1 else [grid.x, grid.y]
    bed = 10 ** rng.uniform(-2, 0) * rng.random(grid.shape)
    for x in places:
        bed += rng.choice([0, 0.002, 0.02]) * rng.normal() * x
        bed += rng.choice([0, 0.5]) * np.sin(x / rng.uniform(3, 20) + rng.uniform(0, 7))
    depth, level = 10 ** rng.uniform(-2, 0), np.quantile(bed, rng.uniform(0.3, 1))
    sheet, lake = np.full(grid.shape, depth), np.maximum(level + depth - bed, 0)
    reservoir = (bed.max() + depth - bed) * (grid.x < rng.uniform(20, 60))
    h, ends = [(sheet, end), (lake, end), (reservoir, ("wall", end))][seed % 3]
    water = fv.ShallowWater(
        grid,
        bed=bed,
        manning=rng.choice([0.0, 0.03, 0.03]),
        dissipation="sharp",
        boundary=ends if dimensions == 1 else {"x": ends, "y": end},
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        run = fv.solve(water, water.conserved(h, 0.0), (0, 120), max_steps=100_000, **options)
    mass = run.history.mass / run.history.mass[0]
    return BedRun(mass[-1], np.diff(mass).max(), bool(caught))


def riemann_speed(seed: int, cells: int = 100, **options: Any) -> float:
    """The largest speed of any cell in any step, over the largest of the exact solution."""
    rng, grid, is_water = np.random.default_rng(seed), fv.Grid(-1, 1, cells), seed % 2
    density = 10 ** rng.uniform(-3, 1, 2)
    if seed % 3 == 0:
        density[rng.integers(2)] = 0
    sound = np.sqrt(9.81 * density) if is_water else np.ones(2)
    velocity = sound * rng.choice([1, 5, 30]) * rng.uniform(-1, 1, 2) * (density > 0)
    sides = np.array([density, density * velocity])
    kind = fv.ShallowWater if is_water else fv.IsothermalEuler
    own = {"gravity": 9.81} if is_water else {"sound_speed": 1.0}
    system = kind(grid, dissipation="sharp", boundary="outflow", **own)

    def fastest(u: np.ndarray) -> float:
        counts = u[0] > (0 if is_water else 1e-6 * u[0].max())
        return np.abs(system.primitive(u).velocity[counts]).max(initial=0.0)

    reach = np.max(np.abs(velocity) + (2 if is_water else 15) * sound)
    riemann = shallow_water_riemann if is_water else isothermal_riemann
    exact = riemann(*sides.T, *own.values(), np.linspace(-reach, reach, 4001))
    counts = exact[0] > (0 if is_water else 1e-6 * exact[0].max())
    speeds: list[float] = []
    fv.solve(
        system,
        sides[:, (grid.x > 0).astype(int)],
        (0, 0.8 / reach),
        callback=lambda t, u: speeds.append(fastest(u)),
        max_steps=100_000,
        **options,
    )
    return max(speeds) / np.abs(exact[1, counts] / exact[0, counts]).max()


def noh_error(cells: int, heat_ratio: float = 5 / 3, **options: Any) -> float:
    """The relative L1 error of the density."""
    problem = fv.problems.noh(cells=cells, heat_ratio=heat_ratio)
    exact = problem.exact(2.0)[0]
    return np.abs(problem.solve(**options).last.u[0] - exact).sum() / exact.sum()


def dam_error(ratio: float, cells: int, **options: Any) -> float:
    grid, t_end = fv.Grid(0, 1, cells), 0.12 * np.sqrt(10 / ratio)
    water = fv.ShallowWater(grid, gravity=1.0, dissipation="sharp", boundary="outflow")
    u0 = water.conserved(np.where(grid.x < 0.5, ratio, 1.0), 0.0)
    exact = shallow_water_riemann((ratio, 0), (1, 0), 1.0, (grid.x - 0.5) / t_end)
    return np.abs(fv.solve(water, u0, (0, t_end), **options).last.u[0] - exact[0]).mean()


def pressure_after_blast(cells: int, boundary: Any, **options: Any) -> float:
    """The mean in a box that had the pressure 1 around the blast."""
    grid = fv.Grid((-1, -1), (1, 1), cells)
    gas = fv.Euler(grid, boundary=boundary)
    u0 = gas.conserved(1.0, 0.0, np.where(np.hypot(grid.x, grid.y) < 0.2, 10.0, 1.0))
    return gas.primitive(fv.solve(gas, u0, (0, 12), **options).last.u).pressure.mean()


def beds(**options: Any) -> None:
    for dimensions, count in ((1, 300), (2, 100)):
        runs = [rough_bed(seed, dimensions, **options) for seed in range(count)]
        drained = [rough_bed(seed, dimensions, "drain", **options) for seed in range(count)]
        print(
            f"{count} rough beds in {dimensions}D: {sum(run.warned for run in runs)} warn, and the "
            f"others end with at most {max(run.gain for run in runs if not run.warned):.4f} of "
            f"their water. With drains, a step gains at most {max(r.growth for r in drained):.1e}."
        )


def riemann(**options: Any) -> None:
    speeds = [riemann_speed(seed, **options) for seed in range(2000)]
    print(
        f"2,000 Riemann problems: the fastest cell has {max(speeds[1::2]):.3f} of the exact speed "
        f"in water, and {max(speeds[::2]):.3f} in the isothermal gas."
    )


def noh(**options: Any) -> None:
    for heat_ratio, grids in ((5 / 3, (50, 100, 150)), (1.4, (50, 100)), (1.9, (50, 100))):
        errors = (f"{noh_error(n, heat_ratio, **options):.2%} on {n}²" for n in grids)
        print(f"noh, heat ratio {heat_ratio:.3g}: {', '.join(errors)}")


def dams(**options: Any) -> None:
    for ratio in (2, 3, 5, 10, 20):
        gain = dam_error(ratio, 1000, **options) / dam_error(ratio, 8000, **options)
        print(f"A dam of ratio {ratio}: 8,000 cells have 1/{gain:.2f} of the error of 1,000.")


def blast(**options: Any) -> None:
    for boundary in (fv.Outlet(1.0), "outflow"):
        pressure = pressure_after_blast(100, boundary, **options)
        print(f"After a blast in a box of {boundary!r}, the mean pressure is {pressure:.5f}.")


def main() -> None:
    rows = {row.__name__: row for row in (beds, riemann, noh, dams, blast)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(rows)}; all by default")
    parser.add_argument("--method")
    given = parser.parse_args()
    if unknown := set(given.rows) - set(rows):
        parser.error(f"there is no row {unknown.pop()!r}; choose from {', '.join(rows)}")
    for name in given.rows or rows:
        rows[name](method=given.method, threads=1)


if __name__ == "__main__":
    main()
