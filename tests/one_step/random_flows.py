"""Random problems, and the guarantees as NumPy finds them in the states of a run.

benchmarks/one_step.py runs many more of the same.
"""

import numpy as np
from scipy.special import xlogy

import fvrelax as fv

FLUIDS = (fv.Euler, fv.IsothermalEuler, fv.ShallowWater)
ROUNDING = 1e-13


def entropy_terms(system, u):
    """The entropy of each cell, and the size of the terms that cancel in it."""
    if isinstance(system, fv.Advection):
        return xlogy(u, u) - u, np.abs(xlogy(u, u)) + u
    rho, momentum = u[0], u[1 : u.ndim]
    velocity = np.divide(momentum, rho, out=np.zeros_like(momentum), where=rho > 0)
    kinetic = 0.5 * (momentum * velocity).sum(axis=0)
    if isinstance(system, fv.Euler):
        kappa, internal = system.heat_ratio, u[-1] - kinetic
        assert rho.min() > 0
        assert internal.min() > 0
        logs = np.array([kappa * np.log(rho), -np.log((kappa - 1) * internal)])
        terms, size = logs.sum(axis=0), np.abs(logs).sum(axis=0) + u[-1] / internal
        return rho * terms / (kappa - 1), rho * size / (kappa - 1)
    if isinstance(system, fv.IsothermalEuler):
        free = system.sound_speed**2 * xlogy(rho, rho)
        return kinetic + free, kinetic + np.abs(free) + system.sound_speed**2 * rho
    bed = 0.0 if system.bed is None else system.bed
    weight = system.gravity * rho
    return kinetic + weight * (rho / 2 + bed), kinetic + weight * (rho / 2 + np.abs(bed))


def solve_and_check(system, u0, t_span, is_forced=False, **options):
    """Only what comes in through an open end, a wind or a source is taken from the history."""
    states = [np.array(u0)]
    solution = fv.solve(
        system,
        u0,
        t_span,
        **{"method": "OneStep", "max_steps": 3000, "threads": 1} | options,
        callback=lambda t, u: states.append(u.copy()),
    )
    grid, history = system.grid, solution.history
    volume = np.prod(np.subtract(grid.upper, grid.lower) / np.array(grid.shape))
    rows = np.reshape(states, (len(states), -1, np.prod(grid.shape)))
    assert rows[:, 0].min() >= 0, "negative"

    totals, sizes = volume * rows.sum(axis=2), volume * np.abs(rows).sum(axis=2).max(axis=0)
    drift = np.abs(totals - totals[0])
    assert np.abs(totals[:, 0] - totals[0, 0] - history.mass_in).max() <= ROUNDING * sizes[0], (
        "mass"
    )
    is_closed = system.boundary in ("wall", "periodic") and not is_forced
    if is_closed:
        assert drift[:, 0].max() <= ROUNDING * sizes[0], "mass"
    if is_closed and isinstance(system, fv.Euler):
        assert drift[:, -1].max() <= ROUNDING * sizes[-1], "energy"

    terms = [entropy_terms(system, u) for u in states]
    entropy, size = volume * np.reshape(terms, (len(states), 2, -1)).sum(axis=2).T
    is_fluid = not isinstance(system, fv.Advection)
    gains = np.diff(entropy if is_closed and is_fluid else entropy - history.entropy_in)
    # A cell below 1e-12 of the largest density counts as at rest, which hides its kinetic energy.
    allowed = 1e-10 if is_fluid and rows[:, 0].min() < 1e-11 * rows[:, 0].max() else ROUNDING
    assert gains.max() <= allowed * size.max(), f"entropy gains {gains.max() / size.max():.1e}"
    return solution, np.array(states)


def _fluid(rng, fluid, grid, boundary):
    name, values = {
        fv.Euler: ("heat_ratio", (1.1, 1.4, 5 / 3, 3.0)),
        fv.IsothermalEuler: ("sound_speed", (0.3, 1.0, 3.0)),
        fv.ShallowWater: ("gravity", (1.0, 9.81)),
    }[fluid]
    return fluid(grid, boundary=boundary, **{name: float(rng.choice(values))})


def _patches(rng, system, patch):
    """A random state in each patch, and one over the speed of the fastest wave."""
    count, dimensions = patch.max() + 1, patch.ndim
    density = 10 ** rng.uniform(-rng.choice([1, 4, 8]), 1, count)
    velocity = rng.normal(size=(dimensions, count)) * rng.choice([0.0, 1.0, 5.0, 30.0])
    more = []
    if isinstance(system, fv.Euler):
        pressure = density * 10 ** rng.uniform(-rng.choice([1, 6]), 2, count)
        more, sound = [pressure[patch]], np.sqrt(system.heat_ratio * pressure / density)
    else:
        density[1:] *= rng.random(count - 1) > 0.3
        is_water = isinstance(system, fv.ShallowWater)
        sound = np.sqrt(system.gravity * density) if is_water else system.sound_speed
    moving = tuple(velocity[:, patch]) if dimensions > 1 else velocity[0, patch]
    speed = (np.abs(velocity).max(axis=0) + sound)[density > 0].max()
    return system.conserved(density[patch], moving, *more), 1 / speed


