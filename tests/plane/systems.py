"""Every kind of system on a grid, with rough data for it, in either dimension."""

import numpy as np

import fvrelax as fv
from tests.laws import own_scalar, own_water

FLUIDS = {
    "isothermal": fv.IsothermalEuler,
    "water": fv.ShallowWater,
    "bed": fv.ShallowWater,
    "gas": fv.Euler,
    "own_water": own_water,
}
LAWS = ["advection", "field", "own_scalar", *FLUIDS]
# Each pair has kernels of its own to compile, so only the commonest laws take every dissipation.
DISSIPATIONS = {
    "advection": [None, "smooth", "limited", "sharp"],
    "field": [None, "limited", "sharp"],
    "own_scalar": ["limited", "sharp"],
    "isothermal": [None, "limited"],
    "water": [None, "rusanov", "limited", "sharp"],
    "bed": [None, "limited", "sharp"],
    "gas": [None, "smooth", "rusanov", "limited", "sharp"],
    "own_water": ["limited", "sharp"],
}
SCHEMES = [(law, dissipation) for law in LAWS for dissipation in DISSIPATIONS[law]]
SPEEDS = (1.3, -0.7)
PATANKAR = [
    fv.MPE(),
    fv.MPRK22(),
    fv.MPRK22(alpha=0.7),
    fv.MPRK43I(),
    fv.MPRK43II(),
    fv.MPSSPRK2(),
    fv.MPSSPRK3(),
    fv.MPDeC(4),
]


def plane(shape):
    """Its cells are not square."""
    return fv.Grid((0.0, 0.0), (0.1 * shape[0], 0.07 * shape[1]), shape)


def make(law, grid, field=None, axis=0, **options):
    """`field` is the bed, or the factor of the speed. A line stands for the plane's `axis`."""
    if law in ("advection", "field"):
        speeds = [a * field if law == "field" else a for a in SPEEDS]
        return fv.Advection(grid, speed=speeds if len(grid.shape) > 1 else speeds[axis], **options)
    if law == "own_scalar":
        return own_scalar(grid, axis, **options)
    if law == "porous":
        return fv.PorousMedium(grid, **options)
    return FLUIDS[law](grid, **options, **({"bed": field} if law == "bed" else {}))


def rough(law, shape, seed=0):
    """A state and a field."""
    rng = np.random.default_rng(seed)
    density, field = rng.uniform(0.5, 1.5, shape), rng.uniform(-0.1, 0.2, shape)
    if law not in FLUIDS:
        return density, 5 * field
    energy = [rng.uniform(2, 3, shape)] * (law == "gas")
    return np.array([density, *rng.uniform(-0.4, 0.4, (len(shape), *shape)), *energy]), field


def boundaries(law, dimensions=1, axis=0):
    """Each kind of end that the law allows along an axis."""
    if law == "porous":
        return ["periodic", "wall"]
    momentum = np.eye(2)[axis] * 0.3 if dimensions > 1 else [0.3]
    inflow = fv.Inflow((1.1, *momentum, *[2.5] * (law == "gas")) if law in FLUIDS else 1.1)
    if law == "advection":
        return ["periodic", "outflow", (inflow, "outflow")[:: 1 if SPEEDS[axis] > 0 else -1]]
    return ["periodic", "wall", "outflow", (inflow, "outflow"), ("wall", inflow)]
