"""The problems of compare.py, the error to reach on each, and who takes part.

At shocks fvrelax runs `OneStep`, and the method of lines with "sharp". Both have their default
settings, and each peer its usual ones. PyClaw with
the superbee limiter, which is sharper at jumps but squares off smooth waves, is shown beside them.
On smooth flow every solver has the best settings that were found for it.

Where no error is customary, the goal is one for which the fastest peer needs about a second.

fvrelax skips uniform stretches, which real data seldom have. So each problem that has them comes
again as NAME_rippled, in which no two neighbouring cells are alike.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from claw import pyclaw, sharpclaw
from ladders import Solver, Task
from peers import lsoda, pympdata, pyro2
from references import at_centres, explosion_density, fine_densities
from runs import Problem, ours

import fvrelax as fv
from fvrelax import problems

RIPPLE = 1e-7  # far below every goal, so the truth stays as it is
one_step = partial(ours, method="OneStep")
OURS = [
    Solver("fvrelax, OneStep", one_step),
    Solver("fvrelax, method of lines", ours, {"dissipation": "sharp"}),
]
AT_SHOCKS = [
    *OURS,
    Solver("PyClaw, MC", pyclaw),
    Solver("SharpClaw, WENO5", sharpclaw),
    Solver("PyClaw, superbee", partial(pyclaw, limiter="superbee"), rival=False),
]
MPDATA = Solver("PyMPDATA, nonoscillatory", partial(pympdata, nonoscillatory=True))
IN_THE_PLANE = [
    *OURS,
    Solver("PyClaw, MC, unsplit", pyclaw),
    Solver("PyClaw, MC, split", partial(pyclaw, split=True)),
]
ON_SHAPES = [*AT_SHOCKS, MPDATA]
ON_THE_SINE = [
    OURS[0],
    Solver("fvrelax, arithmetic mean", partial(ours, cfl=0.35), {"order": 6, "flux": "arithmetic"}),
    Solver("fvrelax, log mean", ours, {"order": 6}),
    Solver("PyMPDATA, third order", pympdata),
    Solver("SharpClaw, WENO7", partial(sharpclaw, weno_order=7)),
    Solver("PyClaw, no limiter", partial(pyclaw, limiter=None)),
]
ON_THE_VORTEX = [
    Solver("fvrelax, no dissipation", ours, {"order": 6, "dissipation": None}),
    Solver("fvrelax, default", ours),
    Solver("SharpClaw, WENO5", sharpclaw),
    Solver("PyClaw, MC", pyclaw),
    Solver("pyro2", pyro2),
]
IN_A_POROUS_MEDIUM = [
    Solver("fvrelax", ours),
    Solver("LSODA, tolerance 1e-3", partial(lsoda, tolerance=1e-3)),
    Solver("LSODA, tolerance 1e-2", partial(lsoda, tolerance=1e-2)),
]


def sine(*, cells: int, **options: Any) -> Problem:
    """2 + 1.9 sin 32πx, once round [0, 2]."""
    system = fv.Advection(fv.Grid(0.0, 2.0, cells), **options)

    def exact(t: float) -> np.ndarray:
        return 2 + 1.9 * np.sin(32 * np.pi * (system.grid.x - t))

    return Problem(system, exact(0.0), (0.0, 2.0), exact)


def reference(name: str, solvers: tuple[str, ...], problem: Problem) -> np.ndarray:
    """The mean of these solvers' densities on a fine grid."""
    fine = fine_densities(name)
    return at_centres(np.mean([fine[solver] for solver in solvers], axis=0), len(problem.u0[0]))


def _shocks(name: str, goal: float, solvers: list[Solver] = AT_SHOCKS, **more: Any) -> Task:
    return Task(f"`{name}`", getattr(problems, name), solvers, goal, 1, 400, **more)


def _with_reference(name: str, goal: float) -> Task:
    return _shocks(name, goal, truth=partial(reference, name, ("PyClaw", "fvrelax")))


def rippled(make: Callable[..., Problem], **options: Any) -> Problem:
    """The first variable gains noise."""
    problem = make(**options)
    u0, shape = problem.u0.copy(), problem.system.grid.shape
    u0.reshape(-1, *shape)[0] += RIPPLE * np.random.default_rng(0).random(shape)
    return Problem(problem.system, u0, problem.t_span, problem.exact)


TASKS = {
    "sod": _shocks("sod", 1.7e-4),
    "lax": _shocks("lax", 7e-4),
    "shu_osher": _with_reference("shu_osher", 1.6e-2),
    "blast_waves": _with_reference("blast_waves", 2e-2),
    "dam_break": _shocks("dam_break", 6e-4),
    "advection_shapes": _shocks("advection_shapes", 1.5e-3, ON_SHAPES, multiple=40),
    "explosion": Task(
        "`explosion`", problems.explosion, IN_THE_PLANE, 6e-3, 1, 100, 10, explosion_density
    ),
    "rotation": Task("`rotation`", problems.rotation, [*IN_THE_PLANE, MPDATA], 1.3e-2, 1, 60, 10),
}
TASKS |= {
    f"{name}_rippled": task._replace(
        title=f"{task.title}, rippled", make=partial(rippled, task.make)
    )
    for name, task in TASKS.items()
}
TASKS |= {
    "sine": Task("2 + 1.9 sin 32πx", sine, ON_THE_SINE, 1e-6, 2, 400),
    "vortex": Task("`vortex`", problems.vortex, ON_THE_VORTEX, 1e-4, 2, 60, multiple=2),
    "barenblatt": Task("`barenblatt`", problems.barenblatt, IN_A_POROUS_MEDIUM, 4e-5, 1, 500),
}