def riemann_problem(seed, fluid):
    """Densities over nine decades, exact vacuum, and Mach numbers into the thousands."""
    rng, grid = np.random.default_rng(seed), fv.Grid(0.0, 1.0, 60)
    system = _fluid(rng, fluid, grid, str(rng.choice(["wall", "periodic", "outflow"])))
    u0, crossing = _patches(rng, system, (grid.x > rng.uniform(0.3, 0.7)) ^ rng.integers(2))
    return system, u0, (0.0, 0.6 * crossing)


def planar_problem(seed, fluid):
    """Four quadrants at any angle, and a disc."""
    rng = np.random.default_rng(seed)
    grid = fv.Grid((-0.5, -0.5), (0.5, 0.5), tuple(rng.integers(12, 30, 2).tolist()))
    system = _fluid(rng, fluid, grid, str(rng.choice(["wall", "periodic", "outflow"])))
    turned = (grid.x + 1j * grid.y) * np.exp(1j * rng.choice([0, rng.uniform(0, 3)]))
    patch = np.where(np.abs(turned - 0.1) < 0.2, 4, (turned.real > 0) + 2 * (turned.imag > 0))
    u0, crossing = _patches(rng, system, patch)
    return system, u0, (0.0, 0.6 * crossing)


def river(seed, dimensions):
    """Water with friction over a rough bed, between any ends."""
    rng = np.random.default_rng(seed)
    grid = fv.Grid(0.0, 10.0, 50) if dimensions == 1 else fv.Grid((0, 0), (10, 6), (20, 12))
    bed = rng.choice([0.0, 0.05, 1.0]) * rng.random(grid.shape) - rng.uniform(-0.1, 0.1) * grid.x
    across = (0.0,) * (dimensions - 1)
    left = ["wall", "outflow", fv.Inflow((None, 0.5, *across)), fv.Inflow((0.4, 1.2, *across))]
    right = ["wall", "outflow", fv.Inflow((0.5, None, *across))]
    ends = left[rng.integers(len(left))], right[rng.integers(len(right))]
    boundary = ends if dimensions == 1 else {"x": ends, "y": str(rng.choice(["wall", "outflow"]))}
    manning = float(rng.choice([0.01, 0.05, 1.0]))
    water = fv.ShallowWater(grid, bed=bed, manning=manning, boundary=boundary)
    surface = bed.min() + np.where(grid.x < 4, *rng.uniform(0, 1.5, 2))
    depth = np.maximum(surface - bed, 0) * (rng.random(grid.shape) > rng.choice([0, 0.3]))
    return water, water.conserved(depth, rng.choice([0.0, rng.normal()])), (0.0, 4.0)


def eddies(seed, diverges=False):
    """Rough data with exact zeros, in a wind on the faces that is just as rough."""
    rng = np.random.default_rng(seed)
    grid = fv.Grid((0, 0), (1, 1), tuple(rng.integers(8, 24, 2).tolist()))
    boundary = str(rng.choice(["periodic", "wall", "outflow"]))
    psi = np.pad(rng.normal(size=grid.shape), (0, 1), "wrap")
    if boundary == "wall":
        psi[[0, -1]] = psi[:, [0, -1]] = 0
    speed = np.diff(psi, axis=1) / grid.dy, -np.diff(psi, axis=0) / grid.dx * (1 - 2 * diverges)
    u0 = np.where(rng.random(grid.shape) < 0.5, rng.choice([0.0, 0.2]), 1.0)
    return fv.Advection(grid, speed=speed, boundary=boundary), u0, (0.0, 5 * grid.dx * grid.dy)


def quirk(cells=(200, 20)):
    """A shock at Mach 6 runs along a duct, with ripples from one line of cells to the next."""
    grid = fv.Grid((0, 0), cells, cells)
    gas = fv.Euler(grid, boundary={"x": "outflow", "y": "wall"})
    ahead = gas.conserved(1.4 * (1 + 1e-3 * (-1) ** np.floor(grid.y)), 0.0, 1.0)
    behind = gas.conserved(1512 / 205, (175 / 36, 0.0), 251 / 6)
    return gas, np.where(grid.x < 10, behind[:, None, None], ahead), (0.0, 0.14 * cells[0])
