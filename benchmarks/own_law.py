"""What a user's `ConservationLaw` costs beside the built-in equation that it copies.

    python benchmarks/own_law.py [--cells 16384] [--steps 60] [--rounds 9]

Shallow water is written out below as a user would write it. Both take turns on one thread, with
default settings, on a smooth wave. A run counts only if it agrees with the built-in one.
"""

import argparse
import math

import numpy as np
from timing import median, ratio, report

import fvrelax as fv

SCHEMES = [(None, 2), (None, 6), ("rusanov", 2), ("limited", 2), ("sharp", 6)]


def flux(left, right, params):
    v = (left[1] / left[0] + right[1] / right[0]) / 2
    mass = (left[0] + right[0]) / 2 * v
    return mass, mass * v + params[0] * (left[0] ** 2 + right[0] ** 2) / 4


def energy(u, params):
    return (u[1] * u[1] / u[0] + params[0] * u[0] * u[0]) / 2


def entropy_variables(u, params):
    v = u[1] / u[0]
    return params[0] * u[0] - v * v / 2, v


def wave_speed(u, params):
    return abs(u[1] / u[0]) + math.sqrt(params[0] * u[0])


def compare(cells: int, steps: int, rounds: int, **scheme: object) -> list[str]:
    grid = fv.Grid(0, 1, cells)
    functions = flux, energy, entropy_variables, wave_speed
    own = fv.ConservationLaw(grid, ("h", "q"), *functions, params=(9.81,), **scheme)
    built_in = fv.ShallowWater(grid, **scheme)
    u0 = built_in.conserved(1 + 0.2 * np.sin(2 * np.pi * grid.x), 0.5)
    t_span = (0, steps * 0.9 * grid.dx / 4)
    costs: list[list[float]] = [[], []]
    for _ in range(1 + rounds):
        runs = [fv.solve(system, u0, t_span, threads=1) for system in (own, built_in)]
        difference = np.abs(runs[0].last.u - runs[1].last.u).max()
        if not difference < 1e-6 * np.abs(runs[1].last.u - u0).max():
            raise SystemExit(f"with {scheme} the results differ by {difference:.2e}")
        for cost, run in zip(costs, runs, strict=True):
            cost.append(1e9 * run.stats.seconds / (run.stats.steps * cells))
    own_cost, built_in_cost = (cost[1:] for cost in costs)  # the first round warms up
    return [median(own_cost), median(built_in_cost), ratio(own_cost, built_in_cost)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cells", type=int, default=16384)
    parser.add_argument("--steps", type=int, default=60)
    parser.add_argument("--rounds", type=int, default=9)
    options = vars(parser.parse_args())
    rows = [
        [dissipation, order, *compare(**options, dissipation=dissipation, order=order)]
        for dissipation, order in SCHEMES
    ]
    title = (
        f"Shallow water as a ConservationLaw, in ns a cell and step on {options['cells']:,} cells"
    )
    report("own_law", title, ["dissipation", "order", "own", "built in", "ratio"], rows)


if __name__ == "__main__":
    main()
