"""Solid cells, radial grids, gravity and friction maps, against theory, and what solids cost.

    python benchmarks/set_ups.py [ROW ...]

The tests call the same functions with fewer runs and smaller grids.
"""

import argparse
import math
from typing import Any

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.optimize import brentq

import fvrelax as fv

G = 9.81


def total(grid: fv.Grid, density: Any) -> float:
    return math.fsum((density * grid.volume).ravel())


def gas_entropy(gas: fv.Euler, u: Any) -> float:
    rho, _, p = gas.primitive(u)[:3]
    rho, p = np.where(rho > 0, (rho, p), 1.0)
    return total(gas.grid, -rho * np.log(p / rho**gas.heat_ratio) / (gas.heat_ratio - 1))


def random_mask(seed: int, **options: Any) -> tuple[float, float, float]:
    """Rough gas among random solids: the drift of mass and energy, and a step's gain of entropy."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(5, 40, 2).tolist())
    grid = fv.Grid((0, 0), (1, 1), shape, solid=rng.random(shape) < rng.uniform(0.05, 0.7))
    sides = {axis: str(rng.choice(["wall", "periodic"])) for axis in "xy"}
    gas = fv.Euler(grid, boundary=sides)
    density, pressure = 10 ** (rng.uniform(0, 3) * rng.uniform(-1, 1, (2, *shape)))
    u0 = gas.conserved(density, rng.uniform(0, 5) * rng.normal(size=(2, *shape)), pressure)
    u = fv.solve(gas, u0, (0, 0.05), save_every=1, **options).u
    mass, energy = ([total(grid, state[k]) for state in u] for k in (0, -1))
    entropy = np.array([gas_entropy(gas, state) for state in u])
    gain = np.diff(entropy).max() / (np.abs(entropy).max() + mass[0])
    return np.ptp(mass) / mass[0], np.ptp(energy) / energy[0], gain


def first_above(x: Any, values: Any, level: float) -> float:
    """Where a profile first crosses a level."""
    i = int(np.argmax(values > level))
    return float(np.interp(level, values[i - 1 : i + 1], x[i - 1 : i + 1]))


def forward_step(cells: int = 240) -> tuple[float, float]:
    """Where the bow shock meets the floor, and the Mach stem the roof."""
    problem = fv.problems.forward_step(cells=cells)
    x, density = problem.system.grid.x[:, 0], problem.solve().last.u[0]
    return first_above(x, density[:, 0], 3.4), first_above(x, density[:, -1], 3.4)


def double_mach(cells: int = 480) -> float:
    """The foot of the Mach stem."""
    problem = fv.problems.double_mach(cells=cells)
    return first_above(problem.system.grid.x[::-1, 0], problem.solve().last.u[0, ::-1, 0], 4.0)


def wedge(cells: int = 300) -> tuple[float, float]:
    """The angle of the shock at Mach 3 over 15°, in degrees, and that of theory."""
    turn = math.radians(15)
    size = cells, cells * 2 // 3
    grid = fv.Grid((0, 0), (1.5, 1), size, solid=lambda x, y: y < (x - 0.1) * math.tan(turn))
    wind = 1.4, 4.2, 0.0, 8.8
    gas = fv.Euler(grid, boundary={"x": (fv.Inflow(wind), "outflow"), "y": ("wall", "outflow")})
    u = fv.solve(gas, np.multiply.outer(wind, np.ones(size)), (0, 2)).last.u
    pressure, columns = gas.primitive(u).pressure, range(cells // 2, cells * 9 // 10)
    heights = [first_above(grid.y[0, ::-1], pressure[i, ::-1], 1.9) for i in columns]

    def miss(angle: float) -> float:
        rise = 2 / math.tan(angle) * (9 * math.sin(angle) ** 2 - 1)
        return rise / (9 * (1.4 + math.cos(2 * angle)) + 2) - math.tan(turn)

    slope = np.polyfit(grid.x[columns, 0], heights, 1)[0]
    return math.degrees(math.atan(slope)), math.degrees(brentq(miss, 0.35, 1.0))


def sedov_sphere(cells: int = 120) -> tuple[float, float, float]:
    """The radius of the shock, and the drift of mass and energy."""
    problem = fv.problems.sedov_sphere(cells=cells)
    grid, u = problem.system.grid, problem.solve().last.u
    drifts = (abs(total(grid, u[k]) / total(grid, problem.u0[k]) - 1) for k in (0, 2))
    return first_above(grid.x[::-1], u[0, ::-1], (1 + u[0].max()) / 2), *drifts


def _ball(grid: fv.Grid, radius: Any, height: float, t: float) -> Any:
    gas, pressure = fv.Euler(grid, boundary="wall"), 1 + height * np.exp(-40 * radius**2)
    return fv.solve(gas, gas.conserved(1.4 * pressure ** (1 / 1.4), 0, pressure), (0, t)).last.u


def sphere_on_cylinder(cells: int = 100) -> float:
    """The mean difference from a fine spherical run, over the mean size of the wave."""
    line = fv.Grid(0, 1.5, 1500, geometry="spherical")
    plane = fv.Grid((0, -1), (1, 1), (cells, 2 * cells), geometry="cylindrical")
    radius = np.hypot(plane.x, plane.y)
    wanted = np.interp(radius, line.x, _ball(line, line.x, 5.0, 0.3)[0])
    return np.abs(_ball(plane, radius, 5.0, 0.3)[0] - wanted).mean() / np.abs(wanted - 1.4).mean()


def pulse_through_origin(cells: int) -> float:
    """The mean error of sound that has run in to the centre of a sphere and out again, relative."""
    grid, height, t = fv.Grid(0, 1.5, cells, geometry="spherical"), 1e-7, 0.6

    def wave(r: Any) -> Any:  # r·p is odd, and moves as on a line
        return r * (np.exp(-60 * (r - 0.4) ** 2) + np.exp(-60 * (r + 0.4) ** 2))

    gas, start = fv.Euler(grid, boundary="wall"), height * wave(grid.x) / grid.x
    u = fv.solve(gas, gas.conserved(1.4 + start, 0, 1 + start), (0, t)).last.u
    exact = (wave(grid.x - t) + wave(grid.x + t)) / (2 * grid.x)
    return np.abs((u[0] - 1.4) / height - exact).mean() / np.abs(exact).mean()


def isothermal_atmosphere(cells: int = 64, top: Any = "wall", **options: Any) -> float:
    """The largest Mach number within five crossings of sound, over 20 scale heights."""
    grid = fv.Grid(0, 20, cells)
    gas, density = fv.Euler(grid, potential=grid.x, boundary=("wall", top)), np.exp(-grid.x)
    u0, t_end = gas.conserved(density, 0, density), 100 / math.sqrt(1.4)
    u = fv.solve(gas, u0, (0, t_end), save_every=1, **options).u
    return float(np.abs(u[:, 1] / u[:, 0]).max() / math.sqrt(1.4))


def _polytrope(cells: int) -> tuple[fv.Euler, Any, Any]:
    grid = fv.Grid(0, 1, cells)
    temperature = 1 - grid.x * 0.4 / 1.4
    return fv.Euler(grid, potential=grid.x, boundary="wall"), temperature**2.5, temperature**3.5


def polytropic_atmosphere(cells: int, t_end: float = 4.0, **options: Any) -> float:
    """The largest mean error of the density, up to `t_end`."""
    gas, density, pressure = _polytrope(cells)
    times = np.linspace(0, t_end, 41)
    u = fv.solve(gas, gas.conserved(density, 0, pressure), (0, t_end), t_eval=times, **options).u
    return float(np.abs(u[:, 0] - density).mean(axis=1).max())


def small_pulse(cells: int = 256, **options: Any) -> float:
    """The relative error of a pulse of 1e-6 in the polytrope, less the run without it."""

    def pulse(n: int) -> Any:
        gas, density, pressure = _polytrope(n)
        bump = 1e-6 * np.exp(-100 * (gas.grid.x - 0.5) ** 2)
        states = (gas.conserved(density, 0, pressure + k * bump) for k in (0, 1))
        quiet, loud = (fv.solve(gas, u, (0, 0.25), dt=0.5 / n, **options).last.u for u in states)
        return loud[2] - quiet[2]

    wanted = pulse(8 * cells).reshape(cells, 8).mean(axis=1)
    return float(np.abs(pulse(cells) - wanted).max() / np.abs(wanted).max())


def closed_box(cells: int = 60, **options: Any) -> float:
    """The drift of the energy with its potential part, in an overturning gas."""
    problem = fv.problems.rayleigh_taylor(cells=cells)
    gas, u = problem.system, problem.solve(t_eval=np.linspace(0, 1.95, 9), **options).u
    energy = [total(gas.grid, state[3] + state[0] * gas.potential) for state in u]
    return np.ptp(energy) / energy[0]


def two_roughnesses(cells: int = 200, **options: Any) -> list[float]:
    """The relative errors of the depth in each half of a channel that fills from dry."""
    grid, slope = fv.Grid(0, 4000, cells), 0.004
    manning, ends = np.where(grid.x < 2000, 0.03, 0.06), (fv.Inflow((None, 1.0)), "outflow")
    own = {"bed": -slope * grid.x, "manning": manning, "boundary": ends, "dissipation": "sharp"}
    depth = fv.solve(fv.ShallowWater(grid, **own), np.zeros((2, cells)), (0, 15000), **options)
    errors = depth.last.u[0] / (manning / math.sqrt(slope)) ** 0.6 - 1
    return [float(errors[cells * k // 4]) for k in (1, 3)]


CRITICAL = (4 / G) ** (1 / 3)
# The discharge, Manning's n and the depth at s = x/1000 - 1/2, in the long channels of SWASHES
# (Delestre and others, Int. J. Numer. Meth. Fluids 72, 2013, section 3.2.1).
CHANNELS = {
    "subcritical": (2.0, 0.033, lambda s: CRITICAL * (1 + np.exp(-16 * s * s) / 2)),
    "supercritical": (2.5, 0.04, lambda s: CRITICAL * (1 - np.exp(-36 * s * s) / 5)),
    "transcritical": (
        2.0,
        0.0218,
        lambda s: CRITICAL * (1 - np.tanh(3 * s * (1 + (s > 0))) / (3 + 3 * (s > 0))),
    ),
}


def macdonald(name: str, cells: int, **options: Any) -> float:
    """The mean error of the steady depth. The bed is the one that makes that depth exact."""
    (q, n, depth_at), grid = CHANNELS[name], fv.Grid(0, 1000, cells)
    x = np.linspace(0, 1000, 8 * cells + 1)
    h = depth_at(x / 1000 - 0.5)
    loss = cumulative_simpson(n * n * q * q / h ** (10 / 3), x=x, initial=0)
    bed, exact = (-loss - h - q * q / (2 * G * h * h))[4::8], h[4::8]
    inflow = fv.Inflow((h[0] if name == "supercritical" else None, q))
    ends = inflow, fv.Inflow((h[-1], None)) if name == "subcritical" else "outflow"
    water = fv.ShallowWater(grid, bed=bed, manning=n, boundary=ends, dissipation="sharp")
    u = fv.solve(water, np.zeros((2, cells)), (0, 6000), **options).last.u
    return float(np.abs(u[0] - exact).mean())


def cost_of_solids(cells: int = 512) -> dict[str, float]:
    """The time of a step with a tenth of the cells solid, over that on the plain grid."""
    x, y = (np.indices((cells, cells)) + 0.5) / cells
    masks = {
        "plain": None,
        "one disc": np.hypot(x - 0.5, y - 0.5) < math.sqrt(0.1 / math.pi),
        "16 discs": np.hypot(4 * x % 1 - 0.5, 4 * y % 1 - 0.5) < math.sqrt(0.1 / math.pi),
        "single cells": np.random.default_rng(0).random(x.shape) < 0.1,
    }
    seconds = dict.fromkeys(masks, math.inf)
    for name in [*masks] * 3:
        gas = fv.Euler(fv.Grid((0, 0), (1, 1), cells, solid=masks[name]), boundary="wall")
        u0 = gas.conserved(
            1 + (np.sin(31 * x + 43 * y) > 0) + x * y, 0, 2 + np.sign(np.sin(9 * x * y)) + x
        )
        stats = fv.solve(gas, u0, (0, 8 / cells), method="OneStep", threads=1).stats
        seconds[name] = min(seconds[name], stats.seconds / stats.steps)
    return {name: round(value / seconds["plain"], 2) for name, value in seconds.items()}


def _both(function: Any, *cases: Any) -> dict[str, list[Any]]:
    methods = {"OneStep": "OneStep", "lines": None}
    return {k: [function(*case, method=m) for case in cases] for k, m in methods.items()}


ROWS = {
    "masks": lambda: np.max([random_mask(seed) for seed in range(200)], axis=0),
    "forward_step": forward_step,
    "double_mach": double_mach,
    "wedge": wedge,
    "sedov_sphere": sedov_sphere,
    "sphere_on_cylinder": lambda: [sphere_on_cylinder(n) for n in (50, 100)],
    "origin": lambda: [pulse_through_origin(n) for n in (100, 200, 400, 800)],
    "isothermal": lambda: _both(
        isothermal_atmosphere, *((n, top) for n in (64, 512) for top in ("wall", "outflow"))
    ),
    "polytropic": lambda: _both(polytropic_atmosphere, (64,), (128,), (256,), (64, 400.0)),
    "small_pulse": lambda: _both(small_pulse, ()),
    "closed_box": lambda: _both(closed_box, ()),
    "two_roughnesses": lambda: _both(two_roughnesses, ()),
    **{
        name: lambda name=name: _both(macdonald, *((name, n) for n in (100, 200, 400)))
        for name in CHANNELS
    },
    "cost": cost_of_solids,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    for row in parser.parse_args().rows or ROWS:
        print(f"{row}: {ROWS[row]()}", flush=True)
