# %% [markdown]
# # Linear advection
#
# Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.3. The claim: with each of three means, and
# whichever solver finds γ, the relaxed solution is positive and keeps mass and entropy.

# %%
import numpy as np
from figures import entropy_panel, gamma_panel, panel, show

import fvrelax as fv

control = {"rtol": 1e-3, "atol": 1e-3}
pairings = [
    ("log", fv.MPSSPRK2(), {}, fv.Relaxation("patankar", "secant")),
    ("geometric", fv.MPRK43I(), control, fv.Relaxation("patankar", "regula_falsi")),
    ("harmonic", fv.MPRK22(), control, fv.Relaxation("patankar_frozen", "bisection")),
]

panels = []
print(f"{'':<23}{'steps':>6}{'minimum':>9}{'mass drift':>12}{'entropy drift':>15}{'L2 error':>10}")
for mean, method, tolerances, relaxation in pairings:
    problem = fv.problems.advection(flux=mean)
    grid, exact = problem.system.grid, problem.exact(2.0)
    runs = {
        name: problem.solve(method=method, dt=grid.dx, relaxation=choice, **tolerances)
        for name, choice in {"not relaxed": False, "relaxed": relaxation}.items()
    }
    for name, run in runs.items():
        stats, error = run.stats, np.sqrt(grid.dx) * np.linalg.norm(run.last.u - exact)
        drifts = f"{stats.mass_drift:>12.1e}{stats.entropy_drift:>15.1e}"
        print(f"{mean:<11}{name:<12}{stats.steps:>6}{stats.minimum:>9.4f}{drifts}{error:>10.1e}")
        assert stats.minimum > 0
        assert stats.mass_drift < 1e-13
        assert (stats.entropy_drift < 1e-13) == (name == "relaxed")

    states = {name: (grid.x, run.last.u) for name, run in runs.items()} | {"exact": (grid.x, exact)}
    panels += [
        panel(f"{mean} mean, {type(method).__name__}", "x", "u at t = 2", states),
        entropy_panel(runs),
        gamma_panel({relaxation.solver: runs["relaxed"]}),
    ]

# %%
show("paper_advection", *panels)
