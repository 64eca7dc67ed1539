"""One reaction of three species with its rates in `params`, and random closed set-ups for it."""

import numpy as np

import fvrelax as fv

NAMES = ("a", "b", "c")


def cycle(t, u, k, flow, source, sink):
    """It keeps a + b + c."""
    flow[1, 0] = k[0] * u[0] + k[1] * u[0] * u[1]
    flow[2, 1] = k[2] * u[1] + k[3] * u[1] * u[1]
    flow[0, 2] = k[4] * u[2] + k[5] * u[2] * u[0]


def reacting(params, **options):
    return fv.Species(NAMES, rates=cycle, params=params, **options)


def eddy(t, x, y):
    return np.cos(t) * (np.sin(np.pi * x) * np.sin(np.pi * y)) ** 2 / np.pi


def rough(rng, shape):
    """Values over many decades, with exact zeros."""
    values = 10.0 ** rng.uniform(-rng.choice([1, 12]), 0, shape)
    return values * (rng.random(shape) > rng.choice([0.0, 0.3, 0.9]))


def random_species(rng, grid, span, **options):
    """Rates up to 1e8, and diffusion numbers up to 1e4 for a step of a tenth of the span."""
    rates = 10.0 ** rng.uniform(-2, 8, 6) * (rng.random(6) > 0.3)
    numbers = 10.0 ** rng.uniform(-3, 4, 3) * (rng.random(3) > 0.2)
    diffusivity = list(numbers * grid.dx**2 / (0.1 * span))
    if rng.random() < 0.3:
        diffusivity[0] = diffusivity[0] * rough(rng, grid.shape)
    return reacting(rates, diffusivity=tuple(diffusivity), **options)


def random_grid(rng, dimensions):
    cells = rng.integers(8, (40, 14, 9)[dimensions - 1], dimensions).tolist()
    if dimensions == 1:
        return fv.Grid(0.0, 1.0, cells[0])
    return fv.Grid((0,) * dimensions, (1,) * dimensions, tuple(cells))


def random_transport(rng, dimensions):
    """The system, its data, and the options of `solve`."""
    grid, span = random_grid(rng, dimensions), 0.3
    drift = rng.uniform(-2, 2, 3) * (rng.random(3) > 0.6)
    boundary, speed = "wall", 0.0
    if rng.random() < 0.5:
        boundary, speed = "periodic", np.squeeze(rng.uniform(-1, 1, dimensions)).tolist()
    elif dimensions == 2 and rng.random() < 0.5:
        speed = fv.StreamFunction(eddy)
    species = random_species(rng, grid, span, drift=drift)
    system = fv.Transport(grid, species, speed=speed, boundary=boundary)
    return system, rough(rng, (3, *grid.shape)), {"t_span": (0, span), "dt": 0.1 * span}


def random_gas(rng, dimensions, method):
    grid, span = random_grid(rng, dimensions), 0.05
    # Every reaction must be able to run to its end on the heat that the gas has.
    species = random_species(rng, grid, span, heat=rng.uniform(0, 0.2, 3))
    boundary = ("wall", "periodic")[rng.integers(2)]
    gas = fv.Euler(grid, species=species, boundary=boundary, dissipation="sharp")
    density = rng.uniform(0.2, 2, grid.shape)
    velocity = list(rng.uniform(-0.5, 0.5, (dimensions, *grid.shape)))
    pressure = density * rng.uniform(1, 4, grid.shape)
    velocity = velocity[0] if dimensions == 1 else velocity
    u0 = gas.conserved(density, velocity, pressure, species=list(rough(rng, (3, *grid.shape))))
    return gas, u0, {"t_span": (0, span), "method": method}


def random_water(rng, dimensions, method):
    grid, span = random_grid(rng, dimensions), 0.05
    species = random_species(rng, grid, span)
    water = fv.ShallowWater(grid, species=species, boundary="wall", dissipation="sharp")
    depth = rng.uniform(0.1, 1, grid.shape) * (grid.x < rng.uniform(0.2, 1))
    u0 = water.conserved(depth, 0.0, species=list(rough(rng, (3, *grid.shape))))
    return water, u0, {"t_span": (0, span), "method": method}


def defects(system, u0, options):
    """Solves. Returns the least amount, and the relative changes of what must be kept."""
    solution = fv.solve(system, u0, save_every=1, **options)
    totals = solution.u.reshape(*solution.u.shape[:2], -1).sum(axis=2)
    kept = [totals[:, -3:].sum(axis=1)]
    if isinstance(system, fv.Euler):
        kept.append(totals[:, -4] + totals[:, -3:] @ system.species.heat)
    change = max(np.ptp(total) / (total[0] or 1.0) for total in kept)
    return solution.u[:, -3:].min(), change
