"""Runs of each kind of system, in terms that commit 3ddf5a3 knows too.

With that commit first on PYTHONPATH, `python -P tests/old_runs.py` wrote data/version-1/: each run
as it stood after three steps, and in ends.npz where it got to when that commit resumed it.
"""

import math
from pathlib import Path

import numpy as np

import fvrelax as fv
from tests.twins import burgers

FOLDER = Path(__file__).parent / "data" / "version-1"
GRID = fv.Grid(0, 1, 12)
WAVE = 1 + 0.3 * np.sin(2 * np.pi * GRID.x)
FLUID = np.array([WAVE, 0.4 * WAVE[::-1]])
DRY = np.array([np.where(GRID.x < 0.4, 1.0, 0.0), 0 * WAVE])


def tide(t):
    return 1 + 0.2 * math.sin(5 * t)


def exchange(t, u, params, flow, source, sink):
    flow[0, 1], flow[1, 0], sink[1] = params[0] * u[1], u[0] * u[0], 0.1 * u[1]


def given(system, u0, t_end, **options):
    return fv.problems.Problem(system, u0, (0, t_end)), options


RUNS = {
    "advection": lambda: given(fv.Advection(GRID, speed=-2, order=4), WAVE, 0.4, save_every=2),
    "advection_signed": lambda: given(
        fv.Advection(GRID, flux="arithmetic", positive=False, dissipation="smooth"), WAVE - 1, 0.6
    ),
    "advection_varying_inflow": lambda: given(
        fv.Advection(GRID, boundary=(fv.Inflow(tide), "outflow")), WAVE, 0.4, dt=0.05
    ),
    "isothermal_euler": lambda: given(
        fv.IsothermalEuler(GRID, sound_speed=2, boundary="wall"), FLUID, 0.3, t_eval=[0.05, 0.3]
    ),
    "isothermal_euler_controlled": lambda: given(
        fv.IsothermalEuler(GRID, dissipation="rusanov"), FLUID, 0.2, method=fv.MPRK22(), rtol=1e-3
    ),
    "shallow_water_dry": lambda: given(
        fv.ShallowWater(GRID, gravity=2, dissipation="limited", boundary="wall"), DRY, 0.4
    ),
    "shallow_water_inflow": lambda: given(
        fv.ShallowWater(GRID, dissipation="limited", boundary=(fv.Inflow((1, 0.5)), "outflow")),
        FLUID,
        0.2,
    ),
    "porous_medium": lambda: given(fv.PorousMedium(GRID, exponent=2.5), DRY[0], 0.02, dt=0.002),
    "scalar_law": lambda: given(
        burgers(GRID, dissipation="limited", boundary=(fv.Inflow(1.2), "outflow")), WAVE, 0.5
    ),
    "pds": lambda: given(fv.PDS(exchange, 2, params=[3]), np.array([1, 0.5]), 1, dt=0.1),
    "named_grid": lambda: (fv.problems.euler_shock(cells=24), {}),
    "named_pds": lambda: (fv.problems.lotka_volterra(t_end=5), {}),
}

if __name__ == "__main__":
    ends = {}
    for name, run in RUNS.items():
        problem, options = run()
        try:
            problem.solve(max_steps=3, **options)
        except fv.SolveError as error:
            error.solution.save(FOLDER / f"{name}.npz")
        ends[name] = fv.resume(fv.load(FOLDER / f"{name}.npz"), system=problem.system).last.u
    np.savez(FOLDER / "ends.npz", **ends)
